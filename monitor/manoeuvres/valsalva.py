"""The indices of a Valsalva manoeuvre."""

import numpy as np

from monitor.manoeuvres.landmarks import INDICES_OF
from monitor.manoeuvres.plan import STRAIN_S, Plan
from monitor.manoeuvres.strain import (
    AIRWAY_SLACK_S,
    SHORTEST_STRAIN_S,
    Airway,
    Strain,
    end_of_two_s,
    find_strain,
    level_of,
)
from monitor.manoeuvres.trace import TELLING_HOLE_S, Findings, HiddenError, Point, Trace
from monitor.results import Landmark, Stage

AFTER_S = 30
LONGEST_RECOVERY_S = 120
_BASELINE_S = 30
_LAST_BREATH_S = 4
_PHASE_S = 5  # within which phases I and III turn
_RELEASE_WEIGHT = 0.75
_PRESENT_MMHG = 2
_FEWEST_PAIRS = 4
_CLOSE_R = 0.8
_TOP_SHARE = 0.9
_LAST_BEAT_S = 1.5
_FEWEST_RECOVERY_BEATS = 2
_BEYOND_REST_RATIO = 1.3
_COLLAPSE_MMHG = 35
_USUAL_STRAIN_MMHG, _WEAK_STRAIN_MMHG = 40, 30
_NOT_SEEN = "the pressure shows neither the start nor the end of a strain"
_STAGES = ("I", "early II", "late II", "III", "IV")


def measure_valsalva(
    plan: Plan, trace: Trace, airway: Airway | None, mmhg_per_unit: float | None
) -> Findings:
    searched_s = (plan.to_s or plan.onsets_s[1] + STRAIN_S) + 4 * _PHASE_S
    if airway:  # no more of it than a live run has seen when it gives the result
        is_near = (airway[0] > plan.from_s - _BASELINE_S) & (airway[0] < searched_s)
        airway = (airway[0][is_near], airway[1][is_near]) if is_near.any() else None
    in_signal = find_strain(plan, trace, airway)
    seen = in_signal and _as_given_in_holes(plan, trace, in_signal)
    strain = _as_set(plan, trace, seen)
    if strain is None:
        found = Findings(plan.from_s, plan.to_s or plan.from_s + STRAIN_S, searched_s)
        found.absence = _NOT_SEEN
        beats = trace.between(found.start_s, found.end_s + _PHASE_S)
        if trace.end_s < found.end_s or np.isfinite(trace.sbp[beats]).sum() <= 0.7 * len(beats):
            found.absence = f"{trace.cause_in(beats) or 'the end of the recording'} hides it"
            return (plan.to_s and _ratio_alone(found, trace)) or found
        return found
    onset_s, release_s, _ = strain
    found = Findings(onset_s, release_s, max(release_s + AFTER_S, searched_s))
    found.values["timed_by"] = "airway" if strain.is_from_airway else "pressure"
    if strain != in_signal:
        found.values["timed_by"] = "given" if strain == seen else "hand"
    if seen is None:
        found.flaw(_NOT_SEEN, doubts_all=True)
    elif seen.is_from_airway and airway and mmhg_per_unit:
        _level(found, level_of(seen, airway) * mmhg_per_unit)
    if release_s - onset_s < SHORTEST_STRAIN_S:
        found.flaw(f"the strain lasted only {int(release_s - onset_s)} s", doubts_all=True)
    if (after_s := trace.end_s - release_s) < AFTER_S - _LAST_BEAT_S:
        found.warnings.append(f"The beats end {after_s:.0f} s after the release, not {AFTER_S} s.")
    with found.unless_hidden("the ratio"):
        _ratio(found, trace)
    _pressures(found, trace, strain)
    if seen and in_signal and release_s == seen.release_s and not seen.is_from_airway:
        _check_release(found, trace, plan, is_given=release_s != in_signal.release_s)
    return found


