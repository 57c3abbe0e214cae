"""The feet of the pulses in a window of pressure, by intersecting tangents."""

import numpy as np

from drivers.waveform.samples import Floats
from drivers.waveform.track import bridged, middle, smoothed, vertex

_SMOOTHING_S = 0.05
_UPSTROKE_S = 0.12
_SHORTEST_BEAT_S = 0.25
_LONGEST_USUAL_BEAT_S = 1.5
_LEAST_RISE_MMHG = 5
_LEAST_SHARE = 0.4  # of the usual upstroke
_DICROTIC_WITHIN_S = 0.45
_DICROTIC_SHARE = 0.7
_FOOT_WITHIN_S = 0.2


def find_feet(window: Floats, rate_hz: float) -> list[float]:
    """Seconds from the window's start."""
    from scipy.signal import find_peaks

    pressure = bridged(window) if len(window) >= rate_hz else None
    if pressure is None:
        return []
    pressure = smoothed(pressure, rate_hz, _SMOOTHING_S)
    span = round(_UPSTROKE_S * rate_hz)
    rises = pressure[span:] - pressure[:-span]
    starts, _ = find_peaks(rises, height=_LEAST_RISE_MMHG, distance=_SHORTEST_BEAT_S * rate_hz)
    if not len(starts):
        return []
    # The largest of each stretch is a true pulse, and their median ignores a flush.
    largest, _ = find_peaks(
        rises, height=_LEAST_RISE_MMHG, distance=_LONGEST_USUAL_BEAT_S * rate_hz
    )
    starts = starts[rises[starts] >= _LEAST_SHARE * middle(rises[largest])]
    is_dicrotic = (np.diff(starts) < _DICROTIC_WITHIN_S * rate_hz) & (
        rises[starts[1:]] < _DICROTIC_SHARE * rises[starts[:-1]]
    )
    slopes, feet = np.diff(pressure), []
    for start in np.delete(starts, np.flatnonzero(is_dicrotic) + 1).tolist():
        steepest = start + int(slopes[start : start + span].argmax())
        before = pressure[max(steepest - round(_FOOT_WITHIN_S * rate_hz), 0) : steepest + 1]
        if before.argmin() == 0 and steepest < _FOOT_WITHIN_S * rate_hz:
            continue  # the upstroke began before the window
        at = vertex(slopes, steepest) + 0.5
        height = pressure[steepest] + slopes[steepest] * (at - steepest) - before.min()
        feet.append(float(at - min(height / slopes[steepest], len(before))) / rate_hz)
    return feet
