"""What the waves show that the beats cannot, and that bears on the estimate."""

from collections import deque
from functools import lru_cache
from itertools import groupby

import numpy as np

from drivers.keywords import option
from drivers.model.records import COARSE_TIMING, NOISY_ECG, PAIRING, Caution, DetectorNote, Record
from drivers.model.signal import Floats
from drivers.model.species import HUMAN, Species
from drivers.text import clock
from drivers.waveform.delay import Agreement
from drivers.waveform.filters import bridged, convolved, hann, medians
from drivers.waveform.shape import Qrs

_JUDGED_BEATS = 40
_EVERY_BEATS = 20
_UNPAIRED_LOOKS = 7  # some 35 s: a strain hides the right pulses too, but not for so long
_PACED_FRACTION = _CLIPPED_FRACTION = 0.1
# The mean pulse, by which a line is judged.
OUTLINE = np.arange(-5, 60)  # samples from the foot, at the species' `outline_hz`
_FOOT = 5
_NEXT_UPSTROKE = 6  # samples at the end of a short beat
_BEND = 8  # samples over which the fall may level off
_SHORTEST = 40
_FURTHER_REBOUNDS = 0.05
_DIP = 0.2  # a strain dips this far for a few beats, and ringing all the time
# Intervals that are timed between samples
_TIMED_BEATS = 120
_ERROR_SAMPLES = 0.1  # the standard deviation of an interval's error
_TELLING_ERROR = 0.25  # of the intervals' own swings
# A pulse of another species
_FASTEST_BPM = 1500  # above this it is hum
_THINNED_HZ = 100  # at this rate or more, hum stays above that
_LASTING_LOOKS = 5  # late in a strain the dicrotic wave doubles the rate, but not for so long
_FAST_FRACTION = 0.8  # of the power; a person's pulse has most of it in the first harmonic
OTHER_SPECIES = "not human"  # as journals have it
_TEXTS = {
    PAIRING: (
        "The R peaks and the pulses are not the same beats, at any delay up to a minute. Check that"
        " both signals are this subject's, and that neither has lost samples."
    ),
    "damped": (
        "The pressure wave looks damped (a slow upstroke, and no dicrotic notch), which makes BRS"
        " too high. Flush the line or refit the cuff, and turn off any filter on the pressure."
    ),
    "ringing": (
        "The pressure wave rings, which exaggerates its peaks and mostly makes BRS too low."
        " Shorten the line, and clear it of bubbles."
    ),
    "clipping": (
        "The pressure wave's higher peaks are cut off, which hides part of each swing and makes BRS"
        " too high. Widen the range of the monitor's output or of the recorder's input."
    ),
    "spikes": (
        "The ECG has pacing spikes, which were removed before timing the beats. If the pacemaker"
        " sets the rate and does not only follow the atrium, BRS has no meaning."
    ),
}


def delay_in_words(arrival_s: float, species: Species) -> str:
    """The pressure's delay in words, given the time from an R peak to its pulse's foot."""
    if species.is_transit(arrival_s):
        return f"no pressure delay found (a pulse starts {arrival_s:.2f} s after its R peak)"
    delay_s = arrival_s - species.usual_transit_s
    side = "pressure" if delay_s > 0 else "ECG"
    return f"a pressure delay of {delay_s:.1f} s was found and allowed for (the {side} is late)"


