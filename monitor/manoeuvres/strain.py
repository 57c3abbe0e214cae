"""When a Valsalva strain began and ended, marked or not: by the airway, or by phases I and III."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.names import MMHG_PER_KPA, unit_of
from drivers.model.signal import Floats
from monitor.manoeuvres.plan import STRAIN_S, Plan
from monitor.manoeuvres.trace import TELLING_HOLE_S, Trace

LENGTHS_S = (7, 28)
ABRUPT_S = 3.5  # phases I and III are mechanical, and over in this time
SEQUEL_S = 5
_AROUND_S = 25
# For a length that is not the expected one. Without it, a steep early phase II passes for III.
_COST_MMHG_PER_S = 8
LENGTH_SLACK_S = 4
_SQUEEZE, _REFILL = 0.25, 0.1  # natural logarithms of a ratio
Airway = tuple[Floats, Floats]  # times, and the pressure at the mouth in any unit
SHORTEST_STRAIN_S = 10
_RELEASE_SLACK_S = 5
_LEAST_MMHG = 12
_BEYOND_REST = 2.5
_LEAST_DEPARTURE_MMHG = 15
_STEEP_SHARE = 0.3
_AIRWAY_CONTRAST = 6
# The airway's steps are not instant, and its channel and the pulses have delays of their own.
AIRWAY_SLACK_S = 2
_LEAST_STEP_MMHG = 2
MMHG_PER = {"mmhg": 1, "kpa": MMHG_PER_KPA, "hpa": MMHG_PER_KPA / 10, "cmh2o": 0.73556}
_STEP_BEATS, _MARGIN_BEATS = 400, 200
_APART_S = 10
_CLEAR_SQUEEZE = 0.7  # and its refill together
_CLEAR_STEP_MMHG = 8
_CLEAR_STEPS_MMHG = 40


class Candidates(NamedTuple):
    """Beats with a pressure, and the pairs that could be phase I's peak and phase III's trough.

    A strain keeps blood from the heart, so the pulses get small, or quick, or both. `squeeze` is
    how far pulse pressure times RR falls from before it, and `refill` how far it rises after it.
    """

    time_s: Floats
    sbp: Floats
    rises: Floats
    falls: Floats
    peaks: NDArray[np.intp]
    troughs: NDArray[np.intp]
    squeeze: Floats
    refill: Floats

    @property
    def is_squeezed(self) -> NDArray[np.bool_]:
        return (self.squeeze >= _SQUEEZE) & (self.refill >= _REFILL)

    def scores(self, expected_s: float) -> Floats:
        lengths_s = self.time_s[self.troughs] - self.time_s[self.peaks]
        cost = _COST_MMHG_PER_S * np.maximum(np.abs(lengths_s - expected_s) - LENGTH_SLACK_S, 0)
        return np.asarray(self.rises[self.peaks] + self.falls[self.troughs] - cost)


def candidates_in(trace: Trace) -> Candidates:
    is_known = np.isfinite(trace.sbp)
    time_s, sbp = trace.time_s[is_known], trace.sbp[is_known]
    lengths_s = time_s - time_s[:, None]
    peaks, troughs = np.nonzero((lengths_s >= LENGTHS_S[0]) & (lengths_s <= LENGTHS_S[1]))
    pulse = sbp - trace.dbp[is_known] if np.isfinite(trace.dbp).any() else sbp
    levels = np.log(np.maximum(pulse, 1) * trace.rr[is_known])
    sums, counts = (np.append(0, e.cumsum()) for e in (np.nan_to_num(levels), np.isfinite(levels)))

    def level(from_s: Floats, to_s: Floats) -> Floats:
        first, end = time_s.searchsorted(from_s), time_s.searchsorted(to_s)
        count = counts[end] - counts[first]
        return np.asarray((sums[end] - sums[first]) / np.where(count >= 3, count, np.nan))

    peak_s, trough_s = time_s[peaks], time_s[troughs]
    during = level(peak_s + SEQUEL_S, trough_s)
    before = level(peak_s - _AROUND_S, peak_s - ABRUPT_S)
    after = level(trough_s + ABRUPT_S, trough_s + _AROUND_S)
    rises, falls = _turns(time_s, sbp)
    return Candidates(time_s, sbp, rises, falls, peaks, troughs, before - during, after - during)


def _turns(time_s: Floats, sbp: Floats) -> tuple[Floats, Floats]:
    """How much each beat looks like the peak of phase I, and like the trough of phase III.

    Each is an abrupt step, which the next seconds undo or at least do not carry on.
    """
    rises, falls = np.zeros((2, len(sbp)))
    firsts = time_s.searchsorted(time_s - ABRUPT_S)
    ends = time_s.searchsorted(time_s + SEQUEL_S, "right")
    for at, (first, end) in enumerate(zip(firsts.tolist(), ends.tolist(), strict=True)):
        before, sequel = sbp[first : at + 1], sbp[at:end].mean()
        rises[at] = sbp[at] - before.min() + sbp[at] - sequel
        falls[at] = before.max() - sbp[at] + sequel - sbp[at]
    return rises, falls


class Strain(NamedTuple):
    onset_s: float
    release_s: float
    is_from_airway: bool = False


def strains_in(airway: Airway) -> list[Strain]:
    """Plateaus of a strain's length that stand well clear of the breathing around them."""
    time_s, values = airway[0], np.nan_to_num(airway[1] - np.nanmedian(airway[1]))
    rest = float(np.quantile(values, 0.2))
    top_share = min(LENGTHS_S[0] / 2 / max(float(np.ptp(time_s)), 1), 1)
    top = float(np.quantile(values, 1 - top_share))
    is_up = values > (rest + top) / 2
    quiet = values[~is_up]
    if not is_up.any() or top - rest < _AIRWAY_CONTRAST * np.median(np.abs(quiet - rest)):
        return []
    edges = np.flatnonzero(np.diff(is_up, prepend=False, append=False)).reshape(-1, 2)
    spans = ((float(time_s[first]), float(time_s[end - 1])) for first, end in edges)
    return [
        Strain(*span, True) for span in spans if LENGTHS_S[0] <= span[1] - span[0] <= LENGTHS_S[1]
    ]


