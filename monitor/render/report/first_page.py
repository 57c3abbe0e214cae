"""The page that a physician reads and files. The detail follows it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from drivers.model.beats import Beats
from drivers.model.recording import Recording
from drivers.model.records import CUT_OUT, MANUAL, RESTORED
from drivers.text import counted, utc_now
from monitor.batch.analysis import Analysis
from monitor.codes import CONTEXT_FLAGS, Flag, Reason
from monitor.core.sentences import change_words, of_episodes
from monitor.core.visit_plan import PlanState, StepStage
from monitor.core.window import means_of
from monitor.manoeuvres.plan import kind_named_by
from monitor.quality.falls import Episode
from monitor.render import manoeuvre_tables, result_tables, wording
from monitor.render.manoeuvre_tables import BY_HAND
from monitor.render.report.document import Block, Paragraph, Signature, Tables, Title
from monitor.render.report.figures import (
    ACCENT,
    ALARM,
    INK,
    QUIET,
    label_above,
    new_figure,
    picture,
)
from monitor.render.report.norms import Ranges
from monitor.render.report.provenance import Origin
from monitor.render.result_tables import UNNAMED_PHASE, brs_cells
from monitor.render.tables import Table
from monitor.results import Fall, Manoeuvre, Means
from monitor.version import __version__

MOST_ATTEMPTS = 8  # of one type
MOST_NOTES = 8
_MOST_ROWS = 24
_MOST_DOUBTS = 10
_BEFORE_S = 30
_MANY_REJECTED = 0.1
_PLAINLY: dict[str, str] = {
    Reason.WIDE_INTERVAL: "Its BRS is too uncertain to use.",
    Reason.IMPRECISE: "Its BRS is too uncertain to use.",
    Reason.POOR_SIGNAL: "The signal was too poor for a BRS.",
    Reason.OUT_OF_RANGE: "Too many values were outside the possible range for a BRS.",
}
_LEGEND = (
    "BRS, baroreflex sensitivity, is the ms that the heartbeat lengthens for each mmHg of systolic"
    " pressure; CI is its 95% confidence interval. The causal gain is a second estimate, which is"
    " near 0 where there is no reflex. "
)
_OVERSTATED = "Its causal gain may be 0, so its BRS may overstate a weak reflex."
_MEANS = "Blood pressure (BP, mmHg) and heart rate (HR, bpm) are means"
_MOST_NAMED = 6


class PersonResults(NamedTuple):
    """What one person's recording showed. `scraps` are the phases that get no row."""

    subject: str | None
    recording: Recording
    beats: Beats
    manoeuvres: Sequence[Manoeuvre]
    falls: Sequence[Fall]
    results: Sequence[Analysis] = ()
    scraps: Sequence[Analysis] = ()


def first_page(heading: str, origin: Origin, answer: PersonResults) -> Iterator[Block]:
    yield Title(heading, 1)
    yield Paragraph(
        f"{wording.DISCLAIMER} Made by baromon {__version__} on {utc_now()[:10]}.", "quiet"
    )
    yield Tables([_facts(answer, origin)], has_header=False)
    if falls := answer.falls:
        count = f"The pressure fell {'once' if len(falls) == 1 else f'{len(falls)} times'}."
        yield Paragraph(f"{count} {result_tables.NO_ALARM}", "unready")
        yield Tables([result_tables.falls_table(falls[:_MOST_ROWS])])
    indices, doubts = [*_indices(answer, Ranges(origin.norms, origin.details))], _doubts(answer)
    yield from indices
    yield Title("What is doubtful", 3)
    yield from map(Paragraph, doubts or ["The checks found nothing doubtful."])
    if answer.beats:
        rows = (
            max(len(e.rows) for e in each.tables) for each in indices if isinstance(each, Tables)
        )
        height_in = min(max(7.4 - 0.2 * (sum(rows) + len(doubts) + len(falls)), 2.3), 4.6)
        phases = answer.results[:_MOST_ROWS]
        figure = overview_figure(answer.beats, phases, answer.manoeuvres, height_in, falls)
        yield picture(figure, "Blood pressure and heart rate, with the phases and manoeuvres")
    yield Signature(origin.details.get("comment", ""))


def notes_in(recording: Recording) -> list[list[str]]:
    """The time and the text of each."""
    annotations = recording.annotations if recording.events else []
    return [[wording.clock(e.onset_s), e.text or ""] for e in annotations if e.kind == "note"]


