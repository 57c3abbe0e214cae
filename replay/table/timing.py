"""Checks a table's times against its intervals, and aligns its pressures by them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.beats import Mask, unknown
from drivers.model.recording import Recording
from drivers.model.signal import Floats
from drivers.model.timeline import CLOCK_RESTART_S, ROUGH_SHARE
from replay.options import ReadOptions
from replay.table.layout import Column
from replay.table.units import SECONDS_PER, typical

_Value = TypeVar("_Value")
_FEWEST_STEPS = 5
_COARSE_S = 0.3
_SLOWEST_SAMPLING_HZ = 50
_BLOCK_BEATS = 20
# A pressure stamped with its beat's time may precede the interval's start by this much rounding.
_JOIN_SLACK_S = 0.05
RESTART_S = 5  # a longer step back is a clock that starts again, and not rows a little out of order

REBUILT = (
    "the times scatter around the RR intervals though no beat number is missing, like the arrival"
    " of packets, so they were rebuilt from the RR intervals."
)
_WINDOW_BEATS = 40
_LASTING_BEATS = 120
_FEW_BEATS = 10


@dataclass(frozen=True)
class Times:
    seconds: Floats
    unit: str
    ends_intervals: bool = False


def stated_scale(column: Column, options: ReadOptions) -> tuple[float, str]:
    """Seconds per unit of a time column, going by its name and the options alone."""
    unit = column.heading.unit or "s"
    if options.fs_hz and column.heading.unit in (None, "samples"):
        options.usage.claim("fs_hz")
        return 1 / options.fs_hz, f"samples at {options.fs_hz:g} Hz"
    if unit == "samples":
        raise InputError(
            f"{column.label} counts samples; give their rate with {option('fs_hz', 'HZ')}."
        )
    return (SECONDS_PER[unit], unit) if unit in SECONDS_PER else (1.0, "s")


def resolve_times(
    times: Floats,
    rr_ms: Floats,
    column: Column,
    options: ReadOptions,
    warnings: list[str],
    *,
    rr_is_certain: bool,
    seq: Floats | None = None,
) -> Times:
    """The times in seconds. `rr_is_certain` says that the intervals' unit was stated."""
    both = np.isfinite(times + rr_ms)
    stamps, intervals_s = times[both], rr_ms[both] / 1000
    steps = np.diff(stamps)
    if len(steps) < _FEWEST_STEPS:
        scale, unit = stated_scale(column, options)
        return Times(times * scale, unit)
    _refuse_even_spacing(steps, intervals_s, column)
    for unit, scale in SECONDS_PER.items():
        if (arrivals := rebuilt_times(times * scale, rr_ms, seq)) is not None:
            warnings.append(REBUILT)
            _warn_of_restarts(steps * scale, column, warnings)
            return Times(arrivals, unit)
    if coarse := _coarse_scale(stamps, intervals_s):
        unit, tick_s = coarse
        warnings.append(
            f"{column.label} is rounded to {tick_s:.3g} s, so times were rebuilt from the"
            " RR intervals; a single deleted row may be noticed late or not at all."
        )
        _warn_of_restarts(steps * SECONDS_PER[unit], column, warnings)
        seconds = unknown(len(times))
        seconds[both] = _rebuilt(stamps * SECONDS_PER[unit], intervals_s, tick_s)
        return Times(seconds, unit)
    steps_per_s = typical(steps / intervals_s[:-1])
    scale, unit = _scale(steps_per_s, column, options, rr_is_certain)
    if column.heading.unit in SECONDS_PER and column.heading.unit != unit:
        warnings.append(f"{column.label} only fits the RR intervals as {unit}, and was read so.")
    if_starts, if_ends = (np.abs(steps * scale - rr) for rr in (intervals_s[:-1], intervals_s[1:]))
    ends = np.count_nonzero(if_ends < if_starts - 1e-4) > 2 * np.count_nonzero(
        if_starts < if_ends - 1e-4
    )
    misfit = typical((if_ends if ends else if_starts) / intervals_s[1:])
    if misfit > 0.25:
        raise InputError(
            f"the steps of {column.label} do not match the RR intervals; sort the rows by time, or"
            f" choose other columns with {option('columns')} ({option('columns', 'time=none')}"
            " ignores the times)."
        )
    _warn_of_restarts(steps * scale, column, warnings)
    return Times(times * scale, unit, bool(ends))


