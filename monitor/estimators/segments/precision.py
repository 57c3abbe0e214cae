"""What a slope's bootstrap says: dispersions, the interval, and the pairs that a target needs.

The dispersion and the formula for pairs are from Gouveia, Rocha, Rocha and Silva, "Time Domain
BRS Estimation: Least Squares versus Quantile Regression". Drawing whole segments and the interval
are ours: pairs within a segment are not independent, so the paper's dispersion is optimistic.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drivers.model.signal import Floats

# log(delta) = a - b log(N) - c r
PAPER_FORMULAS = {"global": (6.66, 0.50, 2.66), "quantile": (6.86, 0.71, 1.15)}


class Replicas(NamedTuple):
    """Each replica's slope, or NaN, from drawing pairs and from drawing whole segments."""

    by_pair: Floats
    by_segment: Floats


def relative_pct(sd: float | None, slope: float) -> float | None:
    """A standard deviation in percent of the slope, or None unless the slope is positive."""
    return 100 * sd / slope if sd is not None and slope > 0 else None


def interval_factor(effective_segments: float) -> float:
    """Standard deviations to each side of a 95% interval, widened when few segments dominate."""
    freedom = max(effective_segments - 1, 1)
    return math.sqrt(effective_segments / freedom) * student_quantile(freedom)


def student_quantile(freedom: float) -> float:
    """Student's t for a two-sided 95% interval."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def spread(replicas: Floats) -> float | None:
    """The standard deviation of the replicas that have a slope."""
    slopes, total = replicas, float(replicas.dot(_ones(len(replicas))))  # quicker than a sum
    if not math.isfinite(total):
        slopes = replicas[np.isfinite(replicas)]
        total = float(slopes.sum())
    if len(slopes) < 2:
        return None
    deviations = slopes - total / len(slopes)
    return math.sqrt(float(deviations.dot(deviations)) / (len(slopes) - 1))


_ones = lru_cache(4)(np.ones)


def pairs_needed(slope: str, delta_pct: float, r: float | None) -> int | None:
    """All the pairs that a dispersion takes by the paper's formula, where it has one."""
    if r is None or slope not in PAPER_FORMULAS:
        return None
    a, b, c = PAPER_FORMULAS[slope]
    return round(math.exp((a - c * r - math.log(delta_pct)) / b))