def _indices(answer: PersonResults, ranges: Ranges) -> Iterator[Block]:
    phases, groups = answer.results[:_MOST_ROWS], manoeuvre_tables.by_type(answer.manoeuvres)
    is_edited = _are_edited(phases, answer.recording)
    if phases:
        table, cells = _phases(phases, is_edited), [*map(ranges.beside, phases)]
        yield Tables([table.with_column(["Lab's range", *cells], "<") if any(cells) else table])
    if groups:
        yield Tables([_attempts(group[:MOST_ATTEMPTS], answer.beats) for group in groups])
    judged = [[e.name, ranges.beside(e)] for group in groups for e in group[:MOST_ATTEMPTS]]
    if judged := [row for row in judged if row[1]]:
        yield Tables([Table([["Manoeuvre", "Lab's range"], *judged], "<<")])
    before = f"; for a manoeuvre, of the {_BEFORE_S} s before it" * bool(groups)
    is_cut = len(answer.results) > _MOST_ROWS or any(len(e) > MOST_ATTEMPTS for e in groups)
    legend = (
        manoeuvre_tables.marks_words(answer.manoeuvres, has_edits=any(is_edited)),
        f"{_LEGEND * bool(phases)}{_MEANS}{before}.",
        result_tables.scraps_words(answer.scraps),
        manoeuvre_tables.attempts_legend(answer.manoeuvres),
        "The later pages list the rest." * is_cut,
        ranges.sources(),
    )
    yield Paragraph(wording.joined(*legend, by=" "), "quiet")


def _are_edited(results: Sequence[Analysis], recording: Recording) -> list[bool]:
    """Whether a beat of each was rejected, restored or excluded by hand."""
    rows = [row for row, flag in recording.flags.items() if flag in (MANUAL, RESTORED, CUT_OUT)]
    times_s = recording.clock_s[rows].round(3)
    spans_s = ((each.start_s or 0, each.time_s or 0) for each in results)
    return [bool(((times_s >= from_s) & (times_s <= to_s)).any()) for from_s, to_s in spans_s]


def _facts(answer: PersonResults, origin: Origin) -> Table:
    age, sex, operator = (origin.details.get(k, "not given") for k in ("age", "sex", "operator"))
    notes = [f"{time} {text}" for time, text in notes_in(answer.recording)]
    if (rest := len(notes) - MOST_NOTES) > 0:
        notes[MOST_NOTES:] = [f"{rest:,} more, listed under Recording"]
    rows = [
        ["Subject", f"{answer.subject or 'not named'}; age {age}; sex {sex}"],
        *(["Species", each.species] for each in answer.results[:1] if each.species != "human"),
        ["Recorded", origin.made],
        ["Operator", operator],
        *origin.places,
        *_plan(origin.plan),
        *(["" if at else "Notes", text] for at, text in enumerate(notes)),
        ["Edits", f"{len(origin.edits):,}, listed under Methods" if origin.edits else "none"],
    ]
    return Table.of_facts(rows)


def _plan(states: Sequence[PlanState]) -> list[list[str]]:
    """The plan that was followed, and each departure from it."""
    if not states:
        return []
    last = states[-1]
    lines = [f"{wording.clock(each.time_s)} {each.words}" for each in states if each.departs]
    if (rest := len(lines) - MOST_NOTES) > 0:
        lines[MOST_NOTES:] = [f"{rest:,} more, listed under The plan as it went"]
    if last.stage != StepStage.FINISHED:
        lines.append(f"The recording ended before step {last.step + 1} did.")
    rows = [["Plan", ", then ".join(dict.fromkeys(each.plan for each in states))]]
    return rows + [["" if at else "Departures", line] for at, line in enumerate(lines or ["none"])]


def _levels(means: Means) -> list[str]:
    sbp, dbp, rate = (wording.figure(each, ".0f") for each in vars(means).values())
    return [f"{sbp}/{dbp}", rate]


def _name(result: Analysis, results: Sequence[Analysis]) -> str:
    if kind_named_by(result.phase or "") in ("valsalva", "breathing"):  # whose beats it lacks
        return f"rest after {result.phase}"
    if result.phase or any(each.phase for each in results):
        return result.phase or UNNAMED_PHASE
    return "recording" if len(results) == 1 else f"from {wording.clock(result.start_s)}"


def _phases(results: Sequence[Analysis], is_edited: Sequence[bool]) -> Table:
    """The table of phases, without any BRS that must not be used."""
    rows = [
        ["Phase", "from", "length", "BP", "HR", "BRS", "95% CI", "lag", "causal gain", "result"]
    ]
    for at, each in enumerate(results):
        form = wording.gain_form(each)
        (brs, interval), mark = brs_cells(each, form), BY_HAND * is_edited[at]
        gains = [brs + mark, interval, str(each.lag), wording.gain_words(each.causal, form) + mark]
        rows.append(
            [
                f"{at + 1}. " * (len(results) > 1) + _name(each, results),
                wording.clock(each.start_s),
                wording.clock(int(each.time_s or 0) - int(each.start_s or 0)),
                *_levels(each.means),
                *(gains if each.outcome else "----"),
                {"measured": "usable", "low": "low", None: "no BRS"}[each.outcome],
            ]
        )
    return Table(rows, "<>>>>>>>><")


