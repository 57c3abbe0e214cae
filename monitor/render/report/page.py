"""The report's sections."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from drivers.model.beats import Beats
from drivers.model.recording import Recording
from drivers.text import counted
from monitor.batch.analysis import Analysis
from monitor.batch.people import parts_of
from monitor.batch.stretches import screen
from monitor.batch.tails_and_pulse import pulse_in, tails_in
from monitor.batch.trend import Trend, trend_of
from monitor.batch.visit import Visit
from monitor.codes import Flag
from monitor.core.sentences import change_words
from monitor.render import side_tables, summary, wording
from monitor.render.manoeuvre_tables import attempts_table, by_type, minute_tables
from monitor.render.report import brs_figures, figures
from monitor.render.report.document import Block, Paragraph, Picture, Report, Style, Tables, Title
from monitor.render.report.figures import manoeuvre_figure, picture, trend_figure
from monitor.render.report.first_page import (
    MOST_ATTEMPTS,
    MOST_NOTES,
    PersonResults,
    first_page,
    notes_in,
)
from monitor.render.report.provenance import (
    MANOEUVRE_METHODS,
    Origin,
    methods_paragraph,
    settings_words,
)
from monitor.render.report.strip import strip
from monitor.render.result_tables import (
    PHASES_CAVEAT,
    UNNAMED_PHASE,
    falls_of,
    phase_remarks,
    phase_table,
    phase_warnings,
    scraps_in,
    trend_table,
)
from monitor.render.tables import Table, method_tables, side_by_side
from monitor.results import Manoeuvre
from monitor.settings import Settings
from replay.options import Progress, no_progress

_MOST_DETAILED = 24
_MOST_NOTES = 200
_SHORT_VISIT_S = 1200
_BY_CHANCE = (
    "The slope 'by chance' is that of the same beats with pressure and RR shifted apart. It is"
    " often close to BRS even with a sound reflex, because only runs in which both move together"
    " are used; it is the coupling that tells a reflex from chance."
)
_STYLES: dict[str | None, Style] = {"measured": "ready", "low": "low", None: "unready"}


def brs_report(
    visit: Visit,
    title: str,
    origin: Origin,
    progress: Progress = no_progress,
    *,
    with_tails: bool = False,
    with_pulse: bool = False,
    in_full: bool = False,
) -> Report:
    """A visit's report. Several phases stand side by side, unless each is wanted `in_full`."""
    every, subject, recording = visit.results, visit.results[0].subject, visit.recording
    manoeuvres = [each for result in every for each in result.manoeuvres]
    title, origin = wording.joined(title, subject), origin.with_own(recording)
    is_by_phase = visit.selection.has_names and visit.selection.every_minutes is None
    scraps = scraps_in(every) if is_by_phase else []
    kept = [at for at in range(len(every)) if at not in scraps]
    results, headlines = [every[at] for at in kept], [visit.headlines[at] for at in kept]
    falls, left_out = falls_of(every), [every[at] for at in scraps]
    answer = PersonResults(subject, recording, visit.beats, manoeuvres, falls, results, left_out)
    shown = replace(visit, results=results, headlines=headlines)
    sections = chain(
        _manoeuvres(manoeuvres),
        _results(shown, in_full=in_full),
        _recording(shown, visit.analysed),
        strip(recording.signals, visit.analysed, recording.interval, visit.settings.body.pace),
        _tails(visit) if with_tails else (),
        _pulse(visit) if with_pulse else (),
        _methods(visit, has_manoeuvres=bool(manoeuvres)),
    )
    expected = 4 + min(len(results), _MOST_DETAILED) + min(len(manoeuvres), _MOST_DETAILED)
    drawn = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a phase's name is in the table in any script
        blocks = [*first_page(f"Baroreflex sensitivity: {subject or title}", origin, answer)]
        for block in sections:
            drawn += isinstance(block, Picture)
            progress("Drawing the report", min(drawn / expected, 1))
            blocks.append(block)
    blocks += _as_it_was_done(visit.settings, origin)
    return Report(f"BRS report: {title}", blocks)


def manoeuvres_report(
    results: Sequence[Manoeuvre],
    title: str,
    origin: Origin,
    recording: Recording,
    settings: Settings,
) -> Report:
    heading = f"Manoeuvres: {wording.joined(title, results[0].subject)}"
    last = parts_of(recording, settings)[-1].recording
    screened, origin = screen(last, settings), origin.with_own(last)
    beats = screened.whole.beats
    blocks = [
        *first_page(
            heading, origin, PersonResults(results[0].subject, last, beats, results, screened.falls)
        ),
        *_manoeuvres(results),
        *strip(last.signals, beats, last.interval),
        Title("Methods"),
        Paragraph(MANOEUVRE_METHODS),
        Paragraph(f"Read as: {recording.description}."),
        *_as_it_was_done(settings, origin),
    ]
    return Report(heading, blocks)


