"""A beat after the quality checks, as the arithmetic sees it."""

from typing import NamedTuple, Self


class CheckedBeat(NamedTuple):
    """`number` counts from 1. `flag` is None for a usable beat. A missing value is NaN."""

    number: int
    time_s: float
    rr_ms: float
    sbp_mmhg: float
    dbp_mmhg: float
    flag: str | None
    after_gap: bool

    @property
    def end_s(self) -> float:
        return self.time_s + self.rr_ms / 1000 if self.rr_ms > 0 else self.time_s

    def __deepcopy__(self, memo: object) -> Self:
        return self  # immutable, and a window holds thousands
