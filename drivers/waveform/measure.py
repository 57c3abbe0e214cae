"""Beats with their values, measured on the signals between the marks that they were given.

The detector and the review's edits both measure here.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.records import WAVE_POINTS, Beat, Block, Interval, Marks
from drivers.model.roles import QRS_HEIGHT, SLOW_ROLES
from drivers.model.signal import Floats, Signal
from drivers.model.species import Species
from drivers.waveform.artefacts import pressure_faults
from drivers.waveform.cautions import OUTLINE
from drivers.waveform.filters import (
    LONGEST_HOLE_S,
    GrowingSignal,
    bridged,
    is_whole,
    longest_hole_s,
    span_of,
)
from drivers.waveform.shape import Qrs

_SYSTOLE_FRACTION = 0.7  # of a short beat, beyond which the next upstroke may have begun
# A pulse is sampled at even parts of its length for its wave, then at set times for its outline.
_ALONG_PULSE = np.append(np.arange(WAVE_POINTS) / WAVE_POINTS, np.zeros(len(OUTLINE)))


class BeatMarks(NamedTuple):
    """Where a beat lies, before it is measured."""

    start_s: float
    end_s: float
    interval: Interval
    is_timed: bool  # both its ends were found
    flag: str | None = None
    pulse_s: tuple[float, float] | None = None  # from foot to foot, or where those were due
    has_foot: bool = False
    first: Qrs | None = None
    last: Qrs | None = None
    now_s: float = math.inf  # no later pressure had come when it was found


class BeatPressure(NamedTuple):
    """One beat's pressure. One that could not be measured has at most a `fault` and a `wave`."""

    fault: str | None = None
    wave: NDArray[np.float32] | None = None
    outline: Floats | None = None  # at the samples of `OUTLINE`, with NaN past its end
    systolic_s: float = math.nan
    sbp_mmhg: float | None = None
    dbp_mmhg: float | None = None
    map_mmhg: float | None = None


class BeatMeter:
    """Measures the beats of one unbroken stretch, in order. `origin_s` is its time 0."""

    def __init__(
        self, signals: Mapping[str, GrowingSignal], origin_s: float, species: Species
    ) -> None:
        self._signals, self._origin_s, self._species = signals, origin_s, species
        self._after_foot_s = np.append(np.zeros(WAVE_POINTS), OUTLINE / species.outline_hz)
        self._last_fault: str | None = None

    def measure(
        self, beats: Sequence[BeatMarks], first_seq: int, block: Block
    ) -> Iterator[tuple[Beat, BeatPressure]]:
        """Each beat, with the pulse that its pressures come from."""
        pulses, origin_s = self._pulses([each for each in beats if each.pulse_s]), self._origin_s
        slow_roles = [role for role in self._signals if role in SLOW_ROLES]
        for seq, each in enumerate(beats, first_seq):
            pulse = self._believed(next(pulses), each) if each.pulse_s else BeatPressure()
            shape, flag = each.first.shape if each.first else None, pulse.fault or each.flag
            if not flag and "other" in (shape, each.last and each.last.shape):
                flag = "ectopic"
            time_s = round(origin_s + each.start_s, 4)
            foot_s = each.pulse_s[0] if each.pulse_s and each.has_foot else math.nan
            systolic_s = round(origin_s + pulse.systolic_s, 4)
            beat = Beat(
                round(1000 * (each.end_s - each.start_s), 2) if each.is_timed else None,
                pulse.sbp_mmhg,
                time_s,
                pulse.dbp_mmhg,
                pulse.map_mmhg,
                flag,
                seq,
                each.interval,
                wave=pulse.wave,
                marks=Marks(time_s, round(origin_s + foot_s, 4), systolic_s),
                slow=self._slow(each, slow_roles) or None,
                block=block,
                shape=shape,
            )
            yield beat, pulse

    def _believed(self, pulse: BeatPressure, beat: BeatMarks) -> BeatPressure:
        before, self._last_fault = self._last_fault, pulse.fault
        if not pulse.fault and before in ("flush", "zeroing"):  # the line rings for a beat more
            return BeatPressure(before, pulse.wave)
        return BeatPressure(pulse.fault, pulse.wave) if beat.flag == "unmatched" else pulse

    def _pulses(self, beats: list[BeatMarks]) -> Iterator[BeatPressure]:
        """The pulses of beats that have a `pulse_s`. They are worked on as rows of one table."""
        pressure, species = self._signals["pressure"], self._species
        fs_hz, spans_s = pressure.fs_hz, [each.pulse_s for each in beats if each.pulse_s]
        from_s, to_s = np.array(spans_s).T
        firsts = [pressure.index(start_s - species.before_foot_s) for start_s, _ in spans_s]
        ends_s = (min(each.pulse_s[1], each.now_s) for each in beats if each.pulse_s)
        rows, counts = _as_rows(pressure, firsts, list(map(pressure.index, ends_s)))
        faults = pressure_faults(rows, counts, fs_hz, [each.has_foot for each in beats], species)
        first_s = pressure.start_s + np.array(firsts) / fs_hz
        times_s = (to_s - from_s)[:, None] * _ALONG_PULSE + self._after_foot_s
        places = ((from_s - first_s)[:, None] + times_s) * fs_hz
        levels = _between_samples(rows, places)
        waves, outlines = levels[:, :WAVE_POINTS].astype(np.float32), levels[:, WAVE_POINTS:]
        outlines[places[:, WAVE_POINTS:] > counts[:, None] - 1] = np.nan
        means, end_s = (np.add.reduce(waves, axis=1) / WAVE_POINTS).tolist(), pressure.end_s
        for row, (each, (foot_s, _)) in enumerate(zip(beats, spans_s, strict=True)):
            is_cut_off = min(end_s, each.now_s) - foot_s <= species.systole_s / 2
            if faults[row] or not each.has_foot or is_cut_off:
                yield BeatPressure(faults[row], waves[row])
                continue
            values, start_s = rows[row], first_s.item(row)
            foot = round(max(foot_s - start_s, 0) * fs_hz)
            systole_s = min(species.systole_s, _SYSTOLE_FRACTION * (each.end_s - each.start_s))
            peak = foot + int(values[foot : foot + round(systole_s * fs_hz)].argmax())
            sbp, dbp = values.item(peak), values.item(values[: peak + 1].argmin())
            mmhg = round(sbp, 2), round(dbp, 2), round(means[row], 2)
            yield BeatPressure(None, waves[row], outlines[row], start_s + peak / fs_hz, *mmhg)

    def _slow(self, beat: BeatMarks, roles: list[str]) -> dict[str, Signal]:
        """The beat's part of the slow signals. Without a breathing, its QRS height stands in."""
        slow, ecg = {}, self._signals.get("ecg")
        if roles:
            near = {k: self._signals[k].signal(beat.start_s - 1, beat.end_s + 1) for k in roles}
            slow = slow_pieces(near, self._origin_s, beat.start_s, beat.end_s)
        if ecg and beat.is_timed and beat.interval == "ecg" and "breathing" not in slow:
            half_s = self._species.half_qrs_s
            values = ecg.between(beat.start_s - half_s, beat.start_s + half_s)
            lowest, highest = span_of(values) if len(values) else (0, 0)
            if highest > lowest:
                slow[QRS_HEIGHT] = Signal(np.array([float(f"{highest - lowest:.4g}")]), 1)
        return slow


