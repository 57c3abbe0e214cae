"""The beat table: a row a beat, and a column for each measured or judged value."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import filterfalse
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.model.records import ABSURD, ABSURD_S, MEASURES, Beat, Marks
from drivers.model.roles import PER_BEAT_ROLES
from drivers.model.signal import Floats, Signal

Mask = NDArray[np.bool_]
START, FOOT, SYSTOLIC = range(3)  # within `marks`
_Kind = TypeVar("_Kind", bound=np.generic)
_ROWS_AT_ONCE = 4096
_LEAST_ROOM = 64  # rows
_START_S = 0.4
_ABSURD_SLOW = 1e15


class BeatColumn(Generic[_Kind]):
    """A column of `Beats`. One that a table lacks reads as its `default` in every row."""

    def __init__(self, kind: type[_Kind], default: object = None, width: tuple[int, ...] = ()):
        self._kind, self.default, self._width = kind, default, width

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def blank(self, rows: int) -> NDArray[_Kind]:
        return np.full((rows, *self._width), self.default, self._kind)

    def __get__(self, beats: "Beats", owner: type) -> NDArray[_Kind]:
        if (whole := beats._whole.get(self._name)) is None:
            values = self.blank(len(beats))
            values.flags.writeable = False  # what was written to it would be lost
        else:
            values = beats.__dict__[self._name] = whole[beats._first : beats._end]
        return values


class Beats:
    """Rows of the beat table. NaN and None are values that are not known.

    A slice shares its columns with the table that it came from, and cuts each when it is first
    read: a live beat makes many slices, and reads little of each.
    """

    # What a source measures; `Beat` explains each.
    time_s = BeatColumn(np.float64, math.nan)  # once screened, on a clock that never goes back
    rr_ms = BeatColumn(np.float64, math.nan)
    sbp_mmhg = BeatColumn(np.float64, math.nan)
    dbp_mmhg = BeatColumn(np.float64, math.nan)
    map_mmhg = BeatColumn(np.float64, math.nan)
    seq = BeatColumn(np.float64, math.nan)
    id = BeatColumn(np.float64, math.nan)
    received_s = BeatColumn(np.float64, math.nan)
    marks = BeatColumn(np.float64, math.nan, (len(Marks._fields),))
    source_flag = BeatColumn(np.object_)
    interval = BeatColumn(np.object_)
    shape = BeatColumn(np.object_)
    wave = BeatColumn(np.object_)
    slow = BeatColumn(np.object_)
    block = BeatColumn(np.object_)

    # What screening writes.
    number = BeatColumn(np.int64, 0)  # counts from 1
    is_timed = BeatColumn(np.bool_, True)  # whether the source gave its time
    after_gap = BeatColumn(np.bool_, False)
    flag = BeatColumn(np.object_)  # why it is in no BRS
    is_usable = BeatColumn(np.bool_, True)  # whether it has no flag
    own_flag = BeatColumn(np.object_)  # its flag, were there no fault
    fault = BeatColumn(np.object_)  # of the stretch that it lies in, whether or not cleaning is on
    rr_fault = BeatColumn(np.object_)  # who found the interval itself unsound: "source" or "gate"
    rr_swing = BeatColumn(np.object_)  # what is amiss by the rules that allow a manoeuvre's swings
    sbp_swing = BeatColumn(np.object_)

    __iter__ = None  # an analysis reads columns, and `each_beat` is for the edges
    _is_whole = False  # as a slice is not

    def __init__(self, **columns: NDArray[Any]) -> None:
        self.__dict__.update(columns)
        self._whole, self._first, self._end = columns, 0, len(columns.get("rr_ms", ()))
        self._is_whole = True

    @classmethod
    def of(cls, beats: Sequence[Beat]) -> "Beats":
        """A table of these beats, with the columns that any of them has."""
        columns: dict[str, NDArray[Any]] = {}
        count = len(beats)
        for name, values in zip(_FIELDS, zip(*map(_VALUES, beats), strict=True), strict=False):
            if values[0] is None and (count == 1 or all(each is None for each in values)):
                continue
            if name in _OBJECTS:
                columns[name] = np.fromiter(values, object, count)
            elif name == "marks":
                columns[name] = np.array([each or (math.nan,) * 3 for each in values])
            else:
                columns[name] = np.array(values, float)
        return cls(**columns) if "rr_ms" in columns else cls(rr_ms=unknown(count), **columns)

    @property
    def columns(self) -> Mapping[str, NDArray[Any]]:
        """Those that it has, by name."""
        return (
            self._whole if self._is_whole else {name: getattr(self, name) for name in self._whole}
        )

    @cached_property
    def first_number(self) -> int:
        """The number of the first of these screened beats. There must be one."""
        return int(self.number.item(0))

    @cached_property
    def last_number(self) -> int:
        """The number of the last of these screened beats. There must be one."""
        return int(self.number.item(-1))

    def __len__(self) -> int:
        return self._end - self._first

    def __getitem__(self, rows: slice | Mask | NDArray[np.intp] | list[int]) -> "Beats":
        if isinstance(rows, slice) and rows.step is None:
            first, end, _ = rows.indices(self._end - self._first)
            part = object.__new__(Beats)
            part._whole, part._first = self._whole, self._first + first
            part._end = self._first + (end if end > first else first)
            return part
        return Beats(**{name: values[rows] for name, values in self.columns.items()})

    def __getstate__(self) -> dict[str, object]:
        return {"_whole": self._whole, "_first": self._first, "_end": self._end}

    def __deepcopy__(self, memo: object) -> "Beats":
        return self.copy()

    def copy(self) -> "Beats":
        return Beats(**{name: values.copy() for name, values in self.columns.items()})

    def has(self, column: str) -> bool:
        return column in self._whole

    def listed(self, column: str) -> list[Any]:
        """A column as a list, which for a few rows is quicker to work on than an array."""
        if (whole := self._whole.get(column)) is None:
            return [COLUMNS[column].default] * (self._end - self._first)
        values: list[Any] = whole[self._first : self._end].tolist()
        return values

    def add_column(self, name: str) -> None:
        """Add it blank, to be filled in."""
        self._whole = {**self.columns, name: COLUMNS[name].blank(len(self))}
        self._first, self._end = 0, len(self)

    def with_columns(self, **columns: NDArray[Any] | None) -> "Beats":
        """These rows with further or other columns, and without those that are None."""
        merged = {**self.columns, **columns}
        return Beats(**{name: each for name, each in merged.items() if each is not None})

    def as_measured(self) -> "Beats":
        """These rows with NaN for 0, 1e300 and the other ways to say "none", as `Beat` has it."""
        known = {name: getattr(self, name) for name in MEASURES if self.has(name)}
        return self.with_columns(
            time_s=np.where(abs(self.time_s) < ABSURD_S, self.time_s, np.nan),
            **{
                k: np.where((each > 0) & (each < ABSURD), each, np.nan) for k, each in known.items()
            },
        )

    def numbered(self, first: int, last: int) -> "Beats":
        """The rows from one number to another, both included, as far as they are here."""
        if self._first == self._end:
            return self
        # Spelled out, as a live beat comes here ten times.
        part, offset = object.__new__(Beats), self._first - self.first_number
        first = first if first + offset > self._first else self.first_number
        last = last if last + offset < self._end else self._end - 1 - offset
        part._whole, part._first = self._whole, first + offset
        part._end = (last + 1 if last >= first else first) + offset
        if last >= first:
            part.first_number, part.last_number = first, last
        return part

    def between(self, from_s: float, to_s: float) -> "Beats":
        """The screened beats that start from one time up to another."""
        return self[slice(*self.time_s.searchsorted((from_s, to_s)))]

    def end_s(self, row: int = -1) -> float:
        """When the interval of one row ends, or starts if it is missing."""
        time_s, rr_ms = self.time_s.item(row), self.rr_ms.item(row)
        return time_s + rr_ms / 1000 if rr_ms > 0 else time_s

    def flagged(self, *flags: str | None, column: str = "flag") -> Mask:
        """Which rows have one of these flags."""
        return np.fromiter(map(set(flags).__contains__, self.listed(column)), bool, len(self))

    def slow_signal(self, role: str) -> tuple[Floats, Floats] | None:
        """The times and the known values of a slow signal, if these beats carry it."""
        rows = (
            zip(self.time_s.tolist(), self.slow.tolist(), strict=True) if self.has("slow") else ()
        )
        carried = [(time_s, slow[role]) for time_s, slow in rows if slow and role in slow]
        if not carried:
            return None
        counts = np.array([len(each.values) for _, each in carried])
        starts_s, first_s, fs_hz = np.repeat(
            [(time_s, each.start_s, each.fs_hz) for time_s, each in carried], counts, axis=0
        ).T
        steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        times_s = starts_s + (first_s + steps / fs_hz)
        values = np.concatenate([each.values for _, each in carried], dtype=float)
        is_known = np.isfinite(times_s + values)
        return (times_s[is_known].round(3), values[is_known]) if is_known.any() else None

    def each_beat(self) -> Iterator[Beat]:
        """The rows as their source gave them, for a journal, a sender or a caller of the API."""
        names = [name for name in _FIELDS if self.has(name) or name == "sbp_mmhg"]
        fields = [_FIELDS[name] for name in names]
        for start in range(0, len(self), _ROWS_AT_ONCE):
            part = self[start : start + _ROWS_AT_ONCE]
            for values in zip(*(_as_given(name, part.listed(name)) for name in names), strict=True):
                yield Beat(**dict(zip(fields, values, strict=True)))


COLUMNS: Mapping[str, BeatColumn[Any]] = {
    name: each for name, each in vars(Beats).items() if isinstance(each, BeatColumn)
}
# The field of `Beat` that each measured column holds.
_FIELDS = {name.replace("flag", "source_flag"): name for name in Beat.__dataclass_fields__}
_VALUES = attrgetter(*_FIELDS.values())
_OBJECTS = {name for name, column in COLUMNS.items() if column.blank(0).dtype == object}


def _as_given(name: str, values: list[Any]) -> list[Any]:
    if name in _OBJECTS:
        return values
    if name == "marks":
        return [None if math.isnan(each[0]) else Marks(*each) for each in values]
    kind = int if name in ("seq", "id") else float
    return [kind(value) if math.isfinite(value) else None for value in values]


class BeatTable:
    """Beats that grow at one end and are forgotten at the other.

    Rows never move, so a slice stays valid, and `beats` may be read from any thread.
    """

    def __init__(self, written: Iterable[str] = ()) -> None:
        """The `written` columns are there from the start, to be filled in."""
        self._store = Beats(**{name: COLUMNS[name].blank(0) for name in ("rr_ms", *written)})
        self.beats = self._store
        self.count = 0  # of all that were ever appended, and so the number of the last
        self._forgotten = 0

    def __deepcopy__(self, memo: object) -> "BeatTable":
        twin = BeatTable()
        twin._store = twin.beats = self.beats.copy()
        twin.count, twin._forgotten = self.count, self._forgotten
        return twin

    def append(self, new: Beats) -> None:
        size, added, columns = self.beats._end, len(new), new.columns
        if size + added > self._store._end:
            size = self._make_room(added)
        if not columns.keys() <= self._store._whole.keys():
            self.add_columns(*columns)
        store, rows = self._store._whole, slice(size, size + added)
        for name, values in columns.items():
            store[name][rows] = values
        self.count += added
        self.beats = self._store.numbered(0, self.count)

    def add_columns(self, *names: str) -> None:
        """Those that it lacks are added, blank, to be filled in."""
        for name in filterfalse(self._store.has, names):
            self._store.add_column(name)
            self.beats = self._store[: len(self.beats)]

    def forget_before(self, number: int) -> None:
        """Let go of the rows before this number, when room is next made."""
        self._forgotten = number - 1

    def _make_room(self, added: int) -> int:
        kept = self.beats[max(len(self.beats) - (self.count - self._forgotten), 0) :]
        rows = len(kept) + added + max(len(kept) // 4, _LEAST_ROOM)
        store = {name: COLUMNS[name].blank(rows) for name in kept.columns}
        for name, values in kept.columns.items():
            store[name][: len(kept)] = values
        store["number"] = np.arange(rows) + (self.count - len(kept) + 1)
        self._store = Beats(**store)
        self.beats = self._store[: len(kept)]
        return len(kept)


def unknown(length: int) -> Floats:
    return np.full(length, np.nan)


def slow_from_values(values: Mapping[str, float | None]) -> dict[str, Signal] | None:
    """A beat's slow signals where a table, a message or a line has one value of each."""
    slow = {
        role: Signal(np.array([value], float), hz)
        for role, hz in PER_BEAT_ROLES.items()
        if (value := values.get(role)) is not None and abs(value) < _ABSURD_SLOW
    }
    return slow or None


def values_of_slow(slow: Mapping[str, Signal] | None) -> dict[str, float]:
    """One value of each: a wave's mean as the beat starts, since noise in it reads as a reflex."""
    means = {
        role: float(signal.values[: math.ceil(_START_S * signal.fs_hz)].mean())
        for role in PER_BEAT_ROLES
        if slow and (signal := slow.get(role)) and len(signal.values)
    }
    return {role: float(f"{mean:.15g}") for role, mean in means.items() if math.isfinite(mean)}
