"""What the page can ask for about beats, markers, peaks and manoeuvres, and the resulting edits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from drivers.errors import InputError
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.recording import Recording
from drivers.model.records import ManoeuvreKind
from drivers.text import clock
from monitor.manoeuvres.plan import Plan
from monitor.review.findings import Attempt
from replay.edits.apply import beat_after, own_marks, places_of, with_edits
from replay.edits.file import Edits, Mark, MarkerEdit, PeakEdit, Seconds, Span, Strict
from replay.edits.peaks import can_edit, has_wave_at, peak_near, peaks_s, snapped, with_peaks

_SWITCHES = {
    "add": ("added", True),
    "remove": ("removed", True),
    "bring_back": ("removed", False),
    "accept": ("accepted", True),
    "doubt": ("accepted", False),
}

SIGNALS = ("ecg", "pressure")
_ROUNDING_S = 0.001
_SAME_SNAP_S = 0.01  # a snap and the detector place one peak within this

_LATE_START_S = 10  # a clock whose first beat comes within this started at 0


class ManoeuvreChange(Strict):
    """A change to the manoeuvre of this `kind` that is at `at_s`, or a `new` one there.

    `move` puts `name`, which is start, end or a landmark, at `now_s`. Without that it resets it.
    """

    action: Literal["manoeuvre"]
    kind: ManoeuvreKind
    at_s: Seconds
    verb: Literal["new", "add", "remove", "bring_back", "accept", "doubt", "move"]
    name: str = ""
    was_s: Seconds | None = None
    now_s: Seconds | None = None
    snaps: bool = False


def with_manoeuvre(
    recording: Recording, attempts: Sequence[Attempt], edits: Edits, change: ManoeuvreChange
) -> Edits:
    if change.verb == "new":
        return edits.with_manoeuvre(_new(recording, attempts, change))
    key = change.kind, change.at_s
    proposed = [(a.edit.kind, a.edit.at_s) for a in attempts if a.result.proposed]
    if key in proposed and change.verb not in ("add", "remove"):
        raise InputError("This is only a proposal; press Add first.")
    shown = (each.edit for each in attempts)
    edit = next((e for e in (*edits.manoeuvres, *shown) if (e.kind, e.at_s) == key), None)
    if edit is None:
        raise InputError("That manoeuvre is no longer there; reload the page.")
    try:
        return edits.with_manoeuvre(_changed(recording, edit, change))
    except ValueError as error:
        raise InputError(f"That cannot be set: {error}.") from None


def _new(
    recording: Recording, attempts: Sequence[Attempt], change: ManoeuvreChange
) -> ManoeuvreEdit:
    plan = Plan(change.kind, _placed(recording, change.at_s, snaps=True))
    for each in (each for each in attempts if not each.result.proposed):
        start_s, end_s = each.span_s
        is_within = each.edit.kind == plan.kind and start_s <= plan.from_s <= end_s
        if is_within or plan.leads_to(each.edit.kind, start_s):
            raise InputError(f"{each.result.name} is already there; move its start or its end.")
    return ManoeuvreEdit(plan.kind, plan.from_s, added=True)


def _changed(recording: Recording, edit: ManoeuvreEdit, change: ManoeuvreChange) -> ManoeuvreEdit:
    if change.verb in _SWITCHES:
        name, is_on = _SWITCHES[change.verb]
        return replace(edit, **{name: is_on})  # type: ignore[arg-type]
    now_s = None if change.now_s is None else _placed(recording, change.now_s, snaps=change.snaps)
    if change.name == "start":
        return replace(edit, start_s=now_s)
    if change.name == "end":
        return replace(edit, end_s=now_s)
    return edit.with_landmark(change.name, change.was_s, now_s)


def _placed(recording: Recording, time_s: float, *, snaps: bool) -> float:
    beats_s = recording.clock_s[np.isfinite(recording.clock_s)]
    if snaps:
        return round(float(beats_s[np.abs(beats_s - time_s).argmin()]), 3)
    if not beats_s[0] - 1 <= time_s <= beats_s[-1] + 2:
        raise InputError("That time is outside the recording; give one within it.")
    return time_s


class PeakChange(PeakEdit):
    """A peak added, deleted or moved. `was_s` is the peak as the page shows it."""

    action: Literal["peak"]
    snaps: bool = True


def why_fixed(recording: Recording, signal: str) -> str | None:
    """Why these peaks cannot be edited, if they cannot."""
    if can_edit(recording, signal):
        return None
    if not any(each in recording.signals for each in SIGNALS):
        return "This recording has beats but no ECG or pressure wave, so it has no peaks to edit."
    if signal not in recording.signals:
        return f"This recording has no {'ECG' if signal == 'ecg' else 'pressure wave'}."
    return "The beats were not found on this wave, so its peaks cannot be edited."


def edit_that_placed(edits: Edits, signal: str, time_s: float) -> PeakEdit | None:
    """The edit that put this peak there."""
    placed = (each for each in edits.peaks if each.signal == signal)
    return next((each for each in placed if _is_near(each.now_s, time_s, _ROUNDING_S)), None)


def with_peak(recorded: Recording, shown: Recording, edits: Edits, change: PeakChange) -> Edits:
    """The edits after this change. A peak moved twice has one, and one put back has none."""
    signal, peaks, row, was_s = change.signal, list(edits.peaks), None, None
    if reason := why_fixed(shown, signal):
        raise InputError(reason)
    if change.was_s is not None:
        if (row := peak_near(shown, signal, change.was_s)) is None:
            raise InputError("That peak is no longer there.")
        was_s = float(peaks_s(shown, signal)[row])
        if earlier := edit_that_placed(edits, signal, was_s):
            peaks.remove(earlier)
            was_s = earlier.was_s
    now_s = _destination(shown, change, row)
    same_s = _SAME_SNAP_S if change.snaps else _ROUNDING_S
    if now_s is not None and was_s is None:
        deleted = (each for each in peaks if each.signal == signal and each.now_s is None)
        if deletion := next((each for each in deleted if _is_near(each.was_s, now_s, 0.1)), None):
            peaks.remove(deletion)
            was_s = deletion.was_s
    if was_s != now_s and not (now_s is not None and _is_near(was_s, now_s, same_s)):
        peaks.append(PeakEdit(signal=signal, was_s=was_s, now_s=now_s))
    if signal == "pressure":
        peaks = _without_replaced(recorded, peaks)
    elif row is not None:
        edits = _following(shown, edits, row, now_s)
    return edits.model_copy(update={"peaks": tuple(peaks)})


def _is_near(one_s: float | None, other_s: float, within_s: float) -> bool:
    return one_s is not None and abs(one_s - other_s) <= within_s


def _destination(shown: Recording, change: PeakChange, row: int | None) -> float | None:
    if change.now_s is None:
        return None
    now_s = snapped(shown, change.signal, change.now_s) if change.snaps else change.now_s
    if not has_wave_at(shown, change.signal, now_s):
        raise InputError("The wave has no samples there; put the peak on the wave.")
    if peak_near(shown, change.signal, now_s) not in (None, row):
        raise InputError("There is a peak there already.")
    return now_s


def _without_replaced(recorded: Recording, peaks: list[PeakEdit]) -> list[PeakEdit]:
    """The edits without a systolic peak that a newer one replaces, since a beat has only one."""
    edited, misfits = with_peaks(recorded, peaks)
    return [
        each
        for each in peaks
        if each.signal == "ecg"
        or each.was_s is not None
        or each in misfits
        or peak_near(edited, "pressure", each.now_s or 0) is not None
    ]


def _following(shown: Recording, edits: Edits, row: int, now_s: float | None) -> Edits:
    """The edits in which a beat's rejection or restoring moves with its R peak, or goes with it."""
    times = {}
    for key in ("rejected_s", "restored_s"):
        moved = (now_s if shown.beat_at(s) == row else s for s in getattr(edits, key))
        times[key] = tuple(sorted(s for s in moved if s is not None))
    return edits.model_copy(update=times)


