"""Marker files, and where their markers fall among the beats."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from drivers.errors import InputError
from drivers.records import Marker, Record
from drivers.text import from_cell, printable
from drivers.timeline import Timeline
from replay.table.cells import Clock, is_clock, is_value, number
from replay.table.names import split_unit
from replay.table.rows import Row, split_rows
from replay.table.values import marker_record
from replay.textfile import TextFile, open_bytes

MAX_MARKERS = 10_000
_SECONDS_PER = {"ms": 1e-3, "min": 60.0}
_FORMS = "write a time in seconds and a label on each row, or start_s,end_s,label"

Timed = tuple[float, Record]


def read_markers(
    path: Path, *, clock_origin_s: float | None = None, encoding: str | None = None
) -> list[Timed]:
    """Markers in order of time. `clock_origin_s` is the time of day of time 0."""
    with open_bytes(path) as stream:
        separator, rows = split_rows(TextFile(stream, encoding))
        spans = sorted(
            _spans(rows, clock_origin_s, " " if separator == "spaces" else ", "),
            key=lambda span: span[0],
        )
    markers: list[Timed] = []
    for index, (start_s, end_s, label) in enumerate(spans):
        markers.append((start_s, marker_record(label)))
        next_start_s = spans[index + 1][0] if index + 1 < len(spans) else math.inf
        if end_s is not None and end_s > next_start_s:
            raise InputError(f"'{label}' ends after the next phase starts; phases cannot overlap.")
        if end_s is not None and end_s < next_start_s:
            markers.append((end_s, Marker(None)))
    if spans and spans[0][1] is not None:
        markers.insert(0, (-math.inf, Marker(None)))
    return markers


def _spans(
    rows: Iterator[Row], clock_origin_s: float | None, joiner: str
) -> Iterator[tuple[float, float | None, str]]:
    clock, scale, count = Clock(clock_origin_s), 1.0, 0
    has_ends: bool | None = None

    def seconds(cell: str) -> float:
        if not is_clock(cell):
            return number(cell) * scale
        if clock_origin_s is None or cell.count(":") < 2:
            return Clock()(cell)
        return clock(cell) - clock_origin_s

    for row in rows:
        cells = [cell.strip() for cell in row.cells]
        times = [at for at, cell in enumerate(cells) if is_value(cell)][:2]
        if row.is_comment:
            continue
        if not times and not count:  # a title or the header
            names, units = zip(*map(split_unit, cells), strict=True)
            scale = next((_SECONDS_PER[unit] for unit in units if unit in _SECONDS_PER), 1.0)
            has_ends = (
                any(name in ("end", "stop", "to", "until", "endtime") for name in names) or None
            )
            if "duration" in names:
                raise InputError(f"it gives durations; {_FORMS}.")
            continue
        if has_ends is None:
            has_ends = len(times) == 2 and len(list(filter(None, cells))) > 2 and times == [0, 1]
        times = times[: 1 + has_ends]
        count += 1
        if len(times) < 1 + has_ends:
            raise InputError(f"line {row.line} lacks a time; {_FORMS}.")
        if count > MAX_MARKERS:
            raise InputError(f"it is over the limit of {MAX_MARKERS:,} markers; {_FORMS}.")
        start_s = seconds(cells[times[0]])
        end_s = seconds(cells[times[1]]) if has_ends else None
        if end_s is not None and end_s <= start_s:
            raise InputError(f"line {row.line} ends before it starts; {_FORMS}.")
        words = [cell for at, cell in enumerate(cells) if cell and at not in times]
        yield start_s, end_s, printable(from_cell(joiner.join(words))) or "marker"


def with_markers(records: Iterable[Record], markers: Iterable[Timed]) -> Iterator[Record]:
    """The records with these markers, each before the first beat from its time on, alone."""
    waiting, timeline = deque(markers), Timeline()
    for record in records:
        if isinstance(record, Marker):
            continue
        if (time_s := timeline.time_of(record)) is not None:
            due = []
            while waiting and waiting[0][0] <= time_s:
                due.append(waiting.popleft()[1])
            # An end that no beat follows is no break between phases.
            yield from (mark for mark in due[:-1] if mark != Marker(None))
            yield from due[-1:]
        yield record
