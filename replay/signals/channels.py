"""Decides which channel is which: by the user's word, or by name, unit and shape.

It does without `scipy.signal`, whose import takes a third of the time for a short file.
"""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from drivers.errors import InputError, UsageError
from drivers.keywords import option
from drivers.model.names import (
    PRESSURE_UNITS,
    UNUSED,
    place_of,
    rank_as,
    slow_role,
    split_unit,
    squeezed,
    unit_of,
)
from drivers.model.roles import ROLES
from drivers.model.signal import Floats, Signal
from drivers.model.species import Species
from drivers.text import printable
from drivers.waveform.filters import peaks_of
from replay.options import ReadOptions

# Against names without case, spaces or punctuation.
_OTHER_PULSES = re.compile(
    r"mean|syst|diast|venous|pulmon|ventric|cranial|flow|veloc|pleth|ppg|spo2|bvp|volumepulse|optic|oxim|photo|infrared|"
    r"doppler|cbf|mca|tcd"
    r"|^(ir|red|green|pap?|cvp|icp|[lr][av]p|[sdm][ab]p|sys|dia|hr)\d*$"
)
_COPY = re.compile(r"filt|smooth|detrend|[lh]pf|(low|high|band)pass")
_MOST_LISTED = 30
EACH = "each"  # as the pressure: every arterial channel is one animal's

_WINDOW_S = 6
_MOST_WINDOWS = 24
_TELLING_FRACTION = 0.3  # the rest may be calibration, a loose cuff or a loose lead
_FEWEST_BEATS = 3
_MOST_STEPS_A_SECOND = 5


class SeveralSubjectsError(UsageError):
    """Says that `pressure=each` was given. `names` has the arterial channels, by number."""

    def __init__(self, names: dict[int, str]) -> None:
        super().__init__(
            f"{option('columns', f'pressure={EACH}')} is for `baromon analyze`. Name one channel;"
            " a study needs a file for each animal."
        )
        self.names = names


class Channel(NamedTuple):
    name: str
    unit: str
    rate_hz: float
    excerpt: Floats = np.empty(0)  # some or all of its samples, to judge its shape by
    group: str = ""  # in a file that may hold several recordings, the one that it belongs to
    runs: Sequence[Signal] = ()  # all its samples, if the format is read into memory whole
    place: str = ""  # where the file has one with no name, for messages

    @classmethod
    def of_runs(cls, name: str, unit: str, runs: Sequence[Signal], group: str = "") -> "Channel":
        longest = max(runs, key=lambda run: len(run.values), default=Signal(np.empty(0), 0))
        return cls(name, unit, round(longest.fs_hz, 6), longest.values, group, runs)


