"""Results in words, for the end of a live run and for `analyze`."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from drivers.model.species import SPECIES
from drivers.text import counted
from monitor.batch.analysis import Analysis
from monitor.batch.repeats import pooled_results
from monitor.render import wording
from monitor.render.manoeuvre_tables import manoeuvre_lines
from monitor.render.result_tables import (
    NO_ALARM,
    PHASES_CAVEAT,
    PhaseRow,
    falls_of,
    falls_table,
    phase_remarks,
    phase_table,
    phase_table_within,
    phase_warnings,
    scraps_words,
)
from monitor.render.tables import method_tables
from monitor.results import Estimate

Fact = tuple[str, str]  # a label and a text


def main_facts(estimate: Estimate) -> Iterator[Fact]:
    """The BRS, how sure it is, whether a reflex is behind it, and whether it is enough."""
    if estimate.species != "human":
        yield "Species", estimate.species
    if brs := estimate.brs:
        caveat = ", which overstates a low gain" * (estimate.outcome == "low" and brs.segments > 0)
        yield "BRS", f"{brs.value:.2f} ms/mmHg{caveat}"
        yield "How sure", f"95% confidence interval {wording.interval_words(brs, '.2f')}"
        yield "Reflex", wording.reflex_words(estimate)
    if estimate.causal and not (brs and brs.estimator == "causal"):
        yield "Causal gain", wording.gain_words(estimate.causal, ".2f")
    if wording.adds_breathing(estimate):
        gain = wording.gain_words(wording.given_breathing(estimate), ".2f")
        yield "Breathing", f"with it taken out, the causal gain is {gain}"
    yield "State", estimate.message
    if words := wording.lag_words(estimate):
        yield "Lag", words
    for warning in estimate.warnings:
        yield "Warning", warning


def method_facts(estimate: Estimate) -> Iterator[Fact]:
    if brs := estimate.brs:
        basis = f"{brs.estimator}: {counted(brs.pairs, 'beat')}"
        if brs.segments:
            segments = counted(brs.segments, wording.unit_of(brs.estimator).removesuffix("s"))
            basis = (
                f"{brs.estimator}, lag {estimate.lag}: {segments}, {counted(brs.pairs, 'pair')},"
                f" r {wording.figure(brs.r, '.2f')}"
            )
        yield "Method", basis
        if estimate.by_lag:
            yield "By lag", wording.slopes_by_lag(estimate.by_lag)
        yield "Precision", wording.precision_words(brs)
        yield "Targets", wording.joined(*map(wording.target_words, estimate.targets))
        yield "Coupling", wording.coupling_words(estimate.coupling)
        if brs.chance_slope is not None:
            yield "By chance", f"time-shifted data give a slope of {brs.chance_slope:.2f}"
    if estimate.causal:
        band = "{:g}-{:g} Hz".format(*SPECIES[estimate.species].lf_hz)
        yield "Causal, LF", f"{wording.gain_words(estimate.causal.lf, '.2f')}, over {band}"
    if given := wording.given_breathing(estimate):
        gain = wording.gain_words(given, ".2f")
        yield "Given breath", f"{gain}, the causal gain with the breath taken out"
    if estimate.breathing:
        yield "Breaths", wording.breathing_words(estimate.breathing)
    counts = wording.beat_words(estimate), wording.input_words(estimate)
    yield "Beats", wording.joined(*counts, wording.INTERVALS[estimate.interval], by="; ")


def fact_lines(facts: Iterable[Fact]) -> list[str]:
    return [f"  {label:<12} {text}" for label, text in facts]


def describe(title: str, estimate: Estimate) -> str:
    heading = wording.joined(title, estimate.subject, estimate.phase)
    return "\n".join(
        [heading, *fact_lines(main_facts(estimate)), "", *fact_lines(method_facts(estimate))]
    )


def brief(result: Analysis) -> Iterator[Fact]:
    """The main facts, and what it rests on."""
    yield from main_facts(result)
    yield from (fact for fact in method_facts(result) if fact[0] in ("Method", "Beats"))
    yield from _means(result)


def _means(result: Analysis) -> Iterator[Fact]:
    if (means := result.means).sbp_mmhg:
        yield "Means", f"systolic {means.sbp_mmhg:.0f} mmHg, {means.hr_bpm:.0f} bpm"


def of_analysis(title: str, result: Analysis) -> str:
    """The summary, with the falls and the manoeuvres."""
    facts = "\n".join([describe(title, result), *fact_lines(_means(result))])
    return wording.joined(facts, events([result]), by="\n\n")


def events(results: Sequence[Analysis]) -> str:
    """The falls of pressure and the manoeuvres of one person."""
    falls = falls_of(results)
    lines = [f"  {line}" for line in (*falls_table(falls).lines(), NO_ALARM)] if falls else []
    attempts = manoeuvre_lines([each for result in results for each in result.manoeuvres])
    return wording.joined("\n".join(lines), "\n".join(attempts).rstrip(), by="\n\n")


def repeats(results: Sequence[Analysis]) -> Iterator[str]:
    """A line for each index of each phase that alternates with the baseline."""
    for row in pooled_results(results):
        form, effect = (".2f", "ratio") if "ratio" in row else ("+.2f", "difference")
        ci95 = (row["ci95_low"], row["ci95_high"]) if "ci95_low" in row else None
        name = "the causal gain" if row["index"] == "causal" else "BRS"
        unready = f"; it includes {row['not_ready']} not ready" * (row["not_ready"] > 0)
        name += "" if row["lag"] is None else f" at lag {row['lag']}"
        yield (
            f"Pooled over {counted(row['n'], 'repeat')}, {row['phase_a']} against {row['phase_b']}:"
            f" {name} has a {effect} of {row[effect]:{form}}"
            f" ({wording.span(ci95, form)}){unready}."
        )


def with_methods(title: str, result: Analysis) -> str:
    tables = ["\n".join(f"  {line}" for line in table.lines()) for table in method_tables(result)]
    notes = [*result.notes, wording.INTERVAL_CAVEAT] if result.brs else result.notes
    remarks = "\n".join(
        textwrap.fill(note, 80, initial_indent="  ", subsequent_indent="  ") for note in notes
    )
    return wording.joined(of_analysis(title, result), *tables, remarks, by="\n\n")


def _starts(estimates: Sequence[Estimate]) -> list[str]:
    """Lines on when the phases of a file start, since the user may not have set them."""
    starts = [wording.clock(each.start_s) for each in estimates if isinstance(each, Analysis)]
    return textwrap.wrap(f"They start at {wording.joined(*starts)}.", 78) if starts[1:] else []


def phases(title: str, rows: Sequence[PhaseRow], scraps: Sequence[Analysis] = ()) -> str:
    table = phase_table(rows, name_chars=30, is_wide=True)
    if sys.stdout.isatty():  # where a longer line would wrap
        table = phase_table_within(rows, shutil.get_terminal_size().columns - 2)
    lines = table.lines()
    if not all(estimate.ready for estimate, _, _ in rows):
        lines += textwrap.wrap(PHASES_CAVEAT, 78)
    lines += _starts([estimate for estimate, _, _ in rows])
    lines += textwrap.wrap(scraps_words(scraps), 78)
    lines += phase_remarks(rows)
    lines += phase_warnings([*(estimate for estimate, _, _ in rows), *scraps])
    return "\n".join([wording.joined(title, rows[0][0].subject), *(f"  {line}" for line in lines)])
