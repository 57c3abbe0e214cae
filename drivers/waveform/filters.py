"""Growing signals, the filters that run along them, and small operations on samples.

A filter gives each sample of its output once, as soon as all that it rests on has come. So it lags
its input. It is told where its input ended at each step of the search, as `ends`, and gives the
same for its output: a step then sees what it would have seen live, however much is here already.

For single beats, numpy's wrappers, such as `pad`, `median` and `diff`, cost more than the
arithmetic. So the detectors use slices, lists and plain ufuncs.
"""

import math
from bisect import bisect, bisect_left
from collections.abc import Iterable
from functools import cache
from operator import itemgetter
from typing import Self

import numpy as np

from drivers.model.signal import Floats, Signal

LONGEST_HOLE_S = 0.008  # a beat is measured across missing samples up to this
WINDOW_S = 6  # what is usual is judged on so much signal before a step
_ABSURD = 1e9

Maximum = tuple[int, float]  # its place and its height
HEIGHT = itemgetter(1)


class GrowingSignal:
    """The newest samples of a signal. Indices count from its first sample ever, at `start_s`."""

    def __init__(self, fs_hz: float, start_s: float = 0, unit: str = "") -> None:
        self.fs_hz, self.start_s, self.unit = fs_hz, start_s, unit
        self.values: Floats = np.empty(0)
        self.first = self.end = 0

    @classmethod
    def of(cls, signal: Signal) -> Self:
        whole = cls(*signal[1:])
        whole.append(signal.values)
        return whole

    @property
    def end_s(self) -> float:
        return self.start_s + self.end / self.fs_hz

    def append(self, values: Floats) -> None:
        self.values = np.concatenate((self.values, values))
        self.end += len(values)

    def forget(self, before_s: float) -> None:
        self.keep_from(self.index(before_s))

    def keep_from(self, first: int) -> None:
        first = max(first, self.first)
        kept = self.values[first - self.first :]
        is_little = 2 * len(kept) < len(self.values)  # a view would hold on to the rest
        self.values, self.first = kept.copy() if is_little else kept, first

    def index(self, time_s: float) -> int:
        """The first sample from this time on."""
        at = math.ceil((time_s - self.start_s) * self.fs_hz - 1e-6)
        return self.first if at < self.first else self.end if at > self.end else at

    def cut(self, first: int, end: int) -> Floats:
        return self.values[first - self.first : end - self.first]

    def between(self, from_s: float, to_s: float) -> Floats:
        return self.cut(self.index(from_s), self.index(to_s))

    def signal(self, from_s: float, to_s: float) -> Signal:
        start_s = self.start_s + self.index(from_s) / self.fs_hz
        return Signal(self.between(from_s, to_s), self.fs_hz, start_s, self.unit)

    def held(self, first: int, end: int) -> Floats:
        """A cut that may reach past either end, where the signal is held level."""
        if self.first <= first and end <= self.end:
            return self.cut(first, end)
        return self.values.take(np.arange(first, end) - self.first, mode="clip")


def lagged(ends: list[int], lag: int, *, is_last: bool) -> list[int]:
    """Where a filter's output ends at each step. At the signal's end it catches up."""
    return ends if is_last else [max(end - lag, 0) for end in ends]


class Bridge(GrowingSignal):
    """A signal with straight lines across its holes. A step with no sample at all stays NaN."""

    whole_from = 0  # no sample has been missing since

    def follow(self, source: GrowingSignal, ends: list[int], *, is_last: bool) -> list[int]:
        own_ends = lagged(ends, round(LONGEST_HOLE_S * self.fs_hz) + 2, is_last=is_last)
        if is_whole(source.cut(self.end, ends[-1])):
            self.append(source.cut(self.end, own_ends[-1]))
            return own_ends
        self.whole_from = ends[-1]
        for end, own_end in zip(ends, own_ends, strict=True):
            values, before = source.cut(self.end, end), self.values[-1:]
            if not np.isnan(values).all():
                values = bridged(np.concatenate((before, values)))[len(before) :]
            self.append(values[: own_end - self.end])
        return own_ends


class Convolution(GrowingSignal):
    """Every `stride`th sample of a signal through a symmetric kernel, which moves no peak.

    It has the source forget what it needs no longer.
    """

    def __init__(self, source: GrowingSignal, kernel: Floats, stride: int = 1) -> None:
        super().__init__(source.fs_hz / stride, source.start_s)
        self._source, self._kernel, self._stride = source, kernel, stride

    def follow(self, ends: list[int], *, is_last: bool) -> list[int]:
        half, stride = len(self._kernel) // 2, self._stride
        ends = [math.ceil(end / stride) for end in lagged(ends, half, is_last=is_last)]
        if ends[-1] > self.end:
            values = self._source.held(self.end * stride - half, (ends[-1] - 1) * stride + half + 1)
            self.append(convolved(values, self._kernel, stride))
            self._source.keep_from(self.end * stride - half - stride)
        return ends


