"""Runs one bed's engine: at once where that is quick, and otherwise in order on a thread."""

import logging
from collections.abc import Callable

from drivers.records import Gap
from monitor.estimators.segments.refitted import SLOPES
from monitor.live.background import Backlog
from monitor.live.live_engine import LiveEngine, Snapshot
from monitor.results import Estimate, Notice, Update
from monitor.settings import Settings

MAX_BACKLOG = 100_000
_REPLAY_LEAD = 200
_log = logging.getLogger("baromon")

Step = Callable[[LiveEngine], list[Estimate | Notice]]


class Runner:
    def __init__(
        self, engine: LiveEngine, settings: Settings, bed: str, emit: Callable[[Update], None]
    ) -> None:
        self._engine = engine
        self._bed = bed
        self._emit = emit
        self._is_quick = SLOPES[settings.estimator.partition("/")[2]].is_incremental
        self._backlog = Backlog(self._work, self._hand_over)
        self._snapshot: Snapshot | None = None  # stands in while the thread has the engine
        self._dropped = 0

    def do(self, step: Step, *, is_slow: bool = False) -> None:
        if self._is_quick and not is_slow and not self._backlog.is_busy:
            for update in self._apply(step):
                self._emit(update)
            return
        if len(self._backlog) >= MAX_BACKLOG:
            self._dropped += 1
            return
        if not self._backlog.is_busy:
            self._snapshot = self._engine.snapshot()
        if count := self._dropped:
            hole = Gap(
                "refused", f"the estimator fell behind, and {count:,} beats were not analysed"
            )
            self._backlog.add(lambda engine: engine.feed(hole))
            self._dropped = 0
        self._backlog.add(step)

    def snapshot(self) -> Snapshot:
        return (
            self._snapshot if self._backlog.is_busy and self._snapshot else self._engine.snapshot()
        )

    async def catch_up(self, *, fully: bool = False) -> None:
        """Return when few steps are waiting, or none."""
        if fully or len(self._backlog) > _REPLAY_LEAD:
            await self._backlog.wait_until_done()

    def _apply(self, step: Step) -> list[Estimate | Notice]:
        try:
            return step(self._engine)
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("The analysis of %s failed.", self._bed)
            return self._engine.recover()

    def _work(self, steps: list[Step]) -> tuple[list[Estimate | Notice], Snapshot]:
        return [update for step in steps for update in self._apply(step)], self._engine.snapshot()

    def _hand_over(self, outcome: tuple[list[Estimate | Notice], Snapshot]) -> None:
        updates, self._snapshot = outcome
        for update in updates:
            self._emit(update)
