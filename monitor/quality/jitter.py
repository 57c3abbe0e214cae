"""A beat that is timed late lengthens one interval and shortens the next by as much.

Such errors have power at every speed, rising to the fastest. Breathing has it in one band only.
"""

from monitor.quality.spectrum import Spectrum
from monitor.settings import QualitySettings

_BANDS = ((0.1, 0.2), (0.2, 0.3), (0.3, 0.4), (0.4, 0.5))  # cycles a beat
_STEP_VARIANCE = 6  # that the errors give to the intervals' steps, in their own variance
_LEAST_SHARE = 0.5  # of the steps' variance
_ALTERNATION = -0.42  # the correlation of a step with the next; errors alone give -2/3


def has_jitter(intervals: Spectrum, limits: QualitySettings, margin: float) -> bool:
    """A `margin` under 1 asks for less, to keep a finding that has been made."""
    error_power = intervals.power / intervals.step_gain
    variance = min(intervals.mean(error_power, *band) for band in _BANDS)
    steps = intervals.steps
    return bool(
        variance >= (margin * limits.jitter_ms) ** 2
        and _STEP_VARIANCE * variance >= margin * _LEAST_SHARE * intervals.step_sd**2
        and steps[1:] @ steps[:-1] <= margin * _ALTERNATION * (steps @ steps)
    )
