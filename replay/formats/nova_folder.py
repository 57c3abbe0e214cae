"""A Finapres NOVA export with one file a signal, merged by time into one table or read as waves."""

import heapq
import math
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import UNUSED, heading, slow_role, split_unit, wave_roles
from drivers.model.recording import Recording
from drivers.model.roles import FAST_ROLES, ROLES, SLOW_ROLES
from drivers.model.signal import MAX_KEPT_SAMPLES, Floats, Signal
from drivers.model.stamps import Chunk
from drivers.text import printable
from drivers.waveform.measure import slow_pieces
from replay.formats.finapres import aligning_by_time, is_nova, table_after_preamble
from replay.formats.format import InputFile
from replay.markers.placing import add_markers_beside
from replay.options import ReadOptions, no_progress
from replay.signals.channels import Channel
from replay.signals.runs import choose_channels, runs_of, waveform_of_runs
from replay.signals.waveform import Waveform
from replay.table.beats import read_beats
from replay.table.cells import is_clock, is_missing, is_value, number
from replay.table.layout import RawTable, find_table
from replay.table.rows import TextRow
from replay.table.timing import RESTART_S

_TEXT_ROLES = (None, "time", "marker", "note")
_MOST_FILES = 200

_LONGEST_STEP_S = 2


def _text_files(folder: Path) -> list[Path]:
    names = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in names if path.name.lower().endswith((".csv", ".csv.gz")))


def _signal_name(file: InputFile) -> tuple[str, RawTable] | None:
    """The signal's name and table, if this is a NOVA file of one signal."""
    if not is_nova(file):
        return None
    table = table_after_preamble(file)
    names = [name for name in (table.header or [])[1:] if name not in ("", "Marker", "Region")]
    return (names[0], table) if len(names) == 1 else None


def is_nova_folder(folder: InputFile) -> bool:
    for path in _text_files(folder.path)[:10]:
        with suppress(InputError, OSError), InputFile(path, ReadOptions()) as file:
            if _signal_name(file):
                return True
    return False


def read_nova_folder(folder: InputFile) -> Recording | Waveform:
    """Its beats, unless it has none or its waves are asked for."""
    paths, options = _text_files(folder.path), folder.options
    if len(paths) > _MOST_FILES:
        raise InputError("it is a folder, and not one Finapres NOVA export; name a file in it.")
    sheets = [path for path in paths if "markers.csv" in path.name.lower()]
    markers = next(iter(sheets), None)
    warnings: list[str] = []
    found: Recording | Waveform
    with ExitStack() as stack:
        signals = _signals([p for p in paths if p not in sheets], stack, options, warnings)
        waves = [name for name in signals if _is_wave(name, options)]
        has_beats = any(heading(name).role in ("rr", "hr", "sbp") for name in signals)
        is_asked = options.redetect or options.columns.keys() & FAST_ROLES
        if is_asked or (waves and not has_beats and "rr" not in options.columns):
            found = _waves(signals, waves, options)
            found.finishing = partial(add_markers_beside, path=markers, encoding=options.encoding)
        else:
            found = _beats(signals, options, with_markers=not markers)
            if waves:
                found.description += f"; {option('redetect')} would read its waves"
    found.warnings += warnings
    if isinstance(found, Recording):
        add_markers_beside(found, markers, options.encoding)
    return found


def _signals(
    paths: list[Path], stack: ExitStack, options: ReadOptions, warnings: list[str]
) -> dict[str, Iterator[TextRow]]:
    """Each signal's rows by its name. They are read only when they are asked for."""
    signals = {}
    for path in paths:
        file = stack.enter_context(InputFile(path, replace(options, progress=no_progress)))
        with _naming(path):
            found = _signal_name(file)
        if not is_nova(file) or (found and not found[1].sample):
            warnings.append(f"{printable(path.name)} was left out: it has no NOVA signal.")
        if found is None:
            continue
        name, table = found
        if name in signals:
            raise InputError(
                f"it has {printable(name)} twice, as from two recordings; put each in a folder"
                " of its own."
            )
        signals[name] = _checked_rows(table, path, warnings)
    return signals


def _is_wave(name: str, options: ReadOptions) -> bool:
    told = (split_unit(wanted)[0] for role, wanted in options.columns.items() if role in ROLES)
    is_named = bool(wave_roles(name))
    return split_unit(name)[0] in told or (is_named and heading(name).role is None)


def _waves(
    signals: dict[str, Iterator[TextRow]], waves: list[str], options: ReadOptions
) -> Waveform:
    if not waves:
        raise InputError("it has no waves; export reBAP or fiAP, and an ECG lead, into it.")
    options.usage.claim("redetect")
    channels = [_channel(k, rows) for k, rows in signals.items() if k in waves or slow_role(k)]
    return waveform_of_runs(choose_channels(channels, options), "Finapres NOVA folder")


def _beats(
    signals: dict[str, Iterator[TextRow]], options: ReadOptions, *, with_markers: bool
) -> Recording:
    told = {role: name for role, name in options.columns.items() if role in SLOW_ROLES}
    options.usage.claim_roles(told)
    options = replace(options, columns={k: v for k, v in options.columns.items() if k not in told})
    wanted = {split_unit(name)[0] for name in options.columns.values()}
    rows, slow, unused = {}, dict[str, str](), []
    for name in signals:
        if heading(name).role not in _TEXT_ROLES or split_unit(name)[0] in wanted:
            rows[name] = signals[name]
        elif (role := _slow_role(name, told)) and role not in slow:
            slow[role] = name
        elif heading(name).role is None:
            unused.append(f"'{printable(name, 40)}'")
    merged = find_table(_merged_rows(rows, with_markers), options.columns.values())
    recording = read_beats(merged, "Finapres NOVA folder", aligning_by_time(options))
    for role, name in slow.items():
        _add_slow_signal(recording, role, name, signals[name])
    if absent := [v for k, v in told.items() if k not in slow and v.lower() != UNUSED]:
        raise InputError(f"'{printable(absent[0])}' is not a signal of it; check the name.")
    if "sbp" not in options.columns and not np.isfinite(recording.sbp_mmhg).any():
        recording.unused += unused
    return recording


