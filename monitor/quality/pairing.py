"""Finds where the RR intervals and the pressures of a table of beats slip apart.

What is new in each signal is related to what is new in the other within a few beats: through the
reflex one way, and through the filling of the heart the other. That pattern of correlations stays
in its place along a recording, unless one column gains or loses rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from drivers.waveform.filters import medians
from monitor.estimators import standard_deviation

_OWN_PAST = 4  # beats, which predict what is not new
_FILLING_BEATS = 2  # for which an interval bears on the pressure
_FURTHEST = 30  # rows
_STEP_BEATS, _FEWEST_BEATS, _MOST_BEATS = 10, 60, 600
_LEAST_EVIDENCE = 6  # in chi-squared, for each lag at which the two are related
_LEAST_SHARE = 0.25  # of the relation, since beats a breath apart are about as closely related
_WORST_SD = 2.5  # so that no single swing decides


class Slip(NamedTuple):
    """From about this time, each interval stands so many rows after its own pressure."""

    time_s: float
    rows: int


def find_slip(beats: Beats, longest_lag: int) -> Slip | None:
    """The first slip that the beats themselves show. Where they are weakly related, none does."""
    if beats.has("marks"):  # the waves have shown which pulse is whose
        return None
    for first in range(0, max(len(beats) - _MOST_BEATS // 2, 1), _MOST_BEATS // 2):
        if slip := _slip_in(beats[first : first + _MOST_BEATS], longest_lag):
            return slip
    return None


def _slip_in(beats: Beats, longest_lag: int) -> Slip | None:
    is_usable, count = beats.is_usable, len(beats) // _STEP_BEATS * _STEP_BEATS
    if is_usable.sum() < 2 * _FEWEST_BEATS:
        return None
    near, reach = np.arange(-_FILLING_BEATS, longest_lag + 1), _FURTHEST + longest_lag
    rr, sbp = (_news(np.where(is_usable, each, np.nan)) for each in (beats.rr_ms, beats.sbp_mmhg))
    padded = np.concatenate([np.zeros(reach), rr, np.zeros(reach)])
    # Over each step of beats, the sums of the products at each lag.
    lagged = sliding_window_view(padded, 2 * reach + 1)[:count]
    lagged = lagged.reshape(-1, _STEP_BEATS, 2 * reach + 1)
    sums = np.einsum("sb,sbl->sl", sbp[:count].reshape(-1, _STEP_BEATS), lagged).cumsum(axis=0)
    before = np.concatenate([0 * sums[:1], sums[: -_FEWEST_BEATS // _STEP_BEATS]])
    # For each place and each shift of what follows it: how related the whole would then be.
    after, shifts = sums[-1] - before, 2 * _FURTHEST + 1
    related = np.zeros((len(before), shifts))
    for lag in near.tolist():
        first = longest_lag + lag
        related += (before[:, reach + lag, None] + after[:, first : first + shifts]) ** 2
    related /= is_usable.sum()
    # The reflex's own lag may change by so much, as on standing up.
    is_slight = np.abs(np.arange(-_FURTHEST, _FURTHEST + 1)) < longest_lag
    evidence = related - related[:, is_slight].max()
    place, shift = np.unravel_index(evidence.argmax(), evidence.shape)
    least = max(_LEAST_EVIDENCE * len(near), _LEAST_SHARE * related[place, shift])
    if evidence[place, shift] < least:
        return None
    return Slip(beats.time_s.item(int(place) * _STEP_BEATS), int(shift) - _FURTHEST)


def _news(values: Floats) -> Floats:
    """What its own past does not predict, in standard deviations, and 0 where that is not known."""
    news, is_known = np.zeros(len(values)), np.isfinite(values)
    ends = np.flatnonzero(np.convolve(is_known, np.ones(_OWN_PAST + 1)) > _OWN_PAST)
    if len(ends) >= _FEWEST_BEATS:
        rows = (values - values[is_known].mean())[ends - np.arange(_OWN_PAST + 1)[:, None]]
        now, past = rows[0], rows[1:]
        rest = now - np.linalg.lstsq(past @ past.T, past @ now, rcond=None)[0] @ past
        rest = (rest / (1.48 * medians(np.abs(rest)) or np.inf)).clip(-_WORST_SD, _WORST_SD)
        news[ends] = rest / (standard_deviation(rest) or np.inf)
    return news
