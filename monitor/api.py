"""The functions of the Python API."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.batch.analysis import Analysis
from monitor.batch.people import parts_of
from monitor.batch.study import study
from monitor.batch.tails_and_pulse import pulse_of, tails_of
from monitor.core.selection import Selection
from monitor.estimators import Floats
from monitor.pulse.measurements import Measurement
from monitor.pulse.result import Pulse, analyze_measurements
from monitor.settings import Settings, merged
from monitor.tails.result import Tails
from replay.formats.central_waves import FEWEST_POINTS, on_common_phase
from replay.recording import Recording, unknown


def analyze(
    rr_ms: ArrayLike | Recording,
    sbp_mmhg: ArrayLike | None = None,
    *,
    time_s: ArrayLike | None = None,
    dbp_mmhg: ArrayLike | None = None,
    first: int | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Analysis:
    """BRS over a whole recording, as `baromon analyze` gives it.

    Too little data is no error: `brs` is then None, and `reason` says why. Where the clock starts
    over, the person may have changed: only the last part is used, with a warning, unless
    `one_person=True`. The default estimator is that of Gouveia et al.; see `docs/methods.md`.

    Args:
        rr_ms: A `Recording` from `read`, or the interval of each beat, with NaN where missing.
        sbp_mmhg: With intervals, the systolic pressure inside each.
        time_s: When each interval starts. Times show where beats are missing.
        dbp_mmhg: The diastolic pressures, which show a finger cuff's calibrations.
        first: Use only so many beats.
        settings: The thresholds and the estimator. The default is `Settings()`.
        **changes: Settings to change, as in `lag=1, quality={"spike_mmhg": 20}`.

    Example:
        >>> result = analyze(read("beats.csv"))
        >>> print(result.brs.value if result.ready else result.message)
    """
    if sbp_mmhg is None and not isinstance(rr_ms, Recording):
        raise TypeError("analyze needs sbp_mmhg as well as rr_ms.")
    settings = _changed(settings, changes)
    recording = _recording(rr_ms, sbp_mmhg=sbp_mmhg, time_s=time_s, dbp_mmhg=dbp_mmhg)
    [result] = study(parts_of(recording, settings)[-1], settings, Selection(first=first)).results
    return result


def analyze_tails(
    rr_ms: ArrayLike | Recording,
    *,
    time_s: ArrayLike | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Tails:
    """The tail index of RR variability in two bands, as `baromon tails` gives it.

    The method is Gouveia and Scotto's, and takes an hour of intervals or more.

    Args:
        rr_ms: A `Recording` from `read`, or the interval of each beat.
        time_s: With intervals, when each starts.
        settings: The thresholds. The default is `Settings()`.
        **changes: Settings to change, as in `tails={"exceedances": [630]}`.

    Example:
        >>> print(analyze_tails(read("holter.txt")).message)
    """
    return tails_of(_recording(rr_ms, time_s=time_s), _changed(settings, changes))


def analyze_pulse(
    waves: Recording | Iterable[ArrayLike],
    rate_bpm: ArrayLike | None = None,
    sbp_mmhg: ArrayLike | None = None,
    *,
    settings: Settings | None = None,
    **changes: Any,
) -> Pulse:
    """A subject's pulse model, as `baromon pulse` gives it.

    The model is that of Camacho, Avolio and Lovell.

    Args:
        waves: A `Recording` that was read from a waveform, or waves in mmHg, each one cycle from
            its foot in even steps.
        rate_bpm: With waves, the heart rate of each.
        sbp_mmhg: With waves, the systolic pressure of each.
        settings: The thresholds. The default is `Settings()`.
        **changes: Settings to change, as in `pulse={"site": "finger"}`.

    Example:
        >>> time_s, pressure_mmhg = analyze_pulse(read("waves.csv")).wave(60, 130)
    """
    settings = _changed(settings, changes)
    if isinstance(waves, Recording):
        return pulse_of(waves, settings)
    if rate_bpm is None or sbp_mmhg is None:
        raise TypeError("analyze_pulse needs rate_bpm and sbp_mmhg for each wave.")
    cycles = [_series("a wave", wave) for wave in waves]
    rates, pressures = _series("rate_bpm", rate_bpm), _series("sbp_mmhg", sbp_mmhg)
    if not len(cycles) == len(rates) == len(pressures):
        raise ValueError(
            f"There are {len(cycles)} waves, {len(rates)} rates and {len(pressures)} pressures."
        )
    if not all(np.isfinite(each).all() for each in (*cycles, rates, pressures)) or any(
        len(c) < FEWEST_POINTS for c in cycles
    ):
        raise ValueError(
            f"Each wave needs {FEWEST_POINTS} or more samples, and nothing may be missing."
        )
    measurements = list(
        map(Measurement, rates.tolist(), pressures.tolist(), map(on_common_phase, cycles))
    )
    return analyze_measurements(measurements, settings, site=settings.pulse.site)


def _changed(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    return Settings.model_validate(merged((settings or Settings()).model_dump(), changes))


def _recording(rr_ms: ArrayLike | Recording, **others: ArrayLike | None) -> Recording:
    if isinstance(rr_ms, Recording):
        if given := [name for name, values in others.items() if values is not None]:
            raise TypeError(f"A Recording has its own {given[0]}; give one or the other.")
        return rr_ms
    recording = Recording.of_intervals(_series("rr_ms", rr_ms), "arrays")
    known = recording.rr_ms[recording.rr_ms > 0]
    if len(known) and np.median(known) < 10:
        raise ValueError(
            f"rr_ms has a median of {np.median(known):.3g}, which looks like seconds; multiply by"
            " 1000."
        )
    for name, values in others.items():
        series = unknown(len(recording)) if values is None else _series(name, values)
        if len(series) != len(recording):
            raise ValueError(
                f"{name} has {len(series)} values and rr_ms has {len(recording)}; give one a beat,"
                " with NaN where it is missing."
            )
        setattr(recording, name, series)
    return recording


def _series(name: str, values: ArrayLike) -> Floats:
    series: Floats = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    if series.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {series.shape}.")
    return series
