"""A study's figures, at the width of a journal's column or page."""

import io
import math
import re
from collections.abc import Sequence
from html import escape
from itertools import product
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from drivers.text import printable
from monitor.cohort.columns import COMPARED, FIGURES, GAINS, Row, title_of
from monitor.cohort.comparisons import by_subject, conditions_in, rows_where, sides_of, value_of
from monitor.cohort.study import Study
from monitor.cohort.tables import compared_words, effect_words, measure_words
from monitor.cohort.visits import visits_of
from monitor.render.report.figures import ACCENT, INK, QUIET
from monitor.render.wording import joined

STYLE = {
    "svg.hashsalt": "",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_COLUMN_IN, _PAGE_IN = 85 / 25.4, 175 / 25.4
_MOST_COLUMNS, _MOST_IN_A_COLUMN, _MOST_EFFECTS = 24, 4, 8
_TAKEN = {"sound": "sound\nsignals", "ready": "ready", "all": "all"}
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_DOT = re.compile(r'<a xlink:href="dot:(\d+)"[^>]*>(.*?)</a>', re.DOTALL)


class StudyFigure(NamedTuple):
    """A figure, and for each of its dots, its name and its recording's report."""

    figure: Figure
    dots: Sequence[tuple[str, str]] = ()

    def as_svg(self) -> tuple[bytes, str]:
        """The SVG as a file, which names nobody, and for the report, where each dot is a link."""
        self.figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
        self.figure.set_layout_engine("none")  # the PDF has the same

        def linked(found: re.Match[str]) -> str:
            name, report = self.dots[int(found[1])]
            return f'<a href="./{quote(report)}"><title>{escape(name)}</title>{found[2]}</a>'

        svg, style = text.getvalue(), "wide" if self.figure.get_figwidth() > _COLUMN_IN else ""
        inline = _DOT.sub(linked, svg.partition("<svg")[2])
        return _DOT.sub(r"\2", svg).encode(), f'<svg class="{style}"{inline}'

    def as_pdf(self) -> bytes:
        self.figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
        return pdf.getvalue()


def dot_plot(study: Study, index: str, main: Sequence[Row]) -> StudyFigure | None:
    """Every subject, above the effects of the `main` comparison."""
    rows, design, is_log = study.rows, study.design, COMPARED[index]
    selection, columns = "sound" if index in GAINS else "all", []
    groups: list[str | None] = [*design.groups_in(rows)]
    order, visits = visits_of(rows, design.visit, design.visits)
    shown_visits: list[str | None] = [*order] if main and "visit_a" in main[0] else [None]
    for group, phase, visit in product(groups or [None], conditions_in(rows), shown_visits):
        own = rows_where(rows, {design.group: group, "condition": phase})
        own = [row for row in own if visit in (None, visits.get((row["subject"], row["file"])))]
        if own := [row for row in own if value_of(row, index, selection) is not None]:
            columns.append(
                (group, joined(phase, visit) or None, own, by_subject(own, index, selection))
            )
    if not (columns := columns[:_MOST_COLUMNS]):
        return None
    effects = [row for row in main if row["index"] == index and "p" in row][:_MOST_EFFECTS]
    heights = [2.6, 0.3 * len(effects)][: 1 + bool(effects)]
    width = _COLUMN_IN if len(columns) <= _MOST_IN_A_COLUMN else _PAGE_IN
    figure = Figure((width, sum(heights) + 0.6 * len(heights)), layout="constrained")
    axes, *below = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    shown, last = np.exp if is_log else np.asarray, dict[object, tuple[float, float]]()
    dots: list[tuple[str, str]] = []
    weighted = {
        (row[f"group_{side}"], row["phase"]): row[f"mean_{side}"]
        for row, side in product(effects, "ab")
        if row["selection"] == "sound" and len(groups) == 2 and "group_a" in row
    }
    for at, (group, phase, own, values) in enumerate(columns):
        levels, ready = np.array([*values.values()]), by_subject(own, index, "ready")
        across = at + 0.25 * np.cos(2.4 * levels.argsort().argsort()) * (len(levels) > 1)
        colours = [ACCENT if name in ready else "white" for name in values]
        marks = axes.scatter(
            across, shown(levels), 14, colours, edgecolors=ACCENT, lw=0.7, zorder=3
        )
        marks.set_urls([f"dot:{len(dots) + count}" for count in range(len(values))])
        dots += _dots(own)
        axes.hlines(weighted.get((group, phase), shown(levels.mean())), at - 0.35, at + 0.35, INK)
        places = zip(values, across, shown(levels), strict=True)
        here: dict[object, tuple[float, float]] = {(group, name): (x, y) for name, x, y in places}
        for key in (key for key in here if key in last):
            axes.plot(*zip(last[key], here[key], strict=True), color=QUIET, linewidth=0.4)
        last = here
    labels = [
        joined(*(name and name[:20] for name in (group, phase)), f"n = {len(v)}", by="\n")
        for group, phase, _, v in columns
    ]
    axes.set_xticks(range(len(labels)), labels, fontsize=8 - len(labels) // 8)
    unit = FIGURES[index].unit
    axes.set(xlim=(-0.6, len(labels) - 0.4), ylabel=title_of(index) + (unit and f" ({unit})"))
    if is_log:
        axes.set_yscale("log")
        _plain_ticks(axes.yaxis)
    mean = "weighted mean" if weighted else "geometric mean" if is_log else "mean"
    _legend(figure, mean)
    if effects:
        is_several = len({compared_words(row) for row in effects}) > 1
        _effects(
            below[0], effects, [_TAKEN[row["selection"]] for row in effects], is_named=is_several
        )
        for at, row in enumerate(effects):
            words = joined(compared_words(row) * is_several, effect_words(row), by=": ")
            place = below[0].get_yaxis_transform()
            below[0].text(1, at - 0.2, words, ha="right", size=7, transform=place, bbox=_BACKING)
    return StudyFigure(figure, dots)


def _dots(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """The label and the link of each subject's dot: all their recordings, and the first."""
    reports: dict[str, dict[str, str]] = {}
    for row in rows:
        reports.setdefault(row["subject"], {})[row["file"]] = f"reports/{row['_report']}"
    return [
        (printable(f"{name}: {joined(*own)}", 1000), next(iter(own.values())))
        for name, own in reports.items()
    ]


def _legend(figure: Figure, mean: str) -> None:
    keys = [
        Line2D([], [], color=ACCENT, marker="o", ls="", ms=4, mew=0.7, mfc=face, label=label)
        for face, label in ((ACCENT, "BRS ready"), ("white", "not ready"))
    ]
    keys.append(Line2D([], [], color=INK, label=mean))
    figure.legend(
        handles=keys, loc="outside upper center", ncols=3, frameon=False, fontsize=7, handlelength=1
    )


def _effects(axes: Axes, rows: Sequence[Row], labels: Sequence[str], *, is_named: bool) -> None:
    """A line for each row, at the place of its label, with its interval."""
    is_log = rows[0]["scale"] == "log"
    for at, row in enumerate(rows):
        if "p" in row:
            axes.hlines(at, row["ci95_low"], row["ci95_high"], INK, linewidth=1)
            axes.plot(row["ratio" if is_log else "difference"], at, "s", color=INK, markersize=3.5)
    axes.axvline(float(is_log), color=QUIET, linewidth=0.8, linestyle="--")
    axes.set_yticks(range(len(labels)), labels)
    sides = "" if is_named else f", {compared_words(rows[0])[:40]}"
    axes.set(xlabel=f"{'Ratio' if is_log else 'Difference'}{sides} (95% CI)")
    axes.set_ylim(len(labels) - 0.6, -0.8)
    if is_log:
        axes.set_xscale("log")
        _plain_ticks(axes.xaxis)


def _plain_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 3 else (1,)
    axis.set_major_locator(
        LogLocator(subs=steps) if decades > 0.3 else MaxNLocator(5, steps=[1, 2, 5])
    )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def sensitivity_plot(rows: Sequence[Row]) -> StudyFigure:
    """One pair's effect under each choice, a panel a measure. The band is the interval as run."""
    choices = [*dict.fromkeys(row["choice"] for row in rows)]
    measures = [*dict.fromkeys(map(measure_words, rows))]
    figure = Figure((_PAGE_IN, 0.9 + 0.18 * len(choices)), layout="constrained")
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for axes, measure in zip(panels, measures, strict=True):
        own = {row["choice"]: row for row in rows if measure_words(row) == measure}
        blank = {"scale": next(iter(own.values()))["scale"]}
        _effects(axes, [own.get(each, blank) for each in choices], choices, is_named=True)
        if "p" in (first := own.get(choices[0], {})):
            axes.axvspan(first["ci95_low"], first["ci95_high"], color=ACCENT, alpha=0.12, lw=0)
        axes.set_title(measure)
    figure.suptitle(joined(" against ".join(sides_of(rows[0])), rows[0].get("phase")), size=8)
    return StudyFigure(figure)
