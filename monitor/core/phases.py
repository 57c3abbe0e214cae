"""Phases: their names, and how each compares with the baseline."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.results import Brs, Estimate, Gain

_REMEMBERED_NAMES = 1000


class PhaseNames:
    """Numbers a label that comes again: lying, standing, lying 2."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()

    def name(self, label: str) -> str:
        self._uses[label] += 1
        name = label
        if self._uses[label] > 1:
            while (name := f"{label} {self._uses[label]}") in self._uses:
                self._uses[label] += 1
            self._uses[name] = 1
        while len(self._uses) > _REMEMBERED_NAMES:
            del self._uses[next(iter(self._uses))]
        return name


@dataclass(frozen=True)
class CausalRatio:
    ratio: float
    ci95: tuple[float, float] | None


@dataclass(frozen=True)
class Ratio:
    """A BRS over that of the baseline `phase`. The baseline's own has no interval.

    `lags` are this result's and the baseline's. Slopes at two lags are not alike, so where they
    differ, `causal` is the ratio of the causal gains, which need no lag.
    """

    phase: str | None
    ratio: float | None
    ci95: tuple[float, float] | None
    lags: tuple[int, int] | None = None
    causal: CausalRatio | None = None


def find_baseline(estimates: Sequence[Estimate], name: str | None) -> Estimate | None:
    """By default the first phase that is ready, or else the first that has a name or a BRS."""
    if name is not None:
        return next(
            (each for each in estimates if (each.phase or "").casefold() == name.casefold()), None
        )
    phases = [each for each in estimates if each.phase or each.brs]
    return min(phases, key=lambda each: not each.ready, default=None)


def ratio_to(baseline: Estimate | None, estimate: Estimate) -> Ratio:
    if baseline is None or not (by_slope := _ratio(estimate.brs, baseline.brs)):
        return Ratio(baseline.phase if baseline else None, None, None)
    ratio, ci95 = by_slope
    if not (estimate.brs and estimate.brs.segments):  # the causal gain is the headline
        return Ratio(baseline.phase, ratio, None if estimate is baseline else ci95)
    causal = _ratio(estimate.causal, baseline.causal) if estimate.lag != baseline.lag else None
    return Ratio(
        baseline.phase,
        ratio,
        None if estimate is baseline else ci95,
        (estimate.lag, baseline.lag),
        CausalRatio(*causal) if causal else None,
    )


def _ratio(
    gain: Brs | Gain | None, base: Brs | Gain | None
) -> tuple[float, tuple[float, float] | None] | None:
    """A gain over the baseline's, with their independent intervals combined on the log scale."""
    if not (gain and base and gain.value > 0 and base.value > 0):
        return None
    ratio = gain.value / base.value
    if not (half_width := math.hypot(_relative_half_width(gain), _relative_half_width(base))) < 10:
        return ratio, None
    return ratio, (ratio * math.exp(-half_width), ratio * math.exp(half_width))


def _relative_half_width(gain: Brs | Gain) -> float:
    return (gain.ci95[1] - gain.ci95[0]) / 2 / gain.value if gain.ci95 else math.inf
