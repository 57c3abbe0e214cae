"""Puts a table's columns together as beats, and says what it took."""

from dataclasses import dataclass, field, replace

import numpy as np

from drivers.clocks import TICKS_PER_MS
from drivers.columns import UNUSED
from drivers.errors import InputError
from drivers.records import Interval, Record, SamePerson
from replay.options import ReadOptions
from replay.recording import Floats, Recording, unknown
from replay.table.layout import RawTable
from replay.table.plausibility import doubts, refuse_swapped
from replay.table.roles import Column, assign_roles
from replay.table.samples_or_ms import share_a_unit, shared_unit
from replay.table.ticks import READ_AS_TICKS, counts_ticks
from replay.table.timing import Times, containing_beat, forward_runs, resolve_times, stated_scale
from replay.table.units import (
    EPOCH_S,
    MMHG_PER_KPA,
    SECONDS_PER,
    intervals_ms,
    positive,
    pressure_unit,
    typical,
)
from replay.table.values import Values, read_values

_PRESSURES = ("sbp", "dbp", "map")
_FLAG_COLUMNS = {"calibrating": "calibration", "undetected": "device"}
_INTERVAL_NAMES = {"ecg": "ECG RR", "pulse": "pulse interval", None: "interval (ECG or pulse)"}


@dataclass
class _Draft:
    """Beats in the making, with a value a row in each array."""

    values: Values
    rr_ms: Floats
    interval: Interval | None
    taken: list[str]
    pressures: dict[str, Floats] = field(default_factory=dict)


def read_beats(table: RawTable, layout: str, options: ReadOptions) -> Recording:
    columns = assign_roles(table, options.columns)
    return assemble(read_values(table, columns), columns, layout, options)


def assemble(
    values: Values, columns: dict[str, Column], layout: str, options: ReadOptions
) -> Recording:
    _claim_roles(columns, options)
    if not any(map(len, values.numbers.values())):
        return Recording.of_intervals(unknown(0), f"{layout} with no beats in it")
    _put_oldest_first(values)
    for role, flag in _FLAG_COLUMNS.items():
        for row in np.flatnonzero(values.numbers.get(role, unknown(0)) > 0):
            values.flags[int(row)] = flag
    draft = _intervals(values, columns, options)
    _add_pressures(draft, columns, options)
    times = _times(draft, columns, options)
    values.warnings += doubts(
        draft.rr_ms, draft.pressures, values.flags, columns, has_times=bool(times)
    )
    recording = _by_row(draft, times)
    if times and draft.pressures:
        options.usage.claim("align")
    has_rr, has_sbp = np.isfinite(recording.rr_ms), np.isfinite(recording.sbp_mmhg)
    is_sparse = np.sum(has_rr & has_sbp) < 0.5 * min(has_rr.sum(), has_sbp.sum())
    if times and times.ends_intervals and options.align == "row":
        recording.time_s = recording.time_s - recording.rr_ms / 1000
        draft.taken.append("intervals end at their row's time, and hold their row's pressure")
    elif times and options.align != "row" and (times.ends_intervals or is_sparse or options.align):
        recording = _joined_by_time(recording, times.ends_intervals)
        draft.taken.append("pressures joined to intervals by time")
        if times.ends_intervals and has_sbp.any():
            draft.taken.append("intervals end at their row's time")
            values.warnings.append(
                "each pressure was taken to belong to the beat that starts at its row's time; if it"
                " lies in the interval that ends there, give --align row."
            )
    recording.description = "; ".join([layout, *draft.taken, f"{len(recording):,} beats"])
    recording.warnings = values.warnings
    _start_at_zero(recording, values)
    if values.named_rows >= len(recording):  # one subject on every row vouches for each restart
        vouching = [(at, SamePerson(ahead=True)) for at in recording.steps_back()]
        recording.events = sorted([*recording.events, *vouching], key=lambda event: event[0])
    return recording


def _claim_roles(columns: dict[str, Column], options: ReadOptions) -> None:
    left_out = [role for role, name in options.columns.items() if name.lower() == UNUSED]
    idle = {"ecg", "pressure"} if "sbp" in columns else {"ecg", "pressure", "dbp", "map"}
    options.usage.claim_roles({*columns, *left_out} - idle)


