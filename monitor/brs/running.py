"""The global slope and its bootstrap as running sums, at a cost that ignores the window's length.

Each replica weighs each pair, and each whole segment, by a Poisson(1) count. A segment adds its
share on closing and takes it back on leaving the window. Its counts are drawn again from its own
seed, not stored. Terms are rounded to a binary grid on which sums are exact, so nothing drifts.
"""

import math

import numpy as np

from monitor.brs import Floats
from monitor.brs.precision import Fit, spread
from monitor.brs.segments import Segment, correlation

_REPLICA_GRID = 2.0**20  # sums below 2**33 are exact in a float
_EXACT_GRID = 2**60  # for Python integers, which have no upper limit

_POISSON_CDF = np.cumsum([math.exp(-1) / math.factorial(count) for count in range(12)])
_POISSON_BY_16_BITS = np.searchsorted(_POISSON_CDF, (np.arange(2**16) + 0.5) / 2**16).astype(
    np.uint8
)


def poisson_counts(seed: int, key: int, rows: int, replicas: int) -> Floats:
    """Poisson(1) counts that depend on `seed` and `key` alone."""
    size = rows * replicas
    bits = np.random.PCG64([seed, key]).random_raw(size // 4 + 1).view(np.uint16)[:size]
    counts: Floats = _POISSON_BY_16_BITS.take(bits).astype(np.float64)
    return counts.reshape(rows, replicas)


def _on_grid(terms: list[list[float]]) -> Floats:
    return np.asarray(np.rint(np.array(terms) * _REPLICA_GRID) / _REPLICA_GRID)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN for a replica that drew nothing to fit."""
    return top / np.where(bottom > 1e-5, bottom, np.nan)


class Totals:
    """Exact sums over the segments in the window."""

    def __init__(self) -> None:
        self.segments = 0
        self.pairs = 0
        self._sxx = self._sxy = self._syy = self._sxx_squared = 0

    def change(self, segment: Segment, sign: int) -> None:
        sxx = round(segment.sxx * _EXACT_GRID)
        self.segments += sign
        self.pairs += sign * segment.pairs
        self._sxx += sign * sxx
        self._sxy += sign * round(segment.sxy * _EXACT_GRID)
        self._syy += sign * round(segment.syy * _EXACT_GRID)
        self._sxx_squared += sign * sxx * sxx

    @property
    def global_slope(self) -> float:
        return self._sxy / self._sxx

    @property
    def r(self) -> float | None:
        return correlation(*(total / _EXACT_GRID for total in (self._sxx, self._sxy, self._syy)))

    @property
    def effective_segments(self) -> float:
        """How many equal segments would carry the same information about the slope."""
        return self._sxx**2 / self._sxx_squared


class RunningGlobal:
    """The least-squares slope of the pooled pairs."""

    def __init__(self, *, seed: int, replicas: int) -> None:
        self._seed = seed
        self._replicas = replicas
        self._totals = Totals()
        self._by_pair = np.zeros((5, replicas))  # count, x, y, xx, xy
        self._by_segment = np.zeros((2, replicas))  # xx, xy

    def change(self, segment: Segment, sign: int) -> None:
        """Add a segment (+1) or take it back (-1)."""
        self._totals.change(segment, sign)
        counts = poisson_counts(self._seed, segment.first_beat, segment.pairs + 1, self._replicas)
        x, y = segment.deviations()
        products = [a * b for a, b in zip(x, y, strict=True)]
        terms = _on_grid([[1.0] * len(x), x, y, [a * a for a in x], products])
        self._by_pair += (sign * terms) @ counts[1:]
        self._by_segment += (sign * _on_grid([[segment.sxx], [segment.sxy]])) * counts[0]

    def replicas(self) -> tuple[Floats, Floats]:
        """Each replica's slope, from drawing pairs and from drawing whole segments."""
        count, x, y, xx, xy = self._by_pair
        mean_x = x / np.maximum(count, 1)
        by_pair = _ratio(xy - mean_x * y, xx - mean_x * x)
        return by_pair, _ratio(self._by_segment[1], self._by_segment[0])

    def fit(self) -> Fit:
        totals = self._totals
        by_pair, by_segment = self.replicas()
        return Fit(
            value=totals.global_slope,
            segments=totals.segments,
            pairs=totals.pairs,
            r=totals.r,
            sd_pairs=spread(by_pair),
            sd_segments=spread(by_segment),
            effective_segments=totals.effective_segments,
        )
