"""Puts beats on one clock that never runs backwards, and finds the gaps and the duplicates."""

import math
import struct
from collections import OrderedDict, deque
from typing import NamedTuple

from drivers.model.beats import Beats
from drivers.model.records import Beat, Caution, Gap, GapCause, Record

CLOCK_RESTART_S = 5.0
TICKS_PER_MS = 1.024
TICKS_TOLERANCE = 0.006
ROUGH_SHARE = 0.05  # of an interval: a beat's own time is never so far off
IN_TICKS = Caution(
    "ticks",
    "The RR intervals add up to 2.4% more than the times, as if in 1/1024 s, so BRS is 2.4% too"
    " high; divide them by 1.024 at the sender.",
)
_REMEMBERED_BEATS = 256  # a broker resends only what was in flight, 20 messages by default
_USUAL_INTERVAL_S = 1.0
_ROUNDING_MS = 1e-9
_JUDGED_STEPS = 30
_REMEMBERED_OFFSETS = 200
_LASTING_BEATS = 8
_LONGEST_PACKET_S = 10
_TICKS_BEATS = 60
_IDENTIFYING = "seq", "time_s", "rr_ms", "sbp_mmhg"
_IDENTITY = struct.Struct("4d")
_NONE = -math.inf  # in an identity, as NaN has many forms


def has_started_over(last_seq: int, seq: int) -> bool:
    """Whether a sender's count has gone back, other than by filling its 8 or more bits."""
    is_full = last_seq >= 255 and (last_seq + 1).bit_count() == 1
    return seq < last_seq and not (is_full and seq == 0)


def identities(beats: Beat | Beats) -> list[bytes | None]:
    """What tells each beat from another, or None for one with neither a number nor a time.

    The values are part of it: a restarted counter repeats numbers, not beats.
    """
    if isinstance(beats, Beat):
        values = [
            _NONE if (value := getattr(beats, name)) is None else value for name in _IDENTIFYING
        ]
        return [_identity(*values)]
    return list(map(_identity, *map(beats.listed, _IDENTIFYING)))


def _identity(seq: float, time_s: float, rr_ms: float, sbp_mmhg: float) -> bytes | None:
    if not (seq > _NONE or time_s > _NONE):
        return None
    return _IDENTITY.pack(
        seq if seq > _NONE else _NONE,
        time_s if time_s > _NONE else _NONE,
        rr_ms if rr_ms > _NONE else _NONE,
        sbp_mmhg if sbp_mmhg > _NONE else _NONE,
    )


class SeenBeats(OrderedDict[bytes | None, int]):
    """The identities of the last beats, each with the part of the stream that it came in."""

    def add(self, identity: bytes | None, part: int = 1) -> None:
        if identity is not None:
            self[identity] = part
            if len(self) > _REMEMBERED_BEATS:
                self.popitem(last=False)

    def add_if_new(self, keys: list[bytes | None], part: int = 1) -> bool:
        """Take them all and say so, unless any has been seen or stands twice."""
        known = [*filter(None, keys)]
        if is_new := len(set(known)) == len(known) and self.keys().isdisjoint(known):
            for key in known[-_REMEMBERED_BEATS:]:
                self.add(key, part)
        return is_new


class Placed(NamedTuple):
    """Each beat's time, which is NaN for a duplicate, and whether a gap precedes it.

    `ticks_row` is the one at which the intervals proved to be in 1/1024 s, which is said once.
    """

    time_s: list[float]
    after_gap: list[bool]
    ticks_row: int | None


