"""Any other table, as text or in an Excel workbook.

Two well-known layouts of text have no header, and are named by their values.
"""

from contextlib import suppress
from typing import Any

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.recording import MAX_BEATS, Recording, check_count
from drivers.text import printable
from replay.formats.format import InputFile
from replay.formats.sample_table import is_sample_table, read_sample_table
from replay.options import ReadOptions
from replay.signals.waveform import Waveform, to_recording
from replay.table.beats import read_beats
from replay.table.layout import RawTable, find_table
from replay.table.own import is_own, read_rows
from replay.table.roles import assign_roles
from replay.table.rows import Rows
from replay.table.workbook import SIGNATURES, rows_of, worksheets


def _is_eurobavar(table: RawTable) -> bool:
    if table.header is not None or table.width != 4:
        return False
    rr, systolic, diastolic, mean = map(table.typical, range(4))
    return rr < 3 and systolic > mean > diastolic


def read_plain(file: InputFile) -> Recording | Waveform:
    text, options, rows = file.text, file.options, Rows(file.text)
    if is_own(text.head) and not options.columns:
        names = [name.strip() for name in next(rows.each).cells]
        cells = (dict(zip(names, r.cells, strict=False)) for r in rows.each if not r.is_comment)
        return read_rows(cells, "baromon's table of beats")
    separator = rows.separator
    table = find_table(rows.each, options.columns.values(), spaced=separator == "spaces")
    if is_sample_table(table, options):
        return read_sample_table(table, f"table of samples ({separator})", options, rows)
    # Parsing up to the limit would take a minute.
    check_count(text.count_filled_lines(MAX_BEATS + table.rows_above) - table.rows_above)
    layout = "RR text" if table.width == 1 else f"table ({separator})"
    return read_beats(table, "EuroBaVar" if _is_eurobavar(table) else layout, options, rows)


def is_workbook(file: InputFile) -> bool:
    return file.start.startswith(SIGNATURES)


def read_workbook(file: InputFile) -> Recording:
    options = file.options
    with worksheets(file.stream) as sheets:
        position = _choose_sheet(sheets, options)
        table = _table(sheets[position], options)
        layout = f"Excel, sheet {position + 1}"
        if is_sample_table(table, options):
            waveform = read_sample_table(table, layout, options)
            return to_recording(waveform, keeps_signals=options.keeps_signals)
        return read_beats(table, layout, options)


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> int:
    # Sheets go by number in messages, since one may be named after a person.
    if options.sheet is not None:
        options.usage.claim("sheet")
        for names in ([s.title.lower() for s in sheets], [str(n + 1) for n in range(len(sheets))]):
            if options.sheet.lower() in names:
                return names.index(options.sheet.lower())
        raise InputError(
            f"it has no sheet '{printable(options.sheet)}'; give {option('sheet')} a name, or a"
            f" number from 1 to {len(sheets)}."
        )
    filled, with_beats = [], []
    for position, sheet in enumerate(sheets):
        with suppress(InputError):
            table = _table(sheet, options)
            filled += [position] * bool(table.sample)
            with_beats += [position] * bool(table.sample and assign_roles(table, options.columns))
    if len(with_beats) > 1:
        numbers = ", ".join(str(position + 1) for position in with_beats)
        raise InputError(
            f"sheets {numbers} all hold beats; choose one with {option('sheet', 'NAME')} or NUMBER."
        )
    return (with_beats or filled or [0])[0]


def _table(sheet: Any, options: ReadOptions) -> RawTable:
    return find_table(rows_of(sheet), options.columns.values())
