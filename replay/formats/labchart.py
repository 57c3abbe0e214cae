"""LabChart's exports.

Text has blocks of samples, each under a header of `Key=` lines. MATLAB has one vector with each
channel's blocks in it, or a matrix a block.
"""

import math
import re
from collections.abc import Iterator
from itertools import chain, groupby, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.model.recording import Annotation
from drivers.model.records import Gap, Input
from drivers.model.signal import Floats, Signal
from drivers.text import printable
from replay.files import Line, hiding_library_errors
from replay.formats.format import InputFile
from replay.formats.mat_file import Variables
from replay.markers.placing import annotation_at, as_markers
from replay.markers.sheet import MAX_MARKERS
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.runs import Visits, choose_channels, waveform_of_runs
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.cells import DAY_S, EXCEL_EPOCH_S, MATLAB_EPOCH_S, moment, number
from replay.table.rows import BLOCK_ROWS, column_of, excerpt_of
from replay.table.units import SECONDS_PER

EVENT_MARKER = "Event Marker"  # LabChart writes one at each cycle that it detects
_KEY = re.compile(r"[A-Za-z]+=")
_INTERVAL = re.compile(r"(\d+(?:[.,]\d+)?(?:e-?\d+)?) *(s|ms|[uµμ]s)\b")
_COMMENT = re.compile(r"#(?:\*|\d+) ?")

_EVENT_TYPE = 2  # in the fourth column of `com`; a comment has 1
_BLOCK = re.compile(r"data_block(\d{1,6})")

Named = dict[str, NDArray[Any]]


def is_labchart(file: InputFile) -> bool:
    has_interval = any(line.startswith("Interval=\t") for line in file.text.head[:5])
    return has_interval or any(line.startswith("ChannelTitle=") for line in file.text.head[:12])


def read_labchart(file: InputFile) -> Waveform:
    options = file.options
    parts = groupby(file.text, lambda line: _KEY.match(line[1]) is not None)
    first = next((lines for is_header, lines in parts if is_header), iter(()))
    channels, began_s = _header(first, options)
    selection, opening = _choose(channels, next(parts, (False, iter(())))[1], options)
    markers: list[Annotation] = []

    def inputs() -> Iterator[Input]:
        present, chosen, time_s = channels, selection, 0.0
        judged, visits = channels, Visits()
        behind_s = began_s  # how far the beats' clock is behind the recorder's
        for is_header, lines in chain([(False, opening)], parts):
            if is_header:
                present, resumed_s = _header(lines, options)
                visits.resume(time_s, resumed_s - time_s - behind_s)
                behind_s = resumed_s - time_s
                yield Gap()
                continue
            if [each[:3] for each in present] != [each[:3] for each in judged]:
                judged, (chosen, lines) = present, _choose(present, lines, options)
            while block := list(islice(lines, BLOCK_ROWS)):
                rows = []
                for at, (_, line) in enumerate(block):
                    values, *comments = _COMMENT.split(line) if "#" in line else (line,)
                    rows.append(values.rstrip().split("\t"))
                    for label in comments if len(markers) < MAX_MARKERS else ():
                        onset_s = time_s + at / present[0].rate_hz
                        if (name := printable(label) or "marker") != EVENT_MARKER:
                            markers.append(annotation_at(onset_s, name))
                # A date and a time may stand before the channels, with no title of their own.
                skipped = max(max(map(len, rows)) - len(present), 0)
                columns = (column_of(rows, skipped + at) for at in chosen.positions)
                yield visits.numbered(chosen.samples(columns, time_s))
                time_s += len(rows) / present[0].rate_hz
        waveform.warnings += visits.warnings

    waveform = selection.waveform(inputs(), "LabChart text")
    waveform.markers, waveform.started_at = markers, moment(began_s, EXCEL_EPOCH_S)
    return waveform


