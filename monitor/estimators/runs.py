"""Unbroken runs of beats on an even time grid, by a cubic spline."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.signal import Floats

_PIECE = 2**15  # points, which is a whole number of any window
_REACH = 40  # beats; one further away moves a spline by less than its rounding


class Run(NamedTuple):
    time_s: Floats
    sbp_mmhg: Floats
    rr_ms: Floats

    def resampled(self, rate_hz: float, overlap: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The grid, and both series on it by cubic spline, in pieces that bound memory."""
        points = math.ceil((self.time_s[-1] - self.time_s[0]) / (1 / rate_hz))
        for start in range(0, points - overlap, _PIECE):
            grid = (
                self.time_s[0] + np.arange(start, min(start + _PIECE + overlap, points)) / rate_hz
            )
            first, last = self.time_s.searchsorted(grid[[0, -1]])
            time_s, sbp, rr = (each[max(first - _REACH, 0) : last + _REACH] for each in self)
            both = spline_at(grid, time_s, sbp + 1j * rr)  # one solve serves the two series
            yield grid, both.real, both.imag


def runs_of(beats: Beats, shortest_s: float, bridged_s: float = 0) -> Iterator[Run]:
    """Runs of usable beats. One goes on past unusable ones that last no more than `bridged_s`."""
    rows = np.flatnonzero(beats.is_usable)
    time_s, sbp_mmhg, rr_ms = beats.time_s[rows], beats.sbp_mmhg[rows], beats.rr_ms[rows]
    steps_s, holes_s = np.diff(time_s), time_s[1:] - (time_s + rr_ms / 1000)[:-1]
    is_broken = (np.diff(rows) > 1) | beats.after_gap[rows[1:]]
    is_bridged = (holes_s > 0) & (holes_s <= bridged_s)
    is_cut = (steps_s <= 0) | (steps_s >= 10) | (is_broken & ~is_bridged)
    for first, end in pairwise([0, *(np.flatnonzero(is_cut) + 1).tolist(), len(rows)]):
        if end - first > 3 and time_s[end - 1] - time_s[first] >= shortest_s:
            yield Run(time_s[first:end], sbp_mmhg[first:end], rr_ms[first:end])


def spline_at(grid: Floats, x: Floats, y: NDArray[Any]) -> NDArray[Any]:
    """The not-a-knot spline through four points or more, with `x` rising. `y` may be complex.

    It gives what scipy's `CubicSpline` does, whose import adds a quarter to the time of `analyze`
    on an hour of beats.
    """
    step = np.diff(x)
    chord = np.diff(y) / step
    tangent = _tangents(step, chord)
    excess = (tangent[:-1] + tangent[1:] - 2 * chord) / step
    square, cube = (chord - tangent[:-1]) / step - excess, excess / step
    at = np.clip(np.searchsorted(x, grid, side="right") - 1, 0, len(step) - 1)
    past = grid - x[at]
    return np.asarray(y[at] + past * (tangent[at] + past * (square[at] + past * cube[at])))


def _tangents(step: Floats, chord: NDArray[Any]) -> NDArray[Any]:
    """The slope at each knot, by the tridiagonal system that makes the curvature continuous."""

    def end(near: int, far: int) -> Any:
        both = step[near] + step[far]
        own = (step[near] + 2 * both) * step[far] * chord[near]
        return ((own + step[near] ** 2 * chord[far]) / both).item()

    first, last = float(step[0] + step[1]), float(step[-1] + step[-2])
    below = [0.0, *step[1:].tolist(), last]
    middle = [float(step[1]), *(2 * (step[:-1] + step[1:])).tolist(), float(step[-2])]
    above = [first, *step[:-1].tolist(), 0.0]
    values = [
        end(0, 1),
        *(3 * (step[1:] * chord[:-1] + step[:-1] * chord[1:])).tolist(),
        end(-1, -2),
    ]
    for row in range(1, len(values)):
        multiplier = below[row] / middle[row - 1]
        middle[row] -= multiplier * above[row - 1]
        values[row] -= multiplier * values[row - 1]
    following = 0.0
    for row in reversed(range(len(values))):
        values[row] = following = (values[row] - above[row] * following) / middle[row]
    return np.array(values)
