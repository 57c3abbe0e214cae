"""The report's sections."""

import json
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence

from drivers.records import Note
from drivers.text import utc_now
from drivers.timeline import Timeline
from monitor.batch.analysis import Analysis
from monitor.batch.headline import Headline
from monitor.batch.study import Study
from monitor.batch.tails_and_pulse import pulse_of, tails_of
from monitor.render import side_tables, summary, wording
from monitor.render.manoeuvres import attempts_table, by_type
from monitor.render.report import brs_figures, figures
from monitor.render.report.manoeuvre_figure import manoeuvre_figure
from monitor.render.report.markup import element, page, picture, side_by_side, table
from monitor.render.report.methods_text import methods_paragraph
from monitor.render.result_tables import (
    PHASES_CAVEAT,
    UNNAMED_PHASE,
    overview_table,
    phase_table,
    phase_warnings,
)
from monitor.render.tables import Table, method_tables
from monitor.results import Manoeuvre
from monitor.version import __version__

_MOST_DETAILED = 24
_MOST_NOTES = 200


def render_report(study: Study, title: str) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a phase's name is in the table in any script
        return page(f"BRS report: {title}", list(_sections(study, title)))


def _sections(study: Study, title: str) -> Iterator[str]:
    results = study.results
    yield element("h1", f"Baroreflex sensitivity: {wording.joined(title, results[0].subject)}")
    yield _made_by()
    if len(results) == 1:
        yield from _verdict(results[0])
    else:
        yield from _comparison(study)
    yield from _recording(study)
    is_detailed = study.selection.every_minutes is None and len(results) <= _MOST_DETAILED
    for count, (headline, result) in enumerate(zip(study.headlines, results, strict=True), 1):
        if len(results) > 1 and is_detailed:
            yield element("h2", f"Phase {count}: {result.phase or UNNAMED_PHASE}")
            yield from _verdict(result)
        elif result.brs and is_detailed:
            yield element("h2", "The estimate, and other methods")
        yield from _details(headline, result) if is_detailed and result.brs else ()
    if manoeuvres := [each for result in results for each in result.manoeuvres]:
        yield element("h2", "Manoeuvres")
        yield from _manoeuvres(manoeuvres)
    yield from _side_analyses(study)
    yield element("h2", "Methods")
    yield element("p", methods_paragraph(study.settings, study.selection))
    yield element("p", wording.INTERVAL_CAVEAT)
    yield element(
        "pre",
        f"Settings: {json.dumps(study.settings.model_dump(mode='json'), ensure_ascii=False)}",
        "quiet",
    )


def _verdict(result: Analysis) -> Iterator[str]:
    facts = [*summary.story(result), *summary.particulars(result)]
    facts.remove(("State", result.message))
    yield element("p", result.message, "ready" if result.ready else "unready")
    yield table(Table([list(fact) for fact in facts], "<<"), has_header=False)


def _comparison(study: Study) -> Iterator[str]:
    results = study.results
    by_phase = study.selection.every_minutes is None
    yield element("h2", "Phases" if by_phase else "BRS over time")
    figure = brs_figures.comparison_figure(results, by_phase=by_phase)
    yield picture(figure, "BRS with its 95% interval; a hollow mark is not ready")
    if by_phase:
        yield side_by_side(
            [table(phase_table([(r, r.means, r.baseline) for r in results], is_wide=True))]
        )
    else:
        yield table(overview_table(results))
    yield from (element("p", line, "unready") for line in phase_warnings(results) if by_phase)
    units = "BRS in ms/mmHg, with its 95% confidence interval; a hollow mark is not ready."
    yield element(
        "p",
        f"{units} Grey squares are the causal gain. SBP (mmHg) and HR (bpm) are means."
        f" {PHASES_CAVEAT}"
        if by_phase
        else units,
        "quiet",
    )


