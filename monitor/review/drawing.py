"""An edited recording's beats, waves and peaks, in few enough points for the page to draw."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.model.recording import Recording
from drivers.model.records import CUT_OUT, RESTORED
from drivers.model.roles import ROLES, SLOW_ROLES
from drivers.model.signal import Floats, Signal, Signals
from monitor.codes import CONTEXT_FLAGS
from monitor.render.wording import why_unused
from monitor.review.changes import SIGNALS, edit_that_placed
from monitor.review.findings import WHY, ReviewResults, ids_of
from replay.edits.file import Edits
from replay.edits.peaks import can_edit, peaks_s

_MOST_SINGLE_BEATS = 300  # beyond it, only the rejected ones get a sign
_MOST_MARKED_BEATS = 150  # more would hide the waves
_EDGE_S = 3  # beats just outside the span carry the lines to its edges
COLUMNS = 800
_LONGEST_STEP_S = 3
_SMOOTHED_BEATS = 5
_CHUNK_S = 2
Trace = dict[str, list[float | None]]


class Drawing:
    """What the page draws of a `recording`, to which the `edits` have been applied."""

    def __init__(self, recording: Recording, edits: Edits, found: ReviewResults) -> None:
        self._recording, self._edits = recording, edits
        self._beats = np.flatnonzero(np.isfinite(recording.clock_s))
        self._time_s = recording.clock_s[self._beats]
        self._rr_ms, self._sbp_mmhg = (
            np.where(column > 0, column, np.nan)[self._beats]
            for column in (recording.rr_ms, recording.sbp_mmhg)
        )
        # The slow signals that have no samples of their own, such as a beat table's column.
        self._carried = {
            role: series
            for role in SLOW_ROLES
            if role not in recording.signals and (series := recording.slow_signal(role))
        }
        # Screening passes over excluded beats, and over those that a later part has sent again.
        ids = ids_of(recording)
        self._flags = [
            CUT_OUT
            if recording.flags.get(row) == CUT_OUT
            else found.flags.get(ids[row], "duplicate")
            for row in self._beats.tolist()
        ]
        self._is_sound = np.array([flag in (None, *CONTEXT_FLAGS) for flag in self._flags])
        self._is_faulty = ~self._is_sound & [f not in (CUT_OUT, "duplicate") for f in self._flags]

    def whole(self) -> dict[str, Any]:
        return {
            **self._traces(slice(None)),
            "span_s": [float(self._time_s[0]) - 1, float(self._time_s[-1]) + 2],
            "waves": {
                name: role.title
                for name, role in ROLES.items()
                if name in self._recording.signals or name in self._carried
            },
            "rejected_s": listed(self._time_s[self._is_faulty]),
            "faults_in_manoeuvres": sum(flag in WHY for flag in self._flags),
        }

    def view(self, from_s: float, to_s: float) -> dict[str, Any]:
        """The beats one by one if they are few enough, and the waves with their marks."""
        first, end = np.searchsorted(self._time_s, (from_s - _EDGE_S, to_s + _EDGE_S))
        shown = list(range(first, end))
        if len(shown) > _MOST_SINGLE_BEATS:
            shown = [at for at in shown if self._is_faulty[at]]
            shown = shown[:: len(shown) // _MOST_SINGLE_BEATS + 1]
        beats, peaks = [self._beat(at) for at in shown], {}
        signals = self._recording.signals.between(from_s, to_s)
        waves = {
            role: (pulsing_trace if role in SIGNALS else wave_trace)(signals.runs(role))
            for role in signals
        }
        for role, series in self._carried.items():
            waves[role] = slow_trace(*series, from_s - _EDGE_S, to_s + _EDGE_S)
        if signals and end - first <= _MOST_MARKED_BEATS:
            for at, beat in zip(shown, beats, strict=True):
                beat |= self._marks(at, signals)
            editable = (each for each in SIGNALS if can_edit(self._recording, each))
            peaks = {each: self._peaks(each, shown, signals) for each in editable}
        return {**self._traces(slice(first, end)), "beats": beats, "waves": waves, "peaks": peaks}

    def _traces(self, seen: slice) -> dict[str, Trace]:
        return {
            name: beat_trace(self._time_s[seen], values[seen], self._is_sound[seen])
            for name, values in (("rr", self._rr_ms), ("sbp", self._sbp_mmhg))
        }

    def _peaks(self, signal: str, shown: list[int], signals: Signals) -> list[dict[str, Any]]:
        times_s = peaks_s(self._recording, signal)[self._beats[shown]]
        return [
            {
                "time_s": time_s,
                "height": listed(np.array([_height(signals, signal, time_s)]), 9)[0],
                "is_by_hand": edit_that_placed(self._edits, signal, time_s) is not None,
            }
            for time_s in times_s[np.isfinite(times_s)].tolist()
        ]

    def _beat(self, at: int) -> dict[str, Any]:
        time_s, rr_ms, sbp_mmhg = listed(
            np.array([self._time_s[at], self._rr_ms[at], self._sbp_mmhg[at]])
        )
        is_restored = self._recording.flags.get(int(self._beats[at])) == RESTORED
        values = {"time_s": time_s, "rr_ms": rr_ms, "sbp_mmhg": sbp_mmhg}
        flag = self._flags[at]
        why = flag and WHY.get(flag, why_unused(flag))
        return values | {"flag": flag, "why": why, "is_restored": is_restored}

    def _marks(self, at: int, signals: Signals) -> dict[str, float | None]:
        """The height of its start on the wave that timed it, and its systolic peak's time."""
        recording, time_s = self._recording, float(self._time_s[at])
        name, role = ("foot", "pressure") if recording.interval == "pulse" else ("r_peak", "ecg")
        height = _height(signals, role, time_s)
        peak_s = math.nan if recording.marks is None else recording.marks[self._beats[at], 2]
        return dict(zip((name, "systolic_s"), listed(np.array([height, peak_s]), 9), strict=True))


