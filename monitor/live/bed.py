"""One bed of a live monitor: its intake, and the worker that analyses what gets through."""

import logging
from collections.abc import Callable
from typing import Protocol

from drivers.model.beats import Beats
from drivers.model.records import (
    DETAILS,
    Beat,
    Caution,
    Correction,
    Cue,
    Detail,
    Ending,
    Gap,
    Input,
    Marker,
    SamePerson,
    Subject,
    UndoSubject,
)
from monitor.codes import NoticeCode
from monitor.config import Config
from monitor.core.recording import (
    MAX_CORRECTED_RECORDS,
    MAX_PHASE_BEATS,
    MAX_REPORTED_RECORDS,
    Snapshot,
)
from monitor.core.steps import End, Start, Step
from monitor.core.tracker import Tracker
from monitor.estimators.headline import method_named
from monitor.live.guiding import Guiding, PlannedRun
from monitor.live.intake import JournalledIntake
from monitor.live.journal.archive import Unfinished
from monitor.live.side_analyses import SideAnalyses
from monitor.live.worker import Finish, Refresh, Restore, Tell, Worker
from monitor.results import Update
from monitor.settings import Settings

_BURST_RECORDS = 100  # more than this between ticks is analysed on a thread
_STRAY_S = 60
_TOO_LONG = "This recording is too long to correct live; use `baromon review` afterwards."
_log = logging.getLogger("baromon")


class Host(Protocol):
    """What a bed needs of its ward."""

    config: Config
    clock: Callable[[], float]
    is_replay: bool
    has_operator: bool
    planned: PlannedRun | None

    def emit(self, update: Update) -> None: ...

    def deliver(self, name: str, received: Beats | Input) -> bool: ...

    def gather(self, bed: "Bed") -> bool: ...

    def end_if_planned(self) -> None: ...

    def settings_of(self, name: str, origin: str | None) -> Settings: ...


