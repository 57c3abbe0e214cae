"""The samples beside a journal: a folder of WFDB records in format 32, as `0001_ecg`.

Each signal has a record of its own, since rates and blocks need not match. Its files only grow,
and its header gives no length until it is closed, so it is valid whenever the writing stops. It
gains its start time on closing. The pressure is in mmHg to 0.0001, and the others in the source's
unit. A new number starts after a recovery, a join or a change of rate or of signals, and where a
signal passes 2,000 units and needs a coarser gain.

Gaps are not filled. A `# stretch` comment in the header says where each unbroken stretch starts:
its first `sample` in the file, that sample's `time_s` on the beats' clock, the `pressure_delay_s`
that this already allows for, whether it `follows` with no gap, and when it was `received`, in UTC.
"""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.names import PRESSURE_UNITS, unit_of
from drivers.model.roles import ROLES
from drivers.model.scaling import MAX_DELAY_S
from drivers.model.signal import Samples, Signal
from replay.markers.owners import recording_name

MISSING = -(2**31)

_SUFFIX = ".samples"
_HEADER_NAME = re.compile(rf"(\d{{4,9}})_({'|'.join(ROLES)})\.hea")
_LAYOUT = re.compile(r"\S+ 1 (\S+)[^\n]*\n\S+ 32 ([1-9]\d{0,9})\(0\)/(\S*)")
_STRETCH = "# stretch "
_RESENT_BYTES = 1024**2  # of a record's end; two minutes at 2 kHz
_DAMAGE = (OSError, ValueError, TypeError, OverflowError, RecursionError)


class Piece(NamedTuple):
    path: Path
    gain: int
    samples: range

    def read(self) -> NDArray[np.float32]:
        counts = np.fromfile(self.path, "<i4", len(self.samples), offset=4 * self.samples.start)
        values = counts.astype(np.float32)
        values /= self.gain
        values[counts == MISSING] = np.nan
        return values


class Counts:
    """A signal's values, left in their files until they are needed.

    It has their length, is cut like them, and becomes an array.
    """

    def __init__(self, *pieces: Piece) -> None:
        self._pieces = [piece for piece in pieces if piece.samples]

    def __len__(self) -> int:
        return sum(len(piece.samples) for piece in self._pieces)

    def __add__(self, later: "Counts") -> "Counts":
        return Counts(*self._pieces, *later._pieces)

    def __getitem__(self, span: slice) -> "Counts":
        first, end, _ = span.indices(len(self))
        pieces = []
        for piece in self._pieces:
            pieces.append(piece._replace(samples=piece.samples[max(first, 0) : max(end, 0)]))
            first, end = first - len(piece.samples), end - len(piece.samples)
        return Counts(*pieces)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> NDArray[np.float32]:
        parts = [piece.read() for piece in self._pieces]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.float32), *parts])


class StretchStart(NamedTuple):
    """A comment of the header. `follows` says that no gap lies before it."""

    sample: int
    time_s: float
    pressure_delay_s: float | None
    follows: bool
    received: str

    def to_line(self) -> bytes:
        return f"{_STRETCH}{json.dumps(self._asdict())}\n".encode()


class StoredBlock(NamedTuple):
    block: Samples
    received_s: float


def samples_folder(journal: Path) -> Path:
    return journal.parent / (recording_name(journal) + _SUFFIX)


def record_numbers(folder: Path) -> list[int]:
    names = (_HEADER_NAME.fullmatch(path.name) for path in folder.glob("*.hea"))
    return sorted({int(name[1]) for name in names if name})


def is_samples_folder(path: Path) -> bool:
    return path.suffix == _SUFFIX and bool(record_numbers(path))


def record_name(number: int, signal: str) -> str:
    return f"{number:04}_{signal}"


def to_header(number: int, signal: str, stretch: Signal, gain: int) -> bytes:
    name, role = record_name(number, signal), ROLES[signal]
    unit = role.unit or wfdb_unit(stretch.unit) or "NU"
    layout = f"{name}.dat 32 {gain}(0)/{unit} 32 0 0 0 0 {role.wfdb_label}"
    return f"{name} 1 {float(stretch.fs_hz)!r}\n{layout}\n".encode()


def wfdb_unit(unit: str, most_chars: int = 20) -> str:
    """The unit as it can stand in a header, of EDF too. One that is cut would be another."""
    symbols = {"v": "V", "mv": "mV", "uv": "uV"} | {k: v for k, (v, _) in PRESSURE_UNITS.items()}
    plain = re.sub(r"[^A-Za-z0-9/%]", "", re.sub("[\u00b5\u03bc]", "u", unit))
    return symbols.get(unit_of(unit) or "", plain if len(plain) <= most_chars else "")