def _attempts(attempts: Sequence[Manoeuvre], beats: Beats) -> Table:
    rows, alignment = manoeuvre_tables.attempts_table(attempts, in_full=True)
    before = (means_of(beats.between(e.start_s - _BEFORE_S, e.start_s)) for e in attempts)
    levels = ["BP, HR before", *(", ".join(_levels(each)) for each in before), ""]
    return Table([*rows[:2], levels[: len(alignment)], *rows[2:]], alignment)


def _doubts(answer: PersonResults) -> list[str]:
    """Each doubt once, with all that it is true of. What makes a result unusable comes first."""
    results = answer.results
    found = [(_why_not(each), _name(each, results)) for each in results if not each.ready]
    attempts = sorted(answer.manoeuvres, key=lambda each: each.usable and not each.doubtful)
    found += [(" ".join(each.warnings), _when(each)) for each in attempts if each.warnings]
    found += [(text, _name(each, results)) for each in answer.scraps for text in each.warnings]
    for each in results:
        rejected = sum(wording.unused_beats(each.beats.reasons)[1].values())
        is_many = rejected > _MANY_REJECTED * each.beats.total
        many = [f"Over {_MANY_REJECTED:.0%} of the beats were left out."] * is_many
        gain = wording.deciding_gain(each)
        weak = [_OVERSTATED] * bool(each.ready and gain and gain.ci95[0] <= 0)
        found += [(text, _name(each, results)) for text in (*weak, *each.warnings, *many)]
    in_the_table = {text for e in answer.falls for text in of_episodes([Episode(Flag.FALL, 0, e)])}
    places: dict[str, list[str]] = {}
    for text, name in found:
        if text not in in_the_table:
            places.setdefault(text, []).append(name)
    lines = []
    for text, names in places.items():
        where = wording.first_few(names, 6)
        if len(names) >= len(results) + len(answer.scraps) > 1 and text in results[0].warnings:
            where = "every phase"
        lines.append(f"{where[0].upper()}{where[1:]} \u2013 {text}")
    if (rest := len(lines) - _MOST_DOUBTS) > 0:
        lines[_MOST_DOUBTS:] = [f"The detail has {counted(rest, 'further remark')}."]
    return lines


def _when(attempt: Manoeuvre) -> str:
    return f"{attempt.name} at {wording.clock(attempt.start_s)}"


def _why_not(result: Analysis) -> str:
    """Why it is not ready, for a reader, who cannot do what its message tells an operator."""
    if result.outcome is None and result.changes:
        return f"Its BRS is no single number, as {change_words(result.changes)}."
    return result.message if result.outcome else _PLAINLY.get(result.reason or "", result.message)


def overview_figure(
    beats: Beats,
    phases: Sequence[Analysis],
    manoeuvres: Sequence[Manoeuvre],
    height_in: float,
    falls: Sequence[Fall] = (),
) -> Figure:
    """Pressure and heart rate through the whole visit.

    A rejected beat leaves a hole. One that is only set aside, as in a paced rhythm, is drawn.
    """
    figure = new_figure(height_in, above_in=0.45, below_in=0.45)
    pressure, rate = figure.subplots(2, 1, sharex=True)
    is_shown, minutes = beats.flagged(None, *CONTEXT_FLAGS) & ~beats.after_gap, beats.time_s / 60
    sbp, dbp, rr_ms = np.where(is_shown, [beats.sbp_mmhg, beats.dbp_mmhg, beats.rr_ms], np.nan)
    pressure.plot(minutes, sbp, color=INK, linewidth=0.7)
    pressure.plot(minutes, dbp, color=QUIET, linewidth=0.7)
    rate.plot(minutes, 60_000 / rr_ms, color=ACCENT, linewidth=0.7)
    pressure.set(ylabel="BP\n(mmHg)")
    rate.set(ylabel="HR\n(bpm)", xlabel="Time (min)")
    chars = 20 if len(phases) <= _MOST_NAMED else 0
    starts = [
        ((each.start_s or 0) / 60, f"{count} {(each.phase or '')[:chars]}".strip())
        for count, each in enumerate(phases, 1)
        if len(phases) > 1
    ]
    for axes in (pressure, rate):
        axes.margins(x=0.01)
        for at, _ in starts:
            axes.axvline(at, color=QUIET, linewidth=0.6)
        for each in manoeuvres:
            end_s = min(each.end_s, each.start_s + 60)
            axes.axvspan(each.start_s / 60, end_s / 60, color=ACCENT, alpha=0.1, linewidth=0)
    for fall in falls:
        pressure.plot(fall.nadir_s / 60, fall.nadir_sbp_mmhg, "v", color=ALARM)
    named = manoeuvres if len(manoeuvres) <= 2 * _MOST_NAMED else ()
    label_above(pressure, [*starts, *((each.start_s / 60, each.name) for each in named)])
    return figure
