"""Runs one bed's tracker: at once where that is quick, and otherwise in order on a thread."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from drivers.model.beats import Beats
from drivers.model.records import Beat, Correction, Cue, Gap, Marker, Naming, Note
from drivers.text import counted
from monitor.codes import NoticeCode
from monitor.core.recording import Snapshot
from monitor.core.steps import Break, End, Join, SignalLost, Start, Step
from monitor.core.tracker import Tracker, Updates
from monitor.live.background import Backlog
from monitor.live.journal.archive import Unfinished
from monitor.results import Update

MAX_BACKLOG = 100_000
_REPLAY_LEAD = 200
_log = logging.getLogger("baromon")


@dataclass(frozen=True)
class Tell:
    code: NoticeCode
    message: str


@dataclass(frozen=True)
class Restore:
    journal: Unfinished
    recording_id: str


@dataclass(frozen=True)
class Refresh:
    pass


@dataclass(frozen=True)
class Finish:
    pass


Command = Step | Tell | Restore | Refresh | Finish
_SLOW = (
    Restore,
    Correction,
    Join,
    Break,
    End,
    SignalLost,
)  # each goes through, or copies, a whole window
_DROPPABLE = (Beat, Correction, Cue, Gap, Note, Refresh)


class Worker:
    def __init__(
        self, tracker: Tracker, bed: str, emit: Callable[[Update], None], *, is_quick: bool
    ) -> None:
        """`is_quick` says that a beat takes too little time to be worth a thread."""
        self._tracker = tracker
        self._bed = bed
        self._emit = emit
        self._is_quick = is_quick
        self._backlog = Backlog(self._work, self._hand_over)
        self._snapshot: Snapshot | None = None  # stands in while the thread has the tracker
        self.skipped_beats = 0  # in all
        self._dropped_beats = 0
        self._has_dropped = False

    @property
    def is_busy(self) -> bool:
        return self._backlog.is_busy

    @property
    def delay_s(self) -> float:
        """For how long the oldest beat in the backlog has waited."""
        oldest = next((each for each in self._backlog if isinstance(each, Beat)), None)
        return max(time.time() - oldest.received_s, 0) if oldest and oldest.received_s else 0

    def do(self, command: Command, *, in_burst: bool = False) -> None:
        self._close_hole()
        if not self._backlog.is_busy:
            if self._is_quick and not in_burst and not self._is_slow(command):
                for update in self._apply(command):
                    self._emit(update)
                return
            self._snapshot = self._tracker.snapshot()
        if len(self._backlog) >= MAX_BACKLOG:
            if isinstance(command, _DROPPABLE):
                self._has_dropped = True
                self._dropped_beats += isinstance(command, Beat)
                self.skipped_beats += isinstance(command, Beat)
                return
            # No beat gets in, so of a flood of markers or of names only the last would count.
            if isinstance(command, Marker | Cue | Naming):
                self._backlog.withdraw_from_end(type(command), (Marker, Cue, Naming))
        self._backlog.add(command)

    def snapshot(self) -> Snapshot:
        return (
            self._snapshot if self._backlog.is_busy and self._snapshot else self._tracker.snapshot()
        )

    async def catch_up(self, *, fully: bool = False) -> None:
        """Return when few commands are waiting, or none."""
        has_block = any(isinstance(each, Beats) for each in self._backlog)
        if fully or has_block or len(self._backlog) > _REPLAY_LEAD:
            await self._backlog.wait_until_done()

    def _is_slow(self, command: Command) -> bool:
        if isinstance(command, (Marker, Cue, Start, Finish)):
            return self._tracker.is_past_window
        return isinstance(command, _SLOW)

    def _close_hole(self) -> None:
        """Declare a gap for dropped beats once there is room, so gaps cannot fill the backlog."""
        if self._has_dropped and len(self._backlog) < MAX_BACKLOG:
            why = f"the analysis fell behind, and skipped {counted(self._dropped_beats, 'beat')}"
            self._has_dropped, self._dropped_beats = False, 0
            self.do(Gap("refused", why))

    def _apply(self, command: Command) -> Updates:
        tracker = self._tracker
        try:
            if isinstance(command, (Beat, Beats)):  # nearly all are
                return tracker.follow(command)
            match command:
                case Tell(code, message):
                    return tracker.tell(code, message)
                case Restore(found, recording_id):
                    return tracker.restore(
                        found.subject, found.records(), recording_id, had_ended=found.has_ended
                    )
                case Refresh():
                    return tracker.refresh()
                case Finish():
                    return tracker.finish()
            return tracker.follow(command)
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("The analysis of %s failed.", self._bed)
            return tracker.recover()

    def _work(self, commands: list[Command]) -> tuple[Updates, Snapshot]:
        updates = [update for command in commands for update in self._apply(command)]
        return updates, self._tracker.snapshot()

    def _hand_over(self, outcome: tuple[Updates, Snapshot]) -> None:
        updates, self._snapshot = outcome
        for update in updates:
            self._emit(update)
