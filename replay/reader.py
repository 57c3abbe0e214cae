"""Recognises a recording's layout by its content, and reads it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from drivers.columns import parse_columns
from drivers.errors import InputError
from drivers.text import printable
from replay.formats import excel, finapres, json_lines, nova_folder, plain, polar, wfdb_record
from replay.markers import add_markers
from replay.options import ReadOptions
from replay.recording import Recording
from replay.textfile import TextFile, open_bytes, peek

_TEXT_LAYOUTS = (
    (json_lines.is_json, json_lines.read_json_lines),
    (polar.is_polar, polar.read_polar),
    (finapres.is_beatscope, finapres.read_beatscope),
    (finapres.is_nexfin, finapres.read_nexfin),
    (finapres.is_nova, finapres.read_nova),
)


def read(
    path: str | PathLike[str],
    *,
    markers: str | PathLike[str] | None = None,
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
    return read_recording(Path(path), options, None if markers is None else Path(markers))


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


def read_recording(path: Path, options: ReadOptions, markers: Path | None = None) -> Recording:
    recording = _read_any_layout(path, options)
    if markers is not None:
        with blaming(markers):
            add_markers(recording, markers, options.encoding)
    return recording


def _read_any_layout(path: Path, options: ReadOptions) -> Recording:
    with blaming(path):
        if path.is_dir():
            return nova_folder.read_nova_folder(path, options)
        if wfdb_record.is_wfdb(path):
            return wfdb_record.read_wfdb(path, options)
        with open_bytes(path) as stream:
            if excel.is_workbook(peek(stream, 8)):
                return excel.read_workbook(stream, options)
            text = TextFile(stream, options.encoding)
            readers = (reader for recognises, reader in _TEXT_LAYOUTS if recognises(text.head))
            recording = next(readers, plain.read_plain)(text, path, options)
            recording.warnings += text.doubts_about(recording.events)
            return recording
