"""Any other table, with a name for the two well-known ones that have no header."""

from pathlib import Path

from replay.formats.sample_table import is_sample_table, read_sample_table
from replay.options import ReadOptions
from replay.recording import Recording
from replay.table.beats import read_beats
from replay.table.layout import RawTable, find_table
from replay.table.rows import split_rows
from replay.textfile import TextFile
from replay.waveform import Waveform


def _is_eurobavar(table: RawTable) -> bool:
    if table.header is not None or table.width != 4:
        return False
    rr, systolic, diastolic, mean = map(table.typical, range(4))
    return rr < 3 and systolic > mean > diastolic


def read_plain(text: TextFile, path: Path, options: ReadOptions) -> Recording | Waveform:
    separator, rows = split_rows(text)
    table = find_table(rows, options.columns.values(), spaced=separator == "spaces")
    if is_sample_table(table, options):
        return read_sample_table(table, f"table of samples ({separator})", options)
    layout = "RR text" if table.width == 1 else f"table ({separator})"
    return read_beats(table, "EuroBaVar" if _is_eurobavar(table) else layout, options)
