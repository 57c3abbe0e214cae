"""Finds baroreflex events, sequences and pressure ramps in a stream of beats.

Gouveia et al. define an event by two thresholds and give no search order. Ours grows an event
from the left and caps its length, so that it needs no look-ahead and closes within a bounded time.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from monitor.beat import CheckedBeat
from monitor.settings import TOLERANCE, SegmentSettings

_LONGEST_RAMP = 1000  # pairs; only a faulty source gets there
Pair = tuple[float, float, CheckedBeat]  # SBP, RR, and the beat that the RR belongs to


class Segment(NamedTuple):
    """Consecutive pairs, with their sums of squares and products about their own means."""

    first_beat: int
    start_s: float
    end_s: float
    sbp_mmhg: tuple[float, ...]
    rr_ms: tuple[float, ...]
    sxx: float
    sxy: float
    syy: float

    @property
    def pairs(self) -> int:
        return len(self.rr_ms)

    @property
    def slope(self) -> float:
        return self.sxy / self.sxx

    @property
    def r(self) -> float | None:
        return correlation(self.sxx, self.sxy, self.syy)

    @property
    def is_rising(self) -> bool:
        return self.sbp_mmhg[-1] > self.sbp_mmhg[0]

    def deviations(self) -> tuple[list[float], list[float]]:
        """SBP and RR, each less its mean."""
        return _centred(self.sbp_mmhg), _centred(self.rr_ms)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def correlation(sxx: float, sxy: float, syy: float) -> float | None:
    """Pearson's r from centred sums. A constant series has none."""
    return sxy / math.sqrt(sxx * syy) if sxx > TOLERANCE and syy > TOLERANCE else None


def _centred(values: Sequence[float]) -> list[float]:
    mean = sum(values) / len(values)
    return [value - mean for value in values]


def _sums(pairs: Sequence[Pair]) -> tuple[float, float, float]:
    # Measuring from the first pair makes the sums of a constant series exactly zero.
    x0, y0, _ = pairs[0]
    sx = sy = sxx = sxy = syy = 0.0
    for sbp, rr, _ in pairs:
        x, y = sbp - x0, rr - y0
        sx += x
        sy += y
        sxx += x * x
        sxy += x * y
        syy += y * y
    n = len(pairs)
    return sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n


def _segment(pairs: Sequence[Pair]) -> Segment:
    sbp, rr, beats = zip(*pairs, strict=True)
    return Segment(beats[0].number, beats[0].time_s, beats[-1].end_s, sbp, rr, *_sums(pairs))


class Finder:
    """Pairs SBP(n - lag) with RR(n), within runs of usable beats, and returns what closes."""

    def __init__(self, lag: int, settings: SegmentSettings) -> None:
        self._settings = settings
        self._shortest, self._least_r = settings.min_pairs, settings.min_r - TOLERANCE
        self._lag = lag
        self._pressures: deque[float] = deque(maxlen=lag + 1)
        self._open: list[Pair] = []

    def add(self, beat: CheckedBeat) -> Segment | None:
        if beat.flag is not None:
            return self.end_run()
        closed = self.end_run() if beat.after_gap else None
        self._pressures.append(beat.sbp_mmhg)
        if len(self._pressures) <= self._lag:
            return closed
        # The first pair of a run closes nothing, so at most one of the two is a segment.
        return self.add_pair((self._pressures[0], beat.rr_ms, beat)) or closed

    def end_run(self) -> Segment | None:
        self._pressures.clear()
        return self._close(keep=[])

    def _close(self, keep: list[Pair]) -> Segment | None:
        pairs, self._open = self._open, keep
        return _segment(pairs) if len(pairs) >= self._shortest else None

    def _meets_r(self, r: float | None) -> bool:
        return r is not None and r >= self._least_r

    def add_pair(self, pair: Pair) -> Segment | None:
        """For a caller that does its own pairing, and ends each run itself."""
        raise NotImplementedError


class EventFinder(Finder):
    def add_pair(self, pair: Pair) -> Segment | None:
        pairs, shortest = self._open, self._shortest
        pairs.append(pair)
        if len(pairs) < shortest:
            return None
        if self._meets_r(correlation(*_sums(pairs))):
            return self._close(keep=[]) if len(pairs) >= self._settings.max_event_pairs else None
        if len(pairs) == shortest:
            del pairs[0]
            return None
        return self._close(keep=[pairs.pop()])


class RampFinder(Finder):
    """Runs in which pressure keeps stepping one way. Neighbours share their turning point."""

    _direction = 0

    def add_pair(self, pair: Pair) -> Segment | None:
        pairs = self._open
        before, self._direction = self._direction, self._step(pairs[-1], pair) if pairs else 0
        if self._direction and self._direction == before and len(pairs) < _LONGEST_RAMP:
            pairs.append(pair)
            return None
        return self._close(keep=[pairs[-1], pair] if self._direction else [pair])

    def _step(self, last: Pair, pair: Pair) -> int:
        return _sign(pair[0] - last[0], self._settings.min_sbp_step_mmhg)


class SequenceFinder(RampFinder):
    """Ramps in which the interval steps along, and correlates."""

    def _step(self, last: Pair, pair: Pair) -> int:
        pressure = super()._step(last, pair)
        return (
            pressure if pressure == _sign(pair[1] - last[1], self._settings.min_rr_step_ms) else 0
        )

    def _close(self, keep: list[Pair]) -> Segment | None:
        segment = super()._close(keep)
        return segment if segment and self._meets_r(segment.r) else None


def _sign(step: float, least: float) -> int:
    return 0 if abs(step) < max(least - TOLERANCE, 1e-4) else 1 if step > 0 else -1


FINDERS: dict[str, type[Finder]] = {
    "events": EventFinder,
    "sequences": SequenceFinder,
    "ramps": RampFinder,
}


def find_segments(
    beats: Iterable[CheckedBeat], kind: str, lag: int, settings: SegmentSettings
) -> list[Segment]:
    finder = FINDERS[kind](lag, settings)
    closed = [*filter(None, map(finder.add, beats)), finder.end_run()]
    return [segment for segment in closed if segment]