def _as_it_was_done(settings: Settings, origin: Origin) -> Iterator[Block]:
    yield Paragraph(settings_words(settings))
    if origin.edits:
        rows = [["" if at else "Edits", edit] for at, edit in enumerate(origin.edits)]
        yield Tables([Table.of_facts(rows)], has_header=False)
    if origin.plan:
        rows = [[wording.clock(e.time_s), e.words, "departure" * e.departs] for e in origin.plan]
        yield Title("The plan as it went")
        yield Tables([Table(rows, "><<")], has_header=False)


def _results(visit: Visit, *, in_full: bool) -> Iterator[Block]:
    results, is_stepped = visit.results, visit.selection.every_minutes is not None
    if len(results) == 1:
        yield Title("The result in detail")
        yield from _verdict(results[0])
    elif not is_stepped:
        yield from _phases(visit)
    # In a short visit, the phases already show a change from one to the next.
    is_told = len(results) > 1 and not (is_stepped or any(each.changes for each in results))
    is_told = is_told and visit.beats.end_s() - visit.beats.time_s[0] < _SHORT_VISIT_S
    if (in_full or not is_told) and (trend := trend_of(visit)):
        yield from _trend(trend, visit)
    if is_stepped or len(results) > _MOST_DETAILED:
        return
    in_full |= len(results) == 1
    fits = brs_figures.EstimateFigures(in_a_row=not in_full)
    if not in_full:
        yield Title("Every method, by the phase's number", 3)
        yield Tables(side_by_side({str(count): each for count, each in enumerate(results, 1)}))
    for count, (headline, result) in enumerate(zip(visit.headlines, results, strict=True), 1):
        if len(results) > 1 and (in_full or result.ready):
            yield Title(f"Phase {count}: {result.phase or UNNAMED_PHASE}", 3)
            yield from _verdict(result) if in_full else ()
        if result.brs and (in_full or result.ready):
            about = "Pooled pairs, bootstrap, precision over time, and each segment's influence"
            yield picture(fits.draw(headline, result), about)
        if result.brs and in_full:
            yield Tables(list(method_tables(result)))
            yield from (Paragraph(note, "quiet") for note in result.notes)


def _methods(visit: Visit, *, has_manoeuvres: bool) -> Iterator[Block]:
    yield Title("Methods")
    has_flags = Flag.DEVICE in visit.beats.own_flag
    has_breathing = any(map(wording.given_breathing, visit.results))
    texts = (
        methods_paragraph(
            visit.settings, visit.selection, has_breathing=has_breathing, has_flags=has_flags
        ),
        f"{wording.INTERVAL_CAVEAT} {_BY_CHANCE}",
        *[MANOEUVRE_METHODS] * has_manoeuvres,
    )
    yield from (Paragraph(text, "quiet") for text in texts)


def _verdict(result: Analysis) -> Iterator[Block]:
    facts = [*summary.main_facts(result), *summary.method_facts(result)]
    facts.remove(("State", result.message))
    if wording.low_gain(result):  # its slope is no measure of it
        facts = [fact for fact in facts if fact[0] not in ("BRS", "How sure")]
    yield Paragraph(result.message, _STYLES[result.outcome])
    yield Tables([Table.of_facts(facts)], has_header=False)


def _phases(visit: Visit) -> Iterator[Block]:
    results = visit.results
    yield Title("Phases")
    rows = [(each, each.means, each.baseline) for each in results]
    yield Tables([phase_table(rows, is_wide=True)])
    yield from map(Paragraph, phase_remarks(rows))
    yield from (Paragraph(line, "unready") for line in phase_warnings(results))
    yield Paragraph(
        f"BRS and the gains are in ms/mmHg; SBP (mmHg) and HR (bpm) are means. {PHASES_CAVEAT}",
        "quiet",
    )
    if sum(bool(each.brs) for each in results) > 2:
        about = "BRS with its 95% confidence interval; a hollow mark is not ready"
        yield picture(brs_figures.comparison_figure(results), about)
        has_breathing = any(map(wording.given_breathing, results))
        diamonds = ", and black diamonds that given breathing" * has_breathing
        yield Paragraph(f"{about}. Grey squares are the causal gain{diamonds}.", "quiet")


def _trend(trend: Trend, visit: Visit) -> Iterator[Block]:
    yield Title("BRS over time")
    figure = trend_figure(trend, visit.settings.estimator)
    yield picture(figure, "BRS, the causal gain, pressure and heart rate over time")
    yield Paragraph(
        f"Each point is the middle of a window of {trend.window_minutes} min, at lag {trend.lag}."
        " The windows overlap, so a step looks like a slope. Shaded areas are 95% confidence"
        " intervals, and may run off the scale. A grey, hollow point could be chance: its signal is"
        " poor, or it shows no coupling (for BRS at that lag, and for the causal gain at any). A"
        " hole is a gap, a fault of the rhythm, or too few"
        f" {wording.unit_of(visit.settings.estimator)}. Grey lines are markers. Dashed red lines"
        " are changes, with the causal gain before and after.",
        "quiet",
    )
    if trend.changes:
        yield Paragraph(f"Over the whole recording, {change_words(trend.changes)}.")
    if visit.selection.every_minutes is not None:
        yield Tables([trend_table(visit.results)])


