"""One attempt at a manoeuvre, measured and put into words."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from drivers.model.beats import Beats
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.text import clock
from monitor.codes import Reason
from monitor.indices import MANOEUVRES
from monitor.manoeuvres.breathing import measure_breathing
from monitor.manoeuvres.landmarks import INDICES_OF, contradiction, placed, span_of
from monitor.manoeuvres.plan import LATE_MARKER_S, LONGEST_UPRIGHT_S, UPRIGHT_S, Plan
from monitor.manoeuvres.standing import measure_standing
from monitor.manoeuvres.strain import mmhg_per_unit
from monitor.manoeuvres.trace import Findings, Trace
from monitor.manoeuvres.valsalva import measure_valsalva
from monitor.results import Manoeuvre, Minute

BEFORE_S = 70 + LATE_MARKER_S  # of beats that a manoeuvre needs
_DRAWN_BEFORE_S = 30
_TELLING_NADIR_MMHG = 20
MISPLACED = "The landmark '{}' cannot be put at"
_NO_SINUS_RHYTHM = (Reason.IRREGULAR_RHYTHM, Reason.RESAMPLED, Reason.NOT_HUMAN)
_FROM_RR = ("ratio", "vagal", "hr_", "ei_", "pause")
NAMES = {
    "valsalva": "Valsalva",
    "standing": "Standing",
    "tilt": "Tilt",
    "breathing": "Deep breathing",
}


@dataclass(frozen=True, kw_only=True)
class Valsalva(Manoeuvre):
    """A Valsalva's indices.

    Vagal slopes are in ms/mmHg, each with its r and its lag; `adrenergic_brs` is in mmHg/s.
    """

    TYPE = "valsalva"

    ratio: float | None = None
    baseline_sbp_mmhg: float | None = None
    nadir_sbp_mmhg: float | None = None
    late_rise_mmhg: float | None = None
    release_drop_mmhg: float | None = None
    overshoot_mmhg: float | None = None
    recovery_time_s: float | None = None
    vagal_brs: float | None = None
    vagal_brs_r: float | None = None
    vagal_brs_lag: int | None = None
    vagal_brs_overshoot: float | None = None
    vagal_brs_overshoot_r: float | None = None
    vagal_brs_overshoot_lag: int | None = None
    adrenergic_brs: float | None = None
    timed_by: str | None = None
    strain_mmhg: float | None = None


@dataclass(frozen=True, kw_only=True)
class Standing(Manoeuvre):
    """An `active` stand, or a tilt, to its end. The nadir comes `nadir_after_s` from its start."""

    TYPE = "standing"

    ratio_30_15: float | None = None
    initial_fall_mmhg: float | None = None
    sustained_fall_mmhg: float | None = None
    sustained_fall_diastolic_mmhg: float | None = None
    hr_rise_bpm: float | None = None
    baseline_sbp_mmhg: float | None = None
    baseline_hr_bpm: float | None = None
    active: bool | None = None
    upright_s: float | None = None
    nadir_sbp_mmhg: float | None = None
    nadir_after_s: float | None = None
    nadir_hr_bpm: float | None = None
    pause_s: float | None = None
    by_minute: tuple[Minute, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON object."""
        return super().to_dict() | {"by_minute": [asdict(each) for each in self.by_minute]}


@dataclass(frozen=True, kw_only=True)
class DeepBreathing(Manoeuvre):
    """Means over so many `cycles`. `rate_per_min` is known only from a breathing signal."""

    TYPE = "deep_breathing"

    hr_swing_bpm: float | None = None
    ei_ratio: float | None = None
    cycles: int | None = None
    rate_per_min: float | None = None


TYPES: dict[str, type[Manoeuvre]] = {
    "valsalva": Valsalva,
    "standing": Standing,
    "tilt": Standing,
    "breathing": DeepBreathing,
}
_HEADLINES = {
    "ratio": "ratio {:.2f}",
    "recovery_time_s": "pressure recovered in {:.1f} s",
    "ratio_30_15": "30:15 ratio {:.2f}",
    "sustained_fall_mmhg": "sustained fall {:.0f} mmHg",
    "hr_rise_bpm": "heart rate {:+.0f} bpm",
    "pause_s": "a pause of {:.1f} s",
    "hr_swing_bpm": "heart rate swings by {:.1f} bpm",
    "ei_ratio": "E/I ratio {:.2f}",
}


