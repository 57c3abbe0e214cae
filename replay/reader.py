"""Finds the recordings in a folder, recognises each one's layout by its content, and reads it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from drivers.errors import InputError, LinkError
from drivers.keywords import for_python, option
from drivers.model.names import parse_columns
from drivers.model.recording import Recording
from drivers.model.scaling import Scaling
from drivers.model.species import SpeciesName
from drivers.text import printable
from replay.files import FRAME, consulted, frame_bytes, is_frame
from replay.formats import FORMATS
from replay.formats.central_waves import CentralWaves, is_central_waves, read_central_waves
from replay.formats.format import Format, InputFile
from replay.formats.journal_samples import is_samples_folder, samples_folder
from replay.markers.owners import edits_path, markers_beside, without_markers_beside
from replay.markers.placing import add_markers, add_markers_beside
from replay.markers.sheet import Markers
from replay.options import ReadOptions, Usage
from replay.signals.waveform import Waveform, to_recording

if TYPE_CHECKING:
    from pandas import DataFrame

    from replay.edits.file import Edits

NO_BEATS = "it has no beats in it; check that it is the right file, and complete."
Source: TypeAlias = "str | PathLike[str] | DataFrame"

_SHEETS = (".csv", ".tsv", ".txt", ".xlsx")


@for_python
def read(
    path: Source,
    *,
    markers: "Markers | None" = None,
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
    redetect: bool = False,
    edits: bool = True,
    species: SpeciesName = "human",
) -> Recording:
    """Read the beats of a file, a folder or `-` (standard input), in any layout that baromon knows.

    The options are those of the command line, and are needed only where the content leaves doubt.

    Args:
        path: The recording, which may be gzipped. A WFDB record can be given by its name. A
            pandas DataFrame is read as a table, with its index if that has a name or holds times.
        markers: A file, a DataFrame or a list, with rows of `time,label` or `start_s,end_s,label`.
            They replace the recording's own markers, and those of `NAME_markers.csv` beside it.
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
        redetect: Find a journal's beats afresh, in the samples that were kept with it.
        edits: False ignores the edits that `baromon review` has saved beside the recording.
        species: `"human"`, `"rat"` or `"mouse"`. An animal's journal or export says so itself.

    Returns:
        The beats. Its `description` says what was taken, and its `warnings` what to check.

    Raises:
        InputError: The file cannot be read safely. The message has the cause and the fix.
        ValueError: An option is wrong.

    Example:
        recording = replay.read("beats.csv", columns={"rr": "IBI", "sbp": 3}, rr_unit="s")
        print(recording.description, recording.rr_ms[:5])
    """
    options = options_of(
        columns=columns,
        rr_unit=rr_unit,
        sbp_unit=sbp_unit,
        fs_hz=fs_hz,
        align=align,
        encoding=encoding,
        sheet=sheet,
        gain=gain,
        offset=offset,
        pressure_delay_s=pressure_delay_s,
        redetect=redetect,
        edits=edits,
        species=species,
        keeps_signals=True,
    )
    return read_recording(path, options, markers)


def options_of(
    columns: str | Mapping[str, str | int] = "",
    gain: float | None = None,
    offset: float = 0,
    pressure_delay_s: float | None = None,
    **others: Any,
) -> ReadOptions:
    """The options that the keywords of `read` stand for."""
    if not isinstance(columns, str):
        columns = ",".join(f"{role}={column}" for role, column in columns.items())
    scaling = Scaling(gain=gain, offset=offset, delay_s=pressure_delay_s)
    return ReadOptions(columns=parse_columns(columns), scaling=scaling, **others)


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


def read_recording(
    source: Source, options: ReadOptions, markers: "Markers | None" = None
) -> Recording:
    path = None if is_frame(source) else Path(source)
    beside, edits = path and markers_beside(path), _edits_of(source, options)
    if edits and edits.peaks:  # their beats are measured again
        options = replace(options, keeps_signals=True)
    with opened(source, options, ["encoding"] if beside or markers is not None else []) as found:
        recording = to_recording(found, keeps_signals=options.keeps_signals)
    recording.path = path
    is_marked = markers is not None and mark(recording, markers, options.encoding)
    if not is_marked:
        add_markers_beside(recording, beside, options.encoding)
    return _reviewed(recording, edits)


def _edits_of(source: Source, options: ReadOptions) -> "Edits | None":
    """The edits that are saved beside it, unless they are not wanted."""
    if not options.edits or is_frame(source) or str(source) == "-":
        return None
    if not os.path.lexists(consulted(edits_path(path := Path(source)))):
        return None
    from replay.edits.file import load_edits

    with blaming(path):
        return load_edits(path)


def _reviewed(recording: Recording, edits: "Edits | None") -> Recording:
    if edits is None:
        return recording
    from replay.edits.apply import with_edits

    return with_edits(recording, edits)


def mark(recording: Recording, markers: Markers, encoding: str | None = None) -> bool:
    """Whether any of these markers are the recording's, and have replaced its own."""
    with blaming(Path(markers if isinstance(markers, str | PathLike) else "the markers")):
        return add_markers(recording, markers, encoding)