def _recording(visit: Visit, beats: Beats) -> Iterator[Block]:
    chosen = visit.selection
    yield Title("Recording")
    yield Paragraph(f"Read as: {visit.recording.description}.")
    limits = [
        f"from {chosen.from_s:.12g} s" if math.isfinite(chosen.from_s) else "",
        f"up to {chosen.to_s:.12g} s" if math.isfinite(chosen.to_s) else "",
        f"the first {counted(chosen.first, 'beat')}" if chosen.first else "",
    ]
    if any(limits):
        yield Paragraph(f"Analysed: {wording.joined(*limits)}.")
    if chosen.excluded_s:
        spans = wording.joined(
            *(f"{start:.12g} to {end:.12g} s" for start, end in chosen.excluded_s)
        )
        yield Paragraph(f"Excluded on request: {spans}.", "unready")
    if not (total := len(beats)):
        return
    apart, rejected = wording.unused_beats(Counter(beats.flag[~beats.is_usable].tolist()))
    counts = {"usable": int(beats.is_usable.sum()), **apart, "rejected": sum(rejected.values())}
    counts |= {f"... {name}": count for name, count in rejected.items()}
    rows = [[name, f"{count:,}", f"{count / total:.1%}"] for name, count in counts.items()]
    tables = [Table([["Beats, and reasons for rejection", "count", "share"], *rows], "<>>")]
    tables += [_times(visit)] * (chosen.every_minutes is None)
    if len(notes := notes_in(visit.recording)) > MOST_NOTES:
        tables.append(Table([["Time", "Note"], *notes[:_MOST_NOTES]], "><"))
    yield Tables(tables)
    figure = brs_figures.traces_figure(visit, beats)
    yield picture(figure, "Systolic pressure and RR interval, beat by beat")


def _times(visit: Visit) -> Table:
    """Each result's times, from its first beat to the end of its last, on the recording's clock."""
    rows = [["Phase" if visit.selection.has_names else "", "start", "end", "length", "beats"]]
    for count, result in enumerate(visit.results, 1):
        name = f"{count}. {result.phase or UNNAMED_PHASE}"
        start_s, end_s = result.start_s or 0, result.time_s or 0
        times = map(wording.clock, (start_s, end_s, int(end_s) - int(start_s)))
        rows.append(
            [name if visit.selection.has_names else "Analysed", *times, f"{result.beats.total:,}"]
        )
    return Table.of_figures(rows)


def _tails(visit: Visit) -> Iterator[Block]:
    """The section on RR tails: like the pulse model, of all that was selected in any phase."""
    tails = tails_in(visit.beats, visit.recording, visit.settings)
    yield Title("RR tails")
    if not tails.ready:
        yield Paragraph(tails.message)
    else:
        yield Paragraph(f"{tails.message} {side_tables.tails_basis(tails)}")
        yield Tables([side_tables.tails_table(tails)])
        yield picture(figures.tails_figure(tails), "Mean excess against the threshold")
        yield Paragraph(side_tables.TAILS_CAVEAT, "quiet")


def _pulse(visit: Visit) -> Iterator[Block]:
    pulse = pulse_in(visit.beats, visit.recording, visit.settings, as_measured=True)
    yield Title("Pulse waveform model")
    yield Paragraph(pulse.message)
    yield Tables([side_tables.pulse_facts(pulse)], has_header=False)
    if pulse.augmentation:
        yield Tables([side_tables.augmentation_table(pulse)])
        yield picture(figures.pulse_figure(pulse), "The modelled wave at each pressure")
        yield Paragraph(side_tables.PULSE_CAVEAT, "quiet")


def _manoeuvres(results: Sequence[Manoeuvre]) -> Iterator[Block]:
    yield from [Title("Manoeuvres")] * bool(results)
    if many := [group for group in by_type(results) if len(group) > MOST_ATTEMPTS]:
        yield Tables([attempts_table(group, in_full=True) for group in many])
    for result in results[:_MOST_DETAILED]:
        words = wording.joined(result.message, result.label and f"Marker: {result.label}", by=" ")
        yield Title(f"{result.name} at {wording.clock(result.start_s)}", 3)
        yield Paragraph(words, "ready" if result.usable else "unready")
        if result.trace:
            yield picture(manoeuvre_figure(result), "SBP and RR, with the stages and landmarks")
        if minutes := list(minute_tables(result)):
            yield Tables(minutes)
        yield from (Paragraph(warning, "quiet") for warning in result.warnings)
    if len(results) > _MOST_DETAILED:
        yield Paragraph(f"Only the first {_MOST_DETAILED} are drawn.", "quiet")
