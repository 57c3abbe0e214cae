"""Takes one bed through a plan: gives the guide its facts, and the recording the guide's moves.

The plan's state is kept in the recording itself, so it follows a crash, a join and a correction.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from drivers.model.beats import Beats
from drivers.model.records import Beat, Correction, Cue, Input, Marker
from drivers.model.signal import Samples
from monitor.codes import NoticeCode
from monitor.core.enough import Enough
from monitor.core.guide import OUT_OF_DATE, Facts, Guide, Move, Order, PlanView
from monitor.core.visit_plan import PlanState, StepStage, VisitPlan
from monitor.results import Estimate, Fall, PhaseResult, Update

if TYPE_CHECKING:
    from monitor.live.bed import Bed, Host

_MOST_WAITING = 20
_SIMULATED_KEY_S = 120
_CODES = {StepStage.WAITING: NoticeCode.PLAN_WAITING, StepStage.FINISHED: NoticeCode.PLAN_FINISHED}


@dataclass(frozen=True)
class PlannedRun:
    """A plan, with orders "given" by a technician, "simulated", or "recorded" in a journal."""

    plan: VisitPlan
    orders: Literal["given", "simulated", "recorded"] = "given"


class Guiding:
    def __init__(self, run: PlannedRun, bed: "Bed", host: "Host") -> None:
        self.view: PlanView | None = None
        self._run = run
        self._bed = bed
        self._host = host
        is_ours = run.orders != "recorded" and not run.plan.needs_key(0)
        self._opening = Marker(run.plan.steps[0].phase) if is_ours else None
        self._estimate: Estimate | None = None
        self._fall: Fall | None = None
        self._enough = Enough()
        self._waiting: deque[Callable[[Guide], None]] = deque(maxlen=_MOST_WAITING)
        self._is_moving = self._is_closed = False

    def hear(self, update: Update) -> None:
        if isinstance(update, Estimate) and not isinstance(update, PhaseResult):
            if self._estimate and self._estimate.recording != update.recording:
                self._fall = None
            if update.falls:
                self._fall = update.falls[-1]
            elif self._fall and self._fall.end_s is None:  # between phases, none outlasts its end
                self._fall = replace(self._fall, end_s=update.time_s)
            self._estimate = update

    def order(self, order: Order, turn: int) -> None:
        """Queue an order for the `turn` that was on the screen, so two presses skip one step."""

        def obey(guide: Guide) -> None:
            if guide.state.turn == turn and order in guide.offers:
                guide.obey(order)
            else:
                self._bed.tell(NoticeCode.ENTRY_REFUSED, OUT_OF_DATE)

        self._waiting.append(obey)

    def before(self, received: Beats | Input) -> None:
        """Take note of a marker or a cue. The first phase is marked ahead of the first beat."""
        if isinstance(received, Marker | Cue) and not self._is_moving:
            self._waiting.append(lambda guide: guide.take(received))
            self._opening = None if received == self._opening else self._opening
        elif isinstance(received, Correction) and received.is_of_marker:
            self._waiting.append(lambda guide: guide.remark("A marker was corrected"))
        elif self._opening and isinstance(received, Beat | Beats | Samples):
            self._bed.receive(self._opening)

    def note_restart(self) -> None:
        self._opening = None
        self._waiting.append(lambda guide: guide.remark("The monitor was restarted"))

    def close(self) -> None:
        self._is_closed, self.view = True, self.view and self.view._replace(offers={})

    def look(self) -> None:
        """Move the plan on. Call it only while the analysis has every record."""
        if self._is_moving or self._is_closed or not (now := self._estimate):
            return
        inside, continuity = self._bed.snapshot(), self._bed.intake.continuity
        facts = Facts(
            time_s=round(inside.recent.end_s(), 3) if inside.recent else 0,
            has_signal=continuity.has_signal and bool(inside.recent),
            fall=self._fall,
            manoeuvres=inside.manoeuvres,
            is_measuring=inside.under_way is not None,
            is_enough=lambda delta_pct: self._enough(now, delta_pct, lambda: inside),
        )
        guide = Guide(self._run.plan, self._state(now, facts.time_s), facts)
        if continuity.question:  # these beats may be another person's
            status = "waiting to hear who this is"
            self.view = (self.view or guide.view)._replace(status=status, offers={})
        elif self._run.orders == "recorded" or self._bed.has_ended or not inside.recent:
            self.view = guide.view._replace(offers={})
        else:
            self._move(guide, facts.time_s)
        if inside.recent:
            self._waiting.clear()

    def _state(self, now: Estimate, time_s: float) -> PlanState:
        plan, kept = self._run.plan, PlanState.of(self._bed.recordings[-1].plan)
        if kept and kept.plan == plan.title and max(kept.step, kept.begun or 0) < len(plan.steps):
            return kept
        # A later subject may not be settled yet, and a name that was typed may be taken back.
        waits = now.recording > 1 and self._host.has_operator and not plan.steps[0].manoeuvre
        stage = StepStage.WAITING if waits else StepStage.DUE
        return PlanState(plan=plan.title, stage=stage, rested_s=time_s, fall_s=time_s)

    def _move(self, guide: Guide, time_s: float) -> None:
        for act in self._waiting:
            act(guide)
        guide.advance()
        state = guide.state
        is_long = state.stage == StepStage.RUNNING and time_s > state.since_s + _SIMULATED_KEY_S
        is_due = state.stage == StepStage.WAITING or is_long
        if self._run.orders == "simulated" and is_due and "go" in guide.offers:
            guide.obey("go")
        was_finished = self.view and self.view.state.stage == StepStage.FINISHED
        self.view, self._is_moving = guide.view, True
        try:
            for move in guide.moves:
                self._deliver(move)
        finally:
            self._is_moving = False
        if guide.state.stage == StepStage.FINISHED and not was_finished:
            self._host.end_if_planned()

    def _deliver(self, move: Move) -> None:
        if not isinstance(move, PlanState):
            self._host.deliver(self._bed.name, move)
            return
        self._bed.receive(move.to_record())
        code = NoticeCode.PLAN_DEPARTURE if move.departs else _CODES.get(move.stage)
        self._bed.tell(code or NoticeCode.PLAN_STEP, move.words)
