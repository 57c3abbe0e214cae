"""The slope that the headline's estimator finds where no reflex can act.

Each interval is paired with a pressure from tens of beats before. Two shifts with no common
factor are pooled, so that no one breathing rate keeps both in step.
"""

import math
from collections import deque

from monitor.beat import CheckedBeat
from monitor.estimators.segments.finders import FINDERS, Segment
from monitor.estimators.segments.refitted import SLOPES
from monitor.settings import Settings

_SHIFTS = (29, 53)


class ChanceSlope:
    def __init__(self, settings: Settings, kind: str, slope: str, *, is_rolling: bool) -> None:
        self._least_segments = settings.segments.min_segments
        self._finders = [(shift, FINDERS[kind](0, settings.segments)) for shift in _SHIFTS]
        self._past: deque[CheckedBeat] = deque(maxlen=max(_SHIFTS))
        # They are kept only to be taken back.
        self._segments: deque[Segment] = deque(maxlen=None if is_rolling else 0)
        self._slope = SLOPES[slope](settings, 0)

    def add(self, beat: CheckedBeat) -> None:
        past = self._past
        for shift, finder in self._finders:
            if len(past) < shift:
                continue
            then, closed = past[-shift], None
            is_usable = beat.flag is None and then.flag is None
            if not is_usable or beat.after_gap or then.after_gap:
                closed = finder.end_run()
            if is_usable:
                closed = finder.add_pair((then.sbp_mmhg, beat.rr_ms, beat)) or closed
            if closed:
                self._segments.append(closed)
                self._slope.change(closed, +1)
        past.append(beat)

    def forget_before(self, number: int) -> None:
        while self._segments and self._segments[0].first_beat < number:
            self._slope.change(self._segments.popleft(), -1)

    def value(self) -> float | None:
        if self._slope.totals.segments < self._least_segments:
            return None
        return value if math.isfinite(value := self._slope.value()) else None
