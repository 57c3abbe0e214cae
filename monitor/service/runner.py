"""Runs one bed's engine: on the loop if its slope is incremental, and otherwise on a thread."""

from collections.abc import Callable

from drivers.records import Gap
from monitor.brs.estimators import SLOPES
from monitor.results import Update
from monitor.service.background import Backlog
from monitor.service.live_engine import LiveEngine, Snapshot
from monitor.settings import Settings

MAX_BACKLOG = 100_000
_REPLAY_LEAD = 200

Step = Callable[[LiveEngine], list[Update]]


class Runner:
    def __init__(self, engine: LiveEngine, emit: Callable[[Update], None]) -> None:
        self._engine = engine
        self._emit = emit

    def do(self, step: Step) -> None:
        for update in self._apply(step):
            self._emit(update)

    def snapshot(self) -> Snapshot:
        return self._engine.snapshot()

    async def catch_up(self, *, fully: bool = False) -> None:
        """Return when few steps are waiting, or none."""

    def _apply(self, step: Step) -> list[Update]:
        return step(self._engine)


class ThreadedRunner(Runner):
    def __init__(self, engine: LiveEngine, emit: Callable[[Update], None]) -> None:
        super().__init__(engine, emit)
        self._snapshot = engine.snapshot()
        self._backlog = Backlog(self._work, self._hand_over)
        self._dropped = 0

    def do(self, step: Step) -> None:
        if len(self._backlog) >= MAX_BACKLOG:
            self._dropped += 1
            return
        if count := self._dropped:
            hole = Gap(
                "refused", f"the estimator fell behind, and {count:,} beats were not analysed"
            )
            self._backlog.add(lambda engine: engine.feed(hole))
            self._dropped = 0
        self._backlog.add(step)

    def snapshot(self) -> Snapshot:
        return self._snapshot

    async def catch_up(self, *, fully: bool = False) -> None:
        if fully or len(self._backlog) > _REPLAY_LEAD:
            await self._backlog.wait_until_done()

    def _work(self, steps: list[Step]) -> tuple[list[Update], Snapshot]:
        return [update for step in steps for update in self._apply(step)], self._engine.snapshot()

    def _hand_over(self, outcome: tuple[list[Update], Snapshot]) -> None:
        updates, self._snapshot = outcome
        for update in updates:
            self._emit(update)


def runner_for(settings: Settings) -> type[Runner]:
    is_incremental = SLOPES[settings.estimator.partition("/")[2]].is_incremental
    return Runner if is_incremental else ThreadedRunner
