"""Tables with a row for each sample."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading, split_unit, wave_roles
from drivers.model.records import Gap, Input
from drivers.model.signal import Floats, Samples
from drivers.model.stamps import Chunk, Counter, LossFinder, packet_rate_hz
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.cells import Clock, number
from replay.table.layout import RawTable, column_at
from replay.table.roles import locate
from replay.table.rows import BLOCK_ROWS, Block, Rows, column_of, excerpt_of
from replay.table.timing import RESTART_S
from replay.table.units import EPOCH_S, SECONDS_PER, typical
from replay.table.values import JOINED

_LONGEST_STEP_S = 0.03
_JUMP_STEPS = 2.5
_TELLING_ROWS = 300
_FEWEST_VALUES = 20
_SCALES = (1.0, 1e-3, 1e-6, 1e-9)  # seconds in the usual units of a clock
_FULL_COUNTS = (2**16, 2**24, 2**32)  # at which a device's clock or counter goes round


def is_sample_table(table: RawTable, options: ReadOptions) -> bool:
    if {"ecg", "pressure"} & options.columns.keys():
        return True
    if {"rr", "hr", "sbp"} & options.columns.keys() or options.rr_unit:
        return False
    names = table.header or []
    roles = {heading(name).role for name in names}
    is_named = any(map(wave_roles, names))
    if (is_named or "rr" not in roles) and _has_fast_times(table, options):
        return True
    if table.header is not None:
        if roles & {"rr", "sbp"}:
            return False
        return is_named or (_has_smooth_pressure(table) and "hr" not in roles)
    if len(table.sample) < _TELLING_ROWS:
        return False
    # An animal's pulse takes few samples, and so does not look smooth.
    if options.scaling.gain is not None or (options.fs_hz and options.body.is_animal):
        return True
    columns = [table.numbers(at) for at in range(table.width)]
    waves = [v for v in columns if 30 < typical(v) < 250 and _is_smooth(v) and not _rises(v)]
    return bool(waves) and not any(map(_may_be_intervals, columns))


def _has_fast_times(table: RawTable, options: ReadOptions) -> bool:
    """Whether the rows come too quickly to be beats, whatever the columns are called."""
    position = _time_position(table, options, table.sample)
    if position is None or len(table.sample) < _TELLING_ROWS:
        return False
    unit = "s" if table.holds_clock_times(position) else column_at(table, position).heading.unit
    steps = np.diff(table.seconds(position)) * SECONDS_PER.get(unit or "", 1.0)
    if not 0 < (usual := typical(steps)) < _LONGEST_STEP_S:
        return False
    # Beats in minutes take small steps too, but uneven ones.
    return unit in SECONDS_PER or bool(np.mean(np.abs(steps / usual - 1) < 0.001) > 0.95)


def _has_smooth_pressure(table: RawTable) -> bool:
    columns = [column_at(table, at) for at in range(table.width)]
    return (
        len(table.sample) >= _TELLING_ROWS
        and not any(c.heading.unit == "ms" and c.heading.role != "time" for c in columns)
        and any(
            c.heading.unit in ("mmhg", "kpa") and _is_smooth(table.numbers(c.position))
            for c in columns
        )
    )


def _may_be_intervals(values: Floats) -> bool:
    is_clock = np.all(np.diff(values) > 0)
    return not is_clock and any(
        np.mean((values > 0.25 * unit) & (values < 2.5 * unit)) > 0.9 for unit in (1, 1000)
    )


def _is_smooth(values: Floats) -> bool:
    return len(values) > 2 and bool(np.std(np.diff(values)) < 0.35 * np.std(values))


def _rows_per_sample(column: Floats) -> int:
    """How many rows there are to a sample: 1 unless the blank cells come evenly."""
    steps = np.diff(np.flatnonzero(np.isfinite(column)))
    if len(steps) < _FEWEST_VALUES:
        return 1
    usual = int(np.median(steps))
    return usual if np.mean(steps == usual) > 0.9 else 1


class _Thinner:
    """The values of a slow channel, which has one in each group of rows, block after block."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._left: Floats = np.empty(0)

    def __call__(self, column: Floats) -> Floats:
        if self._rows == 1:
            return column
        values = np.concatenate((self._left, column))
        whole, self._left = np.split(values, [len(values) - len(values) % self._rows])
        thinned: Floats = np.fmax.reduce(whole.reshape(-1, self._rows), axis=1)
        return thinned


