"""JSON lines: baromon's own messages, or any objects with the usual names as keys."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.recording import Recording
from drivers.model.records import Ending, Gap
from drivers.model.timeline import TICKS_PER_MS
from drivers.protocols.messages import UnknownKeys, decode_json
from drivers.text import counted
from replay.files import TextFile
from replay.formats.format import InputFile
from replay.table.beats import read_beats
from replay.table.layout import find_table
from replay.table.rows import TextRow, check_width
from replay.table.timing import REBUILT, rebuilt_times
from replay.table.units import READ_AS_TICKS, counts_ticks, share_a_unit


def is_json(file: InputFile) -> bool:
    openings = ["".join(line.split())[:2] for line in file.text.head[:5]]
    return any(opening in ('{"', "[{", "{", "[") for opening in openings)


def _object(line: str) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def read_json_lines(file: InputFile) -> Recording:
    text, options = file.text, file.options
    objects = [_object(line) for line in text.head]
    keys = list({key: None for each in objects for key in each})
    if not keys and not any(line.lstrip().startswith('[{"') for line in text.head):
        raise InputError("it is not JSON lines; write one object a line, each a beat.")
    has_plain_numbers = any(type(each.get("rr_ms")) in (int, float) for each in objects)
    is_ours = not keys or (has_plain_numbers and "sbp_mmhg" in keys)
    is_ours = is_ours and not (options.fs_hz and _may_count_samples(objects))
    if not is_ours or options.columns or options.rr_unit or options.sbp_unit or options.align:
        check_width(len(keys), 1)
        table = find_table(_rows(text, keys), options.columns.values())
        return read_beats(table, "JSON lines", options)
    unknown = UnknownKeys()
    records = (record for _, line in text for record in decode_json(line.encode(), unknown))
    recording = Recording.of_records(
        records, "JSON lines; RR intervals from rr_ms; systolic from sbp_mmhg"
    )
    if any(isinstance(event, Ending) and 0 < at < len(recording) for at, event in recording.events):
        raise InputError("beats follow the end of its recording; save a file for each recording.")
    recording.events = [each for each in recording.events if not isinstance(each[1], Ending)]
    if warning := unknown.take_warning():
        recording.warnings.append(warning)
    if garbled := sum(
        isinstance(event, Gap) and bool(event.detail) for _, event in recording.events
    ):
        recording.warnings.append(
            f"{counted(garbled, 'line')} could not be read; each is treated as a gap."
        )
    _check_clock(recording)
    return recording


def _may_count_samples(objects: list[dict[str, Any]]) -> bool:
    pairs = [(each.get("time_s"), each.get("rr_ms")) for each in objects]
    known = [
        pair for pair in pairs if all(isinstance(v, int | float) and abs(v) < 1e15 for v in pair)
    ]
    return bool(known) and share_a_unit(*np.array(known, dtype=float).T)


def _check_clock(recording: Recording) -> None:
    if counts_ticks(recording.time_s, recording.rr_ms):
        recording.rr_ms = np.round(recording.rr_ms / TICKS_PER_MS, 6)
        recording.warnings.append(f"{READ_AS_TICKS}; {option('rr_unit', 'ms')} overrules that.")
    if (times_s := rebuilt_times(recording.time_s, recording.rr_ms, recording.seq)) is not None:
        recording.time_s = times_s
        recording.warnings.append(REBUILT)


def _rows(text: TextFile, keys: list[str]) -> Iterator[TextRow]:
    yield TextRow(0, keys)
    for number, line in text:
        content = _object(line)
        values = (content.get(key) if content else "unreadable" for key in keys)
        yield TextRow(number, ["" if value is None else str(value) for value in values])
