"""One live run: the ward with its journals and outputs, and the summary at its end."""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import repeat
from pathlib import Path
from typing import Literal

from drivers.errors import InputError, UsageError
from drivers.records import Subject
from drivers.text import printable
from monitor.cli import setup
from monitor.cli.log_file import start_log
from monitor.cli.loop import run_async
from monitor.config import Config
from monitor.core.logs import MAX_REPORTED_RECORDS
from monitor.core.phases import find_baseline
from monitor.live.journal.archive import Archive
from monitor.live.ward import Feed, Ward
from monitor.outputs import Run, outputs_for
from monitor.render import summary, wording
from monitor.render.manoeuvres import manoeuvre_lines
from monitor.render.result_tables import against_baseline
from replay.recording import Recording

_MOST_JOURNALS_LISTED = 20


def screen_kind(*, as_json: bool) -> Literal["dashboard", "json", "plain"]:
    if as_json:
        return "json"
    can_draw = sys.stdout.encoding.lower().startswith("utf") and os.environ.get("TERM") != "dumb"
    return "dashboard" if sys.stdout.isatty() and can_draw else "plain"


def run_session(
    config: Config,
    feeds: Sequence[Feed],
    label: str,
    *,
    as_json: bool,
    is_replay: bool,
    resume: bool = False,
) -> None:
    live = config.live
    if (beds := sum(len(feed.beds) for feed in feeds)) > config.limits.beds:
        raise UsageError(
            f"{beds:,} beds are over the limit of {config.limits.beds:,}; ask for fewer, or raise"
            " limits.beds in config.toml."
        )
    if live.report:
        setup.check_output(live.report, [], setup.REPORT_OPENING)
    if live.log:
        start_log(live.log)
    run = Run(
        label=label,
        screen=screen_kind(as_json=as_json),
        stamp_of=lambda _: {"monitor": live.monitor_id},
        is_replay=is_replay,
        sources=tuple(feed.source for feed in feeds),
    )
    with ExitStack() as stack:
        archive = None
        if live.record:
            archive = Archive(live.journal_folder, config.analysis, force_resume=resume)
            stack.callback(archive.close)
        ward = Ward(config, archive, is_replay=is_replay, has_operator=run.screen == "dashboard")
        ward.outputs += outputs_for(ward.view, run)
        stack.callback(_sum_up, ward, as_json=as_json)
        run_async(ward.run(feeds), ward.stop)
    if any(journal.failure for journal in ward.journals):
        raise InputError("The journal is incomplete; make room, or choose a folder with --record.")


def _sum_up(ward: Ward, *, as_json: bool) -> None:
    with suppress(OSError):  # the terminal may be gone
        if not as_json:
            _print_summary(ward)
        for remark in ward.remarks:
            setup.say(remark)
        _list_journals(ward)
    if ward.config.live.report:
        _write_reports(ward, ward.config.live.report)


def _print_summary(ward: Ward) -> None:
    parts = []
    for name, bed in ward.beds.items():
        for phases in (list(each.phases) for each in bed.recordings if each.phases):
            parts.append(summary.describe(name, phases[-1][0]))
            if len(phases) > 1:
                parts.append(
                    summary.phases(name, against_baseline(phases, ward.config.phases.baseline))
                )
        for logs in bed.recordings:
            if results := logs.manoeuvres.results:
                parts += ["", wording.joined(name, logs.subject), *manoeuvre_lines(results)]
    if parts:
        print("", *parts, wording.DISCLAIMER, sep="\n", flush=True)


def _write_reports(ward: Ward, path: Path) -> None:
    """Each phase is analysed whole, as `analyze --phases` would, and not by the rolling window."""
    from monitor.batch.people import Part
    from monitor.batch.study import study
    from monitor.cli.analyze_file import save_report
    from monitor.core.selection import Selection

    kept = [
        (name, logs) for name, bed in ward.beds.items() for logs in bed.recordings if logs.phases
    ]
    names = [wording.joined(name, logs.subject, by="-") for name, logs in kept]
    if not kept:
        setup.say("There were no beats, so there is no report.")
    for (name, logs), target in zip(
        kept, setup.numbered_paths(path, names) if kept[1:] else [path], strict=False
    ):
        subject = [Subject(logs.subject)] if logs.subject else []
        recording = Recording.of_records(
            [*subject, *logs.records], "live, each phase analysed whole"
        )
        if len(logs.records) == MAX_REPORTED_RECORDS:
            recording.warnings.append(
                f"only the last {MAX_REPORTED_RECORDS:,} records are in this report."
            )
        _set_aside(target)
        config = ward.config
        if find_baseline([estimate for estimate, _ in logs.phases], config.phases.baseline) is None:
            config = config.changed({"phases": {"baseline": None}}, "--baseline")
        setup.say(
            save_report(
                study(Part(recording), config.analysis, Selection(by_phase=True)), name, target
            )
        )


def _set_aside(report: Path) -> None:
    """A command that is recalled for the next subject must not cost the last one's report."""
    if report.is_file() and report.stat().st_size:
        earlier = next(p for p in setup.numbered_paths(report, repeat("earlier")) if not p.exists())
        with suppress(OSError):
            report.rename(earlier)
            setup.say(f"The report that was there is now {printable(str(earlier), 1000)}")


def _list_journals(ward: Ward) -> None:
    paths = [journal.path for journal in ward.journals if not journal.failure]
    if len(paths) > _MOST_JOURNALS_LISTED:
        paths = [ward.config.live.journal_folder]
    for path in paths:
        setup.say(f"Recorded in {printable(str(path), 1000)}")
    for journal in ward.journals:
        if journal.failure:
            setup.say(
                f"NOT fully recorded: {journal.lost_beats:,} of {journal.beats:,} beats could not"
                f" be written to {printable(str(journal.path), 1000)} ({journal.failure})."
            )