def _as_given_in_holes(plan: Plan, trace: Trace, seen: Strain) -> Strain:
    """Where a hole hides a step, another swing passes for it, so the given time is the better."""
    if plan.to_s is None or seen.is_from_airway:
        return seen

    def better_s(seen_s: float, given_s: float) -> float:
        is_hidden = trace.hole_s(given_s - 1, given_s + 2) > TELLING_HOLE_S
        return given_s if is_hidden and abs(seen_s - given_s) > TELLING_HOLE_S else seen_s

    return Strain(better_s(seen.onset_s, plan.from_s), better_s(seen.release_s, plan.to_s))


def _check_release(found: Findings, trace: Trace, plan: Plan, *, is_given: bool) -> None:
    """Doubt what rests on a release that lies in a hole, or just after a long one."""
    if is_given or trace.hole_s(found.end_s - _PHASE_S, found.end_s) > _PHASE_S:
        is_as_given = plan.to_s and abs(found.end_s - plan.to_s) <= TELLING_HOLE_S
        names = ("end of II", "trough of III", *["peak of IV"] * (not is_as_given))
        keys = (key for name in names for key in INDICES_OF[name])
        found.doubt("The pressure is lost near the release, so its time is unsure.", *keys)


def _ratio_alone(hidden: Findings, trace: Trace) -> Findings | None:
    """The Valsalva ratio alone, which needs no pressure, between the times that were given."""
    needs_until_s = max(hidden.end_s + AFTER_S, hidden.needs_until_s)
    found = Findings(hidden.start_s, hidden.end_s, needs_until_s, {"timed_by": "given"})
    found.flaw(f"{hidden.absence} in the pressure, so there is only a ratio, by the given times")
    with found.unless_hidden("the ratio"):
        _ratio(found, trace)
        if found.values["ratio"] < _BEYOND_REST_RATIO:
            found.doubt("The heart rate alone does not show that there was a strain.", "ratio")
    return found if "ratio" in found.values else None


def _as_set(plan: Plan, trace: Trace, seen: Strain | None) -> Strain | None:
    """The strain with a reviewer's start and end. One added or accepted need not be seen."""
    edit = plan.edit
    if edit is None or not len(trace.time_s):
        return seen
    if edit.start_s is None and edit.end_s is None and (seen or not edit.in_words):
        return seen
    onset_s = seen.onset_s if seen and edit.start_s is None else plan.from_s
    release_s = seen.release_s if seen and edit.end_s is None else plan.to_s
    if release_s is None or release_s <= onset_s:
        release_s = onset_s + STRAIN_S
    return Strain(onset_s, release_s)


def _level(found: Findings, strain_mmhg: float) -> None:
    found.values["strain_mmhg"] = strain_mmhg
    if round(strain_mmhg) < _WEAK_STRAIN_MMHG:
        found.warnings.append(
            f"The strain was {strain_mmhg:.0f} mmHg, well under the usual {_USUAL_STRAIN_MMHG}, so"
            " the responses may be too small."
        )


def _ratio(found: Findings, trace: Trace) -> None:
    during = trace.between(found.start_s, found.end_s + _PHASE_S)
    shortest = found.extreme("shortest RR", "rr", trace, during, highest=False)
    after = trace.between(found.end_s, found.end_s + AFTER_S)
    if trace.end_s < found.end_s + AFTER_S / 2 and not trace.moved("longest RR", "rr"):
        raise HiddenError("the end of the recording")
    longest = found.extreme("longest RR", "rr", trace, after, highest=True)
    found.values["ratio"] = longest.value / shortest.value


