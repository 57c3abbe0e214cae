"""Recordings of samples: choosing their channels, and turning them into beats."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from drivers.columns import UNUSED
from drivers.errors import InputError
from drivers.records import Note, Record
from drivers.text import printable
from drivers.unused import no_effect
from drivers.waveform.cautions import DELAY_NOTE, delay_in_words
from drivers.waveform.delay import is_transit
from drivers.waveform.samples import (
    ECG_RATES_HZ,
    PRESSURE_RATES_HZ,
    Floats,
    Input,
    Samples,
    Signal,
    looks_like_volts,
)
from drivers.waveform.stage import WaveformStage
from drivers.waveform.stream import NO_ECG
from replay.markers import Timed, place_markers
from replay.options import ReadOptions
from replay.recording import Recording
from replay.table.names import rank_as, split_unit, squeezed, unit_of
from replay.table.units import MMHG_PER_KPA
from replay.usage import is_same_rate

_SITES = {
    "rebap": "brachial, reconstructed from the finger",
    "fing|fiap|fina|fino|cnap": "finger",
    "radial": "radial",
    "brachial": "brachial",
}
_LOOK_AHEAD_S = 120


class Channel(NamedTuple):
    name: str
    unit: str
    rate_hz: float


@dataclass
class Waveform:
    """`inputs` can be read once, while the file is open. Markers are known when it has ended."""

    inputs: Iterator[Input]
    description: str
    markers: list[Timed] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    site: str | None = None
    finishing: Callable[[Recording], None] = lambda recording: None


class ChosenChannels:
    """The ECG and the arterial pressure among a file's channels."""

    def __init__(self, channels: Sequence[Channel], options: ReadOptions) -> None:
        self._channels = channels
        self._options = options
        self.ecg, self.pressure = self._choose("ecg"), self._choose("pressure")
        if self.ecg is None and self.pressure is None:
            raise self._undecided("no channel is named as an ECG or as an arterial pressure")
        self._check_rate(self.ecg, ECG_RATES_HZ, "; --columns ecg=none uses pulse intervals")
        self._check_rate(self.pressure, PRESSURE_RATES_HZ, "")
        self._factor, self._may_be_volts = self._pressure_factor()
        self._claim_options()

    @property
    def positions(self) -> list[int]:
        """Of the chosen channels: the ECG first."""
        return [at for at in (self.ecg, self.pressure) if at is not None]

    def waveform(self, inputs: Iterable[Input], layout: str) -> Waveform:
        name = "" if self.pressure is None else squeezed(self._channels[self.pressure].name)
        site = next((site for form, site in _SITES.items() if re.search(form, name)), None)
        return Waveform(self._checked(inputs), self._describe(layout), site=site)

    def _claim_options(self) -> None:
        options, usage = self._options, self._options.usage
        usage.claim_roles(("ecg", "pressure"))
        if self.pressure is not None:
            usage.claim("offset", "sbp_unit" if options.scaling.gain is None else "gain")
            if self.ecg is not None:
                usage.claim("pressure_delay_s")
        rates_hz = sorted({self._channels[at].rate_hz for at in self.positions})
        if options.fs_hz and not usage.has_rate:
            usage.claim("fs_hz")
            if not all(is_same_rate(options.fs_hz, rate_hz) for rate_hz in rates_hz):
                own = " and ".join(f"{rate_hz:g}" for rate_hz in rates_hz)
                usage.about_rate = no_effect("fs_hz", f"the file's own {own} Hz was used")

    def _describe(self, layout: str) -> str:
        def channel(at: int) -> str:
            return f"{self._label(at)} at {self._channels[at].rate_hz:g} Hz"

        intervals = (
            "pulse intervals, with no ECG"
            if self.ecg is None
            else f"ECG RR from {channel(self.ecg)}"
        )
        pressure = "no arterial pressure (--columns pressure=NAME names it, if there is one)"
        if self.pressure is not None:
            gain = self._options.scaling.gain
            scale = f"times {gain:g}" if gain else "in mmHg" if self._factor == 1 else "in kPa"
            pressure = f"pressure from {channel(self.pressure)} {scale}"
        return f"{layout}; {intervals}; {pressure}"

    def samples(self, columns: Iterable[Floats], start_s: float | None = None) -> Samples:
        """From the values of the channels at `positions`."""
        values, scaling = dict(zip(self.positions, columns, strict=True)), self._options.scaling
        if self.pressure is not None:
            values[self.pressure] = scaling.to_mmhg(values[self.pressure] * self._factor)
        pressure, ecg = (
            None if at is None else Signal(values[at], self._channels[at].rate_hz)
            for at in (self.pressure, self.ecg)
        )
        return Samples(pressure, ecg, scaling.delay_s, start_s=start_s)

    def _checked(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """A pressure with no unit shows only by its end that it never left the range of volts."""
        highest = -np.inf
        for each in inputs:
            if isinstance(each, Samples) and each.pressure:
                highest = np.fmax.reduce(each.pressure.values, initial=highest)
            yield each
        if self._may_be_volts and self.pressure is not None and looks_like_volts(highest):
            raise self._unscaled(
                self.pressure, f"never exceeds {highest:.3g}, like a signal in volts"
            )

    def _label(self, at: int) -> str:
        name = printable(self._channels[at].name, 40)
        return f"'{name}'" if name else f"channel {at + 1}"

    def _choose(self, role: str) -> int | None:
        channels, wanted = self._channels, self._options.columns.get(role)
        if wanted is not None:
            return None if wanted.lower() == UNUSED else self._locate(wanted)
        ranks = {
            at: rank
            for at, channel in enumerate(channels)
            if (rank := rank_as(role, channel.name)) is not None
            and "h2o" not in squeezed(channel.unit)
        }
        best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1 and role == "pressure":  # any lead will do, but not any pressure
            raise self._undecided(
                f"both {self._label(best[0])} and {self._label(best[1])} could be the pressure"
            )
        return best[0] if best else None

    def _locate(self, wanted: str) -> int:
        for spelling in (str.strip, squeezed, lambda text: split_unit(text)[0]):
            found = [
                at for at, c in enumerate(self._channels) if spelling(c.name) == spelling(wanted)
            ]
            if len(found) == 1:
                return found[0]
        if wanted.isascii() and wanted.isdigit() and 0 < int(wanted) <= len(self._channels):
            return int(wanted) - 1
        raise self._undecided(f"'{printable(wanted)}' is not one channel of it")

    def _undecided(self, cause: str) -> InputError:
        listing = ", ".join(
            f"{at + 1} {self._label(at)}" for at in range(min(len(self._channels), 30))
        )
        return InputError(
            f"{cause}; say which is which, as in --columns ecg=1,pressure=2. Its channels:"
            f" {listing}."
        )

    def _check_rate(self, at: int | None, rates_hz: tuple[int, int], remedy: str) -> None:
        if (
            at is not None
            and not rates_hz[0] <= (rate_hz := self._channels[at].rate_hz) <= rates_hz[1]
        ):
            raise InputError(
                f"{self._label(at)} has {rate_hz:g} samples a second, outside the limits of"
                f" {rates_hz[0]} to {rates_hz[1]:,}{remedy}."
            )

    def _pressure_factor(self) -> tuple[float, bool]:
        if self.pressure is None or self._options.scaling.gain is not None:
            return 1, False
        stated = self._channels[self.pressure].unit
        unit = self._options.sbp_unit or unit_of(stated)
        if unit in ("mmhg", "kpa"):
            return MMHG_PER_KPA if unit == "kpa" else 1, False
        if squeezed(stated):
            raise self._unscaled(self.pressure, f"is in {printable(stated, 12)}, not mmHg")
        return 1, True

    def _unscaled(self, at: int, cause: str) -> InputError:
        return InputError(
            f"{self._label(at)} {cause}; give its mmHg for each unit with --gain (a Finometer has"
            " 100 a volt), and --offset if it needs one."
        )


def _look_ahead(inputs: Iterator[Input]) -> tuple[list[Input], float | None]:
    """Find the delay from a file's start, so that its first beats are paired rightly too."""
    scout, seconds = WaveformStage(), 0.0
    read: list[Input] = []
    for each in inputs:
        read.append(each)
        if isinstance(each, Samples):
            if not (each.ecg and each.pressure) or each.pressure_delay_s is not None:
                break
            seconds += each.duration_s
        scout.feed(each)
        if scout.lapse_s is not None or seconds > _LOOK_AHEAD_S:
            break
    return read, None if scout.lapse_s is None or is_transit(scout.lapse_s) else scout.lapse_s


def to_recording(waveform: Waveform) -> Recording:
    start, lapse_s = _look_ahead(waveform.inputs)
    stage = WaveformStage(lapse_s=lapse_s)
    remarks: dict[str, None] = {}

    def records() -> Iterator[Record]:
        for each in chain(start, waveform.inputs):
            made = stage.feed(each)
            remarks.update((note.text, None) for note in made if isinstance(note, Note))
            yield from (record for record in made if not isinstance(record, Note))
        yield from (record for record in stage.finish() if not isinstance(record, Note))

    recording = Recording.of_records(records(), waveform.description)
    is_stated = any(isinstance(s, Samples) and s.pressure_delay_s is not None for s in start)
    if stage.lapse_s is not None and not is_stated:
        recording.description += f"; {delay_in_words(stage.lapse_s)}"
    delays = [text for text in remarks if text.startswith(DELAY_NOTE)]
    if len(delays) == 1:  # more than one is a delay that changes, which deserves a warning
        del remarks[delays[0]]
    if "with no ECG" in waveform.description:
        remarks.pop(NO_ECG, None)
    recording.warnings = [
        *waveform.warnings,
        *(text if text.startswith(DELAY_NOTE) else text[0].lower() + text[1:] for text in remarks),
    ]
    if waveform.markers:
        place_markers(recording, sorted(waveform.markers, key=lambda timed: timed[0]))
    recording.site = waveform.site
    waveform.finishing(recording)
    return recording