def _choose(
    channels: list[Channel], lines: Iterator[Line], options: ReadOptions
) -> tuple[ChosenChannels, Iterator[Line]]:
    """Choose the channels by a block's first rows, and give all its lines back."""
    first = list(islice(lines, BLOCK_ROWS))
    rows = [_COMMENT.split(line)[0].rstrip().split("\t") for _, line in first]
    skipped = max(max(map(len, rows), default=0) - len(channels), 0)
    shown = [c._replace(excerpt=excerpt_of(rows, at)) for at, c in enumerate(channels, skipped)]
    return ChosenChannels(shown, options), chain(first, lines)


def _header(lines: Iterator[Line], options: ReadOptions) -> tuple[list[Channel], float]:
    """A block's channels, and when it began by the recorder's clock, or NaN."""
    header = {}
    for _, line in islice(lines, 50):
        key, _, values = line.partition("=")
        header[key] = [value.strip() for value in values.removeprefix("\t").rstrip().split("\t")]
    own_hz = None
    if match := _INTERVAL.match(header.get("Interval", [""])[0]):
        step_s = float(match[1].replace(",", ".")) * SECONDS_PER.get(match[2], SECONDS_PER["µs"])
        own_hz = round(1 / step_s, 6) if step_s else None
    rate_hz = options.rate_over(own_hz)
    if not rate_hz or "ChannelTitle" not in header:
        raise InputError(
            "its header lacks Interval= or ChannelTitle=; export it with the block header."
        )
    columns = (header.get(key, []) for key in ("ChannelTitle", "UnitName", "Range"))
    described = islice(zip_longest(*columns, fillvalue=""), len(header["ChannelTitle"]))
    channels = [
        Channel(name, unit if unit not in ("", "*") else span.partition(" ")[2], rate_hz)
        for name, unit, span in described
    ]
    try:
        return channels, number(header["ExcelDateTime"][0]) * DAY_S
    except (KeyError, ValueError):
        return channels, math.nan


class _Export(NamedTuple):
    channels: list[Channel]
    comments: list[tuple[float, str]]
    remarks: list[str]
    pauses: list[tuple[float, float]]  # where a block starts, and the seconds left out before it


def is_labchart_export(variables: Variables) -> bool:
    named = _named(variables)
    return {"data", "datastart"} <= named.keys() or bool(_block_numbers(named))


def read_labchart_export(variables: Variables, options: ReadOptions) -> Waveform:
    named = _named(variables)
    with hiding_library_errors("LabChart", "scipy"):
        export = _of_one_vector(named) if "datastart" in named else _of_matrices(named)
    waveform = waveform_of_runs(
        choose_channels(export.channels, options), "LabChart .mat", export.pauses
    )
    waveform.markers = as_markers(e for e in export.comments if e[1].strip() != EVENT_MARKER)
    waveform.warnings += export.remarks[:5]
    if len(days := named.get("blocktimes", np.empty(0)).ravel()):
        waveform.started_at = moment(float(days[0]) * DAY_S, MATLAB_EPOCH_S)
    return waveform


def _named(variables: Variables) -> Named:
    return {place[0]: value for place, value in variables.items() if len(place) == 1}


def _block_numbers(named: Named) -> list[int]:
    numbers = (match[1] for match in map(_BLOCK.fullmatch, named) if match)
    return sorted(int(number) for number in numbers if f"ticktimes_block{number}" in named)


def _other_unit(channel: int, block: int) -> str:
    return f"channel {channel + 1} has another unit in block {block}: left out."


