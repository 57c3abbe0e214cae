"""Recordings of samples: choosing their channels, and turning them into beats."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

import numpy as np

from drivers.errors import InputError
from drivers.keywords import no_effect, option
from drivers.model.names import PRESSURE_UNITS, heading, squeezed, unit_of
from drivers.model.recording import Annotation, Recording
from drivers.model.records import DetectorNote, Input, Record
from drivers.model.roles import FAST_ROLES, ROLES, SLOW_ROLES
from drivers.model.scaling import looks_like_volts
from drivers.model.signal import MAX_KEPT_SAMPLES, Floats, Samples, Signal, Signals
from drivers.model.species import SPECIES, SpeciesName
from drivers.text import printable
from drivers.waveform.cautions import delay_in_words
from drivers.waveform.stage import WaveformStage
from replay.markers.placing import place_markers
from replay.options import ReadOptions, is_same_rate
from replay.signals.channels import Channel, ChannelFinder

_SITES = {
    "rebap": "brachial, reconstructed from the finger",
    "fing|fiap|fina|fino|cnap": "finger",
    "radial": "radial",
    "brachial": "brachial",
}
_LOOK_AHEAD_S = 150
_LEVEL_SAMPLES = 200_000  # are enough to tell the usual pressures
_DRIFTING = (
    "The delay between ECG and pressure keeps changing, as with two devices' clocks. It was"
    " followed; check the marks with `baromon review`."
)
_KPA = 5, 25
_HIGHEST_MEAN_MMHG = 300
_ABSURD = 1e9


@dataclass
class Waveform:
    """A file's samples. `inputs` can be read once, while it is open; markers come at the end."""

    inputs: Iterator[Input]
    description: str
    markers: list[Annotation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    site: str | None = None
    finishing: Callable[[Recording], None] = lambda recording: None
    unused: list[str] = field(default_factory=list)
    r_peaks_s: Floats | None = None  # the user's own
    started_at: datetime | None = None  # time 0 by the recorder's local clock
    time_of_day_s: float | None = None
    species: SpeciesName = "human"


class ChosenChannels:
    """Which of a file's channels has each role. `at` has their positions, by role."""

    def __init__(self, channels: Sequence[Channel], options: ReadOptions) -> None:
        self.channels = channels
        self.options = options
        self._finder = finder = ChannelFinder(channels, options)
        self._label = finder.label
        self.pressure = finder.pressure()
        self.ecg = finder.ecg(self.pressure)
        if self.ecg is None and self.pressure is None:
            raise finder.undecided(
                "no channel has the name or shape of an ECG or arterial pressure"
            )
        found = {"ecg": self.ecg, "pressure": self.pressure}
        self.at = {role: at for role, at in found.items() if at is not None}
        for role in SLOW_ROLES:
            if (at := finder.by_name(role, self.at.values())) is not None:
                self.at[role] = at
        self.intervals = "pulse intervals, with no ECG"  # in words
        if self.ecg is not None:
            self.intervals = f"ECG RR from {self._with_rate(self.ecg)}"
        self._check_rate("ecg", f"; {option('columns', 'ecg=none')} uses pulse intervals")
        self._check_rate("pressure", "")
        self._unit, self._has_no_unit = self._pressure_unit()
        self._claim_options()

    @property
    def positions(self) -> list[int]:
        return list(self.at.values())

    def waveform(self, inputs: Iterable[Input], layout: str) -> Waveform:
        name = "" if self.pressure is None else squeezed(self.channels[self.pressure].name)
        site = next((site for form, site in _SITES.items() if re.search(form, name)), None)
        warnings = list(self._finder.warnings)
        waveform = Waveform(
            self._checked(inputs, warnings),
            self._describe(layout),
            warnings=warnings,
            site=site,
            species=self.options.species,
        )
        if self.pressure is None and "pressure" not in self.options.columns:
            waveform.unused = [
                self._label(at)
                for at, channel in enumerate(self.channels)
                if at not in self.positions and heading(channel.name).role != "time"
            ]
        return waveform

    def _claim_options(self) -> None:
        options, usage = self.options, self.options.usage
        usage.claim_roles(ROLES)
        if self.pressure is not None:
            usage.claim("offset", "sbp_unit" if options.scaling.gain is None else "gain")
            if self.ecg is not None:
                usage.claim("pressure_delay_s")
        rates_hz = sorted(
            {self.channels[at].rate_hz for role, at in self.at.items() if role in FAST_ROLES}
        )
        if options.fs_hz and not usage.has_rate:
            usage.claim("fs_hz")
            if not all(is_same_rate(options.fs_hz, rate_hz) for rate_hz in rates_hz):
                own = " and ".join(f"{rate_hz:g}" for rate_hz in rates_hz)
                usage.about_rate = no_effect("fs_hz", f"the file's own {own} Hz was used")

    def _with_rate(self, at: int) -> str:
        return f"{self._label(at)} at {self.channels[at].rate_hz:g} Hz"

    def _describe(self, layout: str) -> str:
        pressure = (
            f"no arterial pressure ({option('columns', 'pressure=NAME')} names it, if there is one)"
        )
        if self.pressure is not None:
            gain = self.options.scaling.gain
            scale = f"times {gain:g}" if gain else f"in {PRESSURE_UNITS[self._unit][0]}"
            if self._has_no_unit:
                scale += f" (assumed{self._levels(self.channels[self.pressure].excerpt)})"
            pressure = f"pressure from {self._with_rate(self.pressure)} {scale}"
        slow = (role for role in self.at if role in SLOW_ROLES)
        others = (f"{ROLES[role].label.lower()} from {self._label(self.at[role])}" for role in slow)
        return "; ".join([layout, self.intervals, pressure, *others])

    def _levels(self, excerpt: Floats) -> str:
        """The pressures that an assumed unit gives, for the user to judge it by."""
        excerpt = excerpt[:: len(excerpt) // _LEVEL_SAMPLES + 1]
        with np.errstate(invalid="ignore"):
            known = self.options.scaling.to_mmhg(excerpt[np.abs(excerpt) < _ABSURD].astype(float))
        return ": about {:.0f}/{:.0f}".format(*np.percentile(known, [97, 3])) if len(known) else ""

    def samples(self, columns: Iterable[Floats], start_s: float = 0) -> Samples:
        """A block, from the values of the channels at `positions`."""
        rates_hz = (self.channels[at].rate_hz for at in self.positions)
        signals = zip(self.at, columns, rates_hz, strict=True)
        return self.scaled({role: Signal(values, hz, start_s) for role, values, hz in signals})

    def scaled(self, signals: Mapping[str, Signal]) -> Samples:
        scaling, channels = self.options.scaling, self.channels
        named = {
            role: each._replace(unit=ROLES[role].unit or printable(channels[self.at[role]].unit))
            for role, each in signals.items()
        }
        if pressure := named.get("pressure"):
            named["pressure"] = pressure._replace(
                values=scaling.to_mmhg(pressure.values * PRESSURE_UNITS[self._unit][1])
            )
        return Samples(named, scaling.delay_s)

    def _checked(self, inputs: Iterable[Input], warnings: list[str]) -> Iterator[Input]:
        """The inputs. Only their end shows that a pressure with no unit is not in mmHg."""
        highest, total, count, are_whole = -np.inf, 0.0, 0, True
        for each in inputs:
            if isinstance(each, Samples) and "pressure" in each.signals and self._has_no_unit:
                known = (values := each.signals["pressure"].values)[np.abs(values) < _ABSURD]
                highest = known.max(initial=highest)
                total, count = total + known.sum(), count + len(known)
                are_whole = are_whole and not np.any((known - self.options.scaling.offset) % 1)
            yield each
        if not count or self.pressure is None:
            return
        if looks_like_volts(highest):
            raise self._unscaled(
                self.pressure, f"never exceeds {highest:.3g}, like a signal in volts"
            )
        level = f"{self._label(self.pressure)} has no unit, and a mean of {total / count:.4g}"
        if _KPA[0] < total / count < _KPA[1]:
            warnings.append(f"{level}; if that is kPa, give {option('sbp_unit', 'kpa')}.")
        elif total / count > _HIGHEST_MEAN_MMHG:
            warnings.append(f"{level}; give its mmHg for each unit with {option('gain')}.")
        elif are_whole:
            warnings.append(
                f"{level} in whole numbers, as a converter's counts are; give its mmHg for each"
                f" with {option('gain')}, or {option('sbp_unit', 'mmhg')} if they are mmHg."
            )

    def _check_rate(self, role: str, remedy: str) -> None:
        at, rates_hz = self.at.get(role), ROLES[role].rates_hz
        if (
            at is not None
            and not rates_hz[0] <= (rate_hz := self.channels[at].rate_hz) <= rates_hz[1]
        ):
            raise InputError(
                f"{self._label(at)} has {rate_hz:g} samples a second, outside the limits of"
                f" {rates_hz[0]} to {rates_hz[1]:,}{remedy}."
            )

    def _pressure_unit(self) -> tuple[str, bool]:
        """A key of `PRESSURE_UNITS`, and whether it is only assumed."""
        if self.pressure is None or self.options.scaling.gain is not None:
            return "mmhg", False
        stated = self.channels[self.pressure].unit
        if (unit := self.options.sbp_unit or unit_of(stated) or "") in PRESSURE_UNITS:
            return unit, False
        if squeezed(stated):
            raise self._unscaled(self.pressure, f"is in {printable(stated, 12)}, not mmHg")
        return "mmhg", True

    def _unscaled(self, at: int, cause: str) -> InputError:
        return InputError(
            f"{self._label(at)} {cause}; give its mmHg for each unit with {option('gain')} (a"
            f" Finometer has 100 per volt), and {option('offset')} if it needs one;"
            f" {option('columns', 'pressure=none')} reads it with no pressure."
        )


def _look_ahead(waveform: Waveform) -> tuple[list[Input], float | None]:
    """A file's first inputs and the arrival time in them, to pair its first beats rightly."""
    species, seconds = SPECIES[waveform.species], 0.0
    scout = WaveformStage(r_peaks_s=waveform.r_peaks_s, species=species)
    needed = {*FAST_ROLES} if waveform.r_peaks_s is None else {"pressure"}
    read: list[Input] = []
    for each in waveform.inputs:
        read.append(each)
        if isinstance(each, Samples):
            if not each.signals.keys() >= needed or each.pressure_delay_s is not None:
                break
            seconds += each.duration_s
        scout.feed(each)
        if (scout.arrival_s is not None and scout.is_paired) or seconds > _LOOK_AHEAD_S:
            break
    return read, scout.arrival_s


def to_recording(waveform: Waveform | Recording, *, keeps_signals: bool = False) -> Recording:
    """The recording of its beats, always with their marks and their part of the slow signals."""
    if isinstance(waveform, Recording):
        return waveform
    start, arrival_s = _look_ahead(waveform)
    signals, notes, kept_samples = Signals(), dict[DetectorNote, None](), 0

    def keep(block: Samples) -> None:
        nonlocal kept_samples
        kept_samples += sum(len(each.values) for each in block.signals.values())
        if kept_samples <= MAX_KEPT_SAMPLES:
            signals.add(block)

    species = SPECIES[waveform.species]
    known_s = None if arrival_s is None or species.is_transit(arrival_s) else arrival_s
    stage = WaveformStage(
        arrival_s=known_s,
        keep=keep if keeps_signals else None,
        r_peaks_s=waveform.r_peaks_s,
        species=species,
    )

    def records() -> Iterator[Record]:
        for each in chain(start, waveform.inputs, [None]):
            for record in stage.feed(each) if each else stage.finish():
                if isinstance(record, DetectorNote):
                    notes[record] = None
                else:
                    yield record

    recording = Recording.of_records(records(), waveform.description)
    blocks = [each for each in start if isinstance(each, Samples)]
    if stage.arrival_s is not None and all(each.pressure_delay_s is None for each in blocks):
        recording.description += f"; {delay_in_words(stage.arrival_s, species)}"
    delays = [note.text for note in notes if note.topic == "delay"]
    others = [note.text for note in notes if note.topic != "delay"]
    recording.warnings = [
        *waveform.warnings,
        *(text[0].lower() + text[1:] for text in others if any("ecg" in b.signals for b in blocks)),
        *([_DRIFTING] if len(delays) > 2 else delays if len(delays) == 2 else []),
    ]
    if kept_samples > MAX_KEPT_SAMPLES:
        recording.warnings.append("it has too many samples to hold, so the last cannot be shown.")
    if waveform.markers:
        place_markers(recording, sorted(waveform.markers, key=lambda each: each.onset_s))
    recording.signals, recording.site, recording.unused = signals, waveform.site, waveform.unused
    recording.is_detected, recording.started_at = True, waveform.started_at
    recording.species, recording.time_of_day_s = waveform.species, waveform.time_of_day_s
    waveform.finishing(recording)
    return recording
