"""Cross-correlation BRS (Westerhof et al. 2004), as Finapres devices report it."""

from typing import TypedDict

import numpy as np

from drivers.model.beats import Beats
from drivers.model.species import Species
from monitor.estimators.runs import runs_of
from monitor.settings import TOLERANCE

# In points, which are a second apart for a person, and closer by its pace for an animal.
_WINDOW = 10
_DELAYS = 6  # with 0


class Xbrs(TypedDict):
    """The geometric mean in ms/mmHg, over `count` windows, and their median delay."""

    value: float | None
    count: int
    delay_s: float | None


def xbrs(beats: Beats, min_r: float, species: Species) -> Xbrs:
    gains, delays = [], []
    span, hz = _WINDOW + _DELAYS - 1, species.pace
    runs = runs_of(beats, span / hz)
    for _, sbp, rr in (each for run in runs for each in run.resampled(hz, span - 1)):
        # A column for each window.
        places = np.arange(_WINDOW)[:, None] + np.arange(len(sbp) - _WINDOW + 1)
        x, y = both = np.array([sbp[places], rr[places]])
        both -= both.sum(axis=1, keepdims=True) / _WINDOW
        sizes = np.sqrt(np.einsum("sij,sij->sj", both, both))
        size_x, size_y = np.where(sizes > 1e-6, sizes, np.inf)
        count = len(size_x) - _DELAYS + 1
        r = np.array(
            [
                np.einsum("ij,ij->j", x[:, :count], y[:, d : d + count])
                / (size_x[:count] * size_y[d : d + count])
                for d in range(_DELAYS)
            ]
        )
        starts = np.flatnonzero(r.max(axis=0) >= min_r - TOLERANCE)
        best = r.argmax(axis=0)[starts]
        gains += (size_y[starts + best] / size_x[starts]).tolist()
        delays += best.tolist()
    if not gains:
        return Xbrs(value=None, count=0, delay_s=None)
    return Xbrs(
        value=float(np.exp(np.log(gains).mean())),
        count=len(gains),
        delay_s=float(np.median(delays)) / hz,
    )
