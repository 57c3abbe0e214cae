"""A recording: its beats with their marks, its signals, its annotations, and where it came from."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.errors import InputError
from drivers.model.beats import FOOT, START, SYSTOLIC, Beats, unknown
from drivers.model.edits import Events, Transcript, clock_of, in_order
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.records import (
    CUT_OUT,
    EXCLUDED,
    Cue,
    Gap,
    Interval,
    ManoeuvreKind,
    Marker,
    Naming,
    Note,
    Record,
    Shape,
    Subject,
)
from drivers.model.signal import Floats, Signal, Signals
from drivers.model.species import SpeciesName
from drivers.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MAX_BEATS = 5_000_000
SEVERAL_SUBJECTS = (
    "it holds more than one subject, and two people's beats must not pool; save a file for each"
)
SAME_BEAT_S = 0.1  # another detection moves a beat by less, and no two beats are so close
_Value = TypeVar("_Value")


def check_count(beats: int) -> None:
    if beats > MAX_BEATS:
        raise InputError(f"it is over the limit of {MAX_BEATS:,} beats; split it into parts.")


class Annotation(NamedTuple):
    """What happened at a time or over a span, other than beats.

    A marker with no `text` ends a phase. The text of a cue is its manoeuvre.
    """

    onset_s: float
    kind: Literal["marker", "cue", "note", "gap", "exclusion"]
    text: str | None = None
    duration_s: float = 0.0

    @classmethod
    def of(cls, onset_s: float, record: Record) -> Self | None:
        """A record's annotation, or None if it makes none, as a subject's name does not."""
        match record:
            case Marker(label):
                return cls(onset_s, "marker", label)
            case Cue(kind):
                return cls(onset_s, "cue", kind)
            case Note(text):
                return cls(onset_s, "note", text)
            case Gap(cause):
                return cls(onset_s, "gap", cause)
        return None

    @property
    def record(self) -> Marker | Cue | Note:
        """A marker, a cue or a note as it travels among the beats."""
        if self.kind == "cue":
            return Cue(cast(ManoeuvreKind, self.text))
        return Marker(self.text) if self.kind == "marker" else Note(self.text or "")


class ByRow(MutableMapping[int, _Value]):
    """A column of a recording's beats, as a dict of the rows that have a value."""

    def __init__(self, beats: Beats, name: str) -> None:
        self._beats, self._name = beats, name

    @property
    def _values(self) -> Any:
        return getattr(self._beats, self._name) if self._beats.has(self._name) else np.empty(0)

    def __getitem__(self, row: int) -> _Value:
        if not 0 <= row < len(self._values) or self._values[row] is None:
            raise KeyError(row)
        return cast(_Value, self._values[row])

    def __setitem__(self, row: int, value: _Value) -> None:
        if not self._beats.has(self._name):
            self._beats.add_column(self._name)
        if 0 <= row < len(self._values):
            self._values[row] = value or None

    def __delitem__(self, row: int) -> None:
        self._values[row] = None

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self._values).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(self._values))

    def __or__(self, other: Mapping[int, _Value]) -> dict[int, _Value]:
        return {**self, **other}

    def __repr__(self) -> str:
        return repr(dict(self))


class ArrayView(Generic[_Value]):
    """An attribute of a recording that is a column of its beats, or None if they lack that."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, recording: "Recording | None", owner: type) -> _Value:
        return cast(_Value, None if recording is None else recording.beats.columns.get(self._name))

    def __set__(self, recording: "Recording", values: _Value) -> None:
        recording.beats = recording.beats.with_columns(**{self._name: cast(Any, values)})


class DictView(Generic[_Value]):
    """An attribute of a recording that is a column of its beats, by row."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, recording: "Recording | None", owner: type) -> ByRow[_Value]:
        return cast(Any, None) if recording is None else ByRow(recording.beats, self._name)

    def __set__(self, recording: "Recording", values: Mapping[int, _Value]) -> None:
        recording.beats = recording.beats.with_columns(**{self._name: None})
        if values:
            ByRow[_Value](recording.beats, self._name).update(values)


