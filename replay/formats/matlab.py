"""The vectors of a MATLAB file, as waves if it has a pressure wave and else as beats."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading, split_unit, squeezed, wave_roles, words_of
from drivers.model.recording import Recording, check_count
from drivers.model.roles import ROLES
from drivers.model.signal import Floats, Signal
from drivers.text import counted, printable
from replay.files import consulted, read_small
from replay.formats.format import InputFile
from replay.formats.labchart import is_labchart_export, read_labchart_export
from replay.formats.mat_file import Place, Variables, load_variables
from replay.markers.owners import recording_name
from replay.options import ReadOptions, is_same_rate
from replay.signals.channels import Channel, ChannelFinder
from replay.signals.runs import choose_channels, waveform_of_runs
from replay.signals.waveform import Waveform
from replay.table.beats import read_beats
from replay.table.layout import find_table
from replay.table.rows import TextRow
from replay.table.units import EPOCH_S, SECONDS_PER

_MOST_VECTORS = 1000
_WIDEST_MATRIX = 64
_LABELS = ("labels", "label", "titles", "title", "names", "channels", "channelnames", "header")
_UNITS = ("units", "unit")
_NAMELESS = ("data", "values", "signal", "samples", "y")
_RATE = r"fs|sr|srate|fsample|sfreq|(sample|sampling|samp)(rate|freq|frequency)"
_STEP = r"dt|isi|interval|(sample|sampling)(interval|period)"
_JUMP_STEPS = 1.75
_SAMPLE_S = 0.03  # samples come sooner than this, and beats later
_NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
_INFO_ROW = re.compile(rf"^\d+\t([^\t\n]*)\t({_NUMBER})\t({_NUMBER})\t([^\t\n]*)", re.MULTILINE)

_FEWEST_SAMPLES = 300
_FEWEST_UNNAMED_BEATS = 20


class Vector(NamedTuple):
    name: str
    unit: str
    values: Floats
    within: Place  # the structs around it, whose names may be a person's and are never shown
    matrix: str = ""  # that it is a column of
    times: Floats | None = None  # if its matrix has only these before it
    place: str = ""  # in its matrix, in words


def vectors_of(variables: Variables) -> list[Vector]:
    found = []
    for place, value in variables.items():
        if value.dtype.kind == "U" or max(value.shape) < 3:
            continue
        columns = value.T if value.shape[0] >= value.shape[1] else value
        if not 0 < len(columns) <= _WIDEST_MATRIX:
            continue
        within, name = place[:-1], place[-1]
        labels, units = (
            _texts(variables, within, keys, len(columns)) for keys in (_LABELS, _UNITS)
        )
        if len(columns) > 1:
            described = enumerate(zip(labels, units, columns, strict=True), 1)
            found += [Vector(*v, within, name, None, f"{name}, column {n}") for n, v in described]
            if len(columns) == 2 and not any(labels) and np.all(np.diff(columns[0]) >= 0):
                found[-1] = found[-1]._replace(times=columns[0])
        elif name.lower() in _NAMELESS:  # a struct for each channel
            is_usual = within and re.fullmatch("(?i)e[ck]g|a?bp|pressure", within[-1])
            name = labels[0] or (within[-1] if is_usual else name)
            found.append(Vector(name, units[0], columns[0], within))
        else:
            found.append(Vector(name, split_unit(name)[1] or "", columns[0], within))
    if len(found) > _MOST_VECTORS:
        raise InputError(
            f"it is over the limit of {_MOST_VECTORS:,} vectors; save only the signals or beats."
        )
    return found


def _texts(variables: Variables, within: Place, keys: tuple[str, ...], count: int) -> list[str]:
    for key in keys:
        texts = variables.get((*within, key))
        if texts is not None and texts.dtype.kind == "U" and len(texts) == count:
            return [str(text).strip() for text in texts]
    return [""] * count


def stated_rate(variables: Variables, vector: Vector) -> float | None:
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
                unit = _texts(variables, within, (f"{name}_units",), 1)[0]
                # AcqKnowledge writes isi in ms. No wave has a step of 0.05 s or more.
                is_ms = name == "isi" and step >= 0.05
                return 1 / step / SECONDS_PER.get(unit, 0.001 if is_ms else 1)
    return None


def is_clock(vector: Vector) -> bool:
    """Whether it rises in even steps, but for a few breaks."""
    steps = np.diff(vector.values[:5000].astype(np.float64))
    usual = np.median(steps)
    is_even = 0 < usual < np.inf and np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.98
    return bool(is_even and (heading(vector.name).role == "time" or np.all(steps > 0)))


def timed_runs(vector: Vector, clock: Vector) -> list[Signal]:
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


def read_matlab(file: InputFile) -> Recording | Waveform:
    variables, options = load_variables(file), file.options
    if is_labchart_export(variables):
        return read_labchart_export(variables, options)
    if [*variables] == [("val",)] and (found := _read_physionet(variables["val",], file)):
        return found
    with np.errstate(all="ignore"):  # a workspace holds anything
        return _read_vectors(variables, options)


def _read_physionet(matrix: NDArray[Any], file: InputFile) -> Waveform | None:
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


def _read_vectors(variables: Variables, options: ReadOptions) -> Recording | Waveform:
    if not (vectors := vectors_of(variables)):
        raise InputError(
            "it has no vectors of numbers; save the signals or beats as plain vectors, and not as"
            " a table, a timetable or another object."
        )
    wants_waves = {"ecg", "pressure"} & options.columns.keys()
    may_be_series = not wants_waves and (options.columns or not any(map(_is_fast, vectors)))
    if may_be_series and (found := _read_series(vectors, options)) is not None:
        return found
    tables = _tables(vectors, options)
    if {"rr", "hr", "sbp"} & options.columns.keys() or options.rr_unit or options.sheet:
        return _beats(tables or [vectors], vectors, options)
    channels = _channels(variables, vectors, options)
    has_waves = any(
        run.fs_hz >= ROLES["pressure"].rates_hz[0] for each in channels for run in each.runs
    )
    if tables and not wants_waves:
        finder = ChannelFinder(channels, options)
        is_named = any(heading(each.name).role == "rr" for table in tables for each in table)
        may_be_waves = has_waves or any(map(_is_wave, vectors))
        if not may_be_waves or (is_named and finder.pressure() is None):
            return _beats(tables, vectors, options)
    if has_waves:
        return _waves(channels, options)
    if wants_waves or any(map(_is_wave, vectors)):
        raise InputError(
            "it holds samples, with no times in seconds or variable such as fs to give their"
            f" rate; give {option('fs_hz', 'HZ')}. If its rows are beats, name them as in"
            f" {option('columns', 'rr=1,sbp=2')}."
        )
    return _beats([vectors], vectors, options)


def _read_series(vectors: list[Vector], options: ReadOptions) -> Recording | None:
    """Beats from variables that are each times and values, if just one has the intervals."""
    series = [v._replace(name=v.matrix) for v in vectors if v.times is not None and not _is_fast(v)]
    told = squeezed(options.columns.get("rr", options.columns.get("hr", "")))
    rivals = [each for each in series if squeezed(each.name) == told]
    if not told:
        named = [each for each in series if heading(each.name).role == "rr"]
        rivals = named or [each for each in series if _has_intervals(each)]
    if len(rivals) != 1 or options.sheet:
        return None
    [rr] = rivals
    others = [each for each in series if each.within == rr.within and each is not rr]
    others += [  # a plain vector with a value for each interval
        each._replace(times=rr.times)
        for each in vectors
        if not each.matrix and (each.within, len(each.values)) == (rr.within, len(rr.values))
    ]
    if not told and all(map(_has_intervals, others)):
        return None  # each is a recording of its own
    table = [rr, *others][:_WIDEST_MATRIX]
    stamps = [np.asarray(each.times, np.float64) for each in table]
    check_count(len(times := np.unique(np.concatenate(stamps))))
    cells = np.full((len(times), len(table)), np.nan)
    for at, each in enumerate(table):
        cells[times.searchsorted(stamps[at]), at] = each.values
    names = ["time", *(each.name for each in table)]
    columns = {"time": "1", **({} if told else {"rr": "2"}), **options.columns}
    options = replace(options, columns=columns)
    return _read_table([TextRow(0, names)], np.column_stack((times, cells)), options)


def _is_fast(vector: Vector) -> bool:
    return vector.times is not None and bool(np.median(np.diff(vector.times)) < _SAMPLE_S)


def _is_wave(vector: Vector) -> bool:
    if len(vector.values) < _FEWEST_SAMPLES:
        return False
    if wave_roles(vector.name):
        return True
    values = vector.values[:5000].astype(np.float64)
    is_smooth = np.std(np.diff(values)) < 0.2 * np.std(values)
    return bool(is_smooth and np.mean(np.diff(values) < 0) > 0.1)


def _channels(variables: Variables, vectors: list[Vector], options: ReadOptions) -> list[Channel]:
    vectors = [
        each
        if each.times is None or each.matrix.lower() in _NAMELESS
        else each._replace(name=each.matrix)
        for each in vectors
        if len(each.values) >= _FEWEST_SAMPLES
    ]
    clocks = [each for each in vectors if is_clock(each)]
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
        runs = timed_runs(vector, fitting[0]) if fitting else []
        is_timed = bool(runs) and (runs[0].fs_hz >= ROLES["pressure"].rates_hz[0] or size < longest)
        stated_hz = stated_rate(variables, vector)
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


def _is_abreast(one: Channel, other: Channel) -> bool:
    ends = [(each.runs[0].start_s, each.runs[-1].end_s) for each in (one, other)]
    return bool(np.allclose(ends[0], ends[1], rtol=0.001, atol=0.5))


def _waves(channels: list[Channel], options: ReadOptions) -> Waveform:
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


def _tables(vectors: list[Vector], options: ReadOptions) -> list[list[Vector]]:
    """Sets of vectors of one length that may be beats: by their names, or else their values."""
    groups: defaultdict[object, list[Vector]] = defaultdict(list)
    for vector in vectors:
        groups[vector.within, vector.matrix, len(vector.values)].append(vector)
    told = {squeezed(options.columns[role]) for role in ("rr", "hr") if role in options.columns}

    for is_evidence in (
        lambda each: squeezed(each.name) in told,
        lambda each: heading(each.name).role == "rr",
        lambda each: heading(each.name).role in ("hr", "sbp"),
        lambda each: _has_word_for_rr(each.name) and _has_intervals(each),
        lambda each: (
            np.isfinite(each.values).sum() >= _FEWEST_UNNAMED_BEATS
            and (each.matrix or len(vectors) == 1)
            and _has_intervals(each)
        ),
    ):
        if tables := [group for group in groups.values() if any(map(is_evidence, group))]:
            return tables
    return []


def _has_intervals(vector: Vector) -> bool:
    with suppress(ValueError, IndexError):
        low, high = np.percentile(vector.values[np.isfinite(vector.values)], [10, 90])
        return any(0.25 * unit < low < high < 2.5 * unit for unit in (1, 1000))
    return False


def _has_word_for_rr(name: str) -> bool:
    return any(heading(word).role == "rr" for word in words_of(name))


def _beats(tables: list[list[Vector]], vectors: list[Vector], options: ReadOptions) -> Recording:
    table = _choose_table(tables, options)
    size = max(len(each.values) for each in table)
    table = [each for each in table if len(each.values) == size]
    check_count(size)
    names = [
        f"{each.name} ({each.unit})" if each.matrix and each.unit else each.name for each in table
    ]
    if "sbp" not in options.columns and not any(heading(name).role == "sbp" for name in names):
        for each in vectors:
            if heading(each.name).role == "sbp" and len(each.values) != size:
                raise InputError(
                    f"it has {counted(size, 'RR interval')} but"
                    f" {counted(len(each.values), 'value')} of '{printable(each.name, 40)}', so"
                    " which belong together is not known; save them at one length, each pressure"
                    " beside the RR interval that holds it."
                )
    is_known = options.columns or any(heading(name).role for name in names)
    header = [TextRow(0, names)] if any(names) and (is_known or len(names) > 1) else []
    return _read_table(header, zip(*(each.values for each in table), strict=True), options)


def _read_table(
    header: list[TextRow], values: Iterable[Iterable[float]], options: ReadOptions
) -> Recording:
    rows = (TextRow(line, [str(value) for value in row]) for line, row in enumerate(values, 1))
    return read_beats(find_table(chain(header, rows), options.columns.values()), "MATLAB", options)


def _choose_table(tables: list[list[Vector]], options: ReadOptions) -> list[Vector]:
    if options.sheet is None and len(tables) == 1:
        return tables[0]
    options.usage.claim("sheet")
    for count, table in enumerate(tables, 1):
        if options.sheet in (str(count), table[0].matrix, *table[0].within[-1:]):
            return table
    sizes = ", ".join(f"{at} ({_contents(table)})" for at, table in enumerate(tables[:20], 1))
    raise InputError(
        f"say which set of beats to read, as in {option('sheet', 1)}, or by its variable's name."
        f" Its sets: {sizes}."
    )


def _contents(table: list[Vector]) -> str:
    names = ", ".join(printable(each.name, 30) for each in table[:3] if each.name)
    return counted(len(table[0].values), "row") + (f" of {names}" if names else "")