def _of_one_vector(named: Named) -> _Export:
    data, rates_hz = named["data"].ravel(), named["samplerate"].astype(float)
    firsts, lasts = named["datastart"].astype(int), named["dataend"].astype(int)
    counts = np.where(firsts > 0, lasts - firsts + 1, 0)
    is_filled = counts > 0
    if lasts.max() > len(data) or counts.sum() > len(data) or not np.all(rates_hz[is_filled] > 0):
        raise ValueError("the blocks do not fit the data")
    durations_s = np.where(is_filled, counts / rates_hz, 0).max(axis=0)
    starts_s = np.cumsum(durations_s) - durations_s
    if data.dtype.kind != "f" and "scaleunits" not in named and data.dtype.itemsize == 2:
        raise ValueError("16-bit counts without their scale")

    channels, remarks = [], []
    for at in range(len(firsts)):
        units = named["unittextmap"][at].astype(int)
        unit = units[np.argmax(counts[at])]
        runs = []
        for block in np.flatnonzero(is_filled[at]):
            if units[block] != unit:
                remarks.append(_other_unit(at, int(block) + 1))
                continue
            values = data[firsts[at, block] - 1 : lasts[at, block]]
            if "scaleunits" in named:
                offset, scale = (named[key][at, block] for key in ("scaleoffset", "scaleunits"))
                values = (values + float(offset)) * float(scale)
            runs.append(Signal(values, float(rates_hz[at, block]), float(starts_s[block])))
        unit_name = str(named["unittext"][unit - 1]).strip() if unit > 0 else ""
        channels.append(Channel.of_runs(str(named["titles"][at]).strip(), unit_name, runs))

    comments, table = [], named.get("com", np.empty((0, 5))).reshape(-1, 5).astype(int)
    for _, block, tick, _, text in table[table[:, 3] != _EVENT_TYPE]:
        time_s = starts_s[block - 1] + tick / named["tickrate"].flat[block - 1]
        comments.append((float(time_s), str(named["comtext"][text - 1])))
    return _Export(channels, comments, remarks, _pauses(named, starts_s, durations_s > 0))


def _pauses(
    named: Named, starts_s: Floats, is_filled: NDArray[np.bool_]
) -> list[tuple[float, float]]:
    if "blocktimes" not in named:
        return []
    behind_s = (named["blocktimes"].ravel() * float(DAY_S) - starts_s)[is_filled]
    return list(zip(starts_s[is_filled][1:].tolist(), np.diff(behind_s).tolist(), strict=True))


def _of_matrices(named: Named) -> _Export:
    """An export with `data_block1`, which has no dates. A channel is known by its title."""
    runs: dict[tuple[str, int], list[Signal]] = {}
    units: dict[tuple[str, int], str] = {}
    comments: list[tuple[float, str]] = []
    remarks, start_s = [], 0.0
    for count in _block_numbers(named):
        suffix = f"_block{count}"
        block = {k.removesuffix(suffix): v for k, v in named.items() if k.endswith(suffix)}
        data, ticks_s = block["data"], block["ticktimes"]
        if data.shape[1] < 2:
            continue
        titles = [str(each).strip() for each in block.get("titles", [""] * len(data))]
        stated = [str(each).strip() for each in block.get("units", [""] * len(data))]
        origin_s, end_s = float(np.nanmin(ticks_s)), start_s
        # Channels at different rates each have a row of times, filled up with NaN.
        rows = zip(titles, stated, data, np.broadcast_to(ticks_s, data.shape), strict=True)
        for at, (title, unit, values, times_s) in enumerate(rows):
            key = title, titles[:at].count(title)
            runs.setdefault(key, [])
            if (is_timed := np.isfinite(times_s)).sum() < 2:
                continue
            if units.setdefault(key, unit) != unit:
                remarks.append(_other_unit(at, count))
                continue
            runs[key].append(_run(values[is_timed], times_s[is_timed], start_s - origin_s))
            end_s = max(end_s, runs[key][-1].end_s)
        fastest_s = ticks_s[np.isfinite(ticks_s).sum(axis=1).argmax()]
        ticks = block.get("comtick", np.empty(0)).ravel().astype(int)
        times_s = fastest_s.take(ticks - 1, mode="clip") + (start_s - origin_s)
        comments += zip(times_s.tolist(), map(str, block.get("comtext", ())), strict=False)
        start_s = end_s
    channels = [Channel.of_runs(key[0], units.get(key, ""), each) for key, each in runs.items()]
    return _Export(channels, comments, remarks, [])


def _run(values: NDArray[Any], times_s: Floats, shift_s: float) -> Signal:
    rate_hz = (len(times_s) - 1) / float(times_s[-1] - times_s[0])
    if not np.all(np.abs(np.diff(times_s) * rate_hz - 1) < 0.5) or rate_hz <= 0:
        raise ValueError("a block has no breaks")
    return Signal(values, float(f"{rate_hz:.7g}"), float(times_s[0]) + shift_s)
