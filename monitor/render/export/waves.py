"""A recording's signals as EDF+ or WFDB, with its beats and labels as annotations.

WFDB has the fastest signal's rate. EDF has the nearest rate with whole samples in up to 5 s, such
as 250 for 250.004 Hz, and only the years 1985 to 2084. It leaves out a unit of over eight letters,
and divides values past 9 million by 1,000, with a unit such as `1e3`. A marker from a journal or
a table of beats has the next beat's time.
"""

import io
import math
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.model.recording import Recording
from drivers.model.roles import ROLES
from drivers.model.signal import Floats, Signal, on_grid
from monitor.render.export.rows import Row, rows_of
from monitor.settings import Settings
from replay.formats import own_waves
from replay.formats.journal_samples import wfdb_unit

_KEPT_CLOCK_S = 600  # signals that start later than this are moved to 0
_APART_S = 1e-4  # readers sort annotations, and labels must stay in order before their beat
_LONGEST_RECORD_S = 5  # EDF needs a whole number of samples in each
_EDF_YEARS = range(1985, 2085)
_EDF_CHARS, _EDF_LARGEST = 8, 9e6  # of a unit or a number in its header
_THOUSANDFOLD = {"uV": "mV", "mV": "V"}
_AUX_CHARS = 250  # WFDB's limit is 255 bytes


class _Export(NamedTuple):
    signals: dict[str, Signal]  # from 0, and all as long, in whole records
    rows: list[Row]
    start: datetime | None  # in local time, as both formats have it
    record_s: int


def _content(recording: Recording, settings: Settings, *, at_one_rate: bool) -> _Export:
    runs = {role: recording.signals.runs(role) for role in ROLES if role in recording.signals}
    first_s = min(recording.time_from(0), *(max(each[0].start_s, 0) for each in runs.values()))
    origin_s = 0 if 0 <= first_s < _KEPT_CLOCK_S else math.floor(first_s)
    end_s = max(recording.time_from(len(recording)), *(each[-1].end_s for each in runs.values()))
    rates_hz, record_s = {role: each[0].fs_hz for role, each in runs.items()}, 1
    if at_one_rate:
        rates_hz = dict.fromkeys(runs, round(max(rates_hz.values()), 6))
    else:
        near = {k: Fraction(hz).limit_denominator(_LONGEST_RECORD_S) for k, hz in rates_hz.items()}
        rates_hz = {role: float(each) for role, each in near.items()}
        record_s = math.lcm(*(each.denominator for each in near.values()))
    seconds = math.ceil((end_s - origin_s) / record_s - 1e-6) * record_s
    signals = {
        role: on_grid(
            [_at_rate(run, hz, origin_s) for run in runs[role]], hz, 0, round(seconds * hz)
        )
        for role, hz in rates_hz.items()
    }
    start = recording.started_at
    if recording.received_s is not None:  # a beat arrives once it has ended
        start = datetime.fromtimestamp(float(recording.received_s[0]) - recording.time_from(1))
    start = start and (start + timedelta(seconds=origin_s + 0.5)).replace(microsecond=0)
    return _Export(signals, rows_of(recording, settings, origin_s, has_waves=True), start, record_s)


def _at_rate(run: Signal, hz: float, origin_s: float) -> Signal:
    """The run at this rate on the export's clock, with straight lines between its samples."""
    run = run.shifted(-origin_s)
    if math.isclose(run.fs_hz, hz, abs_tol=1e-6):
        return run
    times_s = np.arange(math.ceil(run.start_s * hz), math.ceil(run.end_s * hz)) / hz
    values = np.interp(times_s, run.times_s, run.values)
    return Signal(values, hz, math.ceil(run.start_s * hz) / hz, run.unit)


