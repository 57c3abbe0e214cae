"""EDF and EDF+, and their 24-bit forms BDF and BDF+."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from drivers.errors import InputError
from drivers.model.recording import Annotation
from drivers.model.records import Gap, Input
from drivers.model.signal import Floats
from replay.files import decode, read_whole, refusing
from replay.formats.format import InputFile
from replay.markers.placing import as_markers
from replay.markers.sheet import MAX_MARKERS
from replay.signals.channels import Channel
from replay.signals.runs import Visits
from replay.signals.waveform import ChosenChannels, Waveform

_BLOCK_S = 60
_ROUNDING_S = 0.002  # writers round the records' onsets, or add them up in floating point
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*|\.\d+)?)?\x14([^\0]*)\0")
CUT_SHORT = "it is not as long as its header says; what is there was read."
_BDF = b"\xffBIOSEMI"
_BDF_GROWTH = 4  # edfio holds each byte of a BDF as 32 bits


def is_edf(file: InputFile) -> bool:
    start = file.start
    return (
        start.startswith((b"0       ", _BDF))
        and start[252:256].strip().isdigit()
        and b"\n" not in start[:256]
    )


def read_edf(file: InputFile) -> Waveform:
    import edfio

    stream, path, options = file.stream, file.path, file.options
    is_plain_file = path.is_file() and not hasattr(stream, "fileobj")
    layout = "BDF" if file.start.startswith(_BDF) else "EDF"
    damaged = f"its {layout} header is damaged; export it again."
    with refusing(damaged), warnings.catch_warnings(record=True, action="always") as complaints:
        edf: Any
        if layout == "BDF":
            edf = edfio.read_bdf(read_whole(stream, _BDF_GROWTH), header_encoding="latin-1")
        else:
            source = path if is_plain_file else read_whole(stream)
            edf = edfio.read_edf(source, header_encoding="latin-1")
        signals, record_s = edf.signals, edf.data_record_duration
        shown_s = min(max(_BLOCK_S // record_s, 1), edf.num_data_records) * record_s
        channels = [
            Channel(s.label, s.physical_dimension, s.sampling_frequency, _excerpt(s, shown_s))
            for s in signals
        ]
        onsets_s, notes = _annotations(edf)
        is_scaled = [
            s.physical_min != s.physical_max and s.digital_min != s.digital_max for s in signals
        ]
    lapses_s = np.diff(onsets_s) - record_s
    if np.any(lapses_s < -_ROUNDING_S):
        raise InputError(f"its {layout}+ records overlap in time; export it again.")
    breaks = (np.flatnonzero(lapses_s > _ROUNDING_S) + 1).tolist()
    selection = ChosenChannels(channels, options)
    if not all(is_scaled[at] for at in selection.positions):
        raise InputError(
            f"a channel has no physical range in its {layout} header; export it again."
        )
    step = max(int(_BLOCK_S // record_s), 1)

    def inputs() -> Iterator[Input]:
        visits = Visits()
        for first, end in pairwise([0, *breaks, len(onsets_s)]):
            if first:
                visits.resume(onsets_s[first - 1] + record_s, lapses_s[first - 1])
                yield Gap()
            for record in range(first, end, step):
                options.progress("Finding beats", record / len(onsets_s))
                span_s = record * record_s, min(record + step, end) * record_s
                columns = (signals[at].get_data_slice(*span_s) for at in selection.positions)
                yield visits.numbered(selection.samples(columns, float(onsets_s[record])))
        waveform.warnings += visits.warnings

    waveform = selection.waveform(inputs(), layout)
    waveform.markers, waveform.started_at = _with_ends(notes), start_of(edf)
    if complaints:
        waveform.warnings.append(CUT_SHORT)
    return waveform


def start_of(edf: Any) -> datetime | None:
    """When it starts, unless its date is withheld or unreadable."""
    with suppress(ValueError, IndexError), warnings.catch_warnings(action="ignore"):
        return datetime.combine(edf.startdate, edf.starttime)
    return None


def _excerpt(signal: Any, duration_s: float) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # of a missing range, in a channel not chosen
        return np.asarray(signal.get_data_slice(0, duration_s))


def _annotations(edf: Any) -> tuple[Floats, list[Annotation]]:
    """Each record's onset, and the notes. edfio hides the first, and takes only UTF-8 notes."""
    count = edf.num_data_records
    onsets_s, notes = np.arange(count) * float(edf.data_record_duration), []
    for position, signal in enumerate(edf._annotation_signals if count else ()):
        for record, content in enumerate(signal.digital.reshape(count, -1)):
            found = _ANNOTATION.findall(content.tobytes() + b"\0")
            if position == 0:
                onsets_s[record] = float(found[0][0])
            for onset, lasts, texts in found:
                for text in filter(None, texts.split(b"\x14")):
                    notes.append(Annotation(float(onset), "note", decode(text), float(lasts or 0)))
    origin_s = float(onsets_s[0]) if count else 0
    return onsets_s - origin_s, [note._replace(onset_s=note.onset_s - origin_s) for note in notes]


def _with_ends(notes: list[Annotation]) -> list[Annotation]:
    """The notes as markers. A phase ends with its duration, and one that it interrupted goes on."""
    markers: list[Annotation] = []
    lasting: list[tuple[float, Annotation]] = []  # with their ends; the last is the present phase

    def end_until(time_s: float) -> None:
        while lasting and (end_s := lasting[-1][0]) < time_s:
            while lasting and lasting[-1][0] <= end_s + _ROUNDING_S:
                lasting.pop()
            markers.append(Annotation(end_s, "marker", lasting[-1][1].text if lasting else None))

    # Of two that start together, the shorter lies within the longer.
    for note in sorted(notes, key=lambda each: (each.onset_s, -each.duration_s))[:MAX_MARKERS]:
        for marker in as_markers([(note.onset_s, note.text or "")]):
            if marker.kind == "marker":
                end_until(note.onset_s - _ROUNDING_S)
                if note.duration_s:
                    lasting.append((note.onset_s + note.duration_s, marker))
                else:  # it lasts until the next
                    lasting.clear()
            markers.append(marker)
    end_until(math.inf)
    return markers
