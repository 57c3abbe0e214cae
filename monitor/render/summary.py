"""Results in words, for the end of a live run and for `analyze`."""

import textwrap
from collections.abc import Iterator, Sequence

from monitor.batch.analysis import Analysis
from monitor.render import wording
from monitor.render.result_tables import PHASES_CAVEAT, PhaseRow, phase_table, phase_warnings
from monitor.render.tables import method_tables
from monitor.results import Estimate


def estimate_lines(estimate: Estimate) -> Iterator[tuple[str, str]]:
    """A label and a text for each thing that there is to say."""
    yield "State", estimate.message
    if brs := estimate.brs:
        yield "BRS", f"{brs.value:.2f} ms/mmHg, 95% interval {wording.span(brs.ci95, '.2f')}"
        yield "Precision", wording.precision_words(brs)
        yield "Targets", wording.joined(*map(wording.target_words, estimate.targets))
        yield (
            "Method",
            (
                f"{brs.estimator}, lag {estimate.lag}: {brs.segments:,}"
                f" {wording.unit_of(brs.estimator)}, {brs.pairs:,} pairs, r"
                f" {wording.figure(brs.r, '.2f')}"
            ),
        )
        chance = f"; time-shifted data give a slope of {wording.figure(brs.chance_slope, '.2f')}"
        yield (
            "Coupling",
            wording.coupling_words(estimate.coupling) + chance * (brs.chance_slope is not None),
        )
    yield (
        "Beats",
        wording.joined(
            wording.beat_words(estimate),
            wording.input_words(estimate),
            wording.INTERVALS[estimate.interval],
            by="; ",
        ),
    )
    for warning in estimate.warnings:
        yield "Warning", warning


def describe(title: str, estimate: Estimate) -> str:
    lines = (f"  {label:<10} {text}" for label, text in estimate_lines(estimate))
    return "\n".join([wording.joined(title, estimate.subject, estimate.phase), *lines])


def with_methods(title: str, result: Analysis) -> str:
    tables = ["\n".join(f"  {line}" for line in table.lines()) for table in method_tables(result)]
    notes = [*result.notes, wording.INTERVAL_CAVEAT] if result.brs else result.notes
    remarks = "\n".join(
        textwrap.fill(note, 80, initial_indent="  ", subsequent_indent="  ") for note in notes
    )
    means = result.means
    level = (
        means.sbp_mmhg
        and f"  {'Means':<10} systolic {means.sbp_mmhg:.0f} mmHg, {means.hr_bpm:.0f} bpm"
    )
    return wording.joined(
        wording.joined(describe(title, result), level or "", by="\n"), *tables, remarks, by="\n\n"
    )


def phases(title: str, rows: Sequence[PhaseRow]) -> str:
    lines = phase_table(rows, name_chars=30).lines()
    if not all(estimate.ready for estimate, _, _ in rows):
        lines += textwrap.wrap(PHASES_CAVEAT, 78)
    lines += phase_warnings([estimate for estimate, _, _ in rows])
    return "\n".join([wording.joined(title, rows[0][0].subject), *(f"  {line}" for line in lines)])
