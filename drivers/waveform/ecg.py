"""The ECG without holes, pacing spikes and mains hum, and the bursts of its slope."""

import math
from bisect import bisect
from collections import deque
from statistics import median_high
from typing import NamedTuple

import numpy as np

from drivers.model.signal import Floats
from drivers.model.species import Species
from drivers.waveform.filters import (
    WINDOW_S,
    Bridge,
    Convolution,
    GrowingSignal,
    Maxima,
    bridged,
    hann,
    lagged,
    zeroed,
)

_SPIKE_FRACTION = 0.5  # of the QRS's height
_COARSE_SPIKE_FRACTION = 2.0  # where an R wave may itself be a single sample
_SPIKE_CONTRAST = 3  # over the sharpest twentieth of the samples, which hum and noise raise


class EcgView(NamedTuple):
    """The indices of the filtered ECG that one step sees. The bursts lag the slopes."""

    first: int
    slopes_end: int
    bursts_end: int


class FilteredEcg:
    """The `clean` ECG, its `slopes`, their running RMS as `bursts`, and the `peaks` of those."""

    def __init__(self, raw: GrowingSignal, species: Species) -> None:
        self._raw, self.bridged = raw, Bridge(raw.fs_hz)
        self.despiked = _SpikeFilter(self.bridged, species)
        stride = max(int(raw.fs_hz / species.ecg_working_hz), 1)
        # Taking out the hum would smear an animal's complexes, so those are smoothed at its pace.
        self.clean = Convolution(self.despiked, _hum_kernel(raw.fs_hz / species.pace), stride)
        self.fs_hz = self.clean.fs_hz
        self.slopes, self._squares, self.bursts = (GrowingSignal(self.fs_hz) for _ in range(3))
        self._power = Convolution(self._squares, hann(species.qrs_burst_s, self.fs_hz))
        self.peaks = Maxima(self.bursts)

    def follow(self, steps_s: list[float], *, is_last: bool) -> list[EcgView]:
        """Filter the samples up to the last of these steps."""
        ends = self.bridged.follow(self._raw, list(map(self._raw.index, steps_s)), is_last=is_last)
        ends = self.clean.follow(self.despiked.follow(ends, is_last=is_last), is_last=is_last)
        slope_ends = lagged(ends, 1, is_last=is_last)
        if slope_ends[-1] > self.slopes.end:
            values = self.clean.held(self.slopes.end - 1, slope_ends[-1] + 1)
            self.slopes.append(slopes := zeroed((values[2:] - values[:-2]) / 2))
            self._squares.append(slopes * slopes)
        burst_ends = self._power.follow(slope_ends, is_last=is_last)
        self.bursts.append(np.sqrt(self._power.cut(self.bursts.end, self._power.end)))
        self._power.keep_from(self._power.end)
        self.peaks.follow(self.bursts.end - 1)
        firsts = (self.bursts.index(now_s - WINDOW_S) for now_s in steps_s)
        return list(map(EcgView, firsts, slope_ends, burst_ends))

    def forget(self, before_s: float) -> None:
        for each in (self.despiked, self.clean, self.slopes, self.bursts):
            each.forget(before_s)


