"""The sheets of an `.xlsx` workbook as rows, within limits that are checked before parsing."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from drivers.errors import InputError
from replay.files import MAX_FILE_BYTES, check_unpacked, refusing
from replay.table.rows import TextRow, check_width

SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a zip file, and an old or a locked workbook
_MAX_HELD_PART_BYTES = 100 * 1024**2  # all parts but the sheets are read into memory whole
_MAX_ROW_BYTES = 1024**2  # three times a row that has every column of Excel's
_MAX_ROWS = 2**20  # as in Excel
_MAX_STYLE_TAGS = 500_000  # Excel has at most 65,490 styles, of a few tags each
_BLOCK_BYTES = 65_536
_TAG_BYTES = 512
_ITEM = re.compile(rb"<(?:\w{1,20}:)?(?:row|si)[\s>/]")  # a row, or one of the shared texts
_STYLES = re.compile(r"styles|workbook|Content_Types|docProps|\.rels$")  # each tag is an object
_FAR_ROW = re.compile(rb"""r=["'](\d{7,})""")


@contextmanager
def worksheets(stream: IO[bytes], most_bytes: int = MAX_FILE_BYTES) -> Iterator[list[Any]]:
    """Its sheets, for `rows_of`. They are parsed as they are read, so damage may show late."""
    import openpyxl

    if not zipfile.is_zipfile(stream):
        raise InputError(
            "it is an old .xls, a workbook with a password, or one cut short; save it as .xlsx or"
            " CSV."
        )
    damaged = "it is a damaged workbook, or no .xlsx at all; unpack it, or save it as .xlsx or CSV."
    with refusing(damaged), warnings.catch_warnings(action="ignore"):  # about styles and extensions
        _check_size(stream, most_bytes)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield book.worksheets


def _check_size(stream: IO[bytes], most_bytes: int) -> None:
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if (size := sum(part.file_size for part in parts)) > most_bytes:
            raise _over(f"unpacked, it is over the limit of {most_bytes >> 20:,} MiB")
        check_unpacked(stream.seek(0, io.SEEK_END), size, "save it as CSV")
        for part in parts:
            is_sheet = "worksheets/" in part.filename
            if part.file_size > _MAX_HELD_PART_BYTES and not is_sheet:
                raise _over("its text and styles are over the limit of 100 MiB")
            if part.filename.endswith(".xml") and (is_sheet or "sharedStrings" in part.filename):
                with archive.open(part) as content:
                    _check_rows(content)
            elif _STYLES.search(part.filename) and archive.read(part).count(b"<") > _MAX_STYLE_TAGS:
                raise _over(f"its styles and names are over the limit of {_MAX_STYLE_TAGS:,} tags")


def _check_rows(content: IO[bytes]) -> None:
    """Refuse long rows and far ones: openpyxl builds each whole, and makes up skipped ones."""
    tail, row_bytes = b"", 0
    while block := content.read(_BLOCK_BYTES):
        text, tail = tail + block, block[-_TAG_BYTES:]
        row_bytes = 0 if _ITEM.search(text) else row_bytes + len(block)
        if row_bytes > _MAX_ROW_BYTES:
            raise _over(f"a row or a cell is over the limit of {_MAX_ROW_BYTES >> 20} MiB")
        if any(float(number) > _MAX_ROWS for number in _FAR_ROW.findall(text)):
            raise _over(f"a sheet is over the limit of {_MAX_ROWS:,} rows")


def _over(cause: str) -> InputError:
    return InputError(f"{cause}; copy the cells that matter to a new workbook, or save it as CSV.")


def rows_of(sheet: Any) -> Iterator[TextRow]:
    """A sheet's rows that have something in them."""
    sheet.reset_dimensions()  # some programs state them wrongly
    sheet._get_row = _filled_cells  # openpyxl would pad each row up to its last empty cell
    width = 0
    for line, filled in enumerate(sheet.iter_rows(values_only=True), 1):
        check_width(last := max(filled, default=0), line)
        cells = [filled.get(column, "") for column in range(1, last + 1)]
        width = max(width, len(cells))
        if cells:
            yield TextRow(line, cells + [""] * (width - len(cells)))


def _filled_cells(cells: list[dict[str, Any]], *_: object) -> dict[int, str]:
    return {cell["column"]: text for cell in cells if (text := _text(cell["value"])).strip()}


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
