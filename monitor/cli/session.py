"""One live run: the service with its journals and outputs, and the summary at its end."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from drivers.text import printable
from monitor.cli import setup
from monitor.cli.brokers import make_broker
from monitor.cli.log_file import start_log
from monitor.cli.loop import run_async
from monitor.config import Config
from monitor.journal.archive import Archive
from monitor.outputs import summary, wording
from monitor.outputs.lines import JsonLines, PlainLines
from monitor.results import Update
from monitor.service.hub import Feed, Service
from monitor.service.output import Output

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
    try:
        run_async(service.run(feeds), service.stop)
    finally:
        if archive:
            archive.close()
        with suppress(OSError):  # the terminal may be gone
            if not as_json:
                _print_summary(service)
            _list_journals(service)


def _print_summary(service: Service) -> None:
    results = [
        summary.describe(name, phase)
        for name, bed in service.beds.items()
        for phase in bed.snapshot().phases
    ]
    if results:
        print("", *results, wording.DISCLAIMER, sep="\n", flush=True)


def _list_journals(service: Service) -> None:
    paths = [bed.journal_path for bed in service.beds.values() if bed.journal_path]
    if len(paths) > _MOST_JOURNALS_LISTED:
        paths = [service.config.live.journal_folder]
    for path in paths:
        setup.say(f"Recorded in {printable(str(path), 1000)}")