class WaveWatch:
    """Raises a caution, or withdraws it, when two looks in a row agree."""

    def __init__(self, species: Species) -> None:
        self._species = species
        self._pulses: deque[Floats] = deque(maxlen=_JUDGED_BEATS)
        self._paced: deque[bool] = deque(maxlen=_JUDGED_BEATS)
        self._clipped: deque[bool] = deque(maxlen=_JUDGED_BEATS)
        self._intervals_s: list[float] = []
        self._pulse_count = self._complex_count = self._beat_count = self._unpaired_looks = 0
        self._last_looks: dict[str, bool] = {}
        self._raised: set[str] = set()
        self._told_arrival_s = self._species.usual_transit_s
        self._waiting: list[Record] = []

    def changes(self) -> list[Record]:
        records, self._waiting = self._waiting, []
        return records

    def add_complex(self, qrs: Qrs) -> None:
        self._paced.append(qrs.is_paced)
        self._complex_count += 1
        if self._complex_count % _EVERY_BEATS == 0:
            self._look("spikes", sum(self._paced) >= _PACED_FRACTION * len(self._paced))

    def add_pulse(self, fault: str | None, outline: Floats | None) -> None:
        """Take one beat's pressure: its fault, or if it was measured, its outline."""
        if outline is not None:
            self._pulses.append(outline)
            self._pulse_count += 1
            is_due = self._pulse_count % _EVERY_BEATS == 0
            if is_due and (pulse := _mean_pulse(np.array(self._pulses), self._species)) is not None:
                self._look("damped", _is_damped(pulse, self._species))
                self._look("ringing", _is_ringing(pulse))
        self._clipped.append(fault == "clipping")
        self._beat_count += 1
        if self._beat_count % _EVERY_BEATS == 0:
            self._look("clipping", sum(self._clipped) >= _CLIPPED_FRACTION * len(self._clipped))

    def add_interval(self, interval_s: float, fs_hz: float) -> None:
        """Take a pulse interval, to see whether the sampling is fine enough for their swings."""
        if fs_hz >= self._species.coarse_pulse_hz:
            return
        self._intervals_s.append(interval_s)
        if len(self._intervals_s) in (_JUDGED_BEATS, _TIMED_BEATS):
            swing_s = float(medians(np.abs(np.diff(self._intervals_s))))  # about one SD
            text = (
                f"At {fs_hz:g} Hz, the error in timing each pulse is too large beside the"
                " intervals' own swings, which bends BRS. Record the pressure at"
                f" {self._species.coarse_pulse_hz:g} Hz or more."
            )
            self._set(
                COARSE_TIMING, text if _ERROR_SAMPLES / fs_hz > _TELLING_ERROR * swing_s else None
            )
        if len(self._intervals_s) == _TIMED_BEATS:
            self._intervals_s.clear()

    def add_agreement(self, agreement: Agreement) -> None:
        self._unpaired_looks = self._unpaired_looks + 1 if agreement == "unpaired" else 0
        self._set(PAIRING, _TEXTS[PAIRING] if self._unpaired_looks >= _UNPAIRED_LOOKS else None)
        text = (
            "The ECG is noisy: its R peaks are irregular while the pulse is regular, so those beats"
            f" are left out. See to the electrodes, or give {option('columns', 'ecg=none')} to use"
            " pulse intervals."
        )
        self._set(NOISY_ECG, text if agreement == "noisy ecg" else None)

    def add_slip(self, time_s: float, arrival_s: float) -> None:
        """Say that the pairing has been mended. The beats just before are paired wrongly."""
        delay = delay_in_words(arrival_s, self._species)
        text = (
            f"The ECG and the pressure had slipped apart by {clock(time_s)}, and some 30 beats"
            f" before that are paired wrongly. From there, {delay}."
        )
        self._waiting += [Caution(PAIRING, text), Caution(PAIRING, None)]
        self._raised.discard(PAIRING)

    def add_rate(self, foreign_bpm: float | None) -> None:
        text = None
        if foreign_bpm:
            text = (
                f"The pulse runs at about {round(foreign_bpm, -1):.0f} bpm, which is not a"
                f" {self._species.name} heart rate.{self._species.advice_at(foreign_bpm)} Or else"
                f" check {option('fs_hz')}."
            )
        self._set(OTHER_SPECIES, text)

    def add_arrival(self, arrival_s: float, stated_delay_s: float | None) -> None:
        """Take the arrival that the signals show, once the stated delay is allowed for."""
        if stated_delay_s is not None:
            better_s = stated_delay_s + arrival_s - self._species.usual_transit_s
            text = (
                f"{option('pressure_delay_s', stated_delay_s)} fits badly: the signals show about"
                f" {better_s:.1f} s, so pressures may belong to other beats. Leave it out, and the"
                " delay is found."
            )
            self._set("delay", None if self._species.is_transit(arrival_s) else text)
            return
        self._set("delay", None)
        both_s = arrival_s, self._told_arrival_s
        has_moved = abs(arrival_s - self._told_arrival_s) > self._species.usual_transit_s
        if has_moved and not all(map(self._species.is_transit, both_s)):
            self._told_arrival_s, words = arrival_s, delay_in_words(arrival_s, self._species)
            self._waiting.append(DetectorNote(f"ECG and pressure: {words}.", "delay"))

    def _look(self, topic: str, is_seen: bool) -> None:
        if self._last_looks.get(topic) == is_seen:
            self._set(topic, _TEXTS[topic] if is_seen else None)
        self._last_looks[topic] = is_seen

    def _set(self, topic: str, text: str | None) -> None:
        if (text is not None) != (topic in self._raised):
            self._raised ^= {topic}
            self._waiting.append(Caution(topic, text))


