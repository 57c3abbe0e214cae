"""One person's recording: each stretch by every method, set against its baseline."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.beats import Beats
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.recording import Recording
from drivers.text import clock, counted, printable
from monitor.batch.analysis import Analysis, Moment, markers_in, with_every_method
from monitor.batch.manoeuvres import left_behind, manoeuvres_in
from monitor.batch.people import Part
from monitor.batch.stretches import screen
from monitor.core.headline import Headline, find_headline, lag_of
from monitor.core.phases import find_baseline, ratio_to
from monitor.core.selection import Selection
from monitor.manoeuvres.plan import LATE_MARKER_S
from monitor.manoeuvres.result import Standing
from monitor.results import Estimate, Fall, Manoeuvre
from monitor.settings import Settings

_SLACK_S = 10  # a manoeuvre may prove to start a little before its phase
SHORTFALL_S = 5  # a recording of five minutes ends a beat or two short of 300 s


@dataclass(frozen=True)
class Visit:
    recording: Recording
    settings: Settings
    selection: Selection
    beats: Beats  # all that were selected, in a phase or not
    headlines: list[Headline]
    results: list[Analysis]
    beyond: tuple[str, ...] = ()  # where the selection asks for more than there is
    markers: tuple[Moment, ...] = ()

    @property
    def analysed(self) -> Beats:
        """The beats of all the results, once each where they overlap."""
        is_analysed = np.zeros(len(self.beats), bool)
        for window in (each.window for each in self.headlines):
            is_analysed[window.first - 1 : window.last] = True
        return self.beats if is_analysed.all() else self.beats[is_analysed]


def _markers(recording: Recording) -> tuple[Moment, ...]:
    return tuple(
        Moment(round(each.onset_s, 3), printable(each.text))
        for each in (recording.annotations if recording.events else ())
        if each.kind in ("marker", "cue") and each.text
    )


def _as_sentence(warning: str) -> str:
    """The warning with a capital, unless it starts with a file's name or a keyword."""
    first = warning.partition(" ")[0]
    return warning if set(first) & set("_=.") else warning[0].upper() + warning[1:]


def analyze_visit(
    part: Part,
    settings: Settings,
    selection: Selection,
    file: str | None = None,
    advance: Callable[[float], None] = lambda fraction_done: None,
    announce: Callable[[Estimate], None] = lambda estimate: None,
    *,
    is_brief: bool = False,
) -> Visit:
    """One person's results, for the command and the API. Each headline is announced at once."""
    recording = part.recording
    settings = settings.for_species(recording.species)
    if selection.is_partial or selection.excluded_s:
        selection = selection.on_clock_from(recording.time_from(0))
    screened = screen(recording, settings, selection)
    stretches = screened.stretches(selection, settings)
    remarks = tuple(map(_as_sentence, recording.warnings))
    if part.warning:
        remarks += (part.warning,)
    beyond = tuple(_times_beyond(recording, selection))
    remarks += beyond
    markers, for_each = _markers(recording), settings
    if selection.every_minutes is not None:  # slopes at different lags cannot be compared
        for_each = settings.model_copy(update={"lag": lag_of(screened.whole.beats, settings)})
    headlines, results = [], []
    for done, stretch in enumerate(stretches):

        def advance_within(fraction_done: float, done: int = done) -> None:
            advance((done + 0.6 * fraction_done) / len(stretches))

        headlines.append(find_headline(stretch, for_each, advance_within))
        announce(headlines[-1].estimate)
        result = with_every_method(
            headlines[-1], file, with_precision=selection.every_minutes is None, is_brief=is_brief
        )
        too_few = tuple(_count_beyond(len(stretch.beats), stretch.phase, selection))
        beyond += too_few
        if len(recording) and not screened.whole.beats:
            result = replace(result, message=_nothing_chosen(recording))
        results.append(
            replace(
                result,
                warnings=remarks + too_few + result.warnings,
                excluded_s=selection.excluded_s,
                edits=tuple(recording.edits),
                recording=part.number,
                markers=markers_in(markers, stretch.beats),
            )
        )
    around = screened
    if selection.is_partial and (recording.events or recording.slow or recording.manoeuvre_edits):
        # A manoeuvre that starts in the selection needs the beats on both sides of it.
        around = screen(recording, settings, Selection(excluded_s=selection.excluded_s))
    attempts = [replace(each, file=file) for each in manoeuvres_in(part, around)]
    gone = left_behind(recording.manoeuvre_edits, [each.edit for each in attempts if each.edit])
    attempts = [each for each in attempts if selection.covers(np.array(each.start_s))]
    _share_out(results, attempts, screened.falls, gone)
    if selection.has_names:
        baseline = find_baseline(results, settings.phases.baseline)
        if baseline is None and settings.phases.baseline is not None:
            names = ", ".join(dict.fromkeys(each.phase for each in results[:20] if each.phase))
            raise InputError(
                f"it has no phase '{settings.phases.baseline}' for {option('baseline')}; its"
                f" phases: {names or 'none'}."
            )
        results = [replace(each, baseline=ratio_to(baseline, each)) for each in results]
    beats = screened.whole.beats
    return Visit(recording, settings, selection, beats, headlines, results, beyond, markers)