def _height(signals: Signals, role: str, time_s: float) -> float:
    near = signals.between(time_s - 0.1, time_s + 0.1)
    return near[role].value_at(time_s) if role in near else math.nan


def listed(values: NDArray[Any], digits: int = 4) -> list[float | None]:
    """The values as a list for JSON, with None for NaN."""
    rounded = np.round(values.astype(float), digits).tolist()
    return [each if math.isfinite(each) else None for each in rounded]


def extremes(values: NDArray[Any], each: int) -> NDArray[np.intp]:
    """Where the lowest and the highest of each so many values are, so that no peak is lost."""
    if each <= 2:
        return np.arange(len(values))
    columns = np.pad(values, (0, -len(values) % each), "edge").reshape(-1, each)
    # fmin and fmax pass over missing values. Where all are missing, the first is taken.
    found = [
        (columns == extreme.reduce(columns, axis=1, keepdims=True)).argmax(axis=1)
        for extreme in (np.fmin, np.fmax)
    ]
    return np.unique(np.stack(found) + np.arange(0, len(values), each))


def beat_trace(time_s: Floats, values: Floats, is_sound: NDArray[np.bool_]) -> Trace:
    """A value a beat. Its `limits` hold what the sound beats do, and as much again on each side."""
    kept = extremes(values, math.ceil(len(values) / COLUMNS))
    trace = {"x": listed(time_s[kept]), "y": listed(values[kept])}
    is_known = np.isfinite(values)
    usual = values[is_known & is_sound]
    if len(usual) < _SMOOTHED_BEATS:
        usual = values[is_known]
    if len(usual) >= _SMOOTHED_BEATS:
        usual = np.median(sliding_window_view(usual, _SMOOTHED_BEATS), axis=1)
        room = max(np.ptp(usual), 0.2 * np.median(usual))
        trace["limits"] = listed(np.array([usual.min() - room, usual.max() + room]))
    return trace


def pulsing_trace(runs: Sequence[Signal]) -> Trace:
    """An ECG or a pressure. Its `limits` hold the usual beat, and twice that on each side."""
    trace = wave_trace(runs)
    time_s, values = (np.array(trace[axis], float) for axis in "xy")
    time_s, values = (each[np.isfinite(values)] for each in (time_s, values))
    if len(values) and (count := min(int(np.ptp(time_s) / _CHUNK_S), 20, len(values))) >= 3:
        chunks = np.array_split(values, count)
        low, high = (np.median([extreme(each) for each in chunks]) for extreme in (min, max))
        if room := 2 * (high - low):
            trace["limits"] = listed(np.array([low - room, high + room]), 9)
    return trace


def slow_trace(time_s: Floats, values: Floats, from_s: float, to_s: float) -> Trace:
    """A signal that only the beats carry, as a line that is broken at each hole."""
    seen = (time_s >= from_s) & (time_s <= to_s)
    time_s, values = time_s[seen], values[seen]
    holes = np.flatnonzero(np.diff(time_s) > _LONGEST_STEP_S) + 1
    time_s, values = (np.insert(each, holes, np.nan) for each in (time_s, values))
    kept = np.union1d(
        extremes(values, math.ceil(len(values) / COLUMNS)), np.flatnonzero(np.isnan(values))
    )
    return {"x": listed(time_s[kept]), "y": listed(values[kept], 9)}


def wave_trace(runs: Sequence[Signal]) -> Trace:
    """A wave as a line that is broken at each gap. Nothing is rounded away from an ECG in volts."""
    each = math.ceil(sum(len(run.values) for run in runs) / COLUMNS)
    trace: Trace = {"x": [], "y": []}
    for values, fs_hz, start_s, _ in runs:
        kept = extremes(values, each)
        trace["x"] += [*listed(start_s + kept / fs_hz), None]
        trace["y"] += [*listed(values[kept], 9), None]
    return trace
