"""One person's records in, a table of screened beats out: order, gaps, flags, faults and phases.

Every command screens its beats here, live or not, and every analysis reads these columns. A beat
is judged two beats late, or at a marker. A fault of the rhythm, or a strain that only the airway
pressure shows, is found later still, and reaches back. The outcome does not depend on how the beats
are cut into blocks.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from drivers.model.beats import Beats, BeatTable
from drivers.model.records import (
    CUT_OUT,
    NOISY_ECG,
    RESTORED,
    Beat,
    Caution,
    Cue,
    Gap,
    Marker,
    Record,
)
from drivers.model.timeline import IN_TICKS, Timeline
from drivers.text import printable
from monitor.codes import FAULTS, Flag, Reason
from monitor.core.cautions import CautionLog
from monitor.core.manoeuvres import Schedule
from monitor.core.phases import PhaseNames
from monitor.core.selection import Selection
from monitor.quality.doubts import DoubtWatch
from monitor.quality.falls import SHOWN_FLAGS, Episode, FallWatch
from monitor.quality.gate import Gate
from monitor.quality.rhythm import JUDGED_BEATS, RhythmWatch
from monitor.quality.swings import REACH_BEATS, judge_swings
from monitor.settings import LOOK_AHEAD_BEATS, RECENT_BEATS, REVIEW_EVERY_BEATS, Settings

_WRITTEN = (
    *("number", "time_s", "sbp_mmhg", "after_gap", "is_usable"),
    *("flag", "own_flag", "fault", "rr_fault"),
)
_SWINGS_AT_ONCE = 20_000  # beats, to bound memory


class Judged(NamedTuple):
    """A run of beats, by number, that have their flags. All have the same fault, or none.

    `left_out` says why they are in no phase's estimate. `revised_from` is the number of the first
    earlier beat whose flags have changed.
    """

    first: int
    last: int
    left_out: Reason | None
    revised_from: int | None = None


class PhaseStart(NamedTuple):
    name: str | None
    left_out: Reason | None


class Skipped(NamedTuple):
    """Input that never became a beat: "garbled", "refused" or a "duplicate"."""

    cause: str
    detail: str = ""


Event = Judged | PhaseStart | Skipped | Episode | Record  # a record is one that changes no beat


class Screening:
    """Turns records into events. Deal with each before the next, which may revise the table."""

    def __init__(self, settings: Settings, selection: Selection) -> None:
        self.table = BeatTable(_WRITTEN)
        self.judged = 0  # the number of the last beat that has been given out
        self.skipped: Counter[str] = Counter()
        self.cautions = CautionLog()
        self.schedule = Schedule(has_manoeuvres=not settings.body.is_animal)
        self._settings = settings
        self._selection = selection
        self._timeline = Timeline()
        self._gate = Gate(settings.quality, clean=settings.clean)
        self._rhythm = RhythmWatch(settings)
        self._doubts = DoubtWatch(settings)
        self._falls = FallWatch(settings)
        self._names = PhaseNames()
        self._fault: Reason | None = None
        self._revised: list[int] = []  # how far the next beat to be given out reaches back
        self._news: list[Caution | Episode] = []
        self._swings_judged = 0
        self._is_between_phases = False
        self._settled_s: float | None = -math.inf  # None until the phase's first beat
        self._taken = 0  # of this phase, for `Selection.first`
        self._is_selecting = selection.from_s == -math.inf
        self._follows_unselected = False

    def feed(self, record: Beats | Record) -> Iterator[Event]:
        if isinstance(record, Beat | Beats):
            yield from self._place(Beats.of([record]) if isinstance(record, Beat) else record)
            return
        if isinstance(record, Gap):
            self._timeline.doubt(record)
            if record.cause in ("garbled", "refused"):
                yield from self._skip(record.cause, record.detail)
            return
        if isinstance(record, Cue | Marker):
            self.schedule.add(record)
            if isinstance(record, Marker) or record.starts_phase:
                yield from self.finish()
                yield self._start_phase(record.label if isinstance(record, Marker) else record.kind)
        if isinstance(record, Caution):
            self.cautions.add(record, self.table.count + 1)
        yield record

    def finish(self) -> Iterator[Event]:
        """Judge the last beats by what is known now."""
        yield from self._judge(is_end=True)
        if strains := self.schedule.new_strains(self.recent(self.judged)):
            first = self._set_strains_aside(strains, self.judged, self.judged)
            yield Judged(self.judged + 1, self.judged, self._left_out(self.judged), first)

    def recent(self, last: int, count: int = RECENT_BEATS) -> Beats:
        return self.table.beats.numbered(last - count + 1, last)

    def arrived_by(self, number: int) -> int:
        """The number of the last beat that had come when this one was judged."""
        gaps = self.table.beats.numbered(number + 1, number + LOOK_AHEAD_BEATS).listed("after_gap")
        return number + (gaps.index(True) + 1 if True in gaps else len(gaps))

    def with_swings(self, first: int, last: int) -> Beats:
        """These beats, with the columns that only a manoeuvre needs, which are written now."""
        self.table.add_columns("rr_swing", "sbp_swing")
        for start in range(self._swings_judged + 1, last + 1, _SWINGS_AT_ONCE):
            end = min(start + _SWINGS_AT_ONCE + REACH_BEATS, last)
            if beats := self.table.beats.numbered(start - REACH_BEATS, end):
                judge_swings(beats, max(start - beats.first_number, 0))
        self._swings_judged = max(self._swings_judged, last - REACH_BEATS)
        return self.table.beats.numbered(first, last)

    def _skip(self, cause: str, detail: str = "") -> Iterator[Skipped]:
        if self._is_selecting:
            self.skipped[cause] += 1
            yield Skipped(cause, detail)

    def _start_phase(self, label: str | None) -> PhaseStart:
        self._settled_s, self._is_between_phases = None, label is None
        self._taken = 0 if self._selection.by_phase else self._taken
        if label is None:
            return PhaseStart(None, Reason.BETWEEN_PHASES)
        name = self._names.name(printable(label) or "phase")
        return PhaseStart(name, Reason.SETTLING if self._settings.phases.settle_s else None)

    def _place(self, given: Beats) -> Iterator[Event]:
        time_s, after_gap, ticks_row = self._timeline.place(given)
        beats = given.with_columns(
            time_s=np.array(time_s),
            after_gap=np.array(after_gap),
            is_timed=np.isfinite(given.time_s) if math.isnan(sum(given.listed("time_s"))) else None,
            seq=None,
            block=None,
        )
        cuts = {0, len(time_s), 0 if ticks_row is None else ticks_row + 1}
        for duplicate in compress(range(len(time_s)), map(math.isnan, time_s)):
            cuts |= {duplicate, duplicate + 1}
        for start, end in pairwise(sorted(cuts)):
            if math.isnan(time_s[start]):
                yield from self._skip("duplicate")
                continue
            self.schedule.place(time_s[start], time_s[end - 1])
            if self._settled_s is None:
                self._settled_s = time_s[start] + self._settings.phases.settle_s
            self.table.append(
                self._selected(beats[start:end] if len(cuts) > 2 else beats, self._settled_s)
            )
            yield from self._judge()
            if ticks_row == end - 1:
                yield from self.feed(IN_TICKS)

    def _selected(self, beats: Beats, settled_s: float) -> Beats:
        selection, follows_unselected = self._selection, self._follows_unselected
        is_cut = beats.has("source_flag") and CUT_OUT in beats.listed("source_flag")
        if not (is_cut or follows_unselected or selection.is_partial or selection.excluded_s):
            return beats
        is_chosen = selection.covers(beats.time_s) & (beats.source_flag != CUT_OUT)
        if selection.first is not None:
            counts = is_chosen & ((beats.time_s >= settled_s) | (not selection.by_phase))
            is_chosen &= self._taken + counts.cumsum() - counts < selection.first
            self._taken += int((counts & is_chosen).sum())
        after_gap = beats.after_gap | np.append(follows_unselected, ~is_chosen[:-1])
        self._is_selecting = bool(is_chosen[-1])
        self._follows_unselected = not self._is_selecting
        return beats.with_columns(after_gap=after_gap)[is_chosen]

    def _judge(self, *, is_end: bool = False) -> Iterator[Event]:
        first = self.judged + 1
        waiting = self.table.beats.numbered(first, self.table.count)
        if not (count := self._gate.judge(waiting, is_end=is_end)):
            return
        last = self.judged + count
        if self._fault or self.schedule.may_disturb(waiting.time_s.item(0)):
            self._set_aside(waiting[:count])
            self._mark_fault(waiting[:count])
        while first <= last:
            number = min(first + -first % REVIEW_EVERY_BEATS, last)
            if self._falls.suspects(waiting.numbered(first, number)):
                for each in range(first, number + 1):
                    yield from self._look_for_a_fall(each)
            if number % REVIEW_EVERY_BEATS == 0:
                self._falls.remember(self.recent(number, REVIEW_EVERY_BEATS))
                yield from self._review(number, last)
            first = number + 1
        yield from self._give_out(last)

    def _look_for_a_fall(self, number: int) -> Iterator[Event]:
        """Look at one beat, and give out an episode as it begins, deepens and ends."""
        yield from self._give_out(number - 1)
        recent, before = self.recent(number), self._falls.episode
        self._falls.look(recent, is_expected=self.schedule.expects_a_fall(recent))
        if not (episode := self._falls.episode):
            return
        if episode.fall.end_s is None:
            beats = recent.numbered(number if before else episode.first, number)
            rows = beats.flagged(*SHOWN_FLAGS, column="own_flag") & (beats.source_flag != RESTORED)
            beats.flag[rows] = beats.own_flag[rows] = episode.flag
            beats.is_usable[rows] = False
            self._rhythm.ahead.clear()
        else:
            self._falls.episode = None
        if not before:
            self._revised.append(episode.first)
        if episode != before:
            self.cautions.follow(episode)
            self._news.append(episode)

    def _review(self, number: int, last: int) -> Iterator[Event]:
        """Look back from one beat. Those after it, up to `last`, have only passed the gate."""
        fault = self._rhythm.review(self.table.beats, number, last)
        is_disputed = fault == Reason.IRREGULAR_RHYTHM and self.cautions.stands(NOISY_ECG)
        if is_disputed:  # the pulse is regular
            fault = self._rhythm.fault = None
        has_slow = self.table.beats.has("slow")
        strains = self.schedule.new_strains(self.recent(number)) if has_slow else []
        if is_revised := fault != self._fault or bool(strains):
            yield from self._give_out(number - 1)
        if strains:
            self._revised.append(self._set_strains_aside(strains, number, last))
        if fault != self._fault:
            first = max(number - RECENT_BEATS + 1, 1) if is_disputed else number
            ahead = self.table.beats.numbered(first, last)
            ahead.fault[:], ahead.flag[:] = None, ahead.own_flag
            ahead.is_usable[:] = ~ahead.own_flag.astype(bool)
            first = first if self._fault else max(number - JUDGED_BEATS + 1, 1)
            self._revised += [first] * (first < number)
            self._fault = fault
            self._mark_fault(self.table.beats.numbered(first, last))
        cautions = self._doubts.review(self.recent(number)) if number >= self._doubts.due else []
        if is_revised or cautions:
            yield from self._give_out(number - 1)
            for caution in cautions:
                self.cautions.add(caution, self.arrived_by(number) - len(self.recent(number)) // 2)
            self._news += cautions
            yield from self._give_out(number)

    def _give_out(self, last: int) -> Iterator[Event]:
        """What the first of these beats has brought about goes out with it."""
        if (self._revised or self._news) and (first := self.judged + 1) <= last:
            revised_from, news = min(self._revised, default=None), self._news
            self.judged, self._revised, self._news = first, [], []
            yield Judged(first, first, self._left_out(first), revised_from)
            yield from news
        while (first := self.judged + 1) <= last:
            left_out, self.judged = self._left_out(first), last
            if left_out == Reason.SETTLING and self._settled_s is not None:
                settling = self.table.beats.numbered(first, last).time_s < self._settled_s
                self.judged = first + int(settling.sum()) - 1
            yield Judged(first, self.judged, left_out)

    def _left_out(self, number: int) -> Reason | None:
        if self._is_between_phases:
            return Reason.BETWEEN_PHASES
        if self._settled_s is None:
            return None
        time_s = self.table.beats.time_s[number - self.table.count - 1]
        return Reason.SETTLING if time_s < self._settled_s else None

    def _set_strains_aside(self, strains: list[tuple[float, float]], number: int, last: int) -> int:
        """Flag the strains' beats, and return the number of the first."""
        beats = self.recent(last, last - number + RECENT_BEATS)
        for strain in strains:
            self.schedule.add_strain(*strain)
            self._set_aside(beats)
        return int(beats.between(strains[0][0], math.inf).number[0])

    def _set_aside(self, beats: Beats) -> None:
        """Flag the beats of a manoeuvre, also where the gate took its swings for faults."""
        rows = self.schedule.disturbs(beats.time_s) & (beats.source_flag != RESTORED)
        rows &= beats.flagged(None, Flag.ECTOPIC, Flag.JUMP, *FAULTS)
        beats.flag[rows] = beats.own_flag[rows] = Flag.MANOEUVRE
        beats.is_usable[rows] = False
        self._rhythm.ahead.clear()

    def _mark_fault(self, beats: Beats) -> None:
        """Write the present fault on the beats that have none. Cleaning sets them aside."""
        if self._fault:
            beats.fault[~beats.fault.astype(bool)] = self._fault
        if self._fault and self._settings.clean:
            rows = beats.is_usable & (beats.source_flag != RESTORED)
            beats.flag[rows], beats.is_usable[rows] = self._fault, False
