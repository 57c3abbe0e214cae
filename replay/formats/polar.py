"""Polar `.hrm`: intervals in ms under `[HRData]`."""

from itertools import dropwhile, takewhile

from drivers.errors import InputError
from drivers.model.recording import Recording
from replay.formats.format import InputFile
from replay.table.beats import read_beats
from replay.table.layout import find_table
from replay.table.rows import TextRow

_EVERY_BEAT = "interval=238"  # any other value is the seconds between samples of heart rate


def _key(line: str) -> str:
    return "".join(line.split()).strip(',;"').lower()


def is_polar(file: InputFile) -> bool:
    return "[params]" in map(_key, file.text.head[:5])


def read_polar(file: InputFile) -> Recording:
    if _EVERY_BEAT not in map(_key, file.text.head):
        raise InputError(
            "it holds averaged heart rates, not beats; record in the watch's R-R mode."
        )
    lines = dropwhile(lambda line: _key(line[1]) != "[hrdata]", file.text)
    if next(lines, None) is None:
        raise InputError("it has no [HRData] section; export it again.")
    data = takewhile(lambda line: not line[1].lstrip().startswith("["), lines)
    rows = (TextRow(number, line.split()[:1]) for number, line in data)
    table = find_table(iter([TextRow(0, ["RR (ms)"]), *rows]))
    return read_beats(table, "Polar .hrm", file.options)
