"""Finds a table's header, columns and first row of data among titles, unit rows and comments."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise, zip_longest
from statistics import mode
from typing import NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.model.names import Heading, heading, squeezed, unit_of, wave_roles
from drivers.model.signal import Floats
from drivers.text import counted, printable
from replay.table.cells import Clock, is_clock, is_missing, is_value, number
from replay.table.rows import TextRow

SAMPLED_ROWS = 400
_STEADY_ROWS = 5

_STATED = r"[\s:=(\[]*(?P<before>k?hz|ms|s)?[\s:=)\]]*(?P<value>\d[\d.,]*)\s*(?P<after>[^\W\d]*)"
_RATE = re.compile(
    rf"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq[a-z]*)|abtast(?:rate|frequenz)|fs)_?{_STATED}"
)
_PERIOD = re.compile(rf"\bsampl(?:e|ing)[ _]?(?:interval|period)_?{_STATED}")
_PERSONAL = re.compile(
    r"(patient|subject|participant|proband|first|last|sur|vor|nach|full)?(name|nom|id|)"
    r"|physician|doctor|operator|born|dob|birth(day|date)|dateofbirth|age|sex|gender"
)


@dataclass
class RawTable:
    """A table's header and rows of data. `sample` is the beginning of `rows`."""

    header: list[str] | None
    sample: list[list[str]]
    rows: Iterator[TextRow]
    width: int
    has_unknown_header: bool = False
    cells_may_shift: bool = False  # spaces cannot show an empty cell
    rate_hz: float | None = None  # of sampling, if the lines above it give one
    rows_above: int = 0  # comments aside
    units: Sequence[str] = ()  # of its columns, if a description gives them

    def cells(self, column: int) -> list[str]:
        """The sampled cells of a column that are not missing."""
        return [
            row[column] for row in self.sample if column < len(row) and not is_missing(row[column])
        ]

    def numbers(self, column: int) -> Floats:
        cells = self.cells(column)
        return np.array([number(cell) for cell in cells if is_value(cell) and not is_clock(cell)])

    def seconds(self, column: int) -> Floats:
        """Clock times in seconds, and other times as they stand."""
        if not self.holds_clock_times(column):
            return self.numbers(column)
        return np.array(list(map(Clock(), filter(is_clock, self.cells(column)))))

    def typical(self, column: int) -> float:
        numbers = self.numbers(column)
        return float(np.median(numbers)) if len(numbers) else math.nan

    def holds_clock_times(self, column: int) -> bool:
        cells = self.cells(column)
        return sum(map(is_clock, cells)) > len(cells) / 2


