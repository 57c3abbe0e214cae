"""Which beats of a recording to analyse."""

import math
from dataclasses import dataclass, replace

from drivers.errors import UsageError
from drivers.keywords import option
from drivers.model.beats import Mask
from drivers.model.signal import Floats
from replay.table.units import EPOCH_S

_MOST_STEPS = 30  # in a span, as each beat is analysed so many times


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which beats to analyse, on the recording's clock. `first` counts within each stretch."""

    first: int | None = None
    from_s: float = -math.inf
    to_s: float = math.inf
    excluded_s: tuple[tuple[float, float], ...] = ()
    by_phase: bool = False
    at_changes: bool = False
    every_minutes: float | None = None
    span_minutes: float | None = None  # what each of those steps covers, if more than itself

    def __post_init__(self) -> None:
        if self.first is not None and self.first < 1:
            raise UsageError(f"{option('first')} must be 1 or more, not {self.first}.")
        if self.every_minutes is not None and not 0.5 <= self.every_minutes < math.inf:
            raise UsageError(
                f"{option('every')} must be 0.5 minutes or more, not {self.every_minutes:g}."
            )
        if self.span_minutes is not None:
            if self.every_minutes is None:
                raise UsageError(f"{option('span')} is about steps; add {option('every')}.")
            if not self.every_minutes <= self.span_minutes <= _MOST_STEPS * self.every_minutes:
                raise UsageError(
                    f"{option('span')} must be 1 to {_MOST_STEPS} times {option('every')}"
                    f" ({self.every_minutes:g} min), not {self.span_minutes:g} min."
                )
        if not self.from_s < self.to_s:
            raise UsageError(
                f"{option('from_s')} ({self.from_s:g} s) must be before {option('to_s')}"
                f" ({self.to_s:g} s)."
            )

    @property
    def is_partial(self) -> bool:
        """Whether it may leave out the start or the end."""
        return (self.first, self.from_s, self.to_s) != (None, -math.inf, math.inf)

    @property
    def has_names(self) -> bool:
        """Whether the stretches are phases, by markers or by changes, which have a baseline."""
        return self.by_phase or self.at_changes

    def on_clock_from(self, first_s: float) -> "Selection":
        """A copy for beats from this time on. If it is a date, earlier times count from it."""
        if not first_s > EPOCH_S:
            return self

        def placed(time_s: float) -> float:
            return time_s + first_s if time_s < EPOCH_S else time_s

        excluded_s = tuple((placed(start_s), placed(end_s)) for start_s, end_s in self.excluded_s)
        return replace(
            self, from_s=placed(self.from_s), to_s=placed(self.to_s), excluded_s=excluded_s
        )

    def covers(self, time_s: Floats) -> Mask:
        is_chosen = (self.from_s <= time_s) & (time_s < self.to_s)
        for start_s, end_s in self.excluded_s:
            is_chosen &= (time_s < start_s) | (end_s <= time_s)
        return is_chosen
