"""Recognises a recording's layout by its content, and reads it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import IO

from drivers.columns import parse_columns
from drivers.errors import InputError, LinkError
from drivers.text import printable
from drivers.waveform.samples import Scaling
from replay.formats import (
    acqknowledge,
    central_waves,
    edf,
    excel,
    finapres,
    journal,
    json_lines,
    labchart,
    nexfin_pressure,
    nova_folder,
    plain,
    polar,
    wfdb_record,
)
from replay.markers import add_markers
from replay.options import ReadOptions
from replay.recording import Recording
from replay.textfile import TextFile, open_bytes, peek
from replay.waveform import Waveform, to_recording

_TextReader = Callable[[TextFile, Path, ReadOptions], Recording | Waveform]
_TEXT_LAYOUTS: tuple[tuple[Callable[[list[str]], bool], _TextReader], ...] = (
    (journal.is_journal, journal.read_journal),
    (labchart.is_labchart, labchart.read_labchart),
    (acqknowledge.is_acqknowledge, acqknowledge.read_acqknowledge),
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
    gain: float | None = None,
    offset: float = 0,
    pressure_delay_s: float = 0,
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
        scaling=Scaling(gain=gain, offset=offset, delay_s=pressure_delay_s),
    )
    return read_recording(Path(path), options, None if markers is None else Path(markers))


def name_of(path: Path) -> str:
    return "standard input" if str(path) == "-" else printable(str(path), 300)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn what goes wrong while reading into one sentence that names the file."""
    try:
        yield
    except LinkError:
        raise  # where the records were going failed, not the file
    except InputError as error:
        raise InputError(f"Cannot use {name_of(path)}: {error}") from None
    except OSError as error:
        cause = (error.strerror or "it cannot be opened").lower()
        raise InputError(f"Cannot read {name_of(path)}: {cause}; check the path.") from None


def read_recording(path: Path, options: ReadOptions, markers: Path | None = None) -> Recording:
    with opened(path, options) as found:
        recording = to_recording(found) if isinstance(found, Waveform) else found
    if markers is not None:
        with blaming(markers):
            add_markers(recording, markers, options.encoding)
    return recording


def read_pulses(path: Path, options: ReadOptions) -> Recording | central_waves.CentralWaves:
    """As `read_recording`, but a table of central waves is read too."""
    with blaming(path):
        if not path.is_dir() and not wfdb_record.is_wfdb(path):
            with open_bytes(path) as stream:
                is_table = False
                with suppress(InputError):  # it is not text
                    text = TextFile(stream, options.encoding)
                    is_table = central_waves.is_central_waves(text.head)
                if is_table:
                    return central_waves.read_central_waves(text)
                found = _read_stream(stream, path, options)
                return to_recording(found) if isinstance(found, Waveform) else found
    return read_recording(path, options)


@contextmanager
def opened(path: Path, options: ReadOptions) -> Iterator[Recording | Waveform]:
    """A file of beats is read at once. A waveform is streamed, for as long as this is open."""
    with blaming(path):
        if path.is_dir():
            yield nova_folder.read_nova_folder(path, options)
        elif wfdb_record.is_wfdb(path):
            yield wfdb_record.read_wfdb(path, options)
        else:
            with open_bytes(path) as stream:
                yield _read_stream(stream, path, options)


def _read_stream(stream: IO[bytes], path: Path, options: ReadOptions) -> Recording | Waveform:
    start = peek(stream, 256)
    if nexfin_pressure.is_nexfin_pressure(path):
        return nexfin_pressure.read_nexfin_pressure(stream, path, options)
    if edf.is_edf(start):
        return edf.read_edf(stream, path, options)
    if excel.is_workbook(start):
        return excel.read_workbook(stream, options)
    text = TextFile(stream, options.encoding, options.progress)
    readers = (reader for recognises, reader in _TEXT_LAYOUTS if recognises(text.head))
    found = next(readers, plain.read_plain)(text, path, options)
    if isinstance(found, Recording):
        found.warnings += text.doubts_about(found.events)
    return found
