"""A sheet's markers on a recording's clock, and where they fall among the beats."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import zip_longest
from pathlib import Path
from typing import cast

import numpy as np

from drivers.errors import InputError
from drivers.model.recording import Annotation, Recording
from drivers.model.records import Marker
from drivers.model.signal import Floats
from drivers.text import printable
from replay.markers.owners import check_for_anyone, is_same_name, owner_of
from replay.markers.sheet import (
    FORMS,
    MAX_MARKERS,
    MarkerRow,
    Markers,
    MarkerSheet,
    check_one_recording,
    check_thousands,
    read_sheet,
)
from replay.table.cells import DAY_S, Clock, is_clock, number
from replay.table.values import marker_record

Span = tuple[float, float | None, str]

_ZONE = re.compile(r"(?:(z|utc|gmt)|([-+])([01]\d):?([0-5]\d))$", re.IGNORECASE)
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_EARLY_S = 600  # the first phase may be noted while the cuff is still starting


def add_markers(
    recording: Recording, source: Markers, encoding: str | None = None, *, is_beside: bool = False
) -> bool:
    """Put these markers in place of the recording's own, unless they are all other people's."""
    sheet = read_sheet(source, encoding)
    rows = _own_rows(sheet, recording, is_beside=is_beside)
    if sheet.rows and not rows:
        return False
    if recording.path and not is_beside:
        check_for_anyone(sheet, [recording.path])
    check_thousands(rows)
    check_one_recording(rows)
    spans, assumed = _spans(rows, sheet.seconds_per_unit, recording)
    markers = _markers(sorted(spans, key=lambda span: span[0]))
    if unused := place_markers(recording, markers):
        recording.warnings.append(
            f"{unused} of the markers in {sheet.name} come after the last beat; their times must be"
            " seconds on the recording's clock."
        )
    if early := _over_before_the_start(recording, markers):
        recording.warnings.append(
            f"{early} of the phases in {sheet.name} are over before the first beat; check that"
            " their times are on the recording's clock."
        )
    if not markers:
        recording.warnings.append(f"{sheet.name} has no markers; {FORMS}.")
    recording.warnings += sheet.warnings
    owner = rows[0].owner if sheet.owners else None
    if is_beside or owner or assumed:
        whose = f"the rows of '{owner}' in " if owner else ""
        said = f"markers from {whose}{sheet.name}", assumed
        recording.description += "; " + ", ".join(filter(None, said))
    recording.marker_owner = None if is_beside else owner
    return True


def add_markers_beside(recording: Recording, path: Path | None, encoding: str | None) -> None:
    """Add any markers that nobody asked for. Their faults must not keep beats from being read."""
    if path is None:
        return
    try:
        add_markers(recording, path, encoding, is_beside=True)
    except (InputError, OSError) as error:
        recording.warnings.append(f"{printable(path.name)} was left out: {error}")


def _own_rows(sheet: MarkerSheet, recording: Recording, *, is_beside: bool) -> list[MarkerRow]:
    if not (owners := sheet.owners):
        return sheet.rows
    owner = owner_of(owners, recording.path, subject := recording.subject)
    only = owners[0]
    if is_beside and len(owners) == 1 and not only.file:  # its name says whose it is
        owner = only if not subject or is_same_name(subject, only.subject) else None
    if owner is None:
        recording.warnings.append(
            f"no row of {sheet.name} is for this recording, so none was used; they are for"
            f" {', '.join(map(str, owners[:5]))}{' and others' * (len(owners) > 5)}. Write its"
            " subject or its file's name in its rows."
        )
    return [row for row in sheet.rows if row.owner == owner]


def _spans(rows: list[MarkerRow], scale: float, recording: Recording) -> tuple[list[Span], str]:
    cells = [cell for row in rows for cell in (row.start, row.end) if cell]
    seconds, assumed = _marker_times(cells, scale, recording)
    taken, spans = iter(seconds), []
    for row in rows:
        start_s, end_s = next(taken), next(taken) if row.end else None
        if end_s is not None and end_s <= start_s:
            raise InputError(f"line {row.line} ends before it starts; {FORMS}.")
        spans.append((start_s, end_s, row.label))
    return spans, assumed


def _over_before_the_start(recording: Recording, markers: list[Annotation]) -> int:
    first_s = recording.time_from(0) if len(recording) else -math.inf
    due = [each for each in markers if each.onset_s <= first_s and each.kind == "marker"]
    return sum(each.text is not None for each in due[:-1])


def annotation_at(onset_s: float, label: str) -> Annotation:
    """A comment in a file as a marker, or as a note if a device wrote it."""
    return cast(Annotation, Annotation.of(onset_s, marker_record(label)))


def as_markers(comments: Iterable[tuple[float, str]]) -> list[Annotation]:
    timed = sorted(each for each in comments if np.isfinite(each[0]))[:MAX_MARKERS]
    return [annotation_at(time_s, printable(text.strip()) or "marker") for time_s, text in timed]


def _markers(spans: list[Span]) -> list[Annotation]:
    markers: list[Annotation] = []
    for index, (start_s, end_s, label) in enumerate(spans):
        markers.append(annotation_at(start_s, label))
        next_start_s = spans[index + 1][0] if index + 1 < len(spans) else math.inf
        if end_s is not None and end_s > next_start_s:
            raise InputError(f"'{label}' ends after the next phase starts; phases cannot overlap.")
        if end_s is not None and end_s < next_start_s:
            markers.append(Annotation(end_s, "marker"))
    if spans and spans[0][1] is not None:
        markers.insert(0, Annotation(-math.inf, "marker"))
    return markers


def place_markers(recording: Recording, markers: list[Annotation]) -> int:
    """Put each marker before the first beat from its time on; count those that no beat follows."""
    rows, end = [recording.beat_from(each.onset_s) for each in markers], Marker(None)
    events = [each for each in recording.events if not isinstance(each[1], Marker)]
    for marker, row, next_row in zip_longest(markers, rows, rows[1:]):
        # An end that no beat follows is no break between phases.
        if row is not None and (marker.record != end or next_row != row):
            events.append((row, marker.record))
    recording.events, recording.placed = sorted(events, key=lambda event: event[0]), markers
    return sum(row is None and each.record != end for each, row in zip(markers, rows, strict=True))


def _marker_times(cells: list[str], scale: float, recording: Recording) -> tuple[list[float], str]:
    """The seconds, and what was assumed, if anything."""
    clocks, assumed = [cell for cell in cells if is_clock(cell)], ""
    if clocks and recording.received_s is not None and len(recording):
        seconds, assumed = _on_journal(clocks, recording, recording.received_s)
    elif (origin_s := recording.clock_origin_s) is not None:
        _refuse_short(clocks)
        clock = Clock(origin_s)
        seconds = [clock(cell) - origin_s for cell in clocks]
    else:
        seconds = [Clock()(cell) for cell in clocks]
    taken = iter(seconds)
    return [next(taken) if is_clock(cell) else number(cell) * scale for cell in cells], assumed


def _is_short(cell: str) -> bool:
    clock = Clock()
    clock(cell)
    return not clock.has_hours


def _refuse_short(cells: list[str]) -> None:
    for cell in filter(_is_short, cells):
        raise InputError(
            f"'{printable(cell)}' could be a time of day or minutes from the start; write"
            " hh:mm:ss for the one, or seconds for the other."
        )


def _on_journal(
    cells: list[str], recording: Recording, received_s: Floats
) -> tuple[list[float], str]:
    """Times of day on a journal's clock: as if typed live, before the next beat that arrived."""
    times_s = recording.clock_s
    is_new = np.isfinite(times_s)
    times_s, received_s = times_s[is_new], np.maximum.accumulate(received_s[is_new])
    first_s, last_s = float(received_s[0]), float(received_s[-1])
    moments = [_moment(cell, first_s, last_s) for cell in cells]
    first, last = (datetime.fromtimestamp(each, UTC).astimezone() for each in (first_s, last_s))
    zone = f"this computer's local time (UTC{first.isoformat()[-6:]})"
    if not any(first_s - _EARLY_S <= moment <= last_s for moment in moments):
        elapsed = [Clock()(cell) for cell in cells]
        if all(map(_is_short, cells)) or min(elapsed) <= times_s[-1]:
            return elapsed, "times taken as time from the start"
        raise InputError(
            f"none of its times is within the journal, which runs from {first:%Y-%m-%d %H:%M:%S} to"
            f" {last:%H:%M:%S} in {zone}; if they are in another zone, write it after each, as in"
            " 14:05:00+01:00."
        )
    _refuse_short(cells)
    if last_s - first_s > DAY_S and not all(map(_ISO_DATE.match, cells)):
        raise InputError("the journal is over a day long; write dates, as in 2026-01-05 14:05:00.")
    # Within the pause before a beat, markers keep their order and all come before it.
    at = np.minimum(np.searchsorted(received_s, moments), len(times_s) - 1)
    ahead_s = np.array(moments) - received_s[at]
    seconds = times_s[at] + np.where((ahead_s < 0) & (at > 0), ahead_s * 1e-6, ahead_s)
    is_stated = all(map(_ZONE.search, cells))
    return (
        seconds.tolist(),
        f"times of day taken {'in their own zone' if is_stated else f'as {zone}'}",
    )


def _moment(cell: str, first_s: float, last_s: float) -> float:
    """Seconds since 1970, on the day that is written, or else the nearest to the journal."""
    zone: tzinfo | None = None
    if stated := _ZONE.search(cell):
        ahead = timedelta(hours=int(stated[3] or 0), minutes=int(stated[4] or 0))
        zone = timezone(-ahead if stated[2] == "-" else ahead)
    whole = f"{cell}:00" if re.fullmatch(r"\d\d?:\d\d", cell) else cell
    of_day = timedelta(seconds=Clock()(whole))
    if date := _ISO_DATE.match(cell):
        try:
            return (datetime.fromisoformat(date[0]).replace(tzinfo=zone) + of_day).timestamp()
        except (ValueError, OverflowError, OSError):
            raise InputError(f"'{printable(cell)}' is no date; write year-month-day.") from None
    middle_s = (first_s + last_s) / 2
    day = datetime.fromtimestamp(middle_s, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    candidates = ((day + timedelta(days) + of_day).timestamp() for days in (-1, 0, 1))
    return min(candidates, key=lambda moment: abs(moment - middle_s))
