"""`manoeuvres`: measures each file's attempts, and prints or saves them."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

from drivers.errors import InputError, UsageError
from drivers.model.records import ManoeuvreKind
from drivers.text import counted, printable
from monitor.batch.files import find_recordings
from monitor.batch.manoeuvres import manoeuvres_of
from monitor.batch.rows import MANOEUVRE_COLUMNS, manoeuvre_row
from monitor.cli import setup
from monitor.cli.commands import ManoeuvresCommand
from monitor.cli.visit_details import VisitDetails, details_for_files
from monitor.live.payloads import stamped
from monitor.manoeuvres.plan import Plan
from monitor.render import wording
from monitor.render.files import CsvWriter
from monitor.render.manoeuvre_tables import manoeuvre_lines
from monitor.render.report.document import check_report, save_report
from monitor.render.report.provenance import origin_of
from monitor.results import Manoeuvre
from monitor.settings import Settings
from replay.reader import name_of, require_pressure

_NONE_NAMED = (
    "no marker in it names a manoeuvre; give the times, as in --valsalva 60-75, --standing 300 or"
    " --breathing 120-180, or a sheet with --markers. --find looks for Valsalvas."
)
_NONE_FOUND = "no Valsalva was found in it, and no marker names a manoeuvre."


def run_manoeuvres(flags: ManoeuvresCommand) -> None:
    settings, plans = setup.configured(flags).analysis, _plans(flags)
    files = find_recordings(flags.files, [flags.markers, flags.subjects, flags.norms])
    details = details_for_files(flags, files, flags.report)
    if flags.json and flags.csv:
        raise UsageError("--json and --csv both write to standard output; choose one.")
    if plans and len(files) > 1:
        raise UsageError("Times are for one recording; for several, use markers.")
    reports = setup.report_paths(flags.report, files)
    for target in filter(None, reports):
        check_report(target, [*files, flags.markers])
    table = CsvWriter(setup.stdout_for_csv(), MANOEUVRE_COLUMNS) if flags.csv else None
    failures = 0
    for path, report in zip(files, reports, strict=True):
        try:
            results = _measured(path, plans, settings, flags, report, details)
        except InputError as error:
            if len(files) == 1:
                raise
            failures += 1
            setup.say(str(error))
            if table:
                table.write([{"file": str(path), "error": str(error)}])
            continue
        if not results:
            continue
        if table:
            table.write(map(manoeuvre_row, results))
        elif flags.json:
            print(*map(stamped, results), sep="\n")
        else:
            title = wording.joined(name_of(path), results[0].subject)
            print(title, *manoeuvre_lines(results), "", sep="\n")
    if not flags.json and not flags.csv:
        print(f"Check the landmarks in --report's figures. {wording.DISCLAIMER}")
    if failures:
        raise InputError(f"{failures} of {counted(len(files), 'file')} could not be used.")


def _measured(
    path: Path,
    plans: list[Plan],
    settings: Settings,
    flags: ManoeuvresCommand,
    report: Path | None,
    details: VisitDetails,
) -> list[Manoeuvre]:
    recording = setup.open_recording(path, flags, flags.markers, keeps_signals=bool(report))
    require_pressure(path, recording)
    found = manoeuvres_of(recording, settings, plans, find=flags.find)
    results = [replace(each, file=str(path)) for each in found]
    if not results and flags.find:  # which is an answer, and no fault of the file
        setup.say(f"{name_of(path)}: {_NONE_FOUND}")
        return []
    if not results:
        raise InputError(f"Cannot use {name_of(path)}: {_NONE_NAMED}")
    if report:
        from monitor.render.report.page import manoeuvres_report

        given, remarks = details.of_file(path, recording.subject)
        for line in remarks:
            setup.say(line)
        origin = replace(origin_of(recording, path, details.norms), details=given)
        with setup.progress_bar() as progress:
            progress("Drawing the report", 0)
            made = manoeuvres_report(results, printable(path.name), origin, recording, settings)
        setup.say(save_report(made, report))
    return results


def _plans(flags: ManoeuvresCommand) -> list[Plan]:
    kinds: tuple[ManoeuvreKind, ...] = get_args(ManoeuvreKind)
    return [_plan(kind, text) for kind in kinds for text in getattr(flags, kind) or ()]


def _plan(kind: ManoeuvreKind, text: str) -> Plan:
    try:
        return Plan.given(kind, *map(setup.parse_time, text.split("-", 1)))
    except ValueError:
        raise UsageError(
            f"--{kind} takes a time or FROM-TO, in seconds or m:ss, as in 60-75;"
            f" not '{printable(text)}'."
        ) from None
