"""The vectors of a MATLAB file as a table of beats."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading, squeezed, words_of
from drivers.model.recording import Recording, check_count
from drivers.text import counted, printable
from replay.formats.mat_file import WIDEST_MATRIX, Vector
from replay.options import ReadOptions
from replay.table.beats import read_beats
from replay.table.layout import find_table
from replay.table.rows import TextRow

_SAMPLE_S = 0.03  # samples come sooner than this, and beats later
_FEWEST_UNNAMED_BEATS = 20


def read_series(vectors: list[Vector], options: ReadOptions) -> Recording | None:
    """Beats from variables that are each times and values, if just one has the intervals."""
    series = [v._replace(name=v.matrix) for v in vectors if v.times is not None and not is_fast(v)]
    told = squeezed(options.columns.get("rr", options.columns.get("hr", "")))
    rivals = [each for each in series if squeezed(each.name) == told]
    if not told:
        named = [each for each in series if heading(each.name).role == "rr"]
        rivals = named or [each for each in series if _has_intervals(each)]
    if len(rivals) != 1 or options.sheet:
        return None
    [rr] = rivals
    others = [each for each in series if each.within == rr.within and each is not rr]
    others += [  # a plain vector with a value for each interval
        each._replace(times=rr.times)
        for each in vectors
        if not each.matrix and (each.within, len(each.values)) == (rr.within, len(rr.values))
    ]
    if not told and all(map(_has_intervals, others)):
        return None  # each is a recording of its own
    table = [rr, *others][:WIDEST_MATRIX]
    stamps = [np.asarray(each.times, np.float64) for each in table]
    check_count(len(times := np.unique(np.concatenate(stamps))))
    cells = np.full((len(times), len(table)), np.nan)
    for at, each in enumerate(table):
        cells[times.searchsorted(stamps[at]), at] = each.values
    names = ["time", *(each.name for each in table)]
    columns = {"time": "1", **({} if told else {"rr": "2"}), **options.columns}
    options = replace(options, columns=columns)
    return _read_table([TextRow(0, names)], np.column_stack((times, cells)), options)


def is_fast(vector: Vector) -> bool:
    """Whether it has times of its own, which come too quickly for beats."""
    return vector.times is not None and bool(np.median(np.diff(vector.times)) < _SAMPLE_S)


def beat_tables(vectors: list[Vector], options: ReadOptions) -> list[list[Vector]]:
    """Sets of vectors of one length that may be beats: by their names, or else their values."""
    groups: defaultdict[object, list[Vector]] = defaultdict(list)
    for vector in vectors:
        groups[vector.within, vector.matrix, len(vector.values)].append(vector)
    told = {squeezed(options.columns[role]) for role in ("rr", "hr") if role in options.columns}

    for is_evidence in (
        lambda each: squeezed(each.name) in told,
        lambda each: heading(each.name).role == "rr",
        lambda each: heading(each.name).role in ("hr", "sbp"),
        lambda each: _has_word_for_rr(each.name) and _has_intervals(each),
        lambda each: (
            np.isfinite(each.values).sum() >= _FEWEST_UNNAMED_BEATS
            and (each.matrix or len(vectors) == 1)
            and _has_intervals(each)
        ),
    ):
        if tables := [group for group in groups.values() if any(map(is_evidence, group))]:
            return tables
    return []


def _has_intervals(vector: Vector) -> bool:
    with suppress(ValueError, IndexError):
        low, high = np.percentile(vector.values[np.isfinite(vector.values)], [10, 90])
        return any(0.25 * unit < low < high < 2.5 * unit for unit in (1, 1000))
    return False


def _has_word_for_rr(name: str) -> bool:
    return any(heading(word).role == "rr" for word in words_of(name))


def read_beat_table(
    tables: list[list[Vector]], vectors: list[Vector], options: ReadOptions
) -> Recording:
    table = _choose_table(tables, options)
    size = max(len(each.values) for each in table)
    table = [each for each in table if len(each.values) == size]
    check_count(size)
    names = [
        f"{each.name} ({each.unit})" if each.matrix and each.unit else each.name for each in table
    ]
    if "sbp" not in options.columns and not any(heading(name).role == "sbp" for name in names):
        for each in vectors:
            if heading(each.name).role == "sbp" and len(each.values) != size:
                raise InputError(
                    f"it has {counted(size, 'RR interval')} but"
                    f" {counted(len(each.values), 'value')} of '{printable(each.name, 40)}', so"
                    " which belong together is not known; save them at one length, each pressure"
                    " beside the RR interval that holds it."
                )
    is_known = options.columns or any(heading(name).role for name in names)
    header = [TextRow(0, names)] if any(names) and (is_known or len(names) > 1) else []
    return _read_table(header, zip(*(each.values for each in table), strict=True), options)


def _read_table(
    header: list[TextRow], values: Iterable[Iterable[float]], options: ReadOptions
) -> Recording:
    rows = (TextRow(line, [str(value) for value in row]) for line, row in enumerate(values, 1))
    return read_beats(find_table(chain(header, rows), options.columns.values()), "MATLAB", options)


def _choose_table(tables: list[list[Vector]], options: ReadOptions) -> list[Vector]:
    if options.sheet is None and len(tables) == 1:
        return tables[0]
    options.usage.claim("sheet")
    for count, table in enumerate(tables, 1):
        if options.sheet in (str(count), table[0].matrix, *table[0].within[-1:]):
            return table
    sizes = ", ".join(f"{at} ({_contents(table)})" for at, table in enumerate(tables[:20], 1))
    raise InputError(
        f"say which set of beats to read, as in {option('sheet', 1)}, or by its variable's name."
        f" Its sets: {sizes}."
    )


def _contents(table: list[Vector]) -> str:
    names = ", ".join(printable(each.name, 30) for each in table[:3] if each.name)
    return counted(len(table[0].values), "row") + (f" of {names}" if names else "")
