"""The clock of a table with a row for each sample: its column, its unit and its rate."""

from contextlib import suppress
from datetime import datetime
from itertools import chain
from typing import NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.signal import Floats
from drivers.model.stamps import Counter, packet_rate_hz
from replay.options import ReadOptions
from replay.table.cells import Clock, number
from replay.table.layout import RawTable, column_at
from replay.table.roles import locate
from replay.table.rows import column_of, excerpt_of
from replay.table.units import SECONDS_PER, typical

LONGEST_STEP_S = 0.03
_JUMP_STEPS = 2.5
_SCALES = (1.0, 1e-3, 1e-6, 1e-9)  # seconds in the usual units of a clock
_FULL_COUNTS = (2**16, 2**24, 2**32)  # at which a device's clock or counter goes round


class TimeColumn(NamedTuple):
    position: int
    seconds_per_unit: float
    is_clock: bool


def date_of(cell: str, time: TimeColumn) -> datetime | None:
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


def clock_and_rate(
    table: RawTable, first: list[list[str]], position: int, fs_hz: float | None
) -> tuple[TimeColumn | None, float | None]:
    """The column as a clock, if it is one, and the rate. One that it contradicts is refused."""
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
        return TimeColumn(position, scale, is_clock), fs_hz or rate_hz
    fs_hz = fs_hz or table.rate_hz
    step = typical(np.diff(table.seconds(position)))  # a count of samples shows missing rows too
    time = TimeColumn(position, 1 / (step * fs_hz), is_clock) if fs_hz and step > 0 else None
    return time, fs_hz


def time_position(table: RawTable, options: ReadOptions, first: list[list[str]]) -> int | None:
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
    if (is_time or table.header is None) and runs_on(table, 0):
        return 0
    for at in (c.position for c in columns if not c.heading.role):
        rate_hz = _stated_timing(table, first, at, known_hz)[1] if rises(table.seconds(at)) else 0
        if rate_hz and _is_near(rate_hz, known_hz or rate_hz):
            return at
    return None


def _goes_round(first: list[list[str]], position: int, rate_hz: float | None) -> bool:
    """Whether it is a short counter, whose name says time or sample."""
    values = excerpt_of(first, position)
    falls = np.flatnonzero(np.diff(values) < 0)
    is_full = len(falls) > 1 or (len(falls) == 1 and int(values[falls[0]] + 1).bit_count() == 1)
    return is_full and Counter.shown_by(values, rate_hz or 1 / LONGEST_STEP_S) is not None


def rises(values: Floats) -> bool:
    """Whether they go up and hardly ever down."""
    steps = np.diff(values)
    return bool(np.sum(steps > 0) >= 3 and np.mean(steps < 0) < 0.01)


def runs_on(table: RawTable, position: int) -> bool:
    """Whether this column has times of day, or goes up at every row."""
    steps = np.diff(table.numbers(position))
    return table.holds_clock_times(position) or (len(steps) > 0 and bool(np.all(steps > 0)))


def _rate(times_s: Floats) -> float | None:
    """The rate that times give, or None unless they are steadily rising seconds."""
    steps = np.diff(times_s)
    usual = typical(steps)
    if not 0 < usual < LONGEST_STEP_S:
        return None
    steady = steps[(steps >= 0) & (steps < _JUMP_STEPS * usual)]
    is_usual = np.abs(steady / usual - 1) < 0.1
    if is_usual.mean() > 0.98:  # then the others are skipped samples, and not rounding
        steady = steady[is_usual]
    rate_hz = 1 / float(steady.mean())
    doubt = max(float(np.ptp(steady) / steady.sum()), 1e-6)
    return round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) <= doubt else rate_hz


def unwrapped(stamps: Floats, last: float, seconds_per_unit: float) -> Floats:
    """The stamps running on from the `last`, where a clock of 16, 24 or 32 bits has gone round."""
    steps = np.diff(stamps, prepend=last)
    added = np.zeros(len(stamps))
    for full in _FULL_COUNTS:
        rounds = np.rint(-steps / full)  # a block starts behind by all the rounds before it
        ahead_s = (steps + rounds * full) * seconds_per_unit
        is_round = (rounds > 0) & (stamps < full) & (ahead_s >= 0) & (ahead_s < 1)
        added[is_round] = (rounds * full)[is_round]
    return np.asarray(stamps + added.cumsum())
