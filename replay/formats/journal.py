"""The journal's format: a CSV row for each record, as it was received.

The first line is `# baromon journal format 1`. The columns are kind, time_s, rr_ms, sbp_mmhg,
dbp_mmhg, map_mmhg, seq, interval, flag, text and received. The time of receipt, in UTC, is the last
cell, so a row that was cut short is known for what it is, and is read as a gap. The kinds are:

    start     JSON in `text`: the bed, its source, the version, the settings, and a digest of the
              subject by which a restart knows the same command. Again after each recovery.
    beat      Before cleaning; duplicates too.
    gap       With its cause in `flag`.
    marker, phase_end, note, subject
              With their `text`. A subject with the flag `from_start` names the whole journal.
    #age, #sex, #operator, #comment, #correction, #notice
              A detail in `text`, and whose it is in `flag`. Older readers skip these as comments.
              A notice is what the monitor told of the pressure; a reader finds that afresh.
    #plan     JSON in `text`: the state that a visit's plan has reached. They skip this too.
    end       The recording was closed in good order.

A note's flag may give it a meaning. `same_person` joins the two sides of a break, `manoeuvre`
starts one, and `caution:TOPIC` warns about the waves until one comes with an empty text.
`undo_marker`, `rename_marker`, `backdate_marker`, `leave_out` and `put_back` correct earlier rows,
with their seconds in `time_s`.

A beat's `text` may have fields, as in `block=41 airway=0.03:1.2:1.4 marks=0.21:0.33`. Times are
seconds from the beat's own, and nan was not found. The beat is used even if they cannot be read.

    sender, block      The opening of the LSL stream, and the last block of samples that had come.
                       They show a restarted monitor whether the sender has started over.
    airway, breathing  The time of the first value, and then means at 10 Hz in the source's unit,
                       which for the airway is `airway_unit`.
    marks              The pulse's foot and its systolic peak.
    shape              That of the QRS complex.
"""

import csv
import json
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from types import SimpleNamespace
from typing import Any, NamedTuple, cast, get_args

import numpy as np

from drivers.errors import InputError
from drivers.model.edits import Transcript
from drivers.model.names import unit_of
from drivers.model.recording import Recording
from drivers.model.records import (
    DETAILS,
    PLAN,
    Beat,
    Block,
    Caution,
    Correction,
    CorrectionKind,
    Cue,
    Detail,
    Gap,
    GapCause,
    Interval,
    ManoeuvreKind,
    Marker,
    Marks,
    Naming,
    Note,
    Record,
    SamePerson,
    Shape,
    Subject,
)
from drivers.model.roles import QRS_HEIGHT, SLOW_ROLES
from drivers.model.signal import Signal
from drivers.model.species import species_named
from drivers.text import counted, from_cell, printable, subject_code, to_cell, utc_now, utc_text
from replay.files import TextFile
from replay.formats.format import InputFile
from replay.table.cells import number

FORMAT = 1
HEADER = (
    f"# baromon journal format {FORMAT}\n"
    "kind,time_s,rr_ms,sbp_mmhg,dbp_mmhg,map_mmhg,seq,interval,flag,text,received\n"
)
_TITLE = re.compile(r"\W*baromon journal format (\d{1,6})")
_RECEIVED = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z")
_CELLS = 11
_CAUTION = "caution:"
# Their rows look like comments, so that an earlier baromon neither shows nor publishes them.
_DETAIL_KINDS = tuple(f"#{key}" for key in (*DETAILS, "correction", "notice", PLAN))
_TORN = Gap("reconnect", "a row of the journal is incomplete")


class JournalStart(NamedTuple):
    """The row with which a monitor begins to write: at the top, and after each recovery."""

    details: dict[str, Any]


class JournalEnd(NamedTuple):
    """The recording was closed in good order."""


Entry = Record | JournalStart | JournalEnd


_ROWS = csv.writer(SimpleNamespace(write=str.encode), lineterminator="\n")  # gives each row back


