"""A recording as the rows of baromon's own table of beats."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import itemgetter
from typing import IO

import numpy as np
from numpy.typing import NDArray

from drivers.model.beats import Beats, slow_from_values, values_of_slow
from drivers.model.recording import Recording
from drivers.model.records import Beat, Cue, Marker, Note
from drivers.model.roles import PER_BEAT_ROLES
from monitor.batch.people import Part
from monitor.batch.stretches import screen
from monitor.settings import Settings
from replay.table import own
from replay.table.own import Detail, as_cell

_NEAR = 8  # beats on each side, that show the usual interval


@dataclass
class Row:
    """A beat or a label, at its time on the clock of the export."""

    time_s: float
    cells: dict[str, str]
    detail: Detail = field(default_factory=list)
    is_normal: bool = False  # a beat that is neither premature nor of another shape
    cut_s: list[float] = field(default_factory=list)  # the first and last excluded beat after it

    @property
    def is_beat(self) -> bool:
        return "time_s" in self.cells


def rows_of(
    recording: Recording, settings: Settings, origin_s: float = 0, *, has_waves: bool = False
) -> list[Row]:
    """A row for each beat and each label. A file that `has_waves` holds the slow signals itself."""
    screened = screen(recording, settings).whole.beats
    judged = zip(screened.each_beat(), screened.flag, screened.after_gap.tolist(), strict=True)
    doubted = set(screened.id[~_is_normal(screened)].tolist())
    onsets_s = {(recording.beat_from(m.onset_s), m.record): m.onset_s for m in recording.placed}
    checked = {each[0].id: each for each in judged}
    edits = (each.shifted(-origin_s) for each in recording.manoeuvre_edits)
    waiting = [("labelled", "1")] * recording.is_labelled
    if recording.interval != "ecg" and (recording.interval or recording.is_detected):
        waiting.append(("interval", recording.interval or ""))
    rows: list[Row] = []
    at, last, repeated = 0, None, dict[str, str]()
    for record in recording:
        if isinstance(record, Marker | Cue | Note):
            label, detail = own.label_of(record)
            detail += [("again", "1")] * (repeated.get("marker") == label)
            # Other programs show an annotation whole, so the name waits for a beat.
            named = [pair for pair in waiting if pair[0] == "subject" and has_waves]
            detail = [pair for pair in waiting if pair not in named] + detail
            onset_s = onsets_s.get((at, record), recording.time_from(at))
            rows.append(Row(max(onset_s - origin_s, 0), {"marker": label}, detail))
            repeated, waiting = rows[-1].cells, named
        elif not isinstance(record, Beat):
            waiting += own.detail_of(record)
        elif record.id in checked:
            beat, flag, after_gap = checked[record.id]
            waiting += [("gap", "1")] * (after_gap and _hides_gap(last, beat))
            rows.append(_beat_row(beat, flag, origin_s, waiting, recording if has_waves else None))
            rows[-1].is_normal = record.id not in doubted
            at, last, waiting = at + 1, beat, []
            repeated = repeated if len(rows) > 1 and repeated is rows[-2].cells else {}
        else:
            if rows and math.isfinite(time_s := recording.clock_s[at]):  # or it is a duplicate
                rows[-1].cut_s[1:] = [time_s - origin_s]
            at += 1
    for later, row in pairwise(reversed(rows)):  # labels keep their order, whatever their times
        row.time_s = min(row.time_s, later.time_s)
    for row in (row for row in rows if row.cut_s):
        row.detail.append(("cut_s", " ".join(map(as_cell, row.cut_s))))
    about = [pair for each in edits for pair in own.detail_of(each)]
    about += [("warning", text) for text in recording.warnings]
    about += [("edited", text) for text in recording.edits]
    beats = [row for row in rows if row.is_beat]
    species = settings.for_species(recording.species).body
    for row in beats if species.is_animal else ():  # each, since another program may cut the file
        row.detail.append(("species", species.name))
    for place, pair in enumerate(about if beats else ()):  # spread out, as a line has a limit
        beats[place * len(beats) // max(len(about), len(beats))].detail.append(pair)
    return rows


def _is_normal(beats: Beats) -> NDArray[np.bool_]:
    """Which beats are of the usual shape, and do not end a rejected interval that is short."""
    rr_ms, is_early = beats.rr_ms, np.zeros(len(beats), bool)
    for at in np.flatnonzero((beats.rr_fault.astype(bool) & (rr_ms > 0))[:-1]).tolist():
        is_early[at + 1] = rr_ms[at] <= np.nanmedian(rr_ms[max(at - _NEAR, 0) : at + _NEAR + 1])
    return np.asarray((rr_ms > 0) & (beats.shape != "other") & ~is_early)


def _hides_gap(last: Beat | None, beat: Beat) -> bool:
    """Whether their times would not show a gap between them."""
    if last is None or last.rr_ms is None:
        return last is not None
    return abs((beat.time_s or 0) - (last.time_s or 0) - last.rr_ms / 1000) <= 0.0006 * last.rr_ms


def _beat_row(
    beat: Beat, flag: str | None, origin_s: float, detail: Detail, waves: Recording | None
) -> Row:
    time_s, slow = (beat.time_s or 0) - origin_s, values_of_slow(beat.slow)
    values = time_s, beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg
    cells = dict(zip(own.COLUMNS, map(as_cell, values), strict=False))
    cells |= {"flag": flag or "", "shape": beat.shape or ""}
    cells |= {role: f"{value:.15g}" for role, value in slow.items()}
    if flag != beat.flag:  # our own flags are judged afresh, in case the settings change
        detail.append(("judged", f"{flag or ''}:{beat.flag or ''}"))
    if beat.map_mmhg is not None:
        cells[own.MEAN] = as_cell(beat.map_mmhg)
    plain = {role: own.slow_as_text(each) for role, each in (slow_from_values(slow) or {}).items()}
    for role, signal in (beat.slow or {}).items():
        if waves:
            cells.pop(role, None)
        text = own.slow_as_text(signal)
        if role not in waves.signals if waves else text != plain.get(role):
            detail.append((role, text))
    if waves:
        start_s, *others = beat.marks or (math.nan,) * 3
        detail.append(("marks", " ".join(f"{each_s - start_s:.4f}" for each_s in others)))
    return Row(time_s, cells, detail)


def write_table(file: IO[str], parts: Sequence[Part], settings: Settings) -> None:
    """Write the beats. A later person's times start from 0 again, so a reader finds the break."""
    rows: list[Row] = []
    for part in parts:
        origin_s = part.recording.time_from(0) if part.number > 1 else 0
        rows += _labels_on_beats(rows_of(part.recording, settings, origin_s))
    slow = [role for role in PER_BEAT_ROLES if any(role in row.cells for row in rows)]
    columns = [*own.COLUMNS, *slow, *[own.DETAIL] * any(row.detail for row in rows), "shape"]
    columns += [own.MEAN] * any(own.MEAN in row.cells for row in rows)
    writer = csv.DictWriter(file, columns, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    writer.writerows(
        {**row.cells, own.DETAIL: own.as_query(sorted(row.detail, key=itemgetter(0)))}
        for row in rows
    )


def _labels_on_beats(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows, with the last label before a beat moved into that beat's row."""
    label = None
    for row in rows:
        if label and row.is_beat and not label.cut_s:
            row.cells |= label.cells
            row.detail += label.detail
        elif label:
            yield label
        label = None if row.is_beat else row
        if row.is_beat:
            yield row
    if label:
        yield label
