"""The beats that a manoeuvre accepts, and the landmarks and flaws that are found among them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats, Mask
from drivers.model.records import MANUAL, RESTORED
from drivers.model.signal import Floats
from monitor.codes import ACCEPTED_FLAGS, Flag, Swing
from monitor.manoeuvres.landmarks import INDICES_OF, SAME_BEAT_S
from monitor.quality.swings import shifted
from monitor.results import Landmark, Stage

Series = Literal["sbp", "dbp", "rr"]
_RR_MS = (250, 3000)
LONGEST_HOLE_S = 4.5
TELLING_HOLE_S = 2
_ON_RR = ("shortest RR", "longest RR", "fastest", "slowest", "fastest 30 s")


class Point(NamedTuple):
    time_s: float
    value: float
    at: int
    doubt: str | None = None  # what may hide a beat that is more extreme


class HiddenError(Exception):
    """A landmark cannot be seen. The text says what hides it."""


@dataclass(frozen=True)
class Trace:
    """A manoeuvre's beats. NaN is a value that cannot be used, and `causes` says why.

    `by_hand` has the landmarks that a reviewer moved, and `uneven` the intervals that only the
    normal shape of their complexes tells from ectopy.
    """

    time_s: Floats
    sbp: Floats
    dbp: Floats
    rr: Floats
    causes: list[str | None]
    measured_rr: Floats  # also where it is too long to be accepted
    by_hand: list[tuple[str, int]] = field(default_factory=list)
    uneven: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, beats: Beats, moved: Sequence[tuple[str, float]] = ()) -> Self:
        """The values of screened beats that a manoeuvre accepts, with a row for each gap.

        A beat that was restored, or that a landmark was `moved` to, is always accepted.
        """
        gaps = np.flatnonzero(beats.after_gap[1:]) + 1

        def spread(column: NDArray[Any], in_gap: Any = False) -> NDArray[Any]:
            return np.insert(column, gaps, in_gap, axis=-1)

        gaps_s = [min(beats.end_s(row - 1), beats.time_s[row]) for row in gaps.tolist()]
        measured = np.array([beats.sbp_mmhg, beats.dbp_mmhg, beats.rr_ms])
        measured = spread(np.where(beats.flagged(MANUAL), np.nan, measured), np.nan)
        is_used = beats.flagged(*ACCEPTED_FLAGS["manoeuvres"])
        causes = np.full(len(beats), None)
        causes[~is_used] = [_in_words(flag) for flag in beats.flag[~is_used].tolist()]
        sbp, dbp, rr = values = measured.copy()
        measured_rr = np.where(spread(beats.rr_fault == "source"), np.nan, rr)
        trace = cls(
            spread(beats.time_s, gaps_s),
            sbp,
            dbp,
            rr,
            spread(causes, "a gap").tolist(),
            measured_rr,
        )
        trace._leave_out(
            spread(~is_used & (beats.rr_fault == "source")),
            spread(beats.shape == "normal"),
            spread(beats.rr_swing, None),
            spread(beats.sbp_swing, None),
        )
        is_restored = spread(beats.source_flag == RESTORED)
        values[:, is_restored] = measured[:, is_restored]
        for name, at_s in moved:
            if (at := trace.nearest(at_s)) is not None:
                trace.by_hand.append((name, at))
                series = 2 if name in _ON_RR else 0
                values[series, at] = measured[series, at]
        return trace

    def _leave_out(
        self, is_flagged: Mask, is_normal: Mask, of_rr: NDArray[Any], of_sbp: NDArray[Any]
    ) -> None:
        sbp, dbp, rr = self.sbp, self.dbp, self.rr
        bad_rr = ~((rr >= _RR_MS[0]) & (rr <= _RR_MS[1])) | is_flagged
        self._blame(bad_rr, "a lost signal")
        premature, missed = of_rr == Swing.PREMATURE, of_rr == Swing.MISSED
        # Between normal complexes it is sinus arrhythmia, however large. That needs a slow heart,
        # and is gone in the tachycardia of a strain.
        is_slow = (
            np.fmax(shifted(rr, 1), rr) >= np.median(rr[~bad_rr]) if not bad_rr.all() else False
        )
        is_sinus = is_normal & shifted(is_normal, -1, False) & ~bad_rr & is_slow
        is_odd = (premature | missed) & is_sinus
        self.uneven.update(
            np.flatnonzero(is_odd | shifted(premature & is_sinus, 1, False)).tolist()
        )
        premature, missed = premature & ~is_sinus, missed & ~is_sinus
        ectopic = premature | shifted(premature, 1, False)
        self._blame(missed, "a missed beat")
        # The weak pulse is in the pause, and a strong one follows it.
        weak = shifted(premature, 1, False) | shifted(premature, 2, False)
        bad_sbp = np.array([cause is not None for cause in self.causes], bool) | weak
        self._blame(ectopic | weak, "an ectopic beat")
        self._blame(of_sbp == Flag.CALIBRATION, _in_words(Flag.CALIBRATION))
        self._blame(of_sbp == Swing.FALSE_PRESSURE, "a lost or false pressure")
        sbp[bad_sbp | of_sbp.astype(bool)] = np.nan
        dbp[np.isnan(sbp)] = np.nan
        rr[bad_rr | ectopic | missed] = np.nan

    def discard_pressures(self, beats: slice, cause: str) -> None:
        self.sbp[beats] = self.dbp[beats] = np.nan
        self.causes[beats] = [cause] * len(self.causes[beats])

    def _blame(self, beats: Mask, cause: str) -> None:
        for at in np.flatnonzero(beats).tolist():
            self.causes[at] = self.causes[at] or cause

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1]) if len(self.time_s) else -math.inf

    def values(self, series: Series) -> Floats:
        return {"sbp": self.sbp, "dbp": self.dbp, "rr": self.rr}[series]

    def between(self, from_s: float, to_s: float) -> NDArray[np.intp]:
        return np.flatnonzero((self.time_s >= from_s) & (self.time_s <= to_s))

    def known(self, series: Series, from_s: float, to_s: float) -> Floats:
        values = self.values(series)[self.between(from_s, to_s)]
        return values[np.isfinite(values)]

    def hole_s(self, from_s: float, to_s: float) -> float:
        """The longest time without a pressure that reaches into this span."""
        known = np.flatnonzero(np.isfinite(self.sbp))
        before_s, after_s = self.time_s[known[:-1] + 1], self.time_s[known[1:]]
        return float((after_s - before_s)[(after_s > from_s) & (before_s < to_s)].max(initial=0))

    def point(self, series: Series, at: int) -> Point:
        return Point(float(self.time_s[at]), float(self.values(series)[at]), at)

    def mean(self, series: Series, from_s: float, to_s: float) -> float:
        if len(values := self.known(series, from_s, to_s)) < 5:
            raise HiddenError(self.cause_in(self.between(from_s, to_s)) or "too short a recording")
        return float(values.mean())

    def nearest(self, time_s: float) -> int | None:
        """The beat at this time, near enough to outlast a fresh detection or an edit."""
        near = self.between(time_s - SAME_BEAT_S, time_s + SAME_BEAT_S).tolist()
        return min(near, key=lambda at: abs(self.time_s[at] - time_s), default=None)

    def moved(self, name: str, series: Series) -> list[Point]:
        """Where a reviewer put landmarks of this name."""
        points = [self.point(series, at) for other, at in self.by_hand if other == name]
        return [point for point in points if math.isfinite(point.value)]

    def extreme(self, series: Series, beats: NDArray[np.intp], *, highest: bool) -> Point:
        """The highest or lowest beat, or HiddenError if that is in a hole."""
        # Other holes may leave a doubt.
        values = self.values(series)[beats] * (1 if highest else -1)
        time_s, known = self.time_s[beats], np.flatnonzero(np.isfinite(values))
        if not len(known):
            raise HiddenError(self.cause_in(beats) or "the end of the recording")
        best, doubt = int(np.nanargmax(values)), None
        if np.diff(time_s[[0, *known.tolist(), -1]]).max() > LONGEST_HOLE_S:
            doubt = self.cause_in(beats[np.isnan(values)]) or "a lost signal"
        for side, beyond in ((-1, known[known < best][::-1]), (1, known[known > best])):
            if 0 <= best + side < len(beats) and np.isnan(values[best + side]):
                doubt = self.causes[beats[best + side]] or "a lost signal"
                if len(beyond) < 2:
                    raise HiddenError(doubt)
                # The top is in the hole if the curve on its far side heads for as much.
                near, far = beyond[:2]
                hole_s, step_s = abs(time_s[near] - time_s[[best, far]])
                reach = values[near] + abs(values[near] - values[far]) * hole_s / max(step_s, 0.1)
                if reach >= values[best] or hole_s > LONGEST_HOLE_S:
                    raise HiddenError(doubt)
        return self.point(series, int(beats[best]))._replace(doubt=doubt)

    def cause_in(self, beats: NDArray[np.intp]) -> str | None:
        return next((cause for at in beats.tolist() if (cause := self.causes[at])), None)


def _in_words(flag: str) -> str:
    words = {
        "calibration": "a calibration",
        "excluded": "beats that were left out",
        "manual": "a beat that was rejected by hand",
        "device": "a beat that the device flagged",
    }
    return words.get(flag, "a lost signal" if flag in ("missing", "lead_off") else "an artefact")


@dataclass
class Findings:
    """What is found of a manoeuvre. Beats after `needs_until_s` would add nothing."""

    start_s: float
    end_s: float
    needs_until_s: float
    values: dict[str, Any] = field(default_factory=dict)
    landmarks: list[Landmark] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)  # each a reason to repeat it
    doubts: set[str] = field(default_factory=set)  # the keys of indices that should not be used
    doubts_all: bool = False
    absence: str | None = None  # why there is no manoeuvre to measure

    def mark(self, name: str, signal: Literal["sbp", "rr"], point: Point) -> Point:
        self.landmarks.append(Landmark(name, signal, round(point.time_s, 3), point.value))
        if point.doubt:
            what = "lowest pressure" if name == "lowest" else name
            self.flaw(f"the {what} is doubtful, since {point.doubt} may hide the true one")
            self.doubts.update(INDICES_OF[name])
        return point

    def extreme(
        self,
        name: str,
        signal: Literal["sbp", "rr"],
        trace: Trace,
        beats: NDArray[np.intp],
        *,
        highest: bool,
    ) -> Point:
        """Mark the most extreme of these beats, or the one that a reviewer chose."""
        if moved := trace.moved(name, signal):
            return self.mark(name, signal, moved[-1])
        point = trace.extreme(signal, beats, highest=highest)
        if signal == "rr" and point.at in trace.uneven:
            self.warnings.append(
                f"The {name} is far from its neighbours. Its complexes are normal in shape, so it"
                " is taken for sinus arrhythmia; an early atrial beat would look the same."
            )
        return self.mark(name, signal, point)

    def doubt(self, warning: str, *keys: str) -> None:
        self.warnings.append(warning)
        self.doubts.update(keys)

    def flaw(self, text: str, *, doubts_all: bool = False) -> None:
        self.doubts_all |= doubts_all
        self.flaws.append(text)
        self.warnings.append(f"{text[0].upper()}{text[1:]}.")

    @contextmanager
    def unless_hidden(self, what: str, *, is_needed: bool = True) -> Iterator[None]:
        """What the block has not set stays None."""
        try:
            yield
        except HiddenError as error:
            if is_needed:
                self.flaw(f"{what} is hidden by {error}")
            else:
                self.warnings.append(f"{what[0].upper()}{what[1:]} is hidden by {error}.")
