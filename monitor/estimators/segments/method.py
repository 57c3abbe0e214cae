"""A kind of segment and a slope, such as events/global, as a headline."""

import math
from collections import deque
from dataclasses import dataclass
from operator import attrgetter

from drivers.model.beats import Beats
from drivers.text import counted
from monitor.estimators.headline import Fit, Method
from monitor.estimators.segments.finders import Finder, Segment, find_segments
from monitor.estimators.segments.precision import pairs_needed
from monitor.estimators.segments.slopes import SLOPES, Slope, slope_of
from monitor.settings import Settings

_SHIFTS = (29, 53)
_SLOPES_IN_WORDS = {
    "global": "the least-squares slope of the pairs, pooled after removing each segment's means",
    "local": "the mean of the segments' least-squares slopes",
    "total": "the total-least-squares slope of the pooled pairs, without outlying segments",
    "quantile": "the median-regression slope of the pairs, pooled less each segment's means",
}


class SegmentEstimator:
    def __init__(self, finder: Finder, slope: Slope) -> None:
        self.segments: deque[Segment] = deque()
        self._ahead: deque[Segment] = deque()
        self._finder = finder
        self._slope = slope
        self._oldest_beat = 0

    @property
    def units(self) -> int:
        return len(self.segments)

    def look_ahead(self, beats: Beats) -> None:
        if found := self._finder.read(beats):
            self._ahead += found
            self._slope.look_ahead(found)

    @property
    def due(self) -> float:
        return self._ahead[0].closed_by if self._ahead else math.inf

    def take(self, window: Beats) -> int:
        return self._keep(_closed_by(self._ahead, window.last_number)) if self._ahead else 0

    def end_run(self) -> int:
        return self._keep(self._finder.end_run())

    def forget_before(self, number: int) -> bool:
        self._oldest_beat = number
        return _forget_before(self.segments, self._slope, number)

    def fit(self) -> Fit | None:
        return self._slope.fit()

    def _keep(self, closed: list[Segment]) -> int:
        # One that was still open when a long gap emptied the window is already too old.
        if kept := [each for each in closed if each.first_beat >= self._oldest_beat]:
            self.segments += kept
            self._slope.change(kept, +1)
        return len(kept)


def _closed_by(segments: deque[Segment], number: int) -> list[Segment]:
    """Takes those that this beat or an earlier one has closed."""
    taken = []
    while segments and segments[0].closed_by <= number:
        taken.append(segments.popleft())
    return taken


def _forget_before(segments: deque[Segment], slope: Slope, number: int) -> bool:
    left = []
    while segments and segments[0].first_beat < number:
        left.append(segments.popleft())
    if left:
        slope.change(left, -1)
    return bool(left)


class ChanceSlope:
    """The slope that the headline's estimator finds where no reflex can act.

    Each interval is paired with a pressure from tens of beats before. Two shifts with no common
    factor are pooled, so that no one breathing rate keeps both in step.
    """

    def __init__(self, settings: Settings, kind: str, slope: str, first: int) -> None:
        self._least_segments = settings.segments.min_segments
        self._finders = [
            Finder(kind, by, settings.segments, first, is_shift=True) for by in _SHIFTS
        ]
        self._ahead: deque[Segment] = deque()
        self._segments: deque[Segment] = deque()
        self._slope = SLOPES[slope](settings, 0)

    def move(self, beats: Beats, first: int, last: int) -> None:
        if self._finders[0].unread <= last:
            found = [segment for finder in self._finders for segment in finder.read(beats)]
            self._ahead += sorted(found, key=attrgetter("closed_by"))
        if closed := _closed_by(self._ahead, last):
            self._segments += closed
            self._slope.change(closed, +1)
        _forget_before(self._segments, self._slope, first)

    def value(self) -> float | None:
        if len(self._segments) < self._least_segments:
            return None
        return value if math.isfinite(value := self._slope.value()) else None


@dataclass(frozen=True)
class SegmentMethod:
    segment_kind: str
    slope: str

    @property
    def unit(self) -> str:
        return self.segment_kind

    @property
    def is_incremental(self) -> bool:
        return SLOPES[self.slope].is_incremental

    def new_estimator(self, settings: Settings, lag: int, first: int) -> SegmentEstimator:
        return SegmentEstimator(
            Finder(self.segment_kind, lag, settings.segments, first),
            SLOPES[self.slope](settings, settings.precision.replicas),
        )

    def fit(self, beats: Beats, lag: int, settings: Settings, replicas: int) -> Fit | None:
        found = find_segments(beats, self.segment_kind, lag, settings.segments)
        is_enough = len(found) >= settings.segments.min_segments
        return slope_of(found, self.slope, settings, replicas).fit() if is_enough else None

    def new_chance(self, settings: Settings, first: int) -> ChanceSlope:
        return ChanceSlope(settings, self.segment_kind, self.slope, first)

    def pairs_needed(self, delta_pct: float, fit: Fit) -> int | None:
        return pairs_needed(self.slope, delta_pct, fit.r)

    def describe(self, settings: Settings) -> str:
        segments, precision, kind = settings.segments, settings.precision, self.segment_kind
        usual = settings.body.usual_lag
        *others, last = (str(each) for each in settings.body.lags if each != usual)
        lag = (
            f"a lag of {counted(usual, 'beat')}, or of {', '.join(others)} or {last} where only"
            " that showed coupling"
        )
        if settings.lag != "auto":
            lag = f"a lag of {counted(settings.lag, 'beat')}"
        rule = (
            f"grown from the left while r stayed at or above {segments.min_r:g}, up to"
            f" {segments.max_event_pairs} pairs"
        )
        if kind == "sequences":
            rule = (
                f"with concordant steps of at least {segments.min_sbp_step_mmhg:g} mmHg and"
                f" {segments.min_rr_step_ms:g} ms, and r of at least {segments.min_r:g}"
            )
        return (
            f"After Gouveia et al., systolic pressure was paired with the RR interval at {lag};"
            f" no pair spanned a rejected beat or a gap. Segments were {kind} of at least"
            f" {segments.min_pairs} pairs, {rule}. BRS is {_SLOPES_IN_WORDS[self.slope]}. Precision"
            f" is the coefficient of variation over {precision.replicas:,} bootstrap replicas"
            f" (seed {settings.seed}), drawing pairs and drawing whole {kind}; the targets refer"
            f" to {'pairs' if precision.resample == 'pairs' else kind}. The 95% confidence"
            f" interval rests on whole {kind}, with Student's t on their effective number."
        )


def method(name: str) -> Method:
    return SegmentMethod(*name.split("/"))