def measure(plan: Plan, beats: Beats, *, attempt: int = 1, may_go_on: bool = False) -> Manoeuvre:
    """One attempt's result. It is not `complete` if beats that `may_go_on` could change it."""
    longest_s = LONGEST_UPRIGHT_S if TYPES[plan.kind] is Standing else UPRIGHT_S
    last_s = min(plan.until_s, plan.from_s + longest_s + 10)
    beats = beats.between(plan.from_s - BEFORE_S, last_s)
    edit = plan.edit or ManoeuvreEdit(plan.kind, 0)
    trace, found, edit = _with_possible_landmarks(plan, beats, edit)
    if found.absence is None:
        before = beats.between(-math.inf, found.start_s)
        _check_rhythm(found, before, is_accepted=edit.accepted)
    given = [e.key for e in MANOEUVRES[TYPES[plan.kind].TYPE] if e.key in found.values]
    doubtful = [key for key in given if found.doubts_all or key in found.doubts]
    if edit.accepted and found.landmarks:  # the doubts stay among the warnings
        found.flaws, doubtful = [], []
    if found.absence:
        found = replace(found, values={}, landmarks=[], stages=[])
        found.warnings = [f"There are no indices: {found.absence}."]
    complete = not may_go_on or trace.end_s >= found.needs_until_s
    last_mark_s = max([found.needs_until_s, *(each.time_s for each in found.landmarks)])
    drawn = trace.between(
        min([found.start_s - _DRAWN_BEFORE_S, *(s.from_s for s in found.stages)]), last_mark_s + 2
    )
    series = (each[drawn].tolist() for each in (trace.time_s, trace.sbp, trace.rr))
    return TYPES[plan.kind](
        name=NAMES[plan.kind] if attempt == 1 else f"{NAMES[plan.kind]} {attempt}",
        label=plan.label,
        attempt=attempt,
        start_s=round(found.start_s, 3),
        end_s=round(found.end_s, 3),
        usable=not (found.absence or found.flaws),
        complete=complete,
        message=_message(NAMES[plan.kind], found, complete) + _provenance(plan, edit),
        by_hand=edit.in_words,
        proposed=plan.is_proposed,
        doubtful=tuple(key for key in doubtful if found.values.get(key) is not None),
        edit=plan.edit or replace(edit, at_s=round(found.start_s, 3)),
        warnings=tuple(found.warnings),
        landmarks=tuple(found.landmarks),
        stages=tuple(found.stages),
        trace=tuple(zip(*series, strict=True)),
        **found.values,
    )


def _with_possible_landmarks(
    plan: Plan, beats: Beats, edit: ManoeuvreEdit
) -> tuple[Trace, Findings, ManoeuvreEdit]:
    """The findings, and the edit without the landmarks that were put where they cannot be."""
    trace = Trace.of(beats, edit.landmarks)
    if plan.kind == "valsalva":
        found = measure_valsalva(plan, trace, beats.slow_signal("airway"), mmhg_per_unit(beats))
    elif plan.kind == "breathing":
        found = measure_breathing(plan, trace, beats.slow_signal("breathing"))
    else:
        found = measure_standing(plan, trace)
    for name, time_s in reversed(() if found.absence else edit.landmarks):
        from_s, to_s = span_of(plan.kind, name, found.start_s, found.end_s)
        why: str | None = f"it belongs between {clock(from_s)} and {clock(to_s)}"
        if from_s <= time_s <= to_s:
            mark = placed(found.landmarks, name, time_s)
            why = contradiction(found.landmarks, mark) if mark else "it cannot be read there"
        if why:
            kept = tuple(each for each in edit.landmarks if each != (name, time_s))
            trace, found, edit = _with_possible_landmarks(
                plan, beats, replace(edit, landmarks=kept)
            )
            found.warnings.append(f"{MISPLACED.format(name)} {clock(time_s)}: {why}.")
            break
    return trace, found, edit


def set_by_hand(result: Manoeuvre) -> set[str]:
    """The keys of the indices that rest on a time or a landmark that a reviewer set."""
    if not (edit := result.edit):
        return set()
    if edit.start_s is not None or edit.end_s is not None:
        return {index.key for index in MANOEUVRES[result.TYPE]}
    moved = (name for name, time_s in edit.landmarks if placed(result.landmarks, name, time_s))
    return {key for name in moved for key in INDICES_OF[name]}


def reported(attempts: Sequence[Manoeuvre]) -> dict[str, Manoeuvre]:
    """For each index that has a value, the attempt that stands for these of one type.

    That is the first usable one in which it is sound, or else the first of any in which it is.
    """
    return {
        index.key: min(given, key=lambda each: (index.key in each.doubtful, not each.usable))
        for index in (MANOEUVRES[attempts[0].TYPE] if attempts else ())
        if (given := [each for each in attempts if index.of(each) is not None])
    }


def _check_rhythm(found: Findings, before: Beats, *, is_accepted: bool) -> None:
    """Drop the heart rate indices if there is no sinus rhythm: fibrillation has extremes too."""
    if not before or before.fault[-1] not in _NO_SINUS_RHYTHM:
        return
    if is_accepted:
        found.warnings.append("There seems to be no sinus rhythm before it.")
    else:
        found.values = {
            key: value for key, value in found.values.items() if not key.startswith(_FROM_RR)
        }
        found.landmarks = [each for each in found.landmarks if each.signal != "rr"]
        found.flaw("there is no sinus rhythm before it, so the heart rate indices are left out")


def _provenance(plan: Plan, edit: ManoeuvreEdit) -> str:
    if edit.in_words:
        return f" By hand: {', '.join(edit.in_words)}."
    return " Proposed from the beats alone." * plan.is_proposed


def _message(name: str, found: Findings, complete: bool) -> str:
    if found.absence:
        return f"{name}: no manoeuvre is seen, as {found.absence}."
    values = found.values
    figures = [form.format(values[key]) for key, form in _HEADLINES.items() if key in values]
    if "upright_s" in values and (nadir := values.get("nadir_sbp_mmhg")):
        deeper_mmhg = (
            values["baseline_sbp_mmhg"] - nadir - max(values.get("sustained_fall_mmhg", 0), 0)
        )
        if deeper_mmhg >= _TELLING_NADIR_MMHG:  # the sustained fall alone would mislead
            figures.insert(
                0, f"pressure fell to {nadir:.0f} mmHg after {clock(values['nadir_after_s'])}"
            )
    if not complete:
        return f"{name}, so far: {', '.join(figures) or 'nothing to measure'}."
    verdict = f"Repeat it if you can: {found.flaws[0]}." if found.flaws else "Usable."
    return f"{name}: {', '.join(figures)}. {verdict}" if figures else f"{name}: {verdict}"
