"""Averages runs of clean pulses into measurements."""

from collections import deque
from typing import NamedTuple

import numpy as np

from monitor.beat import CheckedBeat
from monitor.codes import FAULTS
from monitor.estimators import Floats
from monitor.settings import Settings


class Measurement(NamedTuple):
    """`wave` is in mmHg, in even steps from one foot up to the next."""

    rate_bpm: float
    sbp_mmhg: float
    wave: Floats


class MeasurementLog:
    def __init__(self, settings: Settings, capacity: int | None = None) -> None:
        self.measurements: deque[Measurement] = deque(maxlen=capacity)
        self.has_waves = False
        self.time_s: float | None = None
        self._pulses = settings.pulse.pulses
        self._run: list[CheckedBeat] = []

    def add(self, beat: CheckedBeat) -> None:
        """A wave keeps its shape in any rhythm, so a fault of that does not count."""
        self.has_waves |= beat.wave is not None
        self.time_s = round(beat.end_s, 3)
        is_clean = beat.wave is not None and (beat.flag is None or beat.flag in FAULTS)
        if beat.after_gap or not is_clean:
            self._run.clear()
        if is_clean:
            self._run.append(beat)
        if len(self._run) == self._pulses:
            rr_ms, sbp_mmhg = np.mean([(each.rr_ms, each.sbp_mmhg) for each in self._run], axis=0)
            average = np.array([each.wave for each in self._run], np.float64).mean(axis=0)
            self.measurements.append(Measurement(60_000 / float(rr_ms), float(sbp_mmhg), average))
            self._run.clear()
