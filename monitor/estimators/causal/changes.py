"""Finds where the causal gain changed within a stretch of beats.

The model is fitted on both sides of many splits, to sides of many lengths. Where the two gains
stand apart, a change is proposed at the place where two models fit best. A proposal is kept only
if the whole stretches beside it differ too, by a robust test and by enough to matter.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from monitor.estimators.causal.model import Form, band_powers, centre_of, form_of, rows_of
from monitor.results import Change
from monitor.settings import ChangeSettings, Settings

STEP = 15  # rows from one split to the next
SHORTEST = 6  # steps on either side
_PROPOSED_SHARE = 0.85  # of the z that a change needs
_SHIFTED_SHARE = 5 / 7  # of that z, which is enough where the mean RR shifts too
_SHIFT_SHARE = 0.08  # of the mean RR
_EVERY_THIRD_FREQUENCY = 3  # enough for a proposal
_AT_ONCE = 2000  # fits, to bound memory
_PLACES_AT_ONCE = 200  # which then fit the processor's cache
_RIDGE = 1e-6  # a flat signal must give a poor fit, and no error

Places = NDArray[np.intp]


class Sides(NamedTuple):
    """Fitted models. `raw` is the gain before noise's part is taken out, and has the variance."""

    gain: Floats
    raw: Floats
    variance: Floats
    rr_ms: Floats
    rr_variance: Floats


def find_changes(beats: Beats, settings: Settings) -> tuple[Change, ...]:
    """The changes of gain in order, each with the gains of the steady stretches beside it."""
    if not (centre := centre_of(beats)):
        return ()
    limits, form = settings.changes, form_of(settings.body)
    rows, ends = rows_of(beats, centre, form)
    steps = len(rows) // STEP
    if steps < 2 * SHORTEST:
        return ()
    edges = [*range(0, steps * STEP, STEP), len(rows)]
    sums = np.zeros((steps + 1, rows.shape[1], rows.shape[1]))
    whole, last = rows[: edges[-2]].reshape(steps - 1, STEP, -1), rows[edges[-2] :]
    sums[1:-1], sums[-1] = whole.mT @ whole, last.T @ last
    sums.cumsum(axis=0, out=sums)

    @cache
    def side(first: int, end: int) -> Sides:
        own = rows[edges[first] : edges[end]]
        return fit_sides(sums[[end]] - sums[first], centre[0], form, own)

    @cache
    def clarity(first: int, split: int, end: int) -> float:
        """How clearly the two sides differ: 1 or more is a change."""
        before, after = side(first, split), side(split, end)
        looks = steps / (2 * min(split - first, end - split))
        low, high = sorted((before.gain[0], after.gain[0]))
        # From one low gain to another is no change that matters.
        size = min(high / max(low, 1e-9) / limits.min_ratio, high / settings.body.low_gain)
        return float(min(_z_over_limit(before, after, limits, looks)[0], size))

    cuts = [0, *_proposals(sums, 0, steps, centre[0], settings), steps]
    while len(cuts) > 2:
        weakest = min(range(1, len(cuts) - 1), key=lambda at: clarity(*cuts[at - 1 : at + 2]))
        if clarity(*cuts[weakest - 1 : weakest + 2]) >= 1:
            break
        del cuts[weakest]
        for at in range(max(weakest - 1, 1), min(weakest + 1, len(cuts) - 1)):
            better = _place(sums, cuts[at - 1], cuts[at + 1])
            cuts[at] = better if clarity(cuts[at - 1], better, cuts[at + 1]) >= 1 else cuts[at]
    gains = [float(side(*span).gain[0]) for span in pairwise(cuts)] if len(cuts) > 2 else []
    return tuple(
        Change(round(beats.time_s.item(ends[edges[cut]]), 3), *pair)
        for cut, pair in zip(cuts[1:-1], pairwise(gains), strict=True)
    )


def split_scores(fitted: Floats, limits: ChangeSettings) -> Floats:
    """Each split's score, 1 or more to propose it, from its two columns of `Sides`."""
    return _z_over_limit(Sides(*fitted[:, ::2]), Sides(*fitted[:, 1::2]), limits) / _PROPOSED_SHARE


def _fit_splits(sums: Floats, splits: Places, centre_ms: float, form: Form) -> Floats:
    """Both sides of each split, which has its first step, its own and its end.

    `sums` are the running sums of the rows' products, at each step.
    """
    keys = (splits[:, :2] * len(sums) + splits[:, 1:]).ravel()
    sides, which = np.unique(keys, return_inverse=True)  # each once
    table = []
    for at in range(0, len(sides), _AT_ONCE):
        firsts, ends = np.divmod(sides[at : at + _AT_ONCE], len(sums))
        table.append(fit_sides(sums[ends] - sums[firsts], centre_ms, form))
    return np.concatenate(table, axis=1)[:, which]