class WavesView:
    """A recording's pressure waves as one array with a row a beat, if every beat has one."""

    def __get__(self, recording: "Recording | None", owner: type) -> NDArray[np.float32] | None:
        waves = recording.beats.wave.tolist() if recording else []
        return np.array(waves) if waves and all(each is not None for each in waves) else None

    def __set__(self, recording: "Recording", waves: NDArray[np.float32] | None) -> None:
        column = None if waves is None else np.fromiter(waves, object, len(waves))
        recording.beats = recording.beats.with_columns(wave=column)


class AirwayView:
    """The times and the values of a recording's airway pressure, which its beats carry."""

    def __get__(self, recording: "Recording | None", owner: type) -> tuple[Floats, Floats] | None:
        return recording.slow_signal("airway") if recording and recording.slow else None

    def __set__(self, recording: "Recording", airway: tuple[Floats, Floats] | None) -> None:
        if airway is None or recording.slow:
            return
        (times_s, values), rows = airway, recording.beats_in(-np.inf, np.inf)
        fs_hz = 1 / np.median(np.diff(times_s))
        starts = times_s.searchsorted(recording.clock_s[rows])
        for at, first, end in zip(rows, starts, [*starts[1:], None], strict=True):
            start_s = times_s[min(first, len(times_s) - 1)] - recording.clock_s[at]
            own = Signal(values[first:end], fs_hz, start_s)
            recording.slow[at] = {"airway": own}


