"""RR on its own past and on pressure, and the gain of that model in a band.

The model is Baselli's and Porta's. Pressure has one term more than RR: if RR follows the pressure
of the beat before and has slow noise of its own, the exact model needs that term, and without it
the interval is too narrow.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from drivers.model.species import Species
from monitor.estimators.segments.precision import student_quantile
from monitor.results import Causal, Gain
from monitor.settings import REVIEW_EVERY_BEATS

FEWEST_ROWS = 60
_FREQUENCIES = 37  # across both bands, which for a person are 0.01 Hz apart
_ABSURD = 1e4  # ms or mmHg from the centre; its fourth power would swamp the sums
_SINGULAR = 1e12
_AT_ONCE = 5000  # beats, to bound memory


class Form:
    """A species' model. A row is its terms, any further ones, a constant, and then their RR."""

    def __init__(self, species: Species) -> None:
        self.rr_terms, self.sbp_terms = species.causal_terms
        self.terms = self.rr_terms + self.sbp_terms
        self.history = self.sbp_terms - 1  # beats before the one that a row is about
        self.sbp = slice(self.rr_terms, self.terms)
        self.hz = np.linspace(species.lf_hz[0], species.hf_hz[1], _FREQUENCIES).round(9)
        is_inside = self.hz[:, None] <= [math.inf, species.lf_hz[1]]
        self.bands = is_inside / is_inside.sum(axis=0)  # the weights for both bands, and for LF
        self.lags = np.array([*range(1, self.rr_terms + 1), *range(self.sbp_terms)])
        # From a row's own beat, in a table of RR, SBP and the constant.
        signals = np.array([0] * self.rr_terms + [1] * self.sbp_terms + [2, 0])
        self.places = signals - 3 * np.array([*self.lags, 0, 0])


form_of = cache(Form)


class Association(NamedTuple):
    """The test that no pressure term is needed, and each of those terms' t."""

    p: float
    t: tuple[float, ...]


@dataclass(frozen=True)
class ModelFit:
    gain: Causal
    association: Association


def rows_of(
    beats: Beats, centre: tuple[float, float], form: Form
) -> tuple[Floats, NDArray[np.intp]]:
    """A row for each beat that ends an unbroken run of usable ones, and those beats' places."""
    table = np.ones((len(beats), 3))
    table[:, 0], table[:, 1] = rr_ms, sbp_mmhg = beats.rr_ms - centre[0], beats.sbp_mmhg - centre[1]
    is_unusable = ~(beats.is_usable & (np.maximum(abs(rr_ms), abs(sbp_mmhg)) < _ABSURD))
    breaks = (is_unusable | beats.after_gap).cumsum()
    is_whole = breaks[form.history :] == breaks[: -form.history]
    ends = (is_whole & ~is_unusable[: -form.history]).nonzero()[0] + form.history
    return table.take(3 * ends[:, None] + form.places), ends


def centre_of(beats: Beats) -> tuple[float, float] | None:
    """The first usable beat's values. Rows are taken about them, so that their sums stay small."""
    rows = beats.is_usable.nonzero()[0]
    return (beats.rr_ms.item(rows[0]), beats.sbp_mmhg.item(rows[0])) if len(rows) else None


@cache
def _pairs(width: int) -> tuple[NDArray[np.intp], ...]:
    """The first and the second entry of each pair, and the place of the pair of any two."""
    first, second = np.triu_indices(width)
    place = np.zeros((width, width), np.intp)
    place[first, second] = place[second, first] = np.arange(len(first))
    return first, second, place


def moments_of(rows: Floats) -> Floats:
    """The sums of every product of four entries of a row.

    They hold the normal equations, as one entry is 1, and also the robust covariance for any
    coefficients, which would otherwise take a pass over all the rows.
    """
    first, second, _ = _pairs(rows.shape[1])
    pairs = rows.take(first, axis=1) * rows.take(second, axis=1)
    return pairs.T @ pairs


def fit_model(moments: Floats, centre_ms: float, form: Form) -> ModelFit | None:
    first, second, place = _pairs(math.isqrt(2 * len(moments)))
    products = moments[place[-2, -2]][place]
    count = round(products[-2, -2])
    if count < FEWEST_ROWS:
        return None
    normal = products[:-1, :-1]
    try:
        inverse = np.linalg.inv(normal)
    except np.linalg.LinAlgError:
        return None
    inflation = inverse.diagonal() * normal.diagonal()
    if not (inflation.min() > 0 and inflation.max() < _SINGULAR):  # as with a flat signal
        return None
    weights = np.append(-inverse @ products[:-1, -1], 1)  # a row times these is its residual
    freedom = count - len(normal)
    variance = max(float(weights @ products @ weights) / freedom, 1e-12)
    squared = moments @ (weights[first] * weights[second] * (2 - (first == second)))
    robust = inverse @ squared[place[:-1, :-1]] @ inverse * (count / freedom)
    terms, robust = -weights[: form.terms], robust[: form.terms, : form.terms]
    beat_s = (centre_ms + products[-2, -1] / count) / 1000
    value, lf = _gains(terms, robust, beat_s, student_quantile(freedom), form)
    association = _association(terms[form.sbp], variance * inverse[form.sbp, form.sbp], freedom)
    return ModelFit(Causal(value.value, value.ci95, count, lf), association)


