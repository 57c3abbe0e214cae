"""Exact quantile regression of a line, for many bootstrap replicas at once.

The best line passes through two points. Turn a line about one point to the weighted quantile of
its slopes to the others, then about the point that it lands on, until it returns. All replicas
weigh the same points, so the slopes from a point are sorted once for all that pivot there.

A point far from the whole sample's line is on the same side of nearly every replica's, so such
points enter only as two sums (Portnoy and Koenker's preprocessing). A replica whose line does
cross one of them is solved again with more points.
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
_NEAR_PER_ROOT = 4  # points first taken as near the line, per square root of their number

Indices = NDArray[np.intp]


def quantile_lines(x: Floats, y: Floats, weights: Floats, tau: float) -> tuple[Floats, Floats]:
    """Slope and intercept that minimise the check loss, for each row of weights.

    Both are NaN for a row whose points all have one x.
    """
    nudged = y + _NUDGE * (np.ptp(y) or 1) * np.random.default_rng(0).uniform(-1, 1, len(y))
    whole = np.ones((1, len(x)))
    start = _starting_point(x, nudged, tau)
    if len(weights) == 1:
        first, second = _descend(x, nudged, weights, np.zeros((1, 2)), tau, start)
    else:
        line = _descend(x, nudged, whole, np.zeros((1, 2)), tau, start)
        first, second = _from_near(x, nudged, weights, tau, line)
    run = x[second] - x[first]
    slopes = (y[second] - y[first]) / np.where(run == 0, np.nan, run)
    return slopes, y[first] - slopes * x[first]


def _starting_point(x: Floats, y: Floats, tau: float) -> int:
    centred = x - x.mean()
    residuals = y - x * float(centred @ y) / (float(centred @ centred) or 1)
    return int(np.argsort(residuals)[int(tau * len(x))])


def _residuals(x: Floats, y: Floats, line: Indices, points: Indices | slice) -> Floats:
    """A row for each line, and a column for each point."""
    first, second = line
    run = x[second] - x[first]
    slopes = (y[second] - y[first]) / np.where(run == 0, np.inf, run)
    terms = np.column_stack([np.ones(len(run)), -slopes, slopes * x[first] - y[first]])
    return np.asarray(terms @ np.array([y[points], x[points], np.ones_like(x[points])]))


def _from_near(x: Floats, y: Floats, weights: Floats, tau: float, line: Indices) -> Indices:
    """Each row's best line, sought from the whole sample's."""
    residuals = _residuals(x, y, line, slice(None))[0]
    # A line wobbles most at its ends.
    distances = np.abs(residuals) / np.hypot(x - x.mean(), x.std() or 1)
    distances[line] = -1
    by_distance = np.argsort(distances)
    pull = (tau - (residuals < 0))[:, None] * np.column_stack([x, x**0])
    ends, rows = np.empty((2, len(weights)), np.intp), np.arange(len(weights))
    count = round(_NEAR_PER_ROOT * len(x) ** 0.5)
    while 2 * count < len(x) and len(rows) and line[0] != line[1]:
        near, far = by_distance[:count], by_distance[count:]
        pull[near] = 0
        start = int(np.flatnonzero(near == line[0])[0])
        found = near[_descend(x[near], y[near], weights[:, near], weights @ pull, tau, start)]
        ends[:, rows] = found
        has_crossed = ((_residuals(x, y, found, far) < 0) != (residuals[far] < 0)).any(axis=1)
        is_open = has_crossed | (found[0] == found[1])
        rows, weights, count = rows[is_open], weights[is_open], 2 * count
    if len(rows):
        ends[:, rows] = _descend(x, y, weights, np.zeros((len(rows), 2)), tau, int(line[0, 0]))
    return ends


def _descend(x: Floats, y: Floats, weights: Floats, far: Floats, tau: float, start: int) -> Indices:
    """The two points that each row's best line passes through; one point twice, if it has none."""
    at_once = max(_CACHED_CELLS // len(x), 1)
    if len(weights) > at_once:
        parts = (slice(at, at + at_once) for at in range(0, len(weights), at_once))
        return np.hstack([_descend(x, y, weights[part], far[part], tau, start) for part in parts])
    weights = np.ascontiguousarray(weights)
    pivots, before = np.full(len(weights), start), np.full(len(weights), -1)
    rows = np.arange(len(pivots))
    for _ in range(_MOST_TURNS):
        landed = _turn(x, y, weights, far[rows], rows, tau, pivots[rows])
        before[rows[landed < 0]] = -1
        is_moving = (landed != before[rows]) & (landed >= 0)
        rows, landed = rows[is_moving], landed[is_moving]
        if not len(rows):
            break
        before[rows], pivots[rows] = pivots[rows], landed
    last = np.arange(len(pivots))
    is_defined = (before >= 0) & (weights[last, before] > 0)
    return np.array([pivots, np.where(is_defined, before, pivots)])


def _turn(
    x: Floats, y: Floats, weights: Floats, far: Floats, rows: Indices, tau: float, pivots: Indices
) -> Indices:
    """The point where each row's line, turned about its pivot, has the least loss; or -1."""
    distinct = np.flatnonzero(np.bincount(pivots))
    which = distinct.searchsorted(pivots)
    run, rise = x - x[distinct, None], y - y[distinct, None]
    order = np.argsort(rise / np.where(run == 0, 1, run), axis=1)
    run = x[order] - x[distinct, None]
    cells = order[which]
    cells += (rows * len(x))[:, None]
    drawn = weights.take(cells)
    drawn *= np.abs(run)[which]
    # A point left of the pivot enters the loss with its quantile mirrored.
    goal = np.einsum("ij,ij->i", drawn, np.where(run > 0, tau, 1 - tau)[which])
    goal += far[:, 0] - far[:, 1] * x[pivots]
    reached = np.cumsum(drawn, axis=1, out=drawn) >= (goal * (1 - 1e-12))[:, None]
    return np.where((goal > 0) & reached[:, -1], order[which, reached.argmax(axis=1)], -1)
