"""A recording's samples, on the clock of the beats that `read` gives for it."""

from array import array
from dataclasses import replace
from itertools import chain

import numpy as np

from drivers.waveform.stage import Placed, WaveformStage
from drivers.waveform.waves import Stretch, Waves
from replay.options import ReadOptions
from replay.reader import Source, opened
from replay.waveform import Waveform, look_ahead

__all__ = ["Stretch", "Waves", "read_waves"]


def read_waves(path: Source, options: ReadOptions) -> Waves | None:
    """None for a file of beats. An hour of two signals at 1 kHz takes 30 MB."""
    with opened(path, options) as found:
        return _waves_of(found) if isinstance(found, Waveform) else None


def _waves_of(waveform: Waveform) -> Waves | None:
    ecg, pressure = _Joiner(), _Joiner()

    def keep(block: Placed) -> None:
        ecg.add(block.ecg)
        pressure.add(block.pressure)

    start, lapse_s = look_ahead(waveform.inputs)
    stage = WaveformStage(keep=keep, finds_beats=False)
    for each in chain(start, waveform.inputs):
        stage.feed(each)
    waves = Waves(ecg.stretches(), pressure.stretches())
    if lapse_s is not None:
        waves = replace(waves, lapse_s=lapse_s)
    return waves if waves.ecg or waves.pressure else None


class _Joiner:
    """Joins the blocks of one signal, without holding them twice."""

    def __init__(self) -> None:
        self._runs: list[tuple[float, float, array[float]]] = []
        self._last: Stretch | None = None

    def add(self, block: Stretch | None) -> None:
        if block is None or not len(block.values):
            return
        if not (self._last and self._last.is_followed_by(block)):
            self._runs.append((block.start_s, block.rate_hz, array("f")))
        self._runs[-1][2].frombytes(block.values.tobytes())
        self._last = block

    def stretches(self) -> list[Stretch]:
        return [Stretch(at, hz, np.frombuffer(run, np.float32)) for at, hz, run in self._runs]