def _warn_of_restarts(steps_s: Floats, column: Column, warnings: list[str]) -> None:
    if restarts := np.count_nonzero(steps_s < -RESTART_S):
        warnings.append(
            f"{column.label} runs backwards at {restarts} of its rows; if recordings were joined,"
            " analyse each by itself."
        )


def _refuse_even_spacing(steps: Floats, intervals_s: Floats, column: Column) -> None:
    step = typical(steps)
    if len(steps) < 30 or step <= 0 or np.mean(np.abs(steps - step) < 1e-3 * step) < 0.999:
        return
    drift = np.cumsum(intervals_s / intervals_s.mean() - 1)
    if np.ptp(drift) > 1 or np.std(intervals_s) > 0.01 * intervals_s.mean():
        raise InputError(
            f"{column.label} advances evenly while the RR intervals vary, so the rows look"
            " resampled or averaged; export one row a beat, or, if it only counts beats, give"
            f" {option('columns', 'time=none')}."
        )


def _coarse_scale(stamps: Floats, intervals_s: Floats) -> tuple[str, float] | None:
    """The unit and tick of times too coarse to check one interval, such as whole seconds."""
    steps = np.diff(stamps)
    if not np.any(steps > 0):
        return None
    tick = float(steps[steps > 0].min())
    ticks = steps / tick
    if np.mean(np.abs(ticks - np.round(ticks)) < 0.01) < 0.99:
        return None
    span = min(max(_BLOCK_BEATS, 3 * round(1 / np.mean(steps > 0))), len(steps))
    elapsed = np.concatenate(([0], np.cumsum(intervals_s[:-1])))
    pace = typical((stamps[span:] - stamps[:-span]) / (elapsed[span:] - elapsed[:-span]))
    is_exact = typical(np.abs(steps / (pace or 1) - intervals_s[:-1])) < 0.01
    for unit, scale in SECONDS_PER.items():
        if abs(pace * scale - 1) < 0.35 and tick * scale >= _COARSE_S and not is_exact:
            return unit, tick * scale
    return None


def _rebuilt(stamps_s: Floats, intervals_s: Floats, tick_s: float) -> Floats:
    """Add up intervals for as long as some offset makes the sums agree with all the stamps."""
    rebuilt = np.empty(len(stamps_s))
    time_s, low, high = float(stamps_s[0]), 0.0, 0.0
    for index, (stamp_s, interval_s) in enumerate(zip(stamps_s, intervals_s, strict=True)):
        if index and stamp_s < stamps_s[index - 1] - RESTART_S:
            time_s, low, high = float(stamp_s), 0.0, 0.0
        offset = stamp_s - time_s
        # The bounds relax slowly, since rounded intervals drift from a real clock.
        low, high = min(low + 0.001, offset), max(high - 0.001, offset)
        if high - low > tick_s + 0.05:
            time_s = max(stamp_s, time_s + interval_s)
            low = high = stamp_s - time_s
        rebuilt[index] = time_s
        time_s += interval_s
    return rebuilt


