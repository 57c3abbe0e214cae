"""One live run: the service with its outputs, and the summary at its end."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from drivers.source import Source
from drivers.text import printable
from monitor.cli import setup
from monitor.cli.flags import LiveFlags
from monitor.cli.loop import run_async
from monitor.cli.sources import make_broker
from monitor.config import Config
from monitor.outputs import summary, wording
from monitor.outputs.lines import JsonLines, PlainLines
from monitor.service.hub import Service
from monitor.service.output import Output


class Session:
    def __init__(self, config: Config, flags: LiveFlags, label: str, *, is_replay: bool) -> None:
        self._flags = flags
        self._beds: dict[str, str | None] = {}
        self._service = service = Service(config, is_replay=is_replay)
        service.outputs.append(self._screen(label))
        if config.live.publish:
            from monitor.outputs.mqtt import MqttOutput

            broker = make_broker(config.live.publish, config)
            service.outputs.append(
                MqttOutput(
                    broker, config.live.monitor_id, service.report_link, is_essential=is_replay
                )
            )

    def open_bed(self, name: str, subject: str | None) -> None:
        self._beds[setup.checked_bed(name)] = printable(subject or "") or None

    def run(self, sources: Sequence[Source]) -> None:
        try:
            run_async(self._service.run(sources, self._beds), self._service.stop)
        finally:
            if not self._flags.json:
                with suppress(OSError):
                    self._print_summary()

    def _screen(self, label: str) -> Output:
        if self._flags.json:
            return JsonLines(lambda _: self._service.config.live.monitor_id)
        can_draw = (
            sys.stdout.encoding.lower().startswith("utf") and os.environ.get("TERM") != "dumb"
        )
        if not (sys.stdout.isatty() and can_draw):
            return PlainLines()
        from monitor.outputs.dashboard.screen import Dashboard

        return Dashboard(self._service, label)

    def _print_summary(self) -> None:
        results = [
            summary.describe(name, phase)
            for name, bed in self._service.beds.items()
            for phase in bed.snapshot().phases
        ]
        if results:
            print("", *results, wording.DISCLAIMER, sep="\n", flush=True)
