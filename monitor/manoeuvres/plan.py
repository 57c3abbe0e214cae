"""Which manoeuvre was meant and about when, by its marker or by a reviewer."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.records import ManoeuvreKind

LEAD_S = 5  # from the key or the message to the first instruction
STRAIN_S = 15
BREATH_S = 10
BREATHS = 6
UPRIGHT_S = 600  # within which the heart rate is judged
LONGEST_UPRIGHT_S = 3600
AFTER_DIP_S = 20  # from a release, or from standing up, until the pressure should be back
_SLACK_S = 5  # given times may be off by this much
_EARLY_COMMENT_S = 20
_RECOVERY_S = 45
_TRANSIENT_S = 30
LONGEST_BREATHING_S = 120
LATE_MARKER_S = 30

_WORDS: dict[ManoeuvreKind, str] = {
    "valsalva": r"valsalva|\bvm ?\d*\b",
    "breathing": r"(deep|paced)[ _-]?breath|\b(hr)?db ?\d*\b",
    "tilt": r"tilt|\bhut ?\d*\b",
    "standing": r"\bstand(s|ing|up)?\d*\b",
}
_NOT_A_START = re.compile(
    r"\b(end|ends|ended|stop|done|over|off|conclude|release|recovery|post|after|pre|before"
    r"|baseline|down|back)\b"
)
_NO_LONGER_UPRIGHT = re.compile(r"\b(lying|lie|supine|down|sit|sitting|seated|rest|recovery|end)")
_A_MOVEMENT = re.compile(r"up\b|active")


@dataclass(frozen=True)
class Plan:
    """A manoeuvre to measure, before `until_s`. `to_s` is None where only its start is known."""

    kind: ManoeuvreKind
    from_s: float
    to_s: float | None = None
    label: str | None = None
    until_s: float = math.inf
    is_end_marked: bool = False  # by a marker such as "lying", and not by the next manoeuvre
    is_guided: bool = False
    is_proposed: bool = False
    edit: ManoeuvreEdit | None = None

    @classmethod
    def given(cls, kind: ManoeuvreKind, from_s: float, to_s: float | None = None) -> "Plan":
        if not (math.isfinite(from_s) and (to_s is None or from_s < to_s < math.inf)):
            raise ValueError(f"{kind} must end after it starts; not {from_s} to {to_s}.")
        return cls(kind, float(from_s), to_s and float(to_s))

    @classmethod
    def guided(cls, kind: ManoeuvreKind, now_s: float) -> "Plan":
        from_s = now_s + LEAD_S
        lengths_s = {"valsalva": STRAIN_S, "breathing": BREATHS * BREATH_S}
        to_s = from_s + lengths_s[kind] if kind in lengths_s else None
        return cls(kind, from_s, to_s, is_guided=True)

    @property
    def onsets_s(self) -> tuple[float, float]:
        """Where to look for its start. A comment is often typed well before the strain."""
        is_comment = self.kind == "valsalva" and self.to_s is None
        return self.from_s - _SLACK_S, self.from_s + _SLACK_S + is_comment * _EARLY_COMMENT_S

    @property
    def disturbs_until_s(self) -> float:
        """The time up to which the beats are not spontaneous.

        A marker such as "standing" names a steady phase, whose beats are; "stand up" a movement.
        """
        if self.kind == "valsalva":
            return (self.to_s or self.from_s + 2 * STRAIN_S) + _RECOVERY_S
        if self.kind == "breathing":
            return self.to_s + BREATH_S if self.to_s else self.from_s + LONGEST_BREATHING_S
        is_movement = self.label is None or _A_MOVEMENT.search(self.label.casefold())
        return self.from_s + _TRANSIENT_S if is_movement else -math.inf

    @property
    def dips_until_s(self) -> float:
        """The time up to which a low pressure is part of the manoeuvre."""
        if self.kind == "valsalva":
            return (self.to_s or self.onsets_s[1] + STRAIN_S) + AFTER_DIP_S
        return self.from_s + AFTER_DIP_S if self.kind == "standing" else -math.inf

    def leads_to(self, kind: ManoeuvreKind, start_s: float) -> bool:
        """Whether a manoeuvre that starts then may be the one that is meant."""
        first_s, last_s = self.onsets_s
        early_s = LATE_MARKER_S if self.kind == "standing" else _SLACK_S
        return kind == self.kind and first_s - early_s <= start_s <= last_s + _SLACK_S

    def is_ended_by(self, label: str | None) -> bool:
        """Whether a marker that starts no other manoeuvre ends this one."""
        if self.kind == "valsalva":
            return False
        return (
            self.kind == "breathing"
            or label is None
            or bool(_NO_LONGER_UPRIGHT.search(_plain(label)))
        )


def kind_named_by(label: str) -> ManoeuvreKind | None:
    text = _plain(label)
    if _NOT_A_START.search(text):
        return None
    return next((kind for kind, words in _WORDS.items() if re.search(words, text)), None)


def _plain(label: str) -> str:
    return label.casefold().replace("_", " ")


def edited(plans: Sequence[Plan], edits: Sequence[ManoeuvreEdit], *, may_add: bool) -> list[Plan]:
    """The plans with the edits. Each goes to the nearest plan that leads to it.

    One that finds none is a plan itself only if it was added by hand.
    """
    free, changed = list(plans), []
    for edit in edits:
        near = [plan for plan in free if plan.leads_to(edit.kind, edit.at_s)]
        plan = min(near, key=lambda each: abs(each.from_s - edit.at_s), default=None)
        if plan:
            free.remove(plan)
        if not edit.removed and (plan or (may_add and edit.added)):
            changed.append(plan_of(edit, plan))
    return sorted([*free, *changed], key=lambda plan: plan.from_s)


def plan_of(edit: ManoeuvreEdit, plan: Plan | None = None) -> Plan:
    plan = plan or Plan(edit.kind, edit.at_s)
    if edit.start_s is None and edit.end_s is None:
        return replace(plan, edit=edit)
    to_s = plan.to_s if edit.end_s is None else edit.end_s
    is_in_order = to_s is not None and to_s > edit.from_s
    return replace(plan, from_s=edit.from_s, to_s=to_s if is_in_order else None, edit=edit)
