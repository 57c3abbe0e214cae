"""Lines as rows of cells or as columns of numbers, by the separator that gives most numbers."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.model.names import heading
from drivers.model.signal import Floats
from replay.files import Line, TextFile
from replay.table.cells import ABSURD, is_missing, is_value, number

MAX_COLUMNS = 1000
BLOCK_ROWS = 20_000  # of samples
_BATCH_ROWS = 1000
_COMMENT = re.compile(r"\s*(?:#+(?!N/A|NV|VALUE|DIV|NUM)|%+|//)")
_SPACED_CELL = re.compile(
    r'"([^"]*)"'
    r"|((?:\d{1,4}[-./]\d\d?[-./]\d{1,4} +(?=\d+:))?\S+(?: +[AaPp][Mm]\b)?(?: +[(\[][^)\]]*[)\]])?)"
)
_LONE_DECIMAL = re.compile(r"\s*(?:\d,\d+|\d+,\d|\d+)\s*")

_DELIMITERS = {"tabs": "\t", "semicolons": ";", "bars": "|", "spaces": None, "commas": ","}

Splitter = Callable[[str], list[str]]
Block = dict[int, Floats] | list[list[str]]  # columns by position where all are plain, else cells


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


class Batch(NamedTuple):
    """Rows, and the same by column if all are of one width, with plain numbers and no quotes."""

    columns: list[NDArray[Any]]
    rows: Iterator[TextRow]


def _split_at(separator: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _split_at_spaces(line: str) -> list[str]:
    if not any(mark in line for mark in '":(['):
        return line.split()
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _split_at_wide_spaces(line: str) -> list[str]:
    """The cells of aligned columns, whose names may hold single spaces."""
    cells = _split_at_spaces(line)
    return cells if not cells or is_value(cells[0]) else re.split(r"\s{2,}|\t", line.strip())


def _whole_line(line: str) -> list[str]:
    return [line]


_SPLITTERS: dict[str, Splitter] = {
    name: partial(_split_at, mark) if mark else _split_at_spaces
    for name, mark in _DELIMITERS.items()
}


def _worth(split: Splitter, lines: list[str]) -> float:
    cells = [cell for line in lines for cell in split(line)[:MAX_COLUMNS]]
    return sum(map(_cell_worth, cells))


def _cell_worth(cell: str) -> float:
    if not is_value(cell):  # text with a separator in it suggests the wrong separator
        return 0 if is_missing(cell) else -0.6 if "," in cell or ";" in cell else -0.01
    # `0 992` is a number, but more likely the two halves of `0,0 992,0` cut at the commas.
    return 0 if " " in cell.strip() and ":" not in cell else 1


def _names_found(split: Splitter, lines: list[str]) -> int:
    rows = (split(_COMMENT.sub("", line, 1))[:MAX_COLUMNS] for line in lines)
    return max((sum(heading(cell).role is not None for cell in row) for row in rows), default=0)


def _is_tabbed(lines: list[str], text: list[str]) -> bool:
    """Whether a row of names has as many tabs as each of the last rows."""
    counts = {line.count("\t") for line in lines[-10:]}
    names = [line for line in text if {line.count("\t")} == counts]
    return _names_found(_SPLITTERS["tabs"], names) >= 2


def choose_separator(head: list[str]) -> tuple[str, Splitter]:
    lines = [line for line in head if not _COMMENT.match(line)][-40:]
    text = [line for line in head[:60] if re.search("[A-Za-z]", line)]
    name = max(_SPLITTERS, key=lambda name: _worth(_SPLITTERS[name], lines))
    if name == "spaces" and _is_tabbed(lines, text):
        name = "tabs"  # the spaces are within cells, as in `850 ms`
    split = _SPLITTERS[name]
    if name == "spaces" and _names_found(_split_at_wide_spaces, text) > _names_found(split, text):
        return name, _split_at_wide_spaces
    data = [line for line in lines if line not in text]
    has_two_names = bool(text) and "," in text[-1] and not _names_found(split, text)
    if (
        _names_found(split, text) < 2
        and not has_two_names
        and data
        and all(map(_LONE_DECIMAL.fullmatch, data))
    ):
        return "one column", _whole_line  # 0,850 is an interval, not two columns
    if not data or all(len(split(line)) == 1 for line in data):
        name = max(
            _SPLITTERS, key=lambda other: (_names_found(_SPLITTERS[other], text), other == name)
        )
        if data and _names_found(_SPLITTERS[name], text) < 2:
            return "one column", _SPLITTERS[name]
    return name, _SPLITTERS[name]


class Rows:
    """A file's rows that have something in them, one by one and then, if wished, in blocks."""

    def __init__(self, text: TextFile) -> None:
        self.separator, self._split = choose_separator(text.head)
        self._lines = iter(text)
        self._mended = _with_broken_cells_joined(self._lines)
        self.each = _rows(self._mended, self._split)

    def batches(self, kinds: list[type]) -> Iterator[Batch]:
        """The rows that `each` has not given yet, in batches. `kinds` has each column's type."""
        dtype = np.dtype([(str(at), kind) for at, kind in enumerate(kinds)])
        while lines := list(islice(self._mended, _BATCH_ROWS)):
            yield Batch(
                self._columns([text for _, text in lines], dtype), _rows(lines, self._split)
            )

    def _columns(self, lines: list[str], dtype: np.dtype[Any]) -> list[NDArray[Any]]:
        whole, delimiter = "".join(lines), _DELIMITERS.get(self.separator)
        marks = '"#%/' if delimiter else '"#%/:(['
        if self._split is _split_at_wide_spaces or any(mark in whole for mark in marks):
            return []
        try:
            table = np.loadtxt(lines, dtype, comments=None, delimiter=delimiter, ndmin=1)
        except ValueError:
            return []
        return [table[name] for name in dtype.names or ()]

    def blocks(self, size: int, positions: list[int]) -> Iterator[Block]:
        """The rows that `each` has not given yet, `size` at a time and without comments."""
        while lines := list(islice(self._lines, size)):
            if numbers := self._as_numbers([text for _, text in lines], positions):
                yield numbers
                continue
            rows = _rows(_with_broken_cells_joined(lines), self._split)
            if cells := [row.cells for row in rows if not row.is_comment]:
                yield cells

    def _as_numbers(self, lines: list[str], positions: list[int]) -> dict[int, Floats] | None:
        whole = "".join(lines)
        if self.separator not in _DELIMITERS or any(mark in whole for mark in '"#%/:(['):
            return None
        delimiter = _DELIMITERS[self.separator]
        try:
            columns = np.loadtxt(lines, delimiter=delimiter, usecols=positions, ndmin=2).T
        except ValueError:
            return None
        return dict(
            zip(positions, np.where(np.abs(columns) > ABSURD, np.nan, columns), strict=True)
        )