def to_row(entry: Entry) -> bytes:
    values: tuple[object, ...] = (None,) * 7
    flag: str | None = None
    text: str | None = None
    match entry:
        case Beat():
            kind, flag = "beat", entry.flag
            values = (
                *(entry.time_s, entry.rr_ms, entry.sbp_mmhg, entry.dbp_mmhg, entry.map_mmhg),
                *(entry.seq, entry.interval),
            )
            text = _pulse_cell(entry)
        case Gap(flag, text):
            kind = "gap"
        case Marker(text):
            kind = "phase_end" if text is None else "marker"
        case Note(text):
            kind = "note"
        case Correction(flag, text, seconds):
            kind, values = "note", (seconds or None, *values[1:])
        case Cue(text):
            kind, flag = "note", "manoeuvre"
        case Caution(topic, text):
            kind, flag = "note", f"{_CAUTION}{topic}"
        case SamePerson():
            kind, flag, text = "note", "same_person", "The same person goes on."
        case Subject(text):
            kind, flag = "subject", "from_start" if isinstance(entry, Naming) else None
        case Detail(key, text, flag):
            kind = f"#{key}"
        case JournalStart(details):
            kind, text = "start", json.dumps(details)
        case JournalEnd():
            kind = "end"
    words = (each and to_cell(printable(each, 10_000)) for each in (flag, text))
    at = utc_text(entry.received_s) if isinstance(entry, Beat) and entry.received_s else utc_now()
    return bytes(_ROWS.writerow([kind, *values, *words, at]))


def _pulse_cell(beat: Beat) -> str:
    """A beat's extras, as `block=41 marks=0.21:0.33 airway=0.03:1.2:1.4`, timed from its start."""
    if not (beat.block or beat.slow or beat.marks or beat.shape):
        return ""
    block, slow = beat.block or Block(), beat.slow or {}
    fields: dict[str, list[Any]] = {"sender": [block.sender], "block": [block.seq]}
    fields |= {role: [each.start_s, *each.values.tolist()] for role, each in slow.items()}
    if "airway" in slow:
        fields["airway_unit"] = [unit_of(slow["airway"].unit)]
    if marks := beat.marks:
        fields["marks"] = [round(each_s - marks.start_s, 4) for each_s in marks[1:]]
    fields["shape"] = [beat.shape]
    known = ((key, values) for key, values in fields.items() if values != [None])
    return " ".join(f"{key}={':'.join(map(str, values))}" for key, values in known)


def _from_pulse_cell(cell: str, time_s: float | None) -> dict[str, Any]:
    fields = {key: text.split(":") for key, text in (each.split("=") for each in cell.split())}
    marks = None
    if "marks" in fields and time_s is not None:
        foot_s, systolic_s = map(float, fields["marks"])
        marks = Marks(time_s, time_s + foot_s, time_s + systolic_s)
    slow = {
        role: Signal(np.array(fields[role][1:], float), hz, float(fields[role][0]))
        for role, hz in (*SLOW_ROLES.items(), (QRS_HEIGHT, 1))
        if role in fields
    }
    if "airway" in slow and "airway_unit" in fields:
        slow["airway"] = slow["airway"]._replace(unit=fields["airway_unit"][0])
    block = Block(*(int(fields[key][0]) if key in fields else None for key in ("sender", "block")))
    shape = next((each for each in get_args(Shape) if [each] == fields.get("shape")), None)
    return {"marks": marks, "slow": slow or None, "block": block, "shape": shape}


def entries_in(lines: Iterable[str]) -> Iterator[Entry]:
    return (entry for entry, _ in received_entries(lines))


def received_entries(lines: Iterable[str]) -> Iterator[tuple[Entry, float]]:
    """Each entry and when it came. Lines stand alone, so a torn one cannot swallow the next."""
    for line in lines:
        separator = next(iter(re.findall("[,;\t]", line[:12])), ",")  # a spreadsheet may change it
        cells = next(csv.reader([line.strip()], delimiter=separator), [""])
        is_comment = line.lstrip('"').startswith("#") and cells[0] not in _DETAIL_KINDS
        if is_comment or not any(cells) or cells[0] == "kind":
            continue
        try:
            yield _entry(cells), datetime.fromisoformat(cells[_CELLS - 1]).timestamp()
        except (ValueError, OverflowError, RecursionError):
            yield _TORN, 0


