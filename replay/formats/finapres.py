"""The Finapres family: BeatScope Easy, Nexfin's beats and pressure, and NOVA as one table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.model.names import heading, squeezed
from drivers.model.recording import Recording
from drivers.model.records import Input
from replay.files import consulted, fraction_read
from replay.formats.format import InputFile
from replay.formats.sample_table import is_sample_table, read_sample_table
from replay.markers.placing import add_markers_beside
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.beats import read_beats
from replay.table.layout import RawTable, find_table
from replay.table.rows import Rows, TextRow

_ARM_CUFF_INTERVAL_MS = 4095
_NEXFIN_FILE = re.compile(r"(.+)_(100\.csv|103\.bin)(\.gz)?", re.IGNORECASE)
_HEADER_WITHIN_LINES = 30

_NEXFIN_CHANNEL = Channel("finger pressure", "mmHg", 200)
_MMHG_PER_COUNT = 0.25
_BLOCK_BYTES = 2 * 20_000


def _has_line_with(file: InputFile, *words: str, within: int = _HEADER_WITHIN_LINES) -> bool:
    lines = map(squeezed, file.text.head[:within])
    return any(all(word in line for word in words) for line in lines)


def is_beatscope(file: InputFile) -> bool:
    is_titled = _has_line_with(file, "beatscopeeasy", within=3)
    return is_titled or _has_line_with(file, "pulseinterval", "maximumslope")


def is_nexfin(file: InputFile) -> bool:
    return _has_line_with(file, "ibi", "lvet", "hrs", "sys")


def is_nova(file: InputFile) -> bool:
    is_titled = _has_line_with(file, "novascope", within=3)
    return is_titled or _has_line_with(file, "timesec", "markerregion")


def table_after_preamble(file: InputFile) -> RawTable:
    """The table alone. The preamble describes a person, so none of it may be read or quoted."""

    def is_preamble(row: TextRow) -> bool:
        return not any(heading(cell).role == "time" for cell in row.cells) or len(row.cells) < 2

    table = find_table(dropwhile(is_preamble, Rows(file.text).each), file.options.columns.values())
    if table.header is None:
        raise InputError("the row of column names, with Time in it, is missing; export it again.")
    return table


def read_beatscope(file: InputFile) -> Recording:
    recording = read_beats(table_after_preamble(file), "BeatScope Easy", file.options)
    for index in np.flatnonzero(recording.rr_ms == _ARM_CUFF_INTERVAL_MS):
        recording.flags[int(index)] = "calibration"
    return recording


def read_nexfin(file: InputFile) -> Recording:
    recording = read_beats(table_after_preamble(file), "Nexfin", file.options)
    add_markers_beside(recording, _nexfin_markers(file.path), file.options.encoding)
    return recording


def is_nexfin_companion(path: Path) -> bool:
    """Whether it is the markers beside a recording, or the pressure wave beside its beats."""
    stem, _, part = path.name.rpartition("_")
    if part.lower() == "040.csv":  # alone, it is more likely the fortieth subject
        names = (_NEXFIN_FILE.fullmatch(each.name) for each in path.parent.iterdir())
        return any(name and name[1] == stem for name in names)
    return part.lower() == "103.bin" and path.with_name(f"{stem}_100.csv").is_file()


def _nexfin_markers(path: Path) -> Path | None:
    name = _NEXFIN_FILE.fullmatch(path.name)
    for ending in ("_040.csv", "_040.CSV", "_040.csv.gz"):
        if name and (markers := consulted(path.with_name(name[1] + ending))).is_file():
            return markers
    return None


def aligning_by_time(options: ReadOptions) -> ReadOptions:
    """Options that align by time, since a row of NOVA's need not be a whole beat."""
    return replace(options, align=options.align or "time")


def read_nova(file: InputFile) -> Recording | Waveform:
    table, options = table_after_preamble(file), file.options
    if is_sample_table(table, options):
        return read_sample_table(table, "Finapres NOVA waveform", options)
    recording = read_beats(table, "Finapres NOVA", aligning_by_time(options))
    if len({heading(name).role for name in table.header or []} & {"rr", "sbp"}) < 2:
        recording.warnings.append("this is one signal of an export; give its folder to join them.")
    return recording


def is_nexfin_pressure(file: InputFile) -> bool:
    """Whether it is `_103.bin`: pressure alone, with no header, so it is known by its name."""
    return file.path.name.lower().removesuffix(".gz").endswith("_103.bin")


def read_nexfin_pressure(file: InputFile) -> Waveform:
    stream, options = file.stream, file.options
    selection = ChosenChannels([_NEXFIN_CHANNEL], options)
    if markers := _nexfin_markers(file.path):
        options.usage.claim("encoding")

    def inputs() -> Iterator[Input]:
        while block := stream.read(_BLOCK_BYTES):
            options.progress("Finding beats", fraction_read(stream))
            yield selection.samples(
                [np.frombuffer(block, "<i2", len(block) // 2) * _MMHG_PER_COUNT]
            )

    waveform = selection.waveform(inputs(), "Nexfin pressure")
    waveform.finishing = lambda recording: add_markers_beside(recording, markers, options.encoding)
    return waveform
