"""Runs sources, beds and outputs together until the sources end or someone says stop."""

import asyncio
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from drivers.errors import InputError
from drivers.source import Source
from drivers.text import is_bed_name
from drivers.waveform.samples import Input
from monitor.config import Config
from monitor.results import Update
from monitor.service.bed import Bed, Surroundings
from monitor.service.output import Output

_TICK_S = 0.25
_LAST_DELIVERY_S = 3
_log = logging.getLogger("baromon")


class Service:
    """The sink of every source."""

    def __init__(self, config: Config, *, is_replay: bool = False) -> None:
        self.config = config
        self.beds: dict[str, Bed] = {}
        self.outputs: list[Output] = []
        self._around = Surroundings(config, self.emit, time.monotonic, is_replay)
        self._links: dict[str, str | None] = {}
        self._stopping = asyncio.Event()

    def _open_bed(self, name: str, subject: str | None = None) -> Bed | None:
        if name not in self.beds and is_bed_name(name):
            self.beds[name] = Bed(name, self._around, subject)
        return self.beds.get(name)

    def deliver(self, bed: str, record: Input) -> bool:
        if taker := self._open_bed(bed):
            taker.receive(record)
        return taker is not None

    def report_link(self, link: str, problem: str | None) -> None:
        if link not in self._links or self._links[link] != problem:
            self._links[link] = problem
            _log.log(logging.WARNING if problem else logging.INFO, problem or f"{link} is up.")
            for output in self.outputs:
                output.report_link(link, problem)

    async def catch_up(self, bed: str) -> None:
        await self.beds[bed].catch_up()
        for output in self.outputs:
            await output.catch_up()

    def emit(self, update: Update) -> None:
        for output in self.outputs:
            output.publish(update)

    def stop(self) -> None:
        self._stopping.set()

    async def run(self, sources: Sequence[Source], subjects: Mapping[str, str | None]) -> None:
        """`subjects` has the beds that are known from the start, and who is in each.

        Whatever ends the run, every bed is finished and its last estimate goes out.
        """
        for name, subject in subjects.items():
            self._open_bed(name, subject)
        outputs = [asyncio.create_task(output.run()) for output in self.outputs]
        inputs = [asyncio.create_task(job) for job in (self._run_sources(sources), self._tick())]
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([*inputs, *outputs, stopping], return_when=asyncio.FIRST_COMPLETED)
            await _cancel(inputs)
            for bed in self.beds.values():
                await bed.finish()
            draining = asyncio.create_task(self._drain())
            if not any(task.done() for task in outputs):  # a slow reader may take its time
                await asyncio.wait([draining, stopping], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([draining], timeout=_LAST_DELIVERY_S)
            await _cancel([draining])
        finally:
            await _cancel([*inputs, *outputs, stopping])
        for task in (*inputs, *outputs, draining):
            if not task.cancelled():
                task.result()

    async def _drain(self) -> None:
        drains = (output.drain() for output in self.outputs)
        for outcome in await asyncio.gather(*drains, return_exceptions=True):
            if outcome is not None:
                raise outcome

    async def _run_sources(self, sources: Sequence[Source]) -> None:
        failures = []

        async def run_one(source: Source) -> None:
            try:
                await source.run(self)
            except InputError as error:
                failures.append(error)
                if len(failures) == len(sources):
                    raise
                self.report_link(f"source {len(failures)}", str(error))

        await asyncio.gather(*map(run_one, sources))

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            for bed in list(self.beds.values()):
                bed.tick()


async def _cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    # Again and again: a goodbye to a frozen broker hangs, and wait_for can swallow a cancellation.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=1)
