"""Results as flat rows, for CSV and for pandas alike."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count
from statistics import fmean
from typing import TYPE_CHECKING, Any, Literal

from monitor import indices
from monitor.core.headline import Headline
from monitor.estimators.comparison import influences
from monitor.estimators.segments.finders import SEARCHES, find_segments
from monitor.manoeuvres.result import reported
from monitor.results import Manoeuvre

if TYPE_CHECKING:
    from monitor.batch.analysis import Analysis

Table = Literal["results", "beats", "segments", "events", "pairs"]
CsvRow = dict[str, Any]
SEGMENT_COLUMNS = (
    *("file", "phase", "kind", "start_s", "end_s", "first_beat", "pairs", "direction"),
    *("sbp_range_mmhg", "rr_range_ms", "slope", "r", "influence", "outlier"),
)
PAIR_COLUMNS = (
    *("file", "phase", "kind", "start_s", "first_beat", "beat", "sbp_mmhg", "rr_ms"),
    *("sbp_deviation_mmhg", "rr_deviation_ms"),
)
BEAT_COLUMNS = ("file", "phase", "time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg", "flag")
MANOEUVRE_COLUMNS = (
    *("file", "subject", "recording", "type", "name", "label", "attempt", "start_s", "end_s"),
    "usable",
    *(
        index.key
        for each in indices.MANOEUVRES.values()
        for index in each
        if index not in indices.UPRIGHT
    ),
    *(f"{key}_{part}" for key in indices.FITTED for part in ("r", "lag")),
    *("warnings", "error", "by_hand", "proposed"),
    *(index.key for index in indices.UPRIGHT if index.key != "nadir_sbp_mmhg"),  # a Valsalva has it
    "doubtful",
)


def result_row(result: "Analysis") -> CsvRow:
    """A result as a row of CSV. The columns depend on the settings alone, never on the data."""
    row: CsvRow = {
        "file": result.file,
        "subject": result.subject,
        "phase": result.phase,
        "start_s": result.start_s,
        "end_s": result.time_s,
        "ready": result.ready,
        "reason": result.reason and str(result.reason),
        **_cells(indices.HEADLINE, result),
        "excluded_s": " ".join(f"{start:.12g}..{end:.12g}" for start, end in result.excluded_s),
        "interval": result.interval,
        "beats": result.beats.total,
        "rejected": result.beats.rejected,
        "gaps": result.input.gaps,
        **{f"reached_{each.delta_pct:g}_pct_at_s": each.reached_at_s for each in result.targets},
        **_cells(indices.SEGMENTS, result),
    }
    for tau, quantile in result.quantiles.items():
        row[f"quantile_{tau}"] = quantile["value"]
        row[f"quantile_{tau}_delta_pct"] = quantile["delta_pct"]
    for name, test in result.wald.items():
        row[f"wald_{name}_p"], row[f"wald_{name}_p_events"] = test["p"], test["p_events"]
    row |= _cells(indices.OTHER_METHODS, result)
    row |= {"warnings": " ".join(result.warnings), "error": None, "recording": result.recording}
    row |= _cells((*indices.CAUSAL, *indices.VARIABILITY), result)
    last: CsvRow = {}  # columns keep their places, so newer ones come at the end
    for kind, of_kind in indices.MANOEUVRES.items():
        attempts = [each for each in result.manoeuvres if kind == each.TYPE]
        chosen, usable = reported(attempts), any(e.usable for e in attempts) if attempts else None
        row |= {f"{kind}_attempts": len(attempts), f"{kind}_usable": usable}
        for index in of_kind:
            cells = last if index in indices.UPRIGHT else row
            cells[f"{kind}_{index.key}"] = index.of(chosen.get(index.key))
        last[f"{kind}_doubtful"] = " ".join(k for k, e in chosen.items() if k in e.doubtful)
    row |= _cells(indices.MEANING, result)
    row["changes_at_s"] = " ".join(f"{change.time_s:.1f}" for change in result.changes)
    row["edits"] = len(result.edits)
    row["markers"] = "; ".join(f"{each.time_s:.10g} {each.label}" for each in result.markers)
    deepest = min(result.falls, key=lambda fall: fall.nadir_sbp_mmhg, default=None)
    last |= {"falls": len(result.falls)} | _cells(indices.FALL, deepest, "fall_")
    return row | last | {"species": result.species}


def _cells(chosen: Iterable[indices.Index], result: object, prefix: str = "") -> CsvRow:
    return {prefix + index.key: index.of(result) for index in chosen}


def manoeuvre_row(result: Manoeuvre) -> CsvRow:
    values = result.to_dict() | {"warnings": " ".join(result.warnings)}
    values |= {"by_hand": " ".join(result.by_hand), "doubtful": " ".join(result.doubtful)}
    return {key: values.get(key) for key in MANOEUVRE_COLUMNS}


def segment_rows(
    headline: Headline, file: str | None, kinds: Iterable[str] = SEARCHES
) -> Iterator[CsvRow]:
    beats, lag, settings = headline.comparable_beats, headline.window.lag, headline.window.settings
    for kind in kinds:
        segments = find_segments(beats, kind, lag, settings.segments)
        for segment, influence, is_outlier in influences(segments, settings):
            values = (
                *(file, headline.estimate.phase, kind.removesuffix("s")),
                *(segment.start_s, segment.end_s, segment.first_beat, segment.pairs),
                None if kind == "events" else "rising" if segment.is_rising else "falling",
                *(max(series) - min(series) for series in (segment.sbp_mmhg, segment.rr_ms)),
                *(segment.slope, segment.r, influence, is_outlier),
            )
            yield dict(zip(SEGMENT_COLUMNS, values, strict=True))


def pair_rows(headline: Headline, file: str | None) -> Iterator[CsvRow]:
    """The pairs behind the headline's slope, or of the events where it has none."""
    window = headline.window
    kind = window.method.segment_kind or "events"
    for each in find_segments(
        headline.comparable_beats, kind, window.lag, window.settings.segments
    ):
        own = file, headline.estimate.phase, kind.removesuffix("s"), each.start_s, each.first_beat
        mean_mmhg, mean_ms = fmean(each.sbp_mmhg), fmean(each.rr_ms)
        for beat, sbp, rr in zip(count(each.first_beat), each.sbp_mmhg, each.rr_ms):
            cells = *own, beat, sbp, rr, sbp - mean_mmhg, rr - mean_ms
            yield dict(zip(PAIR_COLUMNS, cells, strict=True))


def screened_rows(headline: Headline, file: str | None) -> Iterator[CsvRow]:
    beats = headline.window.beats
    columns = (getattr(beats, name).tolist() for name in BEAT_COLUMNS[2:])
    for *values, flag in zip(*columns, strict=True):
        cells = file, headline.estimate.phase, *values, flag and str(flag)
        yield dict(zip(BEAT_COLUMNS, cells, strict=True))


# The tables of a result's parts: their columns, and what gives their rows.
PARTS: dict[str, tuple[tuple[str, ...], Callable[[Headline, str | None], Iterator[CsvRow]]]] = {
    "beats": (BEAT_COLUMNS, screened_rows),
    "segments": (SEGMENT_COLUMNS, segment_rows),
    "events": (SEGMENT_COLUMNS, partial(segment_rows, kinds=["events"])),
    "pairs": (PAIR_COLUMNS, pair_rows),
}
