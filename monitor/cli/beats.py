"""`beats`."""

import csv
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from drivers.records import Beat, Gap, Marker, Note, Record
from drivers.text import to_cell
from drivers.timeline import Timeline
from monitor.beat import CheckedBeat
from monitor.cli import setup
from monitor.cli.flags import CleaningFlags, ReaderFlags
from monitor.quality import Gate
from monitor.settings import Settings
from replay.table.values import NO_PHASE, NOTE_PREFIX

HEADER = ("time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg", "flag", "marker")


def write_beats(
    file: Path, markers: Path | None, cleaning: CleaningFlags, reader: ReaderFlags
) -> None:
    settings = setup.with_cleaning(setup.file_config(cleaning.config), cleaning).analysis
    records = setup.open_recording(file, reader, markers)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(HEADER)
    writer.writerows(_rows(records, settings))


def _rows(records: Iterable[Record], settings: Settings) -> Iterator[list[str]]:
    timeline, gate = Timeline(), Gate(settings.quality, clean=settings.clean)
    labels: defaultdict[int, list[str]] = defaultdict(
        list
    )  # by the number of the beat they precede
    count = 0

    def rows_of(beats: list[CheckedBeat]) -> Iterator[list[str]]:
        for beat in beats:
            *earlier, label = labels.pop(beat.number, [""])
            yield from (["", "", "", "", "", text] for text in earlier)
            values = beat.time_s, beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg
            yield [*map(_number, values), beat.flag or "", label]

    for record in records:
        match record:
            case Beat() if placed := timeline.place(record):
                count += 1
                yield from rows_of(gate.add(record, *placed))
            case Gap():
                timeline.doubt(record)
            case Marker(label):
                labels[count + 1].append(NO_PHASE if label is None else to_cell(label))
            case Note(text):
                labels[count + 1].append(NOTE_PREFIX + text)
    yield from rows_of(gate.flush())
    yield from (["", "", "", "", "", text] for text in labels[count + 1])


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.9f}".rstrip("0").removesuffix(".")
