"""Plays records at the pace of their beats."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from typing import TypeVar

from drivers.model.beats import Beats
from drivers.model.records import Input
from drivers.model.signal import Samples
from drivers.model.timeline import Timeline
from drivers.sources import Sink

_Played = TypeVar("_Played", bound=Beats | Input | tuple[float, bytes])  # or encoded samples

_LONGEST_WAIT_S = 30.0  # of recording time: hours without beats are not sat through
_FASTEST = 256
_PAUSE_POLL_S = 0.1
BLOCK_RECORDS = 500  # that are played at full speed before anything else has a turn


class Pace:
    """How fast records are played, which an operator may change. None is as fast as possible."""

    def __init__(self, speed: float | None) -> None:
        self.speed = speed
        # Slower than at the start, the wait between two beats would pass for a lost signal.
        self._range = min(speed or 1, 1), max(speed or 1, _FASTEST)
        self._paused_at_s: float | None = None
        self._paused_s = 0.0

    def __str__(self) -> str:
        if self.is_paused:
            return "PAUSED"
        return "at full speed" if self.speed is None else f"x{self.speed:g}"

    @property
    def is_paused(self) -> bool:
        return self._paused_at_s is not None

    def clock(self) -> float:
        """Seconds that stand still in a pause, so that a pause is no lost signal."""
        return (self._paused_at_s or time.monotonic()) - self._paused_s

    def pause_or_resume(self) -> None:
        now_s = time.monotonic()
        self._paused_s += now_s - (self._paused_at_s or now_s)
        self._paused_at_s = None if self.is_paused else now_s

    def speed_up(self, factor: float) -> None:
        if self.speed is not None:
            self.speed = min(max(self.speed * factor, self._range[0]), self._range[1])


async def paced(records: Iterable[_Played], pace: Pace) -> AsyncIterator[_Played]:
    """Yield each record when it is due."""
    timeline, speed = Timeline(), pace.speed
    due, last_s = pace.clock(), None
    for count, record in enumerate(records):
        if speed != pace.speed:  # or a player that had fallen behind would race on
            due, speed = pace.clock(), pace.speed
        if isinstance(record, Samples):
            due += record.duration_s / speed if speed else 0
        elif isinstance(record, tuple):
            due += record[0] / speed if speed else 0
        elif isinstance(record, Beats):  # only at full speed
            await asyncio.sleep(0)
        elif speed is not None and (taken := timeline.take(record)):
            time_s = taken[1]
            due += min(time_s - last_s, _LONGEST_WAIT_S) / speed if last_s is not None else 0
            last_s = time_s
        if (wait_s := due - pace.clock()) > 0 or count % BLOCK_RECORDS == 0:
            await asyncio.sleep(max(wait_s, 0))
        while pace.is_paused:
            await asyncio.sleep(_PAUSE_POLL_S)
        yield record


@dataclass
class Player:
    """A source that plays records to one bed."""

    records: Iterable[Beats | Input]
    bed: str
    pace: Pace

    async def run(self, sink: Sink) -> None:
        async for record in paced(self.records, self.pace):
            sink.deliver(self.bed, record)
            await sink.catch_up(self.bed, len(record) if isinstance(record, Beats) else 1)