def _holes(signal: Signal) -> Iterator[tuple[float, float]]:
    """The start and the length of each run of missing samples."""
    edges = np.flatnonzero(np.diff(~np.isfinite(signal.values), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        yield first / signal.fs_hz, (end - first) / signal.fs_hz


def _within_edf(signal: Signal) -> tuple[Floats, str]:
    """Its values with no holes, and their unit, scaled until their range fits the header."""
    values, unit = signal.values.astype(np.float64), wfdb_unit(signal.unit, _EDF_CHARS)
    is_known = np.isfinite(values)
    values[~is_known] = values[is_known].min() if is_known.any() else 0
    power = 0
    while np.abs(values).max() > _EDF_LARGEST:
        values /= 1000
        power, unit = (power, _THOUSANDFOLD[unit]) if unit in _THOUSANDFOLD else (power + 3, unit)
    scaled = f"1e{power} {unit}".strip() if power else unit
    return values, scaled if len(scaled) <= _EDF_CHARS else f"1e{power}"


def as_edf(recording: Recording, settings: Settings) -> bytes:
    """The EDF+ file. EDF has no missing samples, so those are the lowest value, and annotated."""
    import edfio

    content = _content(recording, settings, at_one_rate=False)
    channels, notes = [], list[edfio.EdfAnnotation]()
    for role, signal in content.signals.items():
        values, unit = _within_edf(signal)
        label = ROLES[role].wfdb_label
        channels.append(edfio.EdfSignal(values, signal.fs_hz, label=label, physical_dimension=unit))
        notes += (edfio.EdfAnnotation(*hole, own_waves.MISSING + label) for hole in _holes(signal))
    onset_s = math.inf
    for row in reversed(content.rows):
        onset_s = min(round(row.time_s, 4), round(onset_s - _APART_S, 4))
        notes.append(edfio.EdfAnnotation(onset_s, None, own_waves.as_text(row.cells, row.detail)))
    start = content.start
    date = start.date() if start and start.year in _EDF_YEARS else None
    edfio.Edf(
        channels,
        recording=edfio.Recording(startdate=date, equipment_code=own_waves.MAKER),
        starttime=start.time() if start else None,
        data_record_duration=content.record_s,
        annotations=notes,
    ).write(file := io.BytesIO())
    return file.getvalue()


def as_wfdb(recording: Recording, settings: Settings, header: Path) -> dict[Path, bytes]:
    """The record's files, with the header last."""
    import wfdb

    content = _content(recording, settings, at_one_rate=True)
    signals = {k: each for k, each in content.signals.items() if np.isfinite(each.values).any()}
    hz, start = next(iter(signals.values())).fs_hz, content.start
    samples, symbols, texts = zip(*_wfdb_annotations(content.rows, hz), strict=True)
    name = header.stem
    with tempfile.TemporaryDirectory(prefix=".baromon-", dir=header.resolve().parent) as folder:
        wfdb.wrsamp(
            name,
            hz,
            [wfdb_unit(each.unit) or "NU" for each in signals.values()],
            [ROLES[role].wfdb_label for role in signals],
            np.column_stack([each.values for each in signals.values()]).astype(np.float64),
            fmt=["16"] * len(signals),
            comments=[own_waves.MAKER],
            base_datetime=start,
            write_dir=folder,
        )
        wfdb.wrann(name, "atr", np.array(samples), [*symbols], aux_note=[*texts], write_dir=folder)
        paths = map(header.with_suffix, (".dat", ".atr", ".hea"))
        return {path: Path(folder, path.name).read_bytes() for path in paths}


def _wfdb_annotations(rows: list[Row], hz: float) -> Iterator[tuple[int, str, str]]:
    """Each row's sample, symbol and text. A beat that may not be normal is Q, for unclassified."""
    for row in rows:
        symbol = "N" if row.is_normal else "Q" if row.is_beat else '"'
        # wfdb takes a comment at sample 0 for a definition, and writes one byte a character.
        sample = max(round(row.time_s * hz), 1)
        text = own_waves.as_text(row.cells, row.detail).encode().decode("latin-1")
        for at in range(0, len(text), _AUX_CHARS):
            part = text[at : at + _AUX_CHARS]
            yield (sample, '"', own_waves.CONTINUED + part) if at else (sample, symbol, part)
