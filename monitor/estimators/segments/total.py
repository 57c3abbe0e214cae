"""The total slope: total least squares, after dropping segments of outlying influence.

From Gouveia et al., "Improved BRS Assessment Using the Global Approach in the Sequences
Technique" (fixed scales), and their paper on baroreflex events (scales by MAD). Every function
takes a row of counts for each replica, so the estimate and its bootstrap share one rule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.signal import Floats
from monitor.estimators.segments.pool import Draw, Pool
from monitor.settings import TOLERANCE

_FIXED_MS_PER_MMHG = 5.0
_OUTLYING_MADS = 2 / 0.6745
_FEWEST_FOR_OUTLIERS = 3


class TotalFit(NamedTuple):
    """A total slope for each replica, with each segment's influence and whether it is outlying."""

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
    """The orthogonal slope in ms/mmHg, where one mmHg is as long as `ms_per_mmhg` ms."""
    xx, xy, yy = sums[0], sums[1] / ms_per_mmhg, sums[2] / ms_per_mmhg**2
    slope: Floats = 2 * xy / (xx - yy + np.hypot(xx - yy, 2 * xy)) * ms_per_mmhg
    return slope


def _median_and_mad(values: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The median and MAD of each row's sample, which has each value as often as `counts` says."""
    order = np.argsort(values, axis=-1)
    if values.ndim == 1:
        values, times = values[order], counts.astype(np.int32).take(order, axis=1)
    else:
        order += values.shape[1] * np.arange(len(values))[:, None]
        values, times = values.take(order), counts.astype(np.int32).take(order)
    below = np.cumsum(times, dtype=np.int32)  # the samples end to end, each in order of size
    ends = below[times.shape[1] - 1 :: times.shape[1]]
    starts = np.append(np.int32(0), ends[:-1])

    def ranked(rank: NDArray[np.int32]) -> Floats:
        return values.take(below.searchsorted(rank, side="right") % values.size)

    half, is_even = (ends - starts - 1) // 2, (ends - starts) % 2 == 0
    median = (ranked(starts + half) + ranked(starts + half + is_even)) / 2
    # The half that is nearest to the median is a run of ranks: bisect for where it begins.
    low, high = starts, ends - 1 - half
    while (is_open := low < high).any():
        at = (low + high) // 2
        is_later = median - ranked(at) > ranked(at + half + 1) - median
        low, high = np.where(is_open & is_later, at + 1, low), np.where(is_later, high, at)
    reach = np.maximum(median - ranked(low), ranked(low + half) - median)
    next_reach = np.minimum(
        np.where(low > starts, median - ranked(low - 1), np.inf),
        np.where(low + half + 1 < ends, ranked(low + half + 1) - median, np.inf),
    )
    return median, np.where(is_even, (reach + next_reach) / 2, reach)
