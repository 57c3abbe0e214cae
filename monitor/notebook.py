"""What the methods of a recording and of a result do in Python: words, tables, plots, reports.

The types lie below the rendering, so they import this module only when such a method is called.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from drivers.errors import InputError, UsageError
from drivers.keywords import check_keywords, for_python
from drivers.model.arrays import signals_of
from drivers.model.recording import Recording
from drivers.text import printable
from monitor.batch.analysis import Analysis, Phases, Shown
from monitor.batch.manoeuvres import Manoeuvres
from monitor.batch.stretches import screen
from monitor.batch.trend import trend_of
from monitor.batch.visit import Visit
from monitor.render import summary
from monitor.render.manoeuvre_tables import attempts_table, by_type, manoeuvre_remarks
from monitor.render.report.document import check_report, save_report, table_html
from monitor.render.report.provenance import origin_of
from monitor.render.result_tables import (
    PHASES_CAVEAT,
    phase_remarks,
    phase_table,
    phase_warnings,
    trend_table,
)
from monitor.render.tables import Table
from monitor.render.wording import joined
from monitor.settings import Settings
from replay.reader import blaming, mark, options_of
from replay.signals.runs import waveform_of_arrays
from replay.signals.waveform import to_recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WITH_SIGNALS = ("markers", "species", "gain", "offset", "sbp_unit", "pressure_delay_s")
_WAVES_S = 10


@for_python
def from_signals(
    given: Mapping[str, Any],
    fs_hz: float | Mapping[str, float] | None,
    r_peaks_s: ArrayLike | None,
    **reading: Any,
) -> Recording:
    check_keywords(reading, {name: name for name in (*_WITH_SIGNALS, "fs_hz", "r_peaks_s", *given)})
    markers = reading.pop("markers", None)
    with blaming(Path("the arrays")):
        waveform = waveform_of_arrays(signals_of(given, fs_hz), options_of(**reading), r_peaks_s)
        recording = to_recording(waveform, keeps_signals=True)
        if not (recording.rr_ms > 0).any():
            raise InputError("no beat was found in them; check that they are samples, and fs_hz.")
    if markers is not None:
        mark(recording, markers)
    return recording


def in_words(result: Shown) -> str:
    if isinstance(result, Analysis):
        heading = joined(printable(result.file or "Analysis", 300), result.subject, result.phase)
        return "\n".join(filter(None, [heading, *summary.fact_lines(summary.brief(result))]))
    tables, lines = _tables(result)
    return "\n".join([*(line for table in tables for line in table.lines()), *lines])


def as_table(result: Shown) -> str:
    """The result as a table in HTML."""
    if isinstance(result, Analysis):
        facts = [("Phase", result.phase)] if result.phase else []
        return table_html(Table.of_facts([*facts, *summary.brief(result)]), False)
    tables, lines = _tables(result)
    paragraphs = (f"<p>{escape(line)}</p>" for line in lines)
    return "".join([*(table_html(table, True) for table in tables), *paragraphs])


def _tables(result: Shown) -> tuple[list[Table], list[str]]:
    """The result's tables, and the lines that go below them."""
    if isinstance(result, Manoeuvres) and result:
        return [*map(attempts_table, by_type(result))], manoeuvre_remarks(result)
    if not isinstance(result, Phases) or not result:
        return [], ["No results."]
    if (source := result[0]._source) and source[0].selection.every_minutes is not None:
        return [trend_table(result)], []
    rows = [(each, each.means, each.baseline) for each in result]
    caveat = [] if all(each.ready for each in result) else [PHASES_CAVEAT]
    lines = [*caveat, *phase_remarks(rows), *summary.repeats(result), *phase_warnings(result)]
    return [phase_table(rows, name_chars=30, is_wide=True)], lines


