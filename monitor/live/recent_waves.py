"""A bed's last seconds of samples, for the screen."""

from collections import deque

import numpy as np

from drivers.waveform.delay import USUAL_TRANSIT_S
from drivers.waveform.stage import Placed
from drivers.waveform.waves import Stretch, Waves

_KEPT_S = 25
_MOST_BLOCKS = 10_000


class RecentWaves:
    def __init__(self) -> None:
        self._blocks: deque[Placed] = deque()
        self._kept_s = 0.0

    def add(self, block: Placed) -> None:
        blocks = self._blocks
        while blocks and (
            self._kept_s - blocks[0].duration_s > _KEPT_S or len(blocks) > _MOST_BLOCKS
        ):
            self._kept_s -= blocks.popleft().duration_s
        blocks.append(block)
        self._kept_s += block.duration_s

    def waves(self, lapse_s: float | None) -> Waves | None:
        if not self._blocks:
            return None
        return Waves(
            _joined([block.ecg for block in self._blocks if block.ecg]),
            _joined([block.pressure for block in self._blocks if block.pressure]),
            USUAL_TRANSIT_S if lapse_s is None else lapse_s,
        )


def _joined(blocks: list[Stretch]) -> list[Stretch]:
    runs: list[list[Stretch]] = []
    for block in blocks:
        if not (runs and runs[-1][-1].is_followed_by(block)):
            runs.append([])
        runs[-1].append(block)
    return [run[0]._replace(values=np.concatenate([each.values for each in run])) for run in runs]
