"""Runs sources, beds and outputs together until the sources end or someone says stop."""

import asyncio
import gc
import itertools
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.errors import InputError
from drivers.records import Beat, Gap
from drivers.sources import Source
from drivers.text import is_bed_name
from drivers.waveform.samples import Input, Samples
from monitor.config import Config
from monitor.live.admission import Admission
from monitor.live.bed import Bed, Surroundings
from monitor.live.journal.archive import Archive
from monitor.live.output import Output
from monitor.results import Notice, Update

_TICK_S = 0.25
_TICKS_A_COLLECTION = 16
_RECORDS_A_WAIT = 20
_BEDS_A_TURN = 25
_LAST_DELIVERY_S = 3
_RESTART_AFTER_S = 5
_log = logging.getLogger("baromon")


@dataclass(frozen=True)
class Feed:
    """A source, with the beds that it is known to be for and who is in each. None means any."""

    source: Source
    origin: str
    beds: Mapping[str, str | None] = field(default_factory=dict)


class Service:
    def __init__(
        self,
        config: Config,
        archive: Archive | None = None,
        *,
        is_replay: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.config = config
        self.beds: dict[str, Bed] = {}
        self.outputs: list[Output] = []
        self.admission = Admission(config.limits, clock, self.alert)
        self._around = Surroundings(
            config, config.analysis, self.emit, self.alert, clock, archive, is_replay
        )
        self._links: dict[str, str | None] = {}
        self._throttled: set[str] = set()
        self._stopping = asyncio.Event()

    def deliver(self, name: str, received: Input, origin: str | None = None) -> bool:
        """Returns whether there is such a bed. Markers and notes may come from any origin."""
        bed = self.beds.get(name) or self._open_bed(name, origin)
        if bed is None:
            return False
        if origin not in (None, bed.origin) and isinstance(received, Beat | Samples | Gap):
            if not isinstance(received, Gap):
                self.admission.refuse("origin")
            return False
        if self._around.is_replay or self.admission.is_within_rate(name, received):
            self._throttled.discard(name)
        else:
            self.admission.refuse("rate")
            if name in self._throttled:
                return True
            self._throttled.add(name)
            received = Gap("refused", "beats come faster than limits.records_per_s")
        try:
            bed.receive(received)
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("Input for %s could not be handled.", name)
            bed.recover()
        return True

    def report_link(self, link: str, problem: str | None) -> None:
        if link not in self._links or self._links[link] != problem:
            self._links[link] = problem
            _log.log(
                logging.WARNING if problem else logging.INFO, problem or f"{link} is connected."
            )
            for output in self.outputs:
                output.report_link(link, problem)

    def alert(self, topic: str, problem: str | None) -> None:
        if problem:
            _log.warning(problem)
        for output in self.outputs:
            output.alert(topic, problem)

    def emit(self, update: Update) -> None:
        if isinstance(update, Notice):
            _log.info("%s: %s", update.bed, update.message)
        for output in self.outputs:
            output.publish(update)

    @property
    def is_stopping(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        self._stopping.set()

    async def run(self, feeds: Sequence[Feed]) -> None:
        """Whatever ends the run, every bed is finished and its last estimate goes out."""
        outputs = [asyncio.create_task(output.run()) for output in self.outputs]
        self._open_known_beds(feeds)
        inputs = [asyncio.create_task(job) for job in (self._run_feeds(feeds), self._tick())]
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([*inputs, *outputs, stopping], return_when=asyncio.FIRST_COMPLETED)
            await _cancel(inputs)
            for bed in self.beds.values():
                bed.close()
            for bed in self.beds.values():
                await bed.catch_up(fully=True)
                if not self.is_stopping:  # whoever says stop does not want to wait
                    await bed.finish_side_analyses()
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

    def _open_known_beds(self, feeds: Sequence[Feed]) -> None:
        for feed in feeds:
            for name, subject in feed.beds.items():
                self._open_bed(name, feed.origin, subject)
        archive = self._around.archive
        if archive is None or self._around.is_replay or archive.force_resume:
            return
        for feed in (feed for feed in feeds if not feed.beds):
            for name in archive.beds():
                if name not in self.beds and archive.unfinished(name, feed.origin):
                    self._open_bed(name, feed.origin)

    def _open_bed(self, name: str, origin: str | None, subject: str | None = None) -> Bed | None:
        if not is_bed_name(name) or len(self.beds) >= self.config.limits.beds:
            self.admission.refuse("beds" if is_bed_name(name) else "name")
            return None
        self.beds[name] = bed = Bed(name, self._around, origin, subject)
        archive = self._around.archive
        if archive and not self._around.is_replay and (found := archive.unfinished(name, origin)):
            bed.resume(found, is_forced=archive.force_resume)
        return bed

    async def _run_feeds(self, feeds: Sequence[Feed]) -> None:
        failures = []

        async def run_one(feed: Feed) -> None:
            while True:
                try:
                    return await feed.source.run(_FeedSink(self, feed.origin))
                except InputError as error:
                    failures.append(error)
                    if len(failures) == len(feeds):
                        raise
                    return self.report_link(feed.origin, str(error))
                except Exception:
                    if self._around.is_replay:
                        raise
                    _log.exception("The source %s failed.", feed.origin)
                    self.report_link(
                        feed.origin, f"{feed.origin} met an internal error (retrying)."
                    )
                    for bed in self.beds.values():
                        self.deliver(bed.name, Gap("reconnect"), feed.origin)
                    await asyncio.sleep(_RESTART_AFTER_S)

        await asyncio.gather(*map(run_one, feeds))

    async def _tick(self) -> None:
        for turn in itertools.count():
            if turn % _TICKS_A_COLLECTION == 0:
                # Python's own full collections would walk every window of a ward, for over a
                # second. What is frozen is still freed when its last reference goes.
                gc.collect()
                gc.freeze()
            await asyncio.sleep(_TICK_S)
            self.admission.tick()
            for count, bed in enumerate(list(self.beds.values()), 1):
                try:
                    bed.tick()
                except Exception:
                    _log.exception("The upkeep of %s failed.", bed.name)
                    bed.recover()
                if count % _BEDS_A_TURN == 0:
                    await asyncio.sleep(0)

    async def _drain(self) -> None:
        drains = (output.drain() for output in self.outputs)
        for outcome in await asyncio.gather(*drains, return_exceptions=True):
            if outcome is not None:
                raise outcome


@dataclass(frozen=True)
class _FeedSink:
    service: Service
    origin: str
    turns: Iterator[int] = field(default_factory=itertools.count)

    def deliver(self, bed: str, record: Input) -> bool:
        return self.service.deliver(bed, record, self.origin)

    def report_link(self, link: str, problem: str | None) -> None:
        self.service.report_link(link, problem)

    def report_backlog(self, is_backlog: bool) -> None:
        pass

    async def catch_up(self, bed: str) -> None:
        if next(self.turns) % _RECORDS_A_WAIT == 0:
            await self.service.beds[bed].catch_up()
            for output in self.service.outputs:
                await output.catch_up()
        if self.service.is_stopping:  # a player at full speed would run on
            await asyncio.Event().wait()


async def _cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    # Again and again: a goodbye to a frozen broker hangs, and wait_for can swallow a cancellation.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=1)
