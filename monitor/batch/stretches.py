"""Puts a recording through the quality checks once, and cuts it into the stretches to analyse."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby

from drivers.errors import UsageError
from drivers.records import Beat, Gap, Interval, Marker, Record, Subject
from drivers.timeline import Timeline
from monitor.beat import CheckedBeat
from monitor.core.phases import PhaseNames
from monitor.quality import Gate, RhythmWatch
from monitor.results import InputCounts
from monitor.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which beats to analyse. Times are the recording's; `first` counts within each stretch."""

    first: int | None = None
    from_s: float = -math.inf
    to_s: float = math.inf
    excluded_s: tuple[tuple[float, float], ...] = ()
    by_phase: bool = False
    every_minutes: float | None = None

    def __post_init__(self) -> None:
        if self.first is not None and self.first < 1:
            raise UsageError(f"--first must be 1 or more, not {self.first}.")
        if self.every_minutes is not None and not 0.5 <= self.every_minutes < math.inf:
            raise UsageError(f"--every must be 0.5 minutes or more, not {self.every_minutes:g}.")
        if not self.from_s < self.to_s:
            raise UsageError(f"--from ({self.from_s:g} s) must be before --to ({self.to_s:g} s).")

    def covers(self, time_s: float) -> bool:
        is_excluded = any(start_s <= time_s < end_s for start_s, end_s in self.excluded_s)
        return self.from_s <= time_s < self.to_s and not is_excluded


@dataclass
class Stretch:
    """Beats that are analysed together. `faults` gives the rhythm fault at a beat's number."""

    phase: str | None = None
    subject: str | None = None
    interval: Interval | None = None
    beats: list[CheckedBeat] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)

    @property
    def input(self) -> InputCounts:
        gaps = sum(beat.after_gap for beat in self.beats[1:])
        skipped = self.skipped
        return InputCounts(gaps, skipped["garbled"], skipped["duplicate"], skipped["refused"])


def cut_stretches(
    records: Iterable[Record], settings: Settings, selection: Selection
) -> list[Stretch]:
    """One stretch, or one a phase. Beats before the first marker are a phase with no name."""
    cutter = _Cutter(settings, selection)
    for record in records:
        cutter.take(record)
    stretches = cutter.finish()
    if selection.every_minutes is None:
        return stretches
    return [part for each in stretches for part in _parts(each, 60 * selection.every_minutes)]


def _parts(stretch: Stretch, length_s: float) -> list[Stretch]:
    by_part = groupby(
        stretch.beats, lambda beat: (beat.time_s - stretch.beats[0].time_s) // length_s
    )
    parts = [replace(stretch, beats=list(beats), skipped=Counter()) for _, beats in by_part]
    return parts or [stretch]


class _Cutter:
    def __init__(self, settings: Settings, selection: Selection) -> None:
        self._selection = selection
        self._timeline = Timeline()
        self._gate = Gate(settings.quality, clean=settings.clean)
        self._rhythm = RhythmWatch(settings.quality)
        self._names = PhaseNames()
        self._faults: dict[int, str] = {}
        self._stretch = Stretch(faults=self._faults)
        self._stretches = [self._stretch]
        self._settle_s = settings.phases.settle_s
        self._settled_s: float | None = -math.inf  # None until the phase's first beat
        self._taken = 0
        self._is_selecting = selection.from_s == -math.inf
        self._has_skipped = False

    def take(self, record: Record) -> None:
        match record:
            case Beat():
                self._take_beat(record)
            case Gap(cause):
                self._timeline.doubt(record)
                self._stretch.skipped[cause] += self._is_selecting
            case Marker(label) if self._selection.by_phase:
                self._start_phase(label)
            case Subject(name):
                self._stretch.subject = name

    def finish(self) -> list[Stretch]:
        self._keep(self._gate.flush())
        return [stretch for stretch in self._stretches if stretch.beats] or self._stretches[:1]

    def _start_phase(self, label: str | None) -> None:
        self._keep(self._gate.flush())
        self._stretch = Stretch(subject=self._stretch.subject, faults=self._faults)
        self._taken, self._settled_s = 0, None
        if label is not None:
            self._stretch.phase = self._names.name(label)
            self._stretches.append(self._stretch)

    def _take_beat(self, beat: Beat) -> None:
        placed = self._timeline.place(beat)
        if placed is None:
            self._stretch.skipped["duplicate"] += self._is_selecting
            return
        time_s, after_gap = placed
        if self._settled_s is None:
            self._settled_s = time_s + self._settle_s
        self._is_selecting = self._selection.covers(time_s) and self._taken != self._selection.first
        if self._is_selecting:
            self._taken += time_s >= self._settled_s
            self._stretch.interval = beat.interval
            self._keep(self._gate.add(beat, time_s, after_gap or self._has_skipped))
        self._has_skipped = not self._is_selecting

    def _keep(self, beats: list[CheckedBeat]) -> None:
        for beat in beats:
            if self._settled_s is None or beat.time_s >= self._settled_s:
                self._stretch.beats.append(beat)
            faulty_from = self._rhythm.add(beat)
            if fault := self._rhythm.fault:
                numbers = range(faulty_from or beat.number, beat.number + 1)
                self._faults.update(dict.fromkeys(numbers, fault))
