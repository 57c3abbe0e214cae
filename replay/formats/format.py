"""What the reader needs to know of a format, and how to export from those that it cannot read."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Literal, NoReturn

from drivers.errors import InputError
from drivers.model.recording import Recording
from replay.files import TextFile, consulted, open_bytes, peek
from replay.options import ReadOptions
from replay.signals.waveform import Waveform

_START_BYTES = 256

_LABCHART = "a LabChart document", "in LabChart, use File > Export, as MATLAB or as text"
_SPIKE2 = "a Spike2 file", "in Spike2, use File > Export As, as MATLAB data or spreadsheet text"
_R = "an R data file", "in R, save the beats with write.csv()"
_UNREAD = {
    ".adicht": _LABCHART,
    ".adidat": _LABCHART,
    ".smr": _SPIKE2,
    ".smrx": _SPIKE2,
    ".vital": ("a Vital Recorder file", "in Vital Recorder, save the waves as EDF or CSV"),
    ".nsc": ("a Finapres NOVA recording", "in NOVAScope, export it as CSV and name that folder"),
    ".rda": _R,
    ".rdata": _R,
    ".rds": _R,
}
_SIGNATURES = {b"(C) CED": ".smr", b"VITA": ".vital", b"RDX2\n": ".rda", b"RDX3\n": ".rda"}
UNREAD_SUFFIXES = (".adicht", ".smr", ".smrx", ".vital", ".nsc")


class InputFile(ExitStack):
    """A path, opened once and only as far as a format asks: standard input cannot be reopened."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__()
        self.path = consulted(path)
        self.options = options

    @cached_property
    def stream(self) -> IO[bytes]:
        """Its bytes, seekable and with gzip undone."""
        return self.enter_context(open_bytes(self.path))

    @cached_property
    def start(self) -> bytes:
        return peek(self.stream, _START_BYTES)

    @cached_property
    def text(self) -> TextFile:
        """Its lines, which take over the stream. Raises `InputError` if it is not text."""
        return TextFile(self.stream, self.options.encoding, self.options.progress)


@dataclass(frozen=True)
class Format:
    """A layout and its reader. `suffixes` only pick a cohort's files; `recognises` decides.

    A text format is known by its first lines, `file.text.head`. `is_companion` says that a file
    belongs to a recording that another file stands for.
    """

    name: str
    kind: Literal["folder", "binary", "text"]
    suffixes: tuple[str, ...]
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], Recording | Waveform]
    is_companion: Callable[[Path], bool] = lambda path: False


def has_export_beside(*suffixes: str) -> Callable[[Path], bool]:
    """Whether such a file has an export of its name beside it: a cohort would have it twice."""

    def has_export(path: Path) -> bool:
        others = {".txt", ".csv", ".edf", ".mat"} - set(suffixes)
        return path.suffix.lower() in suffixes and any(
            path.with_suffix(other).is_file() for other in others
        )

    return has_export


def _unread_suffix(file: InputFile) -> str:
    start = file.start
    if b"\0" not in start and not start.startswith((b"BZh", b"\xfd7zXZ")):
        return ""  # text, whatever its name
    signed = (kind for mark, kind in _SIGNATURES.items() if mark in start[: len(mark) + 2])
    return next(signed, Path(file.path.name.lower().removesuffix(".gz")).suffix)


def is_unread(file: InputFile) -> bool:
    return _unread_suffix(file) in _UNREAD


def refuse_unread(file: InputFile) -> NoReturn:
    name, remedy = _UNREAD[_unread_suffix(file)]
    raise InputError(f"it is {name}, which baromon does not read; {remedy}.")
