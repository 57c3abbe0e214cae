"""The result for one stretch of a recording."""

from dataclasses import dataclass
from typing import Any

from monitor.analysis.headline import find_headline
from monitor.analysis.stretches import Stretch
from monitor.results import Estimate
from monitor.settings import Settings


@dataclass(frozen=True)
class Analysis(Estimate):
    """An estimate over a whole stretch."""

    file: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The analysis as its JSON object."""
        return super().to_dict()


def analyze_stretch(stretch: Stretch, settings: Settings, file: str | None = None) -> Analysis:
    return Analysis(**vars(find_headline(stretch, settings).estimate), file=file)
