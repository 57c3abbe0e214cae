"""The main comparison again, under other choices that a careful analyst might have made."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.cohort.columns import Row
from monitor.cohort.comparisons import Design, main_comparison, sides_of
from monitor.settings import Settings, merged

AS_RUN = "as run"
COLUMNS = (
    *("choice", "index", "selection", "a", "b", "phase", "n", "n_a", "n_b"),
    *("ratio", "ci95_low", "ci95_high", "p", "scale", "difference"),
)
_ESTIMATORS = (
    *("events/global", "events/local", "events/total", "sequences/global", "sequences/local"),
)


def choices_beside(settings: Settings) -> dict[str, Settings]:
    """The settings to compare these with, by name. Each changes one thing."""
    quality = settings.quality
    changes: dict[str, dict[str, Any]] = {f"lag {lag}": {"lag": lag} for lag in settings.body.lags}
    changes |= {f"r of {r} or more": {"segments": {"min_r": r}} for r in (0.7, 0.9)}
    changes["4 pairs or more"] = {"segments": {"min_pairs": 4}}
    for name, factor in (("stricter", 0.7), ("looser", 1.5)):
        limits = {key: factor * getattr(quality, key) for key in ("spike_mmhg", "step_mmhg")}
        for key in ("ectopic_min_share", "ectopic_max_share"):
            limits[key] = min(factor * getattr(quality, key), 1)
        changes[f"cleaning {name}, limits x {factor}"] = {"quality": limits}
    changes |= {name: {"estimator": name} for name in _ESTIMATORS}
    others = {name: Settings(**merged(settings.model_dump(), e)) for name, e in changes.items()}
    return {name: each for name, each in others.items() if each != settings}


def under_each(choices: Mapping[str, Sequence[Row]], design: Design) -> Iterator[Row]:
    for name, rows in choices.items():
        for row in (row for pair in main_comparison(rows, design, design.main) for row in pair):
            yield row | dict(zip("ab", sides_of(row), strict=True)) | {"choice": name}