def mmhg_per_unit(beats: Beats) -> float | None:
    """The mmHg in a unit of the airway signal, if its source states a unit of pressure."""
    stated = {slow["airway"].unit for slow in beats.slow.tolist() if slow and "airway" in slow}
    units = set(map(unit_of, stated))  # a journal spells them in its own way
    return MMHG_PER.get(units.pop() or "") if len(units) == 1 else None


def level_of(strain: Strain, airway: Airway) -> float:
    """The median during the strain, above that at rest, since a sensor's zero may be off."""
    time_s, values = airway
    is_during = (time_s >= strain.onset_s) & (time_s <= strain.release_s)
    rest = values[~is_during & (values < values[is_during].min())]
    return float(np.median(values[is_during]) - (np.median(rest) if len(rest) else 0))


def find_strain(plan: Plan, trace: Trace, airway: Airway | None) -> Strain | None:
    first_s, last_s = plan.onsets_s
    for strain in strains_in(airway) if airway else ():
        if first_s - SEQUEL_S <= strain.onset_s <= last_s + SEQUEL_S:
            return strain
    pairs = candidates_in(trace)
    peak_s, trough_s = pairs.time_s[pairs.peaks], pairs.time_s[pairs.troughs]
    is_near = (peak_s >= first_s) & (peak_s <= last_s + ABRUPT_S)
    if plan.to_s is None:
        is_near &= trough_s <= last_s + LENGTHS_S[1]
    else:
        is_near &= np.abs(trough_s - plan.to_s - ABRUPT_S / 2) <= _RELEASE_SLACK_S + ABRUPT_S / 2
    expected_s = STRAIN_S if plan.to_s is None else plan.to_s - plan.from_s
    # A squeeze shows a strain, however modest its steps. Without one they must stand out.
    is_squeezed = is_near & pairs.is_squeezed
    chosen = np.flatnonzero(is_squeezed if is_squeezed.any() else is_near)
    if not len(chosen):
        return None
    best = int(chosen[pairs.scores(expected_s)[chosen].argmax()])
    if not is_squeezed.any() and not _stands_out(pairs, best):
        return None
    return strain_of(pairs, best, trace, expected_s)


def strain_of(pairs: Candidates, at: int, trace: Trace, expected_s: float) -> Strain:
    """The strain's onset and release, which are where the steps of this pair begin."""
    time_s, sbp, is_known = pairs.time_s, pairs.sbp, np.isfinite(trace.sbp)
    peak, trough = int(pairs.peaks[at]), int(pairs.troughs[at])
    onset = min(_start_of_step(time_s, sbp, peak) + 1, peak)
    release = _start_of_step(time_s, -sbp, trough)
    if sbp[release] - sbp[trough] < _LEAST_MMHG:  # then the real fall may lie in a hole
        has_lost_beats = np.diff(np.flatnonzero(is_known)) > 1
        holes = np.flatnonzero(has_lost_beats & (np.diff(time_s) > TELLING_HOLE_S))
        offsets_s = np.abs(time_s[holes] - time_s[peak] - expected_s)
        if len(holes) and offsets_s.min() <= _RELEASE_SLACK_S + LENGTH_SLACK_S:
            release = int(holes[offsets_s.argmin()])
    return Strain(float(time_s[onset]), float(time_s[release]))


