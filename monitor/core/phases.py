"""Phases: their names, and how each compares with the baseline."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from monitor.beat import CheckedBeat
from monitor.results import Brs, Estimate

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
class Means:
    """Over the usable beats."""

    sbp_mmhg: float | None
    dbp_mmhg: float | None
    hr_bpm: float | None

    @classmethod
    def of(cls, beats: Iterable[CheckedBeat]) -> "Means":
        usable = [beat for beat in beats if beat.flag is None]
        if not usable:
            return cls(None, None, None)
        diastolic = [beat.dbp_mmhg for beat in usable if beat.dbp_mmhg > 0]
        return cls(
            fmean(beat.sbp_mmhg for beat in usable),
            fmean(diastolic) if diastolic else None,
            60_000 / fmean(beat.rr_ms for beat in usable),
        )


@dataclass(frozen=True)
class Ratio:
    """A BRS over that of the baseline `phase`. The baseline's own has no interval."""

    phase: str | None
    ratio: float | None
    ci95: tuple[float, float] | None


def find_baseline(estimates: Sequence[Estimate], name: str | None) -> Estimate | None:
    """By default the first phase; what came before the first marker counts if it has a BRS."""
    if name is not None:
        return next(
            (each for each in estimates if (each.phase or "").casefold() == name.casefold()), None
        )
    return next((each for each in estimates if each.phase or each.brs), None)


def ratio_to(baseline: Estimate | None, estimate: Estimate) -> Ratio:
    """The two bootstraps of whole segments are independent, and combine on the log scale."""
    phase, base = (baseline.phase, baseline.brs) if baseline else (None, None)
    brs = estimate.brs
    if not (base and brs and base.value > 0 and brs.value > 0):
        return Ratio(phase, None, None)
    ratio = brs.value / base.value
    margin = math.hypot(_relative_margin(brs), _relative_margin(base))
    if estimate is baseline or not margin < 10:
        return Ratio(phase, ratio, None)
    return Ratio(phase, ratio, (ratio * math.exp(-margin), ratio * math.exp(margin)))


def _relative_margin(brs: Brs) -> float:
    return brs.ci95[1] / brs.value - 1 if brs.ci95 else math.inf
