"""Binary formats that are known and not read, with how to export from each."""

from pathlib import Path
from typing import NoReturn

from drivers.errors import InputError
from replay.formats.format import InputFile

_LABCHART = "a LabChart document", "in LabChart, use File > Export, as MATLAB or as text"
_SPIKE2 = "a Spike2 file", "in Spike2, use File > Export As, as MATLAB data or spreadsheet text"
_R = "an R data file", "in R, save the beats with write.csv()"
_KNOWN = {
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
SUFFIXES = (".adicht", ".smr", ".smrx", ".vital", ".nsc")


def _kind(file: InputFile) -> str:
    start = file.start
    if b"\0" not in start and not start.startswith((b"BZh", b"\xfd7zXZ")):
        return ""  # text, whatever its name
    signed = (kind for mark, kind in _SIGNATURES.items() if mark in start[: len(mark) + 2])
    return next(signed, Path(file.path.name.lower().removesuffix(".gz")).suffix)


def is_unread(file: InputFile) -> bool:
    return _kind(file) in _KNOWN


def refuse(file: InputFile) -> NoReturn:
    name, remedy = _KNOWN[_kind(file)]
    raise InputError(f"it is {name}, which baromon does not read; {remedy}.")