class _TimeColumn(NamedTuple):
    position: int
    seconds_per_unit: float
    is_clock: bool


def read_sample_table(
    table: RawTable, layout: str, options: ReadOptions, source: Rows | None = None
) -> Waveform:
    """The waves of a table. With its `source`, plain numbers are parsed in bulk."""
    data = (row.cells for row in table.rows if not row.is_comment)
    first = list(islice(data, BLOCK_ROWS))
    position = _time_position(table, options, first)
    names = table.header or _names_by_position(table, position, options)
    time, rate_hz = None, options.fs_hz or table.rate_hz
    if position is not None:
        time, rate_hz = _timing(table, first, position, options.fs_hz)
    if not rate_hz and not table.sample:
        raise InputError("it has no samples in it; check that it is the right file, and complete.")
    if not rate_hz:
        raise InputError(
            "it holds samples, with no times in seconds to give their rate; give"
            f" {option('fs_hz', 'HZ')}."
        )
    options.usage.claim_roles(["time"])
    options.rate_over(table.rate_hz)  # `_timing` has refused an --fs that the times contradict
    excerpts = [excerpt_of(first, at) for at in range(len(names))]
    strides = list(map(_rows_per_sample, excerpts))
    channels = [
        Channel(
            name,
            table.units[at] if table.units else split_unit(name)[1] or "",
            rate_hz / stride,
            _Thinner(stride)(excerpts[at]),
        )
        for at, (name, stride) in enumerate(zip(names, strides, strict=True))
    ]
    selection = ChosenChannels(channels, options)
    others = (at for at in range(len(names)) if at not in (*selection.positions, position))
    counters = {at: c for at in others if (c := Counter.shown_by(excerpts[at], rate_hz))}
    rest: Iterator[Block] = iter(lambda: list(islice(data, BLOCK_ROWS)), [])
    if source:
        wanted = [*selection.positions, *counters, *([time.position] if time else [])]
        rest = source.blocks(BLOCK_ROWS, wanted)
    rows = chain([first] if first else [], rest)
    # With no times, only a header that stands again shows where two files were joined.
    tables = [rows] if time else _tables(rows, selection.positions[0], names)
    runs = (_runs(each, selection.positions, time, deepcopy(counters), rate_hz) for each in tables)

    def inputs() -> Iterator[Input]:
        sender, last_s = 0, -math.inf  # a sender's beats do not pool with the last one's
        for count, each in enumerate(runs):
            if count:
                sender, last_s = sender + 1, -math.inf
                waveform.warnings += [JOINED] * (count == 1)
                yield Gap()
            for block in _inputs(each, selection, strides):
                if isinstance(block, Samples):
                    sender += bool(time) and block.start_s < last_s - RESTART_S
                    block, last_s = replace(block, sender=sender), block.end_s
                yield block

    waveform = selection.waveform(inputs(), layout)
    if time and first:
        waveform.started_at = _date_of(stamp := "".join(first[0][time.position :][:1]), time)
        with suppress(ValueError):
            if (first_s := (clock := Clock())(stamp)) >= 0 and clock.has_hours:
                waveform.time_of_day_s = first_s
    return waveform


def _tables(blocks: Iterator[Block], position: int, names: list[str]) -> Iterator[Iterator[Block]]:
    """The blocks, parted at each row that has this column's name in it again."""

    def is_header(row: list[str]) -> bool:
        cell = "".join(row[position : position + 1]).strip()
        return cell[:1].isalpha() and names[position].partition(" (")[0] == cell.partition(" (")[0]

    def numbered() -> Iterator[tuple[int, Block]]:
        count = 0
        for block in blocks:
            if isinstance(block, dict):
                yield count, block
                continue
            for is_join, rows in groupby(block, is_header):
                count += is_join
                yield from [] if is_join else [(count, list(rows))]

    return (map(itemgetter(1), group) for _, group in groupby(numbered(), itemgetter(0)))


def _date_of(cell: str, time: _TimeColumn) -> datetime | None:
    """The first stamp in local time, if it is an ISO date or counts from 1970."""
    with suppress(ValueError):
        if time.is_clock:
            return datetime.fromisoformat(cell.strip()).replace(tzinfo=None)
        if 1e9 < (since_s := number(cell) * time.seconds_per_unit) < 1e10:
            return datetime.fromtimestamp(since_s)
    return None