class Maxima:
    """The local maxima of a growing signal that reach a `least` height."""

    def __init__(self, source: GrowingSignal, least: float = 0) -> None:
        self._source, self._least = source, least
        self._found: list[Maximum] = []
        self._places: list[int] = []  # again, as they are quicker to search
        self._searched = 1

    def follow(self, end: int) -> list[int]:
        """The places of those that are new, before `end`. The source reaches a sample further."""
        forgotten = bisect_left(self._places, self._source.first)
        del self._found[:forgotten], self._places[:forgotten]
        if end <= self._searched:
            return []
        values = self._source.cut(self._searched - 1, end + 1)
        found = _maxima(values, self._least)
        places: list[int] = (found + (self._searched - 1)).tolist()
        self._found += zip(places, values[found].tolist(), strict=True)
        self._places += places
        self._searched = end
        return places

    def between(self, first: float, end: int) -> list[Maximum]:
        places = self._places
        return self._found[bisect_left(places, math.ceil(first)) : bisect_left(places, end)]


def _maxima(values: Floats, least: float) -> np.ndarray:
    inner = values[1:-1]
    return ((inner > values[:-2]) & (inner >= values[2:]) & (inner >= least)).nonzero()[0] + 1


def highest_apart(maxima: Iterable[Maximum], distance: float, least: float = 0) -> list[int]:
    """The places of the maxima, in order, without those that are near a higher one."""
    kept: list[int] = []
    for place, height in sorted(maxima, key=HEIGHT, reverse=True):
        if height < least:
            break
        at = bisect(kept, place)
        if at and place - kept[at - 1] < distance:
            continue
        if at == len(kept) or kept[at] - place >= distance:
            kept.insert(at, place)
    return kept


def peaks_of(values: Floats, distance: float, least: float = 0) -> list[int]:
    """As scipy's `find_peaks`, without the import of `scipy.signal`, which takes 0.8 s."""
    places = _maxima(values, least)
    return highest_apart(
        zip(places.tolist(), values[places].tolist(), strict=True), distance, least
    )


def convolved(values: Floats, kernel: Floats, stride: int = 1) -> Floats:
    """Along the last axis, at every `stride`th place where the kernel fits whole."""
    values = np.ascontiguousarray(values)
    count = (values.shape[-1] - len(kernel)) // stride + 1
    steps = *values.strides[:-1], stride * values.itemsize, values.itemsize
    windows = np.ndarray((*values.shape[:-1], count, len(kernel)), float, values, strides=steps)
    products: Floats = np.vecdot(windows, kernel)
    return products


@cache
def hann(width_s: float, rate_hz: float) -> Floats:
    """A smoothing kernel of odd length."""
    kernel = np.hanning(2 * round(width_s * rate_hz / 2) + 3)[1:-1]
    return np.asarray(kernel / kernel.sum(), np.float64)


def finite(values: Floats) -> Floats:
    """The values, with NaN in place of what is too large to be a sample."""
    with np.errstate(over="ignore"):
        is_sound = values.dtype == float and values.dot(values) < _ABSURD**2  # the quicker test
    return values.copy() if is_sound else np.where(np.abs(values) < _ABSURD, values, np.nan)


def is_whole(values: Floats) -> bool:
    return math.isfinite(values.dot(values))


def bridged(values: Floats) -> Floats:
    """The values, with straight lines in place of missing ones unless all are missing."""
    if is_whole(values) or not len(known := np.flatnonzero(np.isfinite(values))):
        return values
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def zeroed(values: Floats) -> Floats:
    """The values, with 0 in place of missing ones."""
    return values if is_whole(values) else np.nan_to_num(values)


def longest_hole_s(values: Floats, rate_hz: float) -> float:
    """How long the longest run of missing samples is, not counting its first."""
    if is_whole(values):
        return 0
    steps = np.diff(np.flatnonzero(np.isfinite(values)), prepend=-1, append=len(values))
    return float(steps.max() - 2) / rate_hz


def span_of(values: Floats) -> tuple[float, float]:
    """The lowest and the highest value."""
    return values.item(values.argmin()), values.item(values.argmax())


def vertex(values: Floats, index: int) -> float:
    """Where a peak lies between samples, by a parabola through it and its neighbours."""
    if not 0 < index < len(values) - 1:
        return index
    before, peak, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * peak + after
    return index + min(max((before - after) / (2 * bend), -0.5), 0.5) if bend < 0 else index


def middle(values: Floats) -> float:
    """The upper median, at a fraction of numpy's overhead."""
    parted = values.copy()
    parted.partition(half := len(values) // 2)
    return float(parted[half])


def medians(rows: Floats) -> Floats:
    """The median of each row. For short rows, sorting is several times as fast as numpy's."""
    ordered, half = rows.copy(), rows.shape[-1] // 2
    ordered.sort()
    return (ordered[..., half] + ordered[..., ~half]) / 2
