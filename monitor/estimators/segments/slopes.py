"""The four slopes of segments that come and go, each with its bootstrap.

The global and local slopes are running sums, at a constant cost. Each replica weighs each pair, and
each whole segment, by a Poisson(1) count. A segment adds its part on closing and takes it back on
leaving the window. Its counts are drawn again from its own seed, not stored. Terms are rounded to a
binary grid on which sums are exact, so nothing drifts. The other two slopes are refitted.
"""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from drivers.model.signal import Floats
from monitor.estimators.headline import Fit
from monitor.estimators.segments.counts import KEPT_SEGMENTS, poisson_counts
from monitor.estimators.segments.finders import Segment, correlation
from monitor.estimators.segments.pool import Draw, Pool
from monitor.estimators.segments.precision import Replicas, interval_factor, relative_pct, spread
from monitor.estimators.segments.quantile import QuantileLine
from monitor.estimators.segments.total import fit_total
from monitor.settings import Settings

_EXACT_GRID = 2.0**60  # for Python integers, which have no upper limit
_REPLICA_GRID = 2.0**20  # sums below 2**33 are exact in a float
_SEGMENTS_AT_ONCE = 300  # to bound memory
_ROWS_AT_ONCE = 60  # of counts, which then fit the processor's cache


def _weigh(
    terms: list[float], segments: Sequence[Segment], rows: list[int], seed: int, *, into: Floats
) -> None:
    """Add each replica's sums of a table of terms, in which each segment has so many rows."""
    table = np.fromiter(terms, float, len(terms)).reshape(-1, len(into))
    table = np.rint(table * _REPLICA_GRID) / _REPLICA_GRID
    first_beats, replicas = [each.first_beat for each in segments], into.shape[1]
    some, start, end = [], 0, 0
    for counts in poisson_counts(seed, first_beats, [each * replicas for each in rows]):
        some.append(counts)
        end += len(counts) // replicas
        if end - start >= _ROWS_AT_ONCE or end == len(table):
            weights = np.concatenate(some).astype(float).reshape(-1, replicas)
            into += table[start:end].T.dot(weights)
            some, start = [], end


def whole_segment_replicas(
    segments: Sequence[Segment], seed: int, replicas: int
) -> dict[str, Floats]:
    """Each replica's "global" and "local" slope, as their running sums draw whole segments."""
    terms = [term for each in segments for term in (each.sxy, each.sxx, each.slope, 1.0)]
    _weigh(terms, segments, [1] * len(segments), seed, into=(sums := np.zeros((4, replicas))))
    return {"global": _ratio(*sums[:2]), "local": _ratio(*sums[2:])}


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Each replica's ratio, or NaN for one that drew nothing to fit."""
    if len(bottom) and bottom[bottom.argmin()] > 1e-5:
        return top / bottom
    return top / np.where(bottom > 1e-5, bottom, np.nan)


class Totals:
    """Exact sums over the segments in the window."""

    def __init__(self) -> None:
        self.segments = 0
        self.pairs = 0
        self._sxx = self._sxy = self._syy = self._sxx_squared = 0

    def change(self, segments: Sequence[Segment], sign: int) -> None:
        pairs = sxx = sxy = syy = sxx_squared = 0
        for each in segments:
            exact_sxx = int(each.sxx * _EXACT_GRID)
            pairs, sxx_squared = pairs + len(each.rr_ms), sxx_squared + exact_sxx * exact_sxx
            sxx += exact_sxx
            sxy += int(each.sxy * _EXACT_GRID)
            syy += int(each.syy * _EXACT_GRID)
        self.segments += sign * len(segments)
        self.pairs += sign * pairs
        self._sxx += sign * sxx
        self._sxy += sign * sxy
        self._syy += sign * syy
        self._sxx_squared += sign * sxx_squared

    @property
    def global_slope(self) -> float:
        return self._sxy / self._sxx

    @property
    def r(self) -> float | None:
        return correlation(
            self._sxx / _EXACT_GRID, self._sxy / _EXACT_GRID, self._syy / _EXACT_GRID
        )

    @property
    def effective_segments(self) -> float:
        """How many equal segments would carry the same information about the slope."""
        return self._sxx**2 / self._sxx_squared


