"""Unbroken runs of beats, for the methods that work on an even time grid."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from monitor.beat import CheckedBeat
from monitor.estimators import Floats
from monitor.estimators.spline import spline_at


class Run(NamedTuple):
    time_s: Floats
    sbp_mmhg: Floats
    rr_ms: Floats

    def resampled(self, rate_hz: float) -> tuple[Floats, Floats, Floats]:
        """The grid, and both series on it by cubic spline."""
        grid = np.arange(self.time_s[0], self.time_s[-1], 1 / rate_hz)
        sbp, rr = (spline_at(grid, self.time_s, each) for each in (self.sbp_mmhg, self.rr_ms))
        return grid, sbp, rr


def runs_of(beats: Iterable[CheckedBeat], shortest_s: float, bridged_s: float = 0) -> Iterator[Run]:
    """Runs of usable beats. One goes on past unusable ones that last no more than `bridged_s`."""
    current: list[CheckedBeat] = []
    is_broken = False

    def ended() -> Iterator[Run]:
        if len(current) > 3 and current[-1].time_s - current[0].time_s >= shortest_s:
            yield Run(*np.array([(b.time_s, b.sbp_mmhg, b.rr_ms) for b in current]).T)
        current.clear()

    for beat in beats:
        is_broken = is_broken or beat.after_gap or beat.flag is not None
        if beat.flag is not None:
            continue
        if current:
            hole_s = beat.time_s - current[-1].end_s
            is_implausible = not 0 < beat.time_s - current[-1].time_s < 10
            if is_implausible or (is_broken and not 0 < hole_s <= bridged_s):
                yield from ended()
        current.append(beat)
        is_broken = False
    yield from ended()