def _with_broken_cells_joined(lines: Iterable[Line]) -> Iterator[Line]:
    """Mend a line break inside quotes, without letting one stray quote swallow the file."""
    opened: Line | None = None
    for line in lines:
        is_odd = '"' in line[1] and line[1].count('"') % 2
        if opened and is_odd:
            line, is_odd = (opened[0], f"{opened[1]} {line[1]}"), False
        elif opened:
            yield opened
        opened = line if is_odd else None
        if not is_odd:
            yield line
    if opened:
        yield opened


def _rows(lines: Iterable[Line], split: Splitter) -> Iterator[TextRow]:
    for at, line in lines:
        comment = None if line[0].isdigit() else _COMMENT.match(line)
        cells = split(line[comment.end() :] if comment else line)
        check_width(len(cells), at)
        if any(map(str.strip, cells)):
            yield TextRow(at, cells, comment is not None)


def check_width(columns: int, line: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"line {line} has {columns:,} columns, over the limit of {MAX_COLUMNS:,};"
            " save one beat a row, with the columns that matter."
        )


def column_of(
    rows: Sequence[list[str]], position: int, parse: Callable[[str], float] = number
) -> Floats:
    """A column as numbers. An unreadable cell is NaN, so that the others keep their times."""
    try:
        floats = np.array([float(row[position]) for row in rows])
        return np.where(np.abs(floats) > ABSURD, np.nan, floats)
    except (ValueError, IndexError):
        pass
    values, unreadable = [], 0
    is_there = any(len(row) > position for row in rows)  # if so, a short row has a blank cell
    for row in rows:
        try:
            values.append(math.nan if is_there and len(row) <= position else parse(row[position]))
        except (ValueError, IndexError):
            values.append(math.nan)
            unreadable += 1
    if unreadable > max(len(rows) / 2, 10):
        raise InputError(
            "most cells of a channel are not plain numbers; remove text and units from them."
        )
    return np.array(values)


def excerpt_of(rows: Sequence[list[str]], position: int) -> Floats:
    """Samples to recognise a channel by. Empty for text, which matters only if it is chosen."""
    try:
        return column_of(rows, position)
    except InputError:
        return np.empty(0)
