"""The beats of one phase that are in the window, their segments, the slope and the targets."""

import math
from collections import deque

from monitor.beat import CheckedBeat
from monitor.core.targets import Target
from monitor.estimators.segments.chance import ChanceSlope
from monitor.estimators.segments.finders import FINDERS, Segment
from monitor.estimators.segments.precision import Fit
from monitor.estimators.segments.refitted import SLOPES
from monitor.quality.rhythm import FIRST_VERDICT_BEATS
from monitor.settings import Settings

REVIEW_EVERY_BEATS = 10
# Times that stand still or crawl must not let the window grow without end.
_MOST_BEATS_A_SECOND = 20
# A slope that is not incremental is refitted on a cadence of recording time.
_SHORTEST_CADENCE_S = 10
_CADENCE_SHARE = 0.05
_CLOSELY_FOLLOWED_S = 1800  # a whole recording that is longer is refitted only as it doubles
_REFITTED_AFTER_RECOMPUTING_S = 60


class Tracker:
    """Updates the slope as segments close and leave. With no window, nothing leaves."""

    def __init__(self, settings: Settings, *, lag: int, window_s: float | None) -> None:
        self.settings = settings
        self.window_s = window_s
        self.lag = lag
        self.beats: deque[CheckedBeat] = deque()
        self.withheld = False  # while set, no target is reached
        self._chance = ChanceSlope(settings)
        self._start_afresh()

    def _start_afresh(self) -> None:
        settings = self.settings
        kind, _, slope = settings.estimator.partition("/")
        self.targets = [Target(pct, settings.precision) for pct in settings.precision.targets_pct]
        self.segments: deque[Segment] = deque()
        self.fit: Fit | None = None
        self.chance_slope: float | None = None
        self._finder = FINDERS[kind](self.lag, settings.segments)
        self._slope = SLOPES[slope](settings, settings.precision.replicas)
        self._is_outdated = False
        self._new_segments = 0
        self._next_fit_s = -math.inf

    @property
    def span_s(self) -> float:
        """Recorded time in the window, gaps included."""
        return self.beats[-1].end_s - self.beats[0].time_s if self.beats else 0.0

    @property
    def is_too_early(self) -> bool:
        """Whether the rhythm has yet to be judged, so that a slope could be fibrillation's."""
        return self.settings.clean and (
            not self.beats or self.beats[-1].number < FIRST_VERDICT_BEATS
        )

    def add(self, beat: CheckedBeat) -> bool:
        """Take a beat, and say whether the fit or the count of segments is new."""
        self.beats.append(beat)
        self._chance.add(beat)
        self._drop_old()
        self._take(self._finder.add(beat))
        return self._refit_if_due(beat)

    def end_run(self) -> None:
        """Close the open segment, as at the end of a phase or a recording."""
        if self.beats:
            self._take(self._finder.end_run())
            self._refit_if_due(self.beats[-1], at_once=True)
            self.chance_slope = self._chance.value()

    def set_aside(self, first_number: int, flag: str) -> None:
        """Make the beats from this one on unusable, in hindsight."""
        self.beats = deque(
            beat._replace(flag=beat.flag or flag) if beat.number >= first_number else beat
            for beat in self.beats
        )
        self._chance = ChanceSlope(self.settings)
        for beat in self.beats:
            self._chance.add(beat)
        self.recompute(self.lag)

    def recompute(self, lag: int) -> None:
        """Go through the window again. A target that still holds keeps the time it was reached."""
        before, self.lag = self.targets, lag
        self._start_afresh()
        if self.beats and not self._slope.is_incremental:
            self._next_fit_s = self.beats[-1].time_s - _REFITTED_AFTER_RECOMPUTING_S
        for beat in self.beats:
            self._take(self._finder.add(beat))
            self._refit_if_due(beat, at_once=beat is self.beats[-1])
        for old, new in zip(before, self.targets, strict=True):
            if new.reached_at is not None:
                new.reached_at = old.reached_at or self.beats[-1]

    def _drop_old(self) -> None:
        if self.window_s is None:
            return
        beats, segments = self.beats, self.segments
        oldest_s = beats[-1].time_s - self.window_s
        while beats[0].time_s < oldest_s or len(beats) > self.window_s * _MOST_BEATS_A_SECOND:
            beats.popleft()
        while segments and segments[0].first_beat < beats[0].number:
            self._slope.change(segments.popleft(), -1)
            self._is_outdated = True
        self._chance.forget_before(beats[0].number)

    def _take(self, closed: Segment | None) -> None:
        # One that was still open when a long gap emptied the window is already too old.
        if closed is not None and closed.first_beat >= self.beats[0].number:
            self.segments.append(closed)
            self._slope.change(closed, +1)
            self._new_segments += 1
            self._is_outdated = True

    def _refit_if_due(self, beat: CheckedBeat, *, at_once: bool = False) -> bool:
        if not self._is_outdated:
            return False
        enough = len(self.segments) >= self.settings.segments.min_segments
        # A segment that only left is taken into account with the next estimate that is due anyway.
        is_wanted = self._new_segments or beat.number % REVIEW_EVERY_BEATS == 0
        if enough and not at_once and (beat.time_s < self._next_fit_s or not is_wanted):
            return False
        self.fit = self._slope.fit() if enough else None
        self.chance_slope = self._chance.value() if enough else None
        too_early = self.settings.clean and beat.number < FIRST_VERDICT_BEATS
        for target in self.targets:
            target.observe(
                None if self.withheld or too_early else self.fit, self._new_segments, beat
            )
        self._is_outdated, self._new_segments = False, 0
        if enough and not self._slope.is_incremental:
            self._next_fit_s = beat.time_s + self._cadence_s()
        return True

    def _cadence_s(self) -> float:
        if self.window_s is None and self.span_s > _CLOSELY_FOLLOWED_S:
            return self.span_s
        return max(_SHORTEST_CADENCE_S, _CADENCE_SHARE * self.span_s)
