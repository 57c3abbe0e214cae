"""The plain sentence that says where a measurement stands. Most fit one line of 80 columns."""

from collections.abc import Sequence

from drivers.text import duration
from monitor.core.window import Tracker
from monitor.results import BeatCounts, Coupling, TargetState

DOMINATED = "A few large swings carry the slope: go by the wide 95% interval."
RESTARTED = "The sender's clock started over; if this is another person, name the subject."
_FAULTS = {
    "irregular_rhythm": "the rhythm is irregular (fibrillation or many ectopic beats)",
    "fixed_rate": "the interval varies no more than its timing (a pacemaker?)",
    "flat_pressure": "the pressure is flat, or one value is being held",
}
_NO_ESTIMATE = {
    **_FAULTS,
    "no_pressure": "there is no usable pressure; BRS needs a systolic value a beat",
    "between_phases": "this stretch is in no phase",
    "disjointed": "most beats follow a gap; seq must count by one, and times be seconds",
    "settling": "the phase is settling, and its first beats are left out",
}


def uncleaned_fault(fault: str) -> str:
    return f"Cleaning is off, and {_FAULTS[fault]}: the slope may mean nothing."


def passing_fault(fault: str, beats: int, is_set_aside: bool) -> str:
    outcome = "they were set aside" if is_set_aside else "with cleaning off, they were used"
    return f"For {beats:,} beats {_FAULTS[fault]}; {outcome}."


def state(
    reason: str | None,
    targets: Sequence[TargetState],
    coupling: Coupling,
    beats: BeatCounts,
    tracker: Tracker,
) -> str:
    loosest = targets[0]
    match reason:
        case None:
            return _ready(targets)
        case "no_signal":
            return "No signal: beats have stopped." if beats.total else "No beats so far."
        case "out_of_range":
            return _out_of_range(tracker)
        case "poor_signal":
            return "Poor signal: too many beats are unusable. Check the cuff and electrodes."
        case "no_coupling" if coupling.z is None:
            return f"{loosest.delta_pct:g}% reached, but there are too few beats to test coupling."
        case "no_coupling":
            return f"{loosest.delta_pct:g}% reached, but coupling is no stronger than chance."
        case "too_few_events" | "imprecise":
            return _not_yet(loosest, coupling, tracker)
    if reason in _FAULTS and loosest.eta_reason != "no_estimate":
        return f"Not usable: {_FAULTS[reason]}."
    return f"No estimate: {_NO_ESTIMATE[reason]}."


def _ready(targets: Sequence[TargetState]) -> str:
    best = [target for target in targets if target.reached][-1]
    sentence = f"Ready: {best.delta_pct:g}% reached and coupling shown"
    following = next((target for target in targets if not target.reached), None)
    if following is None or following.eta_s is None:
        return f"{sentence}."
    return f"{sentence}; about {duration(following.eta_s)} more to {following.delta_pct:g}%."


def _not_yet(target: TargetState, coupling: Coupling, tracker: Tracker) -> str:
    advice = "Too short" if tracker.window_s is None else "Keep recording"
    goal = f"{target.delta_pct:g}%"
    if tracker.fit is None or tracker.is_too_early:
        least = tracker.settings.segments.min_segments
        if len(tracker.segments) >= least:
            return f"{advice}: too few beats to judge the rhythm."
        kind = tracker.settings.estimator.partition("/")[0]
        return f"{advice}: an estimate takes {least} {kind}, with {len(tracker.segments)} found."
    if target.eta_reason == "window_too_short":
        return f"{goal} is out of reach in this window; a longer --window may reach it."
    if target.eta_s is None:
        return "The slope is not positive, so it has no relative precision."
    more = "more " if tracker.window_s is None else ""
    doubt = "" if coupling.shown or coupling.z is None else "; no coupling shown so far"
    return f"{advice}: about {duration(target.eta_s)} {more}to {goal}{doubt}."


def _out_of_range(tracker: Tracker) -> str:
    limits = tracker.settings.quality
    return (
        f"No estimate: most beats are out of range (RR {limits.rr_min_ms:g}-{limits.rr_max_ms:g}"
        f" ms, SBP {limits.sbp_min_mmhg:g}-{limits.sbp_max_mmhg:g} mmHg). A wrong unit needs"
        " --rr-unit or --columns; an animal's beats need quality.rr_min_ms, rr_max_ms, sbp_min_mmhg"
        " and sbp_max_mmhg in config.toml."
    )
