"""One bed of a live monitor: its engine, and what depends on when beats arrive."""

from collections.abc import Callable
from dataclasses import dataclass

from drivers.records import Beat, Gap, Record
from drivers.waveform.samples import Input, Samples
from drivers.waveform.stage import WaveformStage
from monitor.config import Config
from monitor.results import Update
from monitor.service.live_engine import LiveEngine, Snapshot
from monitor.service.runner import runner_for


@dataclass(frozen=True)
class Surroundings:
    """What all beds share. In a replay, a wait is the player's and says nothing about the beats."""

    config: Config
    emit: Callable[[Update], None]
    clock: Callable[[], float]
    is_replay: bool = False


class Bed:
    def __init__(self, name: str, around: Surroundings, subject: str | None = None) -> None:
        self.name = name
        self._around = around
        settings = around.config.analysis
        self._runner = runner_for(settings)(
            LiveEngine(settings, bed=name, subject=subject), around.emit
        )
        self._stage: WaveformStage | None = None
        self._last_beat_at: float | None = None
        self._is_silent = False
        self._has_untold_skips = False
        self._runner.do(LiveEngine.refresh)

    def snapshot(self) -> Snapshot:
        return self._runner.snapshot()

    def receive(self, received: Input) -> None:
        if isinstance(received, Samples):
            self._stage = self._stage or WaveformStage()
            records = self._stage.feed(received)
        elif isinstance(received, Gap) and self._stage:
            records = self._stage.interrupt(received)
        else:
            records = [received]
        if not isinstance(received, Gap) and any(isinstance(record, Beat) for record in records):
            self._last_beat_at, self._is_silent = self._around.clock(), False
        for record in records:
            self._take(record)

    def _take(self, record: Record) -> None:
        if isinstance(record, Gap) and record.cause in ("garbled", "refused"):
            self._has_untold_skips = True
        self._runner.do(lambda engine: engine.feed(record))

    def tick(self) -> None:
        """Called a few times a second."""
        silence_s = self._around.config.live.silence_s
        last_at = self._last_beat_at
        if (
            last_at is not None
            and not self._is_silent
            and self._around.clock() - last_at >= silence_s
        ):
            self._is_silent = True
            if not self._around.is_replay:
                self.receive(Gap("silence"))
            self._runner.do(lambda engine: engine.lose_signal(silence_s))
        elif self._has_untold_skips:
            self._runner.do(LiveEngine.refresh)
        self._has_untold_skips = False

    async def finish(self) -> None:
        for record in self._stage.finish() if self._stage else ():
            self._take(record)
        self._runner.do(LiveEngine.finish)
        await self._runner.catch_up(fully=True)

    async def catch_up(self) -> None:
        await self._runner.catch_up()
