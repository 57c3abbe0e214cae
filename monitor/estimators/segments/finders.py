"""Finds baroreflex events, sequences and pressure ramps among screened beats.

Gouveia et al. define an event by two thresholds and give no search order. Ours grows an event
from the left and caps its length, so that it needs no look-ahead and closes within a bounded time.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from drivers.model.beats import Beats
from monitor.settings import TOLERANCE, SegmentSettings

_LONGEST_RAMP = 1000  # pairs; only a faulty source gets there
_AT_ONCE = 20_000  # beats, to bound memory

Sums = tuple[float, float, float]
# A segment's first pair, the one after its last, the one that closes it, and its sums.
_Found = tuple[int, int, int, Sums]
# A search goes through the SBP and RR of one run of pairs, and is told whether more may follow. It
# gives the segments that close, and the first pair that may yet be part of one.
_Search = Callable[[list[float], list[float], bool, SegmentSettings], tuple[list[_Found], int]]


class Segment(NamedTuple):
    """Consecutive pairs, with their sums of squares and products about their own means."""

    first_beat: int
    closed_by: int  # the number of the beat that showed it to be whole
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


def correlation(sxx: float, sxy: float, syy: float) -> float | None:
    """Pearson's r from centred sums. A constant series has none."""
    return sxy / math.sqrt(sxx * syy) if sxx > TOLERANCE and syy > TOLERANCE else None


def _centred(values: Sequence[float]) -> list[float]:
    mean = sum(values) / len(values)
    return [value - mean for value in values]


def _sums(sbp: list[float], rr: list[float]) -> Sums:
    # Measuring from the first pair makes the sums of a constant series exactly zero.
    x0, y0, n = sbp[0], rr[0], len(sbp)
    sx = sy = sxx = sxy = syy = 0.0
    for at in range(1, n):
        x, y = sbp[at] - x0, rr[at] - y0
        sx, sy = sx + x, sy + y
        sxx, sxy, syy = sxx + x * x, sxy + x * y, syy + y * y
    return sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n


def _events(
    sbp: list[float], rr: list[float], may_go_on: bool, settings: SegmentSettings
) -> tuple[list[_Found], int]:
    """Runs that grow from the left for as long as their correlation holds."""
    shortest, longest = settings.min_pairs, settings.max_event_pairs
    least_n, least_r = float(shortest), settings.min_r - TOLERANCE  # floats compare quickest
    found: list[_Found] = []
    first, count, sums = 0, len(sbp), (0.0, 0.0, 0.0)
    while first + shortest <= count:
        x0, y0, n, end = sbp[first], rr[first], 1.0, first + longest
        sx = sy = sxx = sxy = syy = 0.0
        for at in range(first + 1, end if end < count else count):
            x, y, n = sbp[at] - x0, rr[at] - y0, n + 1.0
            sx, sy = sx + x, sy + y
            sxx, sxy, syy = sxx + x * x, sxy + x * y, syy + y * y
            if n >= least_n:
                xx, xy, yy = sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n
                if not (xx > TOLERANCE and yy > TOLERANCE and xy >= least_r * (xx * yy) ** 0.5):
                    break
                sums = xx, xy, yy
        else:
            if end > count and may_go_on:
                break
            found.append((first, min(end, count), min(end - 1, count), sums))
            first = min(end, count)
            continue
        if n > least_n:
            found.append((first, at, at, sums))
        first = at if n > least_n else first + 1
    return found, first


def _ramps(
    sbp: list[float],
    rr: list[float],
    may_go_on: bool,
    settings: SegmentSettings,
    directions: list[int] | None = None,
) -> tuple[list[_Found], int]:
    """Runs in which pressure keeps stepping one way. Neighbours share their turning point."""
    found, first, before = list[_Found](), 0, 0
    if directions is None:
        directions = _directions(sbp, settings.min_sbp_step_mmhg)
    for at, direction in enumerate([*directions, *[0] * (not may_go_on)], 1):
        if not (direction and direction == before and at - first < _LONGEST_RAMP):
            if at - first >= settings.min_pairs:
                found.append((first, at, at, _sums(sbp[first:at], rr[first:at])))
            first = at - 1 if direction else at
        before = direction
    return found, first