def _pressures(found: Findings, trace: Trace, strain: Strain) -> None:
    values, (onset_s, release_s, _) = found.values, strain
    baseline = peak = nadir = end = trough = top = None
    set_end = trace.moved("end of II", "sbp")
    last_s = set_end[-1].time_s if set_end else end_of_two_s(strain, trace)
    with found.unless_hidden("the baseline"):
        baseline = trace.mean("sbp", onset_s - _BASELINE_S, onset_s - _LAST_BREATH_S)
        values["baseline_sbp_mmhg"] = baseline
        from_s = max(onset_s - _BASELINE_S, float(trace.time_s[0]))
        found.stages.append(Stage("baseline", from_s, onset_s - _LAST_BREATH_S))
    with found.unless_hidden("phase I", is_needed=False):
        early = trace.between(onset_s - AIRWAY_SLACK_S * strain.is_from_airway, onset_s + _PHASE_S)
        peak = found.extreme("peak of I", "sbp", trace, early, highest=True)
    strained = trace.between(peak.time_s if peak else onset_s, last_s)
    with found.unless_hidden("the nadir"):
        nadir = found.extreme("nadir", "sbp", trace, strained, highest=False)
        values["nadir_sbp_mmhg"] = nadir.value
    with found.unless_hidden("the end of phase II"):
        last = int(trace.between(-np.inf, last_s)[-1]) if len(strained) else None
        # With a beat beside it lost, the fall may begin at that one.
        if last is None or (not set_end and np.isnan(trace.sbp[max(last - 1, 0) : last + 2]).any()):
            raise HiddenError(trace.cause_in(trace.between(last_s - 2, last_s + 2)) or "a gap")
        end = found.mark("end of II", "sbp", trace.point("sbp", last))
    with found.unless_hidden("phase III"):
        dip = trace.between(end.time_s if end else last_s, release_s + _PHASE_S)
        trough = found.extreme("trough of III", "sbp", trace, dip, highest=False)
    with found.unless_hidden("phase IV"):
        top = _peak_of_four(found, trace, trough.time_s if trough else release_s, baseline)
    _derive(found, trace, baseline, peak, nadir, end, trough, top)


def _peak_of_four(found: Findings, trace: Trace, from_s: float, baseline: float | None) -> Point:
    if moved := trace.moved("peak of IV", "sbp"):
        return found.mark("peak of IV", "sbp", moved[-1])
    after = trace.between(from_s, found.end_s + AFTER_S)
    # A real overshoot ebbs. One that collapses within a beat was the hand moving.
    for at in after[1:-1][np.diff(trace.sbp[after])[1:] < -_COLLAPSE_MMHG].tolist():
        trace.discard_pressures(slice(max(at - 2, int(after[1])), at + 1), "an artefact")
    if trace.end_s < found.end_s + AFTER_S / 2:
        raise HiddenError("the end of the recording")
    # It also lasts: a beat beside its peak is at least half as far above the baseline.
    above = np.pad(trace.sbp - (np.nan if baseline is None else baseline), 1, "edge")
    heights, beside = above[after + 1], np.fmax(above[after], above[after + 2])
    is_spike = (heights > _PRESENT_MMHG) & (beside < heights / 2)
    top = found.extreme("peak of IV", "sbp", trace, after[~is_spike], highest=True)
    if (spike := trace.sbp[after[is_spike]].max(initial=0)) > top.value + _PRESENT_MMHG:
        found.warnings.append(f"One beat of {spike:.0f} mmHg is not taken for the overshoot.")
    return top


def _derive(found: Findings, trace: Trace, baseline: float | None, *points: Point | None) -> None:
    values, (peak, nadir, end, trough, top) = found.values, points
    bounds = [found.start_s, *(each and each.time_s for each in points)]
    for name, from_s, to_s in zip(_STAGES, bounds, bounds[1:], strict=False):
        if from_s is not None and to_s is not None and to_s > from_s:
            found.stages.append(Stage(name, from_s, to_s))

    if (places := [each.at for each in points if each]) != sorted(places):
        found.flaw("its landmarks are out of order", doubts_all=True)
    if nadir and end:
        values["late_rise_mmhg"] = end.value - nadir.value
    if end and trough:
        values["release_drop_mmhg"] = end.value - trough.value
    if baseline is None:
        return
    if top:
        values["overshoot_mmhg"] = top.value - baseline
    if nadir and nadir.value >= baseline:
        found.flaw("the response is flat-topped, so it has no slope and no recovery time")
        return
    if values.get("late_rise_mmhg", np.inf) < _PRESENT_MMHG:
        found.warnings.append("Late phase II is absent: the pressure falls until the release.")
    if peak and nadir:
        _slope(found, trace, "vagal_brs", "early phase II", peak, nadir)
    if top and top.value < baseline + _PRESENT_MMHG:
        found.warnings.append("Phase IV is absent: there is no overshoot, and so no slope over it.")
    elif top and trough and top.at > trough.at and top.value > trough.value:
        # A level top is no part of the rise.
        is_high = trace.sbp[trough.at :] >= trough.value + _TOP_SHARE * (top.value - trough.value)
        shoulder = trace.point("sbp", trough.at + int(is_high.argmax()))
        _slope(found, trace, "vagal_brs_overshoot", "phase IV", trough, shoulder)
    if trough:
        with found.unless_hidden("the recovery"):
            _recovery(found, trace, baseline, trough)


