"""A manoeuvre's beats, with its phases and landmarks on them."""

import numpy as np
from matplotlib.figure import Figure

from monitor.render.report.figures import ACCENT, ALARM, INK, QUIET, new_figure
from monitor.results import Manoeuvre


def manoeuvre_figure(result: Manoeuvre) -> Figure:
    figure = new_figure(4.2)
    pair = figure.subplots(2, 1, sharex=True)
    time_s, *series = np.array(result.trace).reshape(-1, 3).T
    for axes, values, signal, label in zip(
        pair, series, ("sbp", "rr"), ("SBP (mmHg)", "RR (ms)"), strict=True
    ):
        axes.plot(time_s, values, ".-", color=INK, linewidth=0.7, markersize=2.5)
        axes.set_ylabel(label)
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
        for count, mark in enumerate(marks):
            axes.plot(mark.time_s, mark.value, "o", color=ALARM, markersize=4.5)
            is_repeat = any(each.name == mark.name for each in marks[:count])
            is_low = any(word in mark.name for word in ("nadir", "trough", "short", "low", "fast"))
            if not is_repeat:
                axes.annotate(
                    mark.name,
                    (mark.time_s, mark.value),
                    (0, -12 if is_low and mark.name != "slowest" else 6),
                    textcoords="offset points",
                    ha="center",
                    fontsize="small",
                    color=ALARM,
                )
    if baseline := getattr(result, "baseline_sbp_mmhg", None):
        pair[0].axhline(baseline, color=ACCENT, linestyle="--", linewidth=0.8)
    for stage in result.stages:
        middle_s = (stage.from_s + stage.to_s) / 2
        pair[0].text(
            middle_s,
            1.02,
            stage.name,
            ha="center",
            fontsize="small",
            transform=pair[0].get_xaxis_transform(),
        )
    pair[1].set_xlabel("Time (s)")
    return figure
