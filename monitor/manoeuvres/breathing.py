"""The indices of deep breathing at six breaths a minute.

A sound breathing signal places each breath. Without one, a steady wave in RR or the pressure does.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drivers.model.signal import Floats
from drivers.text import counted
from monitor.estimators.breathing.belt import breaths_in, faults_of, look_at
from monitor.manoeuvres.landmarks import INDICES_OF
from monitor.manoeuvres.plan import BREATH_S, BREATHS, LONGEST_BREATHING_S, Plan
from monitor.manoeuvres.trace import Findings, HiddenError, Point, Trace
from monitor.results import Stage

_RATES_HZ = np.linspace(0.08, 0.125, 46)
_SLACK_S = 5
_PACED_SHARE = 0.6  # of the variance, in one steady wave
_FEWEST_CYCLES = 3
_WHOLE_BREATH_SHARE = 0.6  # of the usual swing: less, at either end, was not part of the test
_REACH = 0.35  # of a breath, on each side of where an extreme is due
_BLOCK_S = 20  # of the signal, judged at once
_RIPPLE_SHARE = 0.25  # of the signal's usual rise or fall
_SHORTEST_DEEP_S = 5.5  # quicker breaths are those of rest
_RATE_SLACK, _LENGTH_SLACK = 0.1, 0.2  # the rate from the pace, and a breath from the mean

Breathing = tuple[Floats, Floats]  # a signal's times and values


class _Breath(NamedTuple):
    """The spans in which its shortest and its longest RR are sought, and when each is due."""

    fast_s: float
    slow_s: float
    fast: tuple[float, float]
    slow: tuple[float, float]


class _Cycle(NamedTuple):
    shortest: Point
    longest: Point
    at: int  # among the breaths

    @property
    def swing_bpm(self) -> float:
        return 60_000 / self.shortest.value - 60_000 / self.longest.value


class _Wave(NamedTuple):
    r_squared: float
    period_s: float
    lowest_s: float


def measure_breathing(plan: Plan, trace: Trace, signal: Breathing | None) -> Findings:
    to_s, waits_s = plan.to_s, 0.0
    if to_s is None:  # it lasts until the next marker, if one comes in time
        waits_s = plan.from_s + LONGEST_BREATHING_S
        to_s = plan.until_s if plan.until_s < waits_s else plan.from_s + BREATHS * BREATH_S
    found = Findings(plan.from_s, to_s, max(to_s + 2 * _SLACK_S, waits_s))
    beats = trace.between(plan.from_s, to_s)
    rr, sbp = (_wave(trace.time_s[beats], values[beats]) for values in (trace.rr, trace.sbp))
    if rr is None:
        found.absence = f"{trace.cause_in(beats) or 'too short a recording'} hides it"
        return found
    taken = _taken(found, trace, signal) if signal else []
    usual_s = float(np.median(np.diff([each.fast_s for each in taken]))) if len(taken) > 1 else 0
    is_accepted = plan.edit is not None and plan.edit.accepted
    if usual_s >= _SHORTEST_DEEP_S:
        cycles = _cycles(found, trace, taken, len(taken))
        if len(cycles) > 1:
            _check_pace(found, taken[cycles[0].at : cycles[-1].at + 1])
    # With no reflex the heart rate hardly moves, and only the pressure shows the breathing.
    elif max(rr.r_squared, sbp.r_squared if sbp else 0) >= _PACED_SHARE or is_accepted:
        wave = sbp if sbp and rr.r_squared < _PACED_SHARE / 2 else rr
        most = round((found.end_s - found.start_s) / wave.period_s)
        cycles = _cycles(found, trace, _steady(found, trace, wave), most)
    else:
        found.absence = "neither RR nor the pressure swings at about six breaths a minute"
        if usual_s:
            found.absence = (
                f"the breathing signal shows {60 / usual_s:.0f} breaths a minute, not six"
            )
        return found
    if len(cycles) < _FEWEST_CYCLES:
        found.flaw(
            f"only {counted(len(cycles), 'whole breath')} can be read, and it takes"
            f" {_FEWEST_CYCLES}"
        )
        return found
    for count, (shortest, longest, _) in enumerate(cycles, 1):
        found.mark("fastest", "rr", shortest)
        found.mark("slowest", "rr", longest)
        found.stages.append(Stage(str(count), *sorted((shortest.time_s, longest.time_s))))
    found.values |= {
        "hr_swing_bpm": float(np.mean([cycle.swing_bpm for cycle in cycles])),
        "ei_ratio": float(
            np.mean([longest.value / shortest.value for shortest, longest, _ in cycles])
        ),
        "cycles": len(cycles),
    }
    return found


def _wave(time_s: Floats, values: Floats) -> _Wave | None:
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if len(values) < 15 or np.ptp(time_s) < 2 * BREATH_S:
        return None
    since_s = time_s - time_s[0]
    values = values - np.polyval(np.polyfit(since_s, values, 1), since_s)
    fits = []
    for hz in _RATES_HZ.tolist():
        basis = np.column_stack([f(2 * np.pi * hz * since_s) for f in (np.cos, np.sin)])
        a, b = weights = np.linalg.lstsq(basis, values)[0]
        r_squared = float(np.sum((basis @ weights) ** 2) / (values @ values + 1e-9))
        trough_s = float(time_s[0] + np.arctan2(-b, -a) / (2 * np.pi * hz))
        fits.append(_Wave(r_squared, 1 / hz, trough_s))
    return max(fits)


def _steady(found: Findings, trace: Trace, wave: _Wave) -> list[_Breath]:
    """The breaths as the wave itself places them."""
    period_s, reach_s, breaths = wave.period_s, _REACH * wave.period_s, []
    last_s = min(found.end_s + _SLACK_S, trace.end_s)
    for turn in range(-1, round((found.end_s - found.start_s) / period_s) + 2):
        fast_s = wave.lowest_s + turn * period_s
        slow_s = fast_s + period_s / 2
        if fast_s >= found.start_s - _SLACK_S and slow_s <= last_s:
            fast, slow = ((at_s - reach_s, at_s + reach_s) for at_s in (fast_s, slow_s))
            breaths.append(_Breath(fast_s, slow_s, fast, slow))
    return breaths


def _is_sound(found: Findings, trace: Trace, signal: Breathing) -> bool:
    """Whether the signal is sound throughout the test, by its swings in the rest before it."""
    end_s = min(found.end_s, trace.end_s)
    count = max(round((end_s - found.start_s) / _BLOCK_S), 1)
    edges_s = [found.start_s - 2 * _BLOCK_S, found.start_s - _BLOCK_S]
    looks = []
    for from_s, to_s in pairwise([*edges_s, *np.linspace(found.start_s, end_s, count + 1)]):
        inside = (signal[0] >= from_s) & (signal[0] < to_s)
        looks.append(
            look_at(signal[0][inside], signal[1][inside], len(trace.between(from_s, to_s)))
        )
    return not any(faults_of(looks)[len(edges_s) :])


def _taken(found: Findings, trace: Trace, signal: Breathing) -> list[_Breath]:
    """The breaths of the test as the signal places them, or none if it is not sound.

    Its turns are a clock that counts breaths. Where on that clock the heart is fastest is fitted,
    so the signal may have either sign, and may lead the chest as a flow does or lag it as CO2 does.
    """
    if not _is_sound(found, trace, signal):
        return []
    near = (signal[0] >= found.start_s - _BLOCK_S) & (signal[0] <= found.end_s + 2 * _SLACK_S)
    breaths = breaths_in(signal[0][near], signal[1][near])
    turns_s = np.unique(breaths)
    if len(turns_s) != 2 * len(breaths) + 1:  # there are none, or a hole lies between two
        return []
    # A breath at either end lacks the turn that would close it, so the clock runs on for one more.
    turns_s = np.pad(_without_ripples(found, turns_s, signal), 2, "reflect", reflect_type="odd")
    clock = np.arange(len(turns_s)) / 2
    beats = trace.between(max(found.start_s, turns_s[0]), min(found.end_s, turns_s[-1]))
    beats = beats[np.isfinite(trace.rr[beats])]
    angle = 2 * np.pi * np.interp(trace.time_s[beats], turns_s, clock)
    basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(angle)), angle])
    a, b, *_ = np.linalg.lstsq(basis, trace.rr[beats])[0]
    places = np.array([0, 0.5, -_REACH, _REACH, 0.5 - _REACH, 0.5 + _REACH])
    taken = []
    for fastest in np.arange(np.arctan2(-b, -a) / (2 * np.pi) % 1, clock[-1] - 0.5):
        fast_s, slow_s, *spans_s = np.interp(fastest + places, clock, turns_s).tolist()
        is_inside = found.start_s <= (fast_s + slow_s) / 2 <= found.end_s
        if is_inside and slow_s <= trace.end_s:
            taken.append(
                _Breath(fast_s, slow_s, (spans_s[0], spans_s[1]), (spans_s[2], spans_s[3]))
            )
    return taken


def _without_ripples(found: Findings, turns_s: Floats, signal: Breathing) -> Floats:
    """The turns, less the two that taking off the baseline gives a pause between deep breaths."""
    while len(inside := np.flatnonzero((turns_s > found.start_s) & (turns_s < found.end_s))) > 3:
        steps = np.abs(np.diff(np.interp(turns_s[inside], *signal)))
        if steps.min() >= _RIPPLE_SHARE * np.median(steps):
            break
        turns_s = np.delete(turns_s, inside[steps.argmin() :][:2])
    return turns_s


def _check_pace(found: Findings, breaths: list[_Breath]) -> None:
    lengths_s = np.diff([(each.fast_s, each.slow_s) for each in breaths], axis=0)
    # The first turn and the last border on rest, and are the least sure.
    sure_s = lengths_s.ravel()[1:-1] if len(breaths) > 2 else lengths_s
    found.values["rate_per_min"] = rate = float(60 / sure_s.mean())
    is_uneven = bool(np.abs(lengths_s / lengths_s.mean() - 1).max() > _LENGTH_SLACK)
    if is_uneven or abs(rate * BREATH_S / 60 - 1) > _RATE_SLACK:
        uneven = f", in breaths of {lengths_s.min():.0f} to {lengths_s.max():.0f} s" * is_uneven
        found.doubt(
            f"The pace of six breaths a minute was not followed: it was {rate:.1f}{uneven}. The"
            " indices depend on the pace, so they do not compare with those of other tests.",
            *INDICES_OF["fastest"],
        )


def _turn(trace: Trace, name: str, breaths: list[_Breath], at: int) -> Point:
    """One breath's landmark. One that was moved belongs to the breath where it is due soonest."""
    is_slow = name == "slowest"
    due_s = np.array([each.slow_s if is_slow else each.fast_s for each in breaths])
    for point in trace.moved(name, "rr"):
        if np.abs(due_s - point.time_s).argmin() == at:
            return point
    span_s = breaths[at].slow if is_slow else breaths[at].fast
    point = trace.extreme("rr", trace.between(*span_s), highest=is_slow)
    if point.doubt:  # the other breaths will do
        raise HiddenError(point.doubt)
    return point


def _cycles(found: Findings, trace: Trace, breaths: list[_Breath], most: int) -> list[_Cycle]:
    """Each breath's shortest RR and the longest after it."""
    cycles, causes = [], []
    for at in range(len(breaths)):
        try:
            shortest = _turn(trace, "fastest", breaths, at)
            longest = _turn(trace, "slowest", breaths, at)
            cycles.append(_Cycle(shortest, longest, at))
        except HiddenError as error:
            causes.append(str(error))
    if causes:
        found.warnings.append(
            f"{counted(len(causes), 'breath')} had to be left out, because of {causes[0]}."
        )
    while len(cycles) > 1:
        swings = [cycle.swing_bpm for cycle in cycles]
        weaker = 0 if swings[0] < swings[-1] else -1
        if len(cycles) <= most and swings[weaker] >= _WHOLE_BREATH_SHARE * np.median(swings):
            break
        del cycles[weaker]
    return cycles
