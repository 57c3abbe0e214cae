"""Applies a reviewer's edits to a recording, as peaks, flags and markers."""

import copy
from collections.abc import Iterator

import numpy as np

from drivers.model.edits import EventEdit, FlagEdit, apply_edits
from drivers.model.recording import Recording
from drivers.model.records import CUT_OUT, MANUAL, RESTORED, Cue, Marker
from drivers.text import printable
from replay.edits.file import Edits, Mark, MarkerEdit, PeakEdit
from replay.edits.peaks import can_edit, with_peaks

_SAME_MARKER_S = 3  # a marker has the time of the next beat, which another detection may lack
_ROUNDING_S = 0.001
_NEAR_BEATS_S = 30
_SHORT_SHARE, _SLACK_SHARE = 0.65, 0.15  # of the neighbouring intervals
_Changes = list[FlagEdit | EventEdit]


def own_marks(recording: Recording) -> dict[int, Mark]:
    """Its markers and cues, by their place in `events`."""
    marks = {}
    for place, (beat, event) in enumerate(recording.events):
        if isinstance(event, Cue):
            marks[place] = Mark(time_s=recording.time_from(beat), cue=event.kind)
        elif isinstance(event, Marker):
            label = None if event.label is None else printable(event.label) or "phase"
            marks[place] = Mark(time_s=recording.time_from(beat), label=label)
    return marks


def beat_after(recording: Recording, mark: Mark) -> int | None:
    return recording.beat_from(mark.time_s - _ROUNDING_S)


def places_of(edits: Edits, marks: dict[int, Mark]) -> list[int | None]:
    """For each edit of a marker, the place of the one that it changes, if that is there."""
    free, places = dict(marks), list[int | None]()
    for was in (edit.was for edit in edits.markers):
        near = [
            (abs(mark.time_s - was.time_s), place)
            for place, mark in free.items()
            if was and mark.record == was.record and abs(mark.time_s - was.time_s) <= _SAME_MARKER_S
        ]
        places.append(min(near)[1] if near else None)
        if near:
            del free[min(near)[1]]
    return places


def with_edits(recording: Recording, edits: Edits) -> Recording:
    """A copy with the edits applied. One that fits nothing is left out, with a warning."""
    if edits == Edits():
        return recording
    edited, unplaced = with_peaks(recording, edits.peaks)
    edited = copy.copy(edited)  # which keeps its clock, as no other edit moves a beat
    edited.warnings, changes = list(edited.warnings), _Changes()
    edited.edits = [_peak_words(each) for each in edits.peaks if each not in unplaced]
    misfits = [*map(str, unplaced), *_flag_beats(edited, edits, changes)]
    misfits += _change_markers(edited, edits, changes) + _carry_manoeuvres(edited, edits)
    edited.beats, edited.events = apply_edits(edited.beats, edited.events, changes)
    edited.warnings += _odd_restored(edited)
    if misfits:
        more = f" and {len(misfits) - 3:,} more" if len(misfits) > 3 else ""
        edited.warnings.append(
            f"some edits fit nothing in the recording, and were not applied:"
            f" {', '.join(misfits[:3])}{more}. Read it as it was reviewed, or review it again."
        )
    return edited


def _flag_beats(recording: Recording, edits: Edits, changes: _Changes) -> list[str]:
    misfits = []
    for verb, flag, times_s in (
        ("Restored", RESTORED, edits.restored_s),
        ("Rejected", MANUAL, edits.rejected_s),
    ):
        for time_s in times_s:
            words = f"the beat at {time_s:.2f} s"
            if (beat := recording.beat_at(time_s)) is None:
                misfits.append(words)
            else:
                changes.append(FlagEdit([beat], flag))
                recording.edits.append(f"{verb} {words}.")
    for from_s, to_s in edits.excluded_s:
        words = f"{from_s:.1f} to {to_s:.1f} s"
        if beats := recording.beats_in(from_s, to_s):
            changes.append(FlagEdit(beats, CUT_OUT))
            recording.edits.append(
                f"Excluded {words} ({len(beats):,} beat{'s' * (len(beats) > 1)})."
            )
        else:
            misfits.append(words)
    return misfits


def _carry_manoeuvres(recording: Recording, edits: Edits) -> list[str]:
    """Attach the edits of manoeuvres, and give those that fit nothing."""
    # They change no beat and no marker, and are followed where the manoeuvres are measured.
    misfits = []
    for edit in edits.manoeuvres:
        words = f"{edit.kind} manoeuvre at {edit.at_s:.1f} s"
        if not recording.beats_in(edit.from_s - _NEAR_BEATS_S, edit.from_s + _NEAR_BEATS_S):
            misfits.append(f"the {words}")
        elif edit.in_words:
            recording.manoeuvre_edits += (edit,)
            recording.edits.append(f"The {words}: {', '.join(edit.in_words)}.")
    return misfits


def _odd_restored(recording: Recording) -> Iterator[str]:
    """A warning for each restored beat that looks split or doubled."""
    # A split interval and its neighbour make one usual one. An early beat and its pause, two.
    for row in (row for row, flag in recording.flags.items() if flag == RESTORED):
        if not (rr_ms := recording.rr_ms[row]) > 0:
            continue
        usual_ms = np.nanmedian(recording.rr_ms[max(row - 5, 0) : row + 6])
        ratio, beside = rr_ms / usual_ms, recording.rr_ms[max(row - 1, 0) : row + 2] / usual_ms
        is_split = ratio < _SHORT_SHARE and (abs(beside[:-1] + beside[1:] - 1) < _SLACK_SHARE).any()
        is_doubled = abs(ratio / 2 - 1) < _SLACK_SHARE and beside[0] > 1 - 2 * _SLACK_SHARE
        if is_split or is_doubled:
            advice = "; mend its R peaks" * can_edit(recording, "ecg")
            yield (
                f"the beat at {recording.time_from(row):.2f} s was restored, but its RR interval of"
                f" {rr_ms:.0f} ms looks {'split' if is_split else 'doubled'}{advice}."
            )


def _peak_words(edit: PeakEdit) -> str:
    if edit.was_s is None or edit.now_s is None:
        return f"{'Added' if edit.was_s is None else 'Deleted'} {edit}."
    return f"Moved {edit} to {edit.now_s:.3f} s."


def _change_markers(recording: Recording, edits: Edits, changes: _Changes) -> list[str]:
    misfits, places = [], places_of(edits, own_marks(recording))
    for edit, place in zip(edits.markers, places, strict=True):
        if edit.was and place is None:
            misfits.append(f"{edit.was} at {edit.was.time_s:.1f} s")
            continue
        if edit.now is None:
            changes.append(EventEdit(place))
        elif (beat := beat_after(recording, edit.now)) is None:
            misfits.append(f"{edit.now} at {edit.now.time_s:.1f} s")
            continue
        else:
            lead_s = round(recording.time_from(beat), 3) - edit.now.time_s
            changes.append(EventEdit(place, edit.now.record, beat, lead_s))
        recording.edits.append(_in_words(edit))
    return misfits


def _in_words(edit: MarkerEdit) -> str:
    was, now = edit.was, edit.now
    if not (was and now):
        [mark] = filter(None, (was, now))
        return f"{'Added' if now else 'Removed'} {mark} at {mark.time_s:.1f} s."
    if was.record == now.record:
        return f"Moved {was} from {was.time_s:.1f} to {now.time_s:.1f} s."
    moved = f" at {now.time_s:.1f} s" if now.time_s != was.time_s else ""
    return f"Changed {was} at {was.time_s:.1f} s to {now}{moved}."