def _share_out(
    results: list[Analysis], attempts: list[Manoeuvre], falls: list[Fall], gone: list[ManoeuvreEdit]
) -> None:
    """Give each to the last result that began before it, so that none between phases is lost."""

    def add(key: str, value: Any, time_s: float) -> None:
        at = max((at for at, r in enumerate(results) if (r.start_s or 0) <= time_s), default=0)
        added: dict[str, Any] = {key: (*getattr(results[at], key), value)}
        results[at] = replace(results[at], **added)

    for each in attempts:
        slack_s = LATE_MARKER_S if isinstance(each, Standing) else _SLACK_S
        add("manoeuvres", each, each.start_s + slack_s)
    for fall in falls:
        if not any(fall in each.falls for each in results):
            add("falls", fall, fall.start_s)
    for edit in gone:
        warning = f"No marker starts the {edit.kind} that was edited at {clock(edit.at_s)}."
        add("warnings", warning, edit.at_s)


def _times_beyond(recording: Recording, selection: Selection) -> Iterator[str]:
    """A warning for each time that lies beyond the recording, as one on another clock does."""
    bounds = {"from_s": selection.from_s, "to_s": selection.to_s}
    given = [(option(code, at), at, at) for code, at in bounds.items() if math.isfinite(at)]
    given += [
        (f"{option('exclude')} ({a:.12g} to {b:.12g} s)", a, b) for a, b in selection.excluded_s
    ]
    if not given or not len(recording):
        return
    first_s, last_s = np.nanmin(recording.clock_s), np.nanmax(recording.clock_s)
    for words, start_s, end_s in given:
        misses = start_s < end_s and (start_s > last_s or end_s <= first_s)
        if misses or start_s < first_s - SHORTFALL_S or end_s > last_s + SHORTFALL_S:
            yield (
                f"{words} {'leaves nothing out: it is' if misses else 'reaches'} beyond the"
                f" recording, whose beats are from {first_s:.0f} to {last_s:.0f} s."
            )


def _nothing_chosen(recording: Recording) -> str:
    first_s, last_s = np.nanmin(recording.clock_s), np.nanmax(recording.clock_s)
    return f"No beat is in what was chosen; the beats are from {first_s:.0f} to {last_s:.0f} s."


def _count_beyond(beats: int, phase: str | None, selection: Selection) -> Iterator[str]:
    if selection.first and beats < selection.first and selection.every_minutes is None:
        where = f" in '{phase}'" if phase else ""
        yield (
            f"{option('first', selection.first)} is more than the {counted(beats, 'beat')}"
            f" found{where}."
        )
