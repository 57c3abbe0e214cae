"""A beat after the quality checks, as the arithmetic sees it."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.codes import CONTEXT_FLAGS, Flag, Reason


class CheckedBeat(NamedTuple):
    """`number` counts from 1. `flag` is None for a usable beat. A missing value is NaN.

    `fault` is that of the stretch which the beat lies in, whether or not cleaning is on.
    """

    number: int
    time_s: float
    rr_ms: float
    sbp_mmhg: float
    dbp_mmhg: float
    flag: str | None
    after_gap: bool
    fault: Reason | None = None
    wave: NDArray[np.float32] | None = None

    @property
    def end_s(self) -> float:
        return self.time_s + self.rr_ms / 1000 if self.rr_ms > 0 else self.time_s

    @property
    def own_flag(self) -> str | None:
        """What is wrong with this beat itself, whatever the stretch around it."""
        return None if self.flag in CONTEXT_FLAGS or self.flag == Flag.EXCLUDED else self.flag

    def in_fault(self, fault: Reason, *, clean: bool) -> Self:
        """Cleaning sets it aside. A beat keeps the first fault that is found."""
        if self.fault:
            return self
        return self._replace(fault=fault, flag=self.flag or (fault if clean else None))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # immutable, and a window holds thousands
