"""Welch's spectra of RR and pressure: the alpha index, the transfer gain and the variability."""

from typing import Literal, NamedTuple, TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from drivers.model.species import Species
from monitor.estimators.runs import runs_of
from monitor.settings import TOLERANCE

FEWEST_WINDOWS = 5  # with fewer, chance alone makes many bins coherent
_OVERLAP_COST = 1.056  # half-overlapping Hann windows are not quite independent
_CHANCE = 0.01
_BRIDGED_S = 4
_MOST_BRIDGED_SHARE = 0.15
_FEWEST_BEATS = 10
_FEWEST_WINDOWS = 2  # some four cycles of the slowest wave


class Band(TypedDict):
    """A band's two gains in ms/mmHg. `coherence` is its largest, squared."""

    alpha: float | None
    gain: float | None
    coherence: float | None
    min_coherence: float | None
    bins: int
    windows: int


class Spectra(NamedTuple):
    """One-sided densities of SBP, of RR and of the two together, as means over the windows."""

    sbp: Floats
    rr: Floats
    cross: Floats
    windows: int
    species: Species

    def inside(self, band: str) -> NDArray[np.bool_]:
        low, high = self.species.lf_hz if band == "lf" else self.species.hf_hz
        frequencies = np.arange(len(self.rr)) / self.species.spectrum_window_s
        return (frequencies >= low) & (frequencies < high)

    def power(self, density: Floats, band: str) -> float:
        return float(density[self.inside(band)].sum()) / self.species.spectrum_window_s


def spectra_of(beats: Beats, species: Species) -> Spectra:
    rate_hz, window_s = species.spectrum_hz, species.spectrum_window_s
    size, windows = round(rate_hz * window_s), 0
    pxx, pyy, pxy = np.zeros((3, size // 2 + 1), dtype=complex)
    ramp, taper = np.linspace(-1, 1, size), np.hanning(size + 1)[:-1]
    runs = runs_of(beats, window_s, _BRIDGED_S / species.pace)
    pieces = ((run, *piece) for run in runs for piece in run.resampled(rate_hz, size - 1))
    for run, grid, sbp, rr in pieces:
        beat = np.searchsorted(run.time_s, grid, side="right") - 1
        is_bridged = grid > run.time_s[beat] + run.rr_ms[beat] / 1000
        cut = sliding_window_view(np.array([is_bridged, sbp, rr]), size, axis=1)[:, :: size // 2]
        series = cut[1:, cut[0].mean(axis=1) <= _MOST_BRIDGED_SHARE]
        series = series - series.mean(axis=2, keepdims=True)
        series -= (series @ ramp / (ramp @ ramp))[..., None] * ramp
        x, y = np.fft.rfft(series * taper)
        for total, product in ((pxx, x.conj() * x), (pyy, y.conj() * y), (pxy, x.conj() * y)):
            total += product.sum(axis=0)
        windows += len(x)
    scale = 2 / (rate_hz * float(taper @ taper) * max(windows, 1))
    return Spectra(scale * pxx.real, scale * pyy.real, scale * np.abs(pxy), windows, species)


def coherence_by_chance(windows: int) -> float:
    """What unrelated signals exceed in 1 bin of 100 (Carter's formula)."""
    independent = windows / _OVERLAP_COST
    return float(1 - _CHANCE ** (1 / (independent - 1)))


def spectral_gains(spectra: Spectra, min_coherence: float | Literal["auto"]) -> dict[str, Band]:
    power_x, power_y, cross = spectra.sbp + TOLERANCE, spectra.rr + TOLERANCE, spectra.cross
    coherence = cross**2 / (power_x * power_y)
    bands = {}
    for name in ("lf", "hf"):
        bands[name] = band = Band(
            alpha=None,
            gain=None,
            coherence=None,
            min_coherence=None,
            bins=0,
            windows=spectra.windows,
        )
        if spectra.windows < FEWEST_WINDOWS:
            continue
        least = coherence_by_chance(spectra.windows) if min_coherence == "auto" else min_coherence
        inside = spectra.inside(name)
        used = inside & (coherence >= least - TOLERANCE)
        band["coherence"], band["bins"] = float(coherence[inside].max()), int(used.sum())
        band["min_coherence"] = least
        if used.any():
            band["alpha"] = float(np.sqrt(power_y[used].sum() / power_x[used].sum()))
            # A low limit lets in bins with hardly any power, which must not count as much.
            weights = power_x[used] if min_coherence == "auto" else None
            band["gain"] = float(np.average(cross[used] / power_x[used], weights=weights))
    return bands


def why_no_gain(bands: dict[str, Band], species: Species) -> list[str]:
    if bands["lf"]["windows"] < FEWEST_WINDOWS:
        needed_s = (FEWEST_WINDOWS + 1) / 2 * species.spectrum_window_s
        return [f"Alpha and the transfer gain need {needed_s:.0f} s without a break."]
    return [
        f"There is no {name.upper()} alpha: coherence stays under {band['min_coherence']:.2f}."
        for name, band in bands.items()
        if not band["bins"]
    ]


class Variability(TypedDict):
    sdnn_ms: float | None
    rmssd_ms: float | None
    rr_lf_ms2: float | None
    rr_hf_ms2: float | None
    sbp_sd_mmhg: float | None
    sbp_lf_mmhg2: float | None


def variability(beats: Beats, spectra: Spectra) -> Variability:
    rr_ms, sbp_mmhg = beats.rr_ms[beats.is_usable], beats.sbp_mmhg[beats.is_usable]
    steps = np.diff(beats.rr_ms)[beats.is_usable[:-1] & (beats.is_usable & ~beats.after_gap)[1:]]
    has_beats, has_spectra = len(rr_ms) >= _FEWEST_BEATS, spectra.windows >= _FEWEST_WINDOWS
    return Variability(
        sdnn_ms=float(np.std(rr_ms, ddof=1)) if has_beats else None,
        rmssd_ms=float(np.sqrt(np.mean(np.square(steps)))) if len(steps) >= _FEWEST_BEATS else None,
        rr_lf_ms2=spectra.power(spectra.rr, "lf") if has_spectra else None,
        rr_hf_ms2=spectra.power(spectra.rr, "hf") if has_spectra else None,
        sbp_sd_mmhg=float(np.std(sbp_mmhg, ddof=1)) if has_beats else None,
        sbp_lf_mmhg2=spectra.power(spectra.sbp, "lf") if has_spectra else None,
    )
