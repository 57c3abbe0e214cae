"""Adds, deletes and moves R peaks and systolic peaks, and measures their beats again."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats
from drivers.model.recording import SAME_BEAT_S, Recording
from drivers.model.records import MEASURES, PRESSURE_FLAGS, Beat, Block, Shape
from drivers.model.signal import Floats
from drivers.model.species import SPECIES
from drivers.waveform.delay import likeliest, pulse_span_s
from drivers.waveform.feet import feet_of
from drivers.waveform.filters import GrowingSignal, vertex
from drivers.waveform.measure import BeatMarks, BeatMeter
from drivers.waveform.shape import Qrs
from replay.edits.file import PeakEdit

_AROUND_S = 4  # of signal that a beat is measured on
_NEIGHBOURS_S = 15  # within which beats show where a peak usually lies
# A person's times, which an animal's pace shortens
_SNAP_S = 0.08
_HALF_QRS_S = 0.05
_UPSTROKE_S = 0.3
_MEASURED_AGAIN = (*MEASURES, "time_s", "id", "source_flag", "marks", "wave", "slow", "shape")


class _Start(NamedTuple):
    """Where a beat starts. One that was put there by hand has no `row`."""

    time_s: float
    row: int | None
    shape: Shape | None


def can_edit(recording: Recording, signal: str) -> bool:
    """Whether peaks can be edited: that takes the wave, and for R peaks, that it timed beats."""
    has_marks = signal in recording.signals and recording.marks is not None
    return has_marks and (signal == "pressure" or recording.interval == "ecg")


def peaks_s(recording: Recording, signal: str) -> Floats:
    """The time of each beat's R peak or systolic peak, or NaN where it has none."""
    if recording.marks is None:
        return np.full(len(recording), np.nan)
    if signal == "pressure":
        return recording.marks[:, 2]
    is_timed = np.isfinite(recording.rr_ms)
    is_peak = is_timed | np.append(False, is_timed[:-1] & ~_gaps_after(recording)[:-1])
    is_peak[list(recording.shapes)] = True
    return np.where(is_peak, recording.clock_s, np.nan)


def _paced(recording: Recording, time_s: float = SAME_BEAT_S) -> float:
    return time_s / SPECIES[recording.species].pace


def peak_near(recording: Recording, signal: str, time_s: float) -> int | None:
    """The row of the beat whose peak this is."""
    distances_s = np.nan_to_num(abs(peaks_s(recording, signal) - time_s), nan=math.inf)
    return (
        int(distances_s.argmin())
        if distances_s.min(initial=math.inf) <= _paced(recording)
        else None
    )


def has_wave_at(recording: Recording, signal: str, time_s: float) -> bool:
    near = recording.signals.between(time_s - SAME_BEAT_S, time_s + SAME_BEAT_S)
    return signal in near and math.isfinite(near[signal].value_at(time_s))


def snapped(recording: Recording, signal: str, time_s: float) -> float:
    """The time of the peak nearest to a click.

    An R peak goes where its neighbours' complexes fit best, so that its mark compares with theirs.
    """
    around = recording.signals.between(time_s - _NEIGHBOURS_S, time_s + _NEIGHBOURS_S)
    if signal not in around:
        return time_s
    wave = around[signal]
    snap_s, half_s = _paced(recording, _SNAP_S), _paced(recording, _HALF_QRS_S)
    offsets_s = np.arange(-snap_s, snap_s, 1 / wave.fs_hz)
    within_s = np.arange(-half_s, half_s, 1 / wave.fs_hz)

    def at(times_s: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.interp(times_s, wave.times_s, wave.values)))

    scores = at(time_s + offsets_s)
    if signal == "ecg":
        near = recording.beats_in(wave.start_s + 1, wave.end_s - 1)
        normal_s = recording.clock_s[[n for n in near if recording.shapes.get(n) == "normal"]]
        scores = abs(scores - np.median(scores))
        if len(normal_s):
            usual = np.median(at(normal_s[:, None] + within_s), axis=0)
            scores = at(time_s + offsets_s[:, None] + within_s) @ (usual - usual.mean())
    return round(time_s - snap_s + vertex(scores, int(scores.argmax())) / wave.fs_hz, 3)


