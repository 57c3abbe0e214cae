"""The table of beats that baromon writes, and that it reads back to the same result.

What the plain columns do not say is in `detail`, as a URL's query, which no spreadsheet takes for
a formula or splits. A flag or a label that the user has changed overrules it.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import cast, get_args
from urllib.parse import parse_qsl, urlencode

import numpy as np
from pydantic import TypeAdapter

from drivers.errors import InputError
from drivers.model.beats import slow_from_values
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.names import unit_of
from drivers.model.recording import Recording
from drivers.model.records import (
    CUT_OUT,
    Beat,
    Caution,
    Cue,
    Gap,
    Interval,
    Marker,
    Marks,
    Note,
    Record,
    Shape,
    Subject,
)
from drivers.model.roles import PER_BEAT_ROLES, QRS_HEIGHT, SLOW_ROLES
from drivers.model.signal import Signal
from drivers.model.species import HUMAN, species_named
from drivers.protocols.messages import flag_of
from drivers.text import from_cell, printable, subject_code, to_cell
from replay.table.cells import is_missing, number
from replay.table.values import NO_PHASE, NOTE_PREFIX, marker_record

COLUMNS = ("time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg", "flag", "marker")
DETAIL, MEAN = "detail", "map_mmhg"
SHIFT = "shift s"  # how far another program has moved an annotation from the times in its text
Cells = Mapping[str, str]  # one row, by column
Detail = list[tuple[str, str]]
_CUES = {
    "valsalva": "Valsalva",
    "standing": "stand up",
    "tilt": "tilt up",
    "breathing": "deep breathing",
}
_MOST_CHARS = 1000


def as_cell(value: float | None) -> str:
    is_known = value is not None and not math.isnan(value)
    return f"{value:.9f}".rstrip("0").removesuffix(".") if is_known else ""


def as_query(detail: Iterable[tuple[str, str]]) -> str:
    return urlencode([*detail], safe=":")


def label_of(record: Marker | Cue | Note) -> tuple[str, Detail]:
    """Its cell in the column `marker`, and what that alone would be mistaken about."""
    if isinstance(record, Cue):
        return _CUES[record.kind], [("cue", record.kind)]
    if isinstance(record, Note):
        return NOTE_PREFIX + record.text, []
    if record.label is None:
        return NO_PHASE, []
    label = record.label
    is_plain = marker_record(label) == record and label != "0" and not is_missing(label)
    return to_cell(label), [] if is_plain else [("label", label)]


def detail_of(record: Record | ManoeuvreEdit) -> Detail:
    """The `detail` of a record that has no label."""
    match record:
        case Caution(topic, text):
            return [("caution", f"{topic}:{text or ''}")]
        case Subject(name):
            return [("subject", name)]
        case ManoeuvreEdit():
            return [("edit", json.dumps(asdict(record), separators=(",", ":")))]
    return []


def slow_as_text(signal: Signal) -> str:
    numbers = (f"{each:.15g}" for each in (signal.fs_hz, signal.start_s, *signal.values.tolist()))
    return " ".join([*numbers, unit_of(signal.unit) or ""]).rstrip()


def is_own(lines: list[str]) -> bool:
    return {*COLUMNS, DETAIL} <= {*re.split(r"\W+", "".join(lines[:1]))}


def read_rows(rows: Iterable[Cells], layout: str, interval: Interval = "ecg") -> Recording:
    reading = _Reading(interval)
    recording = Recording.of_records(reading.records(rows), layout)
    recording.manoeuvre_edits, recording.is_labelled = tuple(reading.edits), reading.is_labelled
    recording.species = reading.species.name
    recording.warnings, recording.edits = reading.words["warning"], reading.words["edited"]
    return recording


class _Reading:
    def __init__(self, interval: Interval) -> None:
        self._shift_s = 0.0
        self.edits: list[ManoeuvreEdit] = []
        self.is_labelled, self.species = False, HUMAN
        self.words: dict[str, list[str]] = {"warning": [], "edited": []}
        self._interval: Interval | None = interval
        self._last: Record | None = None

    def records(self, rows: Iterable[Cells]) -> Iterator[Record]:
        for count, cells in enumerate(rows, 1):
            try:
                yield from self._row(cells)
            except (ValueError, RecursionError):
                raise InputError(
                    f"its row {count:,} of beats is not as baromon wrote it; mend that row, delete"
                    f" the column '{DETAIL}', or export it again."
                ) from None

    def _row(self, cells: Cells) -> Iterator[Record]:
        text = cells.get(DETAIL, "")
        pairs = [] if is_missing(text) else parse_qsl(text, keep_blank_values=True)
        detail, self._shift_s = dict(pairs), float(cells.get(SHIFT, 0))
        for key, value in pairs:
            yield from self._before(key, value)
        label = _label(cells.get("marker", ""), detail)
        is_beat = not all(is_missing(cells.get(name, "")) for name in COLUMNS[:4])
        # A label that was filled down its column starts one phase.
        if label and (label != self._last or "again" in detail):
            yield label
        self._last = label
        if is_beat:
            yield self._beat(cells, detail)
        for time_s in detail.get("cut_s", "").split():  # the first and last excluded after this row
            at_s = float(time_s) + self._shift_s
            yield Beat(None, None, at_s, flag=CUT_OUT, interval=self._interval)

    def _before(self, key: str, value: str) -> Iterator[Record]:
        if key == "gap":
            yield Gap()
        elif key == "caution":
            topic, _, text = value.partition(":")
            yield Caution(printable(topic), printable(text, _MOST_CHARS) or None)
        elif key == "subject":
            yield Subject(subject_code(value))
        elif key == "edit":
            edit = TypeAdapter(ManoeuvreEdit).validate_json(value)
            self.edits.append(edit.shifted(self._shift_s))
        elif key in self.words:
            self.words[key] += filter(None, [printable(value, _MOST_CHARS)])
        elif key == "species":
            self.species = species_named(value)
        elif key == "interval":
            self._interval = cast(Interval, value) if value in get_args(Interval) else None
        self.is_labelled |= key == "labelled"

    def _beat(self, cells: Cells, detail: Mapping[str, str]) -> Beat:
        time_s, rr_ms, sbp, dbp = (number(cells.get(name, "")) for name in COLUMNS[:4])
        time_s = round(time_s + self._shift_s, 9)
        flag = None if is_missing(cell := cells.get("flag", "")) else flag_of(cell)
        shown, _, given = detail.get("judged", "").partition(":")
        if "judged" in detail and shown == (flag or ""):
            flag = flag_of(given)
        slow = (
            slow_from_values({role: number(cells.get(role, "")) for role in PER_BEAT_ROLES}) or {}
        )
        slow |= {k: _slow_signal(detail[k]) for k in (*SLOW_ROLES, QRS_HEIGHT) if k in detail}
        shape = cast(Shape, cells["shape"]) if cells.get("shape") in get_args(Shape) else None
        mean = number(cells.get(MEAN) or detail.get(MEAN, ""))  # 0.3 wrote it into the detail
        marks = None
        if "marks" in detail:
            foot_s, systolic_s = map(float, detail["marks"].split())
            marks = Marks(time_s, time_s + foot_s, time_s + systolic_s)
        measured = rr_ms, sbp, time_s, dbp, mean, flag, None, self._interval
        return Beat(*measured, slow=slow or None, shape=shape, marks=marks)


def _label(cell: str, detail: Mapping[str, str]) -> Record | None:
    text = printable(from_cell(cell.strip()), _MOST_CHARS)
    if text and text == _CUES.get(detail.get("cue", "")):
        return TypeAdapter(Cue).validate_python({"kind": detail["cue"]})
    if "label" in detail and (
        text == detail["label"] or (is_missing(text) and is_missing(detail["label"]))
    ):
        return Marker(printable(detail["label"]))
    return None if is_missing(text) else marker_record(text)


def _slow_signal(text: str) -> Signal:
    unit = unit_of(text.rpartition(" ")[2]) or ""
    fs_hz, start_s, *values = map(float, text.removesuffix(unit).split())
    if not (0 < fs_hz <= 1e5 and abs(start_s) < 1e5):
        raise ValueError("not a slow signal")
    return Signal(np.array(values), fs_hz, start_s, unit)
