"""Reads the chosen columns' numbers, labels and flags, and accounts for the rows that it cannot."""

import math
import re
import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.beats import Mask
from drivers.model.names import heading, words_of
from drivers.model.recording import SEVERAL_SUBJECTS, check_count
from drivers.model.records import Gap, Marker, Note, Record
from drivers.model.roles import PER_BEAT_ROLES
from drivers.model.signal import Floats
from drivers.protocols.messages import flag_of
from drivers.text import from_cell, printable, subject_code
from replay.table.cells import ABSURD, Clock, is_missing, number
from replay.table.layout import (
    SAMPLED_ROWS,
    Column,
    Columns,
    RawTable,
    column_at,
    filled_width,
    is_data,
)
from replay.table.rows import Rows, TextRow
from replay.table.units import positive, typical

NO_PHASE = "(no phase)"
JOINED = "its header stands again, as in files that were joined; the count of beats starts over."
NOTE_PREFIX = "note: "
_NUMERIC_ROLES = ("time", "rr", "hr", "sbp", "dbp", "map", "seq", *PER_BEAT_ROLES)
FLAG_ROLES = ("calibrating", "undetected", "flag")  # the first to reject a beat gives the reason
_DEVICE_MARKER = re.compile(r"physiocal|rtf system|bracal|armcuff|cuff ?= ?cuff", re.IGNORECASE)
_MOST_UNREADABLE_SHARE = 0.2
_UNREADABLE_FOOTER_ROWS = 10

_DEVICE_FLAGS = {"calibrating": "calibration", "undetected": "device"}
_KEEPING = re.compile(r"(is)?(valid|included?|good|ok|keep|accept(ed)?|usable|normal)")
_REJECTING = re.compile(r"(is)?(flag|art[ie]fa[ck]t|e[ck]top|exclu|reject|invalid|outlier|bad$).*")
_YES = re.compile(r"[1-9].*|true|yes|y|x|ja|oui|wahr|vrai")
_FEWEST_BEATS = 10


@dataclass
class Values:
    """Numbers by role, as the file has them, with one value a row."""

    numbers: dict[str, Floats]
    flags: dict[int, str] = field(default_factory=dict)
    flag_cells: dict[str, list[str]] = field(default_factory=dict)  # by role, in lower case
    joins: list[int] = field(default_factory=list)  # the rows before which the header stands again
    named_rows: int = 0  # that name the subject
    events: list[tuple[int, Record]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)  # what was read and how, for the description
    clock: Clock | None = None


def marker_record(text: str) -> Record:
    """A marker cell as a record. What a device wrote by itself starts no phase."""
    if text == NO_PHASE:
        return Marker(None)
    if text.startswith(NOTE_PREFIX) or _DEVICE_MARKER.match(text):
        return Note(text.removeprefix(NOTE_PREFIX))
    return Marker(text)


def _text(cell: str) -> str:
    return printable(from_cell(cell.strip())) if cell and not is_missing(cell) else ""


def _flag_text(cell: str) -> str:
    return sys.intern(_text(cell).lower())


def _or_missing(cell: str) -> float:
    """The cell's number or else NaN, since a slow signal's fault must not cost the beat."""
    try:
        return number(cell)
    except ValueError:
        return math.nan


