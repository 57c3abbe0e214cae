"""A journal with its samples: as signals beside its beats, or to find the beats afresh."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import UNUSED
from drivers.model.recording import SAME_BEAT_S, Recording
from drivers.model.records import EXCLUDED, Caution, Gap, Input, Marks
from drivers.model.roles import FAST_ROLES, ROLES
from drivers.model.signal import MAX_KEPT_SAMPLES, Samples, Signals
from drivers.waveform.delay import LONGEST_ARRIVAL_S
from replay.files import consulted
from replay.formats.format import InputFile
from replay.formats.journal import read_journal
from replay.formats.journal_samples import StoredBlock, read_kept, samples_folder
from replay.options import ReadOptions
from replay.signals.waveform import Waveform

_BLOCK_S = 10
_LONGEST_BEAT_S = 3
_STAMP_S = 0.002  # times of receipt are rounded
_SAME_MMHG = 0.011  # a beat's pressure is rounded to 0.01
_USUAL_SYSTOLE_S = 0.3


def read(file: InputFile) -> Recording | Waveform:
    journal, path, options = read_journal(file.text), file.path, file.options
    if not options.redetect:
        if options.keeps_signals:
            _add_signals(journal, path)
        return journal
    if not (waveform := waveform_of(journal, path, options)):
        raise InputError(
            f"{option('redetect')} needs the journal's samples, and none are in"
            f" {samples_folder(path).name} beside it; copy that folder too, or leave"
            f" {option('redetect')} out."
        )
    return waveform


def _add_signals(journal: Recording, path: Path) -> None:
    room = MAX_KEPT_SAMPLES
    for run in _runs(journal, path, journal.warnings):
        rate_hz = sum(each.fs_hz for each in run.signals.values())
        run, until_s = (
            run.shifted(-(run.pressure_delay_s or 0), "pressure"),
            run.start_s + room / rate_hz,
        )
        held = {role: each.between(-math.inf, until_s) for role, each in run.signals.items()}
        journal.signals.add(
            Samples({k: s._replace(values=np.asarray(s.values)) for k, s in held.items()})
        )
        room -= sum(len(each.values) for each in held.values())
        if run.end_s > until_s:
            journal.warnings.append("it has too many samples to hold, so the last cannot be shown.")
            break
    if journal.marks is None and "pressure" in journal.signals:
        beats = zip(journal.clock_s.tolist(), journal.sbp_mmhg.tolist(), strict=True)
        journal.marks = np.array([_marks_by_value(journal.signals, *each) for each in beats])


def _marks_by_value(signals: Signals, time_s: float, sbp_mmhg: float) -> Marks:
    """Marks for a journal's row that has none: at the nearest sample with the beat's pressure."""
    near = signals.between(time_s - LONGEST_ARRIVAL_S, time_s + LONGEST_ARRIVAL_S + 1)
    runs = near.runs("pressure") if "pressure" in near and time_s + sbp_mmhg < math.inf else []
    tops_s = [s for run in runs for s in run.times_s[np.abs(run.values - sbp_mmhg) <= _SAME_MMHG]]
    nearest_s = min(tops_s, key=lambda s: abs(s - time_s - _USUAL_SYSTOLE_S), default=math.nan)
    return Marks(time_s, math.nan, nearest_s)


def waveform_of(journal: Recording, path: Path, options: ReadOptions) -> Waveform | None:
    """A journal's samples as a waveform, or None if it is no journal or has none."""
    warnings = list(journal.warnings)
    if not (runs := _runs(journal, path, warnings)):
        return None
    unused = {role for role in ROLES if options.columns.get(role, "").lower() == UNUSED}
    options.usage.claim("redetect", "gain", "offset", "pressure_delay_s")
    options.usage.claim_roles(unused)
    runs = [
        replace(run, signals={k: each for k, each in run.signals.items() if k not in unused})
        for run in runs
        if (run.signals.keys() & FAST_ROLES) - unused
    ]
    covered = {at for run in runs for at in journal.beats_in(run.start_s - SAME_BEAT_S, run.end_s)}
    if bare := np.isfinite(journal.clock_s).sum() - len(covered):
        warnings.append(f"{bare:,} of the journal's beats have no samples, and are left out.")
    return Waveform(
        _inputs(runs, options),
        "journal; beats found afresh in its samples",
        warnings=warnings,
        finishing=lambda fresh: carry_over(journal, fresh),
        species=journal.species,
    )


