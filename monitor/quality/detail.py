"""Whether a series of beats has lost the detail on which the slope rests, or gained a false one.

A `strictness` under 1 asks for less, to keep a finding that has been made.
"""

from functools import lru_cache

import numpy as np

from drivers.model.signal import Floats
from drivers.waveform.filters import middle
from monitor.estimators import standard_deviation
from monitor.settings import TOLERANCE, QualitySettings

_LARGEST_STEP = 5  # times the mean step, so that one leap cannot fill the spectrum
_FAST = 0.2  # cycles a beat, as are the bands and the next two
_FASTEST = 0.46
_SLOWEST = 0.07
# Jitter
_BANDS = ((0.1, 0.2), (0.2, 0.3), (0.3, 0.4), (0.4, 0.5))
_STEP_VARIANCE = 6  # that the errors give to the intervals' steps, in their own variance
_LEAST_SHARE = 0.5  # of the steps' variance
_ALTERNATION = -0.42  # the correlation of a step with the next; errors alone give -2/3
# An averaged pressure
_AVERAGED_BEATS = range(2, 9)
_FEWEST_HOLDS = 10
_LONE_SHARE = 0.15  # of the values stand for one beat only; of coarse but real ones, over half
_ROUNDING_VARIANCE = 1 / 12  # of whole numbers
_LEAST_FAST_SHARE = 0.06  # of the steps; with less, the series is one slow wave
_LIVELY_SHARE = 0.3
_CALM_STEP_MMHG = 2
_LEAST_FASTEST_MMHG = 0.12
_FEWEST_FASTEST_STEPS = 180
_NOTCH_FLOOR = 0.02
_NOTCH_Z = 8
_LOG_POWER_SD = 1.28  # by chance, at one frequency
# Other losses, beside the swings that are left of a signal without its 9-beat mean
_TREND = np.ones(9) / 9
_FEWEST_LEVELS = 3  # with fewer, the signal is flat or fixed, which has its own checks
_RR_NOTCH_Z = 6.5  # real intervals reach 5.3
_SMOOTH_SHARE, _ROUGH_SHARE = 0.2, 0.5  # of the swings, in changes that fast
_STEADY_MMHG, _STEADY_SHARE = 0.25, 0.15  # a real mean pressure wanders by 0.45 mmHg or more


