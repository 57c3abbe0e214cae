"""Results as flat rows, for CSV and for pandas alike."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from monitor.beat import CheckedBeat
from monitor.core.phases import Ratio
from monitor.estimators.comparison import POOLED_SLOPES, influences
from monitor.estimators.segments.finders import FINDERS, find_segments
from monitor.manoeuvres.indices import manoeuvre_cells
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.batch.analysis import Analysis

Table = Literal["results", "beats", "segments"]
CsvRow = dict[str, Any]
SEGMENT_COLUMNS = (
    *("file", "phase", "kind", "start_s", "end_s", "first_beat", "pairs", "direction"),
    *("sbp_range_mmhg", "rr_range_ms", "slope", "r", "influence", "outlier"),
)
BEAT_COLUMNS = ("file", "phase", "time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg", "flag")


class Basis(NamedTuple):
    """The beats behind a result. Where the headline is withheld, they are not comparable."""

    phase: str | None
    beats: tuple[CheckedBeat, ...]
    is_comparable: bool
    lag: int
    settings: Settings


def result_row(result: "Analysis") -> CsvRow:
    """The columns depend on the settings alone, never on the data."""
    brs = vars(result.brs) if result.brs else {}
    low, high = brs.get("ci95") or (None, None)
    ratio = result.baseline or Ratio(None, None, None)
    row: CsvRow = {
        "file": result.file,
        "subject": result.subject,
        "phase": result.phase,
        "start_s": result.start_s,
        "end_s": result.time_s,
        "ready": result.ready,
        "reason": result.reason and str(result.reason),
        "estimator": brs.get("estimator"),
        "brs": brs.get("value"),
        "ci95_low": low,
        "ci95_high": high,
        **{key: brs.get(key) for key in ("delta_pct", "delta_events_pct", "chance_slope")},
        **{key: brs.get(key) for key in ("segments", "pairs", "r")},
        "lag": result.lag,
        "coupling_shown": result.coupling.shown,
        "coupling_z": result.coupling.z,
        **{f"mean_{key}": value for key, value in vars(result.means).items()},
        "baseline": ratio.phase,
        "ratio": ratio.ratio,
        **dict(zip(("ratio_ci95_low", "ratio_ci95_high"), ratio.ci95 or (None, None), strict=True)),
        "excluded_s": " ".join(f"{start:g}..{end:g}" for start, end in result.excluded_s),
        "interval": result.interval,
        "beats": result.beats.total,
        "rejected": result.beats.rejected,
        "gaps": result.input.gaps,
    }
    for target in result.targets:
        row[f"reached_{target.delta_pct:g}_pct_at_s"] = target.reached_at_s
    for kind, family in result.estimators.items():
        for key in ("segments", "pairs", "r", *POOLED_SLOPES, "outliers"):
            row[f"{kind}_{key}"] = family[key]
    for direction in ("rising", "falling"):
        for key in ("segments", *POOLED_SLOPES):
            row[f"sequences_{direction}_{key}"] = result.estimators["sequences"][direction][key]
    for tau, quantile in result.quantiles.items():
        row[f"quantile_{tau}"] = quantile["value"]
        row[f"quantile_{tau}_delta_pct"] = quantile["delta_pct"]
    for name, test in result.wald.items():
        row[f"wald_{name}_p"], row[f"wald_{name}_p_events"] = test["p"], test["p_events"]
    row |= {"xbrs": result.xbrs["value"], "xbrs_count": result.xbrs["count"]}
    row["effectiveness_index"] = result.effectiveness_index
    for name, band in result.spectral.items():
        row[f"alpha_{name}"], row[f"gain_{name}"] = band["alpha"], band["gain"]
    row |= {"warnings": " ".join(result.warnings), "error": None, "recording": result.recording}
    causal = result.causal
    for name, gain in (("causal", causal), ("causal_lf", causal and causal.lf)):
        values = (gain.value, *gain.ci95) if gain else (None,) * 3
        row |= zip((name, f"{name}_ci95_low", f"{name}_ci95_high"), values, strict=True)
    row |= {"causal_beats": causal and causal.beats, "coupling_model_p": result.coupling.model_p}
    return row | dict(result.variability) | manoeuvre_cells(result.manoeuvres)


def segment_rows(basis: Basis, file: str | None) -> Iterator[CsvRow]:
    beats = basis.beats if basis.is_comparable else ()
    for kind in FINDERS:
        segments = find_segments(beats, kind, basis.lag, basis.settings.segments)
        for segment, influence, is_outlier in influences(segments, basis.settings):
            values = (
                *(file, basis.phase, kind.removesuffix("s")),
                *(segment.start_s, segment.end_s, segment.first_beat, segment.pairs),
                None if kind == "events" else "rising" if segment.is_rising else "falling",
                *(max(series) - min(series) for series in (segment.sbp_mmhg, segment.rr_ms)),
                *(segment.slope, segment.r, influence, is_outlier),
            )
            yield dict(zip(SEGMENT_COLUMNS, values, strict=True))


def screened_rows(basis: Basis, file: str | None) -> Iterator[CsvRow]:
    for beat in basis.beats:
        values = beat.time_s, beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg, beat.flag and str(beat.flag)
        yield dict(zip(BEAT_COLUMNS, (file, basis.phase, *values), strict=True))
