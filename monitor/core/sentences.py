"""The plain sentence that says where a measurement stands. Most fit one line of 80 columns."""

from collections.abc import Sequence

from drivers.text import duration
from monitor.codes import Reason
from monitor.core.window import Window
from monitor.results import BeatCounts, Coupling, TargetState

DOMINATED = "A few large swings carry the slope: go by the wide 95% interval."
_FAULTS = {
    Reason.IRREGULAR_RHYTHM: "the rhythm is irregular (fibrillation or many ectopic beats)",
    Reason.FIXED_RATE: "the interval varies no more than its timing (a pacemaker?)",
    Reason.DEMAND_PACING: "many intervals sit on one ceiling (a pacemaker on demand?)",
    Reason.RESAMPLED: "the rows are a resampled series, not beats",
    Reason.NOT_HUMAN: "the heart rate is not a human one",
    Reason.FLAT_PRESSURE: "the pressure is flat, or one value is being held",
}
_ADVICE = {
    Reason.DEMAND_PACING: " That makes BRS too low; record while the heart sets its own rate.",
    Reason.RESAMPLED: " That can make BRS too high or too low; export or send one row a beat.",
    Reason.NOT_HUMAN: (
        " A wrong rate scales BRS: check --fs and --rr-unit. An animal's beats need"
        " quality.rr_min_ms and rr_max_ms in config.toml."
    ),
}
_NO_ESTIMATE = {
    **_FAULTS,
    Reason.NO_PRESSURE: "there is no usable pressure; BRS needs a systolic value a beat",
    Reason.BETWEEN_PHASES: "this stretch is in no phase",
    Reason.DISJOINTED: "most beats follow a gap; seq must count by one, and times be seconds",
    Reason.SETTLING: "the phase is settling, and its first beats are left out",
}


def uncleaned_fault(fault: Reason) -> str:
    advice = _ADVICE.get(fault, "")
    return f"Cleaning is off, and {_FAULTS[fault]}: the slope may mean nothing.{advice}"


def passing_fault(fault: Reason, beats: int, is_set_aside: bool) -> str:
    outcome = "they were set aside" if is_set_aside else "with cleaning off, they were used"
    return f"For {beats:,} beats {_FAULTS[fault]}; {outcome}.{_ADVICE.get(fault, '')}"


def state(
    reason: Reason | None,
    targets: Sequence[TargetState],
    coupling: Coupling,
    beats: BeatCounts,
    window: Window,
) -> str:
    loosest = targets[0]
    match reason:
        case None:
            return _ready(targets)
        case Reason.NO_SIGNAL:
            return "No signal: beats have stopped." if beats.total else "No beats so far."
        case Reason.OUT_OF_RANGE:
            return _out_of_range(window)
        case Reason.POOR_SIGNAL:
            return "Poor signal: too many beats are unusable. Check the cuff and electrodes."
        case Reason.NO_COUPLING if coupling.z is None:
            return f"{loosest.delta_pct:g}% reached, but there are too few beats to test coupling."
        case Reason.NO_COUPLING:
            return f"{loosest.delta_pct:g}% reached, but coupling is no stronger than chance."
        case Reason.TOO_FEW_EVENTS | Reason.IMPRECISE:
            return _not_yet(loosest, coupling, window)
    advice = _ADVICE.get(reason, "")
    if reason in _FAULTS and loosest.eta_reason != "no_estimate":
        return f"Not usable: {_FAULTS[reason]}.{advice}"
    return f"No estimate: {_NO_ESTIMATE[reason]}.{advice}"


def _ready(targets: Sequence[TargetState]) -> str:
    best = [target for target in targets if target.reached][-1]
    sentence = f"Ready: {best.delta_pct:g}% reached and coupling shown"
    following = next((target for target in targets if not target.reached), None)
    if following is None or following.eta_s is None:
        return f"{sentence}."
    return f"{sentence}; about {duration(following.eta_s)} more to {following.delta_pct:g}%."


def _not_yet(target: TargetState, coupling: Coupling, window: Window) -> str:
    advice = "Too short" if window.length_s is None else "Keep recording"
    goal = f"{target.delta_pct:g}%"
    if window.fit is None or window.is_too_early:
        least = window.settings.segments.min_segments
        if window.estimator.units >= least:
            return f"{advice}: too few beats to judge the rhythm."
        found = window.estimator.units
        return f"{advice}: an estimate takes {least} {window.method.unit}, with {found} found."
    if target.eta_reason == "window_too_short":
        return f"{goal} is out of reach in this window; a longer --window may reach it."
    if target.eta_s is None:
        return "The slope is not positive, so it has no relative precision."
    more = "more " if window.length_s is None else ""
    doubt = "" if coupling.shown or coupling.z is None else "; no coupling shown so far"
    return f"{advice}: about {duration(target.eta_s)} {more}to {goal}{doubt}."


def _out_of_range(window: Window) -> str:
    limits = window.settings.quality
    return (
        f"No estimate: most beats are out of range (RR {limits.rr_min_ms:g}-{limits.rr_max_ms:g}"
        f" ms, SBP {limits.sbp_min_mmhg:g}-{limits.sbp_max_mmhg:g} mmHg). A wrong unit needs"
        " --rr-unit or --columns; an animal's beats need quality.rr_min_ms, rr_max_ms, sbp_min_mmhg"
        " and sbp_max_mmhg in config.toml."
    )
