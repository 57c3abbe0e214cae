"""Averages runs of clean pulses into measurements."""

from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.records import Beat, Record
from drivers.timeline import Timeline
from drivers.waveform.samples import PulseBeat
from monitor.beat import CheckedBeat
from monitor.estimators import Floats
from monitor.quality import Gate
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
        self._timeline = Timeline()
        self._gate = Gate(settings.quality, clean=settings.clean)
        self._unjudged: deque[Beat] = deque()
        self._run: list[tuple[CheckedBeat, Floats]] = []

    def add(self, record: Record) -> None:
        if taken := self._timeline.take(record):
            self._unjudged.append(taken[0])
            self._take(self._gate.add(*taken))

    def finish(self) -> None:
        self._take(self._gate.flush())

    def _take(self, beats: list[CheckedBeat]) -> None:
        for beat in beats:
            source = self._unjudged.popleft()
            wave = source.wave if isinstance(source, PulseBeat) else None
            self.has_waves |= wave is not None
            self.time_s = round(beat.end_s, 3)
            if beat.after_gap or beat.flag or wave is None:
                self._run.clear()
            if wave is not None and not beat.flag:
                self._run.append((beat, wave.astype(np.float64)))
            if len(self._run) == self._pulses:
                rr_ms, sbp_mmhg = np.mean(
                    [(each.rr_ms, each.sbp_mmhg) for each, _ in self._run], axis=0
                )
                average = np.mean([wave for _, wave in self._run], axis=0)
                self.measurements.append(
                    Measurement(60_000 / float(rr_ms), float(sbp_mmhg), average)
                )
                self._run.clear()
