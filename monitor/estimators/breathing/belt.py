"""The faults and the breaths of a breathing signal, whatever its unit, sign and offset.

Its times are a person's. An animal's are stretched by its pace before they come here.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from drivers.model.signal import Floats

Fault = Literal["missing", "flat", "clipped", "off", "disturbed"]

_FLAT_SHARE = 0.9  # of the samples, at one value
_RAIL_SHARE, _ONE_RAIL_SHARE = 0.15, 0.45  # CO2 rests at zero for a third of each breath
_FEWEST_AT_A_RAIL = 4
_NOISE_STEPS = 1.3  # mean squared step over the variance, which is 2 for white noise
_DENSE_HZ = 5  # with a value a beat, breathing itself takes such steps
_USUAL_PERCENTILE = 75  # so that a belt may be off for most of the time
_OFF_SHARE, _DISTURBED_TIMES = 0.15, 6
_GRID_HZ = 10
_SMOOTHED_S = 0.7
_BASELINE_S = 15  # a breath and a half at six a minute
_SWING_SHARE = 0.6  # of the standard deviation
_LONGEST_HOLE_S = 3
_BREATHING_HZ = 0.07, 0.6
_PEAK_HZ = 0.03
_REGULAR_SHARE = 0.5  # of the power in that band, near its peak


def look_at(times_s: Floats, values: Floats, beats: int) -> tuple[Fault | None, float]:
    """What a block shows by itself, and the size of its swings."""
    if len(values) < max(beats / 2, 3) or times_s[-1] <= times_s[0]:
        return "missing", 0
    at_rails = [np.count_nonzero(values == rail) for rail in (values.min(), values.max())]
    is_clipped = min(at_rails) >= max(_RAIL_SHARE * len(values), _FEWEST_AT_A_RAIL)
    if at_rails[0] < len(values) and is_clipped:
        return "clipped", 0
    if max(at_rails) > _ONE_RAIL_SHARE * len(values):
        return "flat" if max(at_rails) > _FLAT_SHARE * len(values) else "clipped", 0
    since_s = times_s - times_s[0]
    swing = values - np.polyval(np.polyfit(since_s, values, 1), since_s)
    is_dense = len(values) > _DENSE_HZ * since_s[-1]
    if is_dense and np.mean(np.diff(swing) ** 2) > _NOISE_STEPS * swing.var():
        return "off", 0
    return None, float(swing.std())


def faults_of(looks: Sequence[tuple[Fault | None, float]]) -> list[Fault | None]:
    """Each block's fault, now that its swings can be set against the others'."""
    sizes = sorted(size for fault, size in looks if not fault)
    usual = sizes[len(sizes) * _USUAL_PERCENTILE // 100] if sizes else 0
    least, most = _OFF_SHARE * usual, _DISTURBED_TIMES * usual
    return [
        fault or ("off" if size <= least else "disturbed" if size > most else None)
        for fault, size in looks
    ]


def breaths_in(times_s: Floats, values: Floats) -> Floats:
    """A row for each whole breath: the times of its trough, its peak and the next trough.

    A turn counts once the signal has come back from it far enough, wherever the baseline wanders.
    """
    if times_s[-1] - times_s[0] < _BASELINE_S:
        return np.empty((0, 3))
    grid_s, swing = _swing(times_s, values)
    bends = np.flatnonzero(np.diff(np.diff(swing) > 0)) + 1
    least, turns = _SWING_SHARE * float(swing.std()), list[int]()
    best, best_value, side = 0, -math.inf, 1  # a peak comes first, as a trough might be cut off
    for at, value in zip([*bends.tolist(), -1], [*swing[bends].tolist(), swing[-1]], strict=True):
        if side * (value - best_value) > 0:
            best, best_value = at, value
        elif abs(value - best_value) > least:
            turns.append(best)
            best, best_value, side = at, value, -side
    turns_s = grid_s[turns[1:]]
    breaths = np.array([turns_s[at : at + 3] for at in range(0, len(turns_s) - 2, 2)]).reshape(
        -1, 3
    )
    holes = np.concatenate([[0], np.cumsum(np.diff(times_s) > _LONGEST_HOLE_S)])
    return breaths.compress(np.ptp(np.interp(breaths, times_s, holes), axis=1) == 0, axis=0)


def plain_rate_hz(times_s: Floats, values: Floats) -> float | None:
    """The one rate that stands out, if any does. It suits a faint trace of the breath."""
    if times_s[-1] - times_s[0] < 2 * _BASELINE_S:
        return None
    _, swing = _swing(times_s, values, smoothed_s=0)
    swing = swing.clip(*np.percentile(swing, [5, 95]))  # one odd beat has every frequency
    hz, power = np.fft.rfftfreq(len(swing), 1 / _GRID_HZ), abs(np.fft.rfft(swing)) ** 2
    power *= (hz >= _BREATHING_HZ[0]) & (hz <= _BREATHING_HZ[1])
    near = power * (abs(hz - hz[power.argmax()]) <= _PEAK_HZ)
    return float(near @ hz / near.sum()) if near.sum() > _REGULAR_SHARE * power.sum() else None


def _swing(
    times_s: Floats, values: Floats, smoothed_s: float = _SMOOTHED_S
) -> tuple[Floats, Floats]:
    """The signal on an even grid, less its baseline. Long holes are closed, to bound the grid."""
    closed_s = np.minimum(np.diff(times_s, prepend=times_s[0]), 2 * _LONGEST_HOLE_S).cumsum()
    grid_s = np.arange(0, closed_s[-1], 1 / _GRID_HZ)
    even = np.interp(grid_s, closed_s, values - values[0])
    even -= np.polyval(np.polyfit(grid_s, even, 1), grid_s)
    return np.interp(grid_s, closed_s, times_s), _mean(even, smoothed_s) - _mean(even, _BASELINE_S)


def _mean(values: Floats, span_s: float) -> Floats:
    half, sums = round(span_s * _GRID_HZ / 2), np.concatenate([[0], values.cumsum()])
    at = np.arange(len(values))
    first, end = np.maximum(at - half, 0), np.minimum(at + half + 1, len(values))
    return np.asarray((sums[end] - sums[first]) / (end - first))
