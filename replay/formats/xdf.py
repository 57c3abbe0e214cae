"""XDF, as Lab Streaming Layer's recorder writes it. Time counts from its first sample.

The streams' names are never used: they often name a person or a device.
"""

import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from drivers.errors import InputError, RefusalError
from drivers.keywords import option
from drivers.lsl.channels import Outlet, OutletChannel
from drivers.lsl.readers import BeatReader, Markers
from drivers.model.names import heading, squeezed
from drivers.model.recording import Annotation, Recording
from drivers.model.records import Beat
from drivers.model.roles import FAST_ROLES, ROLES
from drivers.model.stamps import Chunk
from drivers.text import counted, printable
from replay.files import hiding_library_errors, read_whole
from replay.formats.format import InputFile
from replay.markers.placing import as_markers, place_markers
from replay.options import ReadOptions
from replay.signals.channels import Channel, ChannelFinder
from replay.signals.runs import MOST_DRIFT, choose_channels, runs_of, waveform_of_runs
from replay.signals.waveform import Waveform
from replay.table.cells import DAY_S
from replay.table.rows import MAX_COLUMNS

_MARKER_TYPES = ("markers", "marker", "events")
_LATEST_S = 1e11

_FASTEST_BEATS_HZ = 4


class XdfStream(NamedTuple):
    outlet: Outlet
    chunk: Chunk
    is_markers: bool


def streams_in(content: bytes) -> tuple[list[XdfStream], bool]:
    """The streams with samples that are stamped in seconds, and whether the file is whole."""
    import pyxdf

    with hiding_library_errors("XDF", "pyxdf") as complaints:
        content, is_whole = _whole_chunks(content)
        # pyxdf's own smoothing would spread a loss of under a second over the whole stream.
        found = pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)[0]
        streams = [
            _stream(each)
            for each in found
            if len(each["time_stamps"]) and np.all(np.abs(each["time_stamps"]) < _LATEST_S)
        ]
    return streams, is_whole and not complaints.seen


def labels_of(stream: XdfStream) -> list[tuple[float, str]]:
    """A stream's markers. One that is sampled at a rate repeats its state: only changes count."""
    rows, stamps_s, rate_hz = *stream.chunk[:2], stream.outlet.rate_hz
    labels = [str(row[0]) if stream.outlet.is_text else f"{row[0]:g}" for row in rows if len(row)]
    timed = list(zip(stamps_s.tolist(), labels, strict=False))
    if len(timed) < 2 or not 0 < np.median(np.diff(stamps_s)) * rate_hz < 1.5:
        return timed
    pairs = zip(timed, ["", *labels], strict=False)
    return [each for each, last in pairs if each[1].strip() not in (last.strip(), "", "0", "nan")]


def _whole_chunks(content: bytes) -> tuple[bytes, bool]:
    """The whole chunks, and if that is all. pyxdf pads a short one, and believes any count."""

    def number(at: int) -> tuple[int, int]:
        end = at + 1 + int.from_bytes(content[at : at + 1])
        return int.from_bytes(content[at + 1 : end], "little"), end

    at = 4
    while at < len(content):
        size, body = number(at)
        if content[at] not in (1, 4, 8) or size < 2 or body + size > len(content):
            break
        if content[body : body + 2] == b"\3\0" and number(body + 6)[0] > size:
            break
        at = body + size
    if at == 4:
        raise ValueError("no chunks")
    return content[:at], at == len(content)


def _text(node: Any, key: str) -> str:
    return printable(str((node.get(key) or [""])[0] or "")) if isinstance(node, dict) else ""