class Timeline:
    def __init__(self) -> None:
        self._last: tuple[float, float, float] | None = None  # time, RR and seq, as they came
        self._last_time_s = 0.0
        self._last_interval_s = _USUAL_INTERVAL_S
        self._clock_offset_s = 0.0
        self._doubts: set[GapCause] = set()
        self._seen = SeenBeats()
        self._arrivals = Arrivals()
        self._ticks = TickWatch()

    def doubt(self, gap: Gap) -> None:
        """Note that beats may be missing before the next one."""
        self._doubts.add(gap.cause)

    def take(self, record: Record) -> tuple[Beat, float, bool] | None:
        """Take any record. For a new beat, return it, its time and whether a gap precedes it."""
        if isinstance(record, Gap):
            self.doubt(record)
        if not isinstance(record, Beat):
            return None
        time_s, after_gap, _ = self.place(Beats.of([record]))
        return None if math.isnan(time_s[0]) else (record, time_s[0], after_gap[0])

    def place(self, beats: Beats) -> Placed:
        seqs, given_s, rr_ms, sbp_mmhg = map(beats.listed, _IDENTIFYING)
        keys = [*map(_identity, seqs, given_s, rr_ms, sbp_mmhg)]
        seen, ticks = self._seen, self._ticks
        are_new = len(keys) > 1 and seen.add_if_new(keys)
        had_ticks, ticks_row = ticks.is_sure, None
        times_s, after_gap = [math.nan] * len(keys), [False] * len(keys)
        for row, given in enumerate(zip(given_s, rr_ms, seqs, strict=True)):
            if not are_new:
                if keys[row] in seen:
                    continue
                seen.add(keys[row])
            if self._last is None:
                self._last_time_s = 0.0 if math.isnan(given[0]) else given[0]
            else:
                if is_gap := self._follows_gap(self._last, given):
                    after_gap[row] = True
                self._last_time_s = self._clock_time(self._last, given, is_gap)
            times_s[row], self._last = self._last_time_s, given
            if given[1] > 0:
                self._last_interval_s = given[1] / 1000
            if self._doubts:
                self._doubts.clear()
            if ticks.is_sure and not had_ticks:
                had_ticks, ticks_row = True, row
        return Placed(times_s, after_gap, ticks_row)

    def _follows_gap(self, last: tuple[float, ...], given: tuple[float, ...]) -> bool:
        (last_s, last_ms, last_seq), (time_s, rr_ms, seq) = last, given
        bridged: tuple[GapCause, ...] = ()
        if is_counted := not math.isnan(seq - last_seq):
            if seq != last_seq + 1:
                self._arrivals.start_over()
                self._ticks.start_over()
                return True
            bridged = "reconnect", "silence"
        if not math.isnan((step_s := time_s - last_s) + last_ms):
            interval_s = last_ms / 1000
            if is_counted:
                next_s = rr_ms / 1000 if rr_ms > 0 else interval_s
                is_off = self._arrivals.is_gap(step_s, interval_s, next_s)
            else:
                is_off = abs(1000 * step_s - last_ms) > last_ms / 2 + _ROUNDING_MS
            if is_off:
                self._ticks.start_over()
                return True
            self._ticks.add(step_s, interval_s)
            bridged += ("silence",)
        return bool(self._doubts) and not self._doubts.issubset(bridged)

    def _clock_time(self, last: tuple[float, ...], given: tuple[float, ...], is_gap: bool) -> float:
        time_s, _, seq = given
        # Without times, a gap leaves room for one beat, so that it shows in exported times too.
        expected_s = self._last_time_s + self._last_interval_s * (2 if is_gap else 1)
        is_arrival = self._arrivals.are_seen and not math.isnan(seq)
        if math.isnan(time_s) or (is_arrival and last[1] > 0 and not is_gap):
            return expected_s
        if time_s + self._clock_offset_s < self._last_time_s - CLOCK_RESTART_S:
            self._clock_offset_s = expected_s - time_s
        return max(time_s + self._clock_offset_s, self._last_time_s)


class Arrivals:
    """Tells times that say when a packet came from a beat's own, under an unbroken `seq`.

    The offset is how far the times have run ahead of the intervals. Arrival times keep it in a
    band, and a hole moves the band.
    """

    def __init__(self) -> None:
        self.are_seen = False
        self._signs: deque[int] = deque(maxlen=_JUDGED_STEPS)  # early -1, late 1, or 0
        self._offsets_s: deque[float] = deque([0.0], maxlen=_REMEMBERED_OFFSETS)
        self._scatter_s = 0.0

    def start_over(self) -> None:
        self._offsets_s.clear()
        self._offsets_s.append(0.0)

    def is_gap(self, step_s: float, interval_s: float, next_interval_s: float) -> bool:
        # Some senders stamp an interval's end, so a step may fit either.
        is_early = step_s < (1 - ROUGH_SHARE) * min(interval_s, next_interval_s)
        is_late = step_s > (1 + ROUGH_SHARE) * max(interval_s, next_interval_s)
        signs = self._signs
        signs.append(is_late - is_early)
        early = signs.count(-1)
        is_rough = early > 1 or (early == 1 and len(signs) < _LASTING_BEATS and 1 in signs)
        self.are_seen = step_s == 0 or is_rough or (self.are_seen and early > 0)
        self._offsets_s.append(self._offsets_s[-1] + step_s - interval_s)
        if self.are_seen and step_s >= 0:
            if max(list(self._offsets_s)[-_JUDGED_STEPS:]) - self._offsets_s[-1] > min(
                _LONGEST_PACKET_S, _JUDGED_STEPS * interval_s / 2
            ):
                return True  # the times stand still, or are not seconds
            is_gap = self._has_moved(interval_s / 2)
        else:
            is_gap = abs(step_s - interval_s) > interval_s / 2 + 1e-12
        if is_gap:
            self.start_over()
        return is_gap

    def _has_moved(self, least_s: float) -> bool:
        *before, now_s = self._offsets_s
        recent = before[-_JUDGED_STEPS:]
        scatter_s = max(recent) - min(recent)
        if len(recent) < _JUDGED_STEPS:  # too few to show the whole band
            scatter_s = max(scatter_s, self._scatter_s)
        self._scatter_s = scatter_s
        if now_s > max(before) + scatter_s + least_s:
            return True
        # A hole within the scatter shows only by lasting, and so some beats late.
        older, newer = before[:-_LASTING_BEATS], before[-_LASTING_BEATS:]
        return (
            len(older) >= _JUDGED_STEPS
            and min(newer) > min(older) + least_s
            and max(newer) > max(older) + least_s / 2
        )


class TickWatch:
    """Notices intervals in 1/1024 s, which add up to 2.4% more than the times."""

    def __init__(self) -> None:
        self.is_sure = False
        self._steps_s = self._intervals_s = 0.0
        self._fitting = 0

    def start_over(self) -> None:
        self._steps_s = self._intervals_s = 0.0
        self._fitting = 0

    def add(self, step_s: float, interval_s: float) -> None:
        self._steps_s += step_s
        self._intervals_s += interval_s
        fits = abs(self._steps_s * TICKS_PER_MS / self._intervals_s - 1) < TICKS_TOLERANCE
        self._fitting = self._fitting + 1 if fits else 0
        self.is_sure |= self._fitting >= _TICKS_BEATS