def read_pulses(source: Source, options: ReadOptions) -> Recording | CentralWaves:
    """As `read_recording`, but a table of central waves is read too, and a journal's samples."""
    path = None if is_frame(source) else Path(source)
    has_samples = path is not None and is_samples_folder(samples_folder(path))
    options = replace(options, usage=Usage(), redetect=options.redetect or has_samples)
    if (edits := _edits_of(source, options)) and edits.peaks:
        options = replace(options, keeps_signals=True)
    with _input(source, options) as file:
        layout = _format_of(file)
        if layout.kind == "text" and is_central_waves(file.text.head):
            waves = read_central_waves(file.text)
            options.usage.claim("encoding")
            return replace(waves, warnings=(*waves.warnings, *options.warnings()))
        if beside := path and markers_beside(path):
            options.usage.claim("encoding")
        recording = to_recording(_read(layout, file), keeps_signals=options.keeps_signals)
    recording.path = path
    add_markers_beside(recording, beside, options.encoding)
    return _reviewed(recording, edits)


@contextmanager
def opened(
    source: Source, options: ReadOptions, used: Iterable[str] = ()
) -> Iterator[Recording | Waveform]:
    """A file's beats, read at once, or its waveform, streamed for as long as this is open.

    `used` names the options that the caller applies itself.
    """
    options = replace(options, usage=Usage(set(used)))
    with _input(source, options) as file:
        yield _read(_format_of(file), file)


@contextmanager
def _input(source: Source, options: ReadOptions) -> Iterator[InputFile]:
    path = FRAME if is_frame(source) else Path(source)
    with blaming(path), InputFile(path, options) as file:
        if is_frame(source):
            file.stream = file.enter_context(frame_bytes(source))
        yield file


def _read(layout: Format, file: InputFile) -> Recording | Waveform:
    found = layout.read(file)
    if layout.kind == "text" and isinstance(found, Recording):
        found.warnings += file.text.doubts_about(found.events)
    if file.options.body.is_animal:
        found.species = file.options.species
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


def pressure_hint(recording: Recording) -> str | None:
    """What to do about a file with no pressure, if it has columns that were not used."""
    if not recording.unused or np.isfinite(recording.sbp_mmhg).any():
        return None
    role = "pressure" if recording.is_detected else "sbp"
    return (
        "no pressure was found in it; if one of these is the pressure, give"
        f" {option('columns', f'{role}=NAME')} or NUMBER. Not used:"
        f" {', '.join(recording.unused[:30])}."
    )


def require_pressure(path: Path, recording: Recording) -> None:
    """Refuse a file with no beats, or with a pressure not found. Intervals alone pass."""
    with blaming(path):
        if hint := pressure_hint(recording):
            raise InputError(hint)
        if not len(recording):
            raise InputError(NO_BEATS)


def known_suffixes() -> tuple[str, ...]:
    """The suffixes of recordings, with those of plain tables first."""
    return tuple(dict.fromkeys(suffix for each in reversed(FORMATS) for suffix in each.suffixes))


def subjects_in(folder: Path) -> Path | None:
    """The sheet of subjects that lies among the recordings, if any does."""
    return (
        next(filter(_is_of_subjects, sorted(folder.iterdir())), None) if folder.is_dir() else None
    )


def _is_of_subjects(path: Path) -> bool:
    return path.stem.lower() in ("participants", "subjects") and path.suffix.lower() in _SHEETS


def recordings_in(folder: Path) -> Iterator[Path]:
    """The recordings in all subfolders, in the order of their names. It may itself be one."""
    with InputFile(folder, ReadOptions()) as whole:
        is_recording = any(each.recognises(whole) for each in FORMATS if each.kind == "folder")
    if is_recording:
        yield folder
        return
    suffixes = known_suffixes()
    for path in without_markers_beside(sorted(folder.iterdir())):
        if path.name.startswith((".", "~$")) or is_samples_folder(path) or _is_of_subjects(path):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from recordings_in(path)
        elif (
            path.is_file()
            and path.name.lower().removesuffix(".gz").endswith(suffixes)
            and not any(each.is_companion(path) for each in FORMATS)
        ):
            yield path