@dataclass(kw_only=True, eq=False, repr=False)
class Recording:
    """Beats, signals and annotations. Iterating gives the records that `monitor.Engine` takes.

    The arrays have a value a beat, and NaN where it is missing. An interval starts at its
    `time_s`. `description` says what was read, and `warnings` what deserves a second look.
    """

    beats = Beats()  # the table. Each attribute with a value a beat is a view of a column.
    time_s: ArrayView[Floats] = ArrayView()
    rr_ms: ArrayView[Floats] = ArrayView()
    sbp_mmhg: ArrayView[Floats] = ArrayView()
    dbp_mmhg: ArrayView[Floats] = ArrayView()
    description: str
    interval: Interval | None = None
    warnings: list[str] = field(default_factory=list)
    map_mmhg: ArrayView[Floats | None] = ArrayView()
    seq: ArrayView[Floats | None] = ArrayView()
    flags: DictView[str] = DictView("source_flag")
    slow: DictView[Mapping[str, Signal]] = DictView("slow")
    events: Events = field(default_factory=list)
    clock_origin_s: float | None = None  # the time of day of time 0, for clock times in markers
    started_at: datetime | None = None  # time 0 by the recorder's local clock, if the file says
    time_of_day_s: float | None = None  # ... or that alone, where samples' stamps have no date
    placed: list[Annotation] = field(default_factory=list)  # markers as timed, between the beats
    waves: WavesView = WavesView()
    settings: dict[str, Any] | None = None  # those that a journal was recorded with
    species: SpeciesName = "human"
    site: str | None = None  # of the pressure, if its name says that it is peripheral
    is_detected: bool = False  # the beats were found in samples as it was read
    is_labelled: bool = False  # the flags are beat labels, which overrule the quality gate
    unused: list[str] = field(default_factory=list)  # columns or channels, if none is a pressure
    airway: AirwayView = AirwayView()
    edits: list[str] = field(default_factory=list)  # those of a review that were applied, in words
    manoeuvre_edits: tuple[ManoeuvreEdit, ...] = ()
    path: Path | None = None  # by which a cohort's markers sheet may name it
    marker_owner: tuple[str, str] | None = None  # the subject and file whose rows it took
    received_s: ArrayView[Floats | None] = ArrayView()  # when a journal's beats arrived
    id: ArrayView[Floats | None] = ArrayView()  # None where each beat's id is its row
    marks: ArrayView[Floats | None] = ArrayView()
    shapes: DictView[Shape] = DictView("shape")
    signals: Signals = field(default_factory=Signals)

    def __len__(self) -> int:
        return len(self.rr_ms)

    def slow_signal(self, role: str) -> tuple[Floats, Floats] | None:
        """The times and the values of a slow signal that the beats carry."""
        return self.beats.with_columns(time_s=self.clock_s).slow_signal(role)

    @staticmethod
    def from_signals(
        ecg: ArrayLike | Signal | None = None,
        pressure: ArrayLike | Signal | None = None,
        breathing: ArrayLike | Signal | None = None,
        *,
        airway: ArrayLike | Signal | None = None,
        fs_hz: float | Mapping[str, float] | None = None,
        r_peaks_s: ArrayLike | None = None,
        **reading: Any,
    ) -> "Recording":
        """Find the beats in arrays of samples that start together. NaN is a missing sample.

        Args:
            ecg: One lead, in any unit.
            pressure: Arterial pressure in mmHg.
            breathing: A belt, impedance, airflow or CO2, in any unit.
            airway: The pressure at the mouth, which times a Valsalva.
            fs_hz: One sampling rate, or one for each role, as `{"ecg": 1000, "pressure": 200}`.
            r_peaks_s: Your own R peaks, in seconds from the first sample. The ECG is then not
                searched, and may be left out.
            **reading: `markers`, `species`, `gain`, `offset`, `sbp_unit` or `pressure_delay_s`,
                as for `read`.
        """
        from monitor.notebook import from_signals

        given = {"ecg": ecg, "pressure": pressure, "breathing": breathing, "airway": airway}
        return from_signals(given, fs_hz, r_peaks_s, **reading)

    def plot(
        self,
        kind: Literal["waves", "beats"] | None = None,
        *,
        from_s: float | None = None,
        to_s: float | None = None,
    ) -> "Figure":
        """Its "waves" with their marks, 10 s by default; or pressure and heart rate by "beats"."""
        from monitor.notebook import plot_recording

        return plot_recording(self, kind, from_s, to_s)

    def to_frame(self) -> "DataFrame":
        """A row for each beat as it was read, with its marks. No beat has been screened yet."""
        from pandas import DataFrame

        beats = self.beats
        measures = {name: getattr(self, name) for name in ("rr_ms", "sbp_mmhg", "dbp_mmhg")}
        found = {"foot_s": beats.marks[:, FOOT], "systolic_s": beats.marks[:, SYSTOLIC]}
        words = {"flag": beats.source_flag.tolist(), "shape": beats.shape.tolist()}
        return DataFrame({"time_s": self.clock_s, **measures, **found, **words})

    def __repr__(self) -> str:
        return "\n".join(
            [f"<Recording: {self.description}>", *(f"Warning: {each}" for each in self.warnings)]
        )

    @classmethod
    def of_intervals(cls, rr_ms: Floats, description: str) -> "Recording":
        time_s, sbp, dbp = (unknown(len(rr_ms)) for _ in range(3))
        return cls(rr_ms=rr_ms, time_s=time_s, sbp_mmhg=sbp, dbp_mmhg=dbp, description=description)

    @classmethod
    def of_records(cls, records: Iterable[Beats | Record], layout: str) -> "Recording":
        """The count of beats is added to `layout` to make the description."""
        transcript = Transcript()
        for record in records:
            transcript.add(record)
            check_count(transcript.count)
        beats, events = transcript.content
        recording = cls.of_intervals(beats.rr_ms, f"{layout}; {counted(len(beats), 'beat')}")
        recording.interval = beats.interval[-1] if len(beats) else None
        own = beats.with_columns(interval=None, block=None, received_s=None).columns
        recording.beats = recording.beats.with_columns(**own)
        for row, event in events:
            recording._add_event(row, event)
        if (marks := recording.marks) is not None:  # onto this clock, wherever they came from
            recording.marks = marks + (recording.clock_s - marks[:, START])[:, None]
        return recording

    def _add_event(self, before: int, record: Record) -> None:
        if isinstance(record, Naming):
            self.events = [(0, Subject(record.name))] + [
                (at, Subject(record.name) if isinstance(event, Subject) else event)
                for at, event in self.events
                if at or not isinstance(event, Subject)
            ]
        elif isinstance(record, Subject) and before and self.subject != record.name:
            raise InputError(f"{SEVERAL_SUBJECTS}.")
        else:
            self.events.append((before, record))

    def blocks(self, most: int = 2000) -> Iterator[Beats | Record]:
        """Its records in order, with the beats in blocks of at most so many."""
        ids = np.where(np.isnan(self.beats.id), np.arange(len(self)), self.beats.id)
        interval = np.broadcast_to(np.array(self.interval, object), len(self))
        beats = self.beats.with_columns(id=ids, interval=interval, received_s=None)
        for each in in_order(beats, self.events, most):
            yield each.as_measured() if isinstance(each, Beats) else each

    def __iter__(self) -> Iterator[Record]:
        for each in self.blocks():
            yield from each.each_beat() if isinstance(each, Beats) else [each]

    def steps_back(self) -> list[int]:
        """The rows whose time or `seq` is below the one before."""
        found: set[int] = set()
        for column in (self.time_s, self.beats.seq):
            known = np.flatnonzero(np.isfinite(column))
            found.update(known[1:][np.diff(column[known]) < 0].tolist())
        return sorted(found)

    @property
    def subject(self) -> str | None:
        return next((e.name for _, e in reversed(self.events) if isinstance(e, Subject)), None)

    @property
    def annotations(self) -> list[Annotation]:
        """The annotations in order. A marker, cue, note or gap has the time of the next beat."""
        found = [Annotation.of(self.time_from(at), event) for at, event in self.events]
        rows = sorted(at for at, flag in self.flags.items() if flag in (CUT_OUT, EXCLUDED))
        for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows else ():
            from_s, to_s = self.time_from(run[0]), self.time_from(run[-1] + 1)
            found.append(Annotation(from_s, "exclusion", None, to_s - from_s))
        return sorted(filter(None, found), key=lambda each: each.onset_s)

    @cached_property
    def clock_s(self) -> Floats:
        """Each beat's time as every analysis has it: never going back, and NaN for a duplicate."""
        return clock_of(self.beats.as_measured(), self.events)

    @cached_property
    def _placed(self) -> tuple[list[int], Floats]:
        rows = np.flatnonzero(np.isfinite(self.clock_s))
        return rows.tolist(), self.clock_s[rows]

    def beats_in(self, from_s: float, to_s: float) -> list[int]:
        """The rows of the beats that start from one time up to another."""
        rows, times_s = self._placed
        return rows[slice(*times_s.searchsorted((from_s, to_s)))]

    def beat_at(self, time_s: float) -> int | None:
        near = self.beats_in(time_s - SAME_BEAT_S, time_s + SAME_BEAT_S)
        return min(near, key=lambda at: abs(self.clock_s[at] - time_s), default=None)

    def beat_from(self, time_s: float) -> int | None:
        rows, times_s = self._placed
        at = int(times_s.searchsorted(time_s))
        return rows[at] if at < len(rows) else None

    def time_of(self, beat_id: float) -> float:
        """The time of the beat with this id, which is not its row once peaks are edited."""
        rows = [] if self.id is None else np.flatnonzero(self.id == beat_id).tolist()
        return self.time_from(int(rows[0] if len(rows) else beat_id))

    def time_from(self, row: int) -> float:
        """The time of the first beat from this row on, or just after the last."""
        rows, times_s = self._placed
        at = bisect_left(rows, row)
        if at < len(rows):
            return float(times_s[at])
        return float(times_s[-1]) + SAME_BEAT_S if at else 0.0