def _scale(
    steps_per_s: float, column: Column, options: ReadOptions, rr_is_certain: bool
) -> tuple[float, str]:
    # Rates near 1,000 Hz must not take ms for samples.
    if options.fs_hz and abs(steps_per_s / options.fs_hz - 1) < min(
        0.05, abs(steps_per_s / 1000 - 1) + 1e-9
    ):
        options.usage.claim("fs_hz")
        return 1 / options.fs_hz, f"samples at {options.fs_hz:g} Hz"
    counts_samples = column.heading.unit == "samples"
    for unit, scale in SECONDS_PER.items():
        if abs(steps_per_s * scale - 1) < 0.05 and not counts_samples:
            return scale, unit
    if rr_is_certain and steps_per_s >= _SLOWEST_SAMPLING_HZ and options.fs_hz is None:
        return 1 / round(steps_per_s), f"samples at {round(steps_per_s)} Hz"
    raise InputError(
        f"{column.label} advances by {steps_per_s:.4g} for each second of RR intervals; check that"
        f" the columns are the right ones ({option('columns')}); if it counts samples give"
        f" {option('fs_hz', 'HZ')}, if the RR intervals do give {option('rr_unit', 'samples')} as"
        f" well, and {option('columns', 'time=none')} ignores the times."
    )


def _forward_runs(times_s: Floats, is_interval: Mask) -> list[slice]:
    """The rows, cut wherever the intervals' clock starts again."""
    rows = np.flatnonzero(is_interval)
    cuts = []
    for at in np.flatnonzero(np.diff(times_s[rows]) < -RESTART_S):
        # Rows with only a pressure may lie between the two intervals, on either side of the cut.
        between = np.arange(rows[at], rows[at + 1] + 1)
        timed = between[np.isfinite(times_s[between])]
        cuts.append(int(timed[1 + np.argmin(np.diff(times_s[timed]))]))
    return [slice(start, end) for start, end in pairwise([0, *cuts, len(times_s)])]


def _containing_beat(
    starts_s: Floats, rr_ms: Floats, times_s: Floats
) -> np.typing.NDArray[np.intp]:
    """For each time, the index of the interval that holds it, or -1."""
    if not len(starts_s):
        return np.full(len(times_s), -1)
    order = np.argsort(starts_s, kind="stable")
    found = np.searchsorted(starts_s[order], times_s, side="right") - 1
    index = order[found]
    inside = (found >= 0) & (times_s < starts_s[index] + rr_ms[index] / 1000)
    return np.where(inside, index, -1)


def rebuilt_times(times_s: Floats, rr_ms: Floats, seq: Floats | None) -> Floats | None:
    """Beat times from the RR intervals, or None unless `times_s` say when packets arrived.

    `Arrivals` does this live. A file shows what follows, so a delay is never taken for a hole.
    """
    if seq is None:
        return None
    rows = np.flatnonzero(np.isfinite(times_s + rr_ms + seq))
    stamps_s, intervals_s = times_s[rows], rr_ms[rows] / 1000
    follows = (np.diff(seq[rows]) == 1) & (np.diff(stamps_s) > -CLOCK_RESTART_S)
    if not _are_arrivals(stamps_s, intervals_s, follows):
        return None
    elapsed_s = np.cumsum(intervals_s) - intervals_s
    offsets_s = stamps_s - elapsed_s
    starts = range(0, len(rows), _FEW_BEATS)
    scatter_s = typical(np.array([np.ptp(offsets_s[at : at + _FEW_BEATS]) for at in starts]))
    beat_s = typical(intervals_s)
    shifts_s = np.empty(len(rows))
    for first, end in pairwise([0, *(np.flatnonzero(~follows) + 1).tolist(), len(rows)]):
        holes = [first + at for at in _holes(offsets_s[first:end], beat_s, scatter_s)]
        for start, stop in pairwise([first, *holes, end]):
            shift_s = offsets_s[start : min(stop, start + _WINDOW_BEATS)].min()
            if start > first:  # a hole must show as one
                shift_s = max(shift_s, shifts_s[start - 1] + intervals_s[start - 1])
            shifts_s[start:stop] = shift_s if start else offsets_s[0]
    rebuilt_s = unknown(len(times_s))
    rebuilt_s[rows] = np.round(elapsed_s + shifts_s, 6)
    return rebuilt_s


