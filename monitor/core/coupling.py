"""Do pressure and interval move together more than chance allows, and at which lag?

Events are picked for their correlation, so unrelated series yield them too. This test picks
nothing: it sets the rank correlation at each lag against that at all far circular shifts. It
shows association, not cause.

Under paced breathing far shifts correlate too, and z stays near 1.4 however close the coupling. The
causal model has no such ceiling, so a lower z is enough where that backs it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from monitor.estimators import standard_deviation
from monitor.estimators.causal.model import Association
from monitor.settings import TOLERANCE, CouplingSettings, Settings

_TREND = np.ones(9)
_NEAR_SHIFTS = 20
_LAG_HYSTERESIS_Z = 0.5
_BACKED_SHARE = 2 / 3  # of the least z
_PERIODIC_SHARE = 1 / 3
_AT_ONCE = 10  # tests, which then fit the processor's cache

Scores = tuple[float, ...]  # z at each lag, from 0


def _centred_ranks(values: Floats, counts: Floats) -> Floats:
    """Centred ranks in rows of so many finite values. Ties, to nine decimals, share a rank."""
    values, length = np.rint(values * 1e9), values.shape[-1]
    starts = np.arange(0, values.size, length).reshape(*values.shape[:-1], 1)
    order = (values.argsort() + starts).ravel()
    ordered, is_edge = values.take(order), np.ones(values.size + 1, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_edge[1:-1])
    is_edge[starts] = True
    edges, ranks = is_edge.nonzero()[0], np.empty(values.size)
    ranks[order] = ((edges[:-1] + edges[1:]) / 2).repeat(edges[1:] - edges[:-1])
    return np.asarray(ranks.reshape(values.shape) - (starts + counts / 2))


def coupling_scores(series: Floats, min_beats: int, longest_lag: int) -> list[Scores | None]:
    """For each pair of an SBP and an RR row: z at each lag, or None if there is too little to test.

    An unusable beat is NaN.
    """
    pairs, _, length = series.shape
    if length < min_beats:
        return [None] * pairs
    is_usable, room = np.isfinite(series[:, :1] + series[:, 1:]), len(_TREND) // 2
    counts = is_usable.sum(axis=2, keepdims=True)
    # With room between the rows, one pass gives the sums around every beat.
    spaced = np.zeros((pairs, 3, length + 2 * room))
    spaced[:, 2:, room:-room] = is_usable
    np.copyto(spaced[:, :2, room:-room], series, where=is_usable)
    sums = np.correlate(spaced.ravel(), _TREND, "same").reshape(spaced.shape)[..., room:-room]
    swings = np.where(is_usable, series - sums[:, :2] / np.maximum(sums[:, 2:], 1), np.inf)
    spectra = np.fft.rfft(_centred_ranks(swings, counts) * is_usable)
    found: list[Scores | None] = []
    for by_shift, count in zip(
        np.fft.irfft(spectra[:, 0].conj() * spectra[:, 1], length), counts.flat, strict=True
    ):
        by_chance = standard_deviation(by_shift[_NEAR_SHIFTS + 1 : length - _NEAR_SHIFTS])
        is_tested = count >= min_beats / 2 and by_chance >= TOLERANCE
        found.append(
            tuple((by_shift[: longest_lag + 1] / by_chance).tolist()) if is_tested else None
        )
    return found


def best_lag(scores: Scores, settings: Settings) -> int:
    return max(settings.body.lags, key=scores.__getitem__)


def is_shown(lag: int, scores: Scores, model: Association | None, limits: CouplingSettings) -> bool:
    return _meets(scores[lag], limits.min_z) or _is_backed(lag, scores, model, limits)


def _meets(z: float, min_z: float) -> bool:
    return z >= min_z - TOLERANCE


def _is_backed(
    lag: int, scores: Scores, model: Association | None, limits: CouplingSettings
) -> bool:
    """Whether the causal model backs a weaker z at this lag."""
    # The model says that pressure matters, but not which way: z must point the reflex's.
    if model is None or not model.p < limits.max_model_p:
        return False
    z, is_telling = scores[lag] / limits.min_z, model.t[lag] >= limits.min_z
    return z >= _BACKED_SHARE or (z >= _PERIODIC_SHARE and is_telling)


def choose_lag(
    scores: Scores | None,
    model: Association | None,
    settings: Settings,
    current: int | None = None,
) -> int:
    """The stated lag; or else the usual one, unless it shows no coupling and another does."""
    if settings.lag != "auto":
        return settings.lag
    limits, usual = settings.coupling, settings.body.usual_lag
    current = usual if current is None else current
    if scores is None:
        return current
    if _meets(scores[usual], limits.min_z + _LAG_HYSTERESIS_Z):
        return usual
    for lag in (current, usual, best_lag(scores, settings)):
        if _meets(scores[lag], limits.min_z):
            return lag
    if backed := [lag for lag in settings.body.lags if _is_backed(lag, scores, model, limits)]:
        return max(backed, key=lambda lag: scores[lag] + _LAG_HYSTERESIS_Z / 2 * (lag == current))
    return current if _meets(scores[current], limits.min_z - 2 * _LAG_HYSTERESIS_Z) else usual


def lags_of(settings: Settings) -> range:
    """The lags that are looked at: the species' own, and any longer one that was asked for."""
    return range(max(*settings.body.lags, 0 if settings.lag == "auto" else settings.lag) + 1)


def scores_of(beats: Beats, settings: Settings) -> Scores | None:
    """z at each lag for these beats."""
    return next(newest_scores(beats, settings, [len(beats)], math.inf))


def newest_scores(
    beats: Beats, settings: Settings, counts: Sequence[int], most: float
) -> Iterator[Scores | None]:
    """z at each lag for the newest `most` places of the series, when so many beats had come."""
    series = np.array([np.where(beats.is_usable, beats.sbp_mmhg, np.nan), beats.rr_ms])
    longest, ends = lags_of(settings)[-1], counts
    if len(gaps := beats.after_gap.nonzero()[0]):  # room is left, so that no lag reaches across
        series = np.insert(series, gaps.repeat(longest), np.nan, axis=1)
        ends = (counts + longest * gaps.searchsorted(counts)).tolist()
    for at in range(0, len(ends), _AT_ONCE):
        for length, alike in groupby(ends[at : at + _AT_ONCE], lambda end: int(min(end, most))):
            windows = np.array([series[:, end - length : end] for end in alike])
            yield from coupling_scores(windows, settings.coupling.min_beats, longest)
