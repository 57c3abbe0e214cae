"""Puts a table's columns together as beats, and says what it took and what it doubts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.beats import slow_from_values, unknown
from drivers.model.names import PRESSURE_UNITS, UNUSED, words_of
from drivers.model.recording import Recording
from drivers.model.records import FILLED, PAIRING, Caution, SamePerson
from drivers.model.roles import PER_BEAT_ROLES, ROLES
from drivers.model.signal import Floats, Signal
from drivers.model.timeline import TICKS_PER_MS
from drivers.text import counted
from replay.options import ReadOptions
from replay.table.layout import Columns, RawTable
from replay.table.roles import assign_roles, unused_columns
from replay.table.rows import Rows
from replay.table.timing import Times, joined_by_time, resolve_times, stated_scale
from replay.table.units import (
    EPOCH_S,
    READ_AS_TICKS,
    SECONDS_PER,
    counts_ticks,
    intervals_ms,
    positive,
    pressure_unit,
    share_a_unit,
    shared_unit,
    typical,
)
from replay.table.values import JOINED, RowReader, Values, apply_flags, unused_flags

_PRESSURES = ("sbp", "dbp", "map")
_REPEATED_SHARE = 0.15
_INTERVAL_NAMES = {"ecg": "ECG RR", "pulse": "pulse interval", None: "RR or pulse interval"}

_LOW_SYSTOLIC_MMHG = 75
_SMOOTH_STEPS = 0.7  # a correlation; real beats reach it only in slow, deep breathing
_TELLING_ROWS = 100

_BENDS_MS = 0.01, 1.01  # of a straight line as it stands, and rounded to whole ms
_FEWEST = 5
_CHANCE = 1e-4  # of so long a run anywhere in the recording
_INDEPENDENT_SHARE = 2 / 3  # of a run's beats, since calm ones come together


@np.errstate(divide="ignore", over="ignore", invalid="ignore")  # a cell may hold any number
def read_beats(
    table: RawTable, layout: str, options: ReadOptions, source: Rows | None = None
) -> Recording:
    columns = assign_roles(table, options.columns)
    values = RowReader(table, columns).read(source)
    _claim_roles(columns, options)
    if not any(map(len, values.numbers.values())):
        return Recording.of_intervals(unknown(0), f"{layout} with no beats in it")
    flags_taken = apply_flags(values, columns)
    _drop_repeats(values)
    _put_oldest_first(values)
    recording = Recording.of_intervals(_intervals(values, columns, options), layout)
    recording.interval = columns["rr"].heading.interval if "rr" in columns else None
    recording.flags, recording.events = values.flags, values.events
    recording.seq = values.numbers.get("seq")
    _add_pressures(recording, values, columns, options)
    times = _times(recording.rr_ms, values, columns, options)
    values.warnings += _doubts(recording, columns, has_times=bool(times))
    recording.slow = _slow_pieces(values, columns)
    if times:
        recording.time_s = times.seconds
        recording = _aligned(recording, times.ends_intervals, values, columns, options)
    elif values.joins and recording.seq is None:
        _count_afresh(recording, values)
    values.taken += [*flags_taken, *unused_flags(table, columns)]
    # With no header and no word from the user, every column has been accounted for by its values.
    is_open = table.header or {"rr", "hr"} & options.columns.keys()
    is_wanted = options.columns.get("sbp", "").lower() != UNUSED
    if is_open and is_wanted and not np.isfinite(recording.sbp_mmhg).any():
        recording.unused = unused_columns(table, columns)
    recording.description = "; ".join([layout, *values.taken, counted(len(recording), "beat")])
    recording.warnings = values.warnings
    check_columns(recording)
    _start_at_zero(recording, values)
    if values.named_rows >= len(recording):  # one subject on every row vouches for each restart
        vouching = [(at, SamePerson(ahead=True)) for at in recording.steps_back()]
        recording.events = sorted([*recording.events, *vouching], key=lambda event: event[0])
    return recording


def _count_afresh(recording: Recording, values: Values) -> None:
    """Number the beats from each repeated header, so that nothing pools what may be two people."""
    rows, starts = np.arange(len(recording)), np.array([0, *values.joins])
    if any(0 < row < len(recording) for row in values.joins):
        recording.seq = rows - starts[starts.searchsorted(rows, "right") - 1] + 1.0
        values.warnings.append(JOINED)


def _alignment(columns: Columns, options: ReadOptions) -> str | None:
    """How pressures join intervals. One named after the interval, as `rr-systolic`, lies in it."""
    words = words_of(columns["sbp"].name) if "sbp" in columns else []
    is_within = words[:1] == ["rr"] and "rr" in columns and columns["rr"].heading.interval == "ecg"
    return options.align or ("named" if is_within else None)


def _aligned(
    rows: Recording, ends_intervals: bool, values: Values, columns: Columns, options: ReadOptions
) -> Recording:
    if "sbp" in columns:
        options.usage.claim("align")
    align = _alignment(columns, options)
    has_rr, has_sbp = np.isfinite(rows.rr_ms), np.isfinite(rows.sbp_mmhg)
    is_sparse = np.sum(has_rr & has_sbp) < 0.5 * min(has_rr.sum(), has_sbp.sum())
    if align == "row" or (align == "named" and not is_sparse):
        if ends_intervals:
            rows.time_s = rows.time_s - rows.rr_ms / 1000
            values.taken.append(
                "RR intervals end at their row's time, and hold their row's pressure"
            )
        return rows
    if not (ends_intervals or is_sparse or align):
        return rows
    values.taken.append("pressures joined to RR intervals by time")
    if ends_intervals and has_sbp.any():
        values.taken.append("RR intervals end at their row's time")
        values.warnings.append(
            "each pressure was taken to belong to the beat that starts at its row's time; if it"
            f" lies in the RR interval that ends there, give {option('align', 'row')}."
        )
    return joined_by_time(rows, ends_intervals, options.body.pace)


def _claim_roles(columns: Columns, options: ReadOptions) -> None:
    left_out = [role for role, name in options.columns.items() if name.lower() == UNUSED]
    idle = (ROLES.keys() - PER_BEAT_ROLES) | (set() if "sbp" in columns else {"dbp", "map"})
    options.usage.claim_roles({*columns, *left_out} - idle)


def _drop_repeats(values: Values) -> None:
    """Drop the rows that were stored twice, with the time and the values of the one before."""
    times, table = values.numbers.get("time"), np.array([*values.numbers.values()])
    if times is None or len(times) < 2 or not {"rr", "hr"} & values.numbers.keys():
        return
    is_same = (table[:, 1:] == table[:, :-1]) | np.isnan(table[:, 1:]) & np.isnan(table[:, :-1])
    is_kept = np.append(True, ~is_same.all(axis=0) | np.isnan(times[1:]))
    # Under a coarse clock two beats may be alike by chance, and a few are left to the timeline.
    if np.mean(~is_kept) < _REPEATED_SHARE:
        return
    rows = [*(is_kept.cumsum() - 1).tolist(), int(is_kept.sum())]
    values.numbers = {role: column[is_kept] for role, column in values.numbers.items()}
    values.flags = {rows[row]: flag for row, flag in values.flags.items() if is_kept[row]}
    values.events = [*dict.fromkeys((rows[row], each) for row, each in values.events)]
    values.warnings.append(
        f"{counted(int(np.sum(~is_kept)), 'row')} stood twice, and were read once."
    )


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


def _intervals(values: Values, columns: Columns, options: ReadOptions) -> Floats:
    """The RR intervals in ms: from their own column, a heart rate, or the steps of the times."""
    if "rr" in columns:
        column = columns["rr"]
        rr_ms, unit = _checked_intervals(values, columns, options)
        kind = _INTERVAL_NAMES[column.heading.interval]
        values.taken.append(f"{kind} from {column.label} in {unit}")
        return rr_ms
    if "hr" in columns:
        rr_ms = 60_000 / positive(values.numbers["hr"])
        values.warnings.append(
            f"RR intervals come from heart rate: one bpm is {typical(rr_ms) ** 2 / 60_000:.0f} ms"
            " here, and a rate is often an average, so BRS may be biased; export RR intervals if"
            " you can."
        )
        values.taken.append(f"RR intervals from heart rate {columns['hr'].label}")
        return rr_ms
    column = columns["time"]
    scale = 1.0 if values.clock else stated_scale(column, options)[0]
    rr_ms = positive(np.round(1000 * scale * np.diff(values.numbers["time"], append=np.nan), 6))
    known = rr_ms[np.isfinite(rr_ms)]
    if not 200 <= typical(rr_ms) <= 3000 or np.mean(known % 100 == 0) > 0.9:
        is_even = len(known) > 0 and np.mean(np.abs(known / typical(rr_ms) - 1) < 0.01) > 0.9
        remedy = f"name the RR intervals with {option('columns', 'rr=NAME')}"
        if typical(rr_ms) < 200 or typical(rr_ms) == 1000 * scale:
            wave = columns["sbp"].position + 1
            remedy += (
                ", or if each row is a sample of a wave, give"
                f" {option('columns', f'pressure={wave}')}"
            )
        elif not values.clock and column.heading.unit is None and not is_even:
            remedy += f", or give {option('fs_hz', 'HZ')} if it counts samples (1000 for ms)"
        if is_even and typical(rr_ms) >= 200:
            raise InputError(
                f"its rows are not beats: they come every {typical(rr_ms) / 1000:g} s by"
                f" {column.label}, as a monitor's averaged numbers do; export the ECG and the"
                f" pressure wave, or one row a beat. If that column only counts rows, {remedy}."
            )
        raise InputError(
            f"it has no column of RR intervals, and the steps of {column.label} cannot stand for"
            f" them; {remedy}."
        )
    values.warnings.append(
        f"no column of RR intervals was recognised, so they are the steps of {column.label};"
        f" {option('columns', 'rr=NAME')} names one."
    )
    values.taken.append(f"RR intervals from the steps of {column.label}")
    return rr_ms


def _checked_intervals(
    values: Values, columns: Columns, options: ReadOptions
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
        values.warnings.append(f"{READ_AS_TICKS}; {option('rr_unit', unit)} overrules that.")
        return np.round(rr_ms / TICKS_PER_MS, 6), "1/1024 s"
    return rr_ms, unit


def _add_pressures(rows: Recording, values: Values, columns: Columns, options: ReadOptions) -> None:
    numbers = values.numbers
    if "sbp" not in columns:
        values.taken.append(
            f"no systolic pressure ({option('columns', 'sbp=NAME')} names it, if there is one)"
        )
        return
    unit_name, scale = PRESSURE_UNITS[pressure_unit(numbers["sbp"], columns["sbp"], options)]
    pressures = {role: positive(numbers[role]) * scale for role in _PRESSURES if role in numbers}
    _refuse_swapped(pressures, columns)
    rows.sbp_mmhg, rows.map_mmhg = pressures["sbp"], pressures.get("map")
    rows.dbp_mmhg = pressures.get("dbp", rows.dbp_mmhg)
    if not options.sbp_unit and columns["sbp"].heading.unit not in PRESSURE_UNITS:
        level = typical(rows.sbp_mmhg)
        unit_name += f" (assumed: about {level:.0f})" if level > 0 else " (assumed)"
    values.taken.append(f"systolic from {columns['sbp'].label} in {unit_name}")


def _slow_pieces(values: Values, columns: Columns) -> dict[int, Mapping[str, Signal]]:
    numbers = {role: each for role, each in values.numbers.items() if role in PER_BEAT_ROLES}
    for role, each in numbers.items():
        if np.isfinite(each).any():
            values.taken.append(f"{ROLES[role].label.lower()} from {columns[role].label}")
    rows = (dict(zip(numbers, row, strict=True)) for row in zip(*numbers.values(), strict=True))
    return {at: shares for at, row in enumerate(rows) if (shares := slow_from_values(row))}


def _times(rr_ms: Floats, values: Values, columns: Columns, options: ReadOptions) -> Times | None:
    if "time" not in columns or not np.isfinite(values.numbers["time"]).any():
        return None
    column, rr = columns["time"], columns.get("rr")
    if values.clock:
        column = column._replace(heading=column.heading._replace(unit="s"))
    times = resolve_times(
        values.numbers["time"],
        rr_ms,
        column,
        options,
        values.warnings,
        rr_is_certain=bool(options.rr_unit or (rr and rr.heading.unit)),
        seq=values.numbers.get("seq") if rr else None,
    )
    unit = "clock times" if values.clock else times.unit
    values.taken.append(f"time from {column.label} in {unit}")
    return times


def _start_at_zero(recording: Recording, values: Values) -> None:
    """Make clock times and dates seconds from the first beat; plain times stay as they are."""
    known = recording.time_s[np.isfinite(recording.time_s)]
    if len(known) and (values.clock or known[0] > EPOCH_S):
        recording.time_s = recording.time_s - known[0]
        if values.clock and values.clock.has_hours:
            recording.clock_origin_s = float(known[0])
    recording.time_s = np.round(recording.time_s, 6)


def _refuse_swapped(pressures: Mapping[str, Floats], columns: Columns) -> None:
    for role in ("dbp", "map"):
        if role in pressures and typical(pressures["sbp"] - pressures[role]) < 0:
            raise InputError(
                f"{columns['sbp'].label} is below {columns[role].label}, so it cannot be the"
                " systolic pressure; say which is, as in"
                f" {option('columns', f'sbp={columns[role].position + 1}')}."
            )


def _doubts(rows: Recording, columns: Columns, *, has_times: bool) -> Iterator[str]:
    """Signs that a table was read as its columns say, and yet is not what BRS needs."""
    if "rr" in columns and not np.isfinite(rows.rr_ms).any():
        yield f"{columns['rr'].label} is empty; if it holds formulas, save their results too."
    for role, meaning in (("rr", "intervals"), ("sbp", "systolic pressure")):
        if role in columns and columns[role].is_inferred:
            yield (
                f"{columns[role].label} was taken for the {meaning} by its unit and values alone;"
                f" {option('columns', f'{role}={columns[role].position + 1}')} confirms that, or"
                " names another."
            )
    if "sbp" not in columns:
        return
    level = typical(rows.sbp_mmhg)
    if columns["sbp"].heading.role is None and level < _LOW_SYSTOLIC_MMHG:
        yield f"{columns['sbp'].label} is near {level:.0f} mmHg; check that it is systolic."
    if not has_times and _is_smooth(rows.rr_ms) and _is_smooth(rows.sbp_mmhg):
        yield (
            "the rows are as smooth as a resampled series; unless this is slow, deep breathing,"
            " export one row a beat, or the result is wrong."
        )


def _is_smooth(values: Floats) -> bool:
    steps = np.nan_to_num(np.diff(values))
    return len(steps) > _TELLING_ROWS and bool(
        steps[1:] @ steps[:-1] > _SMOOTH_STEPS * (steps @ steps)
    )


def check_columns(recording: Recording) -> None:
    """Mark what only a whole table shows: filled intervals, and columns of different lengths.

    Rows that have times belong together, and the last interval may have no end. One missing
    pressure is only warned of, as the last pulse may have been cut off.
    """
    _reject_filled(recording)
    ends = [np.flatnonzero(each > 0) for each in (recording.rr_ms, recording.sbp_mmhg)]
    if np.isfinite(recording.time_s).any() or not all(map(len, ends)):
        return
    if (rows := int(ends[0][-1] - ends[1][-1])) not in (0, -1):
        names = ("pressures", "RR intervals")[:: 1 if rows > 0 else -1]
        text = (
            f"The {names[0]} end at beat {min(each[-1] for each in ends) + 1:,}, "
            f"{counted(abs(rows), 'row')} before the {names[1]}, so a column may have gained or"
            " lost rows on the way. If the last rows merely lack a value, delete them."
        )
        recording.events.insert(0, (0, Caution(PAIRING if rows != 1 else "last row", text)))


def _reject_filled(recording: Recording) -> None:
    """Flag the RR intervals that another program has filled in by straight lines.

    A run counts if it is far longer than this person's own straight beats would make it.
    """
    rr_ms, rows = recording.rr_ms, set[int]()
    for bend_ms in _BENDS_MS:
        is_straight = abs(np.diff(rr_ms, 2)) <= bend_ms
        edges = np.flatnonzero(np.diff(is_straight, prepend=False, append=False))
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        is_long = lengths >= _FEWEST
        others = len(is_straight) - lengths[is_long].sum()
        chance_of_a_row = (lengths[~is_long].sum() + 1) / (others + 1)
        is_long &= len(rr_ms) * chance_of_a_row ** (_INDEPENDENT_SHARE * lengths) < _CHANCE
        starts, ends = starts[is_long] + 1, (starts + lengths)[is_long] + 1
        # Level runs alone are a pacemaker's, which the rhythm's checks name.
        if others > len(rr_ms) / 2 and (abs(rr_ms[ends] - rr_ms[starts - 1]) > 2 * bend_ms).any():
            rows.update(*map(range, starts.tolist(), ends.tolist()))
    if rows := rows - recording.flags.keys():
        recording.flags.update(dict.fromkeys(rows, FILLED))
        recording.warnings.append(
            f"{counted(len(rows), 'RR interval')} lie on straight lines, as if filled in, and were"
            " rejected; export the beats without correction if you can."
        )
