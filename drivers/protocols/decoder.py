"""What the serial protocols have in common."""

import re
from dataclasses import dataclass
from typing import ClassVar

from drivers.records import Gap, Record

MAX_LINE_BYTES = 4096
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class LineSettings:
    baud: int
    parity: str = "N"
    rtscts: bool = False


class Decoder:
    line_settings: ClassVar[LineSettings]

    def feed(self, data: bytes) -> list[Record]:
        raise NotImplementedError


class LineDecoder(Decoder):
    """For protocols of text lines, ended by CR, LF or both. Half a line waits for its end."""

    def __init__(self) -> None:
        self._partial = b""
        self._is_overlong = False

    def feed(self, data: bytes) -> list[Record]:
        *lines, self._partial = _LINE_END.split(self._partial + data)
        records: list[Record] = []
        for line in lines:
            if self._is_overlong:
                self._is_overlong = False
            elif len(line) > MAX_LINE_BYTES:
                records.append(_overlong())
            elif line.strip():
                records += self._decode_line(line)
        if len(self._partial) > MAX_LINE_BYTES:
            records += [] if self._is_overlong else [_overlong()]
            self._partial, self._is_overlong = b"", True
        return records

    def _decode_line(self, line: bytes) -> list[Record]:
        raise NotImplementedError


def _overlong() -> Gap:
    return Gap("refused", f"a line is over the limit of {MAX_LINE_BYTES:,} bytes")
