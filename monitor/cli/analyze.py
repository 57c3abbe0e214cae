"""`analyze`: which files, and the work on each."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from drivers.errors import InputError, UsageError
from drivers.model.names import UNUSED
from drivers.model.recording import Recording
from drivers.model.records import Marker, Subject
from drivers.text import counted, printable, subject_code
from monitor.batch.files import (
    check_owners,
    cores,
    failure_words,
    find_recordings,
    owners_in,
    work_through,
)
from monitor.batch.people import parts_of
from monitor.batch.rows import SEGMENT_COLUMNS, segment_rows
from monitor.batch.time_of_day import USUAL_DAY_S, Period, clock_origin_s, periods_of
from monitor.batch.visit import Visit, analyze_visit
from monitor.cli import setup
from monitor.cli.commands import AnalyzeCommand
from monitor.cli.outcomes import Outcome, write_outcomes
from monitor.cli.visit_details import VisitDetails, details_for_files
from monitor.core.selection import Selection
from monitor.render import summary
from monitor.render.files import check_output, numbered_paths
from monitor.render.report.document import check_report, save_report
from monitor.render.wording import first_few
from monitor.results import Estimate
from monitor.settings import Settings
from replay.markers.sheet import Owner
from replay.options import Progress, ReadOptions, no_progress
from replay.reader import blaming, name_of, opened, read_recording, require_pressure
from replay.signals.channels import EACH, SeveralSubjectsError


@dataclass(frozen=True)
class FileJob:
    """The analysis of one file, which can run in another process."""

    path: Path
    report: Path | None
    flags: AnalyzeCommand
    settings: Settings
    selection: Selection
    options: ReadOptions
    details: VisitDetails
    animal: str | None = None  # its name, where the file has one a channel


def analyze_files(flags: AnalyzeCommand) -> None:
    settings = setup.configured(flags).analysis
    _check_flags(flags, settings)
    selection, options = _selection(flags), setup.read_options(flags)
    files = find_recordings(
        flags.files, [flags.markers, flags.segments, flags.subjects, flags.norms]
    )
    details = details_for_files(flags, files, flags.report)
    reports = setup.report_paths(flags.report, files)
    if flags.segments:
        check_output(flags.segments, [*files, flags.markers], ",".join(SEGMENT_COLUMNS[:3]))
    for report in filter(None, {flags.report, *reports}):
        check_report(report, [*files, flags.markers])
    owners = owners_in(flags.markers, options.encoding, files)
    places = zip(files, reports, strict=True)
    jobs = [FileJob(*each, flags, settings, selection, options, details) for each in places]
    outcomes = _analyze_all([each for job in jobs for each in _for_each_animal(job)])
    check_owners((outcome.marker_owner, outcome.path) for outcome in outcomes)
    failures = [outcome for outcome in outcomes if outcome.error]
    for outcome in outcomes:
        for line in (*outcome.remarks, *filter(None, [outcome.error] * (len(outcomes) > 1))):
            setup.say(line)
    for line in _unused_rows(owners, outcomes):
        setup.say(line)
    if any(outcome.results for outcome in outcomes) or len(outcomes) > 1:
        write_outcomes(outcomes, selection, settings, flags)
    if failures and len(outcomes) == 1:
        raise InputError(failures[0].error)
    if failures:
        names = ", ".join(dict.fromkeys(name_of(outcome.path) for outcome in failures[:10]))
        raise InputError(f"{len(failures)} of {len(outcomes)} files could not be used: {names}.")


def analyze_file(
    job: FileJob,
    progress: Progress = no_progress,
    announce: Callable[[Estimate], None] = lambda estimate: None,
) -> Outcome:
    outcome, name, flags = Outcome(job.path), str(job.path), job.flags
    is_brief = not (flags.all or flags.json or flags.csv or flags.report or flags.refit)
    try:
        options = replace(job.options, progress=progress, keeps_signals=job.report is not None)
        recording = read_recording(job.path, options, flags.markers)
        if job.animal:
            recording.events.insert(0, (0, Subject(job.animal)))
        outcome.remarks = setup.what_was_read(job.path, recording)
        outcome.marker_owner = recording.marker_owner
        require_pressure(job.path, recording)
        progress("Checking beats", 0)
        parts = parts_of(recording, job.settings)
        outcome.remarks += setup.remarks_on_parts(parts)
        for part in parts:
            advance = partial(progress, "Estimating")
            with blaming(job.path):
                found = analyze_visit(
                    part, job.settings, job.selection, name, advance, announce, is_brief=is_brief
                )
            outcome.results += found.results
            outcome.remarks += _remarks_on_selection(found)
            with blaming(job.path):
                outcome.periods += _periods(found, flags)
            if flags.segments:
                outcome.segments += (
                    row for each in found.headlines for row in segment_rows(each, name)
                )
            if job.report:
                outcome.remarks += _report(job, job.report, found, recording, len(parts), progress)
    except InputError as error:
        outcome.error = str(error)
    return outcome


def _report(
    job: FileJob, target: Path, found: Visit, recording: Recording, parts: int, progress: Progress
) -> Iterator[str]:
    """Save the report of one of a file's `parts`, and give the remarks about it."""
    progress("Drawing the report", 0)
    from monitor.render.report.page import brs_report
    from monitor.render.report.provenance import origin_of

    origin, number = origin_of(recording, job.path, job.details.norms), found.results[0].recording
    if number == parts:  # as in a study, the file's person is its last
        details, remarks = job.details.of_file(job.path, recording.subject)
        origin = replace(origin, details=details)
        yield from remarks
    if parts > 1:
        [target] = numbered_paths(target, [f"part{number}"])
        check_report(target, [job.path])
        origin = replace(origin, made=f"{origin.made} (all parts)")
    title, flags = printable(job.path.name), job.flags
    report = brs_report(
        found,
        title,
        origin,
        progress,
        with_tails=flags.tails,
        with_pulse=flags.pulse,
        in_full=flags.all,
    )
    yield save_report(report, target)


