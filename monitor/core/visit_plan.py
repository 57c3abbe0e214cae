"""A visit's plan: its steps, and the state that a recording has reached in it."""

import hashlib
from enum import auto
from functools import cached_property
from typing import Annotated, Literal, Self, cast

from pydantic import AfterValidator, Field, ValidationError, model_validator

from drivers.model.records import PLAN, Detail, ManoeuvreKind
from drivers.settings import Section
from drivers.text import MAX_LABEL_CHARS, printable
from monitor.codes import Code
from monitor.manoeuvres.plan import LONGEST_UPRIGHT_S, kind_named_by
from monitor.manoeuvres.result import NAMES

MAX_STEPS = 50
_UPRIGHT = ("standing", "tilt")
_ONLY_FOR = {
    "phase": ("minutes", "until", "least_minutes", "most_minutes", "ask"),
    "change of posture": ("minutes", "recovery_minutes"),
    "Valsalva or deep breathing": ("sound", "attempts", "recovery_minutes"),
}


def _one_line(text: str) -> str:
    if not (line := printable(text, len(text))):
        raise ValueError("it is empty; give it some words")
    return line


_Name = Annotated[str, Field(max_length=MAX_LABEL_CHARS), AfterValidator(_one_line)]
_Words = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
_Kept = Annotated[str, AfterValidator(lambda text: printable(text, 300))]
_Minutes = Annotated[float, Field(strict=True, ge=0.1, le=1440)]
_Count = Annotated[int, Field(strict=True, ge=1, le=10)]


class PlanStep(Section):
    """A phase or a manoeuvre. With no time and no precision, a phase or a posture ends on a key."""

    phase: _Name | None = None
    manoeuvre: Literal[ManoeuvreKind, "tilt or standing", "standing or tilt"] | None = None
    say: _Words = ""
    ask: Annotated[bool, Field(strict=True)] = False
    minutes: _Minutes | None = None
    until: Annotated[float, Field(strict=True, ge=1, le=50)] | None = None
    least_minutes: _Minutes | None = None
    most_minutes: _Minutes | None = None
    recovery_minutes: Annotated[float, Field(strict=True, ge=0, le=60)] = 2
    sound: _Count = 1
    attempts: _Count = 1

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if bool(self.phase) == bool(self.manoeuvre):
            raise ValueError('give it either phase = "NAME" or manoeuvre = "KIND"')
        sort = list(_ONLY_FOR)[0 if self.phase else 1 if self.is_upright else 2]
        if idle := sorted(self.model_fields_set - {"phase", "manoeuvre", "say", *_ONLY_FOR[sort]}):
            raise ValueError(f"{idle[0]} means nothing for a {sort}; remove it")
        precise = self.until, self.least_minutes, self.most_minutes
        if any(precise) and (self.minutes or not all(precise)):
            raise ValueError("give either minutes, or until with least_minutes and most_minutes")
        if (self.least_minutes or 0) > (self.most_minutes or 0):
            raise ValueError("least_minutes is over most_minutes; swap them")
        if self.sound > self.attempts:
            raise ValueError(f"{self.sound} sound ones need attempts = {self.sound} or more")
        if self.is_upright and 60 * (self.minutes or 0) > LONGEST_UPRIGHT_S:
            raise ValueError("a posture is measured for 60 minutes at most; shorten it")
        return self

    @property
    def kinds(self) -> list[ManoeuvreKind]:
        """The manoeuvres of which any will do. A phase has none."""
        return cast(list[ManoeuvreKind], self.manoeuvre.split(" or ") if self.manoeuvre else [])

    @property
    def name(self) -> str:
        return self.phase or " or ".join(NAMES[kind] for kind in self.kinds).capitalize()

    @property
    def is_upright(self) -> bool:
        return any(kind in _UPRIGHT for kind in (*self.kinds, kind_named_by(self.phase or "")))

    @property
    def is_attempted(self) -> bool:
        """Whether it is a Valsalva or deep breathing, which ends with its result."""
        return bool(self.manoeuvre) and not self.is_upright


class VisitPlan(Section):
    name: _Name
    steps: Annotated[tuple[PlanStep, ...], Field(alias="step", min_length=1, max_length=MAX_STEPS)]

    @cached_property
    def title(self) -> str:
        """Its name, and a fingerprint that tells a changed plan from the original."""
        content = self.model_dump_json(exclude_defaults=True).encode()
        return f"{self.name} (fingerprint {hashlib.sha256(content).hexdigest()[:8]})"

    def needs_key(self, at: int) -> bool:
        """Whether the subject must act for this step to begin, if only by lying down."""
        step, was_upright = self.steps[at], at > 0 and self.steps[at - 1].is_upright
        return bool(step.ask or step.manoeuvre or kind_named_by(step.name) or was_upright)


class StepStage(Code):
    DUE = auto()  # it follows as soon as the subject has recovered
    WAITING = auto()  # for the technician
    RUNNING = auto()
    FINISHED = auto()


class PlanState(Section):
    """Where a visit stands, and in `words` what led there. A recording keeps each state in turn.

    `attempts` and `sound` count those of the step that was last `begun`.
    """

    plan: _Kept
    turn: int = 0
    time_s: float = 0
    words: _Kept = ""
    departs: bool = False
    step: Annotated[int, Field(ge=0)] = 0
    stage: StepStage = StepStage.DUE
    since_s: float = 0  # when the step began
    rested_s: float = 0  # when the last manoeuvre ended
    extra_s: float = 0
    begun: Annotated[int, Field(ge=0)] | None = None
    attempts: int = 0
    sound: int = 0
    was_flawed: bool = False  # the last attempt
    is_stopped: bool = False  # by a fall of pressure
    is_called_off: bool = False  # the manoeuvre under way is to be guided no further
    fall_s: float | None = None  # the start of the last fall that stopped it

    def to_record(self) -> Detail:
        return Detail(PLAN, self.model_dump_json(exclude_defaults=True))

    @classmethod
    def of(cls, record: object) -> Self | None:
        """The state in a record; None for any other record, and for a damaged one."""
        if not (isinstance(record, Detail) and record.key == PLAN):
            return None
        try:
            return cls.model_validate_json(record.text)
        except ValidationError:
            return None
