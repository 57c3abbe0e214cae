"""A span of a signal, in few enough points to draw at once."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replay.recording import Floats
from replay.waves import Stretch

COLUMNS = 1000
Trace = dict[str, list[float | None]]


def listed(values: NDArray[Any], digits: int = 4) -> list[float | None]:
    """For JSON, which has no NaN."""
    rounded = np.round(values.astype(float), digits).tolist()
    return [each if math.isfinite(each) else None for each in rounded]


def extremes(values: NDArray[Any], each: int) -> NDArray[np.intp]:
    """Where the lowest and the highest of each so many values are, so that no peak is lost."""
    if each <= 2:
        return np.arange(len(values))
    found: list[int] = []
    for start in range(0, len(values), each):
        column = values[start : start + each]
        low, high = column.argmin(), column.argmax()
        if np.isnan(column[low]) and not np.isnan(column).all():
            low, high = np.nanargmin(column), np.nanargmax(column)
        found += sorted({start + int(low), start + int(high)})
    return np.array(found, np.intp)


def beat_trace(time_s: Floats, values: Floats) -> Trace:
    kept = extremes(values, math.ceil(len(values) / COLUMNS))
    return {"x": listed(time_s[kept]), "y": listed(values[kept])}


def wave_trace(stretches: Sequence[Stretch]) -> Trace:
    """The line is broken at each gap. Nothing is rounded away from an ECG in volts."""
    each = math.ceil(sum(len(stretch.values) for stretch in stretches) / COLUMNS)
    trace: Trace = {"x": [], "y": []}
    for start_s, rate_hz, values in stretches:
        kept = extremes(values, each)
        trace["x"] += [*listed(start_s + kept / rate_hz), None]
        trace["y"] += [*listed(values[kept], 9), None]
    return trace


def height_at(stretches: Sequence[Stretch], time_s: float) -> float:
    for start_s, rate_hz, values in stretches:
        if 0 <= (at := round((time_s - start_s) * rate_hz)) < len(values):
            return float(values[at])
    return math.nan