def end_of_two_s(strain: Strain, trace: Trace) -> float:
    """The time of the last beat before the fall of phase III."""
    if not strain.is_from_airway:
        return strain.release_s
    beats = trace.between(strain.release_s - AIRWAY_SLACK_S - 1, strain.release_s + AIRWAY_SLACK_S)
    falls = -np.diff(trace.sbp[beats])
    if np.isnan(falls).any():  # the fall may be in the hole, so it ends there and is hidden
        return float(trace.time_s[beats[np.isnan(falls).argmax()]])
    if falls.max(initial=0) < _LEAST_STEP_MMHG:
        return strain.release_s
    return float(trace.time_s[beats[_first_steep(falls)]])


def _stands_out(pairs: Candidates, at: int) -> bool:
    """Whether this peak and trough stand out: any rest has a best pair, but like its others."""
    time_s, sbp, rises, falls, peak, trough = *pairs[:4], pairs.peaks[at], pairs.troughs[at]
    rest = (time_s >= time_s[peak] - 40) & (time_s < time_s[peak] - 2 * ABRUPT_S)
    if np.count_nonzero(rest) < 3:
        usual, level = 0.0, float(sbp[0])
    else:
        usual, level = float(np.median(np.maximum(rises, falls)[rest])), float(sbp[rest].mean())
    turns = rises[peak], falls[trough]
    departure = np.abs(sbp[peak : trough + 1] - level).max()
    return bool(
        min(turns) >= _LEAST_MMHG / 2
        and np.mean(turns) >= max(_LEAST_MMHG, _BEYOND_REST * usual)
        and departure >= _LEAST_DEPARTURE_MMHG
    )


def _start_of_step(time_s: Floats, values: Floats, top: int) -> int:
    """The last beat before the abrupt rise that ends at `top`."""
    first = int(time_s.searchsorted(time_s[top] - ABRUPT_S))
    steps = np.diff(values[first : top + 1])
    return first + _first_steep(steps) if len(steps) else top


def _first_steep(steps: Floats) -> int:
    """Where the run of steep steps that holds the steepest begins."""
    at = int(steps.argmax())
    while at > 0 and steps[at - 1] > _STEEP_SHARE * steps.max():
        at -= 1
    return at


def proposals(beats: Beats) -> list[Plan]:
    """Valsalvas that nobody marked, found from the pressure and RR alone.

    Of those that overlap, the clearest is taken. Standing up squeezes too, but briefly.
    """
    kept: list[Strain] = []
    for _, strain in sorted(_scored(beats), reverse=True):
        from_s, to_s = strain.onset_s - _APART_S, strain.release_s + _APART_S
        if not any(from_s < each.release_s and each.onset_s < to_s for each in kept):
            kept.append(strain)
    return [
        Plan("valsalva", onset_s, release_s, is_proposed=True)
        for onset_s, release_s, _ in sorted(kept)
        if release_s - onset_s >= SHORTEST_STRAIN_S
    ]


def _scored(beats: Beats) -> Iterator[tuple[float, Strain]]:
    for first in range(0, len(beats), _STEP_BEATS):
        own = beats[first : first + _STEP_BEATS]
        trace = Trace.of(beats[max(first - _MARGIN_BEATS, 0) : first + len(own) + _MARGIN_BEATS])
        pairs = candidates_in(trace)
        peak_s, scores = pairs.time_s[pairs.peaks], pairs.scores(STRAIN_S)
        is_clear = (
            pairs.is_squeezed
            & (pairs.squeeze + pairs.refill >= _CLEAR_SQUEEZE)
            & (np.minimum(pairs.rises[pairs.peaks], pairs.falls[pairs.troughs]) >= _CLEAR_STEP_MMHG)
            & (scores >= _CLEAR_STEPS_MMHG)
        )
        is_own = (peak_s >= own.time_s[0]) & (peak_s <= own.time_s[-1])
        for at in np.flatnonzero(is_clear & is_own).tolist():
            yield float(scores[at]), strain_of(pairs, at, trace, STRAIN_S)
