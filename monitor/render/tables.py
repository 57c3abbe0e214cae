"""Results as rows of text, header first, for the terminal, the dashboard and the report alike."""

from typing import NamedTuple

from drivers.text import counted
from monitor.estimators.comparison import POOLED_SLOPES, Comparison
from monitor.estimators.spectral import BANDS_HZ, FEWEST_WINDOWS
from monitor.render.wording import figure, p_value

_WALD_NAMES = {
    "least_squares_0.5": "least squares = 0.5",
    "0.25_0.75": "0.25 = 0.75",
    "0.05_0.95": "0.05 = 0.95",
    "middle_three": "middle three equal",
    "all_five": "all five equal",
}


class Table(NamedTuple):
    """`alignment` has a < or > for each column."""

    rows: list[list[str]]
    alignment: str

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
            margin = _margin(bounds) if bounds else ""
            slopes.append(figure(family[slope], ".2f") + margin)
        counts = f"{family['segments']:,}", f"{family['pairs']:,}", figure(family["r"], ".2f")
        rows.append([name, *counts, *slopes, str(family.get("outliers", ""))])
    return Table(rows, "<>>><<<>")


def _margin(bounds: list[float]) -> str:
    half_width = (bounds[1] - bounds[0]) / 2
    return f" ±{half_width:.{half_width < 9.95:d}f}"


def quantiles_table(methods: Comparison) -> Table:
    rows = methods.quantiles.values()
    return Table(
        [
            ["Quantile", *methods.quantiles],
            ["Slope, ms/mmHg", *(figure(row["value"], ".2f") for row in rows)],
            ["Precision by pairs", *(figure(row["delta_pct"], unit="%") for row in rows)],
            ["Precision by events", *(figure(row["delta_events_pct"], unit="%") for row in rows)],
        ],
        "<>>>>>",
    )


def wald_table(methods: Comparison) -> Table:
    rows = [
        [_WALD_NAMES[name], p_value(test["p"]), p_value(test["p_events"])]
        for name, test in methods.wald.items()
    ]
    return Table([["Wald test", "p by pairs", "p by events"], *rows], "<>>")


def others_table(methods: Comparison) -> Table:
    xbrs = methods.xbrs
    delay = "" if xbrs["delay_s"] is None else f", delay {xbrs['delay_s']:g} s"
    rows = [
        ["Other methods", "value", ""],
        [
            "xBRS, ms/mmHg",
            figure(xbrs["value"], ".2f"),
            f"{counted(xbrs['count'], 'window')}{delay}",
        ],
    ]
    for name, band in methods.spectral.items():
        low, high = BANDS_HZ[name]
        if band["windows"] < FEWEST_WINDOWS:
            basis = "needs 192 s without a break"
        elif band["bins"]:
            bins = counted(band["bins"], "coherent bin")
            basis = f"transfer gain {figure(band['gain'], '.2f')}, {bins}"
        else:
            basis = f"coherence stays under {figure(band['min_coherence'], '.2f')}"
        rows.append([f"Alpha, {low:.2f}-{high:.2f} Hz", figure(band["alpha"], ".2f"), basis])
    rows.append(
        [
            "Effectiveness index",
            figure(methods.effectiveness_index, ".2f"),
            "of ramps hold a sequence",
        ]
    )
    return Table(rows, "<><")


def variability_table(methods: Comparison) -> Table:
    of = methods.variability
    return Table(
        [
            ["Variability", "SD", "RMSSD", "LF power", "HF power"],
            [
                "RR, ms and ms²",
                *map(figure, (of["sdnn_ms"], of["rmssd_ms"])),
                *(figure(power, ".0f") for power in (of["rr_lf_ms2"], of["rr_hf_ms2"])),
            ],
            ["SBP, mmHg and mmHg²", figure(of["sbp_sd_mmhg"]), "", figure(of["sbp_lf_mmhg2"]), ""],
        ],
        "<>>>>",
    )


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
    return Table(rows, "<" + ">" * len(bins))


def method_tables(methods: Comparison) -> list[Table]:
    """Those that have something in them, the most used first."""
    if not methods.estimators["ramps"]["segments"] and not methods.estimators["events"]["segments"]:
        return []
    tables = [slopes_table(methods), others_table(methods), variability_table(methods)]
    if methods.quantiles["0.5"]["value"] is not None:
        tables.append(quantiles_table(methods))
    if any(test["p"] is not None for test in methods.wald.values()):
        tables.append(wald_table(methods))
    return [*tables, lengths_table(methods)]