def _put_oldest_first(values: Values) -> None:
    times = values.numbers.get("time", values.numbers.get("seq", unknown(0)))
    if len(times) < 3 or np.mean(np.diff(times) < 0) < 0.5:
        return
    last = len(times) - 1
    values.numbers = {role: column[::-1] for role, column in values.numbers.items()}
    values.flags = {last - row: flag for row, flag in values.flags.items()}
    if values.events:
        raise InputError("its rows run from newest to oldest; sort them by time, oldest first.")
    values.warnings.append("its rows run from newest to oldest, and were turned round.")


def _intervals(values: Values, columns: dict[str, Column], options: ReadOptions) -> _Draft:
    if "rr" in columns:
        column = columns["rr"]
        rr_ms, unit = _checked_intervals(values, columns, options)
        interval = column.heading.interval
        taken = f"{_INTERVAL_NAMES[interval]} from {column.label} in {unit}"
        return _Draft(values, rr_ms, interval, [taken])
    if "hr" in columns:
        rr_ms = 60_000 / positive(values.numbers["hr"])
        values.warnings.append(
            f"intervals come from heart rate: one bpm is {typical(rr_ms) ** 2 / 60_000:.0f} ms"
            " here, and a rate is often an average, so BRS may be biased; export intervals if you"
            " can."
        )
        return _Draft(values, rr_ms, None, [f"intervals from heart rate {columns['hr'].label}"])
    column = columns["time"]
    scale = 1.0 if values.clock else stated_scale(column, options)[0]
    rr_ms = positive(np.round(1000 * scale * np.diff(values.numbers["time"], append=np.nan), 6))
    known = rr_ms[np.isfinite(rr_ms)]
    if not 200 <= typical(rr_ms) <= 3000 or np.mean(known % 100 == 0) > 0.9:
        raise InputError(
            f"it has no column of intervals, and the steps of {column.label} cannot stand for them;"
            " name the intervals with --columns rr=NAME, or give --fs HZ if it counts samples."
        )
    values.warnings.append(
        f"no column of intervals was recognised, so they are the steps of {column.label};"
        " --columns rr=NAME names one."
    )
    return _Draft(values, rr_ms, None, [f"intervals from the steps of {column.label}"])


def _checked_intervals(
    values: Values, columns: dict[str, Column], options: ReadOptions
) -> tuple[Floats, str]:
    """The intervals in ms, and their unit in the file, once the times have had their say."""
    rr, column, times = values.numbers["rr"], columns["rr"], values.numbers.get("time")
    is_open = options.rr_unit is None and column.heading.unit != "samples"
    shared = None
    if is_open and times is not None and share_a_unit(times, rr):
        shared = shared_unit(rr, column, columns["time"], options, values.warnings)
        if shared == "samples":
            options = replace(options, rr_unit="samples")
    rr_ms, unit = intervals_ms(rr, column, options, values.warnings)
    if shared == "assumed":
        return rr_ms, f"ms (assumed, not samples: {60_000 / typical(rr_ms):.0f} bpm)"
    if not is_open or times is None or shared:
        return rr_ms, unit
    scales = [*SECONDS_PER.values(), 1 / (options.fs_hz or 1)]
    if any(counts_ticks(times * scale, rr_ms) for scale in scales):
        values.warnings.append(f"{READ_AS_TICKS}; --rr-unit {unit} overrules that.")
        return np.round(rr_ms / TICKS_PER_MS, 6), "1/1024 s"
    return rr_ms, unit


def _add_pressures(draft: _Draft, columns: dict[str, Column], options: ReadOptions) -> None:
    numbers = draft.values.numbers
    if "sbp" not in columns:
        draft.taken.append("no systolic pressure (--columns sbp=NAME names it, if there is one)")
        return
    unit = pressure_unit(numbers["sbp"], columns["sbp"], options)
    scale = MMHG_PER_KPA if unit == "kpa" else 1
    draft.pressures = {
        role: positive(numbers[role]) * scale for role in _PRESSURES if role in numbers
    }
    refuse_swapped(draft.pressures, columns)
    unit_name = "kPa" if unit == "kpa" else "mmHg"
    draft.taken.append(f"systolic from {columns['sbp'].label} in {unit_name}")


