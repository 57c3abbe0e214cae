"""Finds falls of pressure, and tells them from a cuff that fails. This is no clinical alarm.

The level is the median of the last seconds, and its reference the median of the last minutes. A
body's pressure takes many beats to fall, unless the heart pauses or races. A cuff loses its reading
at once, or loses the pulse alone, while the heart beats on as before.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.model.beats import Beats
from drivers.model.signal import Floats
from monitor.codes import Flag, Reason
from monitor.results import Fall
from monitor.settings import REVIEW_EVERY_BEATS, Settings

# The gate takes a fast fall's beats for these faults.
SHOWN_FLAGS = (None, Flag.ECTOPIC, Flag.JUMP, Flag.RANGE, Flag.MANOEUVRE, Flag.FALL)
_LEVEL_S = 10
_CONFIRMED_S = 3  # the dip of standing up, or of a strain, is over sooner
_REFERENCE_S, _LEAST_REFERENCE_S = 300, 20
_LEAST_DROP_MMHG = 15  # for the floor to count, since some people rest near it
_BACK_MMHG = 10  # above the limit
_BEGUN_SHARE = 0.25  # of the way down to the limit
_NEWEST_BEATS, _NADIR_BEATS = 3, 5
_ABRUPT_SHARE = 0.6  # of the whole drop, within two beats
_SAME_RATE_SHARE = 0.25
_PAUSE = 1.8  # times the usual interval
_LOST_PULSE_SHARE = 0.4  # of the usual pulse pressure, as a share of the systolic
_NEW_LEVEL_S = {Flag.FALL: 900, Flag.CUFF: 60}  # a level above the floor is then the person's own


class _Levels(NamedTuple):
    time_s: float
    sbp_mmhg: float
    pulse_share: float  # of the systolic pressure; NaN without a diastolic one
    rr_ms: float


class Episode(NamedTuple):
    """A `flag` of "fall" or "cuff", from the beat numbered `first`."""

    flag: Flag
    first: int
    fall: Fall
    sensor: str = "cuff"  # or what stands in its place

    @property
    def reason(self) -> Reason:
        return Reason.PRESSURE_FALL if self.flag == Flag.FALL else Reason.CUFF_FAILING


class FallWatch:
    def __init__(self, settings: Settings) -> None:
        self.episode: Episode | None = None  # the one under way
        self.limit_mmhg = -math.inf  # only a beat under this can begin one
        self._limits, self._sensor = settings.falls, settings.body.sensor
        self._past: deque[_Levels] = deque(maxlen=10_000)
        self._reference: _Levels | None = None
        self._low_since_s: float | None = None

    def suspects(self, beats: Beats) -> bool:
        """Whether any of these beats needs a look."""
        if self.episode or self._low_since_s is not None:
            return True
        if not (reference := self._reference):
            return False
        limit_mmhg, most_share = self.limit_mmhg, 1 - _LOST_PULSE_SHARE * reference.pulse_share
        for sbp, dbp in zip(beats.listed("sbp_mmhg"), beats.listed("dbp_mmhg"), strict=True):
            if sbp < limit_mmhg or dbp > most_share * sbp:
                return True
        return False

    def remember(self, newest: Beats) -> None:
        """Take the last `REVIEW_EVERY_BEATS` into the reference, unless they may be falling."""
        if self.episode or self._low_since_s is not None or not (now := _levels(newest)):
            return
        past = self._past
        past.append(now)
        while past[0].time_s < now.time_s - _REFERENCE_S:
            past.popleft()
        if now.time_s - past[0].time_s < _LEAST_REFERENCE_S:
            self._reference, self.limit_mmhg = None, -math.inf
        elif not self._reference or newest.last_number % (3 * REVIEW_EVERY_BEATS) == 0:
            self._reference = _Levels(*map(_middle, zip(*past, strict=True)))
            usual, limits = self._reference.sbp_mmhg, self._limits
            floor_mmhg = min(limits.floor_mmhg, usual - _LEAST_DROP_MMHG)
            self.limit_mmhg = max(usual - limits.drop_mmhg, floor_mmhg)

    def look(self, recent: Beats, *, is_expected: bool) -> None:
        """Begin, follow or end an episode at the last of these beats.

        While a fall `is_expected`, as in a strain, none begins.
        """
        time_s, usual = recent.time_s.item(-1), self._reference
        if usual is None or not (self.episode or self.suspects(recent[-1:])):
            return
        now = _levels(recent.between(time_s - _LEVEL_S, math.inf))
        if not (newest := _levels(recent[-_NEWEST_BEATS:])):
            return
        has_pulse = not newest.pulse_share < _LOST_PULSE_SHARE * usual.pulse_share
        is_same_rate = not abs(newest.rr_ms / usual.rr_ms - 1) > _SAME_RATE_SHARE
        if self.episode:
            level = min(now or newest, newest, key=lambda each: each.sbp_mmhg)
            self._follow(self.episode, recent, level, has_pulse or self.episode.flag == Flag.FALL)
        elif is_same_rate and not (has_pulse or is_expected):
            self._begin(_shown(recent), usual, newest, is_squeezed=True)
        elif is_expected or not (now and now.sbp_mmhg < self.limit_mmhg):
            self._low_since_s = None
        elif self._low_since_s is None:
            self._low_since_s = time_s
        elif time_s >= self._low_since_s + _CONFIRMED_S and newest.sbp_mmhg < self.limit_mmhg:
            self._begin(_shown(recent), usual, now, is_squeezed=False)

    def _begin(self, shown: Beats, usual: _Levels, now: _Levels, *, is_squeezed: bool) -> None:
        begun_mmhg = usual.sbp_mmhg - _BEGUN_SHARE * (usual.sbp_mmhg - self.limit_mmhg)
        is_usual = _running_median(shown.sbp_mmhg) >= begun_mmhg
        if is_squeezed:
            pulse_share = _running_median(1 - shown.dbp_mmhg / shown.sbp_mmhg)
            is_usual &= pulse_share >= (1 - _BEGUN_SHARE) * usual.pulse_share
        first = min(int(np.flatnonzero(is_usual).max(initial=-1)) + 1, len(shown) - 1)
        is_cuff = is_squeezed or _is_abrupt(shown[max(first - 3, 0) :], usual, now)
        start_s = round(shown.time_s.item(first), 3)
        fall = Fall(start_s, start_s, usual.sbp_mmhg, math.inf, None)
        flag, number = Flag.CUFF if is_cuff else Flag.FALL, shown.number.item(first)
        self.episode = Episode(flag, number, _deepened(fall, shown[first:]), self._sensor)
        self._low_since_s = None

    def _follow(self, episode: Episode, recent: Beats, now: _Levels, has_pulse: bool) -> None:
        fall = _deepened(
            episode.fall, _shown(recent.between(episode.fall.start_s, math.inf))[-_NADIR_BEATS:]
        )
        back_mmhg = self.limit_mmhg + min(_BACK_MMHG, (fall.before_sbp_mmhg - self.limit_mmhg) / 2)
        is_new_level = (
            now.time_s > fall.start_s + _NEW_LEVEL_S[episode.flag]
            and now.sbp_mmhg > self._limits.floor_mmhg + _BACK_MMHG
        )
        if has_pulse and (now.sbp_mmhg >= back_mmhg or is_new_level):
            fall = replace(fall, end_s=round(now.time_s, 3))
            if now.sbp_mmhg < back_mmhg:
                self._past.clear()
                self._reference, self.limit_mmhg = None, -math.inf
        self.episode = episode._replace(fall=fall)


def _shown(beats: Beats) -> Beats:
    return beats[beats.flagged(*SHOWN_FLAGS, Flag.CUFF, column="own_flag") & (beats.sbp_mmhg > 0)]


def _middle(values: Iterable[float]) -> float:
    """The median of those that are known."""
    known = sorted([each for each in values if each > 0]) or [math.nan]
    return (known[half := len(known) // 2] + known[~half]) / 2


def _levels(beats: Beats) -> _Levels | None:
    """The medians, if at least half of these beats show a pressure."""
    shown = beats if all(beats.listed("is_usable")) else _shown(beats)
    sbp_mmhg, pulse_share = shown.listed("sbp_mmhg"), math.nan
    if len(sbp_mmhg) < max(len(beats) / 2, 3):
        return None
    if shown.has("dbp_mmhg"):
        pulse_share = _middle((1 - shown.dbp_mmhg / shown.sbp_mmhg).tolist())
    rr_ms = _middle(shown.listed("rr_ms"))
    return _Levels(beats.listed("time_s")[-1], _middle(sbp_mmhg), pulse_share, rr_ms)


def _running_median(values: Floats) -> Floats:
    padded = np.pad(values, _NADIR_BEATS // 2, "edge")
    return np.median(sliding_window_view(padded, _NADIR_BEATS), axis=1)


def _is_abrupt(beats: Beats, usual: _Levels, now: _Levels) -> bool:
    """Whether most of the drop came at once, with no pause or change of rate to cause it."""
    levels = _running_median(beats.sbp_mmhg)
    steps = levels[:-2] - levels[2:]
    if steps.max(initial=0) < _ABRUPT_SHARE * (usual.sbp_mmhg - now.sbp_mmhg):
        return False
    before_ms, after_ms = np.split(beats.rr_ms, [int(steps.argmax()) + 1])
    is_paused = (beats.rr_ms > _PAUSE * usual.rr_ms).any()
    change = _middle(after_ms[:_NADIR_BEATS].tolist()) / _middle([*before_ms.tolist(), usual.rr_ms])
    return not (is_paused or abs(change - 1) > _SAME_RATE_SHARE)


def _deepened(fall: Fall, beats: Beats) -> Fall:
    """With the lowest median of a few beats as its nadir, if that is a new one."""
    for first in range(max(len(beats) - _NADIR_BEATS + 1, bool(beats))):
        few = beats[first : first + _NADIR_BEATS]
        if (sbp_mmhg := median(few.sbp_mmhg.tolist())) < fall.nadir_sbp_mmhg:
            rr_ms = _middle(few.rr_ms.tolist())
            fall = replace(
                fall,
                nadir_s=round(few.time_s.item(len(few) // 2), 3),
                nadir_sbp_mmhg=sbp_mmhg,
                nadir_hr_bpm=60_000 / rr_ms if rr_ms > 0 else None,
            )
    return fall
