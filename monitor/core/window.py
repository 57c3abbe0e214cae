"""The beats of one phase that are in the window, the headline's fit to them, and the targets."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable
from itertools import compress
from statistics import median
from typing import Any

from drivers.model.beats import Beats
from monitor.codes import Reason
from monitor.core.targets import Target
from monitor.estimators.breathing.model import BreathingModel
from monitor.estimators.causal.model import CausalModel
from monitor.estimators.headline import Fit, method_named
from monitor.quality.falls import SHOWN_FLAGS
from monitor.quality.rhythm import FIRST_VERDICT_BEATS
from monitor.results import Means, Vitals
from monitor.settings import REVIEW_EVERY_BEATS, Settings

# Times that stand still or crawl must not let the window grow without end.
_MOST_BEATS_A_SECOND = 20
# An estimator that is not incremental is refitted on a cadence of recording time.
_SHORTEST_CADENCE_S = 10
_CADENCE_SHARE = 0.05
_CLOSELY_FOLLOWED_S = 1800  # a whole recording that is longer is refitted only as it doubles
_REFITTED_AFTER_RECOMPUTING_S = 60
_GRID = 2.0**52  # a value of 1 or more lies on it, so the sums are exact and cannot drift
_LEVELS = ("sbp_mmhg", "dbp_mmhg", "map_mmhg", "rr_ms")
_NOW_S, _NOW_BEATS = 5, 30


class Levels:
    """The mean levels and the faults of beats that come and go, as running sums."""

    def __init__(self) -> None:
        self.faults: Counter[Reason] = Counter()
        self._counts, self._sums = dict.fromkeys(_LEVELS, 0), dict.fromkeys(_LEVELS, 0)

    def add(self, beats: Beats, times: int = 1) -> None:
        """Add these beats to the sums, or with `times` at -1, take them away."""
        is_usable = beats.listed("is_usable")
        for fault in filter(None, beats.listed("fault")):
            self.faults[fault] += times
        for name in filter(beats.has, _LEVELS):
            count = total = 0
            for value in compress(beats.listed(name), is_usable):
                if value > 0:
                    count, total = count + 1, total + int(value * _GRID)
            self._counts[name] += times * count
            self._sums[name] += times * total

    @property
    def means(self) -> Means:
        return Means(self._mean("sbp_mmhg"), self._mean("dbp_mmhg"), _bpm(self._mean("rr_ms")))

    def vitals(self, breaths_per_min: float | None) -> Vitals:
        sbp, dbp, mean, rr_ms = map(self._mean, _LEVELS)
        return Vitals(sbp, dbp, mean, _bpm(rr_ms), breaths_per_min)

    def _mean(self, name: str) -> float | None:
        return self._sums[name] / _GRID / count if (count := self._counts[name]) else None


def _bpm(rr_ms: float | None) -> float | None:
    return rr_ms and 60_000 / rr_ms


def vitals_now(beats: Beats, breaths_per_min: float | None = None) -> Vitals:
    """The medians of the last few seconds, over the beats that show them, in a BRS or not."""
    if times_s := beats.time_s.data:
        first = bisect_left(times_s, times_s[-1] - _NOW_S, max(len(times_s) - _NOW_BEATS, 0))
        beats = beats[first:]
    has_pressure = [flag in SHOWN_FLAGS for flag in beats.listed("own_flag")]
    has_rate = [fault != "source" for fault in beats.listed("rr_fault")]
    values: dict[str, float] = {}
    for name in filter(beats.has, _LEVELS):
        shown = compress(beats.listed(name), has_rate if name == "rr_ms" else has_pressure)
        if known := [value for value in shown if value > 0]:
            values[name] = median(known)
    sbp, dbp, mean, rr_ms = map(values.get, _LEVELS)
    return Vitals(sbp, dbp, mean, _bpm(rr_ms), breaths_per_min)


def means_of(beats: Beats) -> Means:
    """The mean pressures and heart rate of the usable beats."""
    levels = Levels()
    levels.add(beats)
    return levels.means


class Window:
    """Moves over screened beats, and refits as evidence comes and leaves.

    With no length, nothing leaves, and only the headline and the targets are followed on the way.
    """

    def __init__(self, settings: Settings, *, lag: int, length_s: float | None) -> None:
        self.settings = settings
        self.length_s = length_s
        self.limit_s = length_s  # the most that may be recorded into it, which outlasts its closing
        self.lag = lag
        self.method = method_named(settings.estimator)
        self.beats = self._ahead = Beats.of([])
        self.first, self.last = 1, 0  # the numbers of its beats
        self.withheld = False  # while set, no target is reached
        self._start_models()
        self._start_fit()

    def _start_models(self) -> None:
        self.causal = CausalModel(self.settings.body)  # beside any headline
        self.breathing = BreathingModel(self.first, self.settings.body)
        self._chance = self.method.new_chance(self.settings, self.first)
        self._levels, self._levelled = Levels(), self.beats[:0]

    def _start_fit(self) -> None:
        precision = self.settings.precision
        self.estimator = self.method.new_estimator(self.settings, self.lag, self.first)
        self.targets = [Target(pct, precision) for pct in precision.targets_pct]
        self.fit: Fit | None = None
        self.chance_slope: float | None = None
        self._is_outdated = False
        self._new_units = 0
        self._next_fit_s = -math.inf

    @property
    def span_s(self) -> float:
        """Recorded time in the window, gaps included."""
        return self.beats.end_s() - self.beats.time_s.item(0) if self.last else 0.0

    @property
    def is_too_early(self) -> bool:
        """Whether the rhythm has yet to be judged, so that a slope could be fibrillation's."""
        return self.settings.clean and self.last < FIRST_VERDICT_BEATS

    @property
    def levels(self) -> Levels:
        before, self._levelled = self._levelled, self.beats
        if before is not self.beats and self.last:
            done = before.last_number if before else 0
            self._levels.add(self.beats.numbered(done + 1, self.last))
            if done and before.first_number < self.first:
                self._levels.add(before.numbered(0, self.first - 1), -1)
        return self._levels

    @property
    def vitals(self) -> Vitals:
        """The means over its usable beats."""
        breathing = self.breathing.findings.breathing
        return self.levels.vitals(breathing.rate_per_min if breathing else None)

    def look_ahead(self, beats: Beats, first_new: int) -> None:
        """Say which beats are to come: those from `first_new` on. `beats` has the window's too."""
        self._ahead = beats
        if not self.last:
            self.first = first_new
            self._start_models()
            self._start_fit()
        self.estimator.look_ahead(beats)
        self.breathing.look_ahead(beats)
        if self.length_s is not None and beats.last_number > first_new:
            review = first_new + -first_new % REVIEW_EVERY_BEATS
            reviews = range(review, beats.last_number + 1, REVIEW_EVERY_BEATS)
            self.causal.look_ahead(map(self.beats_at, reviews))

    def beats_at(self, last: int) -> Beats:
        """Those that it will hold when it has moved on to this beat."""
        ahead, first = self._ahead, self.first
        if self.length_s is not None:
            oldest_s = ahead.time_s.item(last - ahead.first_number) - self.length_s
            by_count = last + 1 - int(self.length_s * _MOST_BEATS_A_SECOND)
            first = max(first, by_count, self._number_at(oldest_s))
        return ahead.numbered(first, last)

    def advance(self, last: int) -> bool:
        """Move on towards this beat, but stop where the fit is new, and say whether it is."""
        self.last = min(last, self._next_moment())
        self.beats = self.beats_at(self.last)
        if self.length_s is not None:
            self.first = self.beats.first_number
            self._is_outdated |= self.estimator.forget_before(self.first)
            self.causal.follow(self.beats)
            self.breathing.follow(self.beats)
            if self.last % (10 * REVIEW_EVERY_BEATS) == 0:  # or it would need forgotten beats
                self._move_chance()
        self._count_new(self.estimator.take(self.beats))
        return self._refit_if_due()

    def end_run(self, causal: CausalModel) -> None:
        """Close the open segment. `causal` has been fitted to all the beats."""
        self.causal = causal
        if self.last:
            self.breathing.refit(self.beats)
            self._count_new(self.estimator.end_run())
            self._refit_if_due(at_once=True)
            self.chance_slope = self._move_chance()

    def revise(self) -> None:
        """Start over, as the flags of beats that it has taken have changed."""
        self._start_models()
        self.causal.refit(self.beats)
        self.breathing.look_ahead(self._ahead)
        self.breathing.refit(self.beats)
        self.recompute(self.lag)

    def recompute(self, lag: int) -> None:
        """Go through the window again."""
        before, beats, last, self.lag = self.targets, self.beats, self.last, lag
        self._start_fit()
        if not last:
            return
        if not self.method.is_incremental:
            self._next_fit_s = beats.time_s.item(-1) - _REFITTED_AFTER_RECOMPUTING_S
        self.estimator.look_ahead(self._ahead)
        self.last = self.first - 1
        while self.last < last:
            self.last = min(last, self._next_moment(is_again=True))
            self.beats = beats.numbered(self.first, self.last)
            self._count_new(self.estimator.take(self.beats))
            self._refit_if_due(at_once=self.last == last, is_again=True)
        self.chance_slope = self._move_chance() if self.fit else None
        self.keep_times_of(before)

    def keep_times_of(self, before: list[Target]) -> None:
        """Keep the time at which each target that still holds was first said to be reached."""
        for old, new in zip(before, self.targets, strict=True):
            if new.reached_at is not None:
                new.reached_at = old.reached_at or (self.last, self.beats.end_s())

    def _next_moment(self, *, is_again: bool = False) -> int:
        """The number of the next beat at which a refit may be due."""
        done = max(self.last, self.first - 1)
        if self._ahead.last_number <= done + 1:
            return done + 1
        moment, segments = self.estimator.due, self.estimator.segments
        is_enough = self.estimator.units >= self.settings.segments.min_segments
        if is_enough and self._next_fit_s > -math.inf:
            next_fit = self._number_at(self._next_fit_s)
            moment = next_fit if self._new_units else max(moment, next_fit)
        if self.length_s is not None and not is_again:
            moment = min(moment, done + REVIEW_EVERY_BEATS - done % REVIEW_EVERY_BEATS)
            if segments:  # the fit goes at once when too few are left
                needed = segments[max(len(segments) - self.settings.segments.min_segments, 0)]
                most = needed.first_beat + self.length_s * _MOST_BEATS_A_SECOND
                past = self._number_at(needed.start_s + self.length_s, bisect_right)
                moment = min(moment, most, past)
        return int(max(min(moment, self._ahead.last_number), done + 1))

    def _number_at(self, time_s: float, bisect: Callable[[Any, float], int] = bisect_left) -> int:
        return self._ahead.first_number + bisect(self._ahead.time_s.data, time_s)

    def _move_chance(self) -> float | None:
        if self._chance is None:
            return None
        self._chance.move(self._ahead, self.first, self.last)
        return self._chance.value()

    def _count_new(self, units: int) -> None:
        if units:
            self._new_units += units
            self._is_outdated = True

    def _refit_if_due(self, *, at_once: bool = False, is_again: bool = False) -> bool:
        if not self._is_outdated:
            return False
        enough = self.estimator.units >= self.settings.segments.min_segments
        time_s = self.beats.time_s.item(-1)
        # A unit that only left is taken into account with the next estimate that is due anyway.
        is_wanted = self._new_units or self.last % REVIEW_EVERY_BEATS == 0
        if enough and not at_once and (time_s < self._next_fit_s or not is_wanted):
            return False
        self.fit = self.estimator.fit() if enough else None
        if self.length_s is not None and not is_again:
            self.chance_slope = self._move_chance() if enough else None
        counted = None if self.withheld or self.is_too_early else self.fit
        for target in self.targets:
            target.observe(counted, self._new_units, (self.last, self.beats.end_s()))
        self._is_outdated, self._new_units = False, 0
        if enough:
            self._next_fit_s = time_s + self._cadence_s()
        return True

    def _cadence_s(self) -> float:
        """The time until the next fit, or minus infinity if each new unit gets one."""
        is_long = self.length_s is None and self.span_s > _CLOSELY_FOLLOWED_S
        if not self.method.is_incremental:
            return (
                self.span_s if is_long else max(_SHORTEST_CADENCE_S, _CADENCE_SHARE * self.span_s)
            )
        # What lost a target from so far within it would take much longer than this to wear off.
        is_secure = is_long and all(target.is_secure(self.fit) for target in self.targets)
        return _CADENCE_SHARE * self.span_s if is_secure and self.method.segment_kind else -math.inf
