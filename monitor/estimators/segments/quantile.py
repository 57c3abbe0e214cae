"""Exact quantile regression of a line, for many bootstrap replicas at once.

The best line passes through two points. Turn a line about one point to the weighted quantile of
its slopes to the others, then about the point that it lands on, until it returns. All replicas
weigh the same points, so the slopes from a point are sorted once for all that pivot there.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.estimators import Floats

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# With three points in line the descent can stall short of the minimum. A nudge far below any
# instrument's resolution prevents that, and only chooses the two points: the slope is theirs.
_NUDGE = 1e-9
_MOST_TURNS = 200
_CACHED_CELLS = 250_000

Indices = NDArray[np.intp]


def quantile_lines(x: Floats, y: Floats, weights: Floats, tau: float) -> tuple[Floats, Floats]:
    """Slope and intercept that minimise the check loss, for each row of weights.

    Both are NaN for a row whose points all have one x.
    """
    nudged = y + _NUDGE * (np.ptp(y) or 1) * np.random.default_rng(0).uniform(-1, 1, len(y))
    start = np.array([_starting_point(x, nudged, tau)])
    if len(weights) > 1:  # the whole sample's line is near every replica's
        start, _ = _descend(x, nudged, np.ones((1, len(x))), tau, start)
    at_once = max(_CACHED_CELLS // len(x), 1)
    ends = [
        _descend(x, nudged, rows, tau, np.repeat(start, len(rows)))
        for rows in (weights[at : at + at_once] for at in range(0, len(weights), at_once))
    ]
    first, second = np.concatenate(ends, axis=1)
    run = x[second] - x[first]
    slopes = (y[second] - y[first]) / np.where(run == 0, np.nan, run)
    return slopes, y[first] - slopes * x[first]


def _starting_point(x: Floats, y: Floats, tau: float) -> int:
    centred = x - x.mean()
    residuals = y - x * float(centred @ y) / (float(centred @ centred) or 1)
    return int(np.argsort(residuals)[int(tau * len(x))])


def _descend(
    x: Floats, y: Floats, weights: Floats, tau: float, pivots: Indices
) -> tuple[Indices, Indices]:
    """The two points that each row's best line passes through."""
    pivots, before = pivots.copy(), np.full(len(pivots), -1)
    rows = np.arange(len(pivots))
    for _ in range(_MOST_TURNS):
        landed = _turn(x, y, weights, rows, tau, pivots[rows])
        is_moving = (landed != before[rows]) & (landed != pivots[rows])
        rows, landed = rows[is_moving], landed[is_moving]
        if not len(rows):
            break
        before[rows], pivots[rows] = pivots[rows], landed
    last = np.arange(len(pivots))
    is_defined = (before >= 0) & (weights[last, before] > 0)
    return pivots, np.where(is_defined, before, pivots)


def _turn(
    x: Floats, y: Floats, weights: Floats, rows: Indices, tau: float, pivots: Indices
) -> Indices:
    """The point where each row's line, turned about its pivot, has the least loss."""
    distinct, which = np.unique(pivots, return_inverse=True)
    run, rise = x - x[distinct, None], y - y[distinct, None]
    order = np.argsort(rise / np.where(run == 0, 1, run), axis=1)
    run = np.take_along_axis(run, order, axis=1)
    cells = order[which]
    cells += (rows * len(x))[:, None]
    drawn = weights.take(cells)
    # A point left of the pivot enters the loss with its quantile mirrored.
    goal = np.einsum("ij,ij->i", drawn, np.where(run > 0, tau * run, (tau - 1) * run)[which])
    drawn *= np.abs(run)[which]
    reached = np.cumsum(drawn, axis=1, out=drawn) >= (goal * (1 - 1e-12))[:, None]
    return np.where(goal > 0, order[which, reached.argmax(axis=1)], pivots)
