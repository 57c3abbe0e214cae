"""The functions of the Python API."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeGuard, cast

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import UsageError
from drivers.keywords import check_keywords, for_python, keywords_of
from drivers.model.beats import unknown
from drivers.model.recording import Recording
from drivers.model.records import ManoeuvreKind
from drivers.model.signal import Floats
from drivers.text import counted
from monitor.batch.analysis import Analysis, Phases
from monitor.batch.manoeuvres import Manoeuvres, manoeuvres_of
from monitor.batch.people import Part, parts_of
from monitor.batch.tails_and_pulse import pulse_of, tails_of
from monitor.batch.visit import analyze_visit
from monitor.codes import Flag
from monitor.core.selection import Selection
from monitor.manoeuvres.plan import Plan
from monitor.pulse.model import Measurement
from monitor.pulse.result import Pulse, analyze_measurements
from monitor.settings import Settings, merged, setting_keywords
from monitor.tails.result import Tails
from replay.files import is_frame
from replay.formats.central_waves import FEWEST_POINTS, on_common_phase
from replay.markers.sheet import Markers
from replay.reader import Source, mark, options_of, pressure_hint, read, read_pulses, read_recording
from replay.table.beats import check_columns

_READING = [name for name in keywords_of(read) if name not in ("path", "markers", "species")]
_Times = Sequence[float | tuple[float, float]]


@for_python
def analyze(
    rr_ms: "ArrayLike | Recording | Source",
    sbp_mmhg: ArrayLike | None = None,
    *,
    time_s: ArrayLike | None = None,
    dbp_mmhg: ArrayLike | None = None,
    fs_hz: float | Mapping[str, float] | None = None,
    first: int | None = None,
    markers: "Markers | None" = None,
    phase: str | None = None,
    exclude: Iterable[tuple[float, float]] = (),
    from_s: float | None = None,
    to_s: float | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Analysis:
    """BRS over a whole recording, as `baromon analyze` gives it, from beats or from waves.

    Too little data is no error: `brs` is then None, and `reason` says why. Where the clock starts
    over, the person may have changed: only the last part is used, with a warning, unless
    `one_person=True`. The default estimator is that of Gouveia et al.; see `docs/methods.md`.

    Args:
        rr_ms: A path, a DataFrame, a `Recording`, or each beat's interval, with NaN where missing.
            With `fs_hz`, the samples of an ECG.
        sbp_mmhg: With intervals, the systolic pressure inside each. With `fs_hz`, the samples of
            the pressure wave, in mmHg.
        time_s: When each interval starts. Times show where beats are missing.
        dbp_mmhg: The diastolic pressures, which show a finger cuff's calibrations.
        fs_hz: The sampling rate of waves, as for `Recording.from_signals`, or for `read`.
        first: Use only so many beats.
        markers: As for `analyze_phases`. Without `phase`, they only set manoeuvres aside.
        phase: Use only the phase of this name.
        exclude: Stretches to leave out, as `[(120, 150)]`, in seconds on the recording's clock.
        from_s: Use only beats from this time.
        to_s: Use only beats before this time.
        settings: The thresholds and the estimator. The default is `Settings()`.
        **changes: Settings to change, as in `lag=1, quality={"spike_mmhg": 20}`. With a path
            or a DataFrame, also the keywords of `read`.

    Example:
        >>> result = analyze(read("beats.csv"))
        >>> print(result.brs.value if result.ready else result.message)
        >>> analyze(ecg, pressure, fs_hz=500)
    """
    settings, reading = settings_and_reading(analyze, settings, changes)
    reading |= {} if fs_hz is None else {"fs_hz": fs_hz}
    selection = _selection(first, exclude, from_s, to_s, by_phase=phase is not None)
    recording = _recording(
        rr_ms, reading, markers, sbp_mmhg=sbp_mmhg, time_s=time_s, dbp_mmhg=dbp_mmhg
    )
    results = _results(parts_of(recording, settings)[-1], settings, selection, recording)
    for result in results:
        if phase is None and markers is not None:
            return replace(result, warnings=(*result.warnings, _no_phase_chosen(result)))
        if phase in (None, result.phase):
            return result
    names = ", ".join(each.phase for each in results[:20] if each.phase)
    raise UsageError(f"There is no phase {phase!r}; the phases: {names or 'none'}.")


@for_python
def analyze_phases(
    rr_ms: "ArrayLike | Recording | Source",
    sbp_mmhg: ArrayLike | None = None,
    *,
    time_s: ArrayLike | None = None,
    dbp_mmhg: ArrayLike | None = None,
    first: int | None = None,
    markers: "Markers | None" = None,
    split: bool = False,
    exclude: Iterable[tuple[float, float]] = (),
    from_s: float | None = None,
    to_s: float | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Phases:
    """BRS in each phase, and its ratio to the baseline, as `baromon analyze --phases` gives them.

    Where the clock starts over, each part has its own phases, told apart by their `recording`.

    Args:
        rr_ms: A path, a DataFrame, a `Recording`, or each beat's interval, with NaN where missing.
        sbp_mmhg: With intervals, the systolic pressure inside each.
        time_s: When each interval starts.
        dbp_mmhg: The diastolic pressures.
        first: Use only so many beats of each phase.
        markers: A path, a DataFrame, or a list of `(time_s, label)` or `(start_s, end_s, label)`.
            They replace the recording's own.
        split: Where the reflex changed within a phase, give each steady stretch as a phase.
        exclude: Stretches to leave out, as `[(120, 150)]`, in seconds on the recording's clock.
        from_s: Use only beats from this time.
        to_s: Use only beats before this time.
        settings: The thresholds and the estimator. The default is `Settings()`.
        **changes: Settings to change, as in `phases={"settle_s": 30, "baseline": "lying"}`. With a
            path or a DataFrame, also the keywords of `read`.

    Example:
        >>> analyze_phases("beats.csv", markers=[(0, "lying"), (300, "tilt")]).to_frame()
    """
    settings, reading = settings_and_reading(analyze_phases, settings, changes)
    selection = replace(_selection(first, exclude, from_s, to_s, by_phase=True), at_changes=split)
    recording = _recording(
        rr_ms, reading, markers, sbp_mmhg=sbp_mmhg, time_s=time_s, dbp_mmhg=dbp_mmhg
    )
    parts = parts_of(recording, settings)
    return Phases(each for part in parts for each in _results(part, settings, selection, recording))


@for_python
def analyze_trend(
    recording: "Recording | Source",
    *,
    every_minutes: float = 5,
    span_minutes: float | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Phases:
    """BRS over time, at one lag throughout, as `baromon analyze --every` gives it.

    Args:
        recording: A path, a DataFrame or a `Recording`.
        every_minutes: The step from one window to the next.
        span_minutes: The length of each window. By default they do not overlap.
        settings: The thresholds and the estimator. The default is `Settings()`.
        **changes: Settings to change. With a path or a DataFrame, also the keywords of `read`.

    Example:
        >>> analyze_trend("night.csv", every_minutes=10).plot()
    """
    settings, reading = settings_and_reading(analyze_trend, settings, changes)
    if not isinstance(recording, Recording) and not _is_source(recording):
        raise TypeError("analyze_trend takes a path, a DataFrame or a Recording.")
    selection = Selection(every_minutes=every_minutes, span_minutes=span_minutes)
    whole = _recording(recording, reading, None)
    parts = parts_of(whole, settings)
    return Phases(each for part in parts for each in _results(part, settings, selection, whole))


@for_python
def analyze_manoeuvres(
    rr_ms: "ArrayLike | Recording | Source",
    sbp_mmhg: ArrayLike | None = None,
    *,
    time_s: ArrayLike | None = None,
    dbp_mmhg: ArrayLike | None = None,
    valsalva: _Times = (),
    standing: _Times = (),
    tilt: _Times = (),
    breathing: _Times = (),
    markers: "Markers | None" = None,
    find: bool = False,
    settings: Settings | None = None,
    **changes: Any,
) -> Manoeuvres:
    """A `Valsalva`, `Standing` or `DeepBreathing` for each attempt, as `baromon manoeuvres` gives.

    With no times given, markers name the manoeuvres. `docs/manoeuvres.md` defines the indices.

    Args:
        rr_ms: A path, a DataFrame, a `Recording`, or each beat's interval, with NaN where missing.
        sbp_mmhg: With intervals, the systolic pressure inside each.
        time_s: When each interval starts.
        dbp_mmhg: The diastolic pressures.
        valsalva: A list of strains, each `(from_s, to_s)` to within a few seconds.
        standing: A list of times of standing up, or of `(from_s, to_s)` upright.
        tilt: The same for head-up tilts.
        breathing: A list of `(from_s, to_s)` of deep breathing at six a minute.
        markers: As for `analyze_phases`.
        find: Also look for Valsalvas in the pressure and RR alone; those are `proposed`.
        settings: The thresholds. The default is `Settings()`.
        **changes: Settings to change. With a path or a DataFrame, also the keywords of `read`.

    Example:
        >>> [strain] = analyze_manoeuvres("visit.csv", valsalva=[(60, 75)])
        >>> print(strain.ratio if strain.usable else strain.message)
    """
    settings, reading = settings_and_reading(analyze_manoeuvres, settings, changes)
    recording = _recording(
        rr_ms, reading, markers, sbp_mmhg=sbp_mmhg, time_s=time_s, dbp_mmhg=dbp_mmhg
    )
    plans = [
        *_plans("valsalva", valsalva),
        *_plans("standing", standing),
        *_plans("tilt", tilt),
        *_plans("breathing", breathing),
    ]
    file = str(recording.path) if recording.path else None
    found = manoeuvres_of(recording, settings, plans, find=find)
    attempts = Manoeuvres(replace(each, file=file) for each in found)
    attempts.source = recording, settings
    return attempts


def _no_phase_chosen(result: Analysis) -> str:
    but = ", but for the beats of their manoeuvres" * (Flag.MANOEUVRE in result.beats.reasons)
    return (
        f"The markers chose no phase, so this is the whole recording{but}; name one with phase, or"
        " call analyze_phases."
    )


def _plans(kind: ManoeuvreKind, times: _Times) -> list[Plan]:
    # A bare pair could be two starts or one span.
    is_list = isinstance(times, list) or (isinstance(times, tuple) and not times)
    spans = [np.atleast_1d(each) for each in times] if is_list else []
    if not is_list or any(s.dtype.kind in "US" or s.shape not in ((1,), (2,)) for s in spans):
        raise UsageError(f"{kind} is a list of seconds, as in {kind}=[(60, 75)].")
    return [Plan.given(kind, *span.tolist()) for span in spans]


@for_python
def analyze_tails(
    rr_ms: "ArrayLike | Recording | Source",
    *,
    time_s: ArrayLike | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Tails:
    """The tail index of RR variability in two bands, as `baromon tails` gives it.

    The method is Gouveia and Scotto's, and takes an hour of intervals or more.

    Args:
        rr_ms: A path, a DataFrame, a `Recording`, or the interval of each beat.
        time_s: With intervals, when each starts.
        settings: The thresholds. The default is `Settings()`.
        **changes: Settings to change, as in `tails={"exceedances": [630]}`. With a path or a
            DataFrame, also the keywords of `read`.

    Example:
        >>> print(analyze_tails(read("holter.txt")).message)
    """
    settings, reading = settings_and_reading(analyze_tails, settings, changes)
    recording = _recording(rr_ms, reading, None, time_s=time_s)
    tails = tails_of(recording, settings)
    return replace(tails, message=_message(tails.message, rr_ms, recording.warnings))


@for_python
def analyze_pulse(
    waves: "Recording | Source | Iterable[ArrayLike]",
    rate_bpm: ArrayLike | None = None,
    sbp_mmhg: ArrayLike | None = None,
    *,
    settings: Settings | None = None,
    **changes: Any,
) -> Pulse:
    """A subject's pulse model, as `baromon pulse` gives it.

    The model is that of Camacho, Avolio and Lovell.

    Args:
        waves: A path or a DataFrame with a waveform or a table of central waves, a `Recording`
            of a waveform, or waves in mmHg, each one cycle from its foot in even steps.
        rate_bpm: With waves, the heart rate of each.
        sbp_mmhg: With waves, the systolic pressure of each.
        settings: The thresholds. The default is `Settings()`.
        **changes: Settings to change, as in `pulse={"site": "finger"}`. With a path or a
            DataFrame, also the keywords of `read`.

    Example:
        >>> time_s, pressure_mmhg = analyze_pulse(read("waves.csv")).wave(60, 130)
    """
    settings, reading = settings_and_reading(analyze_pulse, settings, changes)
    if _is_source(waves) and (rate_bpm is not None or sbp_mmhg is not None):
        raise TypeError("A file or a DataFrame has its own rates and pressures; leave them out.")
    _check_reading(waves, reading)
    if isinstance(waves, Recording) or _is_source(waves):
        found = waves if isinstance(waves, Recording) else read_pulses(waves, options_of(**reading))
        pulse = pulse_of(found, settings)
        return replace(pulse, message=_message(pulse.message, waves, found.warnings))
    if rate_bpm is None or sbp_mmhg is None:
        raise TypeError("analyze_pulse needs rate_bpm and sbp_mmhg for each wave.")
    cycles = [_series("a wave", wave) for wave in cast(Iterable[ArrayLike], waves)]
    rates, pressures = _series("rate_bpm", rate_bpm), _series("sbp_mmhg", sbp_mmhg)
    if not len(cycles) == len(rates) == len(pressures):
        raise ValueError(
            f"Each wave needs a rate and a pressure; got {counted(len(cycles), 'wave')},"
            f" {counted(len(rates), 'rate')} and {counted(len(pressures), 'pressure')}."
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


def settings_and_reading(
    function: Callable[..., object], settings: Settings | None, changes: dict[str, Any]
) -> tuple[Settings, dict[str, Any]]:
    """The settings with their changes, and the keywords that are for `read`."""
    known = setting_keywords() | {name: name for name in _READING} | keywords_of(function)
    check_keywords(changes, known)
    reading = {name: changes.pop(name) for name in _READING if name in changes}
    settings = Settings(**merged((settings or Settings()).model_dump(exclude_unset=True), changes))
    return settings, reading | {"species": settings.species}


def _selection(
    first: int | None,
    exclude: Iterable[tuple[float, float]],
    from_s: float | None,
    to_s: float | None,
    *,
    by_phase: bool,
) -> Selection:
    try:
        spans = tuple((float(start_s), float(end_s)) for start_s, end_s in exclude)
    except (TypeError, ValueError):
        spans = ((0, 0),)
    if not all(-math.inf < start_s < end_s < math.inf for start_s, end_s in spans):
        raise UsageError("exclude is a list of (from, to) in seconds, as in [(120, 150)].")
    if isinstance(from_s, str) or isinstance(to_s, str):
        raise UsageError("from_s and to_s are numbers of seconds, as in from_s=60.")
    return Selection(
        first=first,
        from_s=-math.inf if from_s is None else from_s,
        to_s=math.inf if to_s is None else to_s,
        excluded_s=spans,
        by_phase=by_phase,
    )


def _results(
    part: Part, settings: Settings, selection: Selection, whole: Recording
) -> list[Analysis]:
    found = analyze_visit(part, settings, selection, str(whole.path) if whole.path else None)
    hints = [f"The file gives no BRS, as {hint}"] if (hint := pressure_hint(whole)) else []
    return [
        replace(result, warnings=(*result.warnings, *hints), _source=(found, at))
        for at, result in enumerate(found.results)
    ]


def _message(message: str, given: object, warnings: Iterable[str]) -> str:
    """The message, with the recording's warnings if the caller gave a path and saw none."""
    unseen = [f"Warning: {each}" for each in warnings] if _is_source(given) else []
    return " ".join([message, *unseen])