def _are_arrivals(stamps_s: Floats, intervals_s: Floats, follows: Mask) -> bool:
    if len(follows) < 2 * _FEW_BEATS or follows.mean() < 0.5:
        return False
    steps_s = np.diff(stamps_s)
    # A hole only lengthens a step. Scatter shortens some too.
    is_early = steps_s < (1 - ROUGH_SHARE) * np.minimum(intervals_s[:-1], intervals_s[1:])
    span = min(_WINDOW_BEATS, len(steps_s) // 2)
    elapsed_s = np.cumsum(intervals_s)
    pace = typical((stamps_s[span:] - stamps_s[:-span]) / (elapsed_s[span:] - elapsed_s[:-span]))
    return bool(is_early.mean() > 0.05 and np.mean(steps_s < 0) < 0.01 and abs(pace - 1) < 0.15)


def _holes(offsets_s: Floats, beat_s: float, scatter_s: float) -> Iterator[int]:
    """Where the times move ahead of the intervals, and stay there."""
    start = 0

    def sides(at: int, beats: int) -> tuple[Floats, Floats]:
        return offsets_s[max(at - beats, start) : at], offsets_s[at : at + beats]

    def rise_s(at: int, beats: int = _FEW_BEATS) -> float:
        before, after = sides(at, beats)
        return float(after.mean() - before.mean())

    for at in (np.flatnonzero(np.diff(offsets_s) > 0) + 1).tolist():
        if at <= start:
            continue
        before, after = sides(at, _LASTING_BEATS)
        # Near an end, too few beats show the whole scatter.
        least_s = beat_s / 2 + (scatter_s if min(len(before), len(after)) < _WINDOW_BEATS else 0)
        if after.min() - before.min() > least_s and rise_s(at, _LASTING_BEATS) > least_s:
            is_clear = after.min() > before.max() + beat_s / 2
            start = at if is_clear else max(range(at, at + min(len(after), _FEW_BEATS)), key=rise_s)
            yield start


def joined_by_time(rows: Recording, ends_intervals: bool, pace: int) -> Recording:
    """Beats in which each interval has the one pressure that is stamped within it."""
    is_interval = np.isfinite(rows.time_s + rows.rr_ms)
    rr_ms = rows.rr_ms[is_interval]
    starts_s = rows.time_s[is_interval] - (rr_ms / 1000 if ends_intervals else 0)
    intervals_before = np.concatenate(([0], np.cumsum(is_interval)))
    beat_of_row = np.full(len(rows), -1)
    # Recordings that were joined end to end have the same times, and may be of two people.
    for run in _forward_runs(rows.time_s, is_interval):
        beats = slice(intervals_before[run.start], intervals_before[run.stop])
        found = _containing_beat(
            starts_s[beats], rr_ms[beats], rows.time_s[run] + _JOIN_SLACK_S / pace
        )
        beat_of_row[run] = np.where(found >= 0, beats.start + found, -1)

    def joined(by_row: Floats) -> Floats:
        placed = np.isfinite(by_row) & (beat_of_row >= 0)
        column = unknown(len(rr_ms))
        column[beat_of_row[placed]] = by_row[placed]
        column[np.bincount(beat_of_row[placed], minlength=len(rr_ms)) > 1] = np.nan
        return column

    def by_beat(by_row: Iterable[tuple[int, _Value]]) -> dict[int, _Value]:
        return {int(beat_of_row[row]): each for row, each in by_row if beat_of_row[row] >= 0}

    # An event goes before the beat that holds its row, or else before the next interval.
    own_beat = np.append(beat_of_row, -1)
    before = np.where(own_beat >= 0, own_beat, intervals_before)
    return Recording(
        time_s=starts_s,
        rr_ms=rr_ms,
        sbp_mmhg=joined(rows.sbp_mmhg),
        dbp_mmhg=joined(rows.dbp_mmhg),
        map_mmhg=None if rows.map_mmhg is None else joined(rows.map_mmhg),
        flags=by_beat(rows.flags.items()),
        slow=by_beat(reversed([*rows.slow.items()])),  # of several in one interval, the first
        events=[(int(before[row]), event) for row, event in rows.events],
        interval=rows.interval,
        description="",
    )