def _runs(journal: Recording, path: Path, warnings: list[str]) -> list[Samples]:
    """Its samples from gap to gap, on its beats' clock, but with the pressure as it came."""
    if journal.received_s is None:
        return []
    runs: list[Samples] = []
    shift_s = 0.0
    for block, received_s in _joined(read_kept(consulted(samples_folder(path)), warnings)):
        # Where the beats' clock starts over, the samples move on with their beats.
        own = np.flatnonzero(
            (journal.received_s >= received_s - _STAMP_S)
            & (journal.time_s >= block.start_s)
            & (journal.time_s < block.end_s)
            & np.isfinite(journal.clock_s)
        )
        shift_s = journal.clock_s[own[0]] - journal.time_s[own[0]] if len(own) else shift_s
        run = block.shifted(float(shift_s))
        if runs and run.start_s <= runs[-1].start_s and not len(own):
            continue
        # Where the clock goes on from the last beat, the samples before had passed it.
        while runs and runs[-1].start_s >= run.start_s:
            runs.pop()
        for last in runs[-1:]:
            late_s = {"pressure": last.pressure_delay_s or 0}
            cut = {
                role: each.between(-math.inf, run.start_s + late_s.get(role, 0))
                for role, each in last.signals.items()
            }
            runs[-1] = replace(last, signals=cut)
        runs.append(run)
    return runs


def _joined(kept: Iterator[StoredBlock]) -> list[StoredBlock]:
    """The blocks, joined where a run goes on in the next record, as when the ECG's gain changes."""
    runs: list[StoredBlock] = []
    for block, received_s in kept:
        block = block.shifted(block.pressure_delay_s or 0, "pressure")
        before, now = runs[-1].block.signals if runs and not block.is_first else {}, block.signals
        if before.keys() == now.keys() and all(before[k].is_followed_by(now[k]) for k in now):
            joined = {
                k: each._replace(values=each.values + now[k].values) for k, each in before.items()
            }
            runs[-1] = runs[-1]._replace(block=replace(block, signals=joined))
        elif block.duration_s:
            runs.append(StoredBlock(block, received_s))
    return runs


def _inputs(runs: list[Samples], options: ReadOptions) -> Iterator[Input]:
    scaling = options.scaling
    for at, run in enumerate(runs):
        if at:
            yield Gap()
        delay_s = run.pressure_delay_s if scaling.delay_s is None else scaling.delay_s
        for from_s in np.arange(run.start_s, run.end_s, _BLOCK_S).tolist():
            options.progress("Finding beats", from_s / max(runs[-1].end_s, 1))
            block = {}
            for role, signal in run.signals.items():
                values = np.asarray(signal.between(from_s, from_s + _BLOCK_S).values, np.float64)
                scaled = scaling.to_mmhg(values) if role == "pressure" else values
                block[role] = signal._replace(values=scaled, start_s=from_s)
            yield Samples(block, delay_s)


def carry_over(journal: Recording, fresh: Recording) -> None:
    """Copy the operator's entries to the redetected beats, but not gaps or cautions."""
    times_s = np.fmax.accumulate(journal.clock_s)
    starts_s = np.append(times_s - SAME_BEAT_S, math.inf)
    places = np.searchsorted(fresh.time_s, starts_s)
    entered = [
        (int(places[min(at, len(journal))]) if at else 0, event)
        for at, event in journal.events
        if not isinstance(event, Gap | Caution)
    ]
    fresh.events = sorted([*entered, *fresh.events], key=lambda each: each[0])
    for at in (at for at, flag in journal.flags.items() if flag == EXCLUDED):
        end_s = min(starts_s[at + 1], starts_s[at] + _LONGEST_BEAT_S)
        first, end = np.searchsorted(fresh.time_s, (starts_s[at], end_s)).tolist()
        fresh.flags.update(dict.fromkeys(range(first, end), EXCLUDED))
    fresh.settings, fresh.started_at = journal.settings, journal.started_at
    fresh.placed = journal.placed
    if journal.received_s is not None and len(journal):
        fresh.received_s = np.interp(fresh.time_s, times_s, journal.received_s)
