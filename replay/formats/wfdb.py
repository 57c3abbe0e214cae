"""WFDB records, by their name or by any one of their files: signals, or else beat annotations."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.recording import Recording
from drivers.model.records import Gap, Input
from drivers.model.signal import Signal
from drivers.text import counted
from replay.files import check_size, consulted, refusing
from replay.formats.format import InputFile
from replay.formats.journal_samples import StretchStart, read_alone
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.cells import DAY_S
from replay.table.rows import MAX_COLUMNS

_BLOCK_FRAMES = 60_000

USUAL_SUFFIXES = (".atr", ".ecg", ".qrs", ".wqrs", ".ann")
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_SINUS_SYMBOLS = list("NLRB")
_DOUBT_SYMBOLS = list("~|![]x")  # noise, artefact, flutter, a blocked P wave
_MAX_BYTES = 20 * 1024**2
END_MARK = b"\0\0"

_MOST_SEGMENTS = 20_000
_MOST_DAYS = 60  # a little over the limit of beats
_MOST_SAMPLES_A_FRAME = 2000
_MOST_SKEW = 1_000_000
_USUAL_HZ = 250
_RECORD = re.compile(r"[-\w]+/?(\d*)\s+(\d+)\s*(\d*\.?\d*)\S*\s*(\d*)")
_SIGNAL = re.compile(r"\S+\s+\d+(?:x(\d+))?(?::(\d+))?")
_SEGMENT = re.compile(r"([-\w]+|~)\s+(\d+)")


def _header_of(path: Path) -> Path:
    return consulted(path.with_suffix(".hea") if path.is_file() else Path(f"{path}.hea"))


def _is_of_signals(path: Path) -> bool:
    """Whether it is a header or a signal file, which `wfdb2mat` writes as MATLAB's."""
    if path.suffix == ".mat" and (header := _header_of(path)).is_file():
        with header.open("rb") as text:
            return f"\n{path.name} ".encode() in text.read(4096)
    return path.suffix in (".hea", ".dat")


def is_wfdb(file: InputFile) -> bool:
    path = file.path
    if not path.is_file():
        return not path.exists() and _header_of(path).is_file()
    has_header = _header_of(path).is_file()
    if has_header and _is_of_signals(path):
        return True
    with path.open("rb") as raw:
        start = raw.read(4096)
        raw.seek(max(path.stat().st_size - 2, 0))
        ends_like_annotations = raw.read() == b"\0\0"
    is_other = start.startswith((b"PK", b"\x1f\x8b", b"\xff\xfe", b"0       ", b"\xffBIOSEMI"))
    is_binary = any(byte < 9 for byte in start) and not is_other
    return is_binary and (path.suffix in USUAL_SUFFIXES or (has_header and ends_like_annotations))


def is_wfdb_companion(path: Path) -> bool:
    """Whether it is a signal file, or the header of one of a record's segments."""
    if path.suffix == ".dat":
        return any(path.parent.glob("*.hea"))
    if path.suffix == ".hea":  # a segment is named, at the start of a line, by its record's header
        headers = (each for each in path.parent.glob("*.hea") if each != path)
        return any(f"\n{path.stem} ".encode() in each.read_bytes() for each in headers)
    return _is_of_signals(path)


def read_wfdb(file: InputFile) -> Recording | Waveform:
    import wfdb

    path, options = file.path, file.options
    header = _header_of(path)
    if path.is_file() and not _is_of_signals(path):
        return read_annotations(path, options)
    name = str(header.absolute().with_suffix(""))
    _guarded(check_header, header)
    described = _guarded(wfdb.rdheader, name)
    if stretches := read_alone(header):
        return _of_a_journal(described, stretches, options)
    if described.n_sig:
        return _signals(name, described, options)
    for suffix in USUAL_SUFFIXES:
        if consulted(header.with_suffix(suffix)).is_file():
            return read_annotations(header.with_suffix(suffix), options)
    raise InputError("the record has no signals, and no annotation file beside it; name that file.")


def _guarded(read: Any, *arguments: Any, **options: Any) -> Any:
    with refusing("the WFDB record is damaged or cut short; copy its files again."):
        with suppress(FileNotFoundError):
            return read(*arguments, **options)
        raise InputError("a file that its WFDB header names is missing; keep them in one folder.")