class RowReader:
    def __init__(self, table: RawTable, columns: Columns) -> None:
        self._table, self._columns = table, columns
        self._values = Values({})
        self._roles = [role for role in _NUMERIC_ROLES if role in columns]
        self._parsers: list[tuple[int, Callable[[str], float]]] = []
        for role in self._roles:
            position = columns[role].position
            if role == "time" and table.holds_clock_times(position):
                self._values.clock = Clock()
                self._parsers.append((position, self._values.clock))
            else:
                self._parsers.append((position, _or_missing if role in PER_BEAT_ROLES else number))
        others = [(role, c.position) for role, c in columns.items() if role not in self._roles]
        self._texts = [(role, at) for role, at in others if role not in FLAG_ROLES]
        self._flags = [(role, at) for role, at in others if role in FLAG_ROLES]
        self._values.flag_cells = {role: [] for role, _ in self._flags}
        self._needed = max((column.position for column in columns.values()), default=0) + 1
        self._width = max(table.width, len(table.header or []))
        self._last_text: dict[str, str] = {}
        self._flat = array("d")  # the numbers, row after row
        self._count = 0
        self._unreadable = 0
        self._first_unreadable = 0

    def read(self, source: Rows | None = None) -> Values:
        """All rows' values. Given their `source`, plain stretches are read a column at a time."""
        self._read_rows(islice(self._table.rows, SAMPLED_ROWS if source else None))
        numeric = {position for position, _ in self._parsers}
        kinds: list[type] = [float if at in numeric else object for at in range(self._table.width)]
        for batch in source.batches(kinds) if source else ():
            if not self._read_columns(batch.columns):
                self._read_rows(batch.rows)
        self._report_unreadable()
        matrix = np.frombuffer(self._flat).reshape(self._count, len(self._roles))
        self._values.numbers = {role: matrix[:, at].copy() for at, role in enumerate(self._roles)}
        return self._values

    def _read_columns(self, columns: list[NDArray[Any]]) -> bool:
        """Read a batch and say so, unless its rows have labels or need a closer look."""
        if len(columns) < self._needed or self._values.clock or not self._parsers:
            return False
        if any(columns[at].dtype != object for _, at in (*self._texts, *self._flags)):
            return False  # one column in two roles
        numbers = np.array([columns[at] for at, _ in self._parsers])
        if np.any(np.abs(numbers) > ABSURD) or any(any(columns[at]) for _, at in self._texts):
            return False
        self._flat.frombytes(numbers.T.tobytes())
        for role, at in self._flags:
            self._values.flag_cells[role] += map(_flag_text, columns[at])
        self._last_text = {"subject": self._last_text.get("subject", "")}
        self._count += numbers.shape[1]
        check_count(self._count)
        return True

    def _read_rows(self, rows: Iterable[TextRow]) -> None:
        for row in rows:
            numbers = self._numbers(row)
            if numbers is None:
                continue
            has_text = bool(self._texts) and self._read_texts(row.cells)
            if has_text and all(map(math.isnan, numbers[self._roles[0] == "time" :])):
                continue  # a marker on a row of its own
            self._flat.extend(numbers)
            for role, position in self._flags:
                self._values.flag_cells[role].append(_flag_text(row.cells[position]))
            self._count += 1
            check_count(self._count)

    def _numbers(self, row: TextRow) -> list[float] | None:
        cells = row.cells
        if row.is_comment:
            if len(cells) == self._table.width and is_data(cells):
                self._values.events.append((self._count, Gap()))  # a beat that was commented out
            elif len(cells) == self._table.width:
                self._note_header(row)
            return None
        try:
            if len(cells) != self._table.width:
                self._check_shape(cells)
            if len(cells) < self._needed:
                cells += [""] * (self._needed - len(cells))
            return [parse(cells[position]) for position, parse in self._parsers]
        except ValueError:
            self._skip(row)
            return None

    def _check_shape(self, cells: list[str]) -> None:
        if self._table.cells_may_shift:
            if len(cells) < self._table.width or is_data(cells[self._width :]):
                raise ValueError("with a cell more or fewer, the others may be in any column")
        elif filled_width(cells) > self._width and is_data(cells[self._width :]):
            raise ValueError("more values than columns")

    def _skip(self, row: TextRow) -> None:
        if self._note_header(row) or (
            not is_data(row.cells) and any(heading(cell).role for cell in row.cells[:20])
        ):
            gap = Gap()
        else:
            self._unreadable += 1
            self._first_unreadable = self._first_unreadable or row.line
            gap = Gap("garbled", f"line {row.line} is not a row of numbers")
            if self._unreadable > 1000 + self._count:
                self._report_unreadable()
        self._values.events.append((self._count, gap))

    def _note_header(self, row: TextRow) -> bool:
        """Whether it is a header again, as in joined files. One in another order is refused."""
        used = [self._columns[role] for role in self._roles]
        meanings = {heading(c.name).role or c.name: c.position for c in used if c.name}
        named = {heading(cell).role or cell.strip(): at for at, cell in enumerate(row.cells)}
        again = [named[key] == at for key, at in meanings.items() if key in named]
        if len(again) > 1 and not all(again):
            raise InputError(
                f"line {row.line:,} is a header with other columns than the first; save a file for"
                " each table."
            )
        if any(again):
            self._values.joins.append(self._count)
        return any(again)

    def _report_unreadable(self) -> None:
        if not self._unreadable:
            return
        summary = f"{self._unreadable:,} of its rows, from line {self._first_unreadable} on,"
        allowed = _MOST_UNREADABLE_SHARE * self._count + min(_UNREADABLE_FOOTER_ROWS, self._count)
        if self._unreadable > allowed:
            raise InputError(
                f"{summary} do not have plain numbers in the columns used; remove text and units"
                f" from those cells, or choose other columns with {option('columns')}."
            )
        self._values.warnings.append(f"{summary} could not be read; each is treated as a gap.")

    def _read_texts(self, cells: list[str]) -> bool:
        found = False
        for role, position in self._texts:
            text = _text(cells[position])
            last, self._last_text[role] = self._last_text.get(role, ""), text
            if role == "subject":
                self._check_subject(last, text and subject_code(from_cell(cells[position].strip())))
            elif text not in ("", "0"):
                found = True
                if text != last:  # a phase column repeats its label on every row
                    record = marker_record(text) if role == "marker" else Note(text)
                    self._values.events.append((self._count, record))
        return found

    def _check_subject(self, last: str, text: str) -> None:
        self._last_text["subject"] = text or last
        self._values.named_rows += bool(text)
        if text and last and text != last:
            raise InputError(
                f"{SEVERAL_SUBJECTS}, or give {option('columns', 'subject=none')} if that column"
                " is not one."
            )