def _stream(found: Any) -> XdfStream:
    info, is_text = found["info"], isinstance(found["time_series"], list)
    values = np.array(found["time_series"], object) if is_text else found["time_series"]
    kind, count = _text(info, "type"), min(values.shape[1], MAX_COLUMNS)
    try:
        described = list(info["desc"][0]["channels"][0]["channel"])
    except (LookupError, TypeError):
        described = []
    channels = tuple(
        OutletChannel(
            _text(node, "label") or kind * (count == 1), _text(node, "type"), _text(node, "unit")
        )
        for node in (described + [{}] * count)[:count]
    )
    rate_hz = float(_text(info, "nominal_srate"))
    if not 0 <= rate_hz < 1e7:
        raise ValueError("not a rate")
    outlet = Outlet(str(info["stream_id"]), np.inf, rate_hz, channels, is_text)
    is_markers = is_text or (kind.lower() in _MARKER_TYPES and (count == 1 or not rate_hz))
    return XdfStream(outlet, Chunk(values, found["time_stamps"]), is_markers)


def is_xdf(file: InputFile) -> bool:
    return file.start.startswith(b"XDF:")


def read_xdf(file: InputFile) -> Recording | Waveform:
    streams, is_whole = streams_in(read_whole(file.stream))
    options = file.options
    with hiding_library_errors("XDF", "pyxdf"):
        sampled = [s for s in streams if s.outlet.rate_hz and not s.is_markers]
        channels = [(stream, channel) for stream in sampled for channel in _channels(stream)]
    beats = [stream for stream in streams if _has_beats(stream, options)]
    found: Recording | Waveform
    if beats and not _prefers_waves([channel for _, channel in channels], beats, options):
        found = _beats(beats, streams, options)
    else:
        found = _waves(channels, streams, options)
    if not is_whole:
        found.warnings.append("it is damaged or cut short; what is whole was read.")
    return found


def _channels(stream: XdfStream) -> list[Channel]:
    """A stream's channels, on its own clock from its first sample."""
    outlet, (values, stamps_s, _) = stream.outlet, stream.chunk
    runs = runs_of(Chunk(values, stamps_s - stamps_s[0]), outlet.rate_hz)
    return [
        Channel.of_runs(
            each.label,
            each.stated_unit,
            [run._replace(values=run.values[:, at]) for run in runs],
            outlet.uid,
        )._replace(rate_hz=outlet.rate_hz)
        for at, each in enumerate(outlet.channels)
    ]


def _has_beats(stream: XdfStream, options: ReadOptions) -> bool:
    """Whether it is of beats, judged by its stamps, since their sender may state any rate."""
    steps_s, channels = np.diff(stream.chunk.stamps_s), stream.outlet.channels
    if stream.is_markers or len(steps_s) >= _FASTEST_BEATS_HZ * steps_s.sum():
        return False
    if any(heading(name).role == "rr" for each in channels for name in each[:2]):
        return True
    wanted = options.columns.get("rr")
    return wanted is not None and (
        wanted.isdigit() or any(squeezed(each.label) == squeezed(wanted) for each in channels)
    )


def _has_pressures(beats: XdfStream) -> bool:
    return any(heading(name).role == "sbp" for each in beats.outlet.channels for name in each[:2])


def _prefers_waves(channels: list[Channel], beats: list[XdfStream], options: ReadOptions) -> bool:
    if {"ecg", "pressure"} & options.columns.keys():
        return True
    if {"rr", "sbp"} & options.columns.keys() or options.rr_unit or options.sheet:
        return False
    with suppress(InputError):
        finder = ChannelFinder(channels, options)
        if finder.pressure() is not None:
            return True
        return not any(map(_has_pressures, beats)) and finder.ecg(None) is not None
    return bool(channels)  # they will say what is in doubt


def _is_abreast(stream: XdfStream, main: XdfStream) -> bool:
    """Whether the two are on one clock. A sender may stamp its stream in Unix time."""
    own_s, main_s = stream.chunk.stamps_s, main.chunk.stamps_s
    return bool(own_s.min() < main_s.max() + DAY_S and main_s.min() < own_s.max() + DAY_S)