def _periods(found: Visit, flags: AnalyzeCommand) -> list[Period]:
    """The day and the night; unless asked for, only where the recording reaches into both."""
    origin_s = clock_origin_s(found.recording)
    if flags.day and origin_s is None:
        raise InputError("it has no clock, so its time of day is not known; leave --day out.")
    if origin_s is None or flags.every is None or flags.span is not None:
        return []
    periods = periods_of(found.results, origin_s, _hours(flags.day) if flags.day else USUAL_DAY_S)
    is_stopwatch = origin_s < 60  # more likely than a start at midnight
    return periods if flags.day or (len(periods) > 1 and not is_stopwatch) else []


def _hours(text: str) -> tuple[int, int]:
    """The two ends of `--day`, in seconds after midnight."""
    clocks = [re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d))?", each) for each in text.split("-")]
    seconds = [3600 * int(each[1]) + 60 * int(each[2] or 0) for each in clocks if each]
    if not len(clocks) == len(set(seconds)) == 2:
        raise UsageError(
            f"--day takes two times of day, as in 07:00-19:00; not '{printable(text)}'."
        )
    return seconds[0], seconds[1]


def _for_each_animal(job: FileJob) -> list[FileJob]:
    """A job for each arterial channel, where `pressure=each` asks for that."""
    if job.options.columns.get("pressure", "").lower() != EACH:
        return [job]
    if str(job.path) == "-":
        raise UsageError(f"pressure={EACH} reads a file once for each animal; give its name.")
    try:
        with suppress(InputError), opened(job.path, job.options):
            pass
    except SeveralSubjectsError as several:
        return [*_by_channel(job, several.names)]
    return [job]  # its reading says what is wrong


def _by_channel(job: FileJob, names: dict[int, str]) -> Iterator[FileJob]:
    is_named = len({subject_code(name) for name in names.values() if name}) == len(names)
    for number, name in names.items():
        columns = {"ecg": UNUSED, **job.options.columns, "pressure": str(number)}
        animal, report = subject_code(name) if is_named else f"channel {number}", None
        if job.report:
            [report] = numbered_paths(job.report, [animal])
            check_report(report, [job.path])
        options = replace(job.options, columns=columns, edits=False)  # edits name no channel
        yield replace(job, options=options, animal=animal, report=report)