def _is_source(given: object) -> TypeGuard[Source]:
    return isinstance(given, str | PathLike) or is_frame(given)


def _check_reading(given: object, reading: dict[str, Any]) -> None:
    if not _is_source(given) and (idle := [name for name in reading if name != "species"]):
        raise UsageError(f"{idle[0]} is for reading a path or a DataFrame; leave it out.")


def _recording(
    given: Any, reading: dict[str, Any], markers: "Markers | None", **others: ArrayLike | None
) -> Recording:
    is_array = not isinstance(given, Recording) and not _is_source(given)
    if is_array and "fs_hz" in reading and "rr_unit" not in reading:
        pressure = others.pop("sbp_mmhg", None)
        if extra := [name for name, values in others.items() if values is not None]:
            raise TypeError(f"With fs_hz the arrays are samples, which take no {extra[0]}.")
        return Recording.from_signals(given, pressure, markers=markers, **reading)
    _check_reading(given, reading)
    if is_array:
        recording = _of_arrays(given, others)
    elif extra := [name for name, values in others.items() if values is not None]:
        raise TypeError(f"A recording has its own {extra[0]}; give one or the other.")
    elif isinstance(given, Recording):
        recording = replace(given, warnings=list(given.warnings))  # the caller's stays as it is
    else:
        return read_recording(given, options_of(**reading), markers)
    if markers is not None:
        mark(recording, markers)
    return recording


def _of_arrays(rr_ms: ArrayLike, others: dict[str, ArrayLike | None]) -> Recording:
    if others.get("sbp_mmhg", ()) is None:
        raise TypeError("analyze needs sbp_mmhg as well as rr_ms.")
    recording = Recording.of_intervals(_series("rr_ms", rr_ms), "arrays")
    known = recording.rr_ms[recording.rr_ms > 0]
    if len(known) and np.median(known) < 10:
        raise ValueError(
            f"rr_ms has a median of {np.median(known):.3g}, which looks like seconds; multiply by"
            " 1000. If it is the samples of an ECG, give their rate as fs_hz."
        )
    for name, values in others.items():
        series = unknown(len(recording)) if values is None else _series(name, values)
        if len(series) != len(recording):
            raise ValueError(
                f"{name} has {counted(len(series), 'value')} and rr_ms has {len(recording)}; give"
                " one a beat, with NaN where it is missing."
            )
        setattr(recording, name, series)
    check_columns(recording)
    return recording


def _series(name: str, values: ArrayLike) -> Floats:
    series: Floats = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    if series.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {series.shape}.")
    return series