class Bed:
    def __init__(
        self,
        name: str,
        origin: str | None,
        intake: JournalledIntake,
        host: Host,
        *,
        keeps_phases: bool,
    ) -> None:
        """`origin` names the source of its beats. If it `keeps_phases`, they outlast the window."""
        self.is_stray = True  # nobody expects it, and it has had nothing but broken messages
        self._heard_s = host.clock()
        self._is_removed = False
        self.name = name
        self.origin = origin
        self.intake = intake
        self._host = host
        self.settings = settings = host.settings_of(name, origin)
        kept = MAX_CORRECTED_RECORDS if host.has_operator else 0
        if host.config.live.report is not None:
            kept = MAX_REPORTED_RECORDS
        tracker = Tracker(
            settings,
            name,
            intake.continuity.subject,
            kept_records=kept,
            kept_beats=MAX_PHASE_BEATS if keeps_phases else 0,
            recording_id=intake.first_id,
        )
        self.recordings = tracker.logs
        is_quick = method_named(settings.estimator).is_incremental
        self.guiding = host.planned and Guiding(host.planned, self, host)
        self._worker = Worker(tracker, name, self._emit, is_quick=is_quick)
        self._side_analyses = SideAnalyses(name, settings, host.emit)
        self._gathered: list[Beat] = []  # that are journalled, and wait for the ward's next batch
        self._records_this_tick = 0
        self._has_untold_skips = False
        self.has_ended = False  # by a long silence
        self._change_s: float | None = None  # where a phase is still to be started
        self._worker.do(Refresh())

    def snapshot(self) -> Snapshot:
        return self._worker.snapshot()

    @property
    def delay_s(self) -> float:
        return self._worker.delay_s

    @property
    def skipped_beats(self) -> int:
        return self._worker.skipped_beats

    @property
    def may_leave(self) -> bool:
        """Whether it is wanted no longer, and has given all that it had."""
        is_forgotten = self.is_stray and self._host.clock() - self._heard_s > _STRAY_S
        return (self._is_removed or is_forgotten) and not self._worker.is_busy

    def tell(self, code: NoticeCode, message: str) -> None:
        self._worker.do(Tell(code, message))

    def resume(self, found: Unfinished, *, is_forced: bool) -> bool:
        """Take up a journal, unless it is another subject's."""
        given = self.intake.continuity.subject
        if given not in (None, found.subject) and found.was_run_as(given):
            # The same command again: its name is that of someone who has left since.
            self.tell(
                NoticeCode.NAME_OUTDATED, f"Before the crash, the run had moved on from {given}."
            )
            self.intake.continuity.forget_given_name()
        is_other = self.intake.continuity.subject not in (None, found.subject)
        if is_other and (found.subject is not None or not is_forced):
            self.tell(
                NoticeCode.NOT_RESUMED, "The last journal is another subject's: starting afresh."
            )
            return False
        self.is_stray = False
        steps = self.intake.resume(found, self._host.clock(), is_forced=is_forced)
        self._worker.do(Restore(found, self.intake.first_id))
        self._analyse(steps)
        if self.guiding:
            self.guiding.note_restart()
        return True

    def receive(self, received: Beats | Input) -> None:
        if refusal := self._refusal_of(received):
            self.tell(NoticeCode.ENTRY_REFUSED, refusal)
            return
        if self.guiding:
            self.guiding.before(received)
        self._heard_s = self._host.clock()
        if isinstance(received, Ending):
            self._is_removed |= received.removes_bed
        elif not isinstance(received, (Gap, Caution)):
            self.is_stray = self._is_removed = False
        match self.intake.receive(received, self._heard_s):
            case [Beat() as beat] if not self.guiding and self._host.gather(self):
                self._gathered.append(beat)
            case steps:
                self._analyse(steps)
        if isinstance(received, Detail) and received.subject is None and received.key in DETAILS:
            # Notices are published, so this one does not say what it is.
            self.tell(NoticeCode.DETAIL_NOTED, "A detail for the report is noted.")
        if self.guiding:
            self.guide()

    def analyse_gathered(self) -> None:
        self._analyse([])

    def guide(self) -> None:
        """Let the plan go on, if the analysis has every record."""
        if self.guiding and not self._worker.is_busy:
            self.guiding.look()

    def _emit(self, update: Update) -> None:
        if self.guiding:
            self.guiding.hear(update)
        self._host.emit(update)

    def start_phase_at(self, change_s: float) -> None:
        self._change_s = change_s
        self._mark_change()

    def _mark_change(self) -> None:
        """Send a marker and back-date it to the change, once the analysis has every beat."""
        if self._change_s is None:
            return
        self.analyse_gathered()
        if self._worker.is_busy:
            return
        change_s, self._change_s = self._change_s, None
        kept = self.recordings[-1].records
        if not kept.has_room(2):
            self.tell(NoticeCode.ENTRY_REFUSED, _TOO_LONG)
        elif self.has_ended:
            self.tell(NoticeCode.ENTRY_REFUSED, "This recording has ended; use `baromon review`.")
        elif (seconds := kept.seconds_back_to(change_s)) is None:
            refusal = "A manoeuvre or marker came since the change; press m, or use the review."
            self.tell(NoticeCode.ENTRY_REFUSED, refusal)
        else:
            self.receive(Marker("changed"))
            self.receive(Correction("backdate_marker", "the change", seconds))

    def guarded(self, upkeep: Callable[[], None]) -> None:
        try:
            upkeep()
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("The upkeep of %s failed.", self.name)
            self.recover()

    def recover(self) -> None:
        self._analyse(self.intake.recover(self._host.clock()))

    def tick(self) -> None:
        """Do the bed's upkeep: a few times a second, and less often in a large ward."""
        now_s, settings = self._host.clock(), self.settings
        if steps := self.intake.tick(now_s):
            self._analyse(steps)
        self._mark_change()
        self.guide()
        if self._has_untold_skips:
            self._worker.do(Refresh())
        self._has_untold_skips, self._records_this_tick = False, 0
        if settings.tails.live or settings.pulse.live:
            self._side_analyses.poll(self.recordings[-1], at_once=self.intake.continuity.is_lost)
        if self.intake.recorder:
            self.intake.recorder.tick(now_s)

    def close(self) -> None:
        if self.guiding:
            self.guiding.close()
        self._analyse(self.intake.close())
        self._worker.do(Finish())

    async def finish_side_analyses(self) -> None:
        await self._side_analyses.finish(self.recordings[-1])

    async def catch_up(self, *, fully: bool = False) -> None:
        self.analyse_gathered()
        await self._worker.catch_up(fully=fully or bool(self.guiding) or self._change_s is not None)
        self._mark_change()
        self.guide()

    def _refusal_of(self, received: Beats | Input) -> str | None:
        if isinstance(received, Cue) and self.settings.body.is_animal:
            return f"Manoeuvres are for people only, and this is a {self.settings.species}."
        if isinstance(received, UndoSubject) and not self.intake.continuity.can_undo_subject:
            return "There is no change of subject that can be undone."
        if isinstance(received, Detail) and self.has_ended:  # it would go to the next person
            return "This recording has ended; name the next subject first."
        if not isinstance(received, Correction):
            return None
        kept = self.recordings[-1].records
        if not kept.has_room():
            return _TOO_LONG
        if self._worker.is_busy:  # what it is about may be waiting
            return None
        if received.is_of_marker and kept.last_marker is None:
            return "There is no marker yet."
        if received.kind == "put_back" and not kept.edits_for(received):
            return "No seconds have been left out."
        return None

    def _analyse(self, steps: list[Step]) -> None:
        beats, self._gathered = self._gathered, []
        # A backlog is bounded in records, so it gets no blocks.
        is_block = 1 < len(beats) <= _BURST_RECORDS and not self._worker.is_busy
        for step in [Beats.of(beats), *steps] if is_block else [*beats, *steps]:
            if type(step) in (Subject, SamePerson):  # they only vouch, which the journal keeps
                continue
            if isinstance(step, Gap) and step.cause in ("garbled", "refused"):
                self._has_untold_skips = True
            if isinstance(step, (Beat, Beats, Start, End)):
                self.has_ended = isinstance(step, End)
            self._records_this_tick += 1
            in_burst = self._records_this_tick > _BURST_RECORDS and not self._host.is_replay
            self._worker.do(step, in_burst=in_burst)
