"""Which pulse belongs to which R peak.

A pulse follows its R peak by a nearly steady arrival time: its transit, plus whatever the devices
add, which can be several beats and of either sign. Paired with another beat's R peak, that time
takes on the variation of the intervals between. So the right pairing has the steadiest.
It is sought near the one in use, and where that does not hold, among all that are remembered.
"""

import math
import statistics
from collections import deque
from typing import Literal

import numpy as np

from drivers.model.scaling import MAX_DELAY_S
from drivers.model.signal import Floats
from drivers.model.species import Species
from drivers.waveform.feet import Foot, feet_between
from drivers.waveform.filters import medians

# These times are a person's, and an animal's are shorter by its pace.
_EARLIEST_ARRIVAL_S, LONGEST_ARRIVAL_S = -2.2, 2.6
_ARRIVALS_S = np.arange(_EARLIEST_ARRIVAL_S, LONGEST_ARRIVAL_S, 0.02)
_MISMATCH_S = 0.02  # between an interval and its pulse's: the feet's own jitter is less
_CLEAR_LEAD_S = 0.002
_RECHECKED_EVERY = 4  # of those arrivals: enough to see that a known pairing still holds
FEWEST_COMPARED, COMPARED_BEATS = 20, 30
_NEIGHBOURS = 2.5  # beats: a pairing so near the best is nearly as steady
_SAME_COUNT_FRACTION = 0.15
_REGULAR_STEP, _REGULAR_FRACTION = 0.12, 0.9
_ODD_STEP, _ODD_FRACTION = 0.25, 0.15
_FEWEST_FOR_DRIFT = 30
_MOST_DRIFT = 0.01  # between the clocks of two devices
_RECENT_BEATS = 15
_MOST_MISSES = 7
_FEWEST_JUDGED = 8
_CLEAR_FRACTION = 0.6
_PATIENCE_BEATS = 40
_LEAST_RISE_FRACTION = 0.25  # of the last pulse's: they shrink by steps
_TELLING_RISE_FRACTION = 0.4

Agreement = Literal["paired", "unpaired", "noisy ecg"]


def steadiest_arrival(
    peaks_s: Floats, feet_s: Floats, species: Species, *, is_known: bool
) -> float | None:
    """The arrival time of the one pairing that is clearly steadier than those beside it, if any."""
    if min(len(peaks_s), len(feet_s)) < _FEWEST_JUDGED:
        return None
    tried_s = _ARRIVALS_S[:: _RECHECKED_EVERY if is_known else 1] / species.pace
    halfway = (feet_s[1:] + feet_s[:-1]) / 2
    pairings = halfway.searchsorted(peaks_s[:, None] + tried_s).T
    sums = pairings.sum(axis=1)
    is_new = np.append(True, sums[1:] > sums[:-1])  # most tries pair as the last one did
    arrivals, worst_s = feet_s[pairings[is_new]] - peaks_s, species.transit_jitter_s
    if len(peaks_s) >= _FEWEST_FOR_DRIFT:
        arrivals = _without_drift(arrivals, peaks_s)
    centres = medians(arrivals)
    spreads = np.minimum(np.abs(arrivals - centres[:, None]), worst_s).mean(axis=1)
    # Under paced breathing the intervals repeat, and a pairing one breath away is as steady.
    is_good = spreads <= 1.2 * spreads.min()
    best = int(np.where(is_good, np.abs(centres - species.usual_transit_s), np.inf).argmin())
    distances = np.abs(centres - centres[best])
    is_rival = (distances > species.other_pulse_s) & (distances < 1.5 * medians(_steps(peaks_s)))
    rival = spreads[is_rival].min(initial=worst_s)
    is_clear = spreads[best] <= min(
        _CLEAR_FRACTION * rival, rival - _CLEAR_LEAD_S / species.pace, species.loosest_pairing_s
    )
    return float(centres[best]) if is_clear else None


def _without_drift(arrivals: Floats, peaks_s: Floats) -> Floats:
    """Each row of arrivals as it would be at the last peak."""
    half = len(peaks_s) // 2
    change_s = medians(arrivals[:, half:]) - medians(arrivals[:, :half])
    drift = change_s / (peaks_s[half:].mean() - peaks_s[:half].mean())
    to_come_s: Floats = np.outer(drift.clip(-_MOST_DRIFT, _MOST_DRIFT), peaks_s[-1] - peaks_s)
    return arrivals + to_come_s


def _steps(values: Floats) -> Floats:
    """The differences, as by `np.diff`, whose overhead is most of the cost for so few."""
    return values[1:] - values[:-1]


def _nearest(times_s: Floats, wanted_s: Floats) -> Floats:
    nearest_s: Floats = times_s[((times_s[1:] + times_s[:-1]) / 2).searchsorted(wanted_s)]
    return nearest_s


