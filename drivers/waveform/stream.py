"""The beats of one unbroken stream of samples.

New samples are filtered together. Then the search takes a step at each whole second, and sees only
the signal before it, so the beats cannot depend on how the samples were cut into blocks. Last, the
beats of all those steps are measured together. Where no beat is found, a flagged stand-in comes out
at a resting rate, so that bad signal is not mistaken for none.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from drivers.model.records import Block, DetectorNote, Interval, Record
from drivers.model.roles import FAST_ROLES
from drivers.model.scaling import MAX_DELAY_S
from drivers.model.signal import Floats, Samples, Signal
from drivers.model.species import Species
from drivers.waveform.cautions import RateWatch, WaveWatch
from drivers.waveform.delay import (
    COMPARED_BEATS,
    LONGEST_ARRIVAL_S,
    Agreement,
    PulseMatcher,
    agreement,
    far_arrival,
    pulse_span_s,
    steadiest_arrival,
)
from drivers.waveform.ecg import EcgView, FilteredEcg
from drivers.waveform.feet import Foot, FootFinder, Step, feet_between
from drivers.waveform.filters import LONGEST_HOLE_S, WINDOW_S, GrowingSignal, finite, longest_hole_s
from drivers.waveform.measure import BeatMarks, BeatMeter
from drivers.waveform.qrs import QrsFinder
from drivers.waveform.shape import Qrs
from drivers.waveform.slow import SlowSignals

_FIRST_STEP_S = 3
_MOST_STEPS = 60  # at once, so that the arrays stay small
_KEPT_S = 10
_UNSETTLED_S = 0.3  # marks this near the end of what a step sees wait for the next
_LATE_MARK_S = 1.5
_ECG_PATIENCE_STEPS = 10
_ECG_TRUST_STEPS = 5
_ODD_FRACTION = 0.12
_SECOND_PULSE_FRACTION = 0.7
_SOONEST_FRACTION = 0.7
_REMEMBERED_PEAKS, _REMEMBERED_FEET = 300, 600
_NEAR_PEAKS = 60
_RATE_STEPS = 5
_PAIRING_STEPS = 2, 15  # between looks at the pairing: before it is known, and after
_AGREEMENT_STEPS = 5, 15  # the same, for whether the two are the same beats
_NO_ECG = DetectorNote(
    "There is no usable ECG, so pulse intervals stand in for RR intervals.", "no ecg"
)
_ECG_FOUND = DetectorNote("An ECG has appeared, so RR intervals now come from it.", "ecg")
_TIME = attrgetter("time_s")


def _step_at(now_s: float, pace: int, *, is_last: bool) -> Step:
    settled_s = now_s - (0.05 if is_last else _UNSETTLED_S)
    from_s = 0 if settled_s < _FIRST_STEP_S else settled_s - 1 - _LATE_MARK_S / pace
    return Step(now_s, from_s, settled_s)


class SourceState:
    """What has been learnt about a source, and outlasts a gap."""

    def __init__(
        self, species: Species, arrival_s: float | None = None, given_peaks_s: Floats | None = None
    ) -> None:
        self.species = species
        self.given_peaks_s = given_peaks_s  # the user's own R peaks, in place of a search
        self.complexes, self.pulses = QrsFinder(species), PulseMatcher(species, arrival_s)
        self.cautions, self.rate = WaveWatch(species), RateWatch(species)
        self.steps = self.steps_with_ecg = self.beats = 0
        self.interval: Interval | None = None
        self.block = Block()
        self.agreement: Agreement | None = None  # at the last look


class WaveStream:
    """Takes the blocks between two gaps. Its own times count from its start, at `origin_s`."""

    def __init__(self, first: Samples, origin_s: float, source: SourceState) -> None:
        self._origin_s, self._source, self._species = origin_s, source, source.species
        self._stated_delay_s = first.pressure_delay_s
        delays_s = {"pressure": first.pressure_delay_s or 0}
        self._signals = signals = {
            role: GrowingSignal(each.fs_hz, -delays_s.get(role, 0), each.unit)
            for role, each in first.signals.items()
            if role in FAST_ROLES
        }
        self._slow = SlowSignals(first)
        self._fast = list(signals.values())
        self._has_ecg = "ecg" in signals or source.given_peaks_s is not None
        is_searched = "ecg" in signals and source.given_peaks_s is None
        self._ecg = FilteredEcg(signals["ecg"], source.species) if is_searched else None
        pressure = signals.get("pressure")
        self._pressure = FootFinder(pressure, source.species) if pressure else None
        self._meter = BeatMeter(signals, origin_s, source.species)
        self._peaks: list[Qrs] = []
        self._feet: list[Foot] = []
        self._sure_s = array("d")  # the times of those feet that are sure
        self._now_s: float = _FIRST_STEP_S - 1
        self._cursor_s = 0.0  # beats up to here have come out
        self._slipped_s = -math.inf  # earlier beats had another delay
        self._relearnt_after: Qrs | None = None
        self._last_rr_s: float | None = None

    @property
    def end_s(self) -> float:
        return self._origin_s + max(each.end_s for each in self._fast)

    @property
    def imbalance_s(self) -> float:
        """How far one signal is ahead of another."""
        ends_s = [each.end_s - each.start_s for each in self._signals.values()]
        return max(ends_s) - min(ends_s)

    def add(self, samples: Samples) -> dict[str, Signal]:
        """Take the next block. Gives its signals on the beats' clock."""
        fast = {role: each for role, each in samples.signals.items() if role in FAST_ROLES}
        placed = {}
        for role, signal in (fast | self._slow.in_step(samples.signals)).items():
            if role not in self._signals:
                self._signals[role] = GrowingSignal(*signal[1:])
            values, start_s = finite(signal.values), self._origin_s + self._signals[role].end_s
            self._signals[role].append(values)
            placed[role] = Signal(values, signal.fs_hz, start_s, signal.unit)
        return placed

    def search(self) -> list[Record]:
        """The records of every step that is due."""
        records: list[Record] = []
        end_s = min(each.end_s for each in self._fast)
        while (count := min(math.floor(end_s - self._now_s + 1e-9), _MOST_STEPS)) > 0:
            records += self._search([self._now_s + 1 + n for n in range(count)], is_last=False)
        return records

    def finish(self) -> list[Record]:
        return self._search([min(each.end_s for each in self._fast)], is_last=True)

    def _search(self, steps_s: list[float], *, is_last: bool) -> list[Record]:
        ecg, pressure, source = self._ecg, self._pressure, self._source
        steps = [_step_at(now_s, self._species.pace, is_last=is_last) for now_s in steps_s]
        views = ecg.follow(steps_s, is_last=is_last) if ecg else [None] * len(steps)
        feet = pressure.find(steps, is_last=is_last) if pressure else [[]] * len(steps)
        if pressure:
            wave = self._signals["pressure"]
            looks_s = steps_s[-source.steps % _RATE_STEPS :: _RATE_STEPS]
            source.rate.look_ahead([wave.between(s - WINDOW_S, s) for s in looks_s], wave.fs_hz)
        found: list[BeatMarks | Record] = []
        for step, view, new_feet in zip(steps, views, feet, strict=True):
            for foot in new_feet:
                self._add_foot(foot)
            found += self._step(step, view, is_last=is_last)
        if ecg:
            source.complexes.shapes.judge(ecg.clean)
        records = self._measured(found)
        for each in (ecg, pressure):
            if each:
                each.forget(self._now_s - _KEPT_S)
        # A late pressure keeps its beats waiting, and one that is found early is looked back at.
        for role, signal in self._signals.items():
            reach_s = MAX_DELAY_S if role == "pressure" and self._has_ecg else 0
            signal.forget(min(self._cursor_s, self._now_s) - _KEPT_S - reach_s)
        return records

    def _add_foot(self, foot: Foot) -> None:
        self._feet.append(foot)
        if foot.is_sure:
            self._sure_s.append(foot.time_s)
        if len(self._feet) > _REMEMBERED_FEET and self._feet.pop(0).is_sure:
            del self._sure_s[0]

    def _measured(self, found: list[BeatMarks | Record]) -> list[Record]:
        """The records in their order, with a beat in place of each one's marks."""
        source, marks = self._source, [each for each in found if isinstance(each, BeatMarks)]
        measured = self._meter.measure(marks, source.beats + 1, source.block)
        source.beats += len(marks)
        records: list[Record] = []
        for each in found:
            if not isinstance(each, BeatMarks):
                records.append(each)
                continue
            beat, pulse = next(measured)
            if each.pulse_s:
                source.cautions.add_pulse(pulse.fault, pulse.outline)
            if each.is_timed and each.interval == "pulse" and not beat.flag:
                source.cautions.add_interval(
                    each.end_s - each.start_s, self._signals["pressure"].fs_hz
                )
            records += beat, *source.cautions.changes()
        return records

    def _step(self, step: Step, view: EcgView | None, *, is_last: bool) -> list[BeatMarks | Record]:
        source, arrival_s = self._source, self._source.pulses.arrival_s
        source.steps += 1
        self._now_s, from_s, settled_s = step
        awaited_s = 0.0  # a beat waits for the pulse that ends its own
        if self._pressure and not is_last:
            awaited_s = max(arrival_s + self._species.next_foot_s, 0)
        if self._pressure and source.steps % _RATE_STEPS == 1:
            source.rate.look()
            source.cautions.add_rate(source.rate.foreign_bpm)
        if self._has_ecg:
            # An R peak is judged once its pulse can be seen, which its beat must wait for anyway.
            wait_s = 0 if source.pulses.offset_s else max(min(awaited_s, arrival_s), 0)
            whole_s = -self._species.qrs_shape_s[0]  # an earlier complex is cut by the start
            self._find_peaks(view, (max(from_s - wait_s - 1, whole_s), settled_s - wait_s))
        found = self._choose_interval()
        is_known = source.pulses.found_s is not None
        if self._has_ecg and self._pressure:
            if source.steps % _PAIRING_STEPS[is_known] == 0:
                self._follow_arrival()
            if source.steps % _AGREEMENT_STEPS[source.agreement == "paired"] == 0:
                self._check_pairing()
            if source.pulses.offset_s > 0 and not is_last:  # which may just have been found
                awaited_s = source.pulses.arrival_s + self._species.next_foot_s
        found += self._beats_until(settled_s - awaited_s * (source.interval == "ecg"))
        return found + source.cautions.changes()

    def _find_peaks(self, view: EcgView | None, span_s: tuple[float, float]) -> None:
        source, peaks = self._source, self._peaks
        last, templates = peaks[-1] if peaks else None, source.complexes.templates
        if source.given_peaks_s is not None:
            after_s = self._origin_s + (last.time_s if last else 0) + (1e-6 if last else -1e-6)
            first, end = source.given_peaks_s.searchsorted((after_s, self._origin_s + span_s[1]))
            peaks += map(Qrs, (source.given_peaks_s[first:end] - self._origin_s).tolist())
            source.steps_with_ecg = _ECG_TRUST_STEPS
        elif self._ecg and view:
            peaks += source.complexes.step(self._ecg, view, last, span_s, self._has_pulse)
        del peaks[:-_REMEMBERED_PEAKS]
        if source.complexes.templates != templates:
            self._relearnt_after = last
        if source.steps_with_ecg < _ECG_TRUST_STEPS:
            is_beating = peaks and span_s[1] - peaks[-1].time_s < self._species.longest_beat_s
            source.steps_with_ecg = source.steps_with_ecg + 1 if is_beating else 0

    def _has_pulse(self, peak_s: float) -> bool | None:
        pulses = self._source.pulses
        return None if pulses.offset_s > 0 else pulses.has_pulse(peak_s, self._feet)

    def _peaks_with_pulses(self, count: int) -> Floats:
        """The newest R peaks whose pulses must have come."""
        offset_s = self._source.pulses.offset_s
        waited_s = max(offset_s, 0) + LONGEST_ARRIVAL_S / self._species.pace + _UNSETTLED_S
        peaks = self._peaks[: bisect_left(self._peaks, self._now_s - waited_s, key=_TIME)]
        from_s = max(self._slipped_s, -offset_s)  # an early pressure has none for the first beats
        return np.array([each.time_s for each in peaks[-count:] if each.time_s >= from_s])

    def _follow_arrival(self) -> None:
        pulses, peaks_s = self._source.pulses, self._peaks_with_pulses(_NEAR_PEAKS)
        feet_s, is_known = np.array(self._sure_s) - pulses.offset_s, pulses.found_s is not None
        found_s = steadiest_arrival(peaks_s, feet_s, self._species, is_known=is_known)
        if found_s is not None:
            self._adopt(found_s + pulses.offset_s)

    def _adopt(self, found_s: float) -> None:
        self._source.pulses.adopt(found_s, is_stated=self._stated_delay_s is not None)
        self._source.cautions.add_arrival(found_s, self._stated_delay_s)

    def _check_pairing(self) -> None:
        """Look further for the right pulses, unless those in use show that they are."""
        source, feet_s = self._source, np.array(self._sure_s)
        used_s = source.pulses.arrival_s
        found = agreement(self._peaks_with_pulses(COMPARED_BEATS), feet_s, used_s, self._species)
        if found not in ("paired", "noisy ecg"):
            peaks_s = np.array([each.time_s for each in self._peaks])
            far_s = far_arrival(peaks_s, feet_s, used_s, self._species)
            if far_s is not None and abs(far_s - used_s) <= self._species.other_pulse_s:
                found = "paired"
            elif (
                far_s is not None
                and abs(far_s - used_s) > LONGEST_ARRIVAL_S / 2 / self._species.pace
            ):
                self._adopt(far_s)
                found = "paired" if self._stated_delay_s is None else "unpaired"
                if found == "paired":
                    source.cautions.add_slip(self._origin_s + self._cursor_s, far_s)
                    self._slipped_s = self._cursor_s
        if found:
            source.cautions.add_agreement(found)
        source.agreement = found or (source.agreement if source.agreement == "noisy ecg" else None)

    def _choose_interval(self) -> list[BeatMarks | Record]:
        """The records of a change between ECG and pulse intervals, if there is one.

        An ECG that has worked is waited for, so that one estimate does not mix two kinds.
        """
        source = self._source
        is_on_trial = source.steps < _ECG_PATIENCE_STEPS or source.steps_with_ecg > 0
        trusted = source.steps_with_ecg >= _ECG_TRUST_STEPS or (
            is_on_trial and source.interval != "pulse"
        )
        uses_ecg = self._has_ecg and (trusted or not self._pressure)
        before, source.interval = source.interval, "ecg" if uses_ecg else "pulse"
        if source.interval == before or (uses_ecg and before is None):
            return []
        stand_in = [self._marks(self._cursor_s + 0.01, is_found=False)] if before else []
        self._cursor_s += 0.01 * len(stand_in)
        return [*stand_in, _ECG_FOUND if uses_ecg else _NO_ECG]

    def _beats_until(self, limit_s: float) -> list[BeatMarks]:
        beats: list[BeatMarks] = []
        longest_s = self._species.longest_beat_s
        ahead: Sequence[Qrs | Foot] = self._peaks_from(self._cursor_s)
        if self._source.interval == "pulse":
            ahead = [foot for foot in feet_between(self._feet, self._cursor_s) if foot.is_sure]
        starts_s = [each.time_s for each in ahead]
        while True:
            start_s = self._cursor_s
            later = bisect_right(starts_s, start_s)
            end_s = starts_s[later] if later < len(starts_s) else math.inf
            if end_s - start_s > longest_s:
                if limit_s - start_s <= longest_s:
                    return beats
                end_s = start_s + self._species.resting_beat_s
                beats.append(self._marks(end_s, is_found=False))
            elif start_s in starts_s:
                if end_s > limit_s:
                    return beats
                beats.append(self._marks(end_s, is_found=True))
            self._cursor_s = end_s

    def _peaks_from(self, time_s: float) -> list[Qrs]:
        return self._peaks[bisect_left(self._peaks, time_s, key=_TIME) :]

    def _marks(self, end_s: float, *, is_found: bool) -> BeatMarks:
        """The marks of the beat from the cursor to `end_s`."""
        source, start_s = self._source, self._cursor_s
        interval: Interval = source.interval or "ecg"
        if source.rate.foreign_bpm:
            return BeatMarks(start_s, end_s, interval, is_timed=False, flag="range")
        peaks = self._peaks_from(start_s)
        first, last = peaks[0] if peaks and peaks[0].time_s == start_s else None, None
        from_s, has_foot, flag = start_s, is_found, None
        if interval == "ecg":
            foot, flag = self._match(*peaks[:2]) if is_found else (None, "lead_off")
            from_s = foot.time_s if foot else start_s + source.pulses.arrival_s
            is_found, has_foot = flag != "lead_off", foot is not None
            last = peaks[1] if is_found else None
        pulse_s = None
        if self._pressure:
            pulse_s = pulse_span_s(self._feet, from_s, end_s - start_s, self._species)
        return BeatMarks(
            start_s, end_s, interval, is_found, flag, pulse_s, has_foot, first, last, self._now_s
        )

    def _match(self, first: Qrs, last: Qrs) -> tuple[Foot | None, str | None]:
        """The foot of the pulse between two R peaks, and the interval's flag."""
        pulses, stated_s, own = self._source.pulses, self._stated_delay_s, None
        start_s, end_s = first.time_s, last.time_s
        self._source.cautions.add_complex(first)
        if start_s >= -(stated_s or pulses.offset_s):  # or an early pressure has no pulse for it
            own = pulses.match(start_s, self._feet, is_stated=stated_s is not None)
        usual_s, self._last_rr_s = self._last_rr_s or end_s - start_s, end_s - start_s
        # A missed R peak leaves a pulse about one interval on. A dicrotic wave can be as large
        # as the pulse itself, but comes sooner.
        soonest_s = _SOONEST_FRACTION * min(usual_s, self._species.resting_beat_s)
        from_s, to_s = start_s + pulses.arrival_s + soonest_s, end_s + pulses.arrival_s - soonest_s
        least_mmhg = _SECOND_PULSE_FRACTION * own.rise_mmhg if own else 0
        has_second_pulse = from_s < to_s and any(
            foot.is_sure and foot.rise_mmhg >= least_mmhg
            for foot in feet_between(self._feet, from_s, to_s)
        )
        is_odd = abs((end_s - start_s) / usual_s - 1) > _ODD_FRACTION
        is_doubtful = is_odd and (own is None or has_second_pulse)
        is_untrusted = first is self._relearnt_after or self._source.agreement == "noisy ecg"
        if is_untrusted or self._ecg_fails(start_s, end_s, is_doubtful):
            return None, "lead_off"
        return own, "unmatched" if has_second_pulse else None

    def _ecg_fails(self, start_s: float, end_s: float, is_doubtful: bool) -> bool:
        """Whether an R peak could have been missed, or made up, in this interval."""
        if not self._ecg:
            return False
        ecg, from_s = self._signals["ecg"], start_s - _UNSETTLED_S
        if not is_doubtful and from_s * ecg.fs_hz >= self._ecg.bridged.whole_from:
            return False
        values = ecg.between(from_s, min(end_s + _UNSETTLED_S, self._now_s))
        if longest_hole_s(values, ecg.fs_hz) > LONGEST_HOLE_S:
            return True
        if not is_doubtful:  # a coarse or a made-up ECG is flat between all its beats
            return False
        changes = np.flatnonzero(np.diff(values))
        longest_flat = np.diff(changes, prepend=0, append=len(values)).max()
        return bool(longest_flat / ecg.fs_hz > self._species.flat_ecg_s)