def _recording(study: Study) -> Iterator[str]:
    chosen = study.selection
    yield element("h2", "Recording")
    yield element("p", f"Read as: {study.recording.description}.")
    limits = [
        f"from {chosen.from_s:g} s" if math.isfinite(chosen.from_s) else "",
        f"up to {chosen.to_s:g} s" if math.isfinite(chosen.to_s) else "",
        f"the first {chosen.first:,} beats" if chosen.first else "",
    ]
    if any(limits):
        yield element("p", f"Analysed: {wording.joined(*limits)}.")
    if chosen.excluded_s:
        spans = wording.joined(*(f"{start:g} to {end:g} s" for start, end in chosen.excluded_s))
        yield element("p", f"Excluded on request: {spans}.", "unready")
    total = sum(result.beats.total for result in study.results)
    if not total:
        return
    yield picture(brs_figures.traces_figure(study), "Systolic pressure and interval, beat by beat")
    reasons = sum((Counter(result.beats.reasons) for result in study.results), Counter[str]())
    counts = [("usable", total - reasons.total()), *reasons.most_common()]
    rows = [
        [name.replace("_", " "), f"{count:,}", f"{count / total:.1%}"] for name, count in counts
    ]
    tables = [Table([["Beats, and reasons for rejection", "count", "share"], *rows], "<>>")]
    if notes := _notes(study):
        tables.append(Table([["Time", "Note"], *notes[:_MOST_NOTES]], "><"))
    yield side_by_side(map(table, tables))


def _notes(study: Study) -> list[list[str]]:
    timeline, time_s, notes = Timeline(), 0.0, []
    for record in study.recording:
        time_s = timeline.time_of(record) or time_s
        if isinstance(record, Note):
            notes.append([wording.clock(time_s), record.text])
    return notes


def _details(headline: Headline, result: Analysis) -> Iterator[str]:
    figure = brs_figures.estimate_figure(headline, result)
    yield picture(
        figure, "Pooled pairs, bootstrap, precision over time, and each segment's influence"
    )
    yield side_by_side(map(table, method_tables(result)))
    yield from (element("p", note, "quiet") for note in result.notes)


def _side_analyses(study: Study) -> Iterator[str]:
    """On all that was selected, whatever the phase."""
    tails = tails_of(study.recording, study.settings, study.selection)
    if tails.ready:
        yield element("h2", "RR tails")
        yield element("p", f"{tails.message} {side_tables.tails_basis(tails)}")
        yield table(side_tables.tails_table(tails))
        yield picture(figures.tails_figure(tails), "Mean excess against the threshold")
        yield element("p", side_tables.TAILS_CAVEAT, "quiet")
    if study.recording.waves is not None:
        pulse = pulse_of(study.recording, study.settings, study.selection)
        yield element("h2", "Pulse waveform model")
        yield element("p", pulse.message)
        yield table(side_tables.pulse_facts(pulse), has_header=False)
        if pulse.ready:
            yield table(side_tables.augmentation_table(pulse))
            yield picture(figures.pulse_figure(pulse), "The modelled wave at each pressure")
            yield element("p", side_tables.PULSE_CAVEAT, "quiet")


def render_manoeuvres(results: Sequence[Manoeuvre], title: str, description: str) -> str:
    heading = f"Manoeuvres: {wording.joined(title, results[0].subject)}"
    opening = [element("h1", heading), _made_by(), element("p", f"Read as: {description}.")]
    return page(heading, [*opening, *_manoeuvres(results)])


def _made_by() -> str:
    text = f"{wording.DISCLAIMER} Made by baromon {__version__} on {utc_now()[:10]}."
    return element("p", text, "quiet")


def _manoeuvres(results: Sequence[Manoeuvre]) -> Iterator[str]:
    yield side_by_side(table(attempts_table(group)) for group in by_type(results))
    for result in results[:_MOST_DETAILED]:
        yield element("h3", wording.joined(result.name, result.label and f"marker: {result.label}"))
        yield element("p", result.message, "ready" if result.usable else "unready")
        if result.trace:
            yield picture(manoeuvre_figure(result), "SBP and RR, with the phases and landmarks")
        yield from (element("p", warning, "quiet") for warning in result.warnings)
