"""The figures of the report and of `--plot`, with labels that keep out of each other's way."""

import io
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, MultipleLocator
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from drivers.model.signal import Floats
from drivers.text import clock, printable
from monitor.batch.trend import Trend
from monitor.manoeuvres.result import Standing
from monitor.pulse.result import Pulse
from monitor.render.report.document import Picture
from monitor.render.side_tables import bands_of
from monitor.results import Gain, Manoeuvre
from monitor.settings import GIVEN_BREATHING
from monitor.tails.result import Tails

INK, ACCENT, ALARM, QUIET = "#222222", "#0b63c5", "#c62828", "#8a8a8a"


_WIDTH_IN = 9.5
_COMPRESSOR = ThreadPoolExecutor(1)  # works while the next figure is drawn

_ROW_PT = 10
_MOST_ROWS = 3
_MARK_PT = 4
_OFFSETS_PT = np.array([(x, y) for x in range(-90, 91, 10) for y in range(-48, 49, 6)])
_COVERED_BEAT_PT = 8  # a label goes this much further to cover one point of the line less

_MOST_NAMED = 60
_LABEL_CHARS = 20
_MOST_TICKS = 10
_TICK_MINUTES = (0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """The figure for Jupyter, which shows a plain one only once pyplot has been used."""
        self.savefig(png := io.BytesIO(), format="png", dpi=100)
        return png.getvalue()


def new_figure(
    height_in: float, *, above_in: float = 0.3, below_in: float = 0.55, between: float = 0.08
) -> Figure:
    """An empty figure with fixed margins, as solving for them costs more than the drawing."""
    figure = _Figure((_WIDTH_IN, height_in), dpi=130)
    FigureCanvasAgg(figure)
    top, bottom = 1 - above_in / height_in, below_in / height_in
    figure.subplots_adjust(0.09, bottom, 0.98, top, wspace=0.23, hspace=between)
    return figure


def picture(figure: Figure, description: str) -> Picture:
    canvas = figure.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    canvas.draw()
    pixels = canvas.buffer_rgba()
    image = Image.frombytes("RGB", canvas.get_width_height(), pixels, "raw", "RGBX")
    return Picture(_COMPRESSOR.submit(_png, image), description)


def rules(axes: Axes, places: ArrayLike, colour: Any, width: float = 0.6, **look: Any) -> None:
    """Draw a line from the bottom of the axes to the top, at each of these places."""
    axes.vlines(places, 0, 1, colour, linewidth=width, transform=axes.get_xaxis_transform(), **look)


def _png(image: Image.Image) -> bytes:
    png = io.BytesIO()
    image.save(png, "png", compress_level=2)
    return png.getvalue()


def tails_figure(tails: Tails) -> Figure:
    figure = new_figure(2.8)
    for axes, (name, tail) in zip(figure.subplots(1, 2), bands_of(tails).items(), strict=True):
        axes.plot(*zip(*tail.mean_excess, strict=True), ".-", color=INK, label="mean excess")
        ends = tail.threshold_ms, max(tail.mean_excess[-1][0], tail.threshold_ms)
        if tail.gamma < 1:
            fitted = [(tail.sigma_ms + tail.gamma * (x - ends[0])) / (1 - tail.gamma) for x in ends]
            axes.plot(ends, fitted, "--", color=ACCENT, label=f"fit, gamma {tail.gamma:+.2f}")
        axes.axvline(tail.threshold_ms, color=QUIET, linewidth=0.8, label="threshold")
        axes.set(title=name, xlabel="Threshold (ms)", ylabel="Mean excess (ms)", ylim=(0, None))
        axes.legend(fontsize="small")
    return figure


def pulse_figure(pulse: Pulse) -> Figure:
    figure = new_figure(3.4)
    axes = figure.subplots()
    for each in pulse.augmentation:
        label = f"{each.sbp_mmhg:g} mmHg" + " (extrapolated)" * each.extrapolated
        axes.plot(
            *pulse.wave(each.rate_bpm, each.sbp_mmhg),
            "--" if each.extrapolated else "-",
            label=label,
        )
    axes.set(xlabel="Time from the foot (s)", ylabel="Pressure (mmHg)")
    axes.set_title(
        f"Site: {printable(pulse.site)}; {pulse.augmentation[0].rate_bpm:g} bpm", parse_math=False
    )
    axes.legend(fontsize="small")
    return figure


def label_above(axes: Axes, labels: Iterable[tuple[float, str]], colour: str = "black") -> None:
    """Put each label over its x, in the lowest row with room, or leave it out if there is none.

    As for `label_points`, the axes' limits must be final.
    """
    taken: list[Bbox] = []
    axes.get_xlim()  # brings the limits up to date
    for x, text in labels:
        label = axes.annotate(
            text,
            (x, 1),
            (0, 0),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            color=colour,
            parse_math=False,
        )
        for row in range(_MOST_ROWS):
            label.xyann = 0, 3 + _ROW_PT * row
            box = label.get_window_extent()
            if not box.count_overlaps(taken):
                taken.append(Bbox(box.get_points() + np.array([[-5, 2], [5, -2]])))
                break
        else:
            label.remove()


def label_points(
    axes: Axes, points: Sequence[tuple[float, float, str]], line: NDArray[np.float64], colour: str
) -> None:
    """Tie each name once to its point: never over a point or a name, and seldom over `line`."""
    axes.get_xlim()  # brings the limits up to date
    scale = axes.figure.dpi / 72
    places = axes.transData.transform(np.reshape([each[:2] for each in points], (-1, 2)))
    taken = [Bbox([place, place]).padded(_MARK_PT * scale) for place in places]
    line = axes.transData.transform(line)
    first_of = {name: (x, y) for x, y, name in reversed(points)}
    for x, y in dict.fromkeys(reversed(first_of.values())):
        name = ", ".join(each for each in reversed(first_of) if first_of[each] == (x, y))
        label = axes.annotate(
            name,
            (x, y),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            color=colour,
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.5, "shrinkA": 0},
        )
        label.update_positions(axes.figure.canvas.get_renderer())  # type: ignore[attr-defined]
        centred = text_box(label).padded(scale)
        boxes = centred.get_points() + scale * _OFFSETS_PT[:, None]
        best = _costs(boxes, axes.bbox, taken, line).argmin()
        label.xyann = tuple(_OFFSETS_PT[best])
        taken.append(Bbox(boxes[best]))


