"""One unbroken stream of samples, turned into beats.

Work is done at each whole second of signal, on the seconds before it, so the beats cannot depend
on how the samples were cut into blocks. Where no beat is found, a flagged stand-in comes out each
second, so that bad signal is not mistaken for none.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from drivers.records import Interval, Note, Record
from drivers.waveform.artefacts import pressure_fault
from drivers.waveform.feet import find_feet
from drivers.waveform.r_peaks import RPeakFinder
from drivers.waveform.samples import WAVE_POINTS, Floats, PulseBeat, Samples
from drivers.waveform.track import Track
from drivers.waveform.transit import TransitWatch

_FIRST_STEP_S = 3
_WINDOW_S = 8
_UNSETTLED_S = 0.3  # marks this near the window's end wait for the next step
_LATE_MARK_S = 1.5
_LONGEST_TRANSIT_S = 0.55
_SHORTEST_TRANSIT_S = 0.02
_SHORTEST_BEAT_S = 0.2
_LONGEST_BEAT_S = 3.0
_SYSTOLE_S = 0.45
_ECG_PATIENCE_STEPS = 10
_ECG_TRUST_STEPS = 5
_FLAT_ECG_S = 0.4
_ODD_SHARE = 0.12

NO_ECG = "There is no usable ECG, so the intervals are pulse intervals."
ECG_FOUND = "An ECG has appeared, so the intervals are now ECG RR."
MISMATCH = (
    "The pulses do not follow their R peaks; if the pressure is delayed (a Finometer's brachial"
    " wave is, by 1 s), give --pressure-delay."
)


@dataclass
class Memory:
    """What is learnt about a source, and outlasts a gap."""

    r_peaks: RPeakFinder = field(default_factory=RPeakFinder)
    transit: TransitWatch = field(default_factory=TransitWatch)
    steps: int = 0
    steps_with_ecg: int = 0
    interval: Interval | None = None
    has_warned: bool = False
    beats: int = 0


class Stream:
    def __init__(self, first: Samples, origin_s: float, memory: Memory) -> None:
        self._ecg = Track(first.ecg.rate_hz) if first.ecg else None
        self._pressure = (
            Track(first.pressure.rate_hz, first.pressure_delay_s) if first.pressure else None
        )
        self._tracks = [track for track in (self._ecg, self._pressure) if track]
        self._origin_s = origin_s
        self._memory = memory
        self._now_s: float = _FIRST_STEP_S - 1
        self._peaks: deque[float] = deque(maxlen=64)
        self._feet: deque[float] = deque(maxlen=64)
        self._cursor_s = 0.0  # beats up to here have come out
        self._turned_at_s = -1.0
        self._last_interval_s: float | None = None
        self._last_rr_s: float | None = None
        self._last_fault: str | None = None

    @property
    def end_s(self) -> float:
        return self._origin_s + max(track.end_s for track in self._tracks)

    @property
    def imbalance_s(self) -> float:
        """How far one signal is ahead of the other."""
        return abs(self._tracks[0].end_s - self._tracks[-1].end_s)

    def feed(self, samples: Samples) -> list[Record]:
        for track, signal in ((self._ecg, samples.ecg), (self._pressure, samples.pressure)):
            if track and signal:
                track.extend(signal.values)
        records: list[Record] = []
        while min(track.end_s for track in self._tracks) >= self._now_s + 1:
            self._now_s += 1
            records += self._step(self._now_s - _UNSETTLED_S, _LONGEST_TRANSIT_S)
        return records

    def finish(self) -> list[Record]:
        self._now_s = min(track.end_s for track in self._tracks)
        return self._step(self._now_s - 0.05, 0)

    def _step(self, settled_s: float, awaited_s: float) -> list[Record]:
        memory, from_s = self._memory, self._now_s - _WINDOW_S
        memory.steps += 1
        if self._ecg:
            window, start_s = self._ecg.between(from_s, self._now_s)
            polarity = memory.r_peaks.polarity
            found = memory.r_peaks.find(window, self._ecg.rate_hz)
            if polarity != memory.r_peaks.polarity and polarity and self._peaks:
                self._turned_at_s = self._peaks[-1]
            if memory.steps_with_ecg < _ECG_TRUST_STEPS:
                memory.steps_with_ecg = memory.steps_with_ecg + 1 if found else 0
            _extend(self._peaks, [start_s + at for at in found], settled_s)
        if self._pressure:
            window, start_s = self._pressure.between(from_s, self._now_s)
            found = find_feet(window, self._pressure.rate_hz)
            _extend(self._feet, [start_s + at for at in found], settled_s)
        records = self._choose_interval()
        records += self._beats_until(settled_s - awaited_s * (memory.interval == "ecg"))
        if memory.transit.is_mismatched and not memory.has_warned:
            memory.has_warned = True
            records.append(Note(MISMATCH))
        for track in self._tracks:
            track.forget_before(from_s)
        return records

    def _choose_interval(self) -> list[Record]:
        """An ECG that has worked is waited for, so that one estimate does not mix two kinds."""
        memory = self._memory
        is_on_trial = memory.steps < _ECG_PATIENCE_STEPS or memory.steps_with_ecg > 0
        trusted = memory.steps_with_ecg >= _ECG_TRUST_STEPS or (
            is_on_trial and memory.interval != "pulse"
        )
        uses_ecg = self._ecg is not None and (trusted or self._pressure is None)
        before, memory.interval = memory.interval, "ecg" if uses_ecg else "pulse"
        if memory.interval == before or (uses_ecg and before is None):
            return []
        stand_in = (
            [self._beat(self._cursor_s, self._cursor_s + 0.01, is_found=False)] if before else []
        )
        self._cursor_s += 0.01 * len(stand_in)
        return [*stand_in, Note(ECG_FOUND if uses_ecg else NO_ECG)]

    def _beats_until(self, limit_s: float) -> list[Record]:
        beats: list[Record] = []
        marks = self._peaks if self._memory.interval == "ecg" else self._feet
        while True:
            start_s = self._cursor_s
            end_s = next((mark for mark in marks if mark > start_s), None)
            if end_s is not None and end_s - start_s <= _LONGEST_BEAT_S and start_s in marks:
                if end_s > limit_s:
                    return beats
                beats.append(self._beat(start_s, end_s, is_found=True))
            elif end_s is None or end_s - start_s > _LONGEST_BEAT_S:
                if limit_s - start_s <= _LONGEST_BEAT_S:
                    return beats
                end_s = start_s + 1
                beats.append(self._beat(start_s, end_s, is_found=False))
            self._cursor_s = end_s

    def _beat(self, start_s: float, end_s: float, *, is_found: bool) -> PulseBeat:
        memory = self._memory
        by_ecg = memory.interval == "ecg"
        is_timed = is_found and not (by_ecg and self._ecg_fails(start_s, end_s))
        foot_s, fault = (
            self._match(start_s, end_s)
            if by_ecg and is_timed
            else (start_s if is_timed else None, None)
        )
        self._last_interval_s = end_s - start_s if is_timed else None
        sbp = dbp = mean = wave = None
        if self._pressure:
            from_s = start_s + memory.transit.usual_s * by_ecg if foot_s is None else foot_s
            expected_s = from_s + end_s - start_s
            to_s = next((at for at in self._feet if abs(at - expected_s) < 0.15), expected_s)
            pressure, first_s = self._pressure.between(from_s - 0.06, min(to_s, self._now_s))
            rate_hz = self._pressure.rate_hz
            fault = self._with_aftermath(pressure_fault(pressure, rate_hz)) or fault
            wave = _resampled(pressure, first_s, rate_hz, from_s, to_s)
            if foot_s is not None and fault is None and self._now_s - foot_s > _SYSTOLE_S / 2:
                peak = int(pressure[: round((_SYSTOLE_S + 0.06) * rate_hz)].argmax())
                sbp, dbp, mean = (
                    round(float(v), 2)
                    for v in (pressure[peak], pressure[: peak + 1].min(), wave.mean())
                )
        memory.beats += 1
        return PulseBeat(
            rr_ms=round(1000 * (end_s - start_s), 2) if is_timed else None,
            sbp_mmhg=sbp,
            time_s=round(self._origin_s + start_s, 4),
            dbp_mmhg=dbp,
            map_mmhg=mean,
            flag=fault or ("lead_off" if by_ecg and not is_timed else None),
            seq=memory.beats,
            interval=memory.interval,
            wave=wave,
        )

    def _ecg_fails(self, start_s: float, end_s: float) -> bool:
        """Whether an R peak could have been missed, or made up, in this interval."""
        assert self._ecg is not None
        ecg, _ = self._ecg.between(
            start_s - _UNSETTLED_S, min(end_s + _LONGEST_TRANSIT_S + _UNSETTLED_S, self._now_s)
        )
        changes = np.flatnonzero(np.diff(ecg))
        longest_flat_s = np.diff(changes, prepend=0, append=len(ecg)).max() / self._ecg.rate_hz
        # A coarse or a made-up ECG is flat between beats, so that counts only if the beat is odd.
        before_s, self._last_rr_s = self._last_rr_s, end_s - start_s
        is_odd = before_s is not None and abs(self._last_rr_s / before_s - 1) > _ODD_SHARE
        is_cut = is_odd and longest_flat_s > _FLAT_ECG_S
        return bool(is_cut or not np.isfinite(ecg).all() or start_s == self._turned_at_s)

    def _match(self, start_s: float, end_s: float) -> tuple[float | None, str | None]:
        feet = [at for at in self._feet if start_s < at - _SHORTEST_TRANSIT_S <= end_s]
        if not feet:
            return None, None
        is_own = self._memory.transit.accepts(feet[0] - start_s, self._last_interval_s)
        return feet[0], None if is_own and len(feet) == 1 else "unmatched"

    def _with_aftermath(self, fault: str | None) -> str | None:
        """The line rings for a beat after a flush or a zeroing."""
        before, self._last_fault = self._last_fault, fault
        return fault or (before if before in ("flush", "zeroing") else None)


def _extend(marks: deque[float], found: list[float], settled_s: float) -> None:
    for at in found:
        is_new = not marks or at > marks[-1] + _SHORTEST_BEAT_S
        is_timely = at > settled_s - 1 - _LATE_MARK_S or settled_s < _FIRST_STEP_S
        if is_new and is_timely and at <= settled_s:
            marks.append(at)


def _resampled(
    pressure: Floats, first_s: float, rate_hz: float, from_s: float, to_s: float
) -> np.typing.NDArray[np.float32]:
    if not len(pressure):
        return np.full(WAVE_POINTS, np.nan, np.float32)
    places = (from_s - first_s + (to_s - from_s) * np.arange(WAVE_POINTS) / WAVE_POINTS) * rate_hz
    return np.interp(places, np.arange(len(pressure)), pressure).astype(np.float32)