def _stated_timing(
    table: RawTable, first: list[list[str]], position: int, known_hz: float | None
) -> tuple[float, float | None]:
    """The seconds in a unit of this column, and the rate that it gives, if it gives one."""
    is_clock, unit = table.holds_clock_times(position), column_at(table, position).heading.unit
    times = column_of(table.sample, position, Clock() if is_clock else number)
    stamps = excerpt_of(first, position) if not is_clock else column_of(first, position, Clock())

    def rate_hz(scale: float) -> float | None:
        return packet_rate_hz(stamps * scale) or _rate(times * scale)

    scale = 1.0 if is_clock else SECONDS_PER.get(unit or "", 1.0)
    if not is_clock and unit is None:  # its size shows the unit of a time since 1970
        dated = (s for s in _SCALES if 1e9 < typical(times) * s < 1e10)
        fitting = (s for s in _SCALES if known_hz and _is_near(rate_hz(s), known_hz))
        scale = next(chain(dated, fitting), scale)
    return scale, rate_hz(scale)


def _is_near(rate_hz: float | None, other_hz: float) -> bool:
    return abs((rate_hz or 0) / other_hz - 1) <= 0.01


def _timing(
    table: RawTable, first: list[list[str]], position: int, fs_hz: float | None
) -> tuple[_TimeColumn | None, float | None]:
    is_clock = table.holds_clock_times(position)
    scale, rate_hz = _stated_timing(table, first, position, fs_hz or table.rate_hz)
    if rate_hz:
        if fs_hz and not _is_near(rate_hz, fs_hz):
            raise InputError(
                f"its times give {rate_hz:g} Hz, not the {fs_hz:g} of {option('fs_hz')}; leave"
                f" {option('fs_hz')} out, or ignore the times with"
                f" {option('columns', 'time=none')}."
            )
        if not fs_hz and table.rate_hz and not _is_near(rate_hz, table.rate_hz):
            raise InputError(
                f"its times give {rate_hz:g} Hz, and its header {table.rate_hz:g}; give"
                f" {option('fs_hz', rate_hz)} if the times are right, or"
                f" {option('columns', 'time=none')} if the header is."
            )
        return _TimeColumn(position, scale, is_clock), fs_hz or rate_hz
    fs_hz = fs_hz or table.rate_hz
    step = typical(np.diff(table.seconds(position)))  # a count of samples shows missing rows too
    time = _TimeColumn(position, 1 / (step * fs_hz), is_clock) if fs_hz and step > 0 else None
    return time, fs_hz


def _time_position(table: RawTable, options: ReadOptions, first: list[list[str]]) -> int | None:
    """The clock's column: by the user's word, its name, its place, or else its values."""
    if (wanted := options.columns.get("time")) is not None:
        return None if wanted.lower() == "none" else locate(table, wanted).position
    known_hz = options.fs_hz or table.rate_hz
    columns = [column_at(table, at) for at in range(max(table.width, len(table.header or ())))]
    for column in sorted(columns, key=lambda each: each.heading.rank):
        if column.heading.role == "time" and not _goes_round(first, column.position, known_hz):
            return column.position
    if table.width < 2:
        return None
    is_time = columns[0].heading.unit in SECONDS_PER or table.holds_clock_times(0)
    if (is_time or table.header is None) and _runs_on(table, 0):
        return 0
    for at in (c.position for c in columns if not c.heading.role):
        rate_hz = _stated_timing(table, first, at, known_hz)[1] if _rises(table.seconds(at)) else 0
        if rate_hz and _is_near(rate_hz, known_hz or rate_hz):
            return at
    return None


def _goes_round(first: list[list[str]], position: int, rate_hz: float | None) -> bool:
    """Whether it is a short counter, whose name says time or sample."""
    values = excerpt_of(first, position)
    falls = np.flatnonzero(np.diff(values) < 0)
    is_full = len(falls) > 1 or (len(falls) == 1 and int(values[falls[0]] + 1).bit_count() == 1)
    return is_full and Counter.shown_by(values, rate_hz or 1 / _LONGEST_STEP_S) is not None


def _rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.sum(steps > 0) >= 3 and np.mean(steps < 0) < 0.01)


def _runs_on(table: RawTable, position: int) -> bool:
    steps = np.diff(table.numbers(position))
    return table.holds_clock_times(position) or (len(steps) > 0 and bool(np.all(steps > 0)))


def _names_by_position(table: RawTable, time: int | None, options: ReadOptions) -> list[str]:
    """Names for the columns, as on a serial line: the pressure last, and the ECG before it."""
    names = [""] * table.width
    free = [at for at in range(table.width) if at != time and not (at == 0 and _runs_on(table, 0))]
    if len(free) <= 2 and not {"ecg", "pressure"} & options.columns.keys():
        for at, name in zip(reversed(free), ("pressure", "ECG"), strict=False):
            names[at] = name
    return names