def _of_unknown_length(name: str, header: Any) -> Any:
    """A record whose length is 0, for unknown. wfdb measures a file only if no length is given."""
    import wfdb

    lines = Path(f"{name}.hea").read_text("latin-1").splitlines()
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    lines[0] = " ".join(lines[0].split()[:3])
    with tempfile.TemporaryDirectory() as folder:
        for each in set(header.file_name):
            shutil.copyfile(Path(name).with_name(each), Path(folder, each))
        copy = Path(folder, Path(name).name)
        Path(f"{copy}.hea").write_text("\n".join(lines) + "\n", "latin-1")
        return wfdb.rdrecord(str(copy), smooth_frames=False)


def _of_a_journal(
    header: Any, stretches: list[tuple[StretchStart, Signal]], options: ReadOptions
) -> Waveform:
    """A journal's waves: its stretches lie end to end, and only the header shows the gaps."""
    longest = max((signal for _, signal in stretches), key=lambda each: len(each.values))
    excerpt = np.asarray(longest.values[:_BLOCK_FRAMES], np.float64)
    channel = Channel(header.sig_name[0] or "", header.units[0], longest.fs_hz, excerpt)
    selection = ChosenChannels([channel], options)

    def inputs() -> Iterator[Input]:
        for count, (start, signal) in enumerate(stretches):
            if count and not start.follows:
                yield Gap()
            for first in range(0, len(signal.values), _BLOCK_FRAMES):
                options.progress(
                    "Finding beats", (count + first / len(signal.values)) / len(stretches)
                )
                values = np.asarray(signal.values[first : first + _BLOCK_FRAMES], np.float64)
                yield selection.samples([values], start.time_s + first / signal.fs_hz)

    return selection.waveform(inputs(), "WFDB")


def _filled_spans(header: Any) -> list[tuple[int, int]]:
    """The frames on each side of any long null segment, which may stand for days."""
    spans, first, at = [], 0, 0
    for name, length in zip(header.seg_name, header.seg_len, strict=True):
        if name == "~" and length > _BLOCK_FRAMES:
            spans.append((first, at))
            first = at + length
        at += length
    return [span for span in (*spans, (first, at)) if span[0] < span[1]]


def _signals(name: str, header: Any, options: ReadOptions) -> Waveform:
    import wfdb

    # wfdb starts the differences of format 8 afresh in each block, so that is read as one.
    parts = (
        [header]
        if hasattr(header, "fmt")
        else _guarded(wfdb.rdheader, name, rd_segments=True).segments
    )
    is_differences = any("8" in (part.fmt or ()) for part in parts if part)
    frames = None if is_differences else header.sig_len
    if not frames:
        check_size(8 * (header.sig_len or 0) * header.n_sig)
        files = {Path(name).with_name(each) for part in parts if part for each in part.file_name}
        check_size(8 * sum(each.stat().st_size for each in files if each.is_file()))

    spans = [(0, frames or 1)] if hasattr(header, "fmt") or not frames else _filled_spans(header)
    if not spans:
        raise InputError("all its segments are null; check that it is the right record.")

    def block(start: int, last: int) -> Any:
        if header.sig_len == 0:
            return _guarded(_of_unknown_length, name, header)
        end = min(start + _BLOCK_FRAMES, last) if frames else None
        return _guarded(wfdb.rdrecord, name, sampfrom=start, sampto=end, smooth_frames=False)

    first = block(*spans[0])
    described = zip(
        first.sig_name, first.units, first.samps_per_frame, first.e_p_signal, strict=True
    )
    channels = [
        Channel(label or "", unit or "", first.fs * (count or 1), values)
        for label, unit, count, values in described
    ]
    selection = ChosenChannels(channels, options)

    def inputs() -> Iterator[Input]:
        for count, (begin, last) in enumerate(spans):
            if count:
                yield Gap()
            for start in range(begin, last, _BLOCK_FRAMES):
                options.progress("Finding beats", start / (frames or 1))
                signals = (first if start == spans[0][0] else block(start, last)).e_p_signal
                columns = (np.asarray(signals[at], np.float64) for at in selection.positions)
                yield selection.samples(columns, start / first.fs)

    return replace(selection.waveform(inputs(), "WFDB"), started_at=header.base_datetime)


