"""One person's beats, screened once, and cut into the stretches to analyse."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from drivers.model.beats import Beats
from drivers.model.edits import Transcript
from drivers.model.recording import Recording
from drivers.model.records import Record, Subject
from monitor.codes import Flag
from monitor.core.headline import Stretch
from monitor.core.screening import Judged, PhaseStart, Screening, Skipped
from monitor.core.selection import Selection
from monitor.estimators.causal.changes import find_changes
from monitor.manoeuvres.plan import Plan
from monitor.results import Fall
from monitor.settings import Settings


@dataclass
class Screened:
    """The same beats as a whole and by phase. Those before the first marker have no name."""

    whole: Stretch
    phases: list[Stretch]
    screening: Screening

    @property
    def plans(self) -> list[Plan]:
        """The plans of the manoeuvres that markers or the airway pressure show."""
        return self.screening.schedule.plans

    @property
    def falls(self) -> list[Fall]:
        return [each.fall for each in self.whole.doubts.episodes if each.flag == Flag.FALL]

    @cached_property
    def with_swings(self) -> Beats:
        """All the beats, as a manoeuvre needs them."""
        return self.screening.with_swings(1, self.screening.judged)

    def stretches(self, selection: Selection, settings: Settings) -> list[Stretch]:
        chosen = self.phases if selection.by_phase else [self.whole]
        if selection.at_changes:
            chosen = [part for each in chosen for part in _steady_parts(each, settings)]
        if (minutes := selection.every_minutes) is not None:
            step_s, length_s = 60 * minutes, 60 * (selection.span_minutes or minutes)
            chosen = [step for each in chosen for step in _steps(each, step_s, length_s, settings)]
        return [replace(each, doubts=self.screening.cautions.about(each.beats)) for each in chosen]


def screen(
    records: Recording | Iterable[Record], settings: Settings, selection: Selection | None = None
) -> Screened:
    if isinstance(records, Recording):
        settings = settings.for_species(records.species)
    screening = Screening(settings, selection or Selection())
    subject, numbers, phases = None, [range(0)], [Stretch(Beats.of([]))]
    if isinstance(records, Recording):
        screening.schedule.follow(records.manoeuvre_edits)
    blocks = records.blocks() if isinstance(records, Recording) else Transcript.corrected(records)
    for event in chain(chain.from_iterable(map(screening.feed, blocks)), screening.finish()):
        match event:
            case Judged(first, last, None) if last >= first:
                numbers[-1] = range(numbers[-1].start or first, last + 1)
            case PhaseStart(name):
                phases.append(Stretch(Beats.of([]), name))
                numbers.append(range(0))
            case Skipped(cause):
                phases[-1].skipped[cause] += 1
            case Subject(name):
                subject = name
    whole = Stretch(screening.table.beats, skipped=screening.skipped)
    for phase, own in zip(phases, numbers, strict=True):
        phase.beats = whole.beats.numbered(own.start, own.stop - 1)
    phases = [phase for phase in phases if phase.beats] or phases[:1]
    for stretch in (whole, *phases):
        stretch.subject, stretch.doubts = subject, screening.cautions.about(stretch.beats)
    return Screened(whole, phases, screening)


def _steady_parts(stretch: Stretch, settings: Settings) -> list[Stretch]:
    times_s = [change.time_s for change in find_changes(stretch.beats, settings)]
    if not times_s:
        return [replace(stretch, changes=())]
    name = f"{stretch.phase}, stretch" if stretch.phase else "stretch"
    edges = [0, *stretch.beats.time_s.round(3).searchsorted(times_s).tolist(), len(stretch.beats)]
    parts = (stretch.beats[first:end] for first, end in pairwise(edges))
    return [
        replace(stretch, phase=f"{name} {at}", beats=beats, skipped=Counter(), changes=())
        for at, beats in enumerate(parts, 1)
    ]


def _steps(stretch: Stretch, step_s: float, length_s: float, settings: Settings) -> list[Stretch]:
    """The steps of a trend. Each is too short to find changes, so it gets those of the whole."""
    changes = find_changes(stretch.beats, settings)
    steps = [
        replace(
            stretch,
            beats=beats,
            skipped=Counter(),
            changes=tuple(each for each in changes if falls_in(each.time_s, beats)),
        )
        for beats in windows_of(stretch.beats, step_s, length_s)
    ]
    return steps or [stretch]


def windows_of(beats: Beats, step_s: float, length_s: float) -> Iterator[Beats]:
    """A window of beats from the start of each step that has any."""
    steps = (beats.time_s - beats.time_s[:1]) / step_s
    for step in np.unique(steps.astype(int)).tolist():
        yield beats[slice(*steps.searchsorted((step, step + length_s / step_s)))]


def falls_in(time_s: float, beats: Beats) -> bool:
    """Whether this time is among the beats', to the millisecond."""
    first_s, last_s = beats.time_s[[0, -1]].tolist() if beats else (math.inf, 0)
    return round(first_s, 3) <= time_s <= round(last_s, 3)