class Slope:
    """A slope of segments that come and go. An incremental one fits at a constant cost."""

    is_incremental = True

    def __init__(self, settings: Settings, replicas: int) -> None:
        self.totals = Totals()
        self._settings = settings
        self._count = replicas

    def look_ahead(self, segments: Sequence[Segment]) -> None:
        """Say which segments are to come."""

    def change(self, segments: Sequence[Segment], sign: int) -> None:
        """Add segments (+1), or take back the oldest (-1)."""
        self.totals.change(segments, sign)

    def value(self) -> float:
        """The slope of one segment or more in ms/mmHg, or NaN where it is not defined."""
        raise NotImplementedError

    def fit(self) -> Fit | None:
        if not math.isfinite(value := self.value()):
            return None
        replicas = Replicas(self._drawn(whole_segments=False), self._drawn(whole_segments=True))
        sd_segments, effective = spread(replicas.by_segment), self._effective_segments()
        return Fit(
            value=value,
            units=self.totals.segments,
            effective_units=effective,
            pairs=self.totals.pairs,
            r=self.totals.r,
            delta_pct=relative_pct(spread(replicas.by_pair), value),
            delta_events_pct=relative_pct(sd_segments, value),
            ci95=_interval(value, sd_segments, effective),
            replicas=replicas,
        )

    def ci95(self, by_segment: Floats | None = None) -> tuple[float, float] | None:
        """The interval alone, with no draw of pairs; nor of segments, given their replicas."""
        if not math.isfinite(value := self.value()):
            return None
        drawn = self._drawn(whole_segments=True) if by_segment is None else by_segment
        return _interval(value, spread(drawn), self._effective_segments())

    def _drawn(self, *, whole_segments: bool) -> Floats:
        """Each replica's slope, from drawing pairs or whole segments."""
        raise NotImplementedError

    def _effective_segments(self) -> float:
        return self.totals.effective_segments


def _interval(value: float, sd: float | None, effective: float) -> tuple[float, float] | None:
    if sd is None:
        return None
    half_width = sd * interval_factor(effective)
    return value - half_width, value + half_width


class GlobalSlope(Slope):
    """The least-squares slope of the pooled pairs."""

    def __init__(self, settings: Settings, replicas: int) -> None:
        super().__init__(settings, replicas)
        self._sums = np.zeros((7, replicas))  # by pair: count, x, y, xx, xy; by segment: xx, xy
        # What has come and gone since the sums were last needed, and its terms.
        self._unsummed: list[Segment] = []
        self._terms: list[float] = []

    def look_ahead(self, segments: Sequence[Segment]) -> None:
        if self._count and 1 < len(segments) < KEPT_SEGMENTS / 2:  # together they cost a third
            sizes = [(1 + each.pairs) * self._count for each in segments]
            list(poisson_counts(self._settings.seed, [each.first_beat for each in segments], sizes))

    def change(self, segments: Sequence[Segment], sign: int) -> None:
        super().change(segments, sign)
        for each in segments if self._count else ():
            self._unsummed.append(each)
            # A row for each draw, the whole segment's first, and a column for each sum.
            self._terms += 0.0, 0.0, 0.0, 0.0, 0.0, sign * each.sxx, sign * each.sxy
            for x, y in zip(*each.deviations(), strict=True):
                self._terms += sign, sign * x, sign * y, sign * x * x, sign * x * y, 0.0, 0.0
            if len(self._unsummed) >= _SEGMENTS_AT_ONCE:
                self._sum()

    def value(self) -> float:
        return self.totals.global_slope

    def _sum(self) -> None:
        if segments := self._unsummed:
            rows = [1 + each.pairs for each in segments]
            _weigh(self._terms, segments, rows, self._settings.seed, into=self._sums)
            self._unsummed, self._terms = [], []

    def _drawn(self, *, whole_segments: bool) -> Floats:
        self._sum()
        if whole_segments:
            return _ratio(self._sums[6], self._sums[5])
        sums = self._sums
        centred = sums[3:5] - sums[1] / np.maximum(sums[0], 1.0) * sums[1:3]
        return _ratio(centred[1], centred[0])


