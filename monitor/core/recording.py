"""One person's live recording: what is kept of it, its estimate, and the result of each phase."""

import copy
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from drivers.model.beats import Beats
from drivers.model.edits import Transcript
from drivers.model.records import Detail
from monitor.core import sentences
from monitor.core.headline import Headline, Stretch, find_headline
from monitor.core.manoeuvres import ManoeuvreWatch
from monitor.core.rolling import RollingPhase
from monitor.core.screening import Judged, Screening
from monitor.core.selection import Selection
from monitor.core.verdict import Evidence, assess, input_counts, signal_flags
from monitor.core.window import Window, vitals_now
from monitor.estimators.segments.finders import Segment
from monitor.manoeuvres.plan import Plan
from monitor.pulse.model import MeasurementLog
from monitor.results import BeatCounts, Estimate, Manoeuvre, Means, PhaseResult, Vitals
from monitor.settings import RECENT_BEATS, Settings

MAX_REPORTED_RECORDS = 200_000
MAX_CORRECTED_RECORDS = 20_000  # some five hours, which a dashboard keeps with no report
MAX_PHASE_BEATS = 20_000  # that are kept beyond the window, for the result of the whole phase
_MAX_MEASUREMENTS = 2000
_MAX_PHASES = 200
_TAILS_SPAN_S = 24 * 3600
_MAX_TAILS_BEATS = 4 * _TAILS_SPAN_S
_SIGNAL_BEATS = 60  # the newest, which say how good the signal is


@dataclass(frozen=True)
class Snapshot:
    """A recording's insides at one moment, safe to read on any thread."""

    recent: Beats
    segments: tuple[Segment, ...]
    window: Beats
    lag: int
    settings: Settings
    ended_phases: tuple[tuple[Estimate, Means], ...]
    manoeuvres: tuple[Manoeuvre, ...]
    under_way: Plan | None


class RecordingLogs:
    """What outlasts a recording's window. Every part is bounded, and another thread may read it."""

    def __init__(
        self,
        settings: Settings,
        subject: str | None,
        *,
        kept_records: int,
        recording_id: str | None = None,
    ) -> None:
        self.recording_id = recording_id
        self.subject = subject
        self.phases: deque[tuple[Estimate, Means]] = deque(maxlen=_MAX_PHASES)
        self.records = Transcript(kept_records)
        self.manoeuvres = ManoeuvreWatch()
        self.plan: Detail | None = None  # its newest state
        self.intervals = Beats.of([]) if settings.tails.live else None  # the last day's beats
        self.pulses = MeasurementLog(settings, _MAX_MEASUREMENTS) if settings.pulse.live else None

    def name(self, subject: str) -> None:
        """Name the subject, also of the phases that have ended."""
        self.subject = subject
        named = [(replace(estimate, subject=subject), means) for estimate, means in self.phases]
        self.phases = deque(named, maxlen=_MAX_PHASES)

    def release_buffers(self) -> None:
        self.intervals = self.pulses = None


