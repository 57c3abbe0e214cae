"""The gate: judges each beat against the two before it and the two after it.

A value is compared with the median of those five, which follows smooth swings such as deep
breathing or standing up and ignores a lone outlier. How far it may stray grows with the
subject's own beat-to-beat steps.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import compress, pairwise
from statistics import median

import numpy as np

from drivers.model.beats import Beats, Mask
from drivers.model.records import FILLED, MANUAL, PRESSURE_FLAGS, RESTORED
from monitor.codes import ABOUT_PRESSURE, CONTEXT_FLAGS, Flag
from monitor.settings import LOOK_AHEAD_BEATS, TOLERANCE, QualitySettings

CLEANING_FLAGS = frozenset({Flag.RANGE, Flag.ECTOPIC, Flag.JUMP, FILLED})
FLAGS = frozenset({*Flag, *PRESSURE_FLAGS, "lead_off", MANUAL, FILLED})
_REMEMBERED_STEPS = 31
_USUAL_STEPS_ALLOWED = 4


class Gate:
    def __init__(self, limits: QualitySettings, *, clean: bool) -> None:
        self._clean = clean
        self._intervals = _Intervals(limits, clean)
        self._pressures = _Pressures(limits, clean)

    def judge(self, waiting: Beats, *, is_end: bool = False) -> int:
        """Write the flags of the rows that have enough after them, and return how many those are.

        `waiting` is all that are not judged yet. At a gap or an end, rows wait no longer.
        """
        judged = 0
        of_rr: dict[int, str] = {}
        of_pressure: dict[int, str] = {}
        rr_ms, sbp_mmhg = waiting.listed("rr_ms"), waiting.listed("sbp_mmhg")
        dbp_mmhg, map_mmhg = _or_zero(waiting, "dbp_mmhg"), _or_zero(waiting, "map_mmhg")
        for run, follows_gap in _runs(waiting.listed("after_gap")):
            is_over = is_end or run.stop < len(rr_ms)
            judged = run.stop if is_over else max(run.stop - LOOK_AHEAD_BEATS, run.start)
            if follows_gap:
                self._intervals.restart()
                self._pressures.restart()
            # Both always run, so that each signal's history is kept whatever the other does.
            count = judged - run.start
            for row, flag in self._intervals.flags(rr_ms[run], count):
                of_rr[run.start + row] = flag
            for row, flag in self._pressures.flags(
                sbp_mmhg[run], dbp_mmhg[run], map_mmhg[run], count
            ):
                of_pressure[run.start + row] = flag
        rows = {*of_rr, *of_pressure}
        if waiting.has("source_flag"):
            rows.update(np.flatnonzero(waiting.source_flag[:judged]).tolist())
        for row in rows:
            self._write(waiting[row : row + 1], of_rr.get(row), of_pressure.get(row))
        return judged

    def _write(self, beat: Beats, of_rr: str | None, of_pressure: str | None) -> None:
        flag, given = of_rr or of_pressure, beat.source_flag[0]
        if given == RESTORED:
            flag = Flag.MISSING if np.isnan(beat.rr_ms + beat.sbp_mmhg) else None
            given = of_rr = None
        elif (
            given in CONTEXT_FLAGS or given == Flag.CUFF
        ):  # `baromon beats` wrote it, and it is judged afresh
            given = None
        elif given and (self._clean or given not in CLEANING_FLAGS):
            flag = given if given in FLAGS else Flag.DEVICE
        is_distrusted = given and (given not in ABOUT_PRESSURE or beat.interval[0] == "pulse")
        beat.flag[0] = beat.own_flag[0] = flag
        beat.is_usable[0] = flag is None
        beat.rr_fault[0] = "source" if is_distrusted else "gate" if of_rr else None


def sound_intervals(beats: Beats, limits: QualitySettings) -> Mask:
    """Which intervals the gate would keep under other limits, to show how much those matter."""
    intervals, rr_ms, is_sound = _Intervals(limits, True), beats.rr_ms.tolist(), [True] * len(beats)
    for run, _ in _runs(beats.listed("after_gap")):
        intervals.restart()
        for row, _ in intervals.flags(rr_ms[run], run.stop - run.start):
            is_sound[run.start + row] = False
    return np.array(is_sound, bool)


def _or_zero(beats: Beats, column: str) -> list[float]:
    """The column with 0 for a value that is not known, since two NaNs are never the same."""
    return [value if value > 0 else 0 for value in beats.listed(column)]


def _runs(after_gap: list[bool]) -> list[tuple[slice, bool]]:
    """The rows from gap to gap, and whether a gap is what starts them."""
    runs, start = [], 0
    for stop in (*compress(range(len(after_gap)), after_gap), len(after_gap)):
        if stop > start:
            runs.append((slice(start, stop), after_gap[start]))
        start = stop
    return runs


class _Series:
    """The recent past of one signal: its last accepted values, and its usual steps."""

    def __init__(self, limits: QualitySettings, clean: bool) -> None:
        self._limits, self._clean = limits, clean
        self._accepted: deque[float] = deque(maxlen=LOOK_AHEAD_BEATS)
        self._steps: deque[float] = deque(maxlen=_REMEMBERED_STEPS)
        self._newest = math.nan

    def restart(self) -> None:
        """Forget the neighbouring values, after a gap."""
        self._accepted.clear()

    def _rows(self, values: list[float], count: int) -> Iterator[tuple[int, float, float]]:
        """The first rows, each with its value and the median of it and its known neighbours."""
        has_holes = math.isnan(sum(values))
        for row, value in enumerate(values[:count]):
            if (step := abs(value - self._newest)) >= 0:
                self._steps.append(step)
            self._newest, near = value, values[row : row + LOOK_AHEAD_BEATS + 1]
            if has_holes:
                near = [each for each in near if each > 0] or [math.nan]
            near += self._accepted
            near.sort()
            yield row, value, (near[half := len(near) // 2] + near[~half]) / 2

    def _exceeds_steps(
        self, values: list[float], row: int, distance: float, most: float = math.inf
    ) -> bool:
        ahead = (abs(b - a) for a, b in pairwise(values[row : row + LOOK_AHEAD_BEATS + 1]))
        steps = [*self._steps, *(step for step in ahead if step >= 0)][-_REMEMBERED_STEPS:]
        return distance > min(_USUAL_STEPS_ALLOWED * median(steps or [0]), most) + TOLERANCE


class _Intervals(_Series):
    _pause_is_next = False

    def restart(self) -> None:
        super().restart()
        self._pause_is_next = False

    def flags(self, values: list[float], count: int) -> Iterator[tuple[int, str]]:
        """The rows and flags among the first `count` of these intervals, which have no gap."""
        limits, accept = self._limits, self._accepted.append
        least_ms, most_ms = limits.rr_min_ms - TOLERANCE, limits.rr_max_ms + TOLERANCE
        least_share = limits.ectopic_min_share
        for row, rr_ms, usual_ms in self._rows(values, count):
            is_pause, self._pause_is_next = self._pause_is_next, False
            if not rr_ms > 0:
                yield row, Flag.MISSING
                continue
            distance_ms = abs(rr_ms - usual_ms)
            strays = distance_ms > least_share * usual_ms + TOLERANCE and self._exceeds_steps(
                values, row, distance_ms, limits.ectopic_max_share * usual_ms
            )
            self._pause_is_next = strays and rr_ms < usual_ms
            if self._clean and not least_ms <= rr_ms <= most_ms:
                yield row, Flag.RANGE
            elif self._clean and (strays or is_pause):
                yield row, Flag.ECTOPIC
            else:
                accept(rr_ms)


class _Pressures(_Series):
    _levels = math.nan, 0.0, 0.0  # of the last beat
    _repeats = 0  # how many beats running have repeated the levels before them

    def flags(
        self, values: list[float], dbp: list[float], mean: list[float], count: int
    ) -> Iterator[tuple[int, str]]:
        """The rows and flags among the first `count` of these pressures, which have no gap."""
        limits, accepted, exceeds = self._limits, self._accepted, self._exceeds_steps
        least, most = limits.sbp_min_mmhg - TOLERANCE, limits.sbp_max_mmhg + TOLERANCE
        spike_mmhg, step_mmhg = limits.spike_mmhg + TOLERANCE, limits.step_mmhg + TOLERANCE
        for row, sbp, usual in self._rows(values, count):
            levels = sbp, dbp[row], mean[row]
            self._repeats = self._repeats + 1 if sbp > 0 and levels == self._levels else 0
            self._levels, after = levels, row + 1
            if not sbp > 0:
                yield row, Flag.MISSING
            elif self._repeats and self._is_held(
                after < len(values) and (values[after], dbp[after], mean[after]) == levels
            ):
                yield row, Flag.CALIBRATION
            elif not self._clean:
                continue
            elif not least <= sbp <= most:
                yield row, Flag.RANGE
            elif (spike := abs(sbp - usual)) > spike_mmhg and exceeds(values, row, spike):
                yield row, Flag.JUMP
            else:
                # A median follows a step, as after a recalibration; an event across it would rule.
                accepted.append(sbp)
                if (step := abs(sbp - accepted[0])) > step_mmhg and exceeds(values, row, step):
                    yield row, Flag.JUMP

    def _is_held(self, goes_on: bool) -> bool:
        if not self._levels[1]:  # there is no diastolic pressure
            return self._repeats >= self._limits.held_systolic_beats
        # Whole-number pressures all repeat once by chance; a calibration lasts two beats or more.
        return self._repeats > 1 or goes_on
