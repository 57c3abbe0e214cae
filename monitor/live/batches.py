"""Analyses the beats of a large ward in batches, in the time that its input leaves.

Input comes first, since a broker drops what it cannot hand over. Under load a bed's beats then wait
until there are several, and as a block they cost less, so the ward catches up.
"""

import asyncio
import time
from collections import OrderedDict

from monitor.live.bed import Bed

_GATHERING_S = 0.02
_TURN_S = 0.01
_LONGEST_WAIT_S = 4  # after which the analysis takes its turns in spite of the input
_READING_S = 0.02  # between those turns: many beds are overdue at once, and would starve the input


class Batches:
    def __init__(self) -> None:
        self._since_s: OrderedDict[Bed, float] = OrderedDict()  # of each bed that waits
        self._has_new_input = False
        self._next_turn_s = 0.0

    @property
    def delay_s(self) -> float:
        """For how long the oldest beat has waited."""
        now_s = time.monotonic()
        return now_s - next(iter(self._since_s.values()), now_s)

    def add(self, bed: Bed) -> None:
        if not self._since_s:
            asyncio.get_running_loop().call_later(_GATHERING_S, self._take_turn)
        self._since_s.setdefault(bed, time.monotonic())
        self._has_new_input = True

    def _take_turn(self) -> None:
        is_overdue = self.delay_s > _LONGEST_WAIT_S and time.monotonic() >= self._next_turn_s
        is_free = is_overdue or not self._has_new_input
        self._has_new_input, until_s = False, time.monotonic() + _TURN_S
        try:
            while is_free and self._since_s and time.monotonic() < until_s:
                bed, _ = self._since_s.popitem(last=False)
                bed.guarded(bed.analyse_gathered)
                self._next_turn_s = time.monotonic() + _READING_S
        finally:  # or one error would leave every bed waiting for good
            if self._since_s:
                asyncio.get_running_loop().call_soon(self._take_turn)
