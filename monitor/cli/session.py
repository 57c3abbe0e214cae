"""One live run: the service with its journals and outputs, and the summary at its end."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import repeat
from pathlib import Path
from typing import Any

from drivers.login import make_broker
from drivers.records import Subject
from drivers.text import printable
from monitor.cli import setup
from monitor.cli.log_file import start_log
from monitor.cli.loop import run_async
from monitor.config import Config
from monitor.core.phases import find_baseline
from monitor.live.journal.archive import Archive
from monitor.live.output import Output
from monitor.live.recording_logs import MAX_REPORTED_RECORDS
from monitor.live.ward import Feed, Service
from monitor.outputs.lines import JsonLines, PlainLines
from monitor.outputs.until import Until
from monitor.render import summary, wording
from monitor.render.result_tables import against_baseline
from monitor.results import Update
from replay.recording import Recording

_MOST_JOURNALS_LISTED = 5


def screen_for(
    service: Service,
    label: str,
    stamp_of: Callable[[Update], dict[str, Any]],
    *,
    as_json: bool,
    has_beats: bool = True,
) -> Output:
    if as_json:
        return JsonLines(stamp_of)
    can_draw = sys.stdout.encoding.lower().startswith("utf") and os.environ.get("TERM") != "dumb"
    if not (sys.stdout.isatty() and can_draw):
        return PlainLines()
    from monitor.outputs.dashboard.screen import Dashboard

    return Dashboard(service, label, has_beats=has_beats)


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
    broker = make_broker(live.publish, config.mqtt) if live.publish else None
    if live.report:
        setup.check_output(live.report, [], setup.REPORT_OPENING)
    if live.log:
        start_log(live.log)
    archive = (
        Archive(live.journal_folder, config.analysis, force_resume=resume) if live.record else None
    )
    service = Service(config, archive, is_replay=is_replay)
    service.outputs.append(
        screen_for(service, label, lambda _: {"monitor": live.monitor_id}, as_json=as_json)
    )
    if broker:
        from monitor.outputs.mqtt import MqttOutput

        service.outputs.append(MqttOutput(broker, service, is_essential=is_replay))
    if live.until:
        service.outputs.append(Until(service, live.until, only_ring=live.ring))
    try:
        run_async(service.run(feeds), service.stop)
    finally:
        if archive:
            archive.close()
        with suppress(OSError):  # the terminal may be gone
            if not as_json:
                _print_summary(service)
            _list_journals(service)
        if live.report:
            _write_reports(service, live.report)


def _print_summary(service: Service) -> None:
    parts = []
    for name, bed in service.beds.items():
        for phases in (list(each.phases) for each in bed.recordings if each.phases):
            parts.append(summary.describe(name, phases[-1][0]))
            if len(phases) > 1:
                parts.append(
                    summary.phases(name, against_baseline(phases, service.config.phases.baseline))
                )
    if parts:
        print("", *parts, wording.DISCLAIMER, sep="\n", flush=True)


def _write_reports(service: Service, path: Path) -> None:
    """Each phase is analysed whole, as `analyze --phases` would, and not by the rolling window."""
    from monitor.batch.stretches import Selection
    from monitor.batch.study import study
    from monitor.cli.analyze_file import save_report

    kept = [
        (name, logs) for name, bed in service.beds.items() for logs in bed.recordings if logs.phases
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
        config = service.config
        if find_baseline([estimate for estimate, _ in logs.phases], config.phases.baseline) is None:
            config = config.changed({"phases": {"baseline": None}}, "--baseline")
        setup.say(
            save_report(study(recording, config.analysis, Selection(by_phase=True)), name, target)
        )


def _set_aside(report: Path) -> None:
    """A command that is recalled for the next subject must not cost the last one's report."""
    if report.is_file() and report.stat().st_size:
        earlier = next(p for p in setup.numbered_paths(report, repeat("earlier")) if not p.exists())
        with suppress(OSError):
            report.rename(earlier)
            setup.say(f"The report that was there is now {printable(str(earlier), 1000)}")


def _list_journals(service: Service) -> None:
    paths = [bed.journal_path for bed in service.beds.values() if bed.journal_path]
    if len(paths) > _MOST_JOURNALS_LISTED:
        paths = [service.config.live.journal_folder]
    for path in paths:
        setup.say(f"Recorded in {printable(str(path), 1000)}")
