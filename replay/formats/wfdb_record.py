"""Finds what is meant by a WFDB record's name, or by any one of its files."""

from pathlib import Path

from drivers.errors import InputError
from replay.formats.wfdb_annotations import USUAL_SUFFIXES, read_annotations
from replay.options import ReadOptions
from replay.recording import Recording


def _header_of(path: Path) -> Path:
    return path.with_suffix(".hea") if path.is_file() else Path(f"{path}.hea")


def is_wfdb(path: Path) -> bool:
    if not path.is_file():
        return _header_of(path).is_file()
    if path.suffix == ".hea":
        return True
    with path.open("rb") as file:
        start = file.read(4096)
        file.seek(max(path.stat().st_size - 2, 0))
        ends_like_annotations = file.read() == b"\0\0"
    is_binary = any(byte < 9 for byte in start) and not start.startswith(
        (b"PK", b"\x1f\x8b", b"\xff\xfe")
    )
    has_header = _header_of(path).is_file()
    return is_binary and (path.suffix in USUAL_SUFFIXES or (has_header and ends_like_annotations))


def read_wfdb(path: Path, options: ReadOptions) -> Recording:
    header = _header_of(path)
    if path.is_file() and path != header:
        return read_annotations(path, options)
    for suffix in USUAL_SUFFIXES:
        if header.with_suffix(suffix).is_file():
            return read_annotations(header.with_suffix(suffix), options)
    raise InputError("the record has no annotation file beside its header; name that file.")