def _slope(found: Findings, trace: Trace, key: str, where: str, first: Point, last: Point) -> None:
    """Record the slope of RR on pressure, at the lag of 0 to 2 beats that fits best."""
    fits = []
    for lag in range(3):
        rr = trace.rr[first.at + lag : last.at + lag + 1]
        sbp = trace.sbp[first.at : first.at + len(rr)]
        known = np.isfinite(rr + sbp)
        if known.sum() >= _FEWEST_PAIRS and np.ptp(sbp[known]):
            x, y = sbp[known] - sbp[known].mean(), rr[known] - rr[known].mean()
            r = float(x @ y / (np.sqrt((x @ x) * (y @ y)) or 1))
            fits.append((r, lag, float(x @ y / (x @ x))))
    if not fits:
        found.warnings.append(f"There are too few beats in {where} for a slope.")
        return
    r, lag, slope = max(fits)
    found.values |= {key: slope, f"{key}_r": r, f"{key}_lag": lag}
    if trace.hole_s(first.time_s, last.time_s) > TELLING_HOLE_S:
        found.doubt(f"The pressure is lost in part of {where}, so its slope is doubtful.", key)
    elif r < _CLOSE_R:
        found.doubt(f"RR follows pressure only loosely in {where} (r {r:.2f}).", key)


def _recovery(found: Findings, trace: Trace, baseline: float, trough: Point) -> None:
    values = found.values
    if moved := [each for each in trace.moved("recovered", "sbp") if each.at > trough.at]:
        time_s = found.mark("recovered", "sbp", moved[-1]).time_s
    elif trough.value >= baseline:
        values["recovery_time_s"] = 0.0
        found.warnings.append("Phase III stays above the baseline, so there is no adrenergic BRS.")
        return
    elif (regained_s := _regained_s(found, trace, baseline, trough)) is None:
        return
    else:
        time_s = regained_s
        found.landmarks.append(Landmark("recovered", "sbp", round(time_s, 3), baseline))
    values["recovery_time_s"] = recovery_s = time_s - trough.time_s
    if "nadir_sbp_mmhg" in values and "release_drop_mmhg" in values and recovery_s > 0:
        fall = baseline - values["nadir_sbp_mmhg"] + _RELEASE_WEIGHT * values["release_drop_mmhg"]
        values["adrenergic_brs"] = fall / recovery_s
        if len(trace.between(trough.time_s, time_s)) <= _FEWEST_RECOVERY_BEATS:
            found.doubt(
                "The pressure recovered within two beats, which is too soon to time for an"
                " adrenergic BRS.",
                "adrenergic_brs",
            )


def _regained_s(found: Findings, trace: Trace, baseline: float, trough: Point) -> float | None:
    after = trace.between(trough.time_s, trough.time_s + LONGEST_RECOVERY_S)
    regained = after[trace.sbp[after] >= baseline]
    if not len(regained):
        if "overshoot_mmhg" not in found.values and trace.end_s >= found.end_s + AFTER_S / 2:
            raise HiddenError(trace.cause_in(after) or "a lost signal")
        found.needs_until_s = trough.time_s + LONGEST_RECOVERY_S
        waited_s = min(trace.end_s - trough.time_s, LONGEST_RECOVERY_S)
        found.warnings.append(f"The pressure had not regained its baseline after {waited_s:.0f} s.")
        return None
    pair = np.array([regained[0] - 1, regained[0]])
    if np.isnan(trace.sbp[pair]).any():
        raise HiddenError(trace.cause_in(pair) or "a lost signal")
    if trace.hole_s(trough.time_s, trace.time_s[pair[0]]) > TELLING_HOLE_S:
        found.doubt("The pressure may have recovered while it was lost.", *INDICES_OF["recovered"])
    return float(np.interp(baseline, trace.sbp[pair], trace.time_s[pair]))
