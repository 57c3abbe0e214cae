"""The five quantile slopes with their precision, and the Wald tests of whether they differ.

The tests are those of Gouveia et al., "Time Domain BRS Estimation: Least Squares versus Quantile
Regression". `p` draws pairs as they do, and `p_events` draws whole segments.
"""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from monitor.estimators import Floats
from monitor.estimators.segments.pool import Draw, Pool
from monitor.estimators.segments.precision import pairs_needed, relative_pct, spread
from monitor.estimators.segments.quantile import QUANTILES, quantile_lines
from monitor.settings import Settings

# Rows of the slopes: least squares, then QUANTILES.
WALD_TESTS = {
    "least_squares_0.5": (0, 3),
    "0.25_0.75": (2, 4),
    "0.05_0.95": (1, 5),
    "middle_three": (2, 3, 4),
    "all_five": (1, 2, 3, 4, 5),
}


class QuantileRow(TypedDict):
    value: float | None
    intercept_ms: float | None
    delta_pct: float | None
    delta_events_pct: float | None
    pairs_needed: dict[str, int | None] | None


class WaldTest(TypedDict):
    statistic: float | None
    df: int
    p: float | None
    p_events: float | None


def no_quantiles() -> tuple[dict[str, QuantileRow], dict[str, WaldTest]]:
    rows = {
        f"{tau:g}": QuantileRow(
            value=None, intercept_ms=None, delta_pct=None, delta_events_pct=None, pairs_needed=None
        )
        for tau in QUANTILES
    }
    tests = {
        name: WaldTest(statistic=None, df=len(which) - 1, p=None, p_events=None)
        for name, which in WALD_TESTS.items()
    }
    return rows, tests


def quantile_table(
    pool: Pool, r: float | None, settings: Settings, replicas: int
) -> tuple[dict[str, QuantileRow], dict[str, WaldTest]]:
    rows, tests = no_quantiles()
    slopes, by_pair, by_segment = joint_bootstrap(pool, settings.seed, replicas)
    for at, (tau, row) in enumerate(zip(QUANTILES, rows.values(), strict=True), 1):
        row["value"] = value = float(slopes[at])
        row["intercept_ms"] = float(quantile_lines(pool.x, pool.y, pool.whole().pairs, tau)[1][0])
        row["delta_pct"] = relative_pct(spread(by_pair[at]), value)
        row["delta_events_pct"] = relative_pct(spread(by_segment[at]), value)
    rows["0.5"]["pairs_needed"] = {
        f"{target:g}": pairs_needed("quantile", target, r)
        for target in settings.precision.targets_pct
    }
    for name, which in WALD_TESTS.items():
        tests[name]["statistic"], tests[name]["p"] = wald(slopes, by_pair, which)
        tests[name]["p_events"] = wald(slopes, by_segment, which)[1]
    return rows, tests


def joint_bootstrap(pool: Pool, seed: int, replicas: int) -> tuple[Floats, Floats, Floats]:
    """The six slopes; then a row of replicas for each, by pairs and by whole segments."""
    slopes = _slopes(pool, pool.whole())

    def drawn(whole_segments: bool) -> Floats:
        draws = pool.draws(seed, replicas, whole_segments=whole_segments)
        return np.hstack([slopes[:, :0], *(_slopes(pool, draw) for draw in draws)])

    return slopes[:, 0], drawn(False), drawn(True)


def _slopes(pool: Pool, draw: Draw) -> Floats:
    x, y, weights = pool.x, pool.y, draw.pairs
    count, sum_x, sum_y, xx, xy = np.array([x**0, x, y, x * x, x * y]) @ weights.T
    spread_x = xx - sum_x**2 / count
    least_squares = (xy - sum_x * sum_y / count) / np.where(spread_x > 1e-9, spread_x, np.nan)
    return np.array([least_squares, *(quantile_lines(x, y, weights, tau)[0] for tau in QUANTILES)])


def wald(
    slopes: Floats, replicas: Floats, which: Sequence[int]
) -> tuple[float | None, float | None]:
    from scipy.special import chdtrc

    differences = np.diff(slopes[list(which)])
    drawn = np.diff(replicas[list(which)], axis=0)
    drawn = drawn[:, np.isfinite(drawn).all(axis=0)]
    if drawn.shape[1] <= len(which):
        return None, None
    covariance = np.atleast_2d(np.cov(drawn))
    if np.linalg.eigvalsh(covariance)[0] < 1e-12:
        return None, None
    statistic = float(differences @ np.linalg.solve(covariance, differences))
    return statistic, float(chdtrc(len(differences), statistic))
