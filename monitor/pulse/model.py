"""Measurements of averaged pulses, the paper's chain of regressions, and its cross-validation."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from monitor.codes import ACCEPTED_FLAGS
from monitor.settings import Settings

HARMONICS = 8
FOLDS = 10
_PREDICTORS = 2  # rate, then systolic pressure


class Measurement(NamedTuple):
    """One pulse, with its `wave` in mmHg, in even steps from one foot up to the next."""

    rate_bpm: float
    sbp_mmhg: float
    wave: Floats


class MeasurementLog:
    def __init__(self, settings: Settings, capacity: int | None = None) -> None:
        self.measurements: deque[Measurement] = deque(maxlen=capacity)
        self.has_waves = False
        self.time_s: float | None = None
        self._pulses = settings.pulse.pulses
        self._run: list[tuple[float, float, Any]] = []

    def add(self, beats: Beats) -> None:
        """Take the next screened beats, of which there are some."""
        self.time_s = round(beats.end_s(), 3)
        is_clean = beats.flagged(*ACCEPTED_FLAGS["pulse"])
        for row, wave in enumerate(beats.wave.tolist()):
            self.has_waves |= wave is not None
            if beats.after_gap[row] or wave is None or not is_clean[row]:
                self._run.clear()
            if wave is not None and is_clean[row]:
                self._run.append((beats.rr_ms[row], beats.sbp_mmhg[row], wave))
            if len(self._run) == self._pulses:
                columns = zip(*self._run, strict=True)
                rr_ms, sbp_mmhg, average = (np.array(each, float).mean(axis=0) for each in columns)
                rate_bpm = 60_000 / float(rr_ms)
                self.measurements.append(Measurement(rate_bpm, float(sbp_mmhg), average))
                self._run.clear()


def to_terms(waves: Floats, harmonics: int) -> Floats:
    """The mean, then each harmonic's real and imaginary part, along the last axis."""
    spectrum = np.fft.rfft(waves)[..., : harmonics + 1] / waves.shape[-1]
    return np.delete(np.ascontiguousarray(spectrum).view(np.float64), 1, axis=-1)


def from_terms(terms: Floats, points: int) -> Floats:
    spectrum = np.insert(terms, 1, 0, axis=-1).view(np.complex128)
    return np.fft.irfft(spectrum * points, points)


@dataclass(frozen=True, eq=False)
class PulseModel:
    """A chain of regressions: `slopes[i, j]` is of parameter j on what is left of parameter i."""

    means: Floats
    slopes: Floats
    seen: Floats  # the rate and pressure of each measurement

    @classmethod
    def fit(cls, measurements: Sequence[Measurement], harmonics: int = HARMONICS) -> Self:
        table = np.array(
            [(m.rate_bpm, m.sbp_mmhg, *to_terms(m.wave, harmonics)) for m in measurements]
        )
        means = table.mean(axis=0)
        left, slopes = table - means, np.zeros((len(means), len(means)))
        for index in range(len(means) - 1):
            column, later = left[:, index], left[:, index + 1 :]
            if (size := column @ column) > 1e-12:
                slopes[index, index + 1 :] = column @ later / size
                later -= np.outer(column, slopes[index, index + 1 :])
        return cls(means, slopes, table[:, :_PREDICTORS])

    def wave(self, rate_bpm: float, sbp_mmhg: float, points: int) -> Floats:
        """The chain run backwards, with no residual in any term of the wave."""
        rate, pressure = rate_bpm - self.means[0], sbp_mmhg - self.means[1]
        residuals = np.array([rate, pressure - self.slopes[0, 1] * rate])
        terms = self.means + residuals @ self.slopes[:_PREDICTORS]
        return from_terms(terms[_PREDICTORS:], points)

    def is_extrapolated(self, rate_bpm: float, sbp_mmhg: float) -> bool:
        """Whether it is outside either range, or a combination beyond any that was measured."""
        points = np.vstack((self.seen, [rate_bpm, sbp_mmhg])) - self.means[:_PREDICTORS]
        seen, asked = points[:-1], points[-1]
        distances = np.sum(points @ np.linalg.pinv(seen.T @ seen) * points, axis=1)
        is_outside = np.any((asked < seen.min(axis=0)) | (asked > seen.max(axis=0)))
        return bool(is_outside or distances[-1] > distances[:-1].max() + 1e-9)


class Errors(NamedTuple):
    """The model's errors in mmHg. `average_rms` is that of the mean wave alone."""

    mean: float
    rms: float
    average_rms: float


def cross_validate(measurements: Sequence[Measurement], order: Sequence[int]) -> Errors:
    """The errors on measurements that are held out, in folds that are cut from `order`."""
    errors, baseline = [], []
    for fold in np.array_split(np.array(order), FOLDS):
        held = set(fold.tolist())
        others = [each for at, each in enumerate(measurements) if at not in held]
        model, average = PulseModel.fit(others), np.mean([each.wave for each in others], axis=0)
        for each in (measurements[at] for at in held):
            errors.append(model.wave(each.rate_bpm, each.sbp_mmhg, len(each.wave)) - each.wave)
            baseline.append(average - each.wave)
    rms, average_rms = (float(np.sqrt(np.mean(np.square(each)))) for each in (errors, baseline))
    return Errors(float(np.mean(errors)), rms, average_rms)
