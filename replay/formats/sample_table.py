"""Recognises and reads a table with a row for each sample."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import chain, groupby, islice
from operator import itemgetter

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading, split_unit, wave_roles
from drivers.model.records import Gap, Input
from drivers.model.signal import Floats, Samples
from drivers.model.stamps import Chunk, Counter, LossFinder
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.cells import Clock, number
from replay.table.layout import RawTable, column_at
from replay.table.rows import BLOCK_ROWS, Block, Rows, column_of, excerpt_of
from replay.table.sample_clock import (
    LONGEST_STEP_S,
    TimeColumn,
    clock_and_rate,
    date_of,
    rises,
    runs_on,
    time_position,
    unwrapped,
)
from replay.table.timing import RESTART_S
from replay.table.units import EPOCH_S, SECONDS_PER, typical
from replay.table.values import JOINED

_TELLING_ROWS = 300
_FEWEST_VALUES = 20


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
    waves = [v for v in columns if 30 < typical(v) < 250 and _is_smooth(v) and not rises(v)]
    return bool(waves) and not any(map(_may_be_intervals, columns))


def _has_fast_times(table: RawTable, options: ReadOptions) -> bool:
    """Whether the rows come too quickly to be beats, whatever the columns are called."""
    position = time_position(table, options, table.sample)
    if position is None or len(table.sample) < _TELLING_ROWS:
        return False
    unit = "s" if table.holds_clock_times(position) else column_at(table, position).heading.unit
    steps = np.diff(table.seconds(position)) * SECONDS_PER.get(unit or "", 1.0)
    if not 0 < (usual := typical(steps)) < LONGEST_STEP_S:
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


def read_sample_table(
    table: RawTable, layout: str, options: ReadOptions, source: Rows | None = None
) -> Waveform:
    """The waves of a table. With its `source`, plain numbers are parsed in bulk."""
    data = (row.cells for row in table.rows if not row.is_comment)
    first = list(islice(data, BLOCK_ROWS))
    position = time_position(table, options, first)
    names = table.header or _names_by_position(table, position, options)
    time, rate_hz = None, options.fs_hz or table.rate_hz
    if position is not None:
        time, rate_hz = clock_and_rate(table, first, position, options.fs_hz)
    if not rate_hz and not table.sample:
        raise InputError("it has no samples in it; check that it is the right file, and complete.")
    if not rate_hz:
        raise InputError(
            "it holds samples, with no times in seconds to give their rate; give"
            f" {option('fs_hz', 'HZ')}."
        )
    options.usage.claim_roles(["time"])
    # `clock_and_rate` has refused an --fs that the times contradict.
    options.rate_over(table.rate_hz)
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
        waveform.started_at = date_of(stamp := "".join(first[0][time.position :][:1]), time)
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


def _names_by_position(table: RawTable, time: int | None, options: ReadOptions) -> list[str]:
    """Names for the columns, as on a serial line: the pressure last, and the ECG before it."""
    names = [""] * table.width
    free = [at for at in range(table.width) if at != time and not (at == 0 and runs_on(table, 0))]
    if len(free) <= 2 and not {"ecg", "pressure"} & options.columns.keys():
        for at, name in zip(reversed(free), ("pressure", "ECG"), strict=False):
            names[at] = name
    return names


def _column(rows: Block, position: int, parse: Callable[[str], float] = number) -> Floats:
    return rows[position] if isinstance(rows, dict) else column_of(rows, position, parse)


def _runs(
    data: Iterator[Block],
    positions: list[int],
    time: TimeColumn | None,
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
            given = unwrapped(_column(rows, time.position, parse), stamp, time.seconds_per_unit)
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