def with_peaks(recording: Recording, edits: Sequence[PeakEdit]) -> tuple[Recording, list[PeakEdit]]:
    """A copy with the edits applied, and those that fit nothing."""
    misfits = []
    for signal, apply in (("ecg", _with_r_peaks), ("pressure", _with_systolic_peaks)):
        own = [each for each in edits if each.signal == signal]
        fitting = [each for each in own if _fits(recording, each)]
        misfits += [each for each in own if each not in fitting]
        recording = apply(recording, fitting) if fitting else recording
    return recording, misfits


def _fits(recording: Recording, edit: PeakEdit) -> bool:
    signal, now_s = edit.signal, edit.now_s
    if not can_edit(recording, signal):
        return False
    if edit.was_s is not None and peak_near(recording, signal, edit.was_s) is None:
        return False
    return now_s is None or has_wave_at(recording, signal, now_s)


def _gaps_after(recording: Recording) -> NDArray[np.bool_]:
    ends_s = recording.clock_s + recording.rr_ms / 1000
    return np.append(abs(recording.clock_s[1:] - ends_s[:-1]) > _paced(recording), True)


def _with_r_peaks(recording: Recording, edits: list[PeakEdit]) -> Recording:
    beats = [each for each in recording if isinstance(each, Beat)]
    starts = _starts(recording, edits)
    ids = count(max(each.id or 0 for each in beats) + 1)
    made: list[tuple[int, Beat]] = []  # each with the row that it comes from, or follows
    for start, end in pairwise([*starts, _Start(math.inf, len(beats), None)]):
        if start.row is not None and (
            end.row == start.row + 1 or not _spans(recording, start, end)
        ):
            is_cut_short = end.row != start.row + 1 and _lost_its_end(recording, start, edits)
            beat = beats[start.row]
            made.append((start.row, replace(beat, rr_ms=None) if is_cut_short else beat))
            continue
        row = _row_at(recording, start.time_s) if start.row is None else start.row
        beat = _measured(recording, beats[row], recording.clock_s[row], start, end)
        made.append((row, beat if start.row is not None else replace(beat, id=next(ids))))
    return _of_beats(recording, made)


def _starts(recording: Recording, edits: list[PeakEdit]) -> list[_Start]:
    gone = {peak_near(recording, "ecg", each.was_s) for each in edits if each.was_s is not None}
    peaks, added_s = peaks_s(recording, "ecg"), [e.now_s for e in edits if e.now_s is not None]
    starts = [
        _Start(float(time_s), row, recording.shapes.get(row))
        for row, time_s in enumerate(recording.clock_s)
        if math.isfinite(time_s) and row not in gone
    ]
    for time_s in added_s:  # it takes the place of any peak that is there
        starts = [each for each in starts if abs(each.time_s - time_s) > _paced(recording)]
        starts.insert(bisect_left(starts, (time_s,)), _Start(time_s, None, "normal"))
    # A stretch without peaks has a stand-in each second. They go once it is as short as a beat.
    real = [each for each in starts if each.row is None or math.isfinite(peaks[each.row])]
    filled = [
        (one.time_s, other.time_s)
        for one, other in pairwise(real)
        if None in (one.row, other.row)
        and other.time_s - one.time_s <= SPECIES[recording.species].longest_beat_s
    ]
    return [each for each in starts if not any(a < each.time_s < b for a, b in filled)]


def _spans(recording: Recording, start: _Start, end: _Start) -> bool:
    """Whether these are the two R peaks of one interval."""
    is_peak = end.row is None or (end.row < len(recording) and _is_peak(recording, end.row))
    is_peak = is_peak and (start.row is None or _is_peak(recording, start.row))
    return is_peak and end.time_s - start.time_s <= SPECIES[recording.species].longest_beat_s


def _is_peak(recording: Recording, row: int) -> bool:
    return math.isfinite(peaks_s(recording, "ecg")[row])


def _lost_its_end(recording: Recording, start: _Start, edits: list[PeakEdit]) -> bool:
    end_s = start.time_s + recording.rr_ms[start.row] / 1000
    return any(
        each.was_s is not None and abs(each.was_s - end_s) <= _paced(recording) for each in edits
    )


def _row_at(recording: Recording, time_s: float) -> int:
    """The row of the beat in which this time lies, or of the first."""
    before = recording.beats_in(-math.inf, time_s)
    return before[-1] if before else recording.beats_in(-math.inf, math.inf)[0]


