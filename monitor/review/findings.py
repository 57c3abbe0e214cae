"""The results and the manoeuvres that the page shows, from the parts behind `analyze`.

Attempts and changes are moved to the page's clock, which a file's later part does not share.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.recording import Recording
from monitor.batch.manoeuvres import manoeuvres_in
from monitor.batch.people import Part, parts_of
from monitor.batch.stretches import Screened, screen
from monitor.codes import Flag, Reason
from monitor.core.headline import Stretch, find_headline
from monitor.indices import INDICES
from monitor.manoeuvres.landmarks import placed
from monitor.manoeuvres.result import NAMES
from monitor.manoeuvres.trace import Trace
from monitor.render import wording
from monitor.render.manoeuvre_tables import attempts_table, by_type, marks_words
from monitor.results import Change, Estimate, Manoeuvre
from monitor.settings import Settings

_MOST_PHASES = 100
_SAME_CHANGE_S = 60  # the whole recording and a phase place one change a little apart
_CLEANED, _ODD_SHAPE = "cleaned", "odd_shape"
WHY = {
    _CLEANED: "the manoeuvre's own cleaning leaves out its RR interval or its pressure",
    _ODD_SHAPE: "its complex is odd, but the manoeuvre uses it until you reject it",
}


@dataclass(frozen=True)
class Attempt:
    """A manoeuvre on the page. `shift_s` leads from the clock of the `result` to the page's."""

    result: Manoeuvre
    shift_s: float

    @property
    def edit(self) -> ManoeuvreEdit:
        assert self.result.edit
        return self.result.edit.shifted(self.shift_s)

    @property
    def span_s(self) -> tuple[float, float]:
        return self.result.start_s + self.shift_s, self.result.end_s + self.shift_s

    def shown(self) -> dict[str, Any]:
        result, edit, shift_s = self.result, self.edit, self.shift_s
        moved = [placed(result.landmarks, name, at_s - shift_s) for name, at_s in edit.landmarks]
        return {
            "kind": edit.kind,
            "at_s": edit.at_s,
            "name": f"Proposed {NAMES[edit.kind]}" if result.proposed else result.name,
            "message": result.message.partition(": ")[2].partition(" By hand: ")[0],
            "warnings": result.warnings,
            "is_proposed": result.proposed,
            "has_doubts": bool(result.doubtful) or not result.usable,
            "is_accepted": edit.accepted,
            "start_s": self.span_s[0],
            "end_s": self.span_s[1],
            "stages": [
                {"name": each.name, "from_s": each.from_s + shift_s, "to_s": each.to_s + shift_s}
                for each in result.stages
            ],
            "landmarks": [
                {
                    "name": each.name,
                    "signal": each.signal,
                    "time_s": each.time_s + shift_s,
                    "value": each.value,
                    "is_by_hand": each in moved,
                }
                for each in result.landmarks
            ],
            "is_added": edit.added,
            "set_times": [
                {"name": name, "time_s": time_s}
                for name, time_s in (("start", edit.start_s), ("end", edit.end_s), *edit.landmarks)
                if time_s is not None
            ],
        }


def _shift_of(part: Part, whole: Recording) -> float:
    """The seconds from a part's clock to the page's, which undo the shift of the part's edits."""
    own = part.recording
    if own is whole or own.id is None or not len(own):
        return 0
    return whole.time_of(own.id[0]) - own.time_from(0)


def removed(edits: tuple[ManoeuvreEdit, ...]) -> list[dict[str, Any]]:
    return [{"kind": e.kind, "at_s": e.at_s, "name": NAMES[e.kind]} for e in edits if e.removed]


@dataclass
class ReviewResults:
    """What the page shows of the analysis. `flags` has each screened beat's, by its id."""

    flags: dict[float, str | None] = field(default_factory=dict)
    results: list[dict[str, Any]] = field(default_factory=list)
    manoeuvres: list[list[list[str]]] = field(default_factory=list)
    marks: str = ""  # what the signs in those tables mean
    attempts: list[Attempt] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    estimates: dict[object, Estimate] = field(default_factory=dict)