def fit_sides(products: Floats, centre_ms: float, form: Form, rows: Floats | None = None) -> Sides:
    """The model fitted to each side. Given a single side's rows, its variance is robust."""
    count = products[:, -2, -2]
    inverse = np.linalg.inv(products[:, :-1, :-1] + _ridge(products.shape[1] - 1))
    terms = (inverse @ products[:, :-1, -1:])[..., 0]
    if rows is None:
        left = np.maximum(products[:, -1, -1] - np.vecdot(terms, products[:, -1, :-1]), 1e-9)
        covariance = inverse[:, :-1, :-1] * (left / (count - form.terms - 1))[:, None, None]
    else:
        scores = rows[:, :-1] * (rows[:, -1] - rows[:, :-1] @ terms[0])[:, None]
        robust = inverse @ (scores.T @ scores) @ inverse * (count / (count - form.terms - 1))
        covariance = robust[:, :-1, :-1]
    mean_ms, beat_s = products[:, -2, -1] / count, beat_s_of(products, centre_ms)
    every = _EVERY_THIRD_FREQUENCY if rows is None else 1
    evenly = np.full((bins := len(form.hz[::every]), 1), 1 / bins)
    power, noise, variance = (
        each[:, 0] for each in band_powers(terms[:, :-1], covariance, beat_s, form, evenly, every)
    )
    gain = np.sqrt(np.maximum(power - noise, 0))
    spread = np.maximum(products[:, -1, -1] / count - mean_ms**2, 0)
    return Sides(gain, np.sqrt(power), np.maximum(variance, 1e-12), centre_ms + mean_ms, spread)


def beat_s_of(products: Floats, centre_ms: float) -> float:
    """The mean interval of sides that are fitted together, which places their frequencies."""
    means_ms = (products[:, -2, -1] / products[:, -2, -2]).tolist()
    return round(float(centre_ms + sum(means_ms) / len(means_ms)) / 1000, 2)


@cache
def _ridge(terms: int) -> Floats:
    return _RIDGE * np.eye(terms)


def _z_over_limit(before: Sides, after: Sides, limits: ChangeSettings, looks: float = 1) -> Floats:
    """z over its limit, which rises with the number of places where such a split could lie.

    A shift of the mean RR is evidence too, and singles out its place.
    """
    # Noise raises a short side's raw gain, and taking it out scatters a low one.
    apart = np.minimum(abs(before.raw - after.raw), abs(before.gain - after.gain))
    z = apart / np.sqrt(before.variance + after.variance)
    least_ms = np.maximum(
        _SHIFT_SHARE * (before.rr_ms + after.rr_ms) / 2,
        np.sqrt(before.rr_variance + after.rr_variance),
    )
    is_shifted = abs(before.rr_ms - after.rr_ms) > least_ms
    alone = np.sqrt(limits.min_z**2 + 2 * np.log(looks))
    return np.asarray(z / np.where(is_shifted, _SHIFTED_SHARE * limits.min_z, alone))


def _proposals(
    sums: Floats, first: int, end: int, centre_ms: float, settings: Settings
) -> list[int]:
    if end - first < 2 * SHORTEST:
        return []
    lengths = [SHORTEST << n for n in range(((end - first) // SHORTEST).bit_length() + 1)]
    splits = np.vstack(
        [
            np.arange(first + SHORTEST, end - SHORTEST + 1, max(length // 12, 1))[:, None]
            + [-length, 0, length]
            for length in lengths
        ]
    ).clip(first, end)
    fitted = _fit_splits(sums, splits, centre_ms, form_of(settings.body))
    scores, found = split_scores(fitted, settings.changes), list[int]()
    for start, _, stop in splits[np.argsort(-scores)[: np.count_nonzero(scores >= 1)]].tolist():
        if not any(start < each < stop for each in found):
            found.append(_place(sums, start, stop))
    between = pairwise([first, *sorted(found), end]) if found else ()
    return sorted(
        [*found, *(at for s in between for at in _proposals(sums, *s, centre_ms, settings))]
    )


def _place(sums: Floats, first: int, end: int) -> int:
    """The median of the splits, each weighed by the likelihood of its two models."""
    at_splits = sums[first + SHORTEST : end - SHORTEST + 1]
    deviance = np.zeros(len(at_splits))
    for at in range(0, len(at_splits), _PLACES_AT_ONCE):
        some = at_splits[at : at + _PLACES_AT_ONCE]
        both = _deviances(np.concatenate([some - sums[first], sums[end] - some]))
        deviance[at : at + len(some)] = both[: len(some)] + both[len(some) :]
    weights = np.exp((deviance.min() - deviance) / 2).cumsum()
    return first + SHORTEST + int(weights.searchsorted(weights[-1] / 2))


def _deviances(products: Floats) -> Floats:
    """Each model's deviance, less a constant. Eliminating terms leaves the residual squares."""
    count, terms = products[:, -2, -2], products.shape[1] - 1
    left = products.transpose(1, 2, 0).copy()
    for at in range(terms):
        row = left[at, at + 1 :]
        left[at + 1 :, at + 1 :] -= row[:, None] * (row / (abs(left[at, at]) + _RIDGE))
    return np.asarray(count * np.log(np.maximum(left[-1, -1], 1e-9) / (count - terms)))
