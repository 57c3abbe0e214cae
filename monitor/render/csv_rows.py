"""Results as tidy CSV. Text that a spreadsheet would run as a formula is escaped."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from drivers.text import printable, to_cell


class CsvWriter:
    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._stream = stream
        self._writer = csv.DictWriter(stream, columns, lineterminator="\n")
        self._writer.writeheader()

    def write(self, rows: Iterable[Mapping[str, Any]]) -> None:
        self._writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
        self._stream.flush()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return to_cell(printable(value, 1000)) if isinstance(value, str) else value