def _rate(times_s: Floats) -> float | None:
    """The rate that times give, or None unless they are steadily rising seconds."""
    steps = np.diff(times_s)
    usual = typical(steps)
    if not 0 < usual < _LONGEST_STEP_S:
        return None
    steady = steps[(steps >= 0) & (steps < _JUMP_STEPS * usual)]
    is_usual = np.abs(steady / usual - 1) < 0.1
    if is_usual.mean() > 0.98:  # then the others are skipped samples, and not rounding
        steady = steady[is_usual]
    rate_hz = 1 / float(steady.mean())
    doubt = max(float(np.ptp(steady) / steady.sum()), 1e-6)
    return round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) <= doubt else rate_hz


def _column(rows: Block, position: int, parse: Callable[[str], float] = number) -> Floats:
    return rows[position] if isinstance(rows, dict) else column_of(rows, position, parse)


def _unwrapped(stamps: Floats, last: float, seconds_per_unit: float) -> Floats:
    """The stamps running on from the `last`, where a clock of 16, 24 or 32 bits has gone round."""
    steps = np.diff(stamps, prepend=last)
    added = np.zeros(len(stamps))
    for full in _FULL_COUNTS:
        rounds = np.rint(-steps / full)  # a block starts behind by all the rounds before it
        ahead_s = (steps + rounds * full) * seconds_per_unit
        is_round = (rounds > 0) & (stamps < full) & (ahead_s >= 0) & (ahead_s < 1)
        added[is_round] = (rounds * full)[is_round]
    return np.asarray(stamps + added.cumsum())


def _runs(
    data: Iterator[Block],
    positions: list[int],
    time: _TimeColumn | None,
    counters: dict[int, Counter],
    rate_hz: float,
) -> Iterator[tuple[Chunk, bool]]:
    """The samples in runs, each with whether it is clear of any loss."""
    losses, parse = LossFinder(rate_hz), Clock() if time and time.is_clock else number
    origin_s, last_s, unstamped_s = np.nan, -1 / rate_hz, 0.0
    stamp = np.nan  # the last one, in its own unit
    for rows in data:
        values = np.column_stack([_column(rows, at) for at in positions])
        stamps_s = last_s + np.arange(1, len(values) + 1) / rate_hz
        if not (time or counters):
            yield Chunk(values, 0 * stamps_s), True
            continue
        if time:
            given = _unwrapped(_column(rows, time.position, parse), stamp, time.seconds_per_unit)
            stamp, given_s = given[-1], given * time.seconds_per_unit
            known = np.flatnonzero(np.isfinite(given_s))
            if np.isnan(origin_s) and len(known):
                first_s = given_s[known[0]]
                origin_s = first_s if time.is_clock or not 0 <= first_s < EPOCH_S else 0
            if len(known):  # a row with no time follows the one before it
                ahead_s = given_s[known] - origin_s - stamps_s[known]
                stamps_s += ahead_s[
                    np.maximum(known.searchsorted(range(len(values)), "right") - 1, 0)
                ]
                stamps_s[known] = given_s[known] - origin_s
        shown_s, last_s = np.diff(stamps_s, prepend=last_s) - 1 / rate_hz, stamps_s[-1]
        # A loss that only a counter shows moves all later samples on.
        lost = [counter.lost_before(_column(rows, at)) for at, counter in counters.items()]
        lost_s = np.max([0 * stamps_s, *lost], axis=0) / rate_hz
        added_s = unstamped_s + np.where(lost_s > 0, lost_s - shown_s.clip(0, lost_s), 0).cumsum()
        unstamped_s = added_s[-1]
        yield from losses.feed(Chunk(values, stamps_s + added_s)).runs()
    yield from last.runs() if (last := losses.finish()) else ()


def _inputs(
    runs: Iterator[tuple[Chunk, bool]], selection: ChosenChannels, strides: list[int]
) -> Iterator[Input]:
    thinners = None
    for run, is_clear in runs:
        if is_clear:
            thinners = thinners or [_Thinner(strides[at]) for at in selection.positions]
            columns = (thin(each) for thin, each in zip(thinners, run.values.T, strict=True))
            yield selection.samples(columns, float(run.stamps_s[0]))
        elif thinners:
            thinners = None
            yield Gap()
