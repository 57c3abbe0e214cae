"""The total slope: total least squares, after dropping segments of outlying influence.

From Gouveia et al., "Improved BRS Assessment Using the Global Approach in the Sequences
Technique" (fixed scales), and their paper on baroreflex events (scales by MAD). Every function
takes a row of counts for each replica, so the estimate and its bootstrap share one rule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.estimators import Floats
from monitor.estimators.segments.pool import Draw, Pool
from monitor.settings import TOLERANCE

_FIXED_MS_PER_MMHG = 5.0
_OUTLYING_MADS = 2 / 0.6745
_FEWEST_FOR_OUTLIERS = 3


class TotalFit(NamedTuple):
    """A row for each replica. `influence` and `is_outlier` have a column for each segment."""

    slope: Floats
    influence: Floats
    is_outlier: NDArray[np.bool_]


def fit_total(pool: Pool, draw: Draw, *, fixed_scales: bool) -> TotalFit:
    x, y = pool.x, pool.y
    sums = np.array([pool.by_segment(draw.pairs * term) for term in (x * x, x * y, y * y)])

    def scale(counts: Floats) -> Floats:
        if fixed_scales:
            return np.full(len(counts), _FIXED_MS_PER_MMHG)
        mad_x, mad_y = _median_and_mad(x, counts)[1], _median_and_mad(y, counts)[1]
        return np.where(
            (mad_x > TOLERANCE) & (mad_y > TOLERANCE), mad_y / mad_x, _FIXED_MS_PER_MMHG
        )

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = scale(draw.pairs)[:, None]
        whole = sums.sum(axis=2, keepdims=True)
        without_one = whole - sums / np.maximum(draw.segments, 1)
        influence = _orthogonal_slope(without_one, ratio) / _orthogonal_slope(whole, ratio)
        median, mad = _median_and_mad(influence, draw.segments)
        is_outlier = np.abs(influence - median[:, None]) > _OUTLYING_MADS * mad[:, None] + TOLERANCE
        is_outlier &= draw.segments.sum(axis=1, keepdims=True) >= _FEWEST_FOR_OUTLIERS
        kept = draw.pairs * np.repeat(~is_outlier, pool.sizes, axis=1)
        slope = _orthogonal_slope((sums * ~is_outlier).sum(axis=2), scale(kept))
    return TotalFit(np.where(np.isfinite(slope), slope, np.nan), influence, is_outlier)


def _orthogonal_slope(sums: Floats, ms_per_mmhg: Floats) -> Floats:
    """In ms/mmHg, with distances measured where one mmHg is as long as `ms_per_mmhg` ms."""
    xx, xy, yy = sums[0], sums[1] / ms_per_mmhg, sums[2] / ms_per_mmhg**2
    slope: Floats = 2 * xy / (xx - yy + np.hypot(xx - yy, 2 * xy)) * ms_per_mmhg
    return slope


def _median_and_mad(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Of each row's sample, which holds each value as often as `counts` says."""
    order = np.argsort(values, axis=-1)
    if values.ndim == 1:
        values, counts = values[order], counts.take(order, axis=1)
    else:
        values, counts = np.take_along_axis(values, order, 1), np.take_along_axis(counts, order, 1)
    below = np.cumsum(counts)  # the samples end to end, each in order of size
    ends = below[counts.shape[1] - 1 :: counts.shape[1]]
    sizes = np.diff(ends, prepend=0)
    starts = ends - sizes

    def ranked(rank: Floats) -> Floats:
        return values.take(below.searchsorted(rank, side="right") % values.size)

    middle = np.array([np.maximum(sizes - 1, 0) // 2, sizes // 2])
    median = ranked(starts + middle).mean(axis=0)
    # The values nearest to the median are neighbours: bisect for where that run begins.
    low, high = starts + 0 * middle, starts + np.maximum(sizes - 1 - middle, 0)
    while (is_open := low < high).any():
        at = (low + high) // 2
        is_later = median - ranked(at) > ranked(at + middle + 1) - median
        low, high = np.where(is_open & is_later, at + 1, low), np.where(is_later, high, at)
    return median, np.maximum(median - ranked(low), ranked(low + middle) - median).mean(axis=0)