def text_box(label: Annotation) -> Bbox:
    """A label's extent, without the line that ties it to its point."""
    return super(Annotation, label).get_window_extent()


def _costs(
    boxes: NDArray[np.float64], frame: Bbox, taken: list[Bbox], line: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The cost of a label at each offset. `boxes` has each one's lower left and upper right."""
    low, high = boxes[:, :1], boxes[:, 1:]
    others = np.array([each.get_points() for each in taken])
    overlaps = ((low < others[:, 1]) & (high > others[:, 0])).all(axis=2).sum(axis=1)
    is_outside = ((low < frame.min) | (high > frame.max)).any(axis=(1, 2))
    covered = ((low < line) & (high > line)).all(axis=2).sum(axis=1)
    distance = np.abs(_OFFSETS_PT) @ (1, 1.5)
    return np.asarray(1e6 * overlaps + 1e4 * is_outside + _COVERED_BEAT_PT * covered + distance)


def manoeuvre_figure(result: Manoeuvre) -> Figure:
    """A manoeuvre's beats, with its phases and landmarks on them."""
    figure = new_figure(3.1, above_in=0.4, below_in=0.5)
    pair = figure.subplots(2, 1, sharex=True)
    time_s, *series = np.array(result.trace).reshape(-1, 3).T
    for axes, values, signal, label in zip(
        pair, series, ("sbp", "rr"), ("SBP (mmHg)", "RR (ms)"), strict=True
    ):
        axes.plot(time_s, values, ".-", color=INK, linewidth=0.7, markersize=2.5)
        axes.set_ylabel(label)
        axes.yaxis.set_label_coords(-0.06, 0.5)
        axes.xaxis.set_label_coords(0.5, -0.22)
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
        if signal == "sbp" and isinstance(result, Standing) and result.nadir_sbp_mmhg:
            nadir = result.start_s + (result.nadir_after_s or 0), result.nadir_sbp_mmhg
            axes.plot(*nadir, "v", color=ALARM, markersize=4.5)
            points.append((*nadir, "lowest systolic"))
        label_points(axes, points, np.column_stack((time_s, values)), ALARM)
    label_above(pair[0], [((each.from_s + each.to_s) / 2, each.name) for each in result.stages])
    pair[1].set_xlabel("Time")
    _clock_ticks(pair[1], float(np.ptp(time_s)))
    return figure


def trend_figure(trend: Trend, estimator: str) -> Figure:
    """The gains, the pressure and the heart rate on one time axis."""
    points = trend.points
    slopes = [(each.slope, trend.lag in each.coupled_lags) for each in points]
    gains = {} if estimator in ("causal", GIVEN_BREATHING) else {f"BRS, lag {trend.lag}": slopes}
    gains["Causal gain"] = [(each.causal, bool(each.coupled_lags)) for each in points]  # has no lag
    if estimator == GIVEN_BREATHING or any(each.given_breathing for each in points):
        gains["Given breathing"] = [(p.given_breathing, bool(p.coupled_lags)) for p in points]
    figure = new_figure(
        3 + 1.9 * min(len(gains), 2.5), above_in=0.5 if trend.markers else 0.15, between=0.14
    )
    heights = [2, 0.2 if trend.changes else 0.01, *[2] * (len(gains) - 1), 1, 1]
    panels = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    panels.pop(1).set_visible(False)  # room for the changes' words
    *upper, pressure, rate = panels
    times_s = np.array([each.time_s for each in points])
    for axes, (name, values) in zip(upper, gains.items(), strict=True):
        _gain(axes, times_s, values)
        axes.set_ylabel(f"{name}\n(ms/mmHg)")
    for axes, label, means in (
        (pressure, "SBP\n(mmHg)", [each.means.sbp_mmhg for each in points]),
        (rate, "Heart rate\n(bpm)", [each.means.hr_bpm for each in points]),
    ):
        axes.plot(times_s, np.array(means, float), ".-", color=INK, linewidth=1, markersize=2)
        low, high = axes.get_ylim()
        padding = max(10 - (high - low), 0) / 2  # or a steady level would look restless
        axes.set(ylabel=label, ylim=(low - padding, high + padding))
    _time_axis(rate, trend)
    for axes in panels:
        axes.grid(axis="y", alpha=0.3)
        rules(axes, [each.time_s for each in trend.markers], QUIET)
        rules(axes, [each.time_s for each in trend.changes], ALARM, 1, linestyles="dashed")
    label_above(upper[0], [(m.time_s, m.label[:_LABEL_CHARS]) for m in trend.markers[:_MOST_NAMED]])
    steps = [(c.time_s, f"{c.before:.1f} → {c.after:.1f}") for c in trend.changes[:_MOST_NAMED]]
    label_above(panels[1], steps, ALARM)
    figure.align_ylabels()
    return figure


def _gain(axes: Axes, times_s: Floats, gains: Sequence[tuple[Gain | None, bool]]) -> None:
    """Draw the gains, each with whether it is sound. They set the scale; a band may run off it."""
    rows = [(each.value, *each.ci95) if each else (np.nan,) * 3 for each, _ in gains]
    is_sound = np.array([sound for _, sound in gains], bool)
    value, low, high = np.reshape(rows, (-1, 3)).T
    is_known = np.isfinite(value)
    is_firm, is_weak = is_known & is_sound, is_known & ~is_sound
    axes.fill_between(times_s, low, high, color="#f0f0f0")
    axes.fill_between(times_s, low, high, where=is_firm.tolist(), color=ACCENT, alpha=0.25)
    axes.plot(times_s, np.where(is_firm, value, np.nan), ".-", color=ACCENT, markersize=3)
    axes.plot(times_s[is_weak], value[is_weak], "o", color=QUIET, fillstyle="none", markersize=3)
    if not is_known.any():
        axes.text(0.5, 0.5, "no window has one", ha="center", color=QUIET, transform=axes.transAxes)
        return
    usual = np.percentile(value[is_known], 90)
    highest = max(usual, value[is_firm].max(initial=0))
    top = np.clip(1.05 * high[is_known].max(), 1.1 * highest, 1.4 * highest)
    axes.set_ylim(min(0, 1.1 * np.percentile(value[is_known], 10)), max(top, 2))


def _time_axis(axes: Axes, trend: Trend) -> None:
    _clock_ticks(axes, length_s := max(trend.end_s - trend.start_s, 1))
    axes.set(xlabel="Time", xlim=(trend.start_s - length_s / 50, trend.end_s + length_s / 50))


def _clock_ticks(axes: Axes, length_s: float) -> None:
    least = length_s / 60 / _MOST_TICKS
    minutes = next((each for each in _TICK_MINUTES if each >= least), least)
    axes.xaxis.set_major_locator(MultipleLocator(60 * minutes))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock(time_s)))