def _times(draft: _Draft, columns: dict[str, Column], options: ReadOptions) -> Times | None:
    values = draft.values
    if "time" not in columns or not np.isfinite(values.numbers["time"]).any():
        return None
    column, rr = columns["time"], columns.get("rr")
    if values.clock:
        column = column._replace(heading=column.heading._replace(unit="s"))
    times = resolve_times(
        values.numbers["time"],
        draft.rr_ms,
        column,
        options,
        values.warnings,
        rr_is_certain=bool(options.rr_unit or (rr and rr.heading.unit)),
        seq=values.numbers.get("seq") if rr else None,
    )
    unit = "clock times" if values.clock else times.unit
    draft.taken.append(f"time from {column.label} in {unit}")
    return times


def _by_row(draft: _Draft, times: Times | None) -> Recording:
    length = len(draft.rr_ms)
    return Recording(
        time_s=times.seconds if times else unknown(length),
        rr_ms=draft.rr_ms,
        sbp_mmhg=draft.pressures.get("sbp", unknown(length)),
        dbp_mmhg=draft.pressures.get("dbp", unknown(length)),
        map_mmhg=draft.pressures.get("map"),
        seq=draft.values.numbers.get("seq"),
        flags=draft.values.flags,
        events=draft.values.events,
        interval=draft.interval,
        description="",
    )


def _joined_by_time(rows: Recording, ends_intervals: bool) -> Recording:
    """Give each interval the one pressure that is stamped within it."""
    is_interval = np.isfinite(rows.time_s + rows.rr_ms)
    rr_ms = rows.rr_ms[is_interval]
    starts_s = rows.time_s[is_interval] - (rr_ms / 1000 if ends_intervals else 0)
    intervals_before = np.concatenate(([0], np.cumsum(is_interval)))
    beat_of_row = np.full(len(rows), -1)
    # Recordings that were joined end to end have the same times, and may be of two people.
    for run in forward_runs(rows.time_s, is_interval):
        beats = slice(intervals_before[run.start], intervals_before[run.stop])
        found = containing_beat(starts_s[beats], rr_ms[beats], rows.time_s[run])
        beat_of_row[run] = np.where(found >= 0, beats.start + found, -1)

    def joined(by_row: Floats) -> Floats:
        placed = np.isfinite(by_row) & (beat_of_row >= 0)
        by_beat = unknown(len(rr_ms))
        by_beat[beat_of_row[placed]] = by_row[placed]
        by_beat[np.bincount(beat_of_row[placed], minlength=len(rr_ms)) > 1] = np.nan
        return by_beat

    events: list[tuple[int, Record]] = [
        (
            int(
                beat_of_row[row]
                if row < len(rows) and beat_of_row[row] >= 0
                else intervals_before[row]
            ),
            event,
        )
        for row, event in rows.events
    ]
    return Recording(
        time_s=starts_s,
        rr_ms=rr_ms,
        sbp_mmhg=joined(rows.sbp_mmhg),
        dbp_mmhg=joined(rows.dbp_mmhg),
        map_mmhg=None if rows.map_mmhg is None else joined(rows.map_mmhg),
        flags={
            int(beat_of_row[row]): flag for row, flag in rows.flags.items() if beat_of_row[row] >= 0
        },
        events=events,
        interval=rows.interval,
        description="",
    )


def _start_at_zero(recording: Recording, values: Values) -> None:
    """Clock times and dates become seconds from the first beat; plain times stay as they are."""
    known = recording.time_s[np.isfinite(recording.time_s)]
    if len(known) and (values.clock or known[0] > EPOCH_S):
        recording.time_s = recording.time_s - known[0]
        if values.clock and values.clock.has_hours:
            recording.clock_origin_s = float(known[0])
    recording.time_s = np.round(recording.time_s, 6)
