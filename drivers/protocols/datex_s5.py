"""GE S/5, AS/3 and CARESCAPE monitors: asks for ECG, pressure and breathing, and decodes them.

Pressure 1 need not be arterial, so no wave is used until the numerics have named its channel.
"""

import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drivers.model.records import Gap, Input
from drivers.model.signal import Floats, Samples, Signal
from drivers.protocols.decoder import Decoder, LineSettings

NUMERICS, WAVES = 0, 1
HEADER_BYTES = 40
_MAX_FRAME_BYTES = 2 * (1490 + 1)  # if every byte were escaped
_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_END_OF_LIST = 0xFF
_MOST_SUBRECORDS = 8
ECG, ECG_HZ, PRESSURE_HZ = 1, 300, 100
PRESSURES = (4, 5, 6, 7, 16, 17)  # the wave types of invasive pressures 1 to 6
BREATHS, BREATHING_HZ = (15, 9), 25  # the wave types of impedance and of CO2, best first
_RATES_HZ = (ECG_HZ, PRESSURE_HZ)
_ARTERIAL_LABELS = (1, 8, 16, 17)  # ART, ABP, FEM, UAC
_NUMERICS_BYTES = 278
_PRESSURE_GROUPS_AT = (20, 34, 48, 62, 244, 258)  # in the numerics, for pressures 1 to 6
_ACTIVE = 0x0002  # bit 0 only says that the module is there, with or without a transducer
_MOST_DAMAGED_IN_A_ROW = 3
_GAP_BEFORE, _LEAD_OFF = 0x0001, 0x0008
_NO_DATA = -32_000
_NUMERICS_PERIOD_S = 5
_ASK_AGAIN_S = 3  # the monitor stops its waves if its output is blocked for 2 s
_MOST_LAG_S = 1.5
_MOST_HELD = 2 * BREATHING_HZ


class Frame(NamedTuple):
    number: int
    main_type: int
    subrecords: list[tuple[int, bytes]]  # type and content


