"""The result for one stretch of a recording."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from monitor.batch.headline import Headline
from monitor.beat import CheckedBeat
from monitor.core.phases import Means, Ratio
from monitor.core.window import Tracker
from monitor.estimators.comparison import Comparison, compare
from monitor.quality.rhythm import FAULTS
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


def comparable_beats(tracker: Tracker, estimate: Estimate) -> Sequence[CheckedBeat]:
    """None at all where the headline is withheld: no other method may give a number instead."""
    is_withheld = estimate.brs is None and (estimate.reason in FAULTS or tracker.is_too_early)
    return () if is_withheld and tracker.settings.clean else tuple(tracker.beats)


def complete(
    headline: Headline, file: str | None = None, *, with_precision: bool = True
) -> Analysis:
    tracker, estimate = headline.tracker, headline.estimate
    beats = comparable_beats(tracker, estimate)
    comparison = compare(beats, tracker.lag, tracker.settings, with_precision=with_precision)
    start_s = round(tracker.beats[0].time_s, 3) if tracker.beats else None
    return Analysis(
        **vars(estimate),
        **vars(comparison),
        file=file,
        start_s=start_s,
        means=Means.of(tracker.beats),
    )
