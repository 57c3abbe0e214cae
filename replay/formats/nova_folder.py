"""A Finapres NOVA export with one file a signal, merged by time into one table."""

import heapq
import math
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from drivers.errors import InputError
from drivers.text import printable
from replay.formats.finapres import add_marker_file, is_nova, joined_by_time, table_after_preamble
from replay.formats.format import InputFile
from replay.options import ReadOptions
from replay.recording import Recording
from replay.table.beats import read_beats
from replay.table.cells import is_value, number
from replay.table.layout import RawTable, find_table
from replay.table.names import heading, split_unit
from replay.table.rows import Row
from replay.table.timing import RESTART_S
from replay.textfile import TextFile, open_bytes

_TEXT_ROLES = (None, "time", "marker", "note")
_MOST_FILES = 200


def _text_files(folder: Path) -> list[Path]:
    names = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in names if path.name.lower().endswith((".csv", ".csv.gz")))


def _signal_name(text: TextFile, options: ReadOptions) -> tuple[str, RawTable] | None:
    """The signal's name and table, if this is a NOVA file of one signal."""
    if not is_nova(text.head):
        return None
    table = table_after_preamble(text, options)
    names = [name for name in (table.header or [])[1:] if name not in ("", "Marker", "Region")]
    return (names[0], table) if len(names) == 1 else None


def is_nova_folder(folder: InputFile) -> bool:
    for path in _text_files(folder.path)[:10]:
        try:
            with open_bytes(path) as stream:
                if _signal_name(TextFile(stream, None), ReadOptions()):
                    return True
        except (InputError, OSError):
            continue
    return False


def read_nova_folder(folder: InputFile) -> Recording:
    paths, options = _text_files(folder.path), folder.options
    if len(paths) > _MOST_FILES:
        raise InputError("it is a folder, and not one Finapres NOVA export; name a file in it.")
    wanted = {split_unit(name)[0] for name in options.columns.values()}
    signals: dict[str, RawTable] = {}
    with ExitStack() as stack:
        for path in paths:
            found = _signal_name(
                TextFile(stack.enter_context(open_bytes(path)), options.encoding), options
            )
            if found is None:
                continue
            name, table = found
            if name in signals:
                raise InputError(
                    f"it has {printable(name)} twice, as from two recordings; put each in a folder"
                    " of its own."
                )
            if heading(name).role not in _TEXT_ROLES or split_unit(name)[0] in wanted:
                signals[name] = table
        markers = [path for path in paths if "markers.csv" in path.name.lower()]
        merged = find_table(_merged_rows(signals, not markers), options.columns.values())
        recording = read_beats(merged, "Finapres NOVA folder", joined_by_time(options))
    for path in markers[:1]:
        add_marker_file(recording, path, options)
    return recording


def _merged_rows(signals: dict[str, RawTable], with_markers: bool) -> Iterator[Row]:
    def values(
        position: int, table: RawTable
    ) -> Iterator[tuple[tuple[int, float], int, list[str]]]:
        restarts, last_s = 0, -math.inf  # rows are in order only within a run of the clock
        for row in table.rows:
            if len(row.cells) > 1 and is_value(row.cells[0]):
                time_s = number(row.cells[0])
                if time_s < last_s - RESTART_S:
                    restarts += 1
                last_s = time_s
                yield (restarts, time_s), position, row.cells

    yield Row(0, ["Time(sec)", *signals, "Marker"])
    streams = (values(position, table) for position, table in enumerate(signals.values(), 1))
    by_time = groupby(heapq.merge(*streams, key=itemgetter(0)), key=itemgetter(0))
    last_label = ""
    for line, ((_, time_s), group) in enumerate(by_time, 1):
        cells = [repr(time_s)] + [""] * (len(signals) + 1)
        for _, position, source in group:
            cells[position] = source[1]
            label = source[2].strip() if len(source) > 2 and with_markers else ""
            if label and label != last_label:  # every signal's file repeats it
                cells[-1] = last_label = label
        yield Row(line, cells)