def find(
    recording: Recording, settings: Settings, last: ReviewResults, *, proposes: bool = False
) -> ReviewResults:
    """The results after an edit. The phases that it left alone keep their `last` estimates."""
    found, manoeuvres = ReviewResults(), list[Manoeuvre]()

    def row_of(name: str, stretch: Stretch) -> dict[str, Any]:
        beats = stretch.beats
        values = np.array([beats.number, beats.time_s, beats.rr_ms, beats.sbp_mmhg, beats.dbp_mmhg])
        judged = (*beats.flag, *beats.fault, beats.after_gap.tobytes())
        key = values.tobytes(), judged, stretch.phase, stretch.input, stretch.doubts
        estimate = last.estimates.get(key) or find_headline(stretch, settings).estimate
        found.estimates[key] = estimate
        offered_s = [each["time_s"] for row in found.results for each in row["changes"]]
        changes = [
            change
            for change in (_change(each, stretch, recording) for each in estimate.changes)
            if all(abs(change["time_s"] - time_s) > _SAME_CHANGE_S for time_s in offered_s)
        ]
        return _row(name, estimate) | {"changes": changes}

    parts = parts_of(recording, settings)
    for part in parts:
        whose = f"Part {part.number}" if len(parts) > 1 else None
        screened = screen(part.recording, settings)
        found.flags |= zip(screened.whole.beats.id.tolist(), screened.whole.beats.flag, strict=True)
        own = manoeuvres_in(part, screened)
        manoeuvres += own
        found.flags |= _faults_within(screened, own)
        if proposes:  # apart, since a proposal would renumber the others and cut them short
            sought = manoeuvres_in(part, screened, find=True)
            own += [each for each in sought if each.proposed and not each.by_hand]
        shift_s = _shift_of(part, recording)
        found.attempts += [Attempt(each, shift_s) for each in own]
        found.results.append(row_of(whose or "Whole recording", screened.whole))
        found.remarks += filter(None, [part.warning])
        phases = screened.phases if any(each.phase for each in screened.phases) else []
        if len(phases) > _MOST_PHASES:
            found.remarks.append(f"Only the first {_MOST_PHASES} phases are shown.")
        for phase in phases[:_MOST_PHASES]:
            name = wording.joined(whose, phase.phase or "Before the first marker", by=": ")
            found.results.append(row_of(name, phase))
    found.manoeuvres = [attempts_table(each, with_fits=False).rows for each in by_type(manoeuvres)]
    found.marks = marks_words(manoeuvres)
    found.attempts.sort(key=lambda each: each.span_s)
    return found


def _faults_within(screened: Screened, results: list[Manoeuvre]) -> dict[float, str | None]:
    """A flag for each faulty beat of a manoeuvre, by its id, as screening flags them all alike."""
    if not (within := screened.whole.beats[screened.whole.beats.flagged(Flag.MANOEUVRE)]):
        return {}
    whole = Trace.of(screened.with_swings)  # the flag lasts longer than a result's own trace
    rows = [*zip(whole.time_s, whole.sbp, whole.rr, strict=True)]
    rows += [row for result in results for row in result.trace]
    is_left_out = {time_s: math.isnan(sbp + rr) for time_s, sbp, rr in rows}
    return {
        beat_id: _CLEANED if is_left_out[time_s] else _ODD_SHAPE
        for beat_id, time_s, shape in zip(within.id, within.time_s, within.shape, strict=True)
        if is_left_out[time_s] or shape == "other"
    }


def ids_of(recording: Recording) -> list[int]:
    """Each row's id. The two differ once a peak is added or deleted."""
    own = [math.nan] * len(recording) if recording.id is None else recording.id.tolist()
    return [row if math.isnan(each) else int(each) for row, each in enumerate(own)]


def _change(change: Change, stretch: Stretch, recording: Recording) -> dict[str, Any]:
    """A change of the gain, on the page's clock."""
    beat_id = stretch.beats.id[abs(stretch.beats.time_s - change.time_s).argmin()]
    time_s = float(recording.clock_s[ids_of(recording).index(beat_id)])
    return {"time_s": time_s, "gains": f"{change.before:.1f} to {change.after:.1f}"}


def _row(name: str, estimate: Estimate) -> dict[str, Any]:
    brs = estimate.brs
    row = {
        "name": name,
        "brs": INDICES["brs"].text(estimate),
        "ci95": wording.span(brs.ci95 if brs else None, ".2f"),
        "lag": estimate.lag,
        "causal": wording.gains_words(estimate),
        "breathing": estimate.breathing and wording.breathing_words(estimate.breathing),
        "beats": wording.beat_words(estimate),
        "outcome": estimate.outcome,
        "state": wording.state_words(estimate),
        "notes": [*([] if estimate.ready else [estimate.message]), *estimate.warnings],
    }
    if low := wording.low_gain(estimate):  # the slope overstates a low gain
        row |= {"brs": "low", "ci95": wording.span(low.ci95, ".2f")}
    elif estimate.reason == Reason.CHANGED:  # its message advises flags, and the page has buttons
        row["notes"] = ["Not ready: the reflex changed, so this is an average.", *estimate.warnings]
    return row