def apply_flags(values: Values, columns: Columns) -> list[str]:
    """Fill `values.flags` from the columns that reject beats, and say what was taken.

    A column's sense comes from its name, and is checked against the data.
    """
    taken = []
    for role in (role for role in FLAG_ROLES if role in columns):
        column, cells = columns[role], values.flag_cells[role]
        is_blank = np.array([not cell for cell in cells])
        rejects = _rejected(column, cells)
        is_reversed = _is_reversed(column, rejects, is_blank, values.numbers)
        if is_reversed:
            rejects = ~rejects & ~is_blank
        is_plain = not is_reversed and not _marks_good_beats(column)
        for row in np.flatnonzero(rejects).tolist():
            own = flag_of(cells[row]) if is_plain else None
            values.flags.setdefault(row, _DEVICE_FLAGS.get(role) or own or "excluded")
        count = int(rejects.sum())
        sense = "" if is_plain else ", which marks the good beats"
        taken.append(f"flags from {column.label}{sense} ({count:,} rejected)")
        if is_reversed and column.heading.role != "undetected":
            values.warnings.append(
                f"{column.label} would reject the sound beats and keep the faulty ones, so it was"
                f" read the other way round; {option('columns', 'flag=none')} ignores it."
            )
        elif count > max(_count_beats(values.numbers) / 2, _FEWEST_BEATS):
            values.warnings.append(
                f"{column.label} rejects most beats; if it marks the good ones, or something else,"
                f" {option('columns', 'flag=none')} ignores it."
            )
    return taken


def unused_flags(table: RawTable, columns: Columns) -> Iterator[str]:
    """Names the columns that look like flags and were not used, for the description."""
    used = {column.position for column in columns.values()}
    idle = [
        column
        for at in range(len(table.header or []))
        if at not in used and _is_named_as_flag(column := column_at(table, at))
    ]
    if idle:
        labels = ", ".join(column.label for column in idle[:10])
        yield (
            f"{labels} not used ({option('columns', f'flag={idle[0].position + 1}')} rejects beats"
            " by it)"
        )


def _is_named_as_flag(column: Column) -> bool:
    words = words_of(column.name)
    return column.heading.role in FLAG_ROLES or any(
        _KEEPING.fullmatch(word) or _REJECTING.fullmatch(word) or word == "quality"
        for word in words
    )


def _marks_good_beats(column: Column) -> bool:
    words = words_of(column.name)
    return any(map(_KEEPING.fullmatch, words)) and not {"not", "non", "no"} & set(words)


def _rejected(column: Column, cells: list[str]) -> Mask:
    """Which rows the column rejects, taking its sense from its name."""
    kinds = set(cells)
    if not _marks_good_beats(column):
        bad = {cell for cell in kinds if flag_of(cell) and not _KEEPING.fullmatch(cell)}
    else:
        good = {
            cell
            for cell in kinds
            if _YES.fullmatch(flag_of(cell) or "") or _KEEPING.fullmatch(cell)
        }
        bad = kinds - good - {""}
        if good and not bad:  # only the good beats are ticked
            bad = {""}
    return np.array([cell in bad for cell in cells])


def _count_beats(numbers: Mapping[str, Floats]) -> int:
    """How many beats there are, which may be fewer than the rows."""
    return int(np.isfinite(next(numbers[r] for r in ("rr", "hr", "sbp") if r in numbers)).sum())


def _is_reversed(
    column: Column, rejects: Mask, is_blank: Mask, numbers: Mapping[str, Floats]
) -> bool:
    is_faulty, keeps = _looks_faulty(numbers), ~rejects & ~is_blank
    sound = ~is_faulty & ~is_blank
    if sound.sum() < _FEWEST_BEATS or rejects[sound].mean() <= 0.5:
        return False
    if column.heading.role == "undetected":  # "no beat" cannot be true of most sound beats
        return True
    # Someone may have meant to reject most of a recording, so this takes evidence on both sides.
    return bool(
        keeps.sum() >= 3 and is_faulty[keeps].mean() > 0.8 and is_faulty[rejects].mean() < 0.25
    )


def _looks_faulty(numbers: Mapping[str, Floats]) -> Mask:
    """Rows with no values, with pressures held from the row before, or with an odd interval."""
    rates = [positive(numbers[role]) for role in ("rr", "hr") if role in numbers]
    pressures = [positive(numbers[role]) for role in ("sbp", "dbp", "map") if role in numbers]
    faulty: Mask = np.all(np.isnan([*rates, *pressures]), axis=0)
    if pressures:
        faulty |= np.all(np.diff(pressures, prepend=np.nan) == 0, axis=0)
    for rate in rates:
        faulty |= np.abs(rate / typical(rate) - 1) > 0.25
    return faulty