def encode_frame(frame: Frame) -> bytes:
    listing, body = b"", b""
    for kind, content in frame.subrecords:
        listing += struct.pack("<hB", len(body), kind)
        body += content
    listing += struct.pack("<hB", 0, _END_OF_LIST)
    header = struct.pack(
        "<hB11xh24s", HEADER_BYTES + len(body), frame.number, frame.main_type, listing
    )
    record = header + body + bytes([sum(header + body) % 256])
    return _FLAG + record.replace(_ESCAPE, b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


class Deframer:
    def __init__(self) -> None:
        self._partial = b""
        self._has_seen_flag = False

    def feed(self, data: bytes) -> list[Frame | None]:
        """The whole frames, with None for a damaged one. Joining mid-frame is no damage."""
        *pieces, partial = (self._partial + data).split(_FLAG)
        self._partial = partial[: _MAX_FRAME_BYTES + 1]
        if pieces and not self._has_seen_flag:
            self._has_seen_flag = True
            del pieces[0]
        return [_parse(piece) for piece in pieces if piece]


def _parse(piece: bytes) -> Frame | None:
    unescaped = piece.replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", _ESCAPE)
    record, checksum = unescaped[:-1], unescaped[-1]
    if len(piece) > _MAX_FRAME_BYTES or len(record) < HEADER_BYTES or sum(record) % 256 != checksum:
        return None
    length, number, main_type = struct.unpack_from("<hB11xh", record)
    if length != len(record):
        return None
    listing = list(struct.iter_unpack("<hB", record[16:HEADER_BYTES]))
    kinds = [kind for _, kind in listing]
    listing = listing[: kinds.index(_END_OF_LIST) if _END_OF_LIST in kinds else _MOST_SUBRECORDS]
    return Frame(number, main_type, _subrecords(record[HEADER_BYTES:], listing))


def _subrecords(body: bytes, listing: Sequence[tuple[int, int]]) -> list[tuple[int, bytes]]:
    ends = [offset for offset, _ in listing[1:]] + [len(body)]
    return [
        (kind, body[max(offset, 0) : end])
        for (offset, kind), end in zip(listing, ends, strict=False)
    ]


def _wave(content: bytes, counts_a_unit: int) -> Floats | None:
    """A subrecord's samples, with NaN for no data. None if it is cut short."""
    (count,) = struct.unpack_from("<h", content.ljust(2))
    if not 0 <= count <= (len(content) - 6) // 2:
        return None
    raw = np.frombuffer(content, "<i2", count, 6)
    return np.where(raw <= _NO_DATA, np.nan, raw / counts_a_unit)


def wave_request(types: Iterable[int], *, stop: bool = False) -> bytes:
    body = struct.pack("<h2x28s", stop, bytes([*types, 0xFF]))
    return encode_frame(Frame(0, WAVES, [(0, body)]))


def numerics_request(period_s: int) -> bytes:
    return encode_frame(Frame(0, NUMERICS, [(0, struct.pack("<BhI2x", 1, period_s, 0))]))


class DatexDecoder(Decoder):
    line_settings = LineSettings(19_200, parity="E", rtscts=True)
    has_fixed_scale = True

    def __init__(self, channel: int | None = None, delay_s: float | None = None) -> None:
        """`channel`, from 1, overrules the labels."""
        self.frames = 0
        self._deframer = Deframer()
        self._delay_s = delay_s
        self._is_chosen = channel is not None
        self._arterial = PRESSURES[channel - 1] if channel else None
        self._has_numerics = False
        self._inactive: list[int] = []  # pressures with an arterial label, from 1
        self._damaged_in_a_row = 0
        self._asked_for: int | None = None
        self._asked_at_s = -math.inf
        self._has_new_waves = False
        self._number: int | None = None
        self._lengths_s = [0.0, 0.0]
        self._stalled: set[int] = set()
        self._breath_kind: int | None = None
        self._breaths: Floats = np.empty(0)  # until a frame has a fast wave for them to go with

    @property
    def problem(self) -> str | None:
        if not self.frames or self._damaged_in_a_row > _MOST_DAMAGED_IN_A_ROW:
            return None
        if self._arterial is not None:
            number = PRESSURES.index(self._arterial) + 1
            return (
                f"the monitor sends no wave of ECG or pressure {number}; check its modules, and"
                " that the cable carries RTS and CTS"
            )
        if self._inactive:
            return (
                f"pressure {self._inactive[0]} has an arterial label but is not active; connect and"
                " zero its transducer, or label the line in use ART"
            )
        if not self._has_numerics:
            return "the monitor has not labelled its pressures; wait, or give --columns pressure=1"
        return (
            "no pressure is labelled ART, ABP, FEM or UAC; label one, or give --columns pressure=1"
        )

    def to_send(self, now_s: float) -> bytes:
        wanted = self._arterial or PRESSURES[0]
        if self._has_new_waves:
            self._asked_at_s, self._has_new_waves = now_s, False
        if wanted == self._asked_for and now_s - self._asked_at_s < _ASK_AGAIN_S:
            return b""
        self._asked_for, self._asked_at_s = wanted, now_s
        return numerics_request(_NUMERICS_PERIOD_S) + wave_request([ECG, wanted, *BREATHS])

    def farewell(self) -> bytes:
        return wave_request([], stop=True) + numerics_request(0)

    def feed(self, data: bytes) -> list[Input]:
        records: list[Input] = []
        for frame in self._deframer.feed(data):
            self._damaged_in_a_row = 0 if frame else self._damaged_in_a_row + 1
            if frame is None:
                records += self._restart(Gap("garbled", "an S/5 frame is damaged"))
                continue
            self.frames += 1
            if frame.main_type == NUMERICS:
                records += self._read_labels(frame)
            elif frame.main_type == WAVES and self._arterial is not None:
                records += self._read_waves(frame, self._arterial)
        return records

    def _restart(self, gap: Gap) -> list[Input]:
        self._number, self._lengths_s = None, [0.0, 0.0]
        self._stalled.clear()
        self._breath_kind, self._breaths = None, np.empty(0)
        return [gap]

    def _read_labels(self, frame: Frame) -> list[Input]:
        for _, content in frame.subrecords:
            is_basic = len(content) >= _NUMERICS_BYTES and not content[277] & 0x0F
            if self._is_chosen or not is_basic:
                continue
            self._has_numerics = True
            groups = (struct.unpack_from("<IH", content, at) for at in _PRESSURE_GROUPS_AT)
            labelled = {
                number: status
                for number, (status, label) in enumerate(groups, 1)
                if status and label in _ARTERIAL_LABELS
            }
            arterial = [PRESSURES[n - 1] for n, status in labelled.items() if status & _ACTIVE]
            self._inactive = [n for n, status in labelled.items() if not status & _ACTIVE]
            if self._arterial not in arterial:
                before, self._arterial = self._arterial, arterial[0] if arterial else None
                return self._restart(Gap()) if before else []
        return []

    def _read_waves(self, frame: Frame, arterial: int) -> list[Input]:
        waves: list[Floats] = [np.empty(0), np.empty(0)]
        is_broken = self._number is not None and frame.number != (self._number + 1) % 256
        for kind, content in frame.subrecords:
            if kind not in (ECG, arterial):
                continue
            if (values := _wave(content, 1000 if kind == ECG else 100)) is None:
                return self._restart(Gap("garbled", "an S/5 wave is cut short"))
            (status,) = struct.unpack_from("<H", content, 2)
            if kind == ECG and status & _LEAD_OFF:
                values[:] = np.nan
            channel = int(kind != ECG)
            waves[channel] = np.concatenate((waves[channel], values))
            is_broken |= bool(status & _GAP_BEFORE) or channel in self._stalled
        records = self._restart(Gap()) if is_broken else []
        self._number = frame.number
        self._read_breaths(frame)
        if not any(map(len, waves)):  # other waves, which another program asked for
            return records
        self._has_new_waves |= len(waves[1]) > 0
        ecg, pressure = self._kept_level(waves)
        signals = {"ecg": ecg._replace(unit="mV"), "pressure": pressure}
        if self._breath_kind:
            signals["breathing"], self._breaths = Signal(self._breaths, BREATHING_HZ), np.empty(0)
        return [*records, Samples(signals, self._delay_s)]

    def _read_breaths(self, frame: Frame) -> None:
        """Keep the first breathing wave to vary, until a gap. Its faults are no gap in the rest."""
        for kind in BREATHS:
            for content in (content for each, content in frame.subrecords if each == kind):
                if (values := _wave(content, 100)) is None:
                    continue
                if self._breath_kind is None and len(set(values[np.isfinite(values)])) > 1:
                    self._breath_kind = kind
                if kind == self._breath_kind:
                    self._breaths = np.concatenate((self._breaths, values))[-_MOST_HELD:]

    def _kept_level(self, waves: list[Floats]) -> Iterator[Signal]:
        """The waves, with NaN for one that does not come, as with no ECG module."""
        lengths_s = self._lengths_s
        for channel, rate_hz in enumerate(_RATES_HZ):
            lengths_s[channel] += len(waves[channel]) / rate_hz
        for channel, rate_hz in enumerate(_RATES_HZ):
            lag_s = max(lengths_s) - lengths_s[channel]
            missing = (
                round(lag_s * rate_hz) if lag_s > _MOST_LAG_S or channel in self._stalled else 0
            )
            if missing:
                self._stalled.add(channel)
                lengths_s[channel] += missing / rate_hz
            yield Signal(np.concatenate((waves[channel], np.full(missing, np.nan))), rate_hz)


def encode_numerics(number: int) -> bytes:
    """What a monitor with ART on pressure 1 answers."""
    content = bytearray(_NUMERICS_BYTES)
    struct.pack_into("<IH", content, 20, 0b11, _ARTERIAL_LABELS[0])
    return encode_frame(Frame(number % 256, NUMERICS, [(1, bytes(content))]))


def encode_waves(samples: Samples, number: int) -> bytes:
    """A frame of signals that are at ECG_HZ, PRESSURE_HZ and BREATHING_HZ, for under a second."""
    subrecords = []
    waves = (ECG, "ecg", 1000), (PRESSURES[0], "pressure", 100), (BREATHS[0], "breathing", 100)
    for kind, role, scale in waves:
        if signal := samples.signals.get(role):
            raw = np.nan_to_num(np.clip(signal.values * scale, _NO_DATA + 1, 32_767), nan=-32_767)
            subrecords.append(
                (kind, struct.pack("<h4x", len(raw)) + raw.round().astype("<i2").tobytes())
            )
    return encode_frame(Frame(number % 256, WAVES, subrecords))