def _is_dead(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return not len(known) or known.min() == known.max()


class ChannelFinder:
    def __init__(self, channels: Sequence[Channel], options: ReadOptions) -> None:
        self._channels = channels
        self._options = options
        if options.columns.get("pressure", "").lower() == EACH:
            arterial = filter(self._is_arterial, range(len(channels)))
            if found := {at + 1: printable(channels[at].name, 40) for at in arterial}:
                raise SeveralSubjectsError(found)
            raise self.undecided("no channel has the shape of an arterial pressure")
        self._told = {
            role: None if wanted.lower() == UNUSED else self._locate(wanted)
            for role, wanted in options.columns.items()
            if role in ROLES
        }
        self._free = [at for at in range(len(channels)) if at not in self._told.values()]
        self.warnings: list[str] = []

    def label(self, at: int) -> str:
        name, number = self._shown(at), f"channel {at + 1}"
        has_twin = sum(self._shown(each) == name for each in range(len(self._channels))) > 1
        return f"'{name}'" + f" ({number})" * has_twin if name else number

    def _shown(self, at: int) -> str:
        return printable(self._channels[at].name or self._channels[at].place, 40)

    def undecided(self, cause: str, example: str = "ecg=1,pressure=2") -> InputError:
        shown = range(min(len(self._channels), _MOST_LISTED))
        listing = ", ".join(f"{at + 1} {self.label(at)}" for at in shown)
        return InputError(
            f"{cause}; say which is which, as in {option('columns', example)}. Its channels:"
            f" {listing}."
        )

    def pressure(self) -> int | None:
        if "pressure" in self._told:
            return self._told["pressure"]
        named = self._best_named("pressure")
        if len(named) == 1 and self._is_arterial(named[0]):
            return named[0]
        shaped = self._originals([at for at in self._free if self._is_arterial(at)])
        if len(shaped) > 1:  # with a gain, an ECG in counts has an artery's level too
            shaped = [at for at in shaped if not self._is_ecg(at)] or shaped
        # A name that the shape does not bear out counts no more than a shape alone.
        rivals = [at for at in named if at in shaped] or [*shaped, *named]
        found = self._only(rivals or [*filter(self._is_arterial_in_counts, self._free)], "pressure")
        if found is not None and not named and not squeezed(self._channels[found].unit):
            self.warnings.append(
                f"{self.label(found)} has no unit, and was taken for arterial pressure in mmHg by"
                f" its shape; {option('columns', 'pressure=NAME')} names another."
            )
        return found

    def ecg(self, pressure: int | None) -> int | None:
        if "ecg" in self._told:
            return self._told["ecg"]
        named = self._best_named("ecg")
        rivals = named or self._originals([at for at in self._free if self._is_ecg(at)])
        rivals = [at for at in rivals if at != pressure]
        if pressure is not None and (group := self._channels[pressure].group):
            rivals = [at for at in rivals if self._channels[at].group == group] or rivals
            if sum(map(self._is_arterial, range(len(self._channels)))) > 1:
                return self._only(rivals, "ecg")  # they may be of different recordings
        return rivals[0] if named and rivals else self._only(rivals, "ecg")  # any lead will do

    def by_name(self, role: str, taken: Collection[int]) -> int | None:
        """The channel of a slow signal, which has no shape to be known by."""
        if role in self._told:
            return self._told[role]
        channels, free = self._channels, (at for at in self._free if at not in taken)
        ranks = {at: rank_as(role, channels[at].name, channels[at].unit) for at in free}
        named = [at for at, rank in ranks.items() if rank is not None]
        groups = {channels[at].group for at in taken}
        named = self._originals([at for at in named if channels[at].group in groups] or named)
        if named and ROLES[role].any_will_do:
            return min(named, key=lambda at: (_is_dead(channels[at].excerpt), ranks[at]))
        if len(named) > 1:
            self.warnings.append(
                f"both {self.label(named[0])} and {self.label(named[1])} could be the"
                f" {ROLES[role].label.lower()}, so neither was kept;"
                f" {option('columns', f'{role}={named[0] + 1}')} keeps one."
            )
        return named[0] if len(named) == 1 else None

    def _only(self, rivals: list[int], role: str) -> int | None:
        if len(rivals) > 1:
            is_rack = role == "pressure" and self._options.body.is_animal
            told = [f"{key}={UNUSED if at is None else at + 1}" for key, at in self._told.items()]
            raise self.undecided(
                f"both {self.label(rivals[0])} and {self.label(rivals[1])} could be the"
                f" {'ECG' if role == 'ecg' else role}",
                ",".join([*told, f"{role}={EACH if is_rack else rivals[0] + 1}"]),
            )
        return rivals[0] if rivals else None

    def _best_named(self, role: str) -> list[int]:
        ranks = {
            at: rank
            for at in self._free
            if (rank := rank_as(role, (channel := self._channels[at]).name)) is not None
            and ("h2o" not in squeezed(channel.unit) or self._is_arterial(at))
            and unit_of(channel.unit) not in ("bpm", "ms", "s")
            and not _is_stepwise(channel)
        }
        originals = self._originals(list(ranks))
        return [at for at in originals if ranks[at] == min(ranks[each] for each in originals)]

    def _originals(self, rivals: list[int]) -> list[int]:
        return [at for at in rivals if not _COPY.search(self._stem(at))] or rivals

    def _stem(self, at: int) -> str:
        return split_unit(self._channels[at].name)[0]

    def _is_other_pulse(self, at: int) -> bool:
        return bool(slow_role(self._channels[at].name) or _OTHER_PULSES.search(self._stem(at)))

    def _is_arterial(self, at: int) -> bool:
        channel, scaling = self._channels[at], self._options.scaling
        if self._is_other_pulse(at):
            return False
        unit = unit_of(channel.unit) if squeezed(channel.unit) else self._options.sbp_unit or "mmhg"
        if scaling.gain is None and unit not in PRESSURE_UNITS:
            return False
        factor = PRESSURE_UNITS[unit or ""][1] if scaling.gain is None else 1
        return self._has_pulses_as(channel, lambda values: scaling.to_mmhg(values * factor))

    def _is_arterial_in_counts(self, at: int) -> bool:
        """Whether some gain would make it a pressure wave, so that it is worth asking for one."""
        channel = self._channels[at]
        if self._is_other_pulse(at) or unit_of(channel.unit) != "counts" or self._is_ecg(at):
            return False
        return self._has_pulses_as(channel, lambda v: 70 + 50 * (v - v.min()) / np.ptp(v))

    def _has_pulses_as(self, channel: Channel, mmhg: Callable[[Floats], Floats]) -> bool:
        return _shows(channel, lambda window: _has_pulses(mmhg(window), self._options.body))

    def _is_ecg(self, at: int) -> bool:
        channel = self._channels[at]
        if slow_role(channel.name):
            return False
        is_voltage = not squeezed(channel.unit) or re.fullmatch(
            r"(m|u|μ|milli|micro)?v(olts?)?|counts|ad[cu]", squeezed(channel.unit)
        )
        return bool(is_voltage) and _shows(channel, partial(_has_qrs, species=self._options.body))

    def _locate(self, wanted: str) -> int:
        if (at := place_of(wanted, [each.name for each in self._channels])) is not None:
            return at
        if wanted.isascii() and wanted.isdigit() and 0 < int(wanted) <= len(self._channels):
            return int(wanted) - 1
        raise self.undecided(f"'{printable(wanted)}' is not one channel of it")


def _is_stepwise(channel: Channel) -> bool:
    """Whether a level is held from beat to beat, as a systolic pressure or a heart rate is."""
    windows = _windows(channel)
    if not windows or not all(map(_is_held, windows)):
        return False
    joined = np.concatenate(windows)
    return len(np.unique(joined)) > 3 and bool(np.median(joined) > np.ptp(joined) / 4)


def _shows(channel: Channel, has_shape: Callable[[Floats], bool]) -> bool:
    """Whether enough windows of a channel have this shape."""
    votes = [not _is_held(each) and has_shape(each) for each in _windows(channel)]
    return sum(votes) >= max(_TELLING_FRACTION * len(votes), 1)


def _windows(channel: Channel) -> list[Floats]:
    values, rate_hz = channel.excerpt, channel.rate_hz
    if not 30 <= rate_hz <= len(values) / _WINDOW_S:
        return []
    size = int(_WINDOW_S * rate_hz)
    starts = np.linspace(0, len(values) - size, min(len(values) // size, _MOST_WINDOWS), dtype=int)
    with np.errstate(invalid="ignore"):  # LabChart writes signalling NaNs
        windows = [np.asarray(values[at : at + size], np.float64) for at in starts]
        return [each for each in windows if np.all(np.abs(each) < 1e30)]


def _is_held(window: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(window)) < _MOST_STEPS_A_SECOND * _WINDOW_S)


def _averaged(window: Floats, least_hz: float) -> tuple[Floats, float]:
    size = max(int(len(window) / _WINDOW_S / least_hz), 1)
    means = window[: len(window) // size * size].reshape(-1, size).mean(axis=1)
    return means, len(means) / _WINDOW_S


def _has_pulses(window: Floats, species: Species) -> bool:
    """Whether it has pulses of an artery's height and level, that rise faster than they fall."""
    wave, rate_hz = _averaged(window, 50 * species.pace)
    (low, middle), (least, most) = np.percentile(wave, [5, 50]), species.median_mmhg
    if low < species.lowest_diastolic_mmhg or not least <= middle <= most:
        return False
    peaks = peaks_of(wave, species.shortest_rr_s * rate_hz)
    peaks = [at for at in peaks if _prominence(wave, at) >= species.least_pulse_mmhg]
    fall, rise = np.percentile(np.diff(wave), [3, 97])
    return len(peaks) >= _FEWEST_BEATS and bool(rise > -1.2 * fall)


def _prominence(wave: Floats, peak: int) -> float:
    """How far it stands above the higher of the two troughs that part it from higher ground."""
    sides = wave[peak::-1], wave[peak:]
    troughs = (side[np.maximum.accumulate(side) <= wave[peak]].min() for side in sides)
    return float(wave[peak] - max(troughs))


def _band(wave: Floats, rate_hz: float, low_hz: float, high_hz: float) -> Floats:
    """A band of the wave, as by a second-order Butterworth filter run both ways."""
    mirrored = np.concatenate((wave, wave[::-1]))
    hz = np.fft.rfftfreq(len(mirrored), 1 / rate_hz).clip(1e-9, 0.499 * rate_hz)
    warped, low, high = (np.tan(np.pi * each / rate_hz) for each in (hz, low_hz, high_hz))
    gain = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 4)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[: len(wave)]


def _has_qrs(window: Floats, species: Species) -> bool:
    """Whether brief bursts in the QRS band hold much of the power, and come at a heart's pace."""
    wave, rate_hz = _averaged(window, 125 * species.pace)
    levels = np.array([[wave.min()], [np.median(wave)], [wave.max()]])
    is_between = np.abs(wave - levels).min(axis=0) > 0.02 * np.ptp(wave)
    if rate_hz < 90 * species.pace or is_between.mean() < 0.15:  # a trigger has no P and T waves
        return False
    low_hz, high_hz = species.qrs_band_hz
    fast, whole = _band(wave, rate_hz, low_hz, high_hz), _band(wave, rate_hz, species.pace, high_hz)
    size = np.abs(fast)
    top = np.percentile(size, 99)
    if np.var(fast) < 0.08 * np.var(whole) or top < 6 * np.median(size):
        return False
    steps = np.diff(peaks_of(size, species.shortest_rr_s * rate_hz, 0.6 * top))
    return len(steps) >= _FEWEST_BEATS - 1 and bool(np.std(steps) < 0.25 * np.mean(steps))
