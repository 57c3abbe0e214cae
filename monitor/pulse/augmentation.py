"""The augmentation index: how much higher the late systolic peak is than the early one.

Systole must show two humps, seen as two separate bends of the wave. A hump that is no peak of
its own is a shoulder, and is placed where the fourth derivative crosses zero beside it.
"""

import numpy as np

from drivers.model.signal import Floats

_POINTS = 1024
_SYSTOLE_S_AT_60_BPM = 0.33  # and shorter, by the square root of the interval, at higher rates
_LEAST_RELAXATION = 0.2  # between the bends, as a share of the sharpest bend
_LEAST_HEIGHT = 0.4  # of the pulse pressure


def augmentation_index(wave: Floats, rate_bpm: float) -> float | None:
    """The index in percent of one smooth cycle from its foot, or None if it has no shoulder."""
    from scipy.signal import find_peaks

    spectrum = np.fft.rfft(wave) * _POINTS / len(wave)
    turn = 1j * np.arange(len(spectrum))
    pressure, slope, bend, fourth = (
        np.fft.irfft(spectrum * turn**n, _POINTS) for n in (0, 1, 2, 4)
    )
    end = min(round(_SYSTOLE_S_AT_60_BPM * np.sqrt(rate_bpm / 60) * _POINTS), _POINTS // 2)
    height = np.ptp(pressure)
    bends, _ = find_peaks(-bend, height=0, prominence=_LEAST_RELAXATION * -bend.min())
    is_systolic = (bends > slope[:end].argmax()) & (bends < end)
    bends = bends[is_systolic & (pressure[bends] > pressure.min() + _LEAST_HEIGHT * height)]
    if len(bends) < 2:
        return None
    early, late = bends[:2]
    between = early + int(bend[early:late].argmax())
    # A peak beyond the late bend is the dicrotic wave.
    beyond = next((at for at in find_peaks(bend)[0] if at > late), _POINTS)
    peaks = [at for at in find_peaks(pressure)[0] if at < beyond]
    crossings = [at for at in np.flatnonzero(np.diff(fourth > 0)) if early < at < late] or [between]
    first = next((at for at in peaks if at <= between), crossings[0])
    second = next((at for at in peaks if at > between), crossings[-1])
    return float(100 * (pressure[second] - pressure[first]) / height)