def cycles_a_beat(steps: int) -> Floats:
    return np.arange(1, steps // 2 + 1) / steps


@lru_cache(maxsize=8)
def _taper_and_gain(steps: int) -> tuple[Floats, Floats]:
    taper = np.sqrt(np.hanning(steps))
    return taper, 4 * np.sin(np.pi * cycles_a_beat(steps)) ** 2


class Spectrum:
    """How a series varies at each speed. White noise has its variance as `power` throughout."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        # Steps are transformed, or slow drifts would leak into the fast end.
        steps = values[1:] - values[:-1]
        largest = _LARGEST_STEP * float(np.abs(steps).sum()) / len(steps)
        self.steps: Floats = np.minimum(np.maximum(steps, -largest), largest)
        self.step_sd = standard_deviation(self.steps)
        taper, self.step_gain = _taper_and_gain(len(steps))
        step_power = np.abs(np.fft.rfft(self.steps * taper)[1:]) ** 2 / (taper @ taper)
        self.power: Floats = step_power / self.step_gain + TOLERANCE

    def mean(self, values: Floats, low: float, high: float = 0.5) -> float:
        """The mean of values that go with `power`, between two frequencies in cycles a beat."""
        band = values[int(low * len(self.steps)) : int(high * len(self.steps))]
        return float(band.sum()) / len(band)


def has_jitter(intervals: Spectrum, limits: QualitySettings, strictness: float) -> bool:
    """Whether beats are timed late, which lengthens one interval and shortens the next as much.

    Such errors have power at every speed, rising to the fastest. Breathing has it in one band only.
    """
    error_power = intervals.power / intervals.step_gain
    variance = min(intervals.mean(error_power, *band) for band in _BANDS)
    steps = intervals.steps
    return bool(
        variance >= (strictness * limits.jitter_ms) ** 2
        and _STEP_VARIANCE * variance >= strictness * _LEAST_SHARE * intervals.step_sd**2
        and steps[1:] @ steps[:-1] <= strictness * _ALTERNATION * (steps @ steps)
    )


def is_held_for_beats(sbp_mmhg: Floats) -> bool:
    """Whether the pressure is a mean that is renewed every few beats, and so repeats itself."""
    holds = np.diff(np.flatnonzero(sbp_mmhg[1:] != sbp_mmhg[:-1]))
    return len(holds) >= _FEWEST_HOLDS and bool((holds == 1).sum() <= _LONE_SHARE * len(holds))


def is_running_mean(
    pressures: Spectrum, intervals: Spectrum, limits: QualitySettings, strictness: float
) -> bool:
    """Whether the pressure is a running mean, as a bedside monitor's often is.

    One of k beats has lost its fast changes, and has none that repeat every k beats, which leaves
    notches in its spectrum.
    """
    is_whole = (pressures.steps % 1 == 0).sum() > len(pressures.steps) / 2
    fast_variance = pressures.mean(pressures.power, _FAST) - is_whole * _ROUNDING_VARIANCE
    fast_mmhg = max(fast_variance, 0) ** 0.5
    if strictness * fast_mmhg < limits.averaged_pressure_mmhg:
        # Slow, deep breathing lacks fast changes too, but in both signals, and with large steps.
        fast_ms = intervals.mean(intervals.power, _FAST) ** 0.5
        is_lively = fast_ms >= strictness * _LIVELY_SHARE * intervals.step_sd
        if is_lively and strictness * pressures.step_sd < _CALM_STEP_MMHG:
            return True
    if fast_mmhg < _LEAST_FAST_SHARE * pressures.step_sd:
        return False
    # The one notch of a mean of two is at the very end, where a short series has few frequencies.
    fastest_mmhg = pressures.mean(pressures.power, _FASTEST) ** 0.5
    if (
        len(pressures.steps) >= _FEWEST_FASTEST_STEPS
        and strictness * fastest_mmhg < _LEAST_FASTEST_MMHG
    ):
        return True
    return notch_z(pressures) >= strictness * _NOTCH_Z


def notch_z(spectrum: Spectrum) -> float:
    """How far the notches of any running mean stand out from chance."""
    notches = _notches(len(spectrum.steps))
    return float((notches @ np.log(spectrum.power[-notches.shape[1] :])).max()) / _LOG_POWER_SD


@lru_cache(maxsize=8)
def _notches(steps: int) -> Floats:
    """What each running mean does to the log spectrum, less the smooth shape that any may have."""
    cycles = cycles_a_beat(steps)
    angles = np.pi * cycles[cycles > _SLOWEST]
    gains = (np.sin(np.outer(_AVERAGED_BEATS, angles)) / np.sin(angles)) ** 2
    shapes = np.log(gains + _NOTCH_FLOOR)
    smooth = np.linalg.qr(np.cos(np.outer(angles, (0, 2, 4)))).Q
    shapes -= shapes @ smooth @ smooth.T
    return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


def swing_of(values: Floats) -> float:
    return standard_deviation(values[4:-4] - np.correlate(values, _TREND))


def coarse_step(values: Floats, usual_step: float, strictness: float) -> float | None:
    """The signal's resolution, if that is coarser than a device's usual and than its swings."""
    ordered = np.sort(values.round(3))
    steps = (ordered[1:] - ordered[:-1])[ordered[1:] > ordered[:-1]]
    step = middle(steps) if len(steps) + 1 >= _FEWEST_LEVELS else 0
    return step if step > 1.05 * usual_step and step >= strictness * swing_of(values) else None


def is_averaged(intervals: Spectrum, pressures: Spectrum, strictness: float) -> bool:
    """Whether RR has a running mean's notches, or lacks the pressure's fast changes."""
    rr_share, sbp_share = (
        each.mean(each.power, _FAST) ** 0.5 / (swing_of(each.values) or 1)
        for each in (intervals, pressures)
    )
    is_smooth = strictness * rr_share < _SMOOTH_SHARE
    # Slow, deep breathing is smooth too, but in both signals, and has one peak for notches.
    return sbp_share > strictness * _ROUGH_SHARE and (
        is_smooth or notch_z(intervals) >= strictness * _RR_NOTCH_Z
    )


def is_high_passed(map_mmhg: Floats, sbp_mmhg: Floats, strictness: float) -> bool:
    """Whether the mean pressure stands still while the systolic moves."""
    wander_mmhg = strictness * standard_deviation(np.correlate(map_mmhg, _TREND))
    return wander_mmhg < min(_STEADY_MMHG, _STEADY_SHARE * standard_deviation(sbp_mmhg))
