"""Marker files, and where their markers fall among the beats."""

import math
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from drivers.errors import InputError
from drivers.records import Beat, Marker, Record
from drivers.text import from_cell, printable
from drivers.timeline import Timeline
from replay.recording import Recording
from replay.table.cells import Clock, is_clock, is_value, number
from replay.table.names import split_unit
from replay.table.rows import Row, split_rows
from replay.table.units import SECONDS_PER
from replay.table.values import marker_record
from replay.textfile import TextFile, open_bytes

MAX_MARKERS = 10_000
_FORMS = "write a time in seconds and a label on each row, or start_s,end_s,label"

_SECONDS_SUFFIX = re.compile(r"(?<=\d) ?s$")
_COUNTS = re.compile(r"(start|first)?(beat|sample|row|index)s?(no|nr|number|index)?")
_COLUMN_NAMES = {
    "start": ("time", "t", "start", "starttime", "from", "onset", "begin"),
    "end": ("end", "stop", "to", "until", "endtime"),
    "label": ("label", "marker", "phase", "name", "event", "condition"),
}

Timed = tuple[float, Record]
Span = tuple[float, float | None, str]


def add_markers(recording: Recording, path: Path, encoding: str | None = None) -> None:
    """Put the markers of this file in place of the recording's own."""
    with open_bytes(path) as stream:
        text = TextFile(stream, encoding)
        separator, rows = split_rows(text)
        spans = _spans(rows, recording.clock_origin_s, " " if separator == "spaces" else ", ")
        markers = _markers(sorted(spans, key=lambda span: span[0]))
    unused = place_markers(recording, markers)
    name = printable(path.name)
    if unused:
        recording.warnings.append(
            f"{unused} of the markers in {name} come after the last beat; their times must be"
            " seconds on the recording's clock."
        )
    if not markers:
        recording.warnings.append(f"{name} has no markers; {_FORMS}.")
    recording.warnings += text.doubts_about(record for _, record in markers)


def _markers(spans: list[Span]) -> list[Timed]:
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


def _spans(rows: Iterator[Row], clock_origin_s: float | None, joiner: str) -> Iterator[Span]:
    clock, scale, count = Clock(clock_origin_s), 1.0, 0
    named: dict[str, int] = {}
    has_ends = False

    def seconds(cell: str) -> float:
        if not is_clock(cell):
            return number(cell) * scale
        if clock_origin_s is None:
            return Clock()(cell)
        if cell.count(":") < 2:
            raise InputError(
                f"'{printable(cell)}' could be a time of day or minutes from the start; write"
                " hh:mm:ss for the one, or seconds for the other."
            )
        return clock(cell) - clock_origin_s

    for row in rows:
        cells = [_SECONDS_SUFFIX.sub("", cell.strip()) for cell in row.cells]
        times = [at for at, cell in enumerate(cells) if is_value(cell)]
        if row.is_comment:
            continue
        if not times and not count:  # a title or the header
            named, scale = _header(cells)
            continue
        if not count:
            is_span = times[:2] == [0, 1] and len(list(filter(None, cells))) > 2
            has_ends = "end" in named or ("start" not in named and is_span)
        if "start" in named:
            times = [at for role in ("start", "end") if (at := named.get(role, -1)) in times]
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
        words = [cell.strip() for at, cell in enumerate(row.cells) if at not in times]
        if "label" in named and joiner != " ":
            is_last = named["label"] == named["last"]  # then an unquoted comma belongs to it
            words = row.cells[named["label"] :][: None if is_last else 1]
        label = joiner.join(word.strip() for word in words if word.strip())
        yield start_s, end_s, printable(from_cell(label)) or "marker"


def _header(cells: list[str]) -> tuple[dict[str, int], float]:
    """Where the known columns are, and the seconds in a unit of time."""
    names, units = zip(*map(split_unit, cells), strict=True)
    if "duration" in names:
        raise InputError(f"it gives durations; {_FORMS}.")
    if not set(names) & set(_COLUMN_NAMES["start"]) and any(map(_COUNTS.fullmatch, names)):
        raise InputError(f"it counts beats or samples; {_FORMS}.")
    named = {"last": len(cells) - 1}
    for at, name in enumerate(names):
        for role, spellings in _COLUMN_NAMES.items():
            if name in spellings:
                named.setdefault(role, at)
    return named, next((SECONDS_PER[unit] for unit in units if unit in ("ms", "min")), 1.0)


def place_markers(recording: Recording, markers: list[Timed]) -> int:
    """Put each marker before the first beat from its time on; count those that no beat follows."""
    waiting, timeline = deque(markers), Timeline()
    events: list[tuple[int, Record]] = []
    count = 0
    for record in recording:
        if (time_s := timeline.time_of(record)) is not None:
            due = []
            while waiting and waiting[0][0] <= time_s:
                due.append(waiting.popleft()[1])
            # An end that no beat follows is no break between phases.
            events += [(count, mark) for mark in due if mark != Marker(None) or mark is due[-1]]
        if isinstance(record, Beat):
            count += 1
        elif not isinstance(record, Marker):
            events.append((count, record))
    recording.events = events
    return sum(mark != Marker(None) for _, mark in waiting)