def _sequences(
    sbp: list[float], rr: list[float], may_go_on: bool, settings: SegmentSettings
) -> tuple[list[_Found], int]:
    """Ramps in which the interval steps along, and correlates."""
    both = _directions(sbp, settings.min_sbp_step_mmhg), _directions(rr, settings.min_rr_step_ms)
    together = [one if one == other else 0 for one, other in zip(*both, strict=True)]
    ramps, first = _ramps(sbp, rr, may_go_on, settings, together)
    least_r = settings.min_r - TOLERANCE
    return [each for each in ramps if (correlation(*each[3]) or -1) >= least_r], first


def _directions(values: list[float], least_step: float) -> list[int]:
    least = max(least_step - TOLERANCE, 1e-4)
    return [(b - a >= least) - (a - b >= least) for a, b in pairwise(values)]


SEARCHES: dict[str, _Search] = {"events": _events, "sequences": _sequences, "ramps": _ramps}


class Finder:
    """Pairs SBP(n - lag) with RR(n), within runs of usable beats, and finds their segments."""

    def __init__(
        self, kind: str, lag: int, settings: SegmentSettings, first: int, *, is_shift: bool = False
    ) -> None:
        """`first` is the number of its first beat. A shift asks nothing of the beats between."""
        self.unread = first + lag  # the number of the next pair's beat
        self._search, self._settings = SEARCHES[kind], settings
        self._lag, self._is_shift = lag, is_shift
        # The pairs that may yet be part of a segment: SBP, RR and time.
        self._open: tuple[list[float], list[float], list[float]] = [], [], []

    def read(self, beats: Beats) -> list[Segment]:
        """The segments that close among those of these beats that are new to it."""
        closed, last = [], beats.last_number if beats else 0
        while self.unread <= last:
            new = beats.numbered(self.unread - self._lag, self.unread + _AT_ONCE)
            count, start = len(new) - self._lag, 0
            sbp, rr = new.listed("sbp_mmhg"), new.listed("rr_ms")[self._lag :]
            time_s = new.listed("time_s")[self._lag :]
            for cut, is_paired in (*self._cuts(new), (count, False)):
                held_sbp, held_rr, held_s = self._open
                held_sbp += sbp[start:cut]
                held_rr += rr[start:cut]
                held_s += time_s[start:cut]
                closed += self._close(self.unread + cut, may_go_on=cut == count)
                start = cut if is_paired else cut + 1
            self.unread += count
        return closed

    def _cuts(self, beats: Beats) -> Iterable[tuple[int, bool]]:
        """The places among these beats' pairs where a run ends, and whether a pair is there."""
        if all(beats.listed("is_usable")) and not any(beats.listed("after_gap")):
            return ()
        lag, count = self._lag, len(beats) - self._lag
        is_usable, after_gap = beats.is_usable, beats.after_gap
        has_pair, is_cut = is_usable[lag:] & is_usable[:count], after_gap[lag:]
        if self._is_shift:
            is_cut = is_cut | after_gap[:count]
        for back in range(0 if self._is_shift else lag):
            has_pair &= is_usable[lag - back :][:count] > after_gap[lag - back :][:count]
        cuts = (has_pair <= is_cut).nonzero()[0]
        return zip(cuts.tolist(), has_pair[cuts].tolist(), strict=True)

    def end_run(self) -> list[Segment]:
        return self._close(self.unread, may_go_on=False)

    def _close(self, next_beat: int, *, may_go_on: bool) -> list[Segment]:
        sbp, rr, time_s = self._open
        found, rest = self._search(sbp, rr, may_go_on, self._settings)
        first_beat = next_beat - len(sbp)
        self._open = (sbp[rest:], rr[rest:], time_s[rest:]) if may_go_on else ([], [], [])
        if not found:
            return []
        sbp_mmhg, rr_ms = tuple(sbp), tuple(rr)
        return [
            Segment(
                first_beat + first,
                first_beat + closer,
                time_s[first],
                time_s[end - 1] + rr[end - 1] / 1000,
                sbp_mmhg[first:end],
                rr_ms[first:end],
                *sums,
            )
            for first, end, closer, sums in found
        ]


def find_segments(beats: Beats, kind: str, lag: int, settings: SegmentSettings) -> list[Segment]:
    finder = Finder(kind, lag, settings, beats.first_number if beats else 1)
    return finder.read(beats) + finder.end_run()
