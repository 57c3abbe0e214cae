"""Every method on the same beats, in the shape that it has as JSON."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from drivers.model.beats import Beats
from monitor.estimators.headline import method_named
from monitor.estimators.segments.finders import SEARCHES, Segment, find_segments
from monitor.estimators.segments.pool import Pool
from monitor.estimators.segments.quantile_table import (
    QuantileRow,
    WaldTest,
    no_quantiles,
    quantile_table,
)
from monitor.estimators.segments.slopes import Slope, slope_of, whole_segment_replicas
from monitor.estimators.segments.total import TotalFit, fit_total
from monitor.estimators.spectral import (
    Band,
    Variability,
    spectra_of,
    spectral_gains,
    variability,
    why_no_gain,
)
from monitor.estimators.xbrs import Xbrs, xbrs
from monitor.indices import POOLED_SLOPES
from monitor.settings import Settings

_WEAK_R = 0.5


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Every method's result, with the caveats in `notes`.

    `quantiles` and `wald` rest on the headline's kind of segment.
    """

    estimators: dict[str, dict[str, Any]]
    quantiles: dict[str, QuantileRow]
    wald: dict[str, WaldTest]
    xbrs: Xbrs
    effectiveness_index: float | None
    spectral: dict[str, Band]
    variability: Variability
    notes: list[str]


class Influence(NamedTuple):
    """The total slope without a segment over the slope with it, and whether that is outlying."""

    segment: Segment
    ratio: float | None
    is_outlier: bool


def influences(segments: Sequence[Segment], settings: Settings) -> list[Influence]:
    if not segments:
        return []
    fit = _fit_total(segments, settings)
    ratios = map(_known, fit.influence[0].tolist())
    return list(map(Influence, segments, ratios, fit.is_outlier[0].tolist()))


def compare(
    beats: Beats,
    lag: int,
    settings: Settings,
    known: Sequence[Segment] = (),
    *,
    with_precision: bool = True,
) -> Comparison:
    """Every method on these beats. `known` are the headline's segments, if already found."""
    replicas = settings.precision.replicas if with_precision else 0
    headline_kind = method_named(settings.estimator).segment_kind or "events"
    estimators, starts = {}, {}
    quantiles, wald = no_quantiles()
    for kind in SEARCHES:
        is_known = kind == headline_kind and known
        found = list(known) if is_known else find_segments(beats, kind, lag, settings.segments)
        starts[kind] = [each.first_beat for each in found]
        estimators[kind] = family = _family(found, settings, 0 if kind == "ramps" else replicas)
        if kind == "sequences":
            for name, is_rising in (("rising", True), ("falling", False)):
                some = [each for each in found if each.is_rising == is_rising]
                family[name] = _slopes(some, settings).figures
        if kind == headline_kind and len(found) >= settings.segments.min_segments:
            affordable = replicas if _is_affordable(family["pairs"], settings) else 0
            quantiles, wald = quantile_table(Pool.of(found), family["r"], settings, affordable)
        del found  # one kind at a time, for the memory's sake
    spectra = spectra_of(beats, settings.body)
    bands = spectral_gains(spectra, settings.comparison.min_coherence)
    notes = _notes(estimators, settings, with_precision)
    return Comparison(
        estimators=estimators,
        quantiles=quantiles,
        wald=wald,
        xbrs=xbrs(beats, settings.comparison.xbrs_min_r, settings.body),
        effectiveness_index=_effectiveness(starts["ramps"], starts["sequences"]),
        spectral=bands,
        variability=variability(beats, spectra),
        notes=notes + (why_no_gain(bands, settings.body) if beats else []),
    )


def _fit_total(segments: Sequence[Segment], settings: Settings) -> TotalFit:
    pool = Pool.of(segments)
    return fit_total(pool, pool.whole(), fixed_scales=settings.segments.total_scales == "fixed")


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _is_affordable(pairs: int, settings: Settings) -> bool:
    return pairs <= settings.comparison.max_bootstrap_pairs


class _Slopes(NamedTuple):
    figures: dict[str, Any]
    running: dict[str, Slope]
    outliers: list[Segment]


def _slopes(segments: Sequence[Segment], settings: Settings) -> _Slopes:
    running = {name: slope_of(segments, name, settings, 0) for name in ("local", "global")}
    values, outliers, totals = dict.fromkeys(POOLED_SLOPES), [], running["global"].totals
    if segments:
        total = _fit_total(segments, settings)
        values |= {name: _known(slope.value()) for name, slope in running.items()}
        values["total"] = _known(total.slope.item())
        outliers = [segments[at] for at in total.is_outlier[0].nonzero()[0]]
    counts = {"segments": totals.segments, "pairs": totals.pairs, "r": totals.r}
    return _Slopes(counts | values, running, outliers)


def _family(segments: Sequence[Segment], settings: Settings, replicas: int) -> dict[str, Any]:
    family, running, outliers = _slopes(segments, settings)
    family["ci95"] = dict.fromkeys(POOLED_SLOPES)
    if replicas and len(segments) >= settings.segments.min_segments:
        intervals = {
            name: running[name].ci95(drawn)
            for name, drawn in whole_segment_replicas(segments, settings.seed, replicas).items()
        }
        if _is_affordable(family["pairs"], settings):
            intervals["total"] = slope_of(segments, "total", settings, replicas).ci95()
        family["ci95"] |= {name: ci95 and list(ci95) for name, ci95 in intervals.items()}
    family["outliers"] = len(outliers)
    family["outliers_at_s"] = [round(segment.start_s, 3) for segment in outliers]
    lengths = Counter(segment.pairs for segment in segments)
    family["lengths"] = {str(pairs): lengths[pairs] for pairs in sorted(lengths)}
    return family


def _effectiveness(ramps: Sequence[int], sequences: Sequence[int]) -> float | None:
    """The share of ramps that hold a sequence, from their first beats. A sequence is in one."""
    holding = {bisect_right(ramps, start) for start in sequences}
    return len(holding) / len(ramps) if ramps else None


def _notes(
    estimators: dict[str, dict[str, Any]], settings: Settings, with_precision: bool
) -> list[str]:
    notes = [
        f"There are too few {kind} ({family['segments']}) for their slopes to be relied on."
        for kind, family in estimators.items()
        if 0 < family["segments"] < settings.segments.min_segments
    ]
    ramps = estimators["ramps"]
    if ramps["segments"] and (ramps["r"] or 0) < _WEAK_R:
        notes.append(f"Ramps have r = {ramps['r'] or 0:.2f}, so their total slope means nothing.")
    most_pairs = max(estimators[kind]["pairs"] for kind in ("events", "sequences"))
    if with_precision and not _is_affordable(most_pairs, settings):
        notes.append(
            "The quantile and total bootstraps are left out above"
            f" {settings.comparison.max_bootstrap_pairs:,} pairs (comparison.max_bootstrap_pairs)."
        )
    return notes
