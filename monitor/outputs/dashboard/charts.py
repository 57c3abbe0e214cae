"""The traces, the pooled scatter and the trend."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from rich.text import Text

from drivers.model.beats import Beats, Mask
from drivers.model.records import WAVE_POINTS
from drivers.model.signal import Floats
from monitor.codes import NOT_AT_REST
from monitor.core.recording import Snapshot
from monitor.estimators.segments.finders import Segment
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import GUTTER, Block, Plot, range_of
from monitor.outputs.dashboard.state import TrendPoint
from monitor.render import wording

_SECONDS_A_COLUMN = 1.0
_WIDE_TREND = 38
_WAVE_SECONDS_A_COLUMN = 0.08


def traces(inside: Snapshot, kind: str, width: int, height: int) -> Block:
    """Pressure above interval, and under them a strip that marks segments and rejected beats."""
    end_s = inside.recent.time_s.item(-1) if inside.recent else 0
    span_s = max(width - GUTTER, 1) * _SECONDS_A_COLUMN
    x_range = end_s - span_s, end_s
    beats = inside.recent.between(x_range[0], math.inf)
    segments = [segment for segment in inside.segments[-100:] if segment.end_s > x_range[0]]
    rows, legend = height - 3, f"━ {kind}  x rejected" if kind else "x rejected"
    is_rejected = are_rejected(beats)
    block: Block = []
    for name, unit, values, least_span, own_rows, aside in (
        ("SBP", "mmHg", beats.sbp_mmhg, 6, rows // 2, f"last {span_s:.0f} s"),
        ("RR", "ms", beats.rr_ms, 40, rows - rows // 2, legend),
    ):
        sound = values if is_rejected.all() else values[~is_rejected]
        plot = Plot(width, own_rows, x_range, range_of(sound.tolist(), least_span))
        plot.trace(map(tuple, line_of(beats, values).T.tolist()))
        for segment in segments:
            plot.highlight(segment.start_s, last_beat_s(segment), blocks.ACCENT)
        for row in np.flatnonzero(is_rejected & np.isfinite(values)):
            plot.mark((beats.time_s[row], values[row]), "x", blocks.BAD)
        value = wording.figure(values.item(-1) if beats else None, ".0f")
        block += [blocks.heading(f"{name} {value} {unit}", width, f" {aside}"), *plot.lines()]
    return [*block, _strip(plot, beats, segments)]


def are_rejected(beats: Beats) -> Mask:
    """Which beats are faulty. Those of a manoeuvre or a fall are sound, though in no BRS."""
    return ~beats.flagged(None, *NOT_AT_REST)


def line_of(beats: Beats, values: Floats) -> Floats:
    """A row of times and a row of values, with NaN for each rejected beat and each gap."""
    line = [beats.time_s, np.where(are_rejected(beats), np.nan, values)]
    return np.insert(line, beats.after_gap.nonzero()[0], np.nan, 1)


def last_beat_s(segment: Segment) -> float:
    return segment.end_s - segment.rr_ms[-1] / 1000


def _strip(plot: Plot, beats: Beats, segments: Sequence[Segment]) -> Text:
    cells = [(" ", "")] * plot.columns
    for segment in segments:
        first, last = plot.column_of(segment.start_s), plot.column_of(last_beat_s(segment))
        for column in range(first, last + 1):
            cells[column] = ("╺" if column == first else "━", blocks.ACCENT)
    for time_s, flag in zip(beats.time_s.tolist(), beats.flag, strict=True):
        if flag:
            cells[plot.column_of(time_s)] = ("·", "") if flag in NOT_AT_REST else ("x", blocks.BAD)
    return Text.assemble(" " * GUTTER, *cells)


def pressure_wave(pulses: Beats, pace: int, width: int, height: int) -> Block:
    span_s = max(width - GUTTER, 1) * _WAVE_SECONDS_A_COLUMN / pace
    lengths_s = np.nan_to_num(pulses.rr_ms / 1000, nan=1)
    end_s, flag = pulses.time_s[-1] + lengths_s[-1], pulses.source_flag[-1]
    points = [
        (time_s, value)
        for start_s, length_s, wave in zip(pulses.time_s, lengths_s, pulses.wave, strict=True)
        for step, value in enumerate(wave[::2].tolist())
        if (time_s := start_s + length_s * 2 * step / WAVE_POINTS) >= end_s - span_s
    ]
    plot = Plot(width, height - 1, (end_s - span_s, end_s), range_of((y for _, y in points), 20))
    plot.trace(points)
    fault = f", {flag.replace('_', ' ').upper()}" if flag else ""
    return [
        blocks.heading("Pressure wave", width, f"mmHg, last {span_s:.{pace > 1:d}f} s{fault}"),
        *plot.lines(),
    ]


def scatter(segments: Sequence[Segment], slope: float | None, width: int, height: int) -> Block:
    """Each pair less its segment's means, and the headline's line."""
    # More than a dot a cell would hide the line.
    stride = sum(segment.pairs for segment in segments) // max((width - GUTTER) * height, 1) + 1
    points = [
        point for segment in segments[::stride] for point in zip(*segment.deviations(), strict=True)
    ]
    reach_x = max((abs(x) for x, _ in points), default=5)
    reach_y = max((abs(y) for _, y in points), default=50) or 1
    plot = Plot(width, height - 1, (-reach_x, reach_x), (-reach_y, reach_y))
    plot.scatter(points)
    if slope is not None:
        x = min(reach_x, reach_y / abs(slope)) if slope else reach_x
        plot.rule((-x, -slope * x), (x, slope * x), f"bold {blocks.ACCENT}")
    title = blocks.heading("Pairs and fit", width, f"ms, ±{reach_x:.0f} mmHg")
    return [title, *plot.lines()]


def trend(points: Sequence[TrendPoint], pace: int, width: int, height: int) -> Block:
    start_s, end_s = range_of((point.time_s for point in points), 0)
    values = [point.value for point in points if point.value is not None]
    y_range = math.floor(min([0, *values])), math.ceil(max([5 / pace, *values]))
    plot = Plot(width, height - 1, (start_s, max(end_s, start_s + 120)), y_range)
    starts = [after for before, after in pairwise(points) if before.phase != after.phase]
    plot.trace(
        None if point.value is None or point in starts else (point.time_s, point.value)
        for point in points
    )
    for point in starts:
        plot.mark((point.time_s, y_range[0]), "▲", blocks.ACCENT)
    by_phase = {point.phase: point.changes for point in points}  # as each was last judged
    changes = [each for found in by_phase.values() for each in found if each.time_s >= start_s]
    for change in changes:
        plot.mark((change.time_s, y_range[1]), "◆", blocks.CHANGE)
    legend = ["▲ phase"] * bool(starts) + ["◆ change"] * bool(changes)
    aside = wording.joined(wording.clock(end_s - start_s), *legend)
    if len(legend) > 1 and width < _WIDE_TREND:
        aside = " ".join(legend)
    return [blocks.heading("BRS trend", width, aside), *plot.lines()]