def _spreads(arrivals: Floats, species: Species) -> Floats:
    """How far each row's arrivals lie from their median, on average."""
    strays_s = np.abs(arrivals - medians(arrivals)[..., None])
    spreads: Floats = np.minimum(strays_s, species.transit_jitter_s).mean(axis=-1)
    return spreads


def _mismatch_s(peaks_s: Floats, feet_s: Floats, arrival_s: float, species: Species) -> float:
    """How far the newest intervals usually are from those of their pulses at this arrival."""
    peaks_s = peaks_s[peaks_s + arrival_s < feet_s[-1] + species.transit_jitter_s][-COMPARED_BEATS:]
    steps_s = _steps(_nearest(feet_s, peaks_s + arrival_s) - peaks_s)
    return float(medians(np.abs(steps_s))) if len(steps_s) else math.inf


def far_arrival(peaks_s: Floats, feet_s: Floats, used_s: float, species: Species) -> float | None:
    """The arrival time that is clearly steadier than any other within the longest delay.

    The newest pulses are tried against earlier R peaks, and the newest peaks the other way.
    In a strain the right arrival drifts, so another must also match the intervals clearly better.
    """
    found = []
    for own_s, other_s, sign in ((feet_s, peaks_s, -1), (peaks_s, feet_s, 1)):
        if min(len(own_s), len(other_s)) < FEWEST_COMPARED:
            return None
        own_s = own_s[-min(COMPARED_BEATS, max(len(own_s) // 2, FEWEST_COMPARED)) :]
        tried_s = other_s - own_s[len(own_s) // 2]
        last_s = other_s[-1] + species.transit_jitter_s
        is_whole = (own_s[0] + tried_s >= other_s[0]) & (own_s[-1] + tried_s <= last_s)
        tried_s = tried_s[is_whole & (np.abs(tried_s) <= MAX_DELAY_S + 1)]
        found.append(sign * (_nearest(other_s, own_s + tried_s[:, None]) - own_s))
    centres = np.concatenate([medians(each) for each in found if len(each)] or [np.empty(0)])
    if len(centres) < FEWEST_COMPARED / 2:
        return None
    spreads = np.concatenate([_spreads(each, species) for each in found if len(each)])
    best = int(spreads.argmin())
    is_rival = np.abs(centres - centres[best]) > _NEIGHBOURS * medians(_steps(peaks_s))
    rival = spreads[is_rival].min(initial=np.inf)
    lead_s, most_s = _CLEAR_LEAD_S / species.pace, _MISMATCH_S / species.pace
    is_clear = spreads[best] <= min(_CLEAR_FRACTION * rival, rival - lead_s, most_s)
    if not (is_clear and is_rival.any()):
        return None
    if abs((best_s := float(centres[best])) - used_s) <= species.other_pulse_s:
        return best_s
    new_s, old_s = (_mismatch_s(peaks_s, feet_s, each_s, species) for each_s in (best_s, used_s))
    return best_s if new_s < _CLEAR_FRACTION * old_s else None


def agreement(
    peaks_s: Floats, feet_s: Floats, arrival_s: float, species: Species
) -> Agreement | None:
    """Whether these R peaks and the pulses at this arrival are the same beats, if that shows.

    Irregular peaks beside a regular pulse are a noisy ECG, unless the extra ones all come at one
    place in the beat, as those of bigeminy do.
    """
    if len(peaks_s) < FEWEST_COMPARED:
        return None
    due_s, jitter_s = peaks_s + arrival_s, species.transit_jitter_s
    feet_s = feet_s[(feet_s > due_s[0] - 2 * jitter_s) & (feet_s < due_s[-1] + 2 * jitter_s)]
    if len(feet_s) < FEWEST_COMPARED / 2:
        return None
    rr_s, pulse_s, own_s = _steps(peaks_s), _steps(feet_s), _nearest(feet_s, due_s)
    is_regular = np.abs(_steps(pulse_s)) < _REGULAR_STEP * pulse_s[1:]
    is_odd = np.abs(rr_s / np.interp(due_s[:-1], feet_s[:-1], pulse_s) - 1) > _ODD_STEP
    is_odd[1:] &= np.abs(_steps(rr_s)) > _REGULAR_STEP * rr_s[1:]  # or pulses are too faint to see
    if is_odd.mean() >= _ODD_FRACTION and is_regular.mean() >= _REGULAR_FRACTION:
        extra_s = due_s[np.abs(own_s - due_s) > jitter_s]
        places_s = extra_s - feet_s[(feet_s.searchsorted(extra_s) - 1).clip(0)]
        is_bigeminy = len(extra_s) > 2 and _spreads(places_s, species) < jitter_s / 3
        return None if is_bigeminy else "noisy ecg"
    if abs(len(feet_s) / len(peaks_s) - 1) > _SAME_COUNT_FRACTION:
        return None
    mismatch_s = _mismatch_s(peaks_s, feet_s, arrival_s, species)
    swing_s = medians(np.abs(rr_s - medians(rr_s)))
    if _spreads(own_s - peaks_s, species) > species.loosest_pairing_s:
        return "unpaired"
    if mismatch_s > max(_MISMATCH_S / species.pace, float(medians(np.abs(_steps(rr_s)))) / 2):
        return "unpaired"
    return "paired" if mismatch_s < swing_s / 2 else None


def likeliest(
    feet: list[Foot], due_s: float, species: Species, least_mmhg: float = 0
) -> Foot | None:
    """The foot that is both large and on time. One that is not sure must have the least rise."""
    near = feet_between(feet, due_s - species.transit_stray_s, due_s + species.transit_stray_s)
    near = [foot for foot in near if foot.is_sure or foot.rise_mmhg >= least_mmhg]
    if len(near) < 2:
        return near[0] if near else None
    jitter_s = species.transit_jitter_s
    return max(near, key=lambda f: f.rise_mmhg * math.exp(-(((f.time_s - due_s) / jitter_s) ** 2)))


def pulse_span_s(
    feet: list[Foot], from_s: float, rr_s: float, species: Species
) -> tuple[float, float]:
    """From a pulse's start to the next foot, or to where that was due."""
    following = likeliest(feet, from_s + rr_s, species)
    return from_s, following.time_s if following else from_s + rr_s


class PulseMatcher:
    """Gives each R peak its pulse: the first one after it, until the signals show better."""

    def __init__(self, species: Species, found_s: float | None = None) -> None:
        self._species = species
        self.found_s = found_s  # the arrival that the signals have shown
        self._is_following = found_s is not None
        self._arrivals: deque[float] = deque([] if found_s is None else [found_s], _RECENT_BEATS)
        self._beats = self._misses = 0
        self._rise_mmhg = 0.0
        self.arrival_s = (
            species.usual_transit_s if found_s is None else found_s
        )  # the recent median

    @property
    def offset_s(self) -> float:
        """The part of the arrival that is beyond a near search."""
        found_s = self.found_s if self._is_following and self.found_s else 0
        is_near = _EARLIEST_ARRIVAL_S <= found_s * self._species.pace <= LONGEST_ARRIVAL_S
        return 0 if is_near else found_s - self._species.usual_transit_s

    def _add(self, arrival_s: float, *, afresh: bool) -> None:
        if afresh:
            self._arrivals.clear()
        self._arrivals.append(arrival_s)
        self.arrival_s = statistics.median(self._arrivals)

    def adopt(self, found_s: float, *, is_stated: bool) -> None:
        """Follow an arrival that was found. Beside a stated delay, it counts only if it agrees."""
        self.found_s, self._is_following = found_s, not is_stated
        is_other = abs(found_s - self.arrival_s) > self._species.transit_stray_s
        if is_other and (not is_stated or self._species.is_transit(found_s)):
            self._add(found_s, afresh=True)

    def has_pulse(self, peak_s: float, feet: list[Foot]) -> bool | None:
        """Whether a pulse follows this R peak, or None where the pressure cannot tell."""
        if not self._arrivals or self._misses > 1:
            return None
        expected_s, least_mmhg = peak_s + self.arrival_s, _TELLING_RISE_FRACTION * self._rise_mmhg
        reach_s = self._species.resting_beat_s
        near = feet_between(feet, expected_s - reach_s, expected_s + reach_s)
        offsets_s = [abs(foot.time_s - expected_s) for foot in near if foot.rise_mmhg >= least_mmhg]
        return min(offsets_s) < self._species.transit_jitter_s if offsets_s else None

    def match(self, peak_s: float, feet: list[Foot], *, is_stated: bool) -> Foot | None:
        self._beats += 1
        if not self._arrivals or self._misses >= _MOST_MISSES:
            self._start_over(peak_s, feet)
        least_mmhg = _LEAST_RISE_FRACTION * self._rise_mmhg or math.inf
        if (foot := likeliest(feet, peak_s + self.arrival_s, self._species, least_mmhg)) is None:
            self._misses += 1
            return None
        self._add(foot.time_s - peak_s, afresh=False)
        self._misses, self._rise_mmhg = 0, foot.rise_mmhg
        is_believable = (
            is_stated or self.found_s is not None or self._species.is_transit(self.arrival_s)
        )
        return foot if is_believable or self._beats > _PATIENCE_BEATS else None

    def _start_over(self, peak_s: float, feet: list[Foot]) -> None:
        earliest_s = (
            self.found_s - self._species.other_pulse_s if self._is_following and self.found_s else 0
        )
        arrivals = (foot.time_s - peak_s for foot in feet if foot.is_sure)
        if (first := next((each for each in arrivals if each > earliest_s), None)) is not None:
            self._add(first, afresh=True)
            self._misses = 0