def _usual_s(recording: Recording, mark: int, time_s: float) -> float:
    """The usual time from a beat's start to its foot (1) or systolic peak (2), about then."""
    marks = np.empty((0, 3)) if recording.marks is None else recording.marks
    for reach_s in (_NEIGHBOURS_S, math.inf):
        near = marks[recording.beats_in(time_s - reach_s, time_s + reach_s)]
        if np.isfinite(delays_s := near[:, mark] - near[:, 0]).any():
            return float(np.nanmedian(delays_s))
    return SPECIES[recording.species].usual_transit_s


def _measured(recording: Recording, like: Beat, like_s: float, start: _Start, end: _Start) -> Beat:
    """The beat between two R peaks. It keeps the clock and the sender of a beat nearby."""
    start_s, is_timed = start.time_s, _spans(recording, start, end)
    species = SPECIES[recording.species]
    end_s = end.time_s if is_timed else start_s + species.resting_beat_s
    near = recording.signals.between(start_s - _AROUND_S, end_s + _AROUND_S)
    foot, pulse_s = None, None
    if "pressure" in near:
        feet, due_s = feet_of(near["pressure"], species), start_s + _usual_s(recording, 1, start_s)
        foot = likeliest(feet, due_s, species)
        pulse_s = pulse_span_s(feet, foot.time_s if foot else due_s, end_s - start_s, species)
    flag = None if is_timed else "lead_off"
    ends = Qrs(start_s, start.shape), Qrs(end_s, end.shape)
    marks = BeatMarks(start_s, end_s, "ecg", is_timed, flag, pulse_s, foot is not None, *ends)
    meter = BeatMeter({role: GrowingSignal.of(near[role]) for role in near}, 0, species)
    [(beat, _)] = meter.measure([marks], 0, like.block or Block())
    return replace(
        beat,
        time_s=None if like.time_s is None else round(like.time_s + start_s - like_s, 4),
        seq=like.seq,
        id=like.id,
        wave=None if like.wave is None else beat.wave,
    )


def _with_systolic_peaks(recording: Recording, edits: list[PeakEdit]) -> Recording:
    beats = [each for each in recording if isinstance(each, Beat)]
    for was_s in (each.was_s for each in edits if each.was_s is not None):
        if (row := peak_near(recording, "pressure", was_s)) is not None:
            beats[row] = _with_systolic(beats[row], math.nan, None, None)
    for now_s in (each.now_s for each in edits if each.now_s is not None):
        start_s = now_s - _usual_s(recording, 2, now_s)
        row = int(np.nanargmin(abs(recording.clock_s - start_s)))
        foot_s = now_s - _paced(recording, _UPSTROKE_S)
        wave = recording.signals.between(foot_s, now_s + SAME_BEAT_S)["pressure"]
        levels = wave.value_at(now_s), np.nanmin(wave.between(-math.inf, now_s + 0.02).values)
        beats[row] = _with_systolic(beats[row], now_s, *(round(float(v), 2) for v in levels))
    return _of_beats(recording, enumerate(beats))


def _with_systolic(
    beat: Beat, peak_s: float, sbp_mmhg: float | None, dbp_mmhg: float | None
) -> Beat:
    """The beat with a placed peak. Whoever placed it saw the wave, so its fault is withdrawn."""
    flag = None if beat.flag in PRESSURE_FLAGS - {"unmatched"} else beat.flag
    marks = beat.marks and beat.marks._replace(systolic_s=peak_s)
    return replace(beat, sbp_mmhg=sbp_mmhg, dbp_mmhg=dbp_mmhg, flag=flag, marks=marks)


def _of_beats(recording: Recording, made: Iterable[tuple[int, Beat]]) -> Recording:
    """The recording with these beats, each of which comes from a row of its own."""
    rows, beats = zip(*made, strict=True)
    table, seq = Beats.of(beats), recording.seq
    if seq is not None:  # it must jump where it did, and nowhere else
        seq = seq[0] + np.arange(len(rows)) + np.append(0, np.diff(seq) - 1).cumsum()[list(rows)]
    edited = replace(recording, events=[(bisect_left(rows, at), e) for at, e in recording.events])
    edited.beats = edited.beats[list(rows)].with_columns(
        **{name: getattr(table, name).copy() for name in _MEASURED_AGAIN}, seq=seq
    )
    return edited
