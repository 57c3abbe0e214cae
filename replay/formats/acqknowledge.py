"""BIOPAC AcqKnowledge: `.acq`, and text.

The text has a header that names each channel, a row of sample counts, and then the samples.
"""

import io
import math
import re
from bisect import bisect
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate, chain, islice, pairwise
from operator import itemgetter
from typing import Any

from drivers.errors import InputError
from drivers.model.records import Input
from drivers.model.signal import Signal
from replay.files import check_size, hiding_library_errors, inflating, read_whole
from replay.formats.format import InputFile
from replay.markers.placing import as_markers
from replay.signals.channels import Channel
from replay.signals.runs import choose_channels, waveform_of_runs
from replay.signals.waveform import ChosenChannels, Waveform
from replay.table.rows import BLOCK_ROWS, column_of, excerpt_of

_REVISIONS = range(30, 256)
_SEGMENT = re.compile(r"Segment \d+")
_EDITS = ("cut ", "vb  ", "ve  ")  # a cut, and the beginning and the end of what was pasted
_LOSSES = ("cmlb", "cmle", "ddst", "dded")  # lost communication and dummy data begin and end

Events = list[tuple[float, Any]]

_STEP = re.compile(r"\s*(\d+(?:[.,]\d+)?) *msec/sample")
_COUNT = re.compile(r"\s*(\d{1,3}) channels?")
_LABEL = re.compile(r"\bCH\d+\b")
_LONGEST_HEADER = 2100


def is_acq(file: InputFile) -> bool:
    revision = file.start[2:6]
    orders = (int.from_bytes(revision, "little"), int.from_bytes(revision, "big"))
    return len(revision) == 4 and any(each in _REVISIONS for each in orders)


def read_acq(file: InputFile) -> Waveform:
    import bioread

    content, options = read_whole(file.stream), file.options
    with hiding_library_errors("AcqKnowledge", "bioread") as complaints:
        _check_size(bioread.reader.Reader.read_headers(io.BytesIO(content)), content)
        found = bioread.read(io.BytesIO(content))
        events = [(e.sample_index / found.samples_per_second, e) for e in found.event_markers or ()]
        events.sort(key=itemgetter(0))
        breaks_s = [t for t, e in events if _is_append(e) or e.type_code in _EDITS + _LOSSES]
        losses_s = _losses_s(events)
        channels = [_channel(channel, breaks_s, losses_s) for channel in found.channels]
        comments = [
            (time_s, event.text)
            for time_s, event in events
            if event.type_code not in _EDITS + _LOSSES
            and not _SEGMENT.match(event.text)
            and (event.text or event.channel is None)
        ]
        pauses = _pauses(events)
        started_at = next((datetime.fromtimestamp(s) for _, s in _origins(events)), None)
        if found.event_markers is None:  # they follow the samples, and hold the breaks
            raise ValueError("cut short")
    waveform = waveform_of_runs(choose_channels(channels, options), "AcqKnowledge", pauses)
    waveform.markers = as_markers(comments)
    waveform.started_at = started_at
    if complaints.seen:
        waveform.warnings.append("a part of it is damaged; its samples and events were read.")
    return waveform


def _is_append(event: Any) -> bool:
    """Whether recording had stopped before this segment, for a time that no samples show."""
    return event.type_code == "apnd" or _SEGMENT.match(event.text) is not None


def _origins(events: Events) -> list[tuple[float, float]]:
    """Each dated segment's time, and the Unix seconds that it makes of time 0."""
    return [
        (time_s, event.date_created_utc.timestamp() - time_s)
        for time_s, event in events
        if _is_append(event) and event.date_created_utc and event.date_created_utc.year > 1970
    ]


def _pauses(events: Events) -> list[tuple[float, float]]:
    return [(at_s, now_s - before_s) for (_, before_s), (at_s, now_s) in pairwise(_origins(events))]


def _losses_s(events: Events) -> list[tuple[float, float]]:
    """Where the samples are only filling: until the loss ends, or a new segment begins."""
    spans, from_s = [], math.inf
    for time_s, event in events:
        if event.type_code in _LOSSES[::2]:
            from_s = min(from_s, time_s)
        elif event.type_code in _LOSSES or _is_append(event):
            spans.append((from_s, time_s))
            from_s = math.inf
    return [span for span in (*spans, (from_s, math.inf)) if span[0] < span[1]]


def _check_size(reader: Any, content: bytes) -> None:
    if reader.data_start_offset + reader.data_length > len(content):
        raise ValueError("cut short")
    channels = reader.datafile.channels
    check_size(sum(8 * each.point_count for each in channels))
    check_size(max(8 * each.point_count * each.frequency_divider for each in channels))
    for channel, header in zip(channels, reader.channel_compression_headers, strict=False):
        packed = memoryview(content)[header.compressed_data_offset :][: header.compressed_data_len]
        sizes = accumulate(map(len, inflating(packed)))
        if any(size > 8 * channel.point_count for size in sizes):
            raise ValueError("more samples than it declares")


def _channel(channel: Any, breaks_s: list[float], losses_s: list[tuple[float, float]]) -> Channel:
    values, rate_hz = channel.data, float(channel.samples_per_second)
    if not rate_hz > 0:
        raise ValueError("no rate")
    cuts = {min(max(round(time_s * rate_hz), 0), len(values)) for time_s in breaks_s}
    spans = pairwise(sorted({0, *cuts, len(values)}))
    runs = [Signal(values[first:end], rate_hz, first / rate_hz) for first, end in spans]
    edges_s = [edge_s for span in losses_s for edge_s in span]
    sound = [run for run in runs if bisect(edges_s, (run.start_s + run.end_s) / 2) % 2 == 0]
    return Channel.of_runs(channel.name, channel.units, sound)


def is_text_export(file: InputFile) -> bool:
    return any(_STEP.match(line) for line in file.text.head[:8])


def read_text_export(file: InputFile) -> Waveform:
    lines, options = iter(file.text), file.options
    header: dict[int, str] = {}
    step_ms, count, count_at, labels = 0.0, 0, 0, ""
    for number, line in islice(lines, _LONGEST_HEADER):
        header[number] = line.strip().strip(",;")
        if match := _STEP.match(line):
            step_ms = float(match[1].replace(",", "."))
        elif not count and (match := _COUNT.match(line)):
            count, count_at = int(match[1]), number
        elif count and number > count_at + 2 * count and _LABEL.search(line):
            labels = line
            break
    if not (labels and step_ms):
        raise InputError(
            "its AcqKnowledge header is incomplete; export it with the header included."
        )
    own_hz = round(1000 / step_ms, 6)
    rate_hz = options.rate_over(own_hz) or own_hz
    # By line number, since a unit's line may be blank.
    names_at = range(count_at + 1, count_at + 2 * count, 2)
    separator = next((mark for mark in "\t;," if mark in labels), None)
    skipped = 0 if _LABEL.search(labels.split(separator)[0]) else 1  # the time, if it is there
    next(lines, None)  # the counts of samples, which look like data
    data = (line.split(separator) for _, line in lines)
    first = list(islice(data, BLOCK_ROWS))
    channels = [
        Channel(header.get(n, ""), header.get(n + 1, ""), rate_hz, excerpt_of(first, at))
        for at, n in enumerate(names_at, skipped)
    ]
    selection = ChosenChannels(channels, options)

    def inputs() -> Iterator[Input]:
        rest = chain(first, data)
        while rows := list(islice(rest, BLOCK_ROWS)):
            yield selection.samples(column_of(rows, skipped + at) for at in selection.positions)

    return selection.waveform(inputs(), "AcqKnowledge text")
