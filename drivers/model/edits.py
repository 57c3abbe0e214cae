"""Changes to beats and markers after the event: an operator's corrections, a reviewer's edits."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drivers.model.beats import Beats, BeatTable
from drivers.model.records import EXCLUDED, Beat, Correction, Cue, Detail, Marker, Record, Subject
from drivers.model.signal import Floats
from drivers.model.timeline import Timeline

Events = list[tuple[int, Record]]  # each comes before the beat of that row
_ROUNDING_S = 0.001
_ROWS_AT_ONCE = 2000


class FlagEdit(NamedTuple):
    rows: Sequence[int]
    flag: str | None


class EventEdit(NamedTuple):
    """Takes out the event at `place`, if there is one, and puts in `record`, if there is one.

    That goes before the beat of `row`. Of several there, the longest `lead_s` comes first.
    """

    place: int | None
    record: Record | None = None
    row: int = 0
    lead_s: float = 0


def apply_edits(
    beats: Beats, events: Events, edits: Iterable[FlagEdit | EventEdit]
) -> tuple[Beats, Events]:
    """Edited copies. The places are those of the events as they are given."""
    flags = beats.source_flag.copy()
    placed = {
        place: (row, -math.inf if isinstance(each, Subject) and not row else 0, each)
        for place, (row, each) in enumerate(events)
    }
    for new_place, edit in enumerate(edits, len(events)):
        if isinstance(edit, FlagEdit):
            flags[list(edit.rows)] = edit.flag
        elif edit.record:
            place = new_place if edit.place is None else edit.place
            placed[place] = edit.row, -edit.lead_s, edit.record
        elif edit.place is not None:
            del placed[edit.place]
    ordered = sorted(placed.values(), key=lambda each: each[:2])
    return beats.with_columns(source_flag=flags), [(row, each) for row, _, each in ordered]


def in_order(beats: Beats, events: Events, most: int = _ROWS_AT_ONCE) -> Iterator[Beats | Record]:
    """The events, and between them the beats in blocks of at most so many."""
    done = 0
    for row, event in [*sorted(events, key=lambda each: each[0]), (len(beats), None)]:
        end = min(row, len(beats))
        yield from (beats[at : min(at + most, end)] for at in range(done, end, most))
        done = end
        if event:
            yield event


def clock_of(beats: Beats, events: Events) -> Floats:
    """Each beat's time as every analysis has it: never going back, and NaN for a duplicate."""
    timeline, times_s = Timeline(), list[float]()
    for each in in_order(beats, events):
        if isinstance(each, Beats):
            times_s += timeline.place(each).time_s
        else:
            timeline.take(each)
    return np.array(times_s)