def _entry(cells: list[str]) -> Entry:
    if len(cells) < _CELLS or not _RECEIVED.fullmatch(cells[_CELLS - 1]):
        raise ValueError("incomplete")
    kind, *numbers, interval, flag, text, _ = cells[:_CELLS]
    flag, label = printable(from_cell(flag)), printable(from_cell(text), 240)
    match kind:
        case "beat" if interval in ("", *get_args(Interval)):
            time_s, rr, sbp, dbp, mean, seq = (number(cell) if cell else None for cell in numbers)
            count = None if seq is None else int(seq)
            kind_of = cast(Interval, interval) or None
            fields = rr, sbp, time_s, dbp, mean, flag or None, count, kind_of
            with suppress(ValueError):  # a remark typed into the cell must not cost the beat
                if text:
                    return Beat(*fields, **_from_pulse_cell(text, time_s))
            return Beat(*fields)
        case "gap" if flag in get_args(GapCause):
            return Gap(cast(GapCause, flag), label)
        case "marker" | "phase_end":
            return Marker(label if kind == "marker" else None)
        case "note" if flag in get_args(CorrectionKind):
            seconds = number(numbers[0]) if numbers[0] else 0
            return Correction(cast(CorrectionKind, flag), label, seconds)
        case "note" if flag == "manoeuvre" and label in get_args(ManoeuvreKind):
            return Cue(cast(ManoeuvreKind, label))
        case "note" if flag.startswith(_CAUTION):
            return Caution(flag.removeprefix(_CAUTION), label or None)
        case "note":
            return SamePerson(ahead=True) if flag == "same_person" else Note(label)
        case "subject":
            return (Naming if flag == "from_start" else Subject)(subject_code(from_cell(text)))
        case "start" if isinstance(details := json.loads(text), dict):
            return JournalStart(details)
        case "end":
            return JournalEnd()
        case _ if kind in _DETAIL_KINDS:
            return Detail(
                kind[1:], printable(text, 2000) if kind[1:] == PLAN else label, flag or None
            )
    raise ValueError("not a row of this format")


def is_journal(file: InputFile) -> bool:
    head = file.text.head
    has_columns = any("interval,flag,text,received" in line for line in head[:2])
    return has_columns or any(map(_TITLE.match, head[:3]))


def read_journal(text: TextFile) -> Recording:
    versions = [int(match[1]) for match in map(_TITLE.match, text.head[:3]) if match]
    if versions and versions[0] > FORMAT:
        raise InputError(
            f"it is a journal of format {versions[0]}, from a later baromon; upgrade to read it."
        )
    starts, received_s = [], array("d")

    def records() -> Iterator[Record]:
        for entry, at_s in received_entries(line for _, line in text):
            if isinstance(entry, Beat):
                received_s.append(at_s)
            if isinstance(entry, JournalStart):
                starts.append(entry.details)
            elif not isinstance(entry, JournalEnd):
                yield entry

    recording = Recording.of_records(
        Transcript.corrected(records()), "journal; RR intervals in ms; systolic in mmHg"
    )
    recording.received_s = np.array(received_s)
    if starts and isinstance(settings := starts[-1].get("settings"), dict):
        recording.settings = settings
        recording.species = species_named(settings.get("species", "human")).name
    torn = sum(event is _TORN for _, event in recording.events)
    if torn > max(len(recording), 2):
        raise InputError(
            "most of its rows are not as baromon wrote them; use the journal unedited."
        )
    if torn:
        recording.warnings.append(
            f"{counted(torn, 'incomplete row')} had to be skipped, as happens after a crash."
        )
    return recording
