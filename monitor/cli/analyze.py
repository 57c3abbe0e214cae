"""`analyze`: which files, and where their results go."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from drivers.errors import InputError, UsageError
from monitor.analysis.headline import find_headline
from monitor.analysis.result import complete
from monitor.analysis.stretches import Selection, Stretch
from monitor.cli import setup
from monitor.cli.analyze_file import Job, Outcome, analyze_file
from monitor.cli.flags import AnalysisFlags, ReaderFlags, ResultFlags, SelectionFlags
from monitor.cli.progress import progress_bar
from monitor.outputs import summary, wording
from monitor.outputs.csv_rows import SEGMENT_COLUMNS, CsvWriter, result_row
from monitor.outputs.wire import stamped
from replay.reader import name_of


def analyze_files(
    files: list[Path],
    chosen: SelectionFlags,
    wanted: ResultFlags,
    analysis: AnalysisFlags,
    reader: ReaderFlags,
) -> None:
    if wanted.json and wanted.csv:
        raise UsageError("--json and --csv both write to standard output; choose one.")
    job = Job(
        settings=setup.configured(analysis).analysis,
        selection=_selection(chosen),
        options=setup.read_options(reader),
        markers=chosen.markers,
        wants_segments=wanted.segments is not None,
    )
    failures = []
    with ExitStack() as stack:
        table = segments = None
        if wanted.segments:
            setup.check_output(wanted.segments, [*files, chosen.markers])
            file = stack.enter_context(setup.output_file(wanted.segments))
            segments = CsvWriter(file, SEGMENT_COLUMNS)
        if wanted.csv:
            nothing = complete(find_headline(Stretch(), job.settings))
            table = CsvWriter(sys.stdout, list(result_row(nothing)))
        for outcome in _outcomes(job, files):
            if outcome.error:
                failures.append(outcome)
            if outcome.error and len(files) == 1:
                raise InputError(outcome.error)
            setup.say(outcome.error or "\n".join(outcome.remarks))
            if table:
                failed = (
                    [{"file": str(outcome.path), "error": outcome.error}] if outcome.error else []
                )
                table.write([*map(result_row, outcome.results), *failed])
            else:
                _print(outcome, job, as_json=wanted.json)
            if segments:
                segments.write(outcome.segments)
    if not (wanted.json or wanted.csv):
        print(wording.DISCLAIMER)
    if failures:
        names = ", ".join(name_of(outcome.path) for outcome in failures[:10])
        raise InputError(f"{len(failures)} of {len(files)} files could not be used: {names}.")


def _selection(flags: SelectionFlags) -> Selection:
    return Selection(
        first=flags.first,
        from_s=flags.from_s,
        to_s=flags.to_s,
        by_phase=flags.phases,
        every_minutes=flags.every,
    )


def _outcomes(job: Job, files: list[Path]) -> Iterator[Outcome]:
    for path in files:
        with progress_bar() as progress:
            outcome = analyze_file(job, path, progress)
        yield outcome


def _print(outcome: Outcome, job: Job, *, as_json: bool) -> None:
    if as_json:
        for result in outcome.results:
            print(stamped(result), flush=True)
    elif outcome.results and job.selection.every_minutes:
        print(summary.over_time(name_of(outcome.path), outcome.results), end="\n\n")
    else:
        for result in outcome.results:
            print(summary.with_methods(name_of(outcome.path), result), end="\n\n")