class LiveRecording:
    """One person's beats, estimate and results. The phases that have beats count from 1."""

    def __init__(
        self, settings: Settings, bed: str, number: int, logs: RecordingLogs, kept_beats: int
    ) -> None:
        """A phase of up to `kept_beats` has a result for all of them, whatever left the window."""
        self.number = number
        self.logs = logs
        self.screening = Screening(settings, Selection(by_phase=True))
        self.phase = RollingPhase(settings)
        self.closing: Headline | None = None  # of the phase's window, from its end to any next beat
        self.has_ended = False
        self.is_ready = False  # as was last announced
        self._baseline: Vitals | None = None  # once its phase has ended
        self.warnings: tuple[str, ...] = ()
        self.since_break = Transcript()  # while it may yet be joined
        self.sent: dict[int, PhaseResult] = {}
        self.results: dict[int, PhaseResult] = {}
        self._phases = 0
        self._revisable: list[tuple[int, Stretch]] = []  # a fault or a caution may yet reach them
        self._settings = settings
        self._bed = bed
        self._kept_beats = kept_beats
        self._midway: int | None = None  # the beat that it has got to, while more are judged
        self._counted = 0  # the beats whose flags and gaps are in these
        self._rejected: Counter[str | None] = Counter()
        self._newest_flags: deque[str | None] = deque(maxlen=RECENT_BEATS)  # as they were counted
        self._gaps = 0

    @property
    def window(self) -> Window:
        return self.closing.window if self.closing else self.phase.window

    @property
    def is_past_window(self) -> bool:
        """Whether the phase's result will take more than its window."""
        return len(self.window.beats) < len(self.phase.numbers) <= self._kept_beats

    @property
    def time_s(self) -> float | None:
        """Where the last beat that has been judged ends."""
        table, last = self.screening.table, self._midway or self.screening.judged
        return round(table.beats.end_s(last - table.count - 1), 3) if last else None

    def follow(self, judged: Judged) -> Iterator[int]:
        """Take beats that were judged, and stop at each one where an estimate is due."""
        screening, logs, self.closing = self.screening, self.logs, None
        beats = screening.table.beats.numbered(0, judged.last)
        if judged.revised_from is not None:
            self._recount()
        if logs.pulses and judged.last >= judged.first:
            logs.pulses.add(beats.numbered(judged.first, judged.last))
        for number in self.phase.follow(beats, judged):
            self._midway = number
            yield number
        self._midway = None
        if logs.intervals is not None:
            day = beats[-_MAX_TAILS_BEATS:]
            logs.intervals = day.between(day.time_s[-1] - _TAILS_SPAN_S, math.inf)
        if judged.last // RECENT_BEATS > (judged.first - 1) // RECENT_BEATS:
            self._forget(judged.last)

    def estimate(self, *, lost: bool = False) -> Estimate:
        screening, phase, window = self.screening, self.phase, self.window
        last = self._midway or screening.judged
        arrived = screening.arrived_by(last) if self._midway else screening.table.count
        beats = screening.table.beats
        newest = beats.numbered(last - _SIGNAL_BEATS + 1, last)
        waiting = beats.numbered(last + 1, arrived)
        self._count(last)
        gaps = self._gaps + waiting.listed("after_gap").count(True)
        evidence = Evidence(
            beats=BeatCounts.of(arrived, self._rejected),
            input=input_counts(gaps, screening.skipped),
            flags=signal_flags(newest),
            scores=phase.scores,
            fault=newest.fault[-1] if newest else None,
            time_s=round(newest.end_s(), 3) if newest else None,
            bed=self._bed,
            recording=self.number,
            recording_id=self.logs.recording_id,
            subject=self.logs.subject,
            phase=phase.name,
            interval=latest.listed("interval")[-1] if (latest := waiting or newest) else None,
            lost=lost,
            left_out=phase.left_out,
            warnings=self.warnings,
            doubts=screening.cautions.about(window.beats),
            changes=phase.changes,
            episode=None if self.closing else screening.cautions.under_way,
            was_ready=self.is_ready and not self.closing,
            now=None if lost else vitals_now(newest, phase.window.breathing.newest_rate),
            at_baseline=self._baseline or (window.vitals if window.last else None),
        )
        if not self.closing:
            return assess(window, evidence)
        # The phase is judged by its own counts, while those that go out are the recording's.
        own = ("beats", "input", "flags", "scores", "fault", "changes", "by_lag")
        whole = evidence._replace(**{name: getattr(self.closing.evidence, name) for name in own})
        if self.closing.evidence.doubts.is_unpaired:
            whole = whole._replace(doubts=self.closing.evidence.doubts)
        if len(phase.numbers) > len(window.beats):
            note = sentences.only_the_window(self._settings.window_minutes)
            whole = whole._replace(
                warnings=(*whole.warnings, note), beats=evidence.beats, input=evidence.input
            )
        return replace(assess(window, whole), beats=evidence.beats, input=evidence.input)

    def if_ended(self) -> "LiveRecording":
        """A copy that is brought to its end, as more beats may yet come.

        What either sends counts as sent by both.
        """
        ended = copy.copy(self)
        ended.screening = copy.deepcopy(self.screening, {id(self._settings): self._settings})
        ended.phase, ended._rejected = copy.copy(self.phase), self._rejected.copy()
        ended.results, ended._revisable = dict(self.results), list(self._revisable)
        ended.bring_to_end()
        return ended

    def bring_to_end(self) -> None:
        for event in self.screening.finish():
            if isinstance(event, Judged):
                self.phase.include(event)
        self._recount()
        self.revise_results()
        self.end_phase()

    def end_phase(self) -> None:
        """Judge the phase's last window as `analyze` does."""
        numbers, rolling = self.phase.numbers, self.phase.window
        if numbers and not self.phase.left_out:
            beats = self.screening.table.beats.numbered(max(numbers[0], rolling.first), numbers[-1])
            beats = beats.between(beats.time_s[-1] - 60 * self._settings.window_minutes, math.inf)
            self.closing = find_headline(self._stretch(beats), self._settings)
            self.closing.window.keep_times_of(rolling.targets)
            self.closing.window.limit_s = rolling.limit_s

    def log_phase(self) -> None:
        if self.closing:
            wanted = self._settings.phases.baseline
            is_first = self._baseline is None and len(self.phase.numbers) >= _SIGNAL_BEATS
            if (self.phase.name or "").casefold() == wanted.casefold() if wanted else is_first:
                self._baseline = self.closing.window.vitals
            estimate = self.estimate()
            self.logs.phases.append((estimate, estimate.means))
        self.close_phase()

    def close_phase(self) -> None:
        """Keep its result. Only a recording with an id has results, since they are known by it."""
        if not (self.closing and self.logs.recording_id):
            return
        numbers, beats = self.phase.numbers, self.closing.window.beats
        estimate = self.closing.estimate
        if self.is_past_window:
            beats = self.screening.table.beats.numbered(numbers[0], numbers[-1])
            estimate = find_headline(self._stretch(beats), self._settings).estimate
        self._phases += 1
        self._keep_result(self._phases, estimate, is_whole=len(beats) == len(numbers))
        self._revisable.append((self._phases, self._stretch(beats.copy())))
        for kept in (self.results, self.sent):
            kept.pop(self._phases - _MAX_PHASES, None)

    def revise_results(self) -> bool:
        """Judge again any phase that a new flag or caution reaches back to, and say if it did."""
        is_revised = False
        for at, (number, was) in enumerate(self._revisable):
            beats = self.screening.table.beats.numbered(*was.beats.number[[0, -1]].tolist())
            now = replace(was, beats=beats.copy(), doubts=self.screening.cautions.about(beats))
            is_same = (beats.flag == was.beats.flag).all() and (
                beats.fault == was.beats.fault
            ).all()
            if not (is_same and now.doubts == was.doubts) and number in self.results:
                self._revisable[at], is_revised = (number, now), True
                estimate = find_headline(now, self._settings).estimate
                self._keep_result(number, estimate, is_whole=self.results[number].whole_phase)
        return is_revised

    def withdraw_results(self) -> None:
        self._phases, self.results, self._revisable = 0, {}, []

    def new_results(self) -> list[PhaseResult]:
        """What was sent and holds no longer, and then what is new or has changed."""
        gone = sorted(number for number in self.sent if number > self._phases)
        news = [self.sent.pop(number).as_withdrawn() for number in gone]
        for number, bare in self.results.items():
            result = replace(
                bare,
                warnings=(*self.warnings, *bare.warnings),
                bed=self._bed,
                subject=self.logs.subject,
                recording=self.number,
                recording_id=self.logs.recording_id,
            )
            if self.sent.get(number) != result:
                self.sent[number] = result
                news.append(result)
        return news

    def reopened_result(self) -> PhaseResult:
        """Withdraws what an earlier run gave for the present phase as it stopped."""
        return PhaseResult(**vars(self.estimate()), phase_number=self._phases + 1).as_withdrawn()

    def finish_manoeuvres(self) -> list[Manoeuvre]:
        screening = self.screening
        plans = screening.schedule.plans
        return self.logs.manoeuvres.finish(plans, screening.with_swings, screening.judged)

    def snapshot(self) -> Snapshot:
        window, watch, schedule = self.window, self.logs.manoeuvres, self.screening.schedule
        plans = schedule.plans
        return Snapshot(
            recent=self.screening.recent(self.screening.judged).copy(),
            segments=tuple(window.estimator.segments),
            window=window.beats.copy(),
            lag=window.lag,
            settings=self._settings,
            ended_phases=tuple(self.logs.phases),
            manoeuvres=tuple(watch.results),
            under_way=schedule.cued or (plans[-1] if watch.is_open(plans) else None),
        )

    def _stretch(self, beats: Beats) -> Stretch:
        doubts = self.screening.cautions.about(beats)
        return Stretch(beats, self.phase.name, None, self.phase.skipped, doubts)

    def _keep_result(self, number: int, estimate: Estimate, *, is_whole: bool) -> None:
        if not is_whole:
            note = sentences.only_the_window(self._settings.window_minutes)
            estimate = replace(estimate, warnings=(*estimate.warnings, note))
        self.results[number] = PhaseResult(
            **vars(estimate), phase_number=number, whole_phase=is_whole
        )

    def _count(self, last: int) -> None:
        """Bring the counts of flags and gaps up to this beat."""
        new = self.screening.table.beats.numbered(self._counted + 1, last)
        self._gaps += new.listed("after_gap").count(True)
        for flag in filter(None, flags := new.listed("flag")):
            self._rejected[flag] += 1
        self._newest_flags += flags
        self._counted = last

    def _recount(self) -> None:
        """Count the newest flags again, as they may have changed."""
        flags = self.screening.recent(self._counted, len(self._newest_flags)).flag.tolist()
        self._rejected.subtract(filter(None, self._newest_flags))
        self._rejected.update(filter(None, flags))
        self._newest_flags = deque(flags, RECENT_BEATS)

    def _forget(self, last: int) -> None:
        """Let go of the beats that nothing needs any more."""
        numbers, logs = self.phase.numbers, self.logs
        self._count(last)
        self._revisable = [
            each for each in self._revisable if each[1].beats.last_number > last - RECENT_BEATS
        ]
        needed = [last - self._settings.coupling.live_beats, logs.manoeuvres.first or last]
        needed += [stretch.beats.first_number for _, stretch in self._revisable]
        if numbers:
            needed.append(numbers[0] if len(numbers) <= self._kept_beats else self.window.first)
        if logs.intervals:
            needed.append(logs.intervals.first_number)
        self.screening.table.forget_before(int(min(needed)))
