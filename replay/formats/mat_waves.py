"""The vectors of a MATLAB file as waves, with the rate or the times that belong to each."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading, squeezed, wave_roles
from drivers.model.roles import ROLES
from drivers.model.signal import Signal
from drivers.text import counted, printable
from replay.files import consulted, read_small
from replay.formats.format import InputFile
from replay.formats.mat_file import NAMELESS, Variables, Vector, texts_in
from replay.markers.owners import recording_name
from replay.options import ReadOptions, is_same_rate
from replay.signals.channels import Channel
from replay.signals.runs import choose_channels, waveform_of_runs
from replay.signals.waveform import Waveform
from replay.table.units import EPOCH_S, SECONDS_PER

_RATE = r"fs|sr|srate|fsample|sfreq|(sample|sampling|samp)(rate|freq|frequency)"
_STEP = r"dt|isi|interval|(sample|sampling)(interval|period)"
_JUMP_STEPS = 1.75
_NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
_INFO_ROW = re.compile(rf"^\d+\t([^\t\n]*)\t({_NUMBER})\t({_NUMBER})\t([^\t\n]*)", re.MULTILINE)
_FEWEST_SAMPLES = 300


def is_wave(vector: Vector) -> bool:
    if len(vector.values) < _FEWEST_SAMPLES:
        return False
    if wave_roles(vector.name):
        return True
    values = vector.values[:5000].astype(np.float64)
    is_smooth = np.std(np.diff(values)) < 0.2 * np.std(values)
    return bool(is_smooth and np.mean(np.diff(values) < 0) > 0.1)


def channels_of(variables: Variables, vectors: list[Vector], options: ReadOptions) -> list[Channel]:
    """The long vectors whose rate is known, from a clock beside them, a variable or `--fs`."""
    vectors = [
        each
        if each.times is None or each.matrix.lower() in NAMELESS
        else each._replace(name=each.matrix)
        for each in vectors
        if len(each.values) >= _FEWEST_SAMPLES
    ]
    clocks = [each for each in vectors if _is_clock(each)]
    signals = [each for each in vectors if not any(each is clock for clock in clocks)]
    if wanted := options.columns.get("time"):
        clocks = [each for each in clocks if squeezed(each.name) == squeezed(wanted)]
        options.usage.claim_roles(["time"] if clocks or wanted.lower() == "none" else [])
    longest = max((len(each.values) for each in signals), default=0)
    channels = []
    for vector in signals:
        size = len(vector.values)
        fitting = [
            clock
            for clock in clocks
            if len(clock.values) == size and clock.within == vector.within[: len(clock.within)]
        ]
        # The nearest one; and beside a count of samples, the one in seconds.
        fitting.sort(key=lambda c: abs(float(c.values[1]) - c.values[0]) >= 1)
        fitting.sort(key=lambda c: (-len(c.within), c.matrix != vector.matrix))
        runs = _timed_runs(vector, fitting[0]) if fitting else []
        is_timed = bool(runs) and (runs[0].fs_hz >= ROLES["pressure"].rates_hz[0] or size < longest)
        stated_hz = _stated_rate(variables, vector)
        if runs and stated_hz and is_same_rate(runs[0].fs_hz, 60 * stated_hz):
            is_timed = False  # the times are in minutes
        own_hz = runs[0].fs_hz if is_timed else stated_hz
        rate_hz = own_hz
        if options.fs_hz and (size == longest or not own_hz):
            rate_hz = options.rate_over(own_hz)
        if rate_hz and runs and (is_timed or size == longest):  # whatever its unit, it shows breaks
            scale = 1 if is_same_rate(rate_hz, runs[0].fs_hz) else runs[0].fs_hz / rate_hz
            runs = [Signal(run.values, run.fs_hz / scale, run.start_s * scale) for run in runs]
        elif rate_hz:
            runs = [Signal(vector.values, rate_hz)]
        if runs and 5 < size / runs[0].fs_hz < np.inf:
            group = f"{vector.within} {vector.matrix} {size}"
            channel = Channel.of_runs(vector.name, vector.unit, runs, group)
            channels.append(channel._replace(place=vector.place))
    # A workspace's models and pieces have clocks of their own, and would only be mistaken.
    main = max(channels, key=lambda each: sum(len(run.values) for run in each.runs), default=None)
    return [
        channel
        for channel in channels
        if channel.runs[0].fs_hz >= ROLES["pressure"].rates_hz[0]
        or (channel.name and main and _is_abreast(channel, main))
    ]


def _stated_rate(variables: Variables, vector: Vector) -> float | None:
    """The rate in a variable named after the vector, as `fs_ecg`, or else in the nearest `fs`."""
    own = re.escape(squeezed(vector.name))
    for depth in range(len(vector.within), -1, -1):
        within = vector.within[:depth]
        scalars = {
            squeezed(place[-1]): float(value.flat[0])
            for place, value in variables.items()
            if place[:-1] == within and value.size == 1 and value.dtype.kind != "U"
        }
        usable = {name: value for name, value in scalars.items() if 0 < value < np.inf}
        for form in (f"{own}(%s)|(%s){own}", "(%s)(hz)?|(%s)"):
            if rates := {v for k, v in usable.items() if re.fullmatch(form % (_RATE, _RATE), k)}:
                return rates.pop() if len(rates) == 1 else None
        for name, step in usable.items():
            if re.fullmatch(_STEP, name):
                unit = texts_in(variables, within, (f"{name}_units",), 1)[0]
                # AcqKnowledge writes isi in ms. No wave has a step of 0.05 s or more.
                is_ms = name == "isi" and step >= 0.05
                return 1 / step / SECONDS_PER.get(unit, 0.001 if is_ms else 1)
    return None


def _is_clock(vector: Vector) -> bool:
    """Whether it rises in even steps, but for a few breaks."""
    steps = np.diff(vector.values[:5000].astype(np.float64))
    usual = np.median(steps)
    is_even = 0 < usual < np.inf and np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.98
    return bool(is_even and (heading(vector.name).role == "time" or np.all(steps > 0)))


def _timed_runs(vector: Vector, clock: Vector) -> list[Signal]:
    times_s = clock.values.astype(np.float64) * SECONDS_PER.get(clock.unit, 1)
    steps = np.diff(times_s)
    is_steady = (steps >= 0) & (steps < _JUMP_STEPS * np.median(steps[:5000]))
    rate_hz = float(1 / steps[is_steady].mean())
    if abs(round(rate_hz) / rate_hz - 1) < 1e-5:
        rate_hz = round(rate_hz)
    origin_s = 0 if 0 <= times_s[0] < EPOCH_S else times_s[0]
    runs: list[Signal] = []
    for first, end in pairwise([0, *(np.flatnonzero(~is_steady) + 1).tolist(), len(times_s)]):
        if end - first > 1:  # where the clock starts over, the samples follow on
            start_s = max(float(times_s[first] - origin_s), runs[-1].end_s if runs else 0)
            runs.append(Signal(vector.values[first:end], rate_hz, start_s))
    return runs


def _is_abreast(one: Channel, other: Channel) -> bool:
    ends = [(each.runs[0].start_s, each.runs[-1].end_s) for each in (one, other)]
    return bool(np.allclose(ends[0], ends[1], rtol=0.001, atol=0.5))


def read_waves(channels: list[Channel], options: ReadOptions) -> Waveform:
    chosen = choose_channels(channels, options)
    ecg, pressure = chosen.ecg, chosen.pressure
    if (
        ecg is not None
        and pressure is not None
        and not _is_abreast(channels[ecg], channels[pressure])
    ):
        raise InputError(
            "its ECG and its pressure do not span the same time, so a rate may be wrong; save them"
            " over the same span, each with a vector of its times in seconds."
        )
    return waveform_of_runs(chosen, "MATLAB")


def read_physionet(matrix: NDArray[Any], file: InputFile) -> Waveform | None:
    """The counts that `wfdb2mat` writes, by the table in their `.info` file."""
    info, options = file.path.with_name(f"{recording_name(file.path)}.info"), file.options
    if not consulted(info).is_file():
        if matrix.dtype.kind == "i" and len(matrix) < matrix.shape[1] and not options.fs_hz:
            raise InputError(
                "it is PhysioNet's matrix 'val', whose names, gains and rate are in another file;"
                f" put {printable(info.name, 200)} or its .hea beside it, or give"
                f" {option('fs_hz', 'HZ')} and {option('gain')}."
            )
        return None
    text = read_small(info)
    rate, rows = re.search(rf"Sampling frequency: *({_NUMBER})", text), _INFO_ROW.findall(text)
    if not rate or not float(rate[1]) > 0 or len(rows) != len(matrix):
        raise InputError(
            f"{printable(info.name, 200)} does not describe its {counted(len(matrix), 'row')};"
            " download the two again."
        )
    rate_hz, channels = options.rate_over(float(rate[1])) or 0, []
    for (name, gain, base, unit), counts in zip(rows, matrix, strict=True):
        is_missing = counts == (np.iinfo(counts.dtype).min if counts.dtype.kind == "i" else -32768)
        values = np.where(is_missing, np.nan, (counts - float(base)) / (float(gain) or 1))
        unit = unit.strip() if float(gain) else "counts"  # a gain of 0 means uncalibrated
        channels.append(Channel.of_runs(name.strip(), unit, [Signal(values, rate_hz)]))
    return waveform_of_runs(choose_channels(channels, options), "PhysioNet .mat with its .info")
