"""A subject's pulse model, or what it lacks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from drivers.model.signal import Floats
from monitor.pulse.augmentation import augmentation_index
from monitor.pulse.model import Measurement, PulseModel, cross_validate
from monitor.results import SideResult
from monitor.settings import TOLERANCE, PulseSettings, Settings

UNSTATED_SITE = "not stated (taken as peripheral)"
_WAVE_POINTS = 128
# Eight harmonics can ripple into a false shoulder, so a finer model must show the same one.
_FINER_HARMONICS = 12
_AGREEMENT_PCT = 10


@dataclass(frozen=True)
class Augmentation:
    rate_bpm: float
    sbp_mmhg: float
    index_pct: float | None
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class Pulse(SideResult):
    """A subject's pulse model and its errors.

    `cv_rms_mmhg` has random folds, and `cv_blocks_rms_mmhg` folds of consecutive time.
    """

    TYPE = "pulse"

    site: str
    measurements: int
    rate_range_bpm: tuple[float, float] | None = None
    sbp_range_mmhg: tuple[float, float] | None = None
    cv_mean_error_mmhg: float | None = None
    cv_rms_mmhg: float | None = None
    cv_blocks_rms_mmhg: float | None = None
    average_wave_rms_mmhg: float | None = None
    augmentation: list[Augmentation] = field(default_factory=list)
    _model: PulseModel | None = field(default=None, repr=False, compare=False)

    def wave(self, rate_bpm: float, sbp_mmhg: float) -> tuple[Floats, Floats]:
        """One cycle from its foot: seconds, and mmHg."""
        if self._model is None:
            raise ValueError(self.message)
        if not (rate_bpm > 0 and sbp_mmhg > 0):
            raise ValueError(
                f"The rate and pressure must be above 0, not {rate_bpm} and {sbp_mmhg}."
            )
        time_s = np.linspace(0, 60 / rate_bpm, _WAVE_POINTS, endpoint=False)
        return time_s, self._model.wave(rate_bpm, sbp_mmhg, _WAVE_POINTS)


def analyze_measurements(
    measurements: Sequence[Measurement],
    settings: Settings,
    *,
    site: str | None,
    has_waves: bool = True,
    time_s: float | None = None,
    as_measured: bool = False,
) -> Pulse:
    """The model, with indices at the settings' pressures, or `as_measured` only within its data."""
    wanted = settings.pulse
    rates = [each.rate_bpm for each in measurements] or [0.0]
    pressures = [each.sbp_mmhg for each in measurements] or [0.0]
    needs = (
        (len(measurements), wanted.min_measurements, "measurements"),
        (max(pressures) - min(pressures), wanted.min_sbp_range_mmhg, "mmHg of range"),
        (max(rates) - min(rates), wanted.min_rate_range_bpm, "bpm of range"),
    )
    lacking = [
        f"{need:g} {what}, with {math.floor(10 * have) / 10:g} so far"
        for have, need, what in needs
        if have < need - TOLERANCE
    ]
    has_too_few = len(measurements) < wanted.min_measurements
    result = Pulse(
        time_s=time_s,
        ready=False,
        reason="too_few_measurements" if has_too_few else "too_little_range",
        message=f"No model: it takes {'; '.join(lacking)}.",
        progress=min(1, *(have / need for have, need, _ in needs)),
        site=site or UNSTATED_SITE,
        measurements=len(measurements),
        rate_range_bpm=(min(rates), max(rates)) if measurements else None,
        sbp_range_mmhg=(min(pressures), max(pressures)) if measurements else None,
    )
    if not has_waves:
        message = "No model: it takes a pressure waveform, not beats alone."
        return replace(result, reason="no_waveform", message=message)
    if lacking:
        return result
    model = PulseModel.fit(measurements)
    in_order = list(range(len(measurements)))
    errors = cross_validate(
        measurements, np.random.default_rng(settings.seed).permutation(in_order).tolist()
    )
    if as_measured:
        quartiles = np.unique(np.percentile(pressures, (25, 50, 75)).round()).tolist()
        within = {"rate_bpm": round(float(np.median(rates))), "sbp_mmhg": quartiles}
        wanted = wanted.model_copy(update=within)
    indices = [
        e for e in _indices(model, measurements, wanted) if not (as_measured and e.extrapolated)
    ]
    has_shoulder = any(each.index_pct is not None for each in indices)
    shoulder = "" if has_shoulder else "; no discernible shoulder, so no index"
    return replace(
        result,
        ready=True,
        reason=None,
        message=f"Pulse model: {errors.rms:.1f} mmHg RMS error{shoulder}.",
        cv_mean_error_mmhg=errors.mean,
        cv_rms_mmhg=errors.rms,
        cv_blocks_rms_mmhg=cross_validate(measurements, in_order).rms,
        average_wave_rms_mmhg=errors.average_rms,
        augmentation=indices,
        _model=model,
    )


def _indices(
    model: PulseModel, measurements: Sequence[Measurement], wanted: PulseSettings
) -> list[Augmentation]:
    finer, rate = PulseModel.fit(measurements, _FINER_HARMONICS), wanted.rate_bpm

    def index_at(sbp_mmhg: float) -> float | None:
        index, check = (
            augmentation_index(each.wave(rate, sbp_mmhg, _WAVE_POINTS), rate)
            for each in (model, finer)
        )
        if index is None or check is None:
            return None
        return index if abs(index - check) <= _AGREEMENT_PCT else None

    return [
        Augmentation(rate, sbp, index_at(sbp), model.is_extrapolated(rate, sbp))
        for sbp in wanted.sbp_mmhg
    ]
