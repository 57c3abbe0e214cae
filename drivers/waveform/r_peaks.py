"""R peaks in a window of ECG: found by sleepecg, then placed between samples."""

import numpy as np

from drivers.waveform.samples import Floats
from drivers.waveform.track import bridged, middle, smoothed, vertex

_SHORTEST_S = 2.5  # the detector learns its thresholds from the first two seconds
_DEAD_S = 1.5
_HALF_QRS_S = 0.06
_SMOOTHING_S = 0.02  # also takes out most mains hum
_LEAST_CONTRAST = 5.5  # of a QRS's slope over the usual one; the peaks of noise stay below it
_LEAST_SHARE = 0.3  # of the usual QRS's slope, which a T wave in a pause does not reach
_POLARITY_MARGIN = 1.5


class RPeakFinder:
    def __init__(self) -> None:
        self.polarity = 0  # +1 or -1, once known

    def find(self, window: Floats, rate_hz: float) -> list[float]:
        """Seconds from the window's start. Noise and a flat line have none."""
        # A dead stretch would teach the detector thresholds so low that it takes P and T waves.
        moving = np.flatnonzero(np.abs(np.diff(window)) > 0)
        pieces = np.split(moving, np.flatnonzero(np.diff(moving) > _DEAD_S * rate_hz) + 1)
        return [
            int(piece[0]) / rate_hz + peak_s
            for piece in pieces
            if len(piece) and piece[-1] - piece[0] >= _SHORTEST_S * rate_hz
            for peak_s in self._find_in_piece(window[piece[0] : piece[-1] + 2], rate_hz)
        ]

    def _find_in_piece(self, piece: Floats, rate_hz: float) -> list[float]:
        from sleepecg.heartbeats import detect_heartbeats

        ecg = bridged(piece)
        assert ecg is not None
        ecg = (ecg - ecg[0]) / np.ptp(ecg)
        half = round(_HALF_QRS_S * rate_hz)
        found = detect_heartbeats(ecg, rate_hz)
        around = found[(found >= half) & (found < len(ecg) - half - 1), None] + np.arange(
            -half, half + 1
        )
        if not len(around):
            return []

        ecg = smoothed(ecg, rate_hz, _SMOOTHING_S)
        slopes = np.abs(np.diff(ecg))
        steepness = slopes[around].max(axis=1)
        usual = middle(steepness)
        moving = slopes[slopes > 0]
        if usual < max(
            _LEAST_CONTRAST * middle(moving if len(moving) < len(slopes) / 2 else slopes), 1e-4
        ):
            return []
        around = around[steepness >= _LEAST_SHARE * usual]
        shapes = ecg[around]
        self._choose_polarity(shapes - (shapes[:, :1] + shapes[:, -1:]) / 2)
        upright = self.polarity * ecg
        places = upright[around].argmax(axis=1)
        peaks = (around[:, 0] + places)[(places > 0) & (places < 2 * half)]  # an edge is no peak
        return [vertex(upright, peak) / rate_hz for peak in peaks.tolist()]

    def _choose_polarity(self, shapes: Floats) -> None:
        """Keep to one side while it will do: a change moves the mark within the QRS."""
        heights = {1: middle(shapes.max(axis=1)), -1: middle(-shapes.min(axis=1))}
        if not self.polarity:
            self.polarity = 1 if _POLARITY_MARGIN * heights[1] >= heights[-1] else -1
        elif heights[-self.polarity] > 2 * _POLARITY_MARGIN * heights[self.polarity]:
            self.polarity = -self.polarity
