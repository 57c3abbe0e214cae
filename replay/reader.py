"""Recognises a recording's layout by its content, and reads it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from drivers.columns import parse_columns
from drivers.errors import InputError, LinkError
from drivers.text import printable
from drivers.waveform.samples import Scaling
from replay.formats import FORMATS
from replay.formats.central_waves import CentralWaves, is_central_waves, read_central_waves
from replay.formats.format import Format, InputFile
from replay.markers import add_markers
from replay.options import ReadOptions
from replay.recording import Recording
from replay.usage import Usage
from replay.waveform import Waveform, to_recording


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
    pressure_delay_s: float | None = None,
) -> Recording:
    """Read the beats of a file, a folder or `-` (standard input), in any layout that baromon knows.

    The options are those of the command line, and are needed only where the content leaves doubt.

    Args:
        path: The recording, which may be gzipped. A WFDB record can be given by its name.
        markers: A file with rows of `time,label` or `start_s,end_s,label`. They replace the
            recording's own markers.
        columns: Which column or channel has which role, by name or by number from 1, as
            `"rr=2,sbp=Sys"` or `{"rr": 2, "sbp": "Sys"}`. `none` leaves a role out.
        rr_unit: The intervals' unit: `"ms"`, `"s"`, or `"samples"` with `fs_hz`.
        sbp_unit: The pressures' unit: `"mmhg"` or `"kpa"`.
        fs_hz: The sampling rate, for a waveform without times or a column that counts samples.
        align: `"time"` gives each interval the pressure that is stamped within it, and `"row"` the
            pressure in its row.
        encoding: Of a text file that is neither Unicode nor Western European, such as `"cp1250"`.
        sheet: Which sheet of a workbook to read.
        gain: mmHg for each unit of a pressure wave, such as 100 for one in volts.
        offset: mmHg added to a pressure wave after the gain.
        pressure_delay_s: How late the pressure wave is beside the ECG. None finds it from the
            signals.

    Returns:
        The beats. Its `description` says what was taken, and its `warnings` what to check.

    Raises:
        InputError: The file cannot be read safely. The message has the cause and the fix.
        ValueError: An option is wrong.

    Example:
        recording = replay.read("beats.csv", columns={"rr": "IBI", "sbp": 3}, rr_unit="s")
        print(recording.description, recording.rr_ms[:5])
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
    with opened(path, options, ["encoding"] if markers else []) as found:
        recording = _as_beats(found)
    if markers is not None:
        with blaming(markers):
            add_markers(recording, markers, options.encoding)
    return recording


def read_pulses(path: Path, options: ReadOptions) -> Recording | CentralWaves:
    """As `read_recording`, but a table of central waves is read too."""
    options = replace(options, usage=Usage())
    with blaming(path), InputFile(path, options) as file:
        layout = _format_of(file)
        if layout.kind == "text" and is_central_waves(file.text.head):
            waves = read_central_waves(file.text)
            options.usage.claim("encoding")
            return replace(waves, warnings=(*waves.warnings, *options.warnings()))
        return _as_beats(_read(layout, file))


@contextmanager
def opened(
    path: Path, options: ReadOptions, used: Iterable[str] = ()
) -> Iterator[Recording | Waveform]:
    """A file of beats is read at once. A waveform is streamed, for as long as this is open.

    `used` names the options that the caller applies itself.
    """
    options = replace(options, usage=Usage(set(used)))
    with blaming(path), InputFile(path, options) as file:
        yield _read(_format_of(file), file)


def _read(layout: Format, file: InputFile) -> Recording | Waveform:
    found = layout.read(file)
    if layout.kind != "binary":
        file.options.usage.claim("encoding")
    found.warnings += file.options.warnings()
    return found


def _format_of(file: InputFile) -> Format:
    is_folder = file.path.is_dir()
    candidates = [each for each in FORMATS if (each.kind == "folder") == is_folder]
    for candidate in candidates:
        if candidate.recognises(file):
            return candidate
    # Only a folder gets here, since any text is tried as a table.
    names = " or ".join(each.name for each in candidates)
    raise InputError(f"it is a folder, and not one {names}; name a file in it.")


def _as_beats(found: Recording | Waveform) -> Recording:
    return to_recording(found) if isinstance(found, Waveform) else found
