"""What an estimator must offer to be the headline. `settings.ESTIMATORS` lists those there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from drivers.model.beats import Beats
from monitor.estimators.segments.finders import Segment
from monitor.estimators.segments.precision import Replicas
from monitor.settings import ESTIMATORS, Settings


@dataclass(slots=True, eq=False, kw_only=True)
class Fit:
    """A gain in ms/mmHg, from `units` pieces of evidence such as events.

    The dispersions are in percent of the value, and None unless that is positive.
    """

    value: float
    units: int
    effective_units: float
    pairs: int
    r: float | None
    delta_pct: float | None
    delta_events_pct: float | None
    ci95: tuple[float, float] | None
    replicas: Replicas | None = None


class Estimator(Protocol):
    """Follows the beats of one window at one lag."""

    @property
    def units(self) -> int:
        """How many pieces of evidence it holds."""

    @property
    def segments(self) -> Sequence[Segment]:
        """The segments that it holds, for drawing. Some estimators pick none."""

    def look_ahead(self, beats: Beats) -> None:
        """Read the beats that the window is about to move over."""

    @property
    def due(self) -> float:
        """The number of the next beat that may complete a unit, of those that it has read."""

    def take(self, window: Beats) -> int:
        """Move on to the window's last beat, and return how many units that completes."""

    def end_run(self) -> int:
        """End the run of beats, and return how many units that completes."""

    def forget_before(self, number: int) -> bool:
        """Let go of what rests on earlier beats, and say whether there was any."""

    def fit(self) -> Fit | None: ...


class Chance(Protocol):
    """What the same estimator reads where no reflex can act."""

    def move(self, beats: Beats, first: int, last: int) -> None:
        """Cover the window with these numbers. `beats` may reach beyond it on both sides."""

    def value(self) -> float | None: ...


class Method(Protocol):
    """A kind of estimator. A module in the table has a function `method(name)` that gives one."""

    @property
    def unit(self) -> str:
        """The word for its pieces of evidence, in the plural."""

    @property
    def segment_kind(self) -> str | None:
        """The segments that it picks, if any."""

    @property
    def is_incremental(self) -> bool:
        """Whether a fit costs the same however much it holds. If not, it runs on a thread."""

    def new_estimator(self, settings: Settings, lag: int, first: int) -> Estimator:
        """One that starts at the beat with this number."""

    def fit(self, beats: Beats, lag: int, settings: Settings, replicas: int) -> Fit | None:
        """The fit to these beats, in one step. With no replicas, it may have no precision."""

    def new_chance(self, settings: Settings, first: int) -> Chance | None: ...

    def pairs_needed(self, delta_pct: float, fit: Fit) -> int | None:
        """All the pairs that a dispersion takes, where a formula says so."""

    def describe(self, settings: Settings) -> str:
        """Its sentences for the methods section of a paper."""


@cache
def method_named(name: str) -> Method:
    return cast(Method, import_module(ESTIMATORS[name]).method(name))
