"""The last seconds of each signal, with the beats' marks, and why beats were rejected."""

import math
from collections.abc import Iterable, Iterator
from statistics import median

import numpy as np
from rich.text import Text

from drivers.model.beats import START, SYSTOLIC, Beats
from drivers.model.roles import FAST_ROLES, ROLES, SLOW_ROLES
from drivers.model.signal import Signal, Signals
from drivers.model.species import Species
from drivers.text import counted
from monitor.codes import NOT_AT_REST, Flag
from monitor.live.output import WardView
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import GUTTER, Block, Plot, Point, Range, range_of
from monitor.outputs.dashboard.charts import are_rejected
from monitor.outputs.dashboard.state import View
from monitor.render import wording
from monitor.render.wording import figure, flag_words

_COLUMNS_A_SECOND = 12
_LONGEST_S = 12
_SLOW_SPAN_S = 30  # three deep breaths, or a strain
_LONGEST_STEP_S = 3
_USED, _REJECTED = ("●", f"bold {blocks.GOOD}"), ("✗", blocks.BAD)
_MANOEUVRE = "◆", f"bold {blocks.ACCENT}"


def waves_page(ward: WardView, view: View, width: int, height: int) -> Block:
    if view.inside is None or not view.inside.recent:
        return [Text(), Text("No beats so far.")]
    recent, signals = view.inside.recent, ward.signals(view.estimate.bed or "")
    has_waves = any(role in signals for role in FAST_ROLES)
    slow = _slow_charts(recent, width, height // (5 if has_waves else 3))
    if not has_waves:
        title = blocks.heading("Beats", width, "this source sends no waves; newest first")
        return [*slow, title, *_beat_lines(recent, height - len(slow) - 1)]
    rejected = recent[are_rejected(recent)]
    listed = max((height - 2 * len(slow)) // 6, 2)
    aside = "newest first" if rejected else f"none of the last {counted(len(recent), 'beat')}"
    interval, body = view.estimate.interval, view.inside.settings.body
    fast = _charts(signals, recent, interval, body, width, height - len(slow) - listed - 1)
    return [*fast, *slow, blocks.heading("Rejected", width, aside), *_beat_lines(rejected, listed)]


def _mark(flag: str | None) -> tuple[str, str]:
    return _MANOEUVRE if flag in NOT_AT_REST else _REJECTED if flag else _USED


def _beat_lines(beats: Beats, count: int) -> Block:
    shown = beats[::-1][: max(count, 0)]
    rows = zip(shown.time_s, shown.rr_ms, shown.sbp_mmhg, shown.flag, strict=True)
    return [
        Text.assemble(
            (f"{wording.clock(time_s):>7} ", blocks.QUIET),
            f"{figure(rr_ms, '.0f'):>4} ms {figure(sbp_mmhg, '.0f'):>3} mmHg  ",
            (flag_words(flag), _mark(flag)[1]) if flag else ("accepted", blocks.GOOD),
        )
        for time_s, rr_ms, sbp_mmhg, flag in rows
    ]


def _slow_charts(recent: Beats, width: int, height_each: int) -> Block:
    """The slow signals' charts, from the beats, so one value a beat is drawn like any other."""
    from_s, page = recent.end_s() - _SLOW_SPAN_S, Block()
    beats = recent.between(from_s, math.inf)
    for role in SLOW_ROLES:
        if series := beats.slow_signal(role):
            holes = np.flatnonzero(np.diff(series[0]) > _LONGEST_STEP_S) + 1
            times_s, values = (np.insert(each, holes, np.nan).tolist() for each in series)
            plot = Plot(width, height_each - 1, (from_s, recent.end_s()), _range(values, 0))
            plot.trace(zip(times_s, values, strict=True))
            title = blocks.heading(ROLES[role].label, width, f"last {_SLOW_SPAN_S} s")
            page += [title, *plot.lines(".2g" if np.abs(series[1]).max() < 10 else ".0f")]
    return page


def _range(values: Iterable[float], least_span: float) -> Range:
    """A range for these values that is never empty, even for a flat signal."""
    low, high = range_of(values, least_span)
    return (low, high) if low < high else range_of((low,), max(2, abs(low) / 1e6))


def _charts(
    signals: Signals, recent: Beats, interval: str | None, species: Species, width: int, height: int
) -> Block:
    """The waves' charts, up to the last judged beat, so that every beat shown has its mark."""
    last_s, span_s = recent.time_s[-1], min(max(width - GUTTER, 1) / _COLUMNS_A_SECOND, _LONGEST_S)
    span_s /= species.pace
    # A recording's clock runs on where that of its samples starts over.
    ahead_s = float(np.nan_to_num(last_s - recent.marks[-1, START]))
    end_s = max(recent.end_s(), last_s + 0.5 / species.pace) - ahead_s
    beats = recent.between(last_s - span_s - 1, math.inf)
    peaks_s = [s for s in recent.marks[:, SYSTOLIC] - recent.marks[:, START] if s < math.inf]
    arrival_s = median(peaks_s) - species.upstroke_s if peaks_s else species.usual_transit_s
    is_on_time = interval == "pulse" or species.is_transit(arrival_s)
    late_s = {"pressure": 0 if is_on_time else arrival_s - species.usual_transit_s}
    spans_s = {k: (end_s + late_s.get(k, 0) - span_s, end_s + late_s.get(k, 0)) for k in FAST_ROLES}
    shown = {k: near[k] for k in FAST_ROLES if k in (near := signals.between(*spans_s[k]))}
    if not shown:
        return blocks.sized([Text(), Text("No samples were kept for these beats.")], height)
    legend, page = f"{_USED[0]} accepted  {_REJECTED[0]} rejected", Block()
    if Flag.MANOEUVRE in beats.flag:
        legend = f"{_MANOEUVRE[0]} manoeuvre  {_REJECTED[0]} rejected"
    for role, signal in shown.items():
        marks: list[tuple[float, float, str | None]] = []
        aside, least_span, form = "not used" if role == "ecg" else "", 0, ".2g"
        if role == "pressure":
            marks = [*zip(beats.marks[:, SYSTOLIC], beats.sbp_mmhg, beats.flag, strict=True)]
            moved = f"; moved by {-late_s[role]:+.1f} s" if late_s[role] else ""
            aside, least_span, form = f"mmHg, systolic: {legend}{moved}", 20, ".0f"
        elif role == "ecg" and interval != "pulse":
            timed = beats[beats.rr_ms > 0]
            starts_s = timed.marks[:, START]
            marks = [*zip(starts_s, map(signal.value_at, starts_s), timed.flag, strict=True)]
            aside = f"R peaks: {legend}"
        plot = _chart(
            signal, marks, spans_s[role], least_span, width, (height - 1) // len(shown) - 1
        )
        page += [blocks.heading(ROLES[role].label, width, aside), *plot.lines(form)]
    left, right = (wording.clock(max(time_s + ahead_s, 0)) for time_s in (end_s - span_s, end_s))
    axis = blocks.spread(Text(" " * GUTTER + left), Text(right), width)
    axis.style = blocks.QUIET
    return blocks.sized([*page, axis], height)


def _chart(
    signal: Signal,
    marks: list[tuple[float, float, str | None]],
    times_s: Range,
    least_span: float,
    width: int,
    height: int,
) -> Plot:
    step_s = (times_s[1] - times_s[0]) / max(2 * (width - GUTTER), 1)
    points = list(_outline(signal, step_s))
    values = _range((point[1] for point in points if point), least_span)
    plot = Plot(width, height, times_s, values)
    plot.trace(points)
    for time_s, value, flag in marks:
        if times_s[0] <= time_s <= times_s[1] and math.isfinite(value):
            plot.mark((time_s, value), *_mark(flag))
    return plot


def _outline(signal: Signal, step_s: float) -> Iterator[Point | None]:
    """The lowest and the highest sample of each step, so that no R peak is lost."""
    size = max(round(step_s * signal.fs_hz), 1)
    for first in range(0, len(signal.values), size):
        values = signal.values[first : first + size]
        if np.isnan(values).all():
            yield None
            continue
        for at in sorted((int(np.nanargmin(values)), int(np.nanargmax(values)))):
            yield signal.start_s + (first + at) / signal.fs_hz, float(values[at])
