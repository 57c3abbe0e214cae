"""The beats of one phase that are in the window, their segments, the slope and the targets."""

from collections import deque

from monitor.beat import CheckedBeat
from monitor.brs.precision import Fit
from monitor.brs.running import RunningGlobal
from monitor.brs.segments import EventFinder, Segment
from monitor.brs.targets import Target
from monitor.quality.rhythm import FIRST_VERDICT_BEATS
from monitor.settings import Settings

# Times that stand still or crawl must not let the window grow without end.
_MOST_BEATS_A_SECOND = 20


class Tracker:
    """Updates running sums as segments close and leave. With no window, nothing leaves."""

    def __init__(self, settings: Settings, *, lag: int, window_s: float | None) -> None:
        self.settings = settings
        self.window_s = window_s
        self.lag = lag
        self.beats: deque[CheckedBeat] = deque()
        self.targets = self._new_targets()
        self.withheld = False  # while set, no target is reached
        self._start_sums()

    def _new_targets(self) -> list[Target]:
        precision = self.settings.precision
        return [Target(delta_pct, precision) for delta_pct in precision.targets_pct]

    def _start_sums(self) -> None:
        self.segments: deque[Segment] = deque()
        self.fit: Fit | None = None
        self._finder = EventFinder(self.lag, self.settings.segments)
        self._pool = RunningGlobal(
            seed=self.settings.seed, replicas=self.settings.precision.replicas
        )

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
        """Take a beat, and say whether the segments changed."""
        self.beats.append(beat)
        some_left = self._drop_old()
        return self._take(self._finder.add(beat), beat, some_left)

    def end_run(self) -> bool:
        """Close the open segment, as at the end of a phase or a recording."""
        return bool(self.beats) and self._take(self._finder.end_run(), self.beats[-1], False)

    def set_aside(self, first_number: int, flag: str) -> None:
        """Make the beats from this one on unusable, in hindsight."""
        self.beats = deque(
            beat._replace(flag=beat.flag or flag) if beat.number >= first_number else beat
            for beat in self.beats
        )
        self.recompute(self.lag)

    def recompute(self, lag: int) -> None:
        """Go through the window again. A target that still holds keeps the time it was reached."""
        before, self.targets, self.lag = self.targets, self._new_targets(), lag
        self._start_sums()
        for beat in self.beats:
            self._take(self._finder.add(beat), beat, False)
        for old, new in zip(before, self.targets, strict=True):
            if new.reached_at is not None:
                new.reached_at = old.reached_at or self.beats[-1]

    def _drop_old(self) -> bool:
        if self.window_s is None:
            return False
        beats, segments = self.beats, self.segments
        oldest_s = beats[-1].time_s - self.window_s
        while beats[0].time_s < oldest_s or len(beats) > self.window_s * _MOST_BEATS_A_SECOND:
            beats.popleft()
        count = len(segments)
        while segments and segments[0].first_beat < beats[0].number:
            self._pool.change(segments.popleft(), -1)
        return len(segments) < count

    def _take(self, closed: Segment | None, beat: CheckedBeat, some_left: bool) -> bool:
        if closed is not None and closed.first_beat < self.beats[0].number:
            closed = None  # it was still open when a long gap emptied the window
        if closed is not None:
            self.segments.append(closed)
            self._pool.change(closed, +1)
        elif not some_left:
            return False
        enough = len(self.segments) >= self.settings.segments.min_segments
        self.fit = self._pool.fit() if enough else None
        too_early = self.settings.clean and beat.number < FIRST_VERDICT_BEATS
        for target in self.targets:
            target.observe(None if self.withheld or too_early else self.fit, bool(closed), beat)
        return True