def _remarks_on_selection(found: Visit) -> Iterator[str]:
    yield from (f"Warning: {each}" for each in found.beyond)
    has_markers = any(isinstance(event, Marker) for _, event in found.recording.events)
    if has_markers and not found.selection.by_phase and found.selection.every_minutes is None:
        has_manoeuvres = any(result.manoeuvres for result in found.results)
        effect = "start manoeuvres, but no phases" if has_manoeuvres else "have no effect"
        yield f"Its markers {effect} without --phases."
    elif found.selection.by_phase and not has_markers:
        yield "It has no markers, so it is one phase; --markers FILE gives some."
    if len(found.recording) and not found.results[0].beats.total:
        yield "None of its beats is in what was chosen; `baromon beats` shows their times."


def _check_flags(flags: AnalyzeCommand, settings: Settings) -> None:
    if flags.json and flags.csv:
        raise UsageError("--json and --csv both write to standard output; choose one.")
    if flags.split and (settings.whole or flags.every is not None):
        raise UsageError("--split goes with neither --whole nor --every; choose one.")
    is_baseline_idle = flags.baseline is not None and not flags.split
    if not flags.phases and (is_baseline_idle or flags.settle is not None):
        raise UsageError("--baseline and --settle are about phases; add --phases.")
    if flags.day and (flags.every is None or flags.span is not None):
        raise UsageError("--day sums up rows that do not overlap; give --every, and no --span.")
    if flags.day:
        _hours(flags.day)
    if flags.tails and not flags.report:
        raise UsageError("--tails adds to a report; add --report, or use `baromon tails`.")
    if flags.pulse and not flags.report:
        raise UsageError("--pulse adds to a report; add --report, or use `baromon pulse`.")
    if flags.refit and flags.span is not None:
        raise UsageError("--refit needs rows that do not overlap; leave --span out.")
    if flags.refit and settings.estimator != "events/global":
        raise UsageError("--refit is for the formula of events/global; leave --estimator out.")


def _selection(flags: AnalyzeCommand) -> Selection:
    spans = [part for text in flags.exclude or () for part in text.split(",")]
    return Selection(
        first=flags.first,
        from_s=_time("--from", flags.from_s, -math.inf),
        to_s=_time("--to", flags.to_s, math.inf),
        excluded_s=tuple(map(_span, spans)),
        by_phase=flags.phases,
        at_changes=flags.split,
        every_minutes=flags.every,
        span_minutes=flags.span,
    )


def _time(flag: str, text: str | None, default: float) -> float:
    try:
        return default if text is None else setup.parse_time(text)
    except ValueError:
        raise UsageError(f"{flag} takes seconds or m:ss, not '{printable(text or '')}'.") from None


def _span(text: str) -> tuple[float, float]:
    try:
        start_s, end_s = map(setup.parse_time, text.split("-" if "-" in text else ":"))
    except ValueError:
        start_s = end_s = 0
    if not start_s < end_s:
        raise UsageError(
            f"--exclude takes FROM-TO, as in 120-150 or 2:00-2:30; not '{printable(text)}'."
        )
    return start_s, end_s


def _unused_rows(owners: list[Owner], outcomes: Sequence[Outcome]) -> Iterator[str]:
    used = {outcome.marker_owner for outcome in outcomes}
    if unused := [str(owner) for owner in owners if owner not in used]:
        yield f"Warning: no recording took the markers of {first_few(unused, 20)}."


def _analyze_all(jobs: Sequence[FileJob]) -> list[Outcome]:
    if len(jobs) == 1:
        shown: list[str] = []
        with setup.progress_bar(above=shown) as progress:

            def announce(estimate: Estimate) -> None:
                phase = [("Phase", estimate.phase)] if estimate.phase else []
                shown[:] = summary.fact_lines([*phase, *summary.main_facts(estimate)])

            return [analyze_file(jobs[0], progress, announce)]
    with setup.progress_bar() as progress:
        workers = 1 if any(str(job.path) == "-" for job in jobs) else cores()
        outcomes = {}
        for at, done in work_through(analyze_file, jobs, workers):
            if isinstance(done, BaseException):
                done = Outcome(jobs[at].path, error=failure_words(jobs[at].path, done))
            outcomes[at] = done
            progress(f"{len(outcomes)} of {counted(len(jobs), 'file')}", len(outcomes) / len(jobs))
        return [outcomes[at] for at in range(len(jobs))]
