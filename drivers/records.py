"""What every source delivers, whether it is a device, a broker, a file or the simulator.

Units are converted before a record is made. A value that is not known is None, never NaN.
"""

from dataclasses import dataclass
from typing import Literal

Interval = Literal["ecg", "pulse"]
_MEASURES = ("rr_ms", "sbp_mmhg", "dbp_mmhg", "map_mmhg")
_ABSURD = 1e8
_ABSURD_S = 1e13


@dataclass(frozen=True, slots=True)
class Beat:
    """An interval that starts at `time_s`, and the systolic peak inside it.

    `flag` is the source's reason to distrust the beat. `seq` counts the sender's beats.
    """

    rr_ms: float | None
    sbp_mmhg: float | None
    time_s: float | None = None
    dbp_mmhg: float | None = None
    map_mmhg: float | None = None
    flag: str | None = None
    seq: int | None = None
    interval: Interval | None = None

    def __post_init__(self) -> None:
        # NaN, 0 and 1e300 are ways to say "none", and must not reach the sums.
        for name in _MEASURES:
            value = getattr(self, name)
            if value is not None and not (type(value) is float and 0 < value < _ABSURD):
                object.__setattr__(self, name, float(value) if 0 < value < _ABSURD else None)
        if (time_s := self.time_s) is not None:
            object.__setattr__(self, "time_s", float(time_s) if abs(time_s) < _ABSURD_S else None)


GapCause = Literal["lost", "garbled", "refused", "reconnect", "silence"]


@dataclass(frozen=True, slots=True)
class Gap:
    """Beats may be missing here, so nothing pairs across it.

    After a `reconnect` or a `silence`, the next beat can prove that none was lost.
    """

    cause: GapCause = "lost"
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Marker:
    """Starts a phase. With no label it ends one, and what follows is in no phase."""

    label: str | None


@dataclass(frozen=True, slots=True)
class Note:
    """Annotates the recording and changes no number."""

    text: str


@dataclass(frozen=True, slots=True)
class Subject:
    """Says whose beats follow."""

    name: str


Record = Beat | Gap | Marker | Note | Subject
