"""The indices of standing up, and of a tilt."""

import numpy as np

from monitor.manoeuvres.findings import Findings
from monitor.manoeuvres.plan import UPRIGHT_S, Plan
from monitor.manoeuvres.trace import HiddenError, Series, Trace
from monitor.results import Landmark, Stage

_BASELINE_S = 60
_GETTING_READY_S = 3
_INITIAL_S = 15
_MEAN_S = 30
_SUSTAINED_S = (60, 180)
_ABRUPT_SHARE = 0.15  # of RR and of pressure together
_BEGUN_SHARE = 0.1  # of that fall
_LONGEST_HOLE_S = 4.5
# Less than all of these is within what rest gives.
_LEAST_RISE_BPM, _LEAST_FALL_MMHG, _LEAST_DIP_MMHG = 5, 10, 20


def measure_standing(plan: Plan, trace: Trace) -> Findings:
    start_s = _onset_s(plan, trace)
    last_s = min(plan.to_s or np.inf, start_s + UPRIGHT_S)
    found = Findings(start_s, max(min(last_s, trace.end_s), start_s), last_s)
    values, rest_s = found.values, (start_s - _BASELINE_S, start_s - _GETTING_READY_S)
    try:
        baseline, rest_bpm = trace.mean("sbp", *rest_s), 60_000 / trace.mean("rr", *rest_s)
    except HiddenError as error:
        found.absence = f"the minute before it is hidden by {error}"
        return found
    if _is_like_rest(trace, start_s, found.end_s, baseline, rest_bpm):
        found.absence = "neither the heart rate nor the pressure changes as on getting upright"
        return found
    values |= {
        "active": plan.kind == "standing",
        "baseline_sbp_mmhg": baseline,
        "baseline_hr_bpm": rest_bpm,
    }
    found.stages += [
        Stage("baseline", max(rest_s[0], float(trace.time_s[0])), rest_s[1]),
        Stage("first 15 s", start_s, start_s + _INITIAL_S),
    ]
    if plan.kind == "standing":
        with found.unless_hidden("the 30:15 ratio"):
            _ratio(found, trace)
    else:
        found.warnings.append("A tilt has no 30:15 ratio, which takes an active stand.")
    with found.unless_hidden("the initial fall"):
        first = trace.between(start_s, start_s + _INITIAL_S)
        lowest = found.mark("lowest", "sbp", trace.extreme("sbp", first, highest=False))
        values["initial_fall_mmhg"] = baseline - lowest.value
    upright_s = found.end_s - start_s
    if upright_s < _SUSTAINED_S[0] + _MEAN_S:
        found.flaw(f"{upright_s:.0f} s upright are too few for the sustained changes")
        return found
    if upright_s < _SUSTAINED_S[1] - _INITIAL_S:
        found.warnings.append(f"It covers only {upright_s:.0f} s upright, of the usual 180.")
    sustained_s = start_s + _SUSTAINED_S[0], min(start_s + _SUSTAINED_S[1], found.end_s)
    found.stages.append(Stage("1 to 3 min", *sustained_s))
    with found.unless_hidden("the sustained fall"):
        time_s, mean = _lowest_mean(trace, "sbp", *sustained_s)
        values["sustained_fall_mmhg"] = baseline - mean
        found.landmarks.append(Landmark("lowest 30 s", "sbp", round(time_s, 3), mean))
    if np.isnan(trace.dbp).all():
        found.warnings.append("The recording has no diastolic pressure.")
    else:
        with found.unless_hidden("the diastolic fall", is_needed=False):
            mean = _lowest_mean(trace, "dbp", *sustained_s)[1]
            values["sustained_fall_diastolic_mmhg"] = trace.mean("dbp", *rest_s) - mean
    with found.unless_hidden("the rise in heart rate"):
        time_s, mean = _lowest_mean(trace, "rr", sustained_s[0], found.end_s)
        values["hr_rise_bpm"] = 60_000 / mean - rest_bpm
        found.landmarks.append(Landmark("fastest 30 s", "rr", round(time_s, 3), mean))
    return found


def _onset_s(plan: Plan, trace: Trace) -> float:
    """Where RR and pressure start their abrupt fall. A tilt has none, and keeps its given time."""
    first_s, last_s = plan.onsets_s
    beats = trace.between(first_s - _INITIAL_S, last_s + _INITIAL_S)
    time_s, levels = trace.time_s[beats], np.log(trace.rr[beats] * trace.sbp[beats])
    time_s, levels = time_s[np.isfinite(levels)], levels[np.isfinite(levels)]
    before, is_after = levels[time_s < first_s], time_s >= first_s
    if plan.kind == "tilt" or not len(before) or not is_after.any():
        return plan.from_s
    rest, lowest = float(np.median(before)), int(np.where(is_after, levels, np.inf).argmin())
    if (fall := rest - levels[lowest]) < _ABRUPT_SHARE:
        return plan.from_s
    onset_s = float(time_s[np.flatnonzero(levels[:lowest] >= rest - _BEGUN_SHARE * fall)[-1]])
    return onset_s if first_s <= onset_s <= last_s else plan.from_s


def _is_like_rest(trace: Trace, start_s: float, end_s: float, sbp: float, rest_bpm: float) -> bool:
    span_s = start_s + _INITIAL_S, min(start_s + _SUSTAINED_S[1], end_s)
    rr, later = trace.known("rr", *span_s), trace.known("sbp", *span_s)
    first = trace.known("sbp", start_s, start_s + _INITIAL_S)
    if not len(rr) or not len(later):
        return False
    return bool(
        60_000 / rr.mean() - rest_bpm < _LEAST_RISE_BPM
        and sbp - later.mean() < _LEAST_FALL_MMHG
        and sbp - first.min(initial=sbp) < _LEAST_DIP_MMHG
    )


def _ratio(found: Findings, trace: Trace) -> None:
    beats = trace.between(found.start_s, found.end_s)[:40]
    if len(beats) < 40:
        raise HiddenError("the end of the recording")
    shortest = found.mark("shortest RR", "rr", trace.extreme("rr", beats[4:25], highest=False))
    longest = found.mark("longest RR", "rr", trace.extreme("rr", beats[19:], highest=True))
    # Lost beats cannot be counted, and the shortest interval may be among them.
    timed = trace.time_s[beats[np.isfinite(trace.rr[beats])]]
    if np.diff(timed, prepend=found.start_s).max() > _LONGEST_HOLE_S:
        del found.landmarks[-2:]
        raise HiddenError(trace.cause_in(beats) or "a lost signal")
    found.values["ratio_30_15"] = longest.value / shortest.value


def _lowest_mean(trace: Trace, series: Series, from_s: float, to_s: float) -> tuple[float, float]:
    """The middle of the 30 s with the lowest mean, and that mean."""
    means = []
    for start_s in np.arange(from_s, to_s - _MEAN_S + 0.5).tolist():
        beats = trace.between(start_s, start_s + _MEAN_S)
        beats = beats[np.isfinite(trace.values(series)[beats])]
        if np.nansum(trace.rr[beats]) >= 1000 * _MEAN_S / 2:
            means.append((float(trace.values(series)[beats].mean()), start_s + _MEAN_S / 2))
    if not means:
        raise HiddenError(trace.cause_in(trace.between(from_s, to_s)) or "a lost signal")
    return min(means)[::-1]
