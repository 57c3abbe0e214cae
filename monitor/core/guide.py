"""The state machine that takes a visit through its plan, on the beats' own time."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from drivers.model.records import Cue, ManoeuvreKind, Marker
from drivers.text import clock
from monitor.core.visit_plan import PlanState, PlanStep, StepStage, VisitPlan
from monitor.manoeuvres.plan import LEAD_S, kind_named_by
from monitor.manoeuvres.result import NAMES, TYPES
from monitor.results import Fall, Manoeuvre

Order = Literal["go", "other", "skip", "repeat", "lengthen"]
Move = PlanState | Marker | Cue

OUT_OF_DATE = "The visit had moved on, so that was not done; look again."
_LONGER_S = 60
_SHORTEST_ATTEMPT_S = 15  # by then its cue has surely reached the analysis


class Facts(NamedTuple):
    """What a plan goes by. `fall` is the newest, and `is_enough` is asked about a precision."""

    time_s: float
    has_signal: bool = True
    fall: Fall | None = None
    manoeuvres: Sequence[Manoeuvre] = ()
    is_measuring: bool = False
    is_enough: Callable[[float], bool] = lambda delta_pct: False


class PlanView(NamedTuple):
    """A plan's state in words, for a screen. `offers` are the orders that it would take."""

    plan: VisitPlan
    state: PlanState
    title: str
    status: str
    say: str
    following: str
    offers: dict[Order, str]

    @property
    def advice(self) -> str:
        """Why a manoeuvre is to be done again, until it is."""
        state = self.state
        is_between = state.stage in (StepStage.DUE, StepStage.WAITING) and state.begun == state.step
        return "The last attempt was not sound: repeat it." * (is_between and state.was_flawed)


