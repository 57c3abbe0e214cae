"""The indices of standing up, and of a tilt."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.text import clock
from monitor.manoeuvres.plan import LATE_MARKER_S, LONGEST_UPRIGHT_S, UPRIGHT_S, Plan
from monitor.manoeuvres.trace import LONGEST_HOLE_S, Findings, HiddenError, Series, Trace
from monitor.results import Landmark, Minute, Stage

_BASELINE_S = 60
_LAST_OF_REST_S = 10
_EARLY_SHARE = 0.4
_GETTING_READY_S = 3
_INITIAL_S = 15
_MEAN_S = 30
_SUSTAINED_S = (60, 180)
_ABRUPT_SHARE = 0.15  # of RR and of pressure together
_CLEAR_SHARE = 0.3  # more than a slow wave gives
_BEGUN_SHARE = 0.1  # of that fall
# Less than all of these is within what rest gives.
_LEAST_RISE_BPM, _LEAST_FALL_MMHG, _LEAST_DIP_MMHG = 5, 10, 20
_NADIR_BEATS = 5
_MINUTE_SERIES: tuple[Series, ...] = ("sbp", "dbp", "rr")
_PAUSE_S = 2
_LYING_S, _LYING_SHARE = 45, 0.2  # a rate this near its rest, for so long, is that of lying down
_CLEAR_RISE_BPM = 8
_FAINT_MMHG = 40  # a deeper fall than lying down gives
_NADIR_KEYS = ("nadir_sbp_mmhg", "nadir_after_s", "nadir_hr_bpm")


def measure_standing(plan: Plan, trace: Trace) -> Findings:
    is_set = plan.edit is not None and plan.edit.start_s is not None
    is_accepted = plan.edit is not None and plan.edit.accepted
    fall = None if is_set else _opening_fall(plan, trace)
    start_s = fall.onset_s if fall else plan.from_s
    last_s = min(plan.to_s or np.inf, start_s + LONGEST_UPRIGHT_S)
    found = Findings(start_s, max(min(last_s, trace.end_s), start_s), last_s)
    values, rest_s = found.values, (start_s - _BASELINE_S, start_s - _GETTING_READY_S)
    try:
        baseline, rest_bpm = trace.mean("sbp", *rest_s), 60_000 / trace.mean("rr", *rest_s)
    except HiddenError as error:
        found.absence = f"the minute before it is hidden by {error}"
        return found
    if start_s < plan.onsets_s[0]:
        found.warnings.append(
            f"The stand began {plan.from_s - start_s:.0f} s before the time that was given."
        )
    is_clear = fall is not None and fall.relative_drop >= _CLEAR_SHARE
    if not (is_clear or is_set or is_accepted) and _has_begun_before(trace, start_s, found.end_s):
        found.absence = "the response began before that time; mark where the movement starts"
        return found
    if not is_accepted and _is_like_rest(trace, start_s, found.end_s, baseline, rest_bpm):
        found.absence = "neither the heart rate nor the pressure changes as on getting upright"
        return found
    is_open = plan.to_s is None and not plan.is_end_marked
    down_s = _lying_again_s(trace, found, baseline, rest_bpm) if is_open else None
    if down_s:
        found.end_s, found.needs_until_s = down_s, down_s + 2 * _LYING_S
        found.warnings.append(
            f"It is taken to end at {clock(down_s)}, where the heart rate goes back to rest."
        )
    values |= {
        "upright_s": found.end_s - start_s,
        "by_minute": _by_minute(trace, start_s, found.end_s),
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
    with found.unless_hidden("the initial fall"):
        first = trace.between(start_s, start_s + _INITIAL_S)
        lowest = found.extreme("lowest", "sbp", trace, first, highest=False)
        values["initial_fall_mmhg"] = baseline - lowest.value
    _nadir(found, trace, baseline, is_end_inferred=bool(down_s))
    upright_s = found.end_s - start_s
    if upright_s < _SUSTAINED_S[0] + _MEAN_S:
        found.flaw(f"{int(upright_s)} s upright are too few for the sustained changes")
        return found
    if upright_s < _SUSTAINED_S[1] - _INITIAL_S:
        found.warnings.append(f"It covers only {upright_s:.0f} s upright, of the usual 180.")
    sustained_s = start_s + _SUSTAINED_S[0], min(start_s + _SUSTAINED_S[1], found.end_s)
    found.stages.append(Stage("1 to 3 min", *sustained_s))
    with found.unless_hidden("the sustained fall"):
        time_s, mean = _lowest_mean(trace, "sbp", *_span_s(trace, "lowest 30 s", sustained_s))
        values["sustained_fall_mmhg"] = baseline - mean
        found.landmarks.append(Landmark("lowest 30 s", "sbp", round(time_s, 3), mean))
    if np.isnan(trace.dbp).all():
        found.warnings.append("The recording has no diastolic pressure.")
    else:
        with found.unless_hidden("the diastolic fall", is_needed=False):
            mean = _lowest_mean(trace, "dbp", *sustained_s)[1]
            values["sustained_fall_diastolic_mmhg"] = trace.mean("dbp", *rest_s) - mean
    with found.unless_hidden("the rise in heart rate"):
        within_s = sustained_s[0], min(found.end_s, start_s + UPRIGHT_S)
        time_s, mean = _lowest_mean(trace, "rr", *_span_s(trace, "fastest 30 s", within_s))
        values["hr_rise_bpm"] = 60_000 / mean - rest_bpm
        found.landmarks.append(Landmark("fastest 30 s", "rr", round(time_s, 3), mean))
        if down_s and time_s > down_s - _MEAN_S:
            found.doubt("The fastest heart rate may be that of lying down.", "hr_rise_bpm")
        elif is_open and _rests_before(trace, start_s, time_s, rest_bpm, values["hr_rise_bpm"]):
            found.doubt(
                f"The heart is fastest at {clock(time_s)}, after a time at its resting rate, so"
                " that may be a later stand or tilt; mark where this one ends.",
                *("hr_rise_bpm", "upright_s", *_NADIR_KEYS),
            )
    return found


def _rests_before(trace: Trace, start_s: float, top_s: float, rest_bpm: float, rise: float) -> bool:
    """Whether a late, clear rise of the heart rate starts from rest."""
    if top_s < start_s + _SUSTAINED_S[1] or rise < _CLEAR_RISE_BPM:
        return False
    starts_s = np.arange(start_s + _SUSTAINED_S[0], top_s - _MEAN_S, _INITIAL_S / 3)
    spans = (trace.known("rr", time_s, time_s + _MEAN_S) for time_s in starts_s)
    return any(60_000 / np.median(rr) < rest_bpm + _LYING_SHARE * rise for rr in spans if len(rr))


def _lying_again_s(trace: Trace, found: Findings, sbp: float, rest_bpm: float) -> float | None:
    """When a clear rise of the heart rate ends for good. A faint ends it at a low pressure."""
    starts_s = np.arange(found.start_s + _INITIAL_S, found.end_s - _LYING_S, _INITIAL_S / 3)
    spans = [trace.between(time_s, time_s + _LYING_S) for time_s in starts_s]
    rises, (is_back, has_faint) = np.zeros(len(spans)), np.zeros((2, len(spans)), bool)
    for at, beats in enumerate(spans):
        rr, pressures = (each[np.isfinite(each)] for each in (trace.rr[beats], trace.sbp[beats]))
        if len(rr) and len(pressures):
            rises[at] = 60_000 / np.median(rr) - rest_bpm
            is_back[at] = np.median(pressures) > sbp - _LEAST_DIP_MMHG
            has_faint[at] = np.sort(pressures)[:_NADIR_BEATS].max() < sbp - _FAINT_MMHG
    highest = np.maximum.accumulate(rises)
    is_down = is_back & ~has_faint & (highest >= _CLEAR_RISE_BPM) & (rises < _LYING_SHARE * highest)
    lasting = round(3 * _LYING_S / _INITIAL_S)
    for at in np.flatnonzero(is_down).tolist():
        if is_down[at : at + lasting].sum() == lasting:
            # The rate takes a while to settle, so the end is where it was last halfway up.
            up = np.flatnonzero((rises[:at] >= highest[at] / 2) | has_faint[:at])[-1]
            return float(starts_s[up]) + _LYING_S / 2
    return None


def _by_minute(trace: Trace, start_s: float, end_s: float) -> tuple[Minute, ...]:
    """The means of the minute before, as minute 0, and of each minute upright."""
    minutes = []
    for minute in range(math.ceil((end_s - start_s - _INITIAL_S) / 60) + 1):
        to_s = min(start_s + 60 * minute, end_s) - _GETTING_READY_S * (minute == 0)
        known = (trace.known(each, start_s + 60 * (minute - 1), to_s) for each in _MINUTE_SERIES)
        sbp, dbp, rr = (float(each.mean()) if len(each) >= _NADIR_BEATS else None for each in known)
        minutes.append(Minute(minute, sbp, dbp, rr and 60_000 / rr))
    return tuple(minutes)


def _nadir(found: Findings, trace: Trace, baseline: float, *, is_end_inferred: bool) -> None:
    """The lowest median of a few beats after the first dip, and any pause of the heart."""
    upright = trace.between(found.start_s + _MEAN_S, found.end_s)
    beats = upright[np.isfinite(trace.sbp[upright])]
    if len(beats) < _NADIR_BEATS:
        return
    groups = sliding_window_view(beats, _NADIR_BEATS)
    lowest = groups[np.median(trace.sbp[groups], axis=1).argmin()]
    rr, sbp = trace.rr[lowest][np.isfinite(trace.rr[lowest])], float(np.median(trace.sbp[lowest]))
    found.values |= {
        "nadir_sbp_mmhg": sbp,
        "nadir_after_s": float(trace.time_s[lowest[_NADIR_BEATS // 2]]) - found.start_s,
        "nadir_hr_bpm": 60_000 / float(np.median(rr)) if len(rr) else None,
    }
    is_late = trace.time_s[lowest[-1]] > found.end_s - _LYING_S
    if is_end_inferred and is_late and sbp > baseline - _FAINT_MMHG:
        found.doubt("The lowest systolic pressure may be that of lying down.", *_NADIR_KEYS)
    # A missed R peak is as long as a pause, but the pressure does not run down in it.
    after = np.minimum(upright[:, None] + np.arange(1, 3), len(trace.sbp) - 1)
    is_low = (trace.sbp[after] < baseline - _LEAST_DIP_MMHG).any(axis=1)
    pauses_s = trace.measured_rr[upright][is_low] / 1000
    if (pauses_s >= _PAUSE_S).any():
        found.values["pause_s"] = float(np.nanmax(pauses_s))


class _Fall(NamedTuple):
    onset_s: float
    lowest_s: float
    relative_drop: float


def _opening_fall(plan: Plan, trace: Trace) -> _Fall | None:
    """The abrupt fall of RR and pressure with which a stand starts. A tilt has none."""
    if plan.kind == "tilt":
        return None
    first_s, last_s = plan.onsets_s
    # "standing" is often marked once the subject is up.
    if not plan.is_guided and (fall := _fall(trace, plan.from_s - LATE_MARKER_S, last_s)):
        is_abrupt = fall.lowest_s <= min(fall.onset_s + _INITIAL_S, last_s)
        if fall.onset_s < first_s and is_abrupt and fall.relative_drop >= _CLEAR_SHARE:
            return fall
    fall = _fall(trace, first_s, last_s)
    return fall if fall and first_s <= fall.onset_s <= last_s else None


def _fall(trace: Trace, first_s: float, last_s: float) -> _Fall | None:
    """When the deepest fall from `first_s` on begins, and when it is lowest."""
    beats = trace.between(first_s - _INITIAL_S, last_s + _INITIAL_S)
    time_s, levels = trace.time_s[beats], np.log(trace.rr[beats] * trace.sbp[beats])
    time_s, levels = time_s[np.isfinite(levels)], levels[np.isfinite(levels)]
    before, is_after = levels[time_s < first_s], time_s >= first_s
    if not len(before) or not is_after.any():
        return None
    rest, lowest = float(np.median(before)), int(np.where(is_after, levels, np.inf).argmin())
    if (fall := rest - levels[lowest]) < _ABRUPT_SHARE:
        return None
    onset = np.flatnonzero(levels[:lowest] >= rest - _BEGUN_SHARE * fall)[-1]
    return _Fall(float(time_s[onset]), float(time_s[lowest]), fall)


def _has_begun_before(trace: Trace, start_s: float, end_s: float) -> bool:
    """Whether much of the response lies in what should be its baseline."""
    spans_s = (
        (start_s - _BASELINE_S - 10, start_s - _BASELINE_S + 10),
        (start_s - _GETTING_READY_S - _LAST_OF_REST_S, start_s - _GETTING_READY_S),
        (start_s + _INITIAL_S, min(start_s + _SUSTAINED_S[1], end_s)),
    )
    with suppress(HiddenError):
        rates = [60_000 / trace.mean("rr", *span_s) for span_s in spans_s]
        falls = [-trace.mean("sbp", *span_s) for span_s in spans_s]
        return any(
            just_before - at_rest >= max(least, _EARLY_SHARE * (upright - at_rest))
            for (at_rest, just_before, upright), least in (
                (rates, _LEAST_RISE_BPM),
                (falls, _LEAST_FALL_MMHG),
            )
        )
    return False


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
    shortest = found.extreme("shortest RR", "rr", trace, beats[4:25], highest=False)
    longest = found.extreme("longest RR", "rr", trace, beats[19:], highest=True)
    # Lost beats cannot be counted, and the shortest interval may be among them.
    timed = trace.time_s[beats[np.isfinite(trace.rr[beats])]]
    has_hole = np.diff(timed, prepend=found.start_s).max() > LONGEST_HOLE_S
    if has_hole and not trace.moved("shortest RR", "rr"):
        del found.landmarks[-2:]
        raise HiddenError(trace.cause_in(beats) or "a lost signal")
    found.values["ratio_30_15"] = longest.value / shortest.value


def _span_s(trace: Trace, name: str, usual_s: tuple[float, float]) -> tuple[float, float]:
    """Where to seek a mean: only around the beat that its landmark was moved to, if it was."""
    if moved_s := [float(trace.time_s[at]) for other, at in trace.by_hand if other == name]:
        return moved_s[-1] - _MEAN_S / 2, moved_s[-1] + _MEAN_S / 2
    return usual_s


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
