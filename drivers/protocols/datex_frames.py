"""The frames and records of GE's S/5 computer interface."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

NUMERICS, WAVES = 0, 1
HEADER_BYTES = 40
_MAX_FRAME_BYTES = 2 * (1490 + 1)  # if every byte were escaped
_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_END_OF_LIST = 0xFF
_MOST_SUBRECORDS = 8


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
        """None stands for a damaged frame. Joining a stream mid-frame is no damage."""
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