def _as_rows(
    signal: GrowingSignal, firsts: list[int], ends: list[int]
) -> tuple[Floats, np.ndarray]:
    """A row for each stretch, which then holds its last sample, and the count of its samples.

    Short holes are bridged.
    """
    counts = [max(end - first, 0) for first, end in zip(firsts, ends, strict=True)]
    rows = np.empty((len(counts), max(counts) + 2))
    has_holes = not is_whole(signal.cut(min(firsts), max(ends)))
    for row, first, end in zip(rows, firsts, ends, strict=True):
        values = signal.cut(first, end)
        if has_holes and longest_hole_s(values, signal.fs_hz) <= LONGEST_HOLE_S:
            values = bridged(values)
        row[: len(values)], row[len(values) :] = values, values[-1] if len(values) else np.nan
    return rows, np.array(counts)


def _between_samples(rows: Floats, places: Floats) -> Floats:
    """Each row at its own places, by straight lines."""
    places = np.minimum(np.maximum(places, 0), rows.shape[1] - 2)
    before = places.astype(int)
    flat = before + rows.shape[1] * np.arange(len(rows))[:, None]
    levels: Floats = rows.take(flat)
    levels += (rows.take(flat + 1) - levels) * (places - before)
    return levels


def slow_pieces(
    signals: Mapping[str, Signal], origin_s: float, start_s: float, end_s: float
) -> dict[str, Signal]:
    """A beat's part of each slow signal: its means over the even ticks of the clock."""
    shares, start_s, end_s = {}, origin_s + start_s, origin_s + end_s
    for role in signals.keys() & SLOW_ROLES:
        hz = SLOW_ROLES[role]
        first, end = (math.ceil(time_s * hz - 0.5) for time_s in (start_s, end_s))
        samples = signals[role].shifted(origin_s).between(first / hz, end / hz)
        is_known = np.isfinite(samples.values)
        ticks = (samples.times_s[is_known] * hz - first + 1e-6).astype(int)
        if len(ticks):
            sums, counts = np.bincount(ticks, samples.values[is_known]), np.bincount(ticks)
            # As many digits as a journal keeps, so that it gives the same results again.
            means = [float(f"{v:.6g}") for v in sums / np.where(counts, counts, np.nan)]
            first_s = round((first + 0.5) / hz - start_s, 4)
            shares[role] = Signal(np.array(means), hz, first_s, samples.unit)
    return shares
