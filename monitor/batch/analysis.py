"""The result for one stretch of a recording."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from drivers.errors import UsageError
from drivers.model.beats import Beats
from monitor.batch import rows
from monitor.batch.repeats import REPEAT_COLUMNS, pooled_results
from monitor.batch.stretches import falls_in
from monitor.core.headline import Headline
from monitor.core.phases import Ratio
from monitor.estimators.comparison import Comparison, compare
from monitor.results import Estimate, Manoeuvre
from monitor.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from monitor.batch.visit import Visit


@dataclass(frozen=True)
class Moment:
    """A marker, at the time of the beat that follows it."""

    time_s: float
    label: str


def markers_in(markers: Iterable[Moment], beats: Beats) -> tuple[Moment, ...]:
    return tuple(each for each in markers if falls_in(each.time_s, beats))


class Shown:
    """A result of the Python API, which is printed, drawn and reported as the command does it."""

    __slots__ = ()

    def __repr__(self) -> str:
        from monitor.notebook import in_words

        return in_words(self)

    def _repr_html_(self) -> str:
        from monitor.notebook import as_table

        return as_table(self)

    def plot(self, kind: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """One of the report's figures; by default the one that suits the result.

        Args:
            kind: "estimate", "beats", "phases" or "trend"; of manoeuvres, an attempt's `name`.
            ax: Axes of your own, into which the figure's main panel is drawn.
        """
        from monitor.notebook import plot

        return plot(self, kind, ax)

    def report(self, path: str | PathLike[str]) -> None:
        """Save the report, as PDF or HTML by the suffix.

        Args:
            path: Where to save it. Only an earlier report is replaced.
        """
        from monitor.notebook import report

        report(self, path)


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(Shown, Estimate, Comparison):
    """The headline estimate over a whole stretch, and every other method beside it."""

    file: str | None
    start_s: float | None
    baseline: Ratio | None = None
    excluded_s: tuple[tuple[float, float], ...] = ()
    manoeuvres: tuple[Manoeuvre, ...] = ()
    markers: tuple[Moment, ...] = ()
    edits: tuple[str, ...] = ()  # of the recording's review, in words
    settings: Settings = field(repr=False, compare=False)
    # The API's: the visit that it is from, and its place among that one's results.
    _source: "tuple[Visit, int] | None" = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The analysis as its JSON object."""
        baseline = self.baseline and asdict(self.baseline)
        fields = super().to_dict() | {"baseline": baseline}
        fields["manoeuvres"] = [each.to_dict() for each in self.manoeuvres]
        fields["markers"] = [asdict(each) for each in self.markers]
        del fields["_source"], fields["settings"]
        return fields

    def to_rows(self, table: rows.Table = "results") -> list[dict[str, Any]]:
        """Flat rows: the one of `--csv`, or its "beats", "segments", "events" or "pairs"."""
        if table == "results":
            return [rows.result_row(self)]
        if table not in rows.PARTS:
            raise UsageError(f"table is one of results, {', '.join(rows.PARTS)}; not {table!r}.")
        _, rows_of = rows.PARTS[table]
        if self._source is None:
            return []
        visit, at = self._source
        return list(rows_of(visit.headlines[at], self.file))

    def to_frame(self, table: rows.Table = "results") -> "DataFrame":
        """`to_rows` as a pandas DataFrame."""
        return Phases([self]).to_frame(table)


class Phases(Shown, tuple[Analysis, ...]):
    """An `Analysis` for each phase, or for each window of a trend, in order."""

    __slots__ = ()

    @property
    def settings(self) -> Settings:
        return self[0].settings

    def to_rows(self, table: rows.Table | Literal["repeats"] = "results") -> list[dict[str, Any]]:
        """The flat rows of every phase, or the pooled "repeats" of phases that come again."""
        if table == "repeats":
            return [{key: row.get(key) for key in REPEAT_COLUMNS} for row in pooled_results(self)]
        return [row for each in self for row in each.to_rows(table)]

    def to_frame(self, table: rows.Table | Literal["repeats"] = "results") -> "DataFrame":
        """`to_rows` as a pandas DataFrame."""
        from pandas import DataFrame

        columns = rows.PARTS[table][0] if table in rows.PARTS else None
        return DataFrame(self.to_rows(table), columns=columns)


def with_every_method(
    headline: Headline,
    file: str | None = None,
    *,
    with_precision: bool = True,
    is_brief: bool = False,
) -> Analysis:
    """The headline with every other method beside it, or alone if it `is_brief`."""
    window, estimate = headline.window, headline.estimate
    beats = window.beats[:0] if is_brief else headline.comparable_beats
    known = window.estimator.segments if beats else ()
    comparison = compare(beats, window.lag, window.settings, known, with_precision=with_precision)
    start_s = round(window.beats.time_s.item(0), 3) if window.beats else None
    return Analysis(
        **vars(estimate),
        **vars(comparison),
        file=file,
        start_s=start_s,
        settings=window.settings,
    )
