"""A phase as it happens: its rolling window, the lag that it follows, and changes of its gain."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import groupby, islice

import numpy as np

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from monitor.codes import Reason
from monitor.core.coupling import Scores, choose_lag, newest_scores
from monitor.core.screening import Judged
from monitor.core.window import Window
from monitor.estimators.causal.changes import (
    SHORTEST,
    STEP,
    beat_s_of,
    find_changes,
    fit_sides,
    split_scores,
)
from monitor.estimators.causal.model import centre_of, form_of, rows_of
from monitor.results import Change
from monitor.settings import REVIEW_EVERY_BEATS, Settings

_LOOK_EVERY_BEATS = 30
_SEARCH_AGAIN_BEATS = 120  # while a change may still be placed better, or withdrawn
_SEARCHED_BEATS = 2400
_STRICTER = 8 / 7  # since a live run looks many times
_LOOKS_BACK = (3, 4, 6, 9, 13, 20, 30)  # where the splits lie


class ChangeWatch:
    """Watches for a change of the gain, at a cost that does not grow with the window.

    A quick look at the newest splits says when the full search is worth its time.
    """

    def __init__(self, settings: Settings) -> None:
        self.found: tuple[Change, ...] = ()
        limits = settings.changes.model_copy(update={"min_z": settings.changes.min_z * _STRICTER})
        self._settings = settings.model_copy(update={"changes": limits})
        self._form = form_of(settings.body)
        self._centre: tuple[float, float] | None = None
        self._sums: deque[Floats] = deque(maxlen=_SEARCHED_BEATS // _LOOK_EVERY_BEATS)
        self._unsearched = 0

    def follow(self, windows: list[Beats]) -> list[tuple[Change, ...]]:
        """The changes in each window. Every one has gained `_LOOK_EVERY_BEATS` on the last."""
        found: list[tuple[Change, ...]] = []
        while rest := windows[len(found) :]:
            for window, is_suspect in zip(rest, self._look(rest), strict=True):
                self._unsearched += _LOOK_EVERY_BEATS
                if is_suspect or (self.found and self._unsearched >= _SEARCH_AGAIN_BEATS):
                    self.search(window)
                elif self.found:  # one leaves with the last stretch of beats before it
                    oldest_s = window.time_s[min(SHORTEST * STEP, len(window) - 1)]
                    self.found = tuple(each for each in self.found if each.time_s >= oldest_s)
                found.append(self.found)
                if self._centre and not self._sums:  # they start over, and so do the later looks
                    break
        return found

    def search(self, window: Beats) -> None:
        recent = window[-_SEARCHED_BEATS:]
        settled_s = recent.time_s[len(recent) // 2] if len(recent) < len(window) else -np.inf
        kept = tuple(each for each in self.found if each.time_s < settled_s)
        since = recent.between(kept[-1].time_s, np.inf) if kept else recent
        before, self.found = self.found, kept + find_changes(since, self._settings)
        self._unsearched = 0
        if len(self.found) > len(before):  # or each look would see the same change again
            self._sums.clear()

    def _look(self, windows: list[Beats]) -> list[bool]:
        """Whether each is worth a search. Those at one heart rate are fitted together."""
        looks, scores = [self._newest_sides(each) for each in windows], []
        centre_ms = self._centre[0] if self._centre else 0
        for _, alike in groupby(filter(len, looks), lambda sides: beat_s_of(sides, centre_ms)):
            fitted = np.array(fit_sides(np.concatenate([*alike]), centre_ms, self._form))
            scores += split_scores(fitted, self._settings.changes).tolist()
        in_turn = iter(scores)  # two sides have one
        return [max(islice(in_turn, len(sides) // 2), default=0) >= 1 for sides in looks]

    def _newest_sides(self, window: Beats) -> Floats:
        """Sum its new rows, and give the products before and after each of the newest splits."""
        beats = window[-_LOOK_EVERY_BEATS - self._form.history :]
        if not (centre := self._centre or centre_of(beats)):
            return np.empty(0)
        self._centre, (rows, _) = centre, rows_of(beats, centre, self._form)
        sums = self._sums
        sums.append(rows.T @ rows + (sums[-1] if sums else 0))
        sides, now, least = list[Floats](), len(sums) - 1, SHORTEST * STEP / 2
        for back in _LOOKS_BACK:
            if back + 2 <= now:
                split = sums[now - back]
                before, after = split - sums[max(now - 5 * back, 0)], sums[now] - split
                if min(before.item(-2, -2), after.item(-2, -2)) >= least:  # rows
                    sides += before, after
        return np.array(sides)


class RollingPhase:
    def __init__(
        self, settings: Settings, name: str | None = None, left_out: Reason | None = None
    ) -> None:
        self.name = name
        self.left_out = left_out  # why its beats are not being analysed
        self.numbers = range(0)  # of those that are
        self.skipped: Counter[str] = Counter()
        self.scores: Scores | None = None
        lag = choose_lag(None, None, settings)
        self.window = Window(settings, lag=lag, length_s=60 * settings.window_minutes)
        self.changes: tuple[Change, ...] = ()
        self._watch = ChangeWatch(settings)
        self._looks: list[tuple[int, tuple[Change, ...]]] = []  # that the window has yet to reach
        self._settings = settings
        self._tested_from = 0  # the first beat that the coupling test may use

    def include(self, judged: Judged) -> None:
        """Count these beats in, without moving the window."""
        self.left_out = judged.left_out
        if not self.left_out and judged.last >= judged.first:
            self.numbers = range(self.numbers.start or judged.first, judged.last + 1)

    def follow(self, beats: Beats, judged: Judged) -> Iterator[int]:
        """Move over the beats that were judged, and stop at each one where an estimate is due.

        `beats` ends with them, and reaches back as far as the window and the coupling test do.
        """
        self.include(judged)
        window, number = self.window, judged.first - 1
        if self.numbers and not self.left_out:
            window.withheld = self._settings.clean and beats.fault[-1] is not None
            window.look_ahead(beats, judged.first)
            self._look_for_changes(judged)
        tests = None
        while number < judged.last:
            review = number + REVIEW_EVERY_BEATS - number % REVIEW_EVERY_BEATS
            is_new, number = False, min(judged.last, review if number else 1)
            if not self.left_out:
                is_new, number = window.advance(number), window.last
                while self._looks and self._looks[0][0] <= number:
                    _, self.changes = self._looks.pop(0)
                if judged.revised_from is not None:
                    self._revise()
            if number == review and not self.left_out:
                tests = tests or self._coupling_tests(beats, review)
                self._follow_lag(next(tests))
            if is_new or number in (1, review):
                yield number

    def _look_for_changes(self, judged: Judged) -> None:
        """Look for changes in all these beats at once, which is quicker than one by one."""
        first = judged.first + (self.numbers.start - 1 - judged.first) % _LOOK_EVERY_BEATS
        if looks := range(first, judged.last + 1, _LOOK_EVERY_BEATS):
            found = self._watch.follow([*map(self.window.beats_at, looks)])
            self._looks += zip(looks, found, strict=True)

    def _revise(self) -> None:
        self.window.revise()
        self._watch.search(self.window.beats)
        self.changes, self._tested_from = self._watch.found, self.window.first

    def _coupling_tests(self, beats: Beats, review: int) -> Iterator[Scores | None]:
        """One for the review at this beat, and one for each that follows."""
        most = self._settings.coupling.live_beats
        first = max(self.numbers.start, self._tested_from, review - most + 1)
        beats = beats.numbered(first, beats.last_number)
        counts = range(review - beats.first_number + 1, len(beats) + 1, REVIEW_EVERY_BEATS)
        return newest_scores(beats, self._settings, counts, most)

    def _follow_lag(self, scores: Scores | None) -> None:
        window, self.scores = self.window, scores
        lag = choose_lag(scores, window.causal.association, self._settings, window.lag)
        if lag != window.lag:
            window.recompute(lag)
