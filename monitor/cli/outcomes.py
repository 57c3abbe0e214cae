"""What `analyze` found in each file, and its printing as words, CSV or JSON."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path

from drivers.model.beats import Beats
from drivers.text import counted
from monitor.batch.analysis import Analysis, with_every_method
from monitor.batch.refit import refit_formulas
from monitor.batch.rows import SEGMENT_COLUMNS, CsvRow, result_row
from monitor.batch.time_of_day import Period
from monitor.cli import setup
from monitor.cli.commands import AnalyzeCommand
from monitor.core.headline import Stretch, find_headline
from monitor.core.selection import Selection
from monitor.live.payloads import stamped, to_json
from monitor.render import summary, wording
from monitor.render.files import CsvWriter, save_csv
from monitor.render.result_tables import (
    formula_lines,
    overview_table,
    periods_table,
    scraps_in,
    trend_table,
)
from monitor.results import SCHEMA
from monitor.settings import Settings
from replay.reader import name_of

_MOST_WARNINGS = 3  # under a table of many results


@dataclass
class Outcome:
    """One file's results, or its `error`, with the `remarks` for standard error."""

    path: Path
    remarks: list[str] = field(default_factory=list)
    results: list[Analysis] = field(default_factory=list)
    segments: list[CsvRow] = field(default_factory=list)
    periods: list[Period] = field(default_factory=list)
    error: str | None = None
    marker_owner: tuple[str, str] | None = None


def write_outcomes(
    outcomes: list[Outcome], selection: Selection, settings: Settings, flags: AnalyzeCommand
) -> None:
    """Print the results in the form that the flags ask for, and save any `--segments`."""
    results = [result for outcome in outcomes for result in outcome.results]
    if flags.segments:
        rows = (row for each in outcomes for row in each.segments)
        save_csv(flags.segments, SEGMENT_COLUMNS, rows)
    if flags.csv:
        empty = find_headline(Stretch(Beats.of([])), settings)
        columns = list(result_row(with_every_method(empty)))
        table = CsvWriter(setup.stdout_for_csv(), columns)
        for outcome in outcomes:
            table.write(
                [*map(result_row, outcome.results)]
                or [{"file": str(outcome.path), "error": outcome.error}]
            )
    elif flags.json:
        sys.stdout.writelines(f"{stamped(result)}\n" for result in results)
    elif results:
        print(*_in_words(outcomes, results, selection, flags), wording.DISCLAIMER, sep="\n\n")
    for outcome in outcomes if flags.csv or flags.json else ():  # whose rows are all results
        for line in summary.repeats(outcome.results):
            setup.say(f"{name_of(outcome.path)}: {line}")
    periods = [each for outcome in outcomes for each in outcome.periods]
    if flags.day and flags.json:
        for each in periods:
            print(to_json({"schema": SCHEMA, "type": "period", **asdict(each)}))
    elif flags.day and flags.csv:
        setup.say("\n".join(periods_table(periods).lines()))
    if flags.refit:
        _write_refit(results, flags)
    sys.stdout.flush()


def _in_words(
    outcomes: list[Outcome], results: list[Analysis], selection: Selection, flags: AnalyzeCommand
) -> list[str]:
    is_single = len(outcomes) == 1 and len(results) == results[-1].recording
    hint = "--all, --csv, --json and --report have every method."
    each = [
        (summary.with_methods if flags.all else summary.of_analysis)(name_of(outcome.path), result)
        for outcome in (outcomes if is_single or flags.all else ())
        for result in outcome.results
    ]
    tables = () if is_single else _tables(outcomes, results, selection, with_events=not flags.all)
    return [*tables, *each, *[hint] * (not flags.all)]


def _tables(
    outcomes: list[Outcome], results: list[Analysis], selection: Selection, *, with_events: bool
) -> Iterator[str]:
    is_by_phase = selection.has_names and selection.every_minutes is None
    if not is_by_phase:
        table = overview_table if selection.every_minutes is None else trend_table
        yield "\n".join(table(results).lines())
        warnings = Counter(text for each in results if not each.ready for text in each.warnings)
        for text, times in warnings.most_common(_MOST_WARNINGS) if with_events else ():
            yield f"Warning, in {counted(times, 'row')}: {text}"
    if periods := [each for outcome in outcomes for each in outcome.periods]:
        yield "\n".join(periods_table(periods).lines())
    for outcome in outcomes:
        for _, group in groupby(outcome.results, lambda result: result.recording):
            own, name = list(group), name_of(outcome.path)
            if is_by_phase:
                scraps = scraps_in(own)
                rows = [(r, r.means, r.baseline) for at, r in enumerate(own) if at not in scraps]
                yield summary.phases(name, rows, [own[at] for at in scraps])
                if pooled := [*summary.repeats(own)]:
                    yield "\n".join(f"  {line}" for line in pooled)
            if with_events and (events := summary.events(own)):
                yield events if is_by_phase else f"{wording.joined(name, own[0].subject)}\n{events}"


def _write_refit(results: list[Analysis], flags: AnalyzeCommand) -> None:
    fits = refit_formulas(results)
    if flags.json:
        content = {name: fit and asdict(fit) for name, fit in fits.items()}
        print(to_json({"schema": SCHEMA, "type": "cohort", **content}))
        return
    for name, fit in fits.items():
        print("", *formula_lines(name, fit), sep="\n", file=sys.stderr if flags.csv else sys.stdout)