class LocalSlope(Slope):
    """The mean of the segments' slopes. It pools no pairs, so both bootstraps draw segments."""

    def __init__(self, settings: Settings, replicas: int) -> None:
        super().__init__(settings, replicas)
        self._by_segment = np.zeros((2, replicas))  # count, slope
        self._power_sums = [0] * 5  # of the slopes, exact

    def change(self, segments: Sequence[Segment], sign: int) -> None:
        super().change(segments, sign)
        slopes = [int(each.slope * _EXACT_GRID) for each in segments]
        powers = [sign] * len(slopes)
        for power in range(len(self._power_sums)):
            powers = [*map(mul, powers, slopes)] if power else powers
            self._power_sums[power] += sum(powers)
        if self._count:
            terms = [term for each in segments for term in (sign, sign * each.slope)]
            _weigh(terms, segments, [1] * len(segments), self._settings.seed, into=self._by_segment)

    def value(self) -> float:
        return self._power_sums[1] / (self._power_sums[0] * _EXACT_GRID)

    def _drawn(self, *, whole_segments: bool) -> Floats:
        return _ratio(self._by_segment[1], self._by_segment[0])

    def _effective_segments(self) -> float:
        """The effective count: segments weigh by squared deviation, so a few steep ones rule."""
        n, s1, s2, s3, s4 = self._power_sums
        second = n * s2 - s1**2
        fourth = n**3 * s4 - 4 * n**2 * s1 * s3 + 6 * n * s1**2 * s2 - 3 * s1**4
        return n * second**2 / fourth if fourth else n


class RefittedSlope(Slope):
    is_incremental = False

    def __init__(self, settings: Settings, replicas: int) -> None:
        super().__init__(settings, replicas)
        self._segments: list[Segment] = []

    def change(self, segments: Sequence[Segment], sign: int) -> None:
        super().change(segments, sign)
        self._segments = (
            [*self._segments, *segments] if sign > 0 else self._segments[len(segments) :]
        )

    def value(self) -> float:
        pool = Pool.of(self._segments)
        return float(self._slopes(pool, pool.whole())[0])

    def _drawn(self, *, whole_segments: bool) -> Floats:
        pool = Pool.of(self._segments)
        draws = pool.draws(self._settings.seed, self._count, whole_segments=whole_segments)
        return np.concatenate([[], *(self._slopes(pool, draw) for draw in draws)])

    def _slopes(self, pool: Pool, draw: Draw) -> Floats:
        raise NotImplementedError


class TotalSlope(RefittedSlope):
    def _slopes(self, pool: Pool, draw: Draw) -> Floats:
        fixed_scales = self._settings.segments.total_scales == "fixed"
        return fit_total(pool, draw, fixed_scales=fixed_scales).slope


class MedianSlope(RefittedSlope):
    def value(self) -> float:
        pool = Pool.of(self._segments)
        return QuantileLine(pool.x, pool.y, 0.5).slope

    def _slopes(self, pool: Pool, draw: Draw) -> Floats:
        return QuantileLine(pool.x, pool.y, 0.5).weighted(draw.pairs)[0]


SLOPES: dict[str, type[Slope]] = {
    "local": LocalSlope,
    "global": GlobalSlope,
    "total": TotalSlope,
    "quantile": MedianSlope,
}


def slope_of(segments: Sequence[Segment], name: str, settings: Settings, replicas: int) -> Slope:
    slope = SLOPES[name](settings, replicas)
    slope.change(segments, +1)
    return slope
