"""Whether each QRS complex is the person's normal one, by its likeness to their recent ones."""

from collections import deque
from dataclasses import dataclass
from statistics import median_high

import numpy as np

from drivers.model.records import Shape
from drivers.model.species import Species
from drivers.waveform.filters import GrowingSignal

_POINTS = 46
_REMEMBERED = 15
_FEWEST = 3
# Unlikeness is 1 less the correlation, so it ignores the size, which a strain or a breath changes.
_LEAST_UNLIKENESS, _MOST_UNLIKENESS = 0.12, 0.45
_USUAL_TIMES = 10  # in a noisy ECG, no two complexes are much alike


@dataclass(slots=True)
class Qrs:
    """One complex. The mark of one whose shape is "other" does not compare with the rest."""

    time_s: float
    shape: Shape | None = None
    is_paced: bool = False


class ShapeJudge:
    """Gives complexes their shape, many at once.

    The normal complex is the median of the models before it, so it follows a lasting change, as of
    posture. Until there are enough, the fit to the detector's template decides.
    """

    def __init__(self, species: Species) -> None:
        self._offsets_s = np.linspace(*species.qrs_shape_s, _POINTS)
        self._models = np.full((_POINTS, _REMEMBERED), np.nan)  # a column each; NaN sorts last
        self._model_count = 0
        self._unlikeness: deque[float] = deque(maxlen=_REMEMBERED)
        self._waiting: list[tuple[Qrs, float, bool]] = []

    def add(self, qrs: Qrs, fit: float, *, is_model: bool) -> None:
        """Queue a complex. It `is_model` if it is on time and fits the detector's template."""
        self._waiting.append((qrs, fit, is_model))

    def judge(self, ecg: GrowingSignal) -> None:
        """Set the shape of those that wait."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        times_s = np.array([[qrs.time_s] for qrs, _, _ in waiting]) + self._offsets_s
        first = max(ecg.index(times_s.item(0)) - 2, ecg.first)
        rows = np.interp(
            times_s * ecg.fs_hz, np.arange(float(first), ecg.end), ecg.cut(first, ecg.end)
        )
        rows -= np.add.reduce(rows, axis=1, keepdims=True) / _POINTS
        rows[np.isnan(rows)] = 0
        rows /= np.sqrt(np.vecdot(rows, rows))[:, None] + 1e-300
        are_models = np.array([is_model for _, _, is_model in waiting])
        models = np.concatenate((self._models, rows[are_models].T), axis=1)
        earlier = are_models.cumsum() - are_models
        counts = np.minimum(self._model_count + earlier, _REMEMBERED)
        recent = models.take(earlier[:, None] + np.arange(_REMEMBERED), axis=1)
        recent.sort()
        normal = recent[:, np.arange(len(rows)), counts // 2].T.copy()
        likeness = np.vecdot(rows, normal) / (np.sqrt(np.vecdot(normal, normal)) + 1e-300)
        self._model_count += models.shape[1] - _REMEMBERED
        self._models = models[:, -_REMEMBERED:]
        for (qrs, fit, is_model), count, own in zip(
            waiting, counts.tolist(), likeness.tolist(), strict=True
        ):
            unlikeness, limit = 1 - fit, _MOST_UNLIKENESS
            if count >= _FEWEST:
                unlikeness = 1 - own
                if is_model:
                    self._unlikeness.append(unlikeness)
                usual = median_high(self._unlikeness or [1])
                limit = min(max(_USUAL_TIMES * usual, _LEAST_UNLIKENESS), _MOST_UNLIKENESS)
            qrs.shape = "other" if unlikeness > limit else "normal"