def _origin_s(streams: list[XdfStream], main: XdfStream) -> float:
    sampled = (s for s in streams if s.outlet.rate_hz and not s.is_markers)
    return min(float(s.chunk.stamps_s[0]) for s in (main, *sampled) if _is_abreast(s, main))


def _markers(streams: list[XdfStream], main: XdfStream, warnings: list[str]) -> list[Annotation]:
    origin_s, marked = _origin_s(streams, main), [s for s in streams if s.is_markers]
    if apart := sum(not _is_abreast(stream, main) for stream in marked):
        warnings.append(
            f"{counted(apart, 'marker stream')} on another clock than the signals had to be left"
            f" out; give those markers with {option('markers')}."
        )
    labels = (each for s in marked if _is_abreast(s, main) for each in labels_of(s))
    return as_markers((stamp_s - origin_s, label) for stamp_s, label in labels)


def _waves(
    owned: list[tuple[XdfStream, Channel]], streams: list[XdfStream], options: ReadOptions
) -> Waveform:
    channels = [channel for _, channel in owned]
    chosen = choose_channels(channels, options)
    main = owned[chosen.at.get("pressure", chosen.positions[0])][0]
    origin_s = _origin_s(streams, main)
    warnings = []
    for role, at in list(chosen.at.items()):
        stream, channel = owned[at]
        if role not in FAST_ROLES and not _is_abreast(stream, main):
            warnings.append(f"channel {at + 1} is stamped by another clock, and was left out.")
            del chosen.at[role]
        elif not _is_abreast(stream, main):
            raise InputError(
                f"channel {at + 1}, its {ROLES[role].label}, is stamped by another clock than the"
                f" rest; leave it out with {option('columns', f'{role}=none')}."
            )
        drifts = (abs(run.fs_hz / channel.rate_hz - 1) for run in channel.runs)
        if role in FAST_ROLES and max(drifts, default=0) > MOST_DRIFT:
            raise InputError(
                f"the time stamps of channel {at + 1} contradict its stated {channel.rate_hz:g} Hz,"
                " as when samples are lost all along; check the sender, and record again."
            )
        shift_s = float(stream.chunk.stamps_s[0]) - origin_s
        channels[at] = channel._replace(runs=[run.shifted(shift_s) for run in channel.runs])
    waveform = waveform_of_runs(chosen, "XDF")
    waveform.warnings += warnings
    waveform.markers = _markers(streams, main, waveform.warnings)
    return waveform


def _beats(rivals: list[XdfStream], streams: list[XdfStream], options: ReadOptions) -> Recording:
    """The beats, by the reader of a live stream, so that both give the same result."""
    main = _chosen(rivals, options)
    options.usage.claim("rr_unit")
    options.usage.claim_roles(options.columns)
    if options.rr_unit == "samples":
        raise InputError(f"a stream's RR intervals are in ms or s; change {option('rr_unit')}.")
    outlet = main.outlet._replace(created_s=_origin_s(streams, main))
    try:
        reader = BeatReader(outlet, Markers(), options.columns, options.rr_unit, is_restart=False)
    except RefusalError as error:
        raise InputError(f"in its stream of beats, {error}") from None
    beats = [each for each in reader.feed(main.chunk) if isinstance(each, Beat)]
    if reader.problem:
        raise InputError(f"{reader.problem}.")
    recording = Recording.of_records(beats, "XDF, a stream of beats")
    place_markers(recording, _markers(streams, main, recording.warnings))
    return recording


def _chosen(rivals: list[XdfStream], options: ReadOptions) -> XdfStream:
    if options.sheet is None:
        paired = list(filter(_has_pressures, rivals))
        if len(paired or rivals) == 1:
            return (paired or rivals)[0]
    options.usage.claim("sheet")
    for count, stream in enumerate(rivals, 1):
        if options.sheet == str(count):
            return stream
    raise InputError(
        f"it has {counted(len(rivals), 'stream')} of beats; say which to read, as in"
        f" {option('sheet', 1)}."
    )