def _is_damped(pulse: Floats, species: Species) -> bool:
    """Whether the upstroke is slow, and the fall hardly levels off (in heights a second).

    That bend is the dicrotic notch, or what is left of one.
    """
    slopes = np.diff(pulse) * species.outline_hz / np.ptp(pulse)
    fall = slopes[pulse.argmax() :]
    bend = (fall[_BEND:] - fall[:-_BEND]).max() if len(fall) > _BEND else np.inf
    return bool(1 / slopes.max() > species.damped_upstroke_s and bend < species.damped_bend)


def _is_ringing(pulse: Floats) -> bool:
    """Whether its rebounds but the largest, or its dip below the foot, are much of its height.

    One rebound is the dicrotic wave.
    """
    height, after_peak = pulse.max() - pulse[: _FOOT + 1].min(), pulse[pulse.argmax() :]
    steps = np.diff(after_peak)
    runs = groupby(steps.tolist(), lambda step: step > 0)
    rebounds = sorted(sum(run) for is_rising, run in runs if is_rising)
    troughs = after_peak[1:-1][(steps[:-1] <= 0) & (steps[1:] > 0)]
    dip = pulse[: _FOOT + 1].min() - troughs[0] if len(troughs) else 0
    return bool(sum(rebounds[:-1]) / height > _FURTHER_REBOUNDS or dip / height > _DIP)


def _mean_pulse(pulses: Floats, species: Species) -> Floats | None:
    """The smoothed median of these outlines, or None if the beats are short."""
    is_whole = np.isfinite(pulses).mean(axis=0) >= 0.8
    length = len(is_whole) if is_whole.all() else int(is_whole.argmin()) - _NEXT_UPSTROKE
    if length < _SHORTEST:
        return None
    rises = pulses[:, :length] - pulses[:, :1]
    rises = rises[np.isfinite(rises).all(axis=1)]
    if not len(rises):
        return None
    kernel = hann(species.contour_smoothing_s, species.outline_hz)
    held = np.arange(length + len(kernel) - 1) - len(kernel) // 2
    pulse = convolved(medians(rises.T).take(held, mode="clip"), kernel)
    return pulse if pulse.argmax() > _FOOT else None


class RateWatch:
    """Notices another species' pulse, in which the detectors would miss beats or find too many."""

    def __init__(self, species: Species) -> None:
        self.foreign_bpm: float | None = None
        self._species, self._foreign_looks = species, _LASTING_LOOKS
        self._ahead: deque[float | None] = deque()

    def look_ahead(self, windows: list[Floats], rate_hz: float) -> None:
        """Take the pressure of the next looks. Those of one length are transformed together."""
        stride = max(int(rate_hz / _THINNED_HZ), 1)
        for length, alike in groupby(windows, len):
            rows = np.array([bridged(each[::stride]) for each in alike])
            if length < rate_hz:
                self._ahead += [None] * len(rows)
            else:
                self._ahead += _foreign_rates_bpm(rows, rate_hz / stride, self._species)

    def look(self) -> None:
        bpm = self._ahead.popleft()
        self._foreign_looks = self._foreign_looks + 1 if bpm else 0
        self.foreign_bpm = bpm if self._foreign_looks > _LASTING_LOOKS else None


def _foreign_rates_bpm(rows: Floats, rate_hz: float, species: Species) -> list[float | None]:
    count = rows.shape[1]
    swings = rows - np.add.reduce(rows, axis=1, keepdims=True) / count
    has_pulse = np.vecdot(swings, swings) >= count * species.faintest_pulse_mmhg**2
    taper, bpm = _taper_and_bpm(count, rate_hz)
    powers = abs(np.fft.rfft(swings * taper)[:, : len(bpm)]) ** 2
    least, slowest, fastest = bpm.searchsorted((HUMAN.pulse_bpm[0], *species.pulse_bpm), "right")
    powers[:, :least] = 0
    is_slow = powers.argmax(axis=1) < slowest
    is_fast = powers[:, fastest:].sum(axis=1) > _FAST_FRACTION * powers.sum(axis=1)
    return [
        _one_rate_bpm(powers[row], bpm, is_slow=is_slow[row]) if is_foreign else None
        for row, is_foreign in enumerate((has_pulse & (is_slow | is_fast)).tolist())
    ]


def _one_rate_bpm(power: Floats, bpm: Floats, *, is_slow: bool) -> float | None:
    strongest = float(bpm[power.argmax()])
    is_one_rate = power[np.abs(bpm / max(strongest, 1) - 1) < 0.15].sum() > power.sum() / 3
    return strongest if is_one_rate or is_slow else None


@lru_cache(8)
def _taper_and_bpm(count: int, rate_hz: float) -> tuple[Floats, Floats]:
    bpm = np.asarray(60 * np.fft.rfftfreq(count, 1 / rate_hz), np.float64)
    return np.hanning(count), bpm[bpm <= _FASTEST_BPM]
