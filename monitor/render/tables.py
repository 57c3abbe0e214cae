"""Results as rows of text, header first, for the terminal, the dashboard and the report alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from monitor.estimators.comparison import Comparison
from monitor.indices import INDICES, OTHER_METHODS, POOLED_SLOPES, SEGMENTS, VARIABILITY, Index
from monitor.render.wording import figure, p_value

_WALD_NAMES = {
    "least_squares_0.5": "least squares = 0.5",
    "0.25_0.75": "0.25 = 0.75",
    "0.05_0.95": "0.05 = 0.95",
    "middle_three": "middle three equal",
    "all_five": "all five equal",
}


class Table(NamedTuple):
    """Rows of text, with a < or > for each column in `alignment`."""

    rows: list[list[str]]
    alignment: str

    @classmethod
    def of_facts(cls, facts: Iterable[Sequence[str]]) -> "Table":
        """A label and a text in each row, with no header."""
        return cls([[*fact] for fact in facts], "<<")

    @classmethod
    def of_figures(cls, rows: list[list[str]]) -> "Table":
        """A label at the left of each row, and then figures."""
        return cls(rows, "<".ljust(len(rows[0]), ">"))

    @classmethod
    def of_columns(cls, corner: str, columns: Mapping[str, Mapping[str, str]]) -> "Table":
        """Figures from named columns, each of which has a cell for the same labels."""
        labels = next(iter(columns.values()))
        rows = [[label, *(column[label] for column in columns.values())] for label in labels]
        return cls.of_figures([[corner, *columns], *rows])

    def with_column(self, cells: Sequence[str], side: str, at: int | None = None) -> "Table":
        """A copy with one more column: before the one `at` that place, or else last."""
        at = len(self.alignment) if at is None else at
        rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(self.rows, cells, strict=True)]
        return Table(rows, self.alignment[:at] + side + self.alignment[at:])

    def lines(self) -> list[str]:
        from rich.cells import cell_len

        widths = [max(map(cell_len, column)) for column in zip(*self.rows, strict=True)]

        def line(row: list[str]) -> str:
            gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            cells = zip(row, gaps, self.alignment, strict=True)
            return "  ".join(c + gap if side == "<" else gap + c for c, gap, side in cells).rstrip()

        return [line(row) for row in self.rows]


def slopes_table(methods: Comparison) -> Table:
    rows = [["ms/mmHg ±95%", "n", "pairs", "r", *POOLED_SLOPES, "outliers"]]
    sequences = methods.estimators["sequences"]
    families = {
        "Events": methods.estimators["events"],
        "Sequences": sequences,
        "- rising": sequences["rising"],
        "- falling": sequences["falling"],
        "Ramps": methods.estimators["ramps"],
    }
    for name, family in families.items():
        slopes = []
        for slope in POOLED_SLOPES:
            bounds = family.get("ci95", {}).get(slope)
            plus_minus = _half_width_words(bounds) if bounds else ""
            slopes.append(figure(family[slope], ".2f") + plus_minus)
        counts = f"{family['segments']:,}", f"{family['pairs']:,}", figure(family["r"], ".2f")
        rows.append([name, *counts, *slopes, str(family.get("outliers", ""))])
    return Table(rows, "<>>><<<>")


def _half_width_words(bounds: list[float]) -> str:
    half_width = (bounds[1] - bounds[0]) / 2
    return f" ±{half_width:.{(half_width < 9.95) + (half_width < 0.095)}f}"


def quantiles_table(methods: Comparison) -> Table:
    columns = {
        tau: {
            "Slope, ms/mmHg": figure(quantile["value"], ".2f"),
            "Precision by pairs": figure(quantile["delta_pct"], unit="%"),
            "Precision by events": figure(quantile["delta_events_pct"], unit="%"),
        }
        for tau, quantile in methods.quantiles.items()
    }
    return Table.of_columns("Quantile", columns)


def wald_table(methods: Comparison) -> Table:
    rows = [
        [_WALD_NAMES[name], p_value(test["p"]), p_value(test["p_events"])]
        for name, test in methods.wald.items()
    ]
    return Table([["Wald test", "p by pairs", "p by events"], *rows], "<>>")


def index_table(title: str, chosen: Sequence[Index], methods: Comparison) -> Table:
    rows = [[each.label, each.text(methods), each.unit] for each in chosen]
    return Table([[title, "value", ""], *rows], "<><")


def lengths_table(methods: Comparison) -> Table:
    bins = {
        "3": (3, 3),
        "4": (4, 4),
        "5": (5, 5),
        "6-9": (6, 9),
        "10-19": (10, 19),
        "20+": (20, 10**6),
    }
    rows = [["Length in pairs", *bins]]
    for kind, family in methods.estimators.items():
        lengths = [(int(pairs), count) for pairs, count in family["lengths"].items()]
        counts = (
            sum(n for pairs, n in lengths if low <= pairs <= high) for low, high in bins.values()
        )
        rows.append([kind.capitalize(), *(f"{count:,}" for count in counts)])
    return Table.of_figures(rows)


def method_tables(methods: Comparison) -> list[Table]:
    """The tables of methods that have something in them, the most used first."""
    if not methods.estimators["ramps"]["segments"] and not methods.estimators["events"]["segments"]:
        return []
    tables = [
        slopes_table(methods),
        index_table("Other methods", OTHER_METHODS, methods),
        index_table("Variability", VARIABILITY, methods),
    ]
    if methods.quantiles["0.5"]["value"] is not None:
        tables.append(quantiles_table(methods))
    if any(test["p"] is not None for test in methods.wald.values()):
        tables.append(wald_table(methods))
    return [*tables, lengths_table(methods)]


def side_by_side(results: Mapping[str, Comparison]) -> list[Table]:
    """Every method of several results, with a column for each under its name."""
    headline = "segments pairs r delta_pct delta_events_pct chance_slope brs_lag_0 brs_lag_1"
    quantiles = next(iter(results.values())).quantiles
    groups = {
        "Estimate": [
            *(INDICES[key] for key in (*headline.split(), "brs_lag_2", "causal_lf")),
            INDICES["breathing_rate_per_min"],
            *VARIABILITY,
        ],
        "Slopes": [
            each._replace(unit="", label=each.label.replace("sequences", "seq."))
            for each in SEGMENTS
            if each.key.endswith(POOLED_SLOPES)
        ],
        "Other methods": [
            *OTHER_METHODS,
            *(Index(f"quantiles/{tau}/value", f"Quantile {tau}", "ms/mmHg") for tau in quantiles),
            *(
                Index(f"wald/{k}/p", f"Wald p: {name}", form=".3f")
                for k, name in _WALD_NAMES.items()
            ),
        ],
    }
    return [
        Table.of_figures(
            [[title, *results], *([e.title, *map(e.text, results.values())] for e in chosen)]
        )
        for title, chosen in groups.items()
    ]
