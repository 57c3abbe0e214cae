"""The `samples` protocol: one line a sample, `ecg,pressure` or the pressure alone.

Other layouts are given by the user, or by a line that names the roles, as `ecg,pressure,airway`.
"""

import math
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from drivers.errors import UsageError
from drivers.model.names import UNUSED, slow_role
from drivers.model.records import Gap, Input
from drivers.model.roles import ROLES
from drivers.model.scaling import Scaling
from drivers.model.signal import Floats, Samples, Signal
from drivers.protocols.decoder import Decoder, LineSettings, LineSplitter
from drivers.protocols.lines import parse_number, split_fields
from drivers.text import counted

_USUAL = {1: {"pressure": 0}, 2: {"ecg": 0, "pressure": 1}}  # by the count of fields
_Row = tuple[Mapping[str, int], list[float]]  # each role's field, and the fields


class SampleLinesDecoder(Decoder):
    line_settings = LineSettings(115_200)

    def __init__(
        self, rate_hz: float, scaling: Scaling, columns: Mapping[str, str] | None = None
    ) -> None:
        used = {role: at for role, at in (columns or {}).items() if at.lower() != UNUSED}
        is_usable = all(
            role in ROLES and at.isascii() and at.isdigit() for role, at in used.items()
        )
        if columns and not (is_usable and "pressure" in used):
            raise UsageError(
                "--columns for lines of samples needs the pressure by number, as in"
                f" ecg=1,pressure=2, among {', '.join(ROLES)}."
            )
        self.rate_hz = rate_hz
        self._scaling = scaling
        self._splitter = LineSplitter()
        self._told = {role: int(at) - 1 for role, at in used.items()}
        self._named: dict[str, int] = {}
        self._width: int | None = None

    def feed(self, data: bytes) -> list[Input]:
        lines = self._splitter.feed(data)
        rows = filter(None, (line if isinstance(line, Gap) else self._row(line) for line in lines))
        records: list[Input] = []
        for fields, group in groupby(rows, lambda row: None if isinstance(row, Gap) else row[0]):
            if fields is None:
                records += [row for row in group if isinstance(row, Gap)]
            else:
                table = np.array([row[1] for row in group if not isinstance(row, Gap)])
                records.append(self._block({role: table[:, at] for role, at in fields.items()}))
        return records

    def _row(self, line: bytes) -> _Row | Gap | None:
        fields = split_fields(line.decode("ascii", "replace"))
        try:
            numbers = [parse_number(field) for field in fields]
        except ValueError:
            named = {
                slow_role(field) or field.strip().lower(): at for at, field in enumerate(fields)
            }
            if "pressure" not in named or not named.keys() <= ROLES.keys():
                return Gap("garbled", "a line is not ECG,PRESSURE or one pressure")
            self._named = named
            return None
        before, self._width = self._width, len(numbers)
        named = self._named if len(self._named) == self._width else {}
        roles = self._told or named or _USUAL.get(self._width)
        if not roles or max(roles.values()) >= self._width or before not in (None, self._width):
            remedy = "" if roles else "; say which is which, as in --columns ecg=1,pressure=2"
            return Gap("garbled", f"a line of samples has {counted(self._width, 'field')}{remedy}")
        return roles, [math.nan if number is None else number for number in numbers]

    def _block(self, columns: dict[str, Floats]) -> Samples:
        columns["pressure"] = self._scaling.to_mmhg(columns["pressure"])
        usable = (role for role in columns if self.rate_hz >= ROLES[role].rates_hz[0])
        signals = {role: Signal(columns[role], self.rate_hz) for role in usable}
        return Samples(signals, self._scaling.delay_s)


def encode_sample_lines(samples: Samples) -> bytes:
    """A line for each sample of signals that have one rate."""
    roles = [role for role in ROLES if role in samples.signals]
    rows = zip(*(samples.signals[role].values.tolist() for role in roles), strict=True)
    names = [] if roles == list(_USUAL.get(len(roles), ())) else [",".join(roles)]
    lines = (",".join(f"{value:.5g}" for value in row) for row in rows)
    return "".join(f"{line}\n" for line in (*names, *lines)).encode()