def _slow_role(name: str, told: dict[str, str]) -> str | None:
    for role, wanted in told.items():
        if split_unit(wanted)[0] == split_unit(name)[0]:
            return role
    return None if slow_role(name) in told else slow_role(name)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, EOFError, zlib.error) as error:
        cause = str(error) if isinstance(error, InputError) else "it cannot be read."
        raise InputError(
            f"{printable(path.name)} in it is broken; export it again, or move it out of the"
            f" folder. The cause: {cause}"
        ) from None


def _checked_rows(table: RawTable, path: Path, warnings: list[str]) -> Iterator[TextRow]:
    """One file's sound rows, checked now: once merged, a row no longer shows its file."""
    good = bad = 0
    with _naming(path):
        for row in table.rows:
            time, value = [*row.cells, "cut short"][:2]
            if _is_number(time) and (_is_number(value) or is_missing(value)):
                good += 1
                yield row
            else:
                bad += 1
        if bad > 10 + good / 5:
            raise InputError(f"{bad:,} of its rows do not have a time and a number.")
    if bad:
        warnings.append(f"{bad:,} of the rows of {printable(path.name)} could not be read.")


def _is_number(cell: str) -> bool:
    return is_value(cell) and not is_clock(cell)


def _merged_rows(signals: dict[str, Iterator[TextRow]], with_markers: bool) -> Iterator[TextRow]:
    def values(
        position: int, rows: Iterator[TextRow]
    ) -> Iterator[tuple[tuple[int, float], int, list[str]]]:
        restarts, last_s = 0, -math.inf  # rows are in order only within a run of the clock
        for row in rows:
            time_s = number(row.cells[0])
            if time_s < last_s - RESTART_S:
                restarts += 1
            last_s = time_s
            yield (restarts, time_s), position, row.cells

    yield TextRow(0, ["Time(sec)", *signals, "Marker"])
    streams = (values(position, rows) for position, rows in enumerate(signals.values(), 1))
    by_time = groupby(heapq.merge(*streams, key=itemgetter(0)), key=itemgetter(0))
    last_label = ""
    for line, ((_, time_s), group) in enumerate(by_time, 1):
        cells = [repr(time_s)] + [""] * (len(signals) + 1)
        for _, position, source in group:
            cells[position] = source[1]
            label = source[2].strip() if len(source) > 2 and with_markers else ""
            if label and label != last_label:  # every signal's file repeats it
                cells[-1] = last_label = label
        yield TextRow(line, cells)


def _times_and_values(rows: Iterable[TextRow]) -> tuple[Floats, Floats]:
    pairs = np.fromiter((number(cell) for row in rows for cell in row.cells[:2]), float)
    return pairs[::2], pairs[1::2]


def _channel(name: str, rows: Iterable[TextRow]) -> Channel:
    times_s, values = _times_and_values(rows)
    steps_s = np.diff(times_s)
    if not (len(steps_s) and steps_s.min() >= 0 and (usual_s := np.median(steps_s)) > 0):
        raise InputError(
            f"the times of '{printable(name, 40)}' do not run steadily on; export it again, or"
            " move its file out of the folder."
        )
    rate_hz = 1 / float(steps_s[steps_s < 1.5 * usual_s].mean())
    runs = runs_of(Chunk(values, times_s), float(f"{rate_hz:.6g}"))
    return Channel.of_runs(name, split_unit(name)[1] or "", runs)


def _add_slow_signal(recording: Recording, role: str, name: str, rows: Iterable[TextRow]) -> None:
    """Share a slow signal, which has times of its own, out among the beats."""
    times_s, values = _times_and_values(rows)
    label = f"'{printable(name, 40)}'"
    steps_s = np.diff(times_s)
    is_steady = len(steps_s) > 0 and steps_s.min() >= 0 and np.median(steps_s) > 0
    hz = max(1 / float(np.median(steps_s)), SLOW_ROLES[role]) if is_steady else 0
    if not 0 < steps_s.sum() * hz < MAX_KEPT_SAMPLES / 8:
        recording.warnings.append(f"{label} was left out: its times do not run steadily on.")
        return
    grid_s = np.arange(times_s[0], times_s[-1], 1 / hz)
    even = np.interp(grid_s, times_s, values)
    even[steps_s.take(times_s.searchsorted(grid_s) - 1, mode="clip") > _LONGEST_STEP_S] = np.nan
    signals = {role: Signal(even, hz, float(times_s[0]), split_unit(name)[1] or "")}
    ends_s = recording.time_s + recording.rr_ms / 1000
    for at in np.flatnonzero(np.isfinite(ends_s)).tolist():
        if pieces := slow_pieces(signals, 0, float(recording.time_s[at]), float(ends_s[at])):
            recording.slow[at] = {**recording.slow.get(at, {}), **pieces}
    if any(role in carried for carried in recording.slow.values()):
        recording.description += f"; {ROLES[role].label.lower()} from {label}"
