"""One bed: records in, estimates and notices out.

The engine does no I/O and reads no clock. It runs on the beats' own time and a seeded generator,
so the same records and settings give the same numbers however and whenever they arrive.
A beat takes effect two beats late, because the quality gate looks that far ahead.
"""

from collections import Counter, deque

from drivers.records import Beat, Gap, Interval, Marker, Note, Record, Subject
from drivers.text import printable
from drivers.timeline import Timeline
from monitor.beat import CheckedBeat
from monitor.core import sentences
from monitor.core.coupling import PAPERS_LAG, CouplingSeries, Scores, choose_lag
from monitor.core.phases import PhaseNames
from monitor.core.verdict import Circumstances, assess
from monitor.core.window import REVIEW_EVERY_BEATS, Tracker
from monitor.quality import Gate, RhythmWatch
from monitor.results import BeatCounts, Estimate, InputCounts, Notice, NoticeKind
from monitor.settings import Settings

_SIGNAL_BEATS = 60
_TRACE_BEATS = 240


class Engine:
    """Keeps one bed's BRS current over a rolling window within the current phase."""

    def __init__(
        self, settings: Settings | None = None, *, bed: str = "bed1", subject: str | None = None
    ) -> None:
        self._settings = settings or Settings()
        self._bed = bed
        self._updates: list[Estimate | Notice] = []
        self._start_recording(subject)

    def _start_recording(self, subject: str | None) -> None:
        settings = self._settings
        self._subject = subject
        self._timeline = Timeline()
        self._gate = Gate(settings.quality, clean=settings.clean)
        self._rhythm = RhythmWatch(settings.quality)
        self._names = PhaseNames()
        self._recent: deque[CheckedBeat] = deque(maxlen=_TRACE_BEATS)
        self._newest_flags: Counter[str | None] = Counter()
        self._total = 0
        self._restarted_at_beat = 0
        self._rejected: Counter[str] = Counter()
        self._skipped: Counter[str] = Counter()
        self._interval: Interval | None = None
        self._time_s: float | None = None
        self._start_phase(None)

    def _start_phase(self, name: str | None, *, between_phases: bool = False) -> None:
        settings = self._settings
        self._phase = name
        self._settle_s = settings.phases.settle_s if name else 0
        self._first_beat_s: float | None = None
        self._idle = "between_phases" if between_phases else "settling" if self._settle_s else None
        lag = PAPERS_LAG if settings.lag == "auto" else settings.lag
        self._tracker = Tracker(settings, lag=lag, window_s=60 * settings.window_minutes)
        self._series = CouplingSeries(settings.coupling, settings.coupling.live_beats)
        self._scores: Scores | None = None
        self._announced_targets: set[float] = set()
        self._announced_ready = False

    def feed(self, record: Record) -> list[Estimate | Notice]:
        """Take the next record, and return the notices and estimates that it brings about."""
        match record:
            case Beat():
                self._receive(record)
            case Gap():
                self._note_gap(record)
            case Marker(label):
                self._mark(label)
            case Note(text):
                self._notify("info", f"Note: {printable(text, 240)}")
            case Subject(name):
                self._change_subject(printable(name))
            case _:
                raise TypeError(f"feed takes a record such as Beat, not {type(record).__name__}")
        return self._hand_over()

    def finish(self) -> list[Estimate | Notice]:
        """End the recording: judge the last beats, close the open event, and estimate once more."""
        self._end_phase()
        return self._hand_over()

    def estimate(self) -> Estimate:
        """The estimate as it stands."""
        return self._assess(lost=False)

    def _hand_over(self) -> list[Estimate | Notice]:
        updates, self._updates = self._updates, []
        return updates

    def _receive(self, beat: Beat) -> None:
        restarts = self._timeline.restarts
        placed = self._timeline.place(beat)
        if placed is None:
            return
        self._total += 1
        if self._timeline.restarts > restarts:
            if not self._spans_restart():
                self._notify("warning", sentences.RESTARTED)
            self._restarted_at_beat = self._total
        self._interval = beat.interval
        for checked in self._gate.add(beat, *placed):
            self._take(checked)

    def _take(self, beat: CheckedBeat) -> None:
        self._time_s = round(beat.end_s, 3)
        if beat.flag is not None:
            self._rejected[beat.flag] += 1
        faulty_from = self._rhythm.add(beat)
        fault = self._rhythm.fault if self._settings.clean else None
        self._recent.append(beat)
        self._newest_flags[beat.flag] += 1
        if len(self._recent) > _SIGNAL_BEATS:
            self._newest_flags[self._recent[-1 - _SIGNAL_BEATS].flag] -= 1
        if self._first_beat_s is None:
            self._first_beat_s = beat.time_s
        if self._idle == "settling" and beat.time_s - self._first_beat_s >= self._settle_s:
            self._idle = None
        changed = False
        if not self._idle:
            if fault and beat.flag is None:
                beat = beat._replace(flag=fault)
            self._tracker.withheld = fault is not None
            self._series.add(beat)
            changed = self._tracker.add(beat)
            if fault and faulty_from is not None:
                self._set_aside(faulty_from, fault)
        is_due = beat.number % REVIEW_EVERY_BEATS == 0
        if is_due:
            self._test_coupling()
        if changed or is_due or beat.number == 1:
            self._announce()

    def _set_aside(self, first_number: int, fault: str) -> None:
        self._tracker.set_aside(first_number, fault)
        self._series = CouplingSeries(self._settings.coupling, self._settings.coupling.live_beats)
        for beat in self._tracker.beats:
            self._series.add(beat)

    def _test_coupling(self) -> None:
        self._scores = self._series.scores()
        if self._settings.lag != "auto":
            return
        lag = choose_lag(self._scores, self._settings.coupling.min_z, self._tracker.lag)
        if lag != self._tracker.lag:
            self._tracker.recompute(lag)
            self._notify("info", f"The lag is now {lag}; the window was recomputed.")

    def _note_gap(self, gap: Gap) -> None:
        self._timeline.doubt(gap)
        if gap.cause not in ("garbled", "refused"):
            return
        self._skipped[gap.cause] += 1
        count = self._skipped[gap.cause]
        if count & (count - 1) == 0:  # the 1st, 2nd, 4th...: a flood must not drown other notices
            detail = printable(gap.detail, 240) or "no cause given"
            self._notify("warning", f"Skipped {gap.cause} input ({count} so far): {detail}")
            self._announce()

    def _mark(self, label: str | None) -> None:
        if self._total:
            self._end_phase()
        if label is None:
            self._start_phase(None, between_phases=True)
        else:
            self._start_phase(self._names.name(printable(label) or "phase"))
            self._notify("phase_started", f"Phase started: {self._phase}.")
        self._announce()

    def _change_subject(self, name: str) -> None:
        if name == self._subject:
            return
        if self._total:
            self._end_phase()
            self._start_recording(name)
        self._subject = name
        self._notify("info", f"New subject {name}: starting afresh.")
        self._announce()

    def _end_phase(self) -> None:
        for checked in self._gate.flush():
            self._take(checked)
        self._test_coupling()
        self._tracker.end_run()
        self._announce()

    def _assess(self, *, lost: bool) -> Estimate:
        known = Circumstances(
            beats=BeatCounts(self._total, self._rejected.total(), dict(self._rejected)),
            input=InputCounts(
                self._timeline.gaps,
                self._skipped["garbled"],
                self._timeline.duplicates,
                self._skipped["refused"],
            ),
            flags=self._newest_flags,
            scores=self._scores,
            fault=self._rhythm.fault,
            time_s=self._time_s,
            bed=self._bed,
            subject=self._subject,
            phase=self._phase,
            interval=self._interval,
            lost=lost,
            idle=self._idle,
            warnings=(sentences.RESTARTED,) * self._spans_restart(),
        )
        return assess(self._tracker, known)

    def _spans_restart(self) -> bool:
        beats = self._tracker.beats
        return bool(beats) and beats[0].number < self._restarted_at_beat

    def _announce(self) -> None:
        estimate = self.estimate()
        for target in estimate.targets:
            if target.reached != (target.delta_pct in self._announced_targets):
                self._announced_targets ^= {target.delta_pct}
                self._updates.append(_target_notice(estimate, target.delta_pct, target.reached))
        if estimate.ready and not self._announced_ready:
            self._notify("ready", estimate.message)
        self._announced_ready = estimate.ready
        self._updates.append(estimate)

    def _notify(self, kind: NoticeKind, message: str) -> None:
        self._updates.append(Notice(self._bed, self._time_s, kind, message))


def _target_notice(estimate: Estimate, delta_pct: float, reached: bool) -> Notice:
    kind: NoticeKind = "target_reached" if reached else "target_lost"
    if not reached:
        message = f"{delta_pct:g}% precision lost."
    elif estimate.ready:
        message = f"{delta_pct:g}% precision reached."
    else:
        why = (estimate.reason or "").replace("_", " ")
        message = f"{delta_pct:g}% precision reached, but the result is not ready: {why}."
    return Notice(estimate.bed, estimate.time_s, kind, message, delta_pct, estimate.ready)