def filled_width(cells: list[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def is_data(cells: list[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and values + sum(map(is_missing, cells)) >= len(cells) / 2


def _header_worth(row: TextRow, wanted_names: Collection[str]) -> float:
    if is_data(row.cells) and not wanted_names:
        return 0
    roles = {heading(cell).role for cell in row.cells} - {None, "subject"}
    roles.update(*map(wave_roles, row.cells))
    named = sum(squeezed(cell) in wanted_names for cell in row.cells)
    if not named and (is_data(row.cells) or not roles - {"note", "marker", "flag", "seq"}):
        return 0
    return len(roles) + 2 * named - 0.5 * row.is_comment


def find_table(
    rows: Iterator[TextRow], wanted_names: Collection[str] = (), *, spaced: bool = False
) -> RawTable:
    """The table in these rows. `wanted_names` may show its header, beside the usual names."""
    head = list(islice(rows, SAMPLED_ROWS))
    wanted = {squeezed(name) for name in wanted_names if not name.isdigit()}
    data_width = max(
        (filled_width(row.cells) for row in head[-20:] if is_data(row.cells)), default=0
    )
    worths = [
        # One word above several columns is a title, even if that word is "RR".
        0 if len(row.cells) < min(data_width, 2) else _header_worth(row, wanted)
        for row in head[:100]
    ]
    header = None
    at = worths.index(max(worths)) if any(worths) else _header_by_units(head)
    if at is not None:
        header, start = _with_units(head, at)
    else:
        start = _first_steady_row(head)
    sample = [row.cells for row in head[start:] if not row.is_comment and is_data(row.cells)]
    width = mode(map(len, sample)) if sample else 0
    table = RawTable(header, sample, chain(head[start:], rows), width, cells_may_shift=spaced)
    table.rows_above = sum(not row.is_comment for row in head[:start])
    table.rate_hz = _stated_rate_hz(row.cells for row in head[:start])
    if header is None or at is None:
        above = [row.cells for row in head[:start] if not row.is_comment][-1:]
        table.has_unknown_header = any(1 < data_width <= filled_width(cells) for cells in above)
        return table
    if sample:
        _fit_header(table, header)
    # With more words between it and the numbers, it may be a line about a person.
    between = (row.cells for row in head[at + 1 : start + 1] if not is_data(row.cells))
    is_sure = bool(sample) and all(_is_units(cells) or filled_width(cells) < 2 for cells in between)
    table.header = _without_personal(header, wanted, is_sure=is_sure)
    return table


def _is_units(cells: list[str]) -> bool:
    return any(map(unit_of, cells))


def _header_by_units(head: list[TextRow]) -> int | None:
    """Where the header is, by a pressure's unit above the numbers, if it has no usual name."""
    for at, (row, below) in enumerate(pairwise(head[:100])):
        if not is_data(row.cells) and not _is_units(row.cells) and filled_width(row.cells) > 1:
            units = {heading(cell).unit for cell in row.cells} | set(map(unit_of, below.cells))
            numbers = head[at + 1 + _is_units(below.cells) :][:_STEADY_ROWS]
            if units & {"mmhg", "kpa"} and numbers and all(is_data(r.cells) for r in numbers):
                return at
    return None


def _with_units(head: list[TextRow], at: int) -> tuple[list[str], int]:
    names = [cell.strip() for cell in head[at].cells]
    start = at + 1
    while start < len(head) and not any(map(is_value, cells := head[start].cells)):
        if _is_units(cells):
            units = (cell.strip().strip("()[]") for cell in cells[: len(names)])
            names = [
                f"{name} ({unit})" if unit_of(unit) and not heading(name).unit else name
                for name, unit in zip_longest(names, units, fillvalue="")
            ]
        elif _may_be_marker_row(names, cells):
            break
        start += 1
    return names, start


def _may_be_marker_row(names: list[str], cells: list[str]) -> bool:
    filled = [name for name, cell in zip(names, cells, strict=False) if cell.strip()]
    return all(heading(name).role in ("marker", "note", "subject") for name in filled)


def _first_steady_row(head: list[TextRow]) -> int:
    """Where rows of numbers begin for good. Numbers in a preamble do not come in such a run."""
    rows = [(index, row.cells) for index, row in enumerate(head) if not row.is_comment]
    for position, (index, _) in enumerate(rows):
        run = [cells for _, cells in rows[position : position + _STEADY_ROWS]]
        is_steady = all(is_data(cells) or all(map(is_missing, cells)) for cells in run)
        has_words = any(not is_value(cell) and not is_missing(cell) for cell in run[0][:1])
        if is_steady and is_data(run[0]) and (not has_words or not is_value(run[-1][0])):
            return index
    if head:
        raise InputError("it has no rows of numbers; baromon reads tables with one beat a row.")
    return 0


def _fit_header(table: RawTable, header: list[str]) -> None:
    """Make sure that each name stands above its own column."""
    names = filled_width(header)
    widest = mode(map(filled_width, table.sample))
    if widest == len(header) + 1 and is_counter(table.numbers(0)):
        header.insert(0, "")  # R writes row numbers without a name
    elif widest > len(header):
        raise InputError(
            f"its header has {counted(names, 'name')} but its rows have {widest} values; if commas"
            " are both the separator and the decimal mark, save it again with semicolons or tabs."
        )
    elif table.cells_may_shift and any(
        heading(name).role not in ("marker", "note", "flag") for name in header[table.width : names]
    ):
        raise InputError(
            f"its header has {counted(names, 'word')} but its rows have"
            f" {counted(table.width, 'value')}; save it with tabs or commas between the columns, or"
            " delete the header."
        )


def is_counter(values: Floats) -> bool:
    """Whether these are row numbers, perhaps with a few rows deleted."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(
        np.all(values % 1 == 0) and np.all(steps > 0) and np.mean(steps == 1) > 0.8
    )


def _stated_rate_hz(rows: Iterable[list[str]]) -> float | None:
    """The one sampling rate in the lines above a table. No more is taken: they may be personal."""
    rates = set()
    for cells in rows:
        line = " ".join(cell.strip() for cell in cells).lower()[:500]
        with suppress(ValueError, KeyError, ZeroDivisionError):
            if match := _RATE.search(line):
                is_khz = "khz" in (match["before"], match["after"])
                rates.add(number(match["value"]) * (1000 if is_khz else 1))
            elif match := _PERIOD.search(line):
                unit = match["before"] or match["after"]
                per_s = {"s": 1, "sec": 1, "ms": 1000, "msec": 1000}[unit]
                rates.add(per_s / number(match["value"]))
    return (rates.pop() or None) if len(rates) == 1 else None


def _without_personal(header: list[str], wanted: Collection[str], *, is_sure: bool) -> list[str]:
    """Blank what could be about a person, in case a line of the preamble passed for the header."""

    def is_known(name: str) -> bool:
        role, _, unit = heading(name)
        return bool(wave_roles(name) or role or unit or squeezed(name) in wanted)

    def is_key(text: str) -> bool:
        return bool(squeezed(text) and _PERSONAL.fullmatch(squeezed(text)))

    keys = [re.split("[:=]", name)[0] for name in header]
    has_pairs = any(is_key(key) and key != name for key, name in zip(keys, header, strict=True))
    roles = {heading(name).role for name in header}
    # A table of beats may well have a column for the subject.
    may_be_personal = any(map(is_key, keys)) and not roles & {"rr", "sbp"}
    if is_sure and not has_pairs and not may_be_personal:
        return header
    return [
        name if is_known(name) and not (is_key(key) and key != name) else ""
        for key, name in zip(keys, header, strict=True)
    ]


class Column(NamedTuple):
    """A table's column, as messages name it."""

    position: int
    label: str  # for messages
    heading: Heading
    name: str = ""
    is_inferred: bool = False  # from its unit and values, since its name says nothing


Columns = Mapping[str, Column]  # by role


def column_at(table: RawTable, position: int) -> Column:
    name = table.header[position] if table.header and position < len(table.header) else ""
    label = f"'{printable(name, 40)}'" if name else f"column {position + 1}"
    if name and (table.header or []).count(name) > 1:
        label += f" (column {position + 1})"
    return Column(position, label, heading(name), name)


def listed(table: RawTable, position: int) -> str:
    """A column for a list: its number, with its name or else its level."""
    column = column_at(table, position)
    if column.name:
        return f"{position + 1} {column.label}"
    level = f"near {table.typical(position):.4g}" if len(table.numbers(position)) else "text"
    return f"{position + 1} ({level})"