class BeatChange(Strict):
    """A beat rejected or restored, or with `reset` left to the quality checks again."""

    action: Literal["reject", "restore", "reset"]
    time_s: Seconds


class StretchChange(Strict):
    action: Literal["exclude", "include"]
    span_s: Span


class MarkerChange(MarkerEdit):
    """A marker added, removed or moved. `was` is the marker as the page shows it."""

    action: Literal["marker"]


class HistoryStep(Strict):
    """An undo or redo; `forget` drops the edits that fit nothing, and `find` seeks Valsalvas."""

    action: Literal["undo", "redo", "forget", "find"]


Change = BeatChange | StretchChange | MarkerChange | PeakChange


class Request(Strict):
    """A change from the page, with the `revision` of the state that it was showing."""

    revision: int
    change: Annotated[Change | ManoeuvreChange | HistoryStep, Field(discriminator="action")]


class _Shown(NamedTuple):
    mark: Mark
    edit: MarkerEdit | None


class Editor:
    """Turns changes into few edits: a marker moved twice has one, and one moved back has none.

    It works on the beats that `peaks` make, since every other edit refers to those.
    """

    def __init__(self, recorded: Recording, peaks: tuple[PeakEdit, ...]) -> None:
        self._recorded, self.peaks = recorded, peaks
        self._recording, self._unplaced = with_peaks(recorded, peaks)
        self._own = own_marks(self._recording)

    def marks(self, edits: Edits) -> list[Mark]:
        return [each.mark for each in self._shown(edits)]

    def changed(self, edits: Edits, change: Change) -> Edits:
        if isinstance(change, PeakChange):
            return with_peak(self._recorded, self._recording, edits, change)
        if isinstance(change, BeatChange):
            return self._with_beat(edits, change)
        if isinstance(change, StretchChange):
            return self._with_stretch(edits, change)
        return self._with_marker(edits, change)

    def fitting(self, edits: Edits) -> Edits:
        own = self._recording
        fitting = {
            "rejected_s": tuple(s for s in edits.rejected_s if own.beat_at(s) is not None),
            "restored_s": tuple(s for s in edits.restored_s if own.beat_at(s) is not None),
            "excluded_s": tuple(span for span in edits.excluded_s if own.beats_in(*span)),
            "markers": tuple(edit for edit, _ in self._fitting_markers(edits)),
            "peaks": tuple(edit for edit in edits.peaks if edit not in self._unplaced),
            "manoeuvres": with_edits(own, Edits(manoeuvres=edits.manoeuvres)).manoeuvre_edits,
        }
        return edits.model_copy(update=fitting)

    def _with_beat(self, edits: Edits, change: BeatChange) -> Edits:
        beat, recording = self._recording.beat_at(change.time_s), self._recording
        if beat is None:
            raise InputError(f"There is no beat at {change.time_s:.2f} s; click on one.")
        is_whole = recording.rr_ms[beat] > 0 and recording.sbp_mmhg[beat] > 0
        if change.action == "restore" and not is_whole:
            raise InputError(
                "This beat has no RR interval or no pressure, so it cannot be restored."
            )
        times = {}
        for action, key in (("reject", "rejected_s"), ("restore", "restored_s")):
            kept = [s for s in getattr(edits, key) if self._recording.beat_at(s) != beat]
            times[key] = tuple(sorted(kept + [change.time_s] * (change.action == action)))
        return edits.model_copy(update=times)

    def _with_stretch(self, edits: Edits, change: StretchChange) -> Edits:
        from_s, to_s = change.span_s
        met = [span for span in edits.excluded_s if span[0] <= to_s and from_s <= span[1]]
        spans = [span for span in edits.excluded_s if span not in met]
        if change.action == "exclude":
            if not self._recording.beats_in(from_s, to_s):
                raise InputError("No beat starts in that stretch; drag over more.")
            starts_s, ends_s = zip(change.span_s, *met, strict=True)
            spans.append((min(starts_s), max(ends_s)))
        return edits.model_copy(update={"excluded_s": tuple(sorted(spans))})

    def _with_marker(self, edits: Edits, change: MarkerChange) -> Edits:
        first_s = self._recording.time_from(0)
        start_s = 0 if 0 <= first_s <= _LATE_START_S else first_s - 1
        is_moved = change.now and not (change.was and change.was.time_s == change.now.time_s)
        if change.now and is_moved and change.now.time_s < start_s:
            raise InputError("That time is before the recording starts; give a later one.")
        if change.now and beat_after(self._recording, change.now) is None:
            raise InputError("No beat follows that time; put the marker before the last beat.")
        if change.now:
            self._check_is_new(edits, change.now, change.was)
        markers, was = list(edits.markers), change.was
        if was:
            shown = next((each for each in self._shown(edits) if each.mark == was), None)
            if shown is None:
                raise InputError("That marker is no longer there; reload the page.")
            if shown.edit:
                markers.remove(shown.edit)
                was = shown.edit.was
        if was != change.now:
            markers.append(MarkerEdit(was=was, now=change.now))
        return edits.model_copy(update={"markers": tuple(markers)})

    def _check_is_new(self, edits: Edits, now: Mark, was: Mark | None) -> None:
        """Refuse a marker that is on its beat already, and a second end of one phase."""
        others = [each for each in self.marks(edits) if each != was]
        at = sum(each.time_s <= now.time_s for each in others)
        for other in others[max(at - 1, 0) : at + 1]:
            if other.record != now.record:
                continue
            if now.label is None and now.cue is None:
                raise InputError(
                    f"This phase ends at {clock(other.time_s)} already; move that end."
                )
            if beat_after(self._recording, other) == beat_after(self._recording, now):
                raise InputError("That marker is there already.")

    def _fitting_markers(self, edits: Edits) -> list[tuple[MarkerEdit, int | None]]:
        return [
            (edit, place)
            for edit, place in zip(edits.markers, places_of(edits, self._own), strict=True)
            if (edit.was is None or place is not None)
            and (edit.now is None or beat_after(self._recording, edit.now) is not None)
        ]

    def _shown(self, edits: Edits) -> list[_Shown]:
        fitting = self._fitting_markers(edits)
        changed = {place for _, place in fitting}
        shown = [_Shown(mark, None) for place, mark in self._own.items() if place not in changed]
        shown += [_Shown(edit.now, edit) for edit, _ in fitting if edit.now]
        return sorted(shown, key=lambda each: each.mark.time_s)
