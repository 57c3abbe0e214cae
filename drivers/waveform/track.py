"""The last seconds of one signal, addressed by time."""

import math

import numpy as np

from drivers.waveform.samples import Floats

_ABSURD = 1e9


class Track:
    def __init__(self, rate_hz: float, delay_s: float = 0) -> None:
        self.rate_hz = rate_hz
        self._delay_s = delay_s
        self._values: Floats = np.empty(0)
        self._forgotten = 0

    @property
    def end_s(self) -> float:
        return (self._forgotten + len(self._values)) / self.rate_hz - self._delay_s

    def extend(self, values: Floats) -> None:
        known = np.where(np.abs(values) < _ABSURD, values, np.nan)
        self._values = np.concatenate((self._values, known))

    def forget_before(self, time_s: float) -> None:
        count = min(self._position(time_s), len(self._values))
        self._values, self._forgotten = self._values[count:], self._forgotten + count

    def between(self, from_s: float, to_s: float) -> tuple[Floats, float]:
        """The samples, and the time of the first."""
        first = self._position(from_s)
        start_s = (self._forgotten + first) / self.rate_hz - self._delay_s
        return self._values[first : self._position(to_s)], start_s

    def _position(self, time_s: float) -> int:
        return max(math.ceil((time_s + self._delay_s) * self.rate_hz - 1e-6) - self._forgotten, 0)


def bridged(values: Floats) -> Floats | None:
    """With straight lines in place of missing samples, or None if all are missing."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return values
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else None


def smoothed(values: Floats, rate_hz: float, width_s: float) -> Floats:
    """A symmetric filter, which moves no peak."""
    half = round(width_s * rate_hz / 2)
    if half < 1:
        return values
    kernel = np.hanning(2 * half + 3)[1:-1]
    padded = np.concatenate((np.full(half, values[0]), values, np.full(half, values[-1])))
    return np.convolve(padded, kernel / kernel.sum(), "valid")


def vertex(values: Floats, index: int) -> float:
    """Where a peak lies between samples, by a parabola through it and its neighbours."""
    if not 0 < index < len(values) - 1:
        return index
    before, peak, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * peak + after
    return index + min(max((before - after) / (2 * bend), -0.5), 0.5) if bend < 0 else index


def middle(values: Floats) -> float:
    """The upper median, at a fraction of numpy's overhead."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
