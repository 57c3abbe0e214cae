"""Recognises a recording's layout by its content, and reads it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from drivers.columns import parse_columns
from drivers.errors import InputError
from drivers.text import printable
from replay.options import ReadOptions
from replay.recording import Recording
from replay.table.beats import read_beats
from replay.table.layout import find_table
from replay.table.rows import split_rows
from replay.textfile import TextFile, open_bytes


def read(
    path: str | PathLike[str],
    *,
    columns: str | Mapping[str, str | int] = "",
    rr_unit: str | None = None,
    sbp_unit: str | None = None,
    fs_hz: float | None = None,
    align: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Recording:
    """Read the beats of a file, a folder or `-` (standard input), in any layout that baromon knows.

    The options are those of the command line, and are needed only where the content leaves doubt.
    Raises `InputError`, with the cause and the fix, for what cannot be read safely.
    """
    if not isinstance(columns, str):
        columns = ",".join(f"{role}={column}" for role, column in columns.items())
    options = ReadOptions(
        columns=parse_columns(columns),
        rr_unit=rr_unit,
        sbp_unit=sbp_unit,
        fs_hz=fs_hz,
        align=align,
        encoding=encoding,
        sheet=sheet,
    )
    return read_recording(Path(path), options)


def name_of(path: Path) -> str:
    return "standard input" if str(path) == "-" else printable(str(path), 300)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn what goes wrong while reading into one sentence that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot use {name_of(path)}: {error}") from None
    except OSError as error:
        cause = (error.strerror or "it cannot be opened").lower()
        raise InputError(f"Cannot read {name_of(path)}: {cause}; check the path.") from None


def read_recording(path: Path, options: ReadOptions) -> Recording:
    with blaming(path), open_bytes(path) as stream:
        separator, rows = split_rows(TextFile(stream, options.encoding))
        table = find_table(rows, options.columns.values(), spaced=separator == "spaces")
        return read_beats(table, f"table ({separator})", options)
