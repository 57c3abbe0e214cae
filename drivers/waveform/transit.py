"""Checks that a pulse belongs to the R peak before it."""

import statistics
from collections import deque

_USUAL_S = 0.2
_STRAY_S = 0.08
_RECENT_BEATS = 15
_JUDGED_BEATS = 40
_FEWEST_JUDGED = 20


class TransitWatch:
    """If the pressure is late by a beat or more, the delay seen shrinks as the interval grows."""

    def __init__(self) -> None:
        self.is_mismatched = False
        self._transits: deque[float] = deque(maxlen=_RECENT_BEATS)
        self._with_interval: deque[tuple[float, float]] = deque(maxlen=_JUDGED_BEATS)

    @property
    def usual_s(self) -> float:
        return statistics.median(self._transits) if self._transits else _USUAL_S

    def accepts(self, transit_s: float, interval_before_s: float | None) -> bool:
        self._transits.append(transit_s)
        stray_s = abs(transit_s - self.usual_s)
        if interval_before_s and stray_s <= 2 * _STRAY_S:
            self._with_interval.append((interval_before_s, transit_s))
        if len(self._with_interval) >= _FEWEST_JUDGED:
            intervals, transits = zip(*self._with_interval, strict=True)
            if len(set(intervals)) > 1 and len(set(transits)) > 1:
                self.is_mismatched = (
                    statistics.linear_regression(intervals, transits).slope < -0.6
                    and statistics.correlation(intervals, transits) < -0.7
                )
        return stray_s <= _STRAY_S and not self.is_mismatched
