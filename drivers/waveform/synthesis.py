"""Draws an ECG and a pressure wave for given beats, so that any recording can play a monitor."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from drivers.model.records import Beat, Gap, Input, Record
from drivers.model.roles import PER_BEAT_ROLES
from drivers.model.signal import Floats, Samples, Signal
from drivers.model.timeline import Timeline

TRANSIT_S = 0.18
_SLOW_HZ = 25
# Seconds from the R peak, width in seconds, and height in mV.
_ECG_WAVES = (
    (-0.16, 0.025, 0.12),
    (-0.025, 0.008, -0.1),
    (0, 0.011, 1.0),
    (0.028, 0.009, -0.2),
    (0.24, 0.045, 0.25),
)

Contour = Callable[[Floats, Beat], Floats]  # seconds from the foot, to a pulse of any height


def bump(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((time_s - centre_s) / width_s) ** 2))


def finger_contour(time_s: Floats, beat: Beat) -> Floats:
    run_off = 0.55 * (1 - np.exp(-((time_s / 0.1) ** 2))) * np.exp(-time_s / 0.55)
    contour: Floats = (
        run_off
        + 0.6 * bump(time_s, 0.12, 0.04)
        + 0.33 * bump(time_s, 0.23, 0.05)
        + 0.08 * bump(time_s, 0.42, 0.04)
    )
    return contour


def synthesize(
    records: Iterable[Record],
    ecg_hz: float,
    pressure_hz: float,
    contour: Contour = finger_contour,
    pace: int = 1,
) -> Iterator[Samples]:
    """A block for each interval. A beat with no pressure, and a gap, get a flat line.

    An animal's waves are a person's at its `pace`.
    """
    timeline, start_s = Timeline(), 0.0
    last = Beat(1000, None)
    levels = [70.0, 70.0]  # at the last beat's foot, and at this one's
    carried: dict[str, None] = {}
    for record in records:
        if not (taken := timeline.take(record)):
            continue
        new_beat, _, after_gap = taken
        for beat in [Beat(last.rr_ms, None)] * after_gap + [new_beat]:
            length_s, last_s = (
                min(pace * (each.rr_ms or 0) or 1000, 10_000) / 1000 for each in (beat, last)
            )
            ecg_s, pressure_s = (
                _times(start_s, length_s, rate / pace) for rate in (ecg_hz, pressure_hz)
            )
            ecg = sum(
                height * (bump(ecg_s, at, width) + bump(ecg_s, length_s + at, width))
                for at, width, height in _ECG_WAVES
            )
            levels = [
                levels[1],
                beat.dbp_mmhg or (0.62 * beat.sbp_mmhg if beat.sbp_mmhg else levels[1]),
            ]
            since_foot = pressure_s - TRANSIT_S
            pressure = np.where(
                since_foot < 0,
                _tail(since_foot + last_s, last, last_s, levels, contour),
                _pulse(np.maximum(since_foot, 0), beat, length_s, levels[1], contour),
            )
            shares = beat.slow or {}
            carried |= {role: None for role in PER_BEAT_ROLES if role in shares}
            yield Samples(
                {
                    "ecg": Signal(np.asarray(ecg), ecg_hz, unit="mV"),
                    "pressure": Signal(pressure, pressure_hz),
                }
                | {
                    role: _slow(shares.get(role), start_s / pace, length_s / pace)
                    for role in carried
                }
            )
            start_s, last = start_s + length_s, beat


def as_waves(records: Iterable[Record], rate_hz: float = 250, pace: int = 1) -> Iterator[Input]:
    """The blocks of `synthesize`, with the markers and the other records kept in their places."""
    others: list[Record] = []

    def beats() -> Iterator[Record]:
        for record in records:
            if isinstance(record, Beat | Gap):
                yield record
            else:
                others.append(record)

    for block in synthesize(beats(), pace * rate_hz, pace * rate_hz, pace=pace):
        yield from others
        others.clear()
        yield block
    yield from others


def _times(start_s: float, length_s: float, rate_hz: float) -> Floats:
    first, end = (np.ceil(time_s * rate_hz) for time_s in (start_s, start_s + length_s))
    times: Floats = np.arange(first, end) / rate_hz - start_s
    return times


def _slow(piece: Signal | None, start_s: float, length_s: float) -> Signal:
    times_s = _times(start_s, length_s, _SLOW_HZ)
    if piece is None or not len(piece.values):
        return Signal(np.full(len(times_s), np.nan), _SLOW_HZ)
    return Signal(np.interp(times_s, piece.times_s, piece.values), _SLOW_HZ)


def _pulse(
    time_s: Floats, beat: Beat, length_s: float, foot_mmhg: float, contour: Contour
) -> Floats:
    if beat.sbp_mmhg is None:
        return np.full(len(time_s), foot_mmhg)
    fine_s = np.linspace(0, length_s, 1000)
    shape = contour(fine_s, beat)
    shape = shape - np.linspace(shape[0], shape[-1], len(shape))
    height: Floats = np.interp(time_s, fine_s, shape / shape.max())
    return foot_mmhg + (beat.sbp_mmhg - foot_mmhg) * height


def _tail(
    time_s: Floats, beat: Beat, length_s: float, levels: list[float], contour: Contour
) -> Floats:
    """The end of the pulse before, bent to meet the next foot."""
    bend = (levels[1] - levels[0]) * (1 - (length_s - time_s) / TRANSIT_S)
    return _pulse(time_s, beat, length_s, levels[0], contour) + bend