class _SpikeFilter(GrowingSignal):
    """The ECG with a straight line in place of each pacing spike."""

    def __init__(self, source: GrowingSignal, species: Species) -> None:
        super().__init__(source.fs_hz)
        self._source, self._species = source, species
        self._reach = max(round(species.pacing_spike_s * self.fs_hz), 1)
        self._fraction = (
            _SPIKE_FRACTION if self.fs_hz >= species.coarse_ecg_hz else _COARSE_SPIKE_FRACTION
        )
        self._excess = GrowingSignal(self.fs_hz)  # over the median of a sample and two beside it
        self._ranges: deque[tuple[float, float]] = deque(maxlen=WINDOW_S)  # of that, by the step
        self._spikes_s: list[float] = []

    def is_paced(self, peak_s: float) -> bool:
        before_s, after_s = self._species.p_wave_s, self._species.half_template_s
        return bisect(self._spikes_s, peak_s - before_s) < bisect(self._spikes_s, peak_s + after_s)

    def follow(self, ends: list[int], *, is_last: bool) -> list[int]:
        reach = self._reach
        judged_ends = lagged(ends, reach, is_last=is_last)
        own_ends = lagged(judged_ends, reach, is_last=is_last)
        if (first := self.end) == own_ends[-1]:
            return own_ends
        ecg = self._source.held(self._excess.end - reach, judged_ends[-1] + reach)
        before, here, after = ecg[: -2 * reach], ecg[reach:-reach], ecg[2 * reach :]
        median = np.minimum(np.maximum(here, np.minimum(before, after)), np.maximum(before, after))
        starts = np.array([self._excess.end, *judged_ends[:-1]]) - self._excess.end
        starts = np.minimum(starts, len(here) - 1)
        self._excess.append(zeroed(np.abs(here - median)))
        self.append(self._source.cut(first, own_ends[-1]))
        lows, highs = (each.reduceat(median, starts).tolist() for each in (np.fmin, np.fmax))
        ranges = [
            (a, b) if a <= b else (math.inf, -math.inf) for a, b in zip(lows, highs, strict=True)
        ]
        # No step has a spike if there is none beside the least of these heights.
        least = self._fraction * min(high - low for low, high in (*self._ranges, *ranges))
        has_any = self._excess.cut(max(first - reach, 0), judged_ends[-1]).max() > least
        for judged_end, end, own_range in zip(judged_ends, own_ends, ranges, strict=True):
            self._ranges.append(own_range)
            since = max(first - reach, 0)
            if has_any and end > first and len(spikes := self._spikes(since, judged_end)):
                self._remove(spikes, first, end)
            first = end
        self._source.keep_from(self.end - 2 * reach)
        return own_ends

    def _spikes(self, first: int, end: int) -> np.ndarray:
        excess = self._excess.cut(first, end)
        if excess.item(excess.argmax()) <= (least := self._fraction * self._qrs_height()):
            return np.empty(0)
        window = self._excess.cut(max(end - round(WINDOW_S * self.fs_hz), 0), end)
        least = max(least, _SPIKE_CONTRAST * float(np.quantile(window, 0.95)))
        return first + np.flatnonzero(excess > least)

    def _qrs_height(self) -> float:
        """The median range of the last stretches that are each long enough to hold a beat."""
        lows, highs = zip(*reversed(self._ranges), strict=True)
        steps = math.ceil(self._species.slow_beat_s)
        starts = range(0, len(lows), steps)
        heights = [max(highs[at : at + steps]) - min(lows[at : at + steps]) for at in starts]
        return max(median_high(heights), 0)

    def _remove(self, spikes: np.ndarray, first: int, end: int) -> None:
        beside = 2 * self._reach
        holed = self._source.held(first - beside, end + beside).copy()
        for flank in range(1 - self._reach, self._reach):
            holed[spikes - first + beside + flank] = np.nan
        self.cut(first, end)[:] = bridged(holed)[beside:-beside]
        self._spikes_s += (spikes[(spikes >= first) & (spikes < end)] / self.fs_hz).tolist()

    def forget(self, before_s: float) -> None:
        self._excess.forget(before_s)
        del self._spikes_s[: bisect(self._spikes_s, before_s)]


def _hum_kernel(rate_hz: float) -> Floats:
    """Means over a cycle of 50 Hz and of 60 Hz, as one kernel of odd length."""
    kernel = np.convolve(
        np.ones(math.floor(rate_hz / 50 + 0.5) or 1), np.ones(round(rate_hz / 60) or 1)
    )
    if len(kernel) % 2 == 0:
        kernel = np.convolve(kernel, (1, 1))
    return np.asarray(kernel / kernel.sum(), np.float64)
