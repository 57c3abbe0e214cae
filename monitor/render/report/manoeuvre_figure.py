"""A manoeuvre's beats, with its phases and landmarks on them."""

import numpy as np
from matplotlib.figure import Figure

from monitor.render.report.figures import ACCENT, ALARM, INK, QUIET, new_figure
from monitor.render.report.labels import label_above, label_points
from monitor.results import Manoeuvre


def manoeuvre_figure(result: Manoeuvre) -> Figure:
    figure = new_figure(4.4, above_in=0.5)
    pair = figure.subplots(2, 1, sharex=True)
    time_s, *series = np.array(result.trace).reshape(-1, 3).T
    for axes, values, signal, label in zip(
        pair, series, ("sbp", "rr"), ("SBP (mmHg)", "RR (ms)"), strict=True
    ):
        axes.plot(time_s, values, ".-", color=INK, linewidth=0.7, markersize=2.5)
        axes.set_ylabel(label)
        axes.yaxis.set_label_coords(-0.06, 0.5)
        axes.xaxis.set_label_coords(0.5, -0.17)
        axes.locator_params("y", nbins=4)
        axes.margins(y=0.22)
        unused = time_s[np.isnan(values)]
        along_the_bottom = axes.get_xaxis_transform()
        axes.plot(
            unused,
            np.full(len(unused), 0.04),
            "x",
            color=ALARM,
            markersize=3,
            transform=along_the_bottom,
        )
        for count, stage in enumerate(result.stages):
            axes.axvspan(
                stage.from_s, stage.to_s, color=ACCENT, alpha=0.07 + 0.1 * (count % 2), linewidth=0
            )
        for edge_s in (result.start_s, result.end_s):
            axes.axvline(edge_s, color=QUIET, linewidth=0.8)
        marks = [each for each in result.landmarks if each.signal == signal]
        places = [mark.time_s for mark in marks], [mark.value for mark in marks]
        axes.plot(*places, "o", color=ALARM, markersize=4.5)
    if baseline := getattr(result, "baseline_sbp_mmhg", None):
        pair[0].axhline(baseline, color=ACCENT, linestyle="--", linewidth=0.8)
    for axes, values, signal in zip(pair, series, ("sbp", "rr"), strict=True):
        points = [(e.time_s, e.value, e.name) for e in result.landmarks if e.signal == signal]
        label_points(axes, points, np.column_stack((time_s, values)), ALARM)
    label_above(pair[0], [((each.from_s + each.to_s) / 2, each.name) for each in result.stages])
    pair[1].set_xlabel("Time (s)")
    return figure
