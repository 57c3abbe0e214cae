"""The alpha index and the transfer gain, by Welch's method, over the coherent bins of two bands."""

from collections.abc import Iterable
from typing import TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.beat import CheckedBeat
from monitor.estimators.runs import runs_of
from monitor.settings import TOLERANCE

BANDS_HZ = {"lf": (0.04, 0.15), "hf": (0.15, 0.40)}
FEWEST_WINDOWS = 5  # with fewer, chance alone makes many bins coherent
_RATE_HZ = 4
_WINDOW = 64 * _RATE_HZ
_BRIDGED_S = 4
_MOST_BRIDGED_SHARE = 0.15


class Band(TypedDict):
    """Both gains are in ms/mmHg. `coherence` is the band's largest, squared."""

    alpha: float | None
    gain: float | None
    coherence: float | None
    bins: int
    windows: int


def spectral_gains(beats: Iterable[CheckedBeat], min_coherence: float) -> dict[str, Band]:
    pxx, pyy, pxy = np.zeros((3, _WINDOW // 2 + 1), dtype=complex)
    windows = 0
    ramp = np.linspace(-1, 1, _WINDOW)
    for run in runs_of(beats, _WINDOW / _RATE_HZ, _BRIDGED_S):
        grid, sbp, rr = run.resampled(_RATE_HZ)
        beat = np.searchsorted(run.time_s, grid, side="right") - 1
        is_bridged = grid > run.time_s[beat] + run.rr_ms[beat] / 1000
        cut = sliding_window_view(np.array([is_bridged, sbp, rr]), _WINDOW, axis=1)[
            :, :: _WINDOW // 2
        ]
        series = cut[1:, cut[0].mean(axis=1) <= _MOST_BRIDGED_SHARE]
        series = series - series.mean(axis=2, keepdims=True)
        series -= (series @ ramp / (ramp @ ramp))[..., None] * ramp
        x, y = np.fft.rfft(series * np.hanning(_WINDOW + 1)[:-1])
        for total, product in ((pxx, x.conj() * x), (pyy, y.conj() * y), (pxy, x.conj() * y)):
            total += product.sum(axis=0)
        windows += len(x)

    power_x, power_y, cross = pxx.real + TOLERANCE, pyy.real + TOLERANCE, np.abs(pxy)
    coherence = cross**2 / (power_x * power_y)
    frequencies = np.fft.rfftfreq(_WINDOW, 1 / _RATE_HZ)
    bands = {}
    for name, (low, high) in BANDS_HZ.items():
        bands[name] = band = Band(alpha=None, gain=None, coherence=None, bins=0, windows=windows)
        if windows < FEWEST_WINDOWS:
            continue
        inside = (frequencies >= low) & (frequencies < high)
        used = inside & (coherence >= min_coherence - TOLERANCE)
        band["coherence"], band["bins"] = float(coherence[inside].max()), int(used.sum())
        if used.any():
            band["alpha"] = float(np.sqrt(power_y[used].sum() / power_x[used].sum()))
            band["gain"] = float(np.mean(cross[used] / power_x[used]))
    return bands