def _visit_of(result: Shown) -> Visit:
    """The visit, with these results alone."""
    results = [*result] if isinstance(result, Phases) else [result]
    own = [each for each in results if isinstance(each, Analysis)]
    sources = [each._source for each in own if each._source]
    if not sources or any(visit is not sources[0][0] for visit, _ in sources):
        raise UsageError(
            "These results are not of one person; choose those with one number in `recording`, as"
            " in Phases(each for each in phases if each.recording == 2)."
        )
    headlines = [visit.headlines[at] for visit, at in sources]
    return replace(sources[0][0], results=own, headlines=headlines)


def plot(result: Shown, kind: str | None, ax: "Axes | None" = None) -> "Figure":
    from monitor.render import panels
    from monitor.render.report import brs_figures
    from monitor.render.report.figures import manoeuvre_figure, trend_figure

    if isinstance(result, Manoeuvres):
        drawn = {each.name: each for each in result if each.trace}
        if not (chosen := drawn.get(kind or next(iter(drawn), ""))):
            raise UsageError(f"The attempts that can be plotted: {', '.join(drawn) or 'none'}.")
        return panels.manoeuvre(ax, chosen) if ax else manoeuvre_figure(chosen)
    visit = _visit_of(result)
    results, first, is_single = visit.results, visit.results[0], len(visit.results) == 1
    if not visit.analysed:
        raise UsageError(f"There are no beats to plot. {first.message}")
    if kind is None and visit.selection.every_minutes is not None:
        kind = "trend"
    match kind or ("phases" if not is_single else "estimate" if first.brs else "beats"):
        case "estimate" if not (is_single and first.brs):
            raise UsageError("Only one result that has a BRS has an estimate to plot.")
        case "estimate" if ax:
            return panels.pairs(ax, first)
        case "estimate":
            return brs_figures.EstimateFigures().draw(visit.headlines[0], first)
        case "beats":
            return panels.beats(ax, visit.analysed) if ax else brs_figures.traces_figure(visit)
        case "phases":
            return panels.phases(ax, results) if ax else brs_figures.comparison_figure(results)
        case "trend" if trend := trend_of(visit, is_asked=True):
            return panels.trend(ax, trend) if ax else trend_figure(trend, visit.settings.estimator)
    raise UsageError(f'kind is "estimate", "beats", "phases" or "trend", not {kind!r}.')


def plot_recording(
    recording: Recording, kind: str | None, from_s: float | None, to_s: float | None
) -> "Figure":
    from monitor.render.report.first_page import overview_figure
    from monitor.render.report.strip import strip_figure

    if kind not in (None, "waves", "beats"):
        raise UsageError(f'kind is "waves" or "beats", not {kind!r}.')
    has_waves = kind == "waves" or (kind is None and bool(recording.signals))
    if from_s is None:
        from_s = to_s - _WAVES_S if has_waves and to_s is not None else recording.time_from(0)
    if to_s is None:
        to_s = from_s + _WAVES_S if has_waves else math.inf
    beats = screen(recording, Settings()).whole.beats.between(from_s, to_s)
    near = recording.signals.between(from_s, to_s)
    if not (near if has_waves else beats):
        raise UsageError(f"It has no {'waves' if has_waves else 'beats'} from {from_s:g} s on.")
    if has_waves:
        return strip_figure(near, beats, from_s, to_s - from_s)
    return overview_figure(beats, (), (), 4.3)


@for_python
def report(result: Shown, path: str | PathLike[str]) -> None:
    from monitor.render.report.page import brs_report, manoeuvres_report

    visit = None if isinstance(result, Manoeuvres) else _visit_of(result)
    if visit:
        recording, file = visit.recording, visit.results[0].file
    elif isinstance(result, Manoeuvres) and result and result.source:
        recording, file = result.source[0], result[0].file
    else:
        raise UsageError("There is no attempt to report.")
    source = Path(file) if file else None
    check_report(Path(path), [source])
    title, origin = printable(source.name) if source else "data", origin_of(recording, source)
    if visit:
        save_report(brs_report(visit, title, origin), Path(path))
    elif isinstance(result, Manoeuvres) and result.source:
        save_report(manoeuvres_report(result, title, origin, *result.source), Path(path))