class Transcript:
    """Records as they came, kept as a table of beats with the events between them."""

    def __init__(self, limit: int | None = None) -> None:
        """With a `limit`, it keeps only the last so many beats, and as many events."""
        self.count = 0  # of all records
        self._limit = limit
        self._table = BeatTable()
        self._events: deque[tuple[int, Record]] = deque(maxlen=limit)
        self._loose: list[Beat] = []  # until they are enough to be worth appending

    @classmethod
    def corrected(cls, records: Iterable[Beats | Record]) -> "Transcript":
        """The records as they would have been without the mistakes."""
        transcript = cls()
        for record in records:
            if isinstance(record, Correction):
                transcript.correct(record)
            else:
                transcript.add(record)
        return transcript

    def has_room(self, records: int = 1) -> bool:
        """Whether so many more can come, and the first be kept."""
        return self._limit is None or self.count + records <= self._limit

    def add(self, record: Beats | Record) -> None:
        self.count += len(record) if isinstance(record, Beats) else 1
        if self._limit == 0:
            return
        if isinstance(record, Beats):
            self._append_loose()
            self._table.append(record)
        elif isinstance(record, Beat):
            self._loose.append(record)
            if len(self._loose) == _ROWS_AT_ONCE:
                self._append_loose()
        else:
            self._events.append((self._table.count + len(self._loose), record))
        if self._limit:
            self._table.forget_before(self._table.count - self._limit)

    def _append_loose(self) -> None:
        if self._loose:
            self._table.append(Beats.of(self._loose))
            self._loose = []

    @property
    def content(self) -> tuple[Beats, Events]:
        self._append_loose()
        beats = self._table.beats[-(self._limit or 0) :].with_columns(number=None)
        gone = self._table.count - len(beats)
        return beats, [(row - gone, each) for row, each in list(self._events) if row >= gone]

    def __iter__(self) -> Iterator[Beats | Record]:
        return in_order(*self.content)

    @property
    def last_marker(self) -> Record | None:
        events = self.content[1]
        return events[places[-1]][1] if (places := _markers_among(events)) else None

    def correct(self, correction: Correction) -> None:
        """Apply it, and note it in a `Detail`."""
        words = _in_words(correction, self.last_marker)
        beats, events = apply_edits(*self.content, self.edits_for(correction))
        self._table, self._events = BeatTable(), deque(events, self._limit)
        self._table.append(beats)
        if words:
            self.add(Detail("correction", f"During the run, {words}."))

    def edits_for(self, correction: Correction) -> list[FlagEdit | EventEdit]:
        """What a correction would change. It is empty if there is nothing for it to be about."""
        beats, events = self.content
        is_sound = beats.flagged(None, column="source_flag")
        if correction.kind == "leave_out":
            # A source's own flag stays, or putting the beat back would make it a good one.
            first = _row_back_from(beats, events, len(beats), correction.seconds)
            return [FlagEdit((first + np.flatnonzero(is_sound[first:])).tolist(), EXCLUDED)]
        if correction.kind == "put_back":
            rows = np.flatnonzero(beats.flagged(EXCLUDED, column="source_flag"))
            sound_before = is_sound.cumsum()[rows]
            last = rows[sound_before == sound_before[-1:]].tolist()
            return [FlagEdit(last, None)] if last else []
        if not (places := _markers_among(events)):
            return []
        row, marker = events[place := places[-1]]
        if correction.kind == "undo_marker":
            return [EventEdit(place)]
        if correction.kind == "rename_marker":
            return [EventEdit(place, Marker(correction.label), row)]
        earliest = events[places[-2]][0] if len(places) > 1 else 0
        row = max(_row_back_from(beats, events, row, correction.seconds), earliest)
        return [EventEdit(place, marker, row)]

    def seconds_back_to(self, time_s: float) -> float | None:
        """By how much to back-date a marker that comes now, to put it before the beat at `time_s`.

        None if that beat is the first since the last marker or cue, or earlier: it passes none.
        """
        beats, events = self.content
        clock_s, places = clock_of(beats, events), _markers_among(events)
        rows = np.flatnonzero(np.isfinite(clock_s))
        since = rows[rows >= (events[places[-1]][0] if places else 0)]
        if not (abs(clock_s[since[1:]] - time_s) < _ROUNDING_S).any():
            return None
        end_s = beats.with_columns(time_s=clock_s).end_s(since[-1])
        return round(end_s - time_s + 10 * _ROUNDING_S, 3)


def _markers_among(events: Events) -> list[int]:
    return [place for place, (_, each) in enumerate(events) if isinstance(each, Marker | Cue)]


def _row_back_from(beats: Beats, events: Events, end: int, seconds: float) -> int:
    """The row of the first beat that starts within so many seconds before the row `end`."""
    placed = beats[:end].with_columns(time_s=clock_of(beats[:end], events))
    rows = np.flatnonzero(np.isfinite(placed.time_s))
    end_s = placed.end_s(rows[-1]) if len(rows) else math.inf
    within = np.flatnonzero(placed.time_s >= end_s - seconds)
    return int(within[0]) if len(within) else end


def _in_words(correction: Correction, marker: Record | None) -> str | None:
    if correction.kind == "leave_out":
        return f"{correction.seconds:g} s were left out"
    if correction.kind == "put_back":
        return "the seconds that were last left out were put back"
    if marker is None:
        return None
    name = marker.kind if isinstance(marker, Cue) else getattr(marker, "label", None)
    done = {
        "undo_marker": "undone",
        "rename_marker": f"renamed '{correction.label}'",
        "backdate_marker": f"back-dated by {correction.seconds:g} s",
    }[correction.kind]
    return f"the marker '{name}' was {done}" if name else f"the end of a phase was {done}"
