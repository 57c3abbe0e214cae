"""What the time stamps of regular samples show: where some are lost, and the true rate."""

from collections import deque
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.waveform.samples import Floats

_LOOK_S = 0.5
_JITTER_S = 0.02
_SPAN_S = 10
_SPANS = 3, 9  # the fewest that tell a rate, and the most that are kept


class Chunk(NamedTuple):
    """A row a sample. Stamps are the sender's; adding `correction_s` gives this machine's time."""

    values: NDArray[Any]
    stamps_s: Floats
    correction_s: float = 0


class LossFinder:
    """A late chunk is made up for by the next, while a loss makes all that follows late.

    So each sample waits for a look ahead, and the least lateness on its two sides is compared.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._width = round(_LOOK_S * rate_hz)
        self._kept: Chunk | None = None

    def feed(self, chunk: Chunk) -> tuple[Chunk, NDArray[np.bool_]]:
        """The samples that can now be judged, and which of them are clear of any loss."""
        from scipy.ndimage import minimum_filter1d

        values, stamps_s, width = chunk.values, chunk.stamps_s, self._width
        if self._kept:
            values = np.concatenate([self._kept.values, values])
            stamps_s = np.concatenate([self._kept.stamps_s, stamps_s])
        self._kept = Chunk(values[-2 * width :], stamps_s[-2 * width :])
        count = max(len(stamps_s) - 2 * width, 0)
        lateness_s = stamps_s - np.arange(len(stamps_s)) / self._rate_hz
        least_s = minimum_filter1d(lateness_s, width, origin=-(width // 2))  # from each one on
        judged = slice(width, width + count)
        is_clear = np.abs(least_s[judged] - least_s[:count]) <= _JITTER_S
        return Chunk(values[judged], stamps_s[judged]), is_clear


class RateMeter:
    """The median over spans of some seconds, so that a gap does not pass for a slow rate."""

    def __init__(self, rate_hz: float) -> None:
        self._span = round(_SPAN_S * rate_hz)
        self._count = 0
        self._edges_s: deque[float] = deque(maxlen=_SPANS[1] + 1)

    def feed(self, stamps_s: Floats) -> None:
        self._edges_s.extend(stamps_s[-self._count % self._span :: self._span].tolist())
        self._count += len(stamps_s)

    @property
    def rate_hz(self) -> float | None:
        if len(self._edges_s) <= _SPANS[0]:
            return None
        span_s = median(np.diff(self._edges_s).tolist())
        return self._span / span_s if span_s > 0 else None
