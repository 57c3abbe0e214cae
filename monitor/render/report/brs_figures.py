"""The figures about BRS."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drivers.model.beats import Beats
from monitor.batch.analysis import Analysis
from monitor.batch.visit import Visit
from monitor.codes import Flag
from monitor.core.headline import Headline
from monitor.estimators.comparison import influences
from monitor.estimators.segments.pool import Pool
from monitor.render.report.figures import ACCENT, ALARM, INK, QUIET, label_above, new_figure, rules
from monitor.render.result_tables import UNNAMED_PHASE
from monitor.render.wording import given_breathing, low_gain, unit_of

_MOST_NAMED_PHASES = 30
_MOST_SCATTERED = 5000
_NOT_AT_REST = {
    Flag.MANOEUVRE: ("#8e6bbf", "manoeuvre"),
    Flag.FALL: ("#b26a00", "fall of pressure"),
}
_PANELS = (
    ("Pooled pairs", "SBP less its segment's mean (mmHg)", "RR, likewise (ms)"),
    ("Bootstrap", "BRS (ms/mmHg)", "Replicas"),
    ("Precision", "Time (min)", "Dispersion (%)"),
    ("Influence on the total slope", "Time (min)", "Slope without / with"),
)
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": False, "borderaxespad": 0, "columnspacing": 1}


def traces_figure(visit: Visit, beats: Beats | None = None) -> Figure:
    """Pressure and RR over time. Beats that were not analysed, as between phases, are pale."""
    figure = new_figure(3.0, above_in=0.3, below_in=0.8)
    recording, has_times = visit.recording, np.isfinite(visit.recording.time_s).all()
    beats = beats or visit.analysed
    minutes, is_usable = beats.time_s / 60, beats.is_usable
    is_sound = beats.flagged(None, *_NOT_AT_REST)
    segments = [each for headline in visit.headlines for each in headline.window.estimator.segments]
    segment_of = np.full(len(beats), -1)
    for count, segment in enumerate(segments):
        segment_of[beats.number.searchsorted(segment.first_beat) :][: segment.pairs] = count
    is_broken = beats.after_gap | (np.diff(beats.number, prepend=0) != 1)
    kind = unit_of(visit.settings.estimator)

    pair = figure.subplots(2, 1, sharex=True)
    for axes, values, everything, label in zip(
        pair,
        (beats.sbp_mmhg, beats.rr_ms),
        (recording.sbp_mmhg, recording.rr_ms),
        ("SBP (mmHg)", "RR (ms)"),
        strict=True,
    ):
        if has_times and len(beats) < len(recording):
            axes.plot(
                recording.time_s / 60,
                everything,
                color="#d5d5d5",
                linewidth=0.5,
                label="not analysed",
            )
        lines = [(is_usable, is_broken, INK, "usable")]
        for flag, look in _NOT_AT_REST.items():
            lines += [(beats.flagged(flag), is_broken, *look)] * (flag in beats.flag)
        if segments:
            lines += [(segment_of >= 0, np.diff(segment_of, prepend=-1) != 0, ACCENT, f"in {kind}")]
        for is_shown, cuts, colour, name in lines:
            at = np.flatnonzero(cuts)
            line = np.insert(np.where(is_shown, values, np.nan), at, np.nan)
            axes.plot(
                np.insert(minutes, at, np.nan),
                line,
                color=colour,
                linewidth=0.6 + 0.5 * (colour == ACCENT),
                label=name,
            )
        known = np.nan_to_num(values[is_sound] if is_sound.any() else values)
        padding = 0.15 * np.ptp(known) + 1
        low, high = known.min() - padding, known.max() + padding
        rejected = np.clip(np.nan_to_num(values[~is_sound]), low + padding / 3, high - padding / 3)
        axes.plot(minutes[~is_sound], rejected, "x", color=ALARM, markersize=3, label="rejected")
        for start_s, end_s in visit.selection.excluded_s:
            axes.axvspan(
                start_s / 60, end_s / 60, color=QUIET, alpha=0.25, hatch="//", label="excluded"
            )
        axes.set(ylabel=label, ylim=(low, high))
    if visit.selection.has_names and len(visit.results) <= _MOST_NAMED_PHASES:
        starts = [(result.start_s or 0) / 60 for result in visit.results]
        for axes in pair:
            rules(axes, starts, QUIET)
        label_above(pair[0], [(start, str(count)) for count, start in enumerate(starts, 1)])
    pair[1].set_xlabel("Time (min)")
    handles = dict(zip(*reversed(pair[0].get_legend_handles_labels()), strict=True))
    figure.legend(handles.values(), handles.keys(), loc="lower center", ncols=7, frameon=False)
    return figure


def comparison_figure(results: Sequence[Analysis]) -> Figure:
    """Each result with its interval. A hollow mark is not ready."""
    is_named = len(results) <= _MOST_NAMED_PHASES
    figure = new_figure(3.3, above_in=0.1, below_in=1.1 if is_named else 0.55)
    axes = figure.subplots()
    for at, result in enumerate(results):
        place = at if is_named else ((result.start_s or 0) + (result.time_s or 0)) / 120
        if low := low_gain(result):  # its bound
            axes.plot(place, low.ci95[1], "v", color=ACCENT)
        elif brs := result.brs:
            axes.errorbar(
                place,
                brs.value,
                brs.ci95[1] - brs.value if brs.ci95 else None,
                fmt="o",
                color=ACCENT,
                markerfacecolor=ACCENT if result.ready else "white",
            )
        for gain, shift, mark in ((result.causal, 0.15, "s"), (given_breathing(result), 0.3, "D")):
            if gain and is_named:
                reach = [[gain.value - gain.ci95[0]], [gain.ci95[1] - gain.value]]
                colour = QUIET if mark == "s" else INK
                axes.errorbar(at + shift, gain.value, reach, fmt=mark, color=colour, markersize=4)
    if is_named:
        names = [
            f"{at}. {(each.phase or UNNAMED_PHASE)[:20]}" for at, each in enumerate(results, 1)
        ]
        axes.set_xticks(
            range(len(results)), names, rotation=35, ha="right", fontsize=8, parse_math=False
        )
        axes.set_xlim(-0.5, len(results) - 0.5)
    else:
        axes.set_xlabel("Time (min)")
    gains = (gain for each in results for gain in (each.brs, each.causal) if gain)
    highest = max((gain.value for gain in gains), default=1)
    axes.set(ylabel="BRS (ms/mmHg)", ylim=(0, max(min(axes.get_ylim()[1], 2 * highest), 1)))
    axes.grid(axis="y", alpha=0.3)
    return figure


class EstimateFigures:
    """Draws each phase on the axes of the last, as making axes and ticks is most of the cost."""

    def __init__(self, *, in_a_row: bool = False) -> None:
        self._figures: dict[bool, Figure] = {}
        self._in_a_row = in_a_row

    def draw(self, headline: Headline, result: Analysis) -> Figure:
        """The figure lasts until the next call."""
        has_segments = bool(headline.window.estimator.segments)
        if has_segments not in self._figures:
            self._figures[has_segments] = _empty_panels(has_segments, self._in_a_row)
        figure = self._figures[has_segments]
        for axes in figure.axes:
            for artist in (*axes.lines, *axes.collections):
                artist.remove()
            axes.relim()
            axes.autoscale()
        if has_segments:
            scatter, histogram, precision, influence = figure.axes
            _scatter(scatter, headline, result)
            _histogram(histogram, headline)
            _influence(influence, headline)
        else:
            [precision] = figure.axes
        _precision(precision, headline, result)
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            legend = axes.get_legend()
            if not legend or labels != [text.get_text() for text in legend.get_texts()]:
                look = {"ncols": 2, "fontsize": 7} if self._in_a_row else {"ncols": 3}
                axes.legend(
                    handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), **_LEGEND | look
                )
        return figure


def _empty_panels(has_segments: bool, in_a_row: bool) -> Figure:
    panels = _PANELS if has_segments else _PANELS[2:3]
    rows = 2 if has_segments and not in_a_row else 1
    figure = new_figure(5.4 if rows == 2 else 2.0, above_in=0.45 + 0.1 * in_a_row, between=0.55)
    figure.subplots(rows, columns := len(panels) // rows)
    figure.subplots_adjust(wspace=0.1 * columns + 0.03)
    size = 8 if in_a_row else 10
    for axes, (title, across, up) in zip(figure.axes, panels, strict=True):
        axes.set_title(title, y=1, pad=24 if in_a_row else 18, fontsize=size)
        axes.set_xlabel(across, fontsize=size)
        axes.set_ylabel(up, fontsize=size)
        axes.tick_params(labelsize=size)
        # Left to itself, matplotlib measures every tick's text to place each label.
        axes.xaxis.set_label_coords(0.5, -0.15 if rows == 2 else -0.25)
        axes.yaxis.set_label_coords(-0.07 * columns, 0.5)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False)
    return figure


def _scatter(axes: Axes, headline: Headline, result: Analysis) -> None:
    pool = Pool.of(headline.window.estimator.segments)
    stride = len(pool.x) // _MOST_SCATTERED + 1
    axes.plot(pool.x[::stride], pool.y[::stride], ".", color=QUIET, markersize=3)
    ends = np.array([pool.x.min(), pool.x.max()])
    axes.plot(
        ends, ends * (pool.x @ pool.y) / (pool.x @ pool.x), color=ACCENT, label="least squares"
    )
    styles = {"0.5": ("--", "median"), "0.25": (":", "other quantiles")}
    for tau, row in result.quantiles.items():
        if row["value"] is not None and row["intercept_ms"] is not None:
            style, label = styles.get(tau, (":", None))
            axes.plot(
                ends,
                row["intercept_ms"] + ends * row["value"],
                style,
                color=INK,
                linewidth=1,
                label=label,
            )


def _histogram(axes: Axes, headline: Headline) -> None:
    fit = headline.window.fit
    if fit is None or fit.replicas is None:
        return
    by_pair, by_segment = (each[np.isfinite(each)] for each in fit.replicas)
    low, high = np.percentile([fit.value, *by_pair, *by_segment], [0.2, 99.8])
    edges = np.linspace(low - 1e-3, high + 1e-3, 40)
    # Outlines by hand, as `stairs` takes longer to find its limits than all else takes to draw.
    segments, pairs = (
        np.pad(np.histogram(each, edges)[0].repeat(2), 1) for each in (by_segment, by_pair)
    )
    corners = edges.repeat(2)
    axes.fill_between(corners, segments, color=ACCENT, alpha=0.45, lw=0, label="drawing segments")
    axes.plot(corners, pairs, color=INK, linewidth=1, label="drawing pairs")
    axes.set_ylim(0, 1.05 * max(segments.max(), pairs.max()))
    axes.axvline(fit.value, color=INK, linewidth=0.8)


def _precision(axes: Axes, headline: Headline, result: Analysis) -> None:
    time_s, by_pair, by_segment = np.array(headline.precision_history, dtype=float).reshape(-1, 3).T
    lines = [(by_pair, "-", INK, "by pairs"), (by_segment, "--", ACCENT, "by segments")]
    if result.brs and not result.brs.segments:
        lines = [(by_segment, "-", ACCENT, "standard error")]
    for values, style, colour, label in lines:
        axes.plot(time_s / 60, values, style, color=colour, drawstyle="steps-post", label=label)
    for at, target in enumerate(result.targets):
        axes.axhline(target.delta_pct, color=QUIET, linewidth=0.8, label=None if at else "targets")
        if target.reached_at_s is not None:
            axes.plot(target.reached_at_s / 60, target.delta_pct, "v", color=INK)
    top = max(3 * result.targets[0].delta_pct, 1.5 * np.nan_to_num(by_segment[-1:]).sum())
    axes.set_ylim(0, top)


def _influence(axes: Axes, headline: Headline) -> None:
    found = influences(list(headline.window.estimator.segments), headline.window.settings)
    for is_outlier, mark, colour, label in (
        (False, ".", INK, "kept"),
        (True, "x", ALARM, "outlying"),
    ):
        chosen = [each for each in found if each.is_outlier == is_outlier]
        ratios = np.array([each.ratio for each in chosen], dtype=float)
        axes.plot(
            [each.segment.start_s / 60 for each in chosen], ratios, mark, color=colour, label=label
        )