def read_annotations(path: Path, options: ReadOptions) -> Recording:
    """The intervals between annotated beats, with the record's own labels and no pressure."""
    import wfdb

    if path.stat().st_size > _MAX_BYTES:
        raise InputError("it is over the limit of 20 MiB for annotations; split the record.")
    if not path.read_bytes().endswith(END_MARK):
        raise InputError("it lacks the end mark of a WFDB annotation file; copy it again.")
    with refusing("it is not a WFDB annotation file that can be read."):
        found = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    fs_hz = options.rate_over(found.fs)
    if not fs_hz:
        raise InputError(
            f"its .hea file, with the sampling rate, is missing; give {option('fs_hz', 'HZ')}."
        )
    symbols = np.array(found.symbol, dtype=str)
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    samples, is_sinus = found.sample[is_beat], np.isin(symbols[is_beat], _SINUS_SYMBOLS)
    recording = Recording.of_intervals(
        1000 * np.diff(samples) / fs_hz,
        f"WFDB annotations at {fs_hz:g} Hz; ECG RR; no systolic pressure; "
        f"{counted(len(samples[1:]), 'beat')}",
    )
    recording.time_s = samples[:-1] / fs_hz
    recording.interval = "ecg"
    not_normal = np.flatnonzero(~(is_sinus[:-1] & is_sinus[1:]))
    # Where the signal's quality changes, a beat may have gone unseen between two normal ones.
    doubtful = np.searchsorted(samples, found.sample[np.isin(symbols, _DOUBT_SYMBOLS)]) - 1
    recording.flags = {at: "device" for at in doubtful.tolist() if 0 <= at < len(recording)}
    recording.flags |= dict.fromkeys(not_normal.tolist(), "ectopic")
    recording.is_labelled = len(not_normal) > 0  # a plain detector calls every beat normal
    return recording


def check_header(path: Path, *, is_segment: bool = False) -> None:
    """Check what a header declares, since wfdb makes room for it all unseen.

    Raises ValueError if it is damaged. Numbers are read as floats, which have room for any.
    """
    if consulted(path).stat().st_size > _MAX_BYTES:
        raise _over(f"{_MAX_BYTES >> 20} MiB")
    stripped = map(str.strip, path.read_text("ascii", "ignore").splitlines())
    first, *lines = (line for line in stripped if line and not line.startswith("#"))
    if not (record := _RECORD.match(first)):
        raise ValueError("no record")
    segments, signals, rate_hz, frames = (float(each or 0) for each in record.groups())
    if signals > MAX_COLUMNS or max(segments, len(lines)) > _MOST_SEGMENTS:
        raise _over(f"{MAX_COLUMNS:,} signals or {_MOST_SEGMENTS:,} segments")
    if (segments or signals) > len(lines) or (segments and is_segment):
        raise ValueError("it lacks what it declares")
    parts = [
        found.groups("0")
        for found in map((_SEGMENT if segments else _SIGNAL).match, lines)
        if found
    ]
    if segments:
        frames = max(frames, sum(float(length) for _, length in parts))
    elif sum(float(count) for count, _ in parts) > _MOST_SAMPLES_A_FRAME or any(
        float(skew) > _MOST_SKEW for _, skew in parts
    ):
        raise _over(f"{_MOST_SAMPLES_A_FRAME:,} samples a frame, or a skew of {_MOST_SKEW:,}")
    if signals and frames > (rate_hz or _USUAL_HZ) * _MOST_DAYS * DAY_S:
        raise _over(f"{_MOST_DAYS} days")
    for name in {line.split()[0] for line in lines if not segments}:  # which wfdb will open
        consulted(path.parent / name)
    for name in {name for name, _ in parts if segments} - {"~"}:
        check_header(path.with_name(f"{name}.hea"), is_segment=True)


def _over(limit: str) -> InputError:
    return InputError(
        f"its WFDB header is over the limit of {limit}; check it, or split the record."
    )
