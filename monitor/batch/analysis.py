"""The result for one stretch of a recording."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from monitor.batch.headline import Headline
from monitor.beat import CheckedBeat
from monitor.codes import FAULTS
from monitor.core.phases import Means, Ratio
from monitor.core.window import Window
from monitor.estimators.comparison import Comparison, compare
from monitor.results import Estimate


@dataclass(frozen=True, kw_only=True)
class Analysis(Estimate, Comparison):
    """The headline estimate over a whole stretch, and every other method beside it."""

    file: str | None
    start_s: float | None
    means: Means
    baseline: Ratio | None = None
    excluded_s: tuple[tuple[float, float], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The analysis as its JSON object."""
        baseline = self.baseline and asdict(self.baseline)
        return super().to_dict() | {"means": asdict(self.means), "baseline": baseline}


def comparable_beats(window: Window, estimate: Estimate) -> Sequence[CheckedBeat]:
    """None at all where the headline is withheld: no other method may give a number instead."""
    is_withheld = estimate.brs is None and (estimate.reason in FAULTS or window.is_too_early)
    return () if is_withheld and window.settings.clean else tuple(window.beats)


def with_every_method(
    headline: Headline, file: str | None = None, *, with_precision: bool = True
) -> Analysis:
    window, estimate = headline.window, headline.estimate
    beats = comparable_beats(window, estimate)
    comparison = compare(beats, window.lag, window.settings, with_precision=with_precision)
    start_s = round(window.beats[0].time_s, 3) if window.beats else None
    return Analysis(
        **vars(estimate),
        **vars(comparison),
        file=file,
        start_s=start_s,
        means=Means.of(window.beats),
    )