def closed_header(record: Path, start: datetime) -> bytes:
    """The header with its length, as only after one can WFDB give the time of the first sample."""
    first, rest = record.with_suffix(".hea").read_bytes().split(b"\n", 1)
    length = record.with_suffix(".dat").stat().st_size // 4
    stamp = f"{length} {start:%H:%M:%S}.{start.microsecond // 1000:03} {start:%d/%m/%Y}"
    return b" ".join([*first.split()[:3], stamp.encode()]) + b"\n" + rest


def to_bytes(stretch: Signal, gain: int) -> bytes:
    counts = np.rint(stretch.values.astype(np.float64) * gain)
    return np.where(np.abs(counts) < -MISSING, counts, MISSING).astype("<i4").tobytes()


def read_kept(folder: Path, warnings: list[str]) -> Iterator[StoredBlock]:
    """The stored blocks in order. A record that cannot be read is left out, with a warning.

    The values are `Counts`, so a journal of any length takes no memory.
    """
    for number in record_numbers(folder):
        try:
            found = {
                name: _stretches(folder / record_name(number, name), role.unit)
                for name, role in ROLES.items()
            }
            kept, longest = [], max(found.values(), key=len)
            for at, (start, _) in enumerate(longest):
                signals = {role: each[at][1] for role, each in found.items() if at < len(each)}
                block = Samples(signals, start.pressure_delay_s, is_first=not start.follows)
                kept.append(StoredBlock(block, datetime.fromisoformat(start.received).timestamp()))
        except _DAMAGE:
            warnings.append(f"record {number:04} of its samples is damaged, and was left out.")
        else:
            yield from kept


def read_alone(header: Path) -> list[tuple[StretchStart, Signal]]:
    """The stretches of one record, or none if it is not a journal's."""
    with suppress(*_DAMAGE):
        return _stretches(header.with_suffix(""), "")
    return []


def end_of_samples_s(folder: Path) -> float:
    """Where the stored samples end on the beats' clock, for a recording that goes on."""
    ends_s = [0.0]
    for number, signal in product(record_numbers(folder)[-1:], ROLES):
        record = folder / record_name(number, signal)
        with suppress(*_DAMAGE, IndexError):
            rate_hz, _, _, starts = _header(record)
            count = record.with_suffix(".dat").stat().st_size // 4 - starts[-1].sample
            ends_s.append(starts[-1].time_s + count / rate_hz)
    return max(ends_s)


def is_already_kept(folder: Path, block: Samples) -> bool:
    """Whether the last record holds these very samples near its end. Flat ones prove nothing."""
    with suppress(*_DAMAGE, IndexError):
        number = record_numbers(folder)[-1]
        for role, signal in block.signals.items():
            record = folder / record_name(number, role)
            as_kept = signal._replace(values=signal.values.astype(np.float32))
            with record.with_suffix(".dat").open("rb") as file:
                file.seek(max(file.seek(0, 2) - _RESENT_BYTES, 0))
                if to_bytes(as_kept, _header(record)[1]) not in file.read():
                    return False
        return any(len(np.unique(each.values)) > 1 for each in block.signals.values())
    return False


def _header(record: Path) -> tuple[float, int, str, list[StretchStart]]:
    """The rate, the gain, the unit, and where each stretch starts."""
    text = record.with_suffix(".hea").read_text("ascii")
    if not (layout := _LAYOUT.match(text)):
        raise ValueError("not a header of ours")
    rate_hz, gain = float(layout[1]), int(layout[2])
    starts = [
        StretchStart(**json.loads(line.removeprefix(_STRETCH)))
        for line in text.split("\n")[:-1]  # the last is empty, or torn
        if line.startswith(_STRETCH)
    ]
    if not 1 <= rate_hz <= ROLES["pressure"].rates_hz[1] or not all(
        math.isfinite(s.time_s) and abs(s.pressure_delay_s or 0) <= MAX_DELAY_S for s in starts
    ):
        raise ValueError("out of range")
    return rate_hz, gain, "" if layout[3] == "NU" else wfdb_unit(layout[3]), starts


def _stretches(record: Path, unit: str) -> list[tuple[StretchStart, Signal]]:
    if not record.with_suffix(".hea").exists():
        return []
    rate_hz, gain, stated_unit, starts = _header(record)
    path = record.with_suffix(".dat")
    counts: Any = Counts(Piece(path, gain, range(path.stat().st_size // 4)))
    ends = [*(start.sample for start in starts[1:]), len(counts)]
    return [
        (start, Signal(counts[start.sample : end], rate_hz, start.time_s, unit or stated_unit))
        for start, end in zip(starts, ends, strict=False)
    ]