class Guide:
    """Works out what follows from a state and the facts. The recording is to get its `moves`."""

    def __init__(self, plan: VisitPlan, state: PlanState, facts: Facts) -> None:
        self.state = state
        self.moves: list[Move] = []
        self._plan = plan
        self._facts = facts

    def advance(self) -> None:
        """Do what needs no order."""
        state, fall = self.state, self._facts.fall
        if state.stage == StepStage.FINISHED or (
            state.stage == StepStage.WAITING and not state.turn
        ):
            return
        if fall and (state.fall_s is None or fall.start_s > state.fall_s):
            self._depart(
                f"A fall of pressure stopped the plan at {self._place}.",
                is_stopped=True,
                is_called_off=True,
                fall_s=fall.start_s,
            )
        if self.state.is_stopped or not self._facts.has_signal:
            return
        if self.state.stage == StepStage.RUNNING:
            self._run()
        if self.state.stage == StepStage.DUE and self._recovery_left_s <= 0:
            if self._plan.needs_key(self.state.step):
                self._note(f"Ready for {self._place}.", stage=StepStage.WAITING)
            else:
                self._begin(None)
        if not self.state.turn:  # or the rest would have no start
            self._note(f"Resting before {self._place}.")

    def obey(self, order: Order) -> None:
        """Carry out an order, which must be one of the `offers`."""
        state, kinds = self.state, self._step.kinds
        if order == "lengthen":
            what = "" if state.stage == StepStage.RUNNING else "the wait before "
            extra_s = state.extra_s + _LONGER_S - min(self._recovery_left_s, 0) * bool(what)
            stage = StepStage.DUE if what else state.stage
            self._depart(
                f"A minute was added to {what}{self._place}.", extra_s=extra_s, stage=stage
            )
        elif order == "skip":
            done = "cut short" if state.begun == state.step else "skipped"
            words = f"The technician {done} {self._place}."
            self._leave(state.step + 1, words, departs=True, is_called_off=True)
        elif order == "repeat":
            words = f"The technician repeated {self._place_of(state.begun or 0)}."
            self._leave(state.begun or 0, words, departs=True, is_called_off=True)
        elif state.is_stopped:
            self._depart("The technician went on after the fall.", is_stopped=False)
        elif state.stage == StepStage.RUNNING:
            self._leave(state.step + 1)
        else:
            self._begin(kinds[order == "other"] if kinds else None)

    def take(self, given: Marker | Cue) -> None:
        """Begin the step that somebody else's marker or cue names, or note a departure."""
        name = given.kind if isinstance(given, Cue) else given.label
        kind = given.kind if isinstance(given, Cue) else kind_named_by(name or "")
        state, step = self.state, self._step
        is_named = kind in step.kinds or (name or "").casefold() == step.name.casefold()
        if is_named and state.stage in (StepStage.DUE, StepStage.WAITING) and not state.is_stopped:
            self._begin(kind if step.kinds else None, is_marked=True)
        elif self._is_under_way or (state.is_called_off and isinstance(given, Cue)):
            what = f"'{name}' was marked" if name else "A phase was ended"
            rested_s = self._facts.time_s + _LONGER_S if kind else state.rested_s
            is_off = state.is_called_off and not isinstance(given, Cue)
            self._depart(f"{what} outside the plan.", rested_s=rested_s, is_called_off=is_off)

    def remark(self, departure: str) -> None:
        if self._is_under_way:
            self._depart(f"{departure} at {self._place}.")

    @property
    def offers(self) -> dict[Order, str]:
        state, step, facts = self.state, self._step, self._facts
        is_running, is_timed = state.stage == StepStage.RUNNING, bool(step.minutes or step.until)
        is_falling = facts.fall is not None and facts.fall.end_s is None
        offers: dict[Order, str] = {}
        if state.stage != StepStage.FINISHED:
            if state.is_stopped:
                offers["go"] = "Go on"
            elif is_running and not (is_timed or step.is_attempted):
                offers["go"] = "End this step"
            elif not is_running and facts.has_signal and not (is_falling and step.kinds):
                early = " early" * (self._recovery_left_s > 0)
                names = [NAMES[kind] for kind in step.kinds] or [step.name]
                orders: tuple[Order, ...] = ("go", "other")
                offers |= {
                    o: f"Begin {name}{early}" for o, name in zip(orders, names, strict=False)
                }
            offers["skip"] = "End it now" if is_running else "Skip"
            if (is_timed or not is_running) and not state.is_stopped:
                offers["lengthen"] = "A minute more"
        if state.begun is not None:
            offers["repeat"] = f"Repeat {self._plan.steps[state.begun].name}"
        return offers

    @property
    def view(self) -> PlanView:
        state, step, steps = self.state, self._step, self._plan.steps
        if state.stage == StepStage.FINISHED:
            return PlanView(self._plan, state, self._plan.name, "finished", "", "", self.offers)
        title = f"Step {state.step + 1} of {len(steps)}: {step.name}"
        attempts, sound = (state.attempts, state.sound) if state.begun == state.step else (0, 0)
        if step.attempts > 1:
            title += f", attempt {attempts + 1} ({sound} of {step.sound} usable)"
        following = steps[state.step + 1].name if state.step + 1 < len(steps) else "the end"
        return PlanView(self._plan, state, title, self._status, step.say, following, self.offers)

    @property
    def _status(self) -> str:
        state, step = self.state, self._step
        if state.is_stopped:
            return "STOPPED by a fall of pressure"
        if not self._facts.has_signal:
            return "waiting for beats"
        if state.stage != StepStage.RUNNING:
            left_s = self._recovery_left_s
            return f"resting, {clock(left_s + 0.5)} left" if left_s > 0 else "begin when ready"
        if step.until and step.least_minutes and step.most_minutes:
            least, most = (self._left_s(each) for each in (step.least_minutes, step.most_minutes))
            return f"until {step.until:g}%, {clock(max(least, 0))} to {clock(max(most, 0))} left"
        if step.minutes:
            return f"{clock(max(self._left_s(step.minutes), 0))} left"
        return "under way" if step.is_attempted else f"{clock(-self._left_s(0))} so far"

    @property
    def _is_under_way(self) -> bool:
        return bool(self.state.turn) and self.state.stage != StepStage.FINISHED

    @property
    def _step(self) -> PlanStep:
        return self._plan.steps[self.state.step]

    @property
    def _place(self) -> str:
        return self._place_of(self.state.step)

    def _place_of(self, at: int) -> str:
        return f"step {at + 1} ({self._plan.steps[at].name})"

    @property
    def _recovery_left_s(self) -> float:
        recovery_s = 60 * self._step.recovery_minutes * bool(self._step.manoeuvre)
        return self.state.rested_s + recovery_s + self.state.extra_s - self._facts.time_s

    def _left_s(self, minutes: float) -> float:
        length_s = LEAD_S * bool(self._step.manoeuvre) + 60 * minutes + self.state.extra_s
        return self.state.since_s + length_s - self._facts.time_s

    def _run(self) -> None:
        step, facts = self._step, self._facts
        if step.is_attempted:
            if facts.time_s - self.state.since_s > _SHORTEST_ATTEMPT_S and not facts.is_measuring:
                self._judge_attempt()
        elif self._left_s(step.minutes or step.least_minutes or float("inf")) > 0:
            return
        elif not step.until or facts.is_enough(step.until):
            self._leave(self.state.step + 1)
        elif self._left_s(step.most_minutes or 0) <= 0:
            words = f"The time ran out at {self._place}, with no BRS to {step.until:g}%."
            self._leave(self.state.step + 1, words, departs=True)

    def _judge_attempt(self) -> None:
        state, step = self.state, self._step
        is_sound = any(
            isinstance(each, TYPES[step.kinds[0]]) and each.end_s > state.since_s and each.usable
            for each in self._facts.manoeuvres
        )
        attempts, sound = state.attempts + 1, state.sound + is_sound
        is_done = sound >= step.sound or attempts >= step.attempts
        words = f"{step.name}: attempt {attempts} was {'sound' if is_sound else 'not sound'}."
        if is_short := is_done and sound < step.sound:
            words += f" The step ends with {sound} sound, of {step.sound} wanted."
        elif not (is_done or is_sound):
            words += " Repeat it after the rest."
        counts = {"attempts": attempts, "sound": sound, "was_flawed": not is_sound}
        self._leave(state.step + is_done, words, departs=is_short, **counts)

    def _begin(self, kind: ManoeuvreKind | None, *, is_marked: bool = False) -> None:
        state = self.state
        if (early_s := self._recovery_left_s) >= 1:
            self._depart(f"The rest before {self._place} was {clock(early_s)} short.")
        if not (is_marked or self._step.is_attempted):  # one phase ends as the next starts
            self.moves = [move for move in self.moves if move != Marker(None)]
        if not is_marked:
            self.moves.append(Cue(kind) if kind else Marker(self._step.phase))
        counts = {} if state.begun == state.step else {"attempts": 0, "sound": 0}
        self._note(
            f"Step {state.step + 1} began: {NAMES[kind] if kind else self._step.name}.",
            stage=StepStage.RUNNING,
            since_s=self._facts.time_s,
            extra_s=0,
            was_flawed=False,
            begun=state.step,
            is_called_off=state.is_called_off and not kind,
            **counts,
        )

    def _leave(self, to: int, words: str = "", **changes: Any) -> None:
        """Go to another step. A phase ends with its step, and so is as long in every subject."""
        step = self._step
        is_cut = step.manoeuvre == "breathing" and "is_called_off" in changes
        if self.state.stage == StepStage.RUNNING and (is_cut or not step.is_attempted):
            self.moves.append(Marker(None))
        if self.state.stage == StepStage.RUNNING and (step.manoeuvre or step.is_upright):
            changes["rested_s"] = self._facts.time_s
        words = words or f"Step {self.state.step + 1} ended: {step.name}."
        at = min(to, len(self._plan.steps) - 1)
        self._note(words, step=at, stage=StepStage.DUE, extra_s=0, is_stopped=False, **changes)
        if at < to:
            self._note("The plan is finished.", stage=StepStage.FINISHED)

    def _depart(self, words: str, **changes: Any) -> None:
        self._note(words, departs=True, **changes)

    def _note(self, words: str, **changes: Any) -> None:
        own = {"turn": self.state.turn + 1, "time_s": self._facts.time_s, "departs": False}
        self.state = self.state.model_copy(update=own | {"words": words} | changes)
        self.moves.append(self.state)
