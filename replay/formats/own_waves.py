"""The EDF+ and WFDB files of `baromon export`, whose annotations are the rows of its own table."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.beats import SYSTOLIC
from drivers.model.recording import Recording
from drivers.model.records import Interval
from drivers.model.roles import ROLES
from drivers.model.signal import Signal, Signals
from drivers.text import from_cell, printable
from drivers.waveform.measure import slow_pieces
from replay.files import check_size, consulted, hiding_library_errors, read_whole
from replay.formats.edf import CUT_SHORT, start_of
from replay.formats.format import InputFile
from replay.formats.journal_waveform import carry_over
from replay.formats.wfdb import END_MARK, check_header
from replay.markers.placing import annotation_at
from replay.signals.runs import waveform_of_arrays
from replay.signals.waveform import Waveform
from replay.table import own

MAKER = "baromon-export"
MISSING = "BAD_missing "  # MNE leaves out what is under an annotation that starts with BAD
CONTINUED = "+"  # no label starts so, as a spreadsheet would take it for a formula
_BEAT = "beat"
_WITH_DETAIL = re.compile(r"(.*) \[([\w=&%.+:~-]*)\]", re.DOTALL)
_ROLES_BY_LABEL = {role.wfdb_label: name for name, role in ROLES.items()}
_EDF_STEP_S = 0.001
_ROUNDING_STEPS = 1.6  # an onset is rounded to a sample, and so is a shift that was taken from one
_SAME_MMHG = 3


class _Content(NamedTuple):
    signals: dict[str, Signal]
    annotations: list[tuple[float, str]]
    step_s: float  # to which their onsets are rounded
    started_at: datetime | None
    is_whole: bool = True


def as_text(cells: Mapping[str, str], detail: own.Detail) -> str:
    """A row as an annotation: `beat [rr_ms=812&...]`, or a label."""
    if "time_s" in cells:
        filled = [(name, cell) for name, cell in cells.items() if cell]
        return f"{_BEAT} [{own.as_query([*filled, *detail])}]"
    label = cells["marker"]
    if detail or _WITH_DETAIL.fullmatch(label) or label.startswith(MISSING):
        return f"{label} [{own.as_query(detail)}]"
    return label


def _rows(content: _Content) -> Iterator[tuple[float, own.Cells]]:
    """Each row with its onset. That is its time: a program that cuts a file changes no text."""
    step_s, shift_s = content.step_s, 0.0
    end_s = max(each.end_s for each in content.signals.values()) + step_s
    for onset_s, text in content.annotations:
        match = _WITH_DETAIL.fullmatch(text)
        label, query = match.groups() if match else (text, "")
        pairs = parse_qsl(query, keep_blank_values=True)
        cells = {"marker": label}
        if label == _BEAT and "time_s" in dict(pairs):
            cells = {k: v for k, v in pairs if k in (*own.COLUMNS, "shape")}
            moved_s = onset_s - float(cells["time_s"])
            if abs(moved_s - shift_s) > _ROUNDING_STEPS * step_s:
                shift_s = round(moved_s / step_s) * step_s
            if onset_s > end_s or (shift_s and onset_s < 0):  # its samples were cut off
                continue
        yield onset_s, {**cells, own.DETAIL: query, own.SHIFT: repr(shift_s)}


def _header_of(path: Path) -> Path:
    return path.with_suffix(".hea") if path.suffix in (".hea", ".dat") else Path(f"{path}.hea")


def is_export(file: InputFile) -> bool:
    header = _header_of(file.path)
    if consulted(header).is_file() and consulted(header.with_suffix(".atr")).is_file():
        with header.open("rb") as text:
            return f"# {MAKER}".encode() in text.read(4096)
    return file.path.is_file() and MAKER.encode() in file.start[88:168]


def read_export(file: InputFile) -> Recording | Waveform:
    """The recording with the beats that were exported, unless they are to be found afresh."""
    is_wfdb, options = _header_of(file.path).is_file(), file.options
    layout = "WFDB" if is_wfdb else "EDF"
    with hiding_library_errors(layout, "wfdb"):
        content = _wfdb(_header_of(file.path)) if is_wfdb else _edf(file)
        signals, rows = content.signals, list(_rows(content))
    layout += " from baromon" + ", cut since" * any(float(row[own.SHIFT]) for _, row in rows)
    interval: Interval = "ecg" if "ecg" in signals else "pulse"  # its note of that may be cut off
    recording = own.read_rows((row for _, row in rows), f"{layout}, with its beats", interval)
    recording.placed = [annotation_at(s, from_cell(r["marker"])) for s, r in rows if "marker" in r]
    recording.started_at = content.started_at
    recording.warnings += [CUT_SHORT] * (not content.is_whole)
    if options.redetect:
        options.usage.claim("redetect")
        if not options.body.is_animal:
            options = replace(options, species=recording.species)
        waveform = waveform_of_arrays(signals, options, layout=f"{layout}; beats found afresh")
        waveform.warnings += [CUT_SHORT] * (not content.is_whole)
        return replace(waveform, finishing=lambda fresh: carry_over(recording, fresh))
    _check_beats_fit(recording, signals)
    starts_s = recording.time_s.tolist()
    for at, (start_s, rr_ms) in enumerate(zip(starts_s, recording.rr_ms.tolist(), strict=True)):
        end_s = start_s + rr_ms / 1000 if rr_ms > 0 else starts_s[min(at + 1, len(starts_s) - 1)]
        if 0 < end_s - start_s < 10 and (pieces := slow_pieces(signals, 0, start_s, end_s)):
            recording.slow[at] = {**recording.slow.get(at, {}), **pieces}
    recording.signals = Signals({role: [each] for role, each in signals.items()})
    return recording


def _check_beats_fit(recording: Recording, signals: Mapping[str, Signal]) -> None:
    if recording.marks is None or "pressure" not in signals:
        return
    peaks = [
        signals["pressure"].value_at(s) for s in np.nan_to_num(recording.marks[:, SYSTOLIC], nan=-1)
    ]
    errors = np.abs(peaks - recording.sbp_mmhg)
    if np.sum(errors > _SAME_MMHG) > np.sum(errors <= _SAME_MMHG):
        raise InputError(
            f"its beats are not those of its pressure wave; {option('redetect')} finds them afresh,"
            " but if its files come from different exports, export it again."
        )


def _edf(file: InputFile) -> _Content:
    import edfio

    with warnings.catch_warnings(record=True, action="always") as complaints:
        edf = edfio.read_edf(read_whole(file.stream))
    signals = {
        _ROLES_BY_LABEL[each.label]: Signal(
            each.data.astype(np.float32),
            each.sampling_frequency,
            0,
            printable(each.physical_dimension),
        )
        for each in edf.signals
        if each.label in _ROLES_BY_LABEL
    }
    annotations = []
    for onset_s, duration_s, text in edf.annotations:
        if not text.startswith(MISSING) or duration_s is None:
            annotations.append((onset_s, text))
        elif signal := signals.get(_ROLES_BY_LABEL[text.removeprefix(MISSING)]):
            first, end = (round(max(s, 0) * signal.fs_hz) for s in (onset_s, onset_s + duration_s))
            signal.values[first:end] = np.nan
    return _Content(signals, annotations, _EDF_STEP_S, start_of(edf), not complaints)


def _wfdb(header: Path) -> _Content:
    import wfdb

    name = str(header.absolute().with_suffix(""))
    check_header(header)
    described = wfdb.rdheader(name)
    check_size(2 * described.sig_len * described.n_sig)
    record, found = wfdb.rdrecord(name, physical=False), wfdb.rdann(name, "atr")
    sums = zip(record.calc_checksum(), described.checksum, strict=True)
    if any(stated is not None and (total - stated) % 2**16 for total, stated in sums):
        raise InputError("its .dat is not the one that its .hea describes; export it again.")
    if not header.with_suffix(".atr").read_bytes().endswith(END_MARK):
        raise ValueError("cut short")
    signals = {
        _ROLES_BY_LABEL[label]: Signal(values, record.fs, 0, printable(unit) * (unit != "NU"))
        for label, unit, values in zip(
            record.sig_name, record.units, record.dac(return_res=32).T, strict=True
        )
        if label in _ROLES_BY_LABEL
    }
    notes: list[tuple[float, str]] = []
    for sample, text in zip(found.sample.tolist(), found.aux_note, strict=True):
        whole = notes.pop()[1] + text[1:] if text.startswith(CONTINUED) else text
        notes.append((sample / record.fs, whole))
    notes = [(s, text.encode("latin-1").decode(errors="replace")) for s, text in notes]
    return _Content(signals, notes, 1 / record.fs, record.base_datetime)
