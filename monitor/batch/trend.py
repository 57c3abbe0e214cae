"""A recording over time: overlapping windows at one lag, with its markers and changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.model.beats import Beats
from monitor.batch.analysis import Moment, markers_in
from monitor.batch.stretches import windows_of
from monitor.batch.visit import Visit
from monitor.core.coupling import is_shown, scores_of
from monitor.core.headline import lag_of
from monitor.core.verdict import signal_flags
from monitor.core.window import means_of
from monitor.estimators.breathing.model import BreathingModel
from monitor.estimators.causal.changes import find_changes
from monitor.estimators.causal.model import CausalModel
from monitor.estimators.headline import method_named
from monitor.results import Change, Gain, Means
from monitor.settings import Settings

_LONG_S = 20 * 60
_SHORTEST_MINUTES = 3
_LENGTHS_A_RECORDING = 24  # so an hour has windows of 3 min, and a day of 60
_STEPS_A_LENGTH = 4
_MOST_REPLICAS = 200


class TrendWindow(NamedTuple):
    """One window, at its middle. A gain that is None is a hole in its line."""

    time_s: float
    means: Means
    slope: Gain | None = None
    causal: Gain | None = None
    coupled_lags: tuple[int, ...] = ()  # those that show coupling; none if its signal is poor
    given_breathing: Gain | None = None


@dataclass(frozen=True)
class Trend:
    start_s: float
    end_s: float
    window_minutes: int
    lag: int
    points: tuple[TrendWindow, ...]
    markers: tuple[Moment, ...]
    changes: tuple[Change, ...]


def trend_of(visit: Visit, *, is_asked: bool = False) -> Trend | None:
    """The trend of all that was selected; for a short, steady recording, only if it `is_asked`."""
    beats, settings = visit.beats, visit.settings
    if not beats:
        return None
    if len(visit.results) == 1 and len(visit.analysed) == len(beats):
        lag, changes = visit.results[0].lag, visit.results[0].changes
    else:
        lag, changes = lag_of(beats, settings), find_changes(beats, settings)
    start_s, end_s = beats.time_s.item(0), beats.end_s()
    is_asked |= visit.selection.every_minutes is not None
    if not (is_asked or end_s - start_s >= _LONG_S or changes):
        return None
    minutes = max(round(_recorded_s(beats) / 60 / _LENGTHS_A_RECORDING), _SHORTEST_MINUTES)
    length_s = min(60 * minutes, max(end_s - start_s, 1))
    step_s = 60 * minutes / _STEPS_A_LENGTH
    points = tuple(
        _point(each, length_s, lag, settings)
        for each in windows_of(beats, step_s, length_s)
        if each.time_s[0] + length_s < end_s + step_s
    )
    return Trend(start_s, end_s, minutes, lag, points, markers_in(visit.markers, beats), changes)


def _recorded_s(beats: Beats) -> float:
    return float(np.nansum(beats.rr_ms)) / 1000


def _point(beats: Beats, length_s: float, lag: int, settings: Settings) -> TrendWindow:
    time_s = (beats.time_s.item(0) + beats.end_s()) / 2
    if _recorded_s(beats) < length_s / 2:  # mostly a gap
        return TrendWindow(time_s, Means())
    if beats.fault.any():
        return TrendWindow(time_s, means_of(beats))
    replicas = min(settings.precision.replicas, _MOST_REPLICAS)
    fit = method_named(settings.estimator).fit(beats, lag, settings, replicas)
    slope = None
    if fit and fit.ci95 and fit.units >= settings.precision.min_segments:
        slope = Gain(fit.value, fit.ci95)
    model, scores = CausalModel.of(beats, settings.body), scores_of(beats, settings)
    unusable = 1 - signal_flags(beats)[None] / len(beats)
    lags: tuple[int, ...] = ()
    if scores and unusable <= settings.quality.poor_signal_share:
        lags = tuple(
            at
            for at in range(len(scores))
            if is_shown(at, scores, model.association, settings.coupling)
        )
    causal, given = (
        each.gain if each else None
        for each in (model.fit, BreathingModel.of(beats, settings.body).fit)
    )
    return TrendWindow(time_s, means_of(beats), slope, causal, lags, given)