def band_powers(
    terms: Floats, covariance: Floats, beat_s: float, form: Form, bands: Floats, every: int = 1
) -> tuple[Floats, Floats, Floats]:
    """In each band: the mean squared gain, the part that noise adds, and the variance of its root.

    `bands` has a column of weights for each, over `every` frequency. Leading axes hold models.
    """
    delays, rr = _delays(round(beat_s, 3), form)[:, ::every], slice(form.rr_terms)
    loop = 1 / (1 - terms[..., rr] @ delays[rr])
    response = terms[..., form.sbp] @ delays[form.sbp] * loop
    # How the response at each frequency moves with each term.
    slopes = delays * loop[..., None, :]
    slopes[..., rr, :] *= response[..., None, :]
    # Real and imaginary parts side by side, as products of real numbers are the quicker.
    parts, their_slopes = response.view(np.float64), slopes.view(np.float64)
    bands = bands.repeat(2, axis=0)
    power = parts**2 @ bands
    noise = np.einsum("...ij,...ij->...j", covariance @ their_slopes, their_slopes) @ bands
    gradient = their_slopes @ (parts[..., None] * bands)
    return power, noise, (covariance @ gradient * gradient).sum(axis=-2) / (power + 1e-30)


def _gains(
    terms: Floats, covariance: Floats, beat_s: float, quantile: float, form: Form
) -> list[Gain]:
    gains, by_band = [], band_powers(terms, covariance, beat_s, form, form.bands)
    for power, noise, variance in np.maximum(by_band, 0).T.tolist():
        half_width = quantile * math.sqrt(variance)
        # Noise alone adds power, which is taken from the estimate and from both ends. Less power
        # than noise gives is luck, and must not narrow the interval.
        raw = math.sqrt(max(power, noise))
        low, value, high = (
            math.sqrt(max(max(raw + side * half_width, 0) ** 2 - noise, 0)) for side in (-1, 0, 1)
        )
        gains.append(Gain(value if power > noise else 0.0, (low, high)))
    return gains


@lru_cache(maxsize=1024)
def _delays(beat_s: float, form: Form) -> NDArray[np.complex128]:
    return np.asarray(np.exp(-2j * np.pi * beat_s * form.lags[:, None] * form.hz), np.complex128)


def _association(terms: Floats, covariance: Floats, freedom: int) -> Association:
    from scipy.special import fdtrc

    ratio = float(terms @ np.linalg.solve(covariance, terms)) / len(terms)
    t = terms / np.sqrt(covariance.diagonal())
    return Association(float(fdtrc(len(terms), freedom, max(ratio, 0))), tuple(t.tolist()))


def _is_due(window: Beats) -> bool:
    """Whether to refit at the window's last beat. A long window is refitted less often."""
    count = len(window)
    every = REVIEW_EVERY_BEATS * (1 if count <= 400 else 5 if count <= 4000 else 50)
    return window.last_number % every == 0


class CausalModel:
    """The regression's sums over a rolling window. A beat's cost does not grow with the window."""

    def __init__(self, species: Species) -> None:
        self._form = form_of(species)
        self.fit: ModelFit | None = None
        self._summed = Beats(rr_ms=np.empty(0))
        self._ahead: dict[int, ModelFit | None] = {}  # by the window's last beat
        self._taken_back = 0
        self._centre: tuple[float, float] | None = None
        self._moments: Floats | None = None

    @classmethod
    def of(cls, beats: Beats, species: Species) -> Self:
        model = cls(species)
        model.refit(beats)
        return model

    @property
    def association(self) -> Association | None:
        return self.fit.association if self.fit else None

    def due_after(self, number: int) -> int:
        return number + REVIEW_EVERY_BEATS - number % REVIEW_EVERY_BEATS

    def look_ahead(self, windows: Iterable[Beats]) -> None:
        """Fit in a row, which is quicker, to the windows that it is about to follow."""
        fit = self.fit
        for window in filter(_is_due, windows):
            self.refit(window)
            self._ahead[window.last_number] = self.fit
        self.fit = fit

    def follow(self, window: Beats) -> bool:
        """Refit if the window's last beat is due, and say so."""
        if not _is_due(window):
            return False
        if window.last_number in self._ahead:
            self.fit = self._ahead.pop(window.last_number)
        else:
            self.refit(window)
        return True

    def refit(self, window: Beats) -> None:
        if not window:
            return
        summed, self._summed = self._summed, window
        first, last = window.first_number, window.last_number
        left = first - summed.first_number if summed else 0
        new = last - summed.last_number if summed else len(window)
        if not new and not left:
            return
        self._taken_back += left
        history = self._form.history
        # Taking rows back leaves rounding errors, so the sums start over as the window turns over.
        if self._moments is None or max(self._taken_back, new + history) > len(window):
            self._centre, self._moments, self._taken_back = centre_of(window), None, 0
            self._sum(window, +1)
        else:
            self._sum(window[-new - history :], +1)
            self._sum(summed[: left + history if left else 0], -1)
        self.fit = None
        if self._moments is not None and self._centre:
            self.fit = fit_model(self._moments, self._centre[0], self._form)

    def _sum(self, beats: Beats, sign: int) -> None:
        if self._centre is None:
            return
        for start in range(0, len(beats), _AT_ONCE):
            some = beats[start : start + _AT_ONCE + self._form.history]
            rows, _ = rows_of(some, self._centre, self._form)
            moments = moments_of(rows)
            self._moments = moments if self._moments is None else self._moments + sign * moments
