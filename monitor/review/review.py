"""One recording under review: its edits, their history, and what the page shows."""

from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.model.recording import Recording
from drivers.text import printable
from monitor.batch.manoeuvres import left_behind
from monitor.manoeuvres.result import MISPLACED
from monitor.review.changes import (
    SIGNALS,
    Editor,
    HistoryStep,
    ManoeuvreChange,
    MarkerChange,
    Request,
    why_fixed,
    with_manoeuvre,
)
from monitor.review.drawing import Drawing
from monitor.review.findings import ReviewResults, find, removed
from monitor.settings import Settings
from replay.edits.apply import with_edits
from replay.edits.file import (
    Edits,
    History,
    load_edits,
    load_history,
    save_edits,
    save_history,
    saving_alone,
)
from replay.markers.owners import edits_path
from replay.reader import blaming

_CHANGED_ELSEWHERE = "The edits were changed elsewhere, and are now shown; try again."


class Review:
    """A recording's edits and what they lead to. `recording` is as it was recorded."""

    def __init__(self, path: Path, recording: Recording, settings: Settings) -> None:
        self._path, self._recorded = path, recording
        self._settings = settings.for_species(recording.species)
        self._editor = Editor(recording, ())
        self._revision, self._found = 0, ReviewResults()
        self._proposes = False
        self._show(load_history(path, self._saved()))

    def change(self, request: Request) -> None:
        """Make the change. The edit is on the disk when this returns."""
        self._follow_file()
        if request.revision != self._revision:
            raise InputError(_CHANGED_ELSEWHERE)
        change, history, found = request.change, self._history, None
        if isinstance(change, ManoeuvreChange):
            edits = with_manoeuvre(self._edited, self._found.attempts, history.now, change)
            found = self._find(edits)
            _check_placed(change, self._found, found)
            history = history.after(edits)
        elif isinstance(change, MarkerChange):  # a manoeuvre's edits go with its marker
            edits = self._editor.changed(history.now, change)
            found = self._find(edits)
            if (kept := _without_left_behind(edits, found)) != edits:
                found = None
            history = history.after(kept)
        elif not isinstance(change, HistoryStep):
            history = history.after(self._editor.changed(history.now, change))
        elif change.action == "find":  # it is no edit, so other tabs stay up to date
            self._proposes = True
            self._found = self._find(history.now)
        elif change.action == "forget":
            history = history.after(self._fitting())
        else:
            history = history.back() if change.action == "undo" else history.forth()
        if history is self._history:
            return
        with saving_alone(self._path):
            if self._saved() != self._history.now:
                raise InputError(_CHANGED_ELSEWHERE)
            save_edits(self._path, history.now)
            save_history(self._path, history)
        self._show(history, found)

    def state(self) -> dict[str, Any]:
        self._follow_file()
        found, recording, edits = self._found, self._edited, self._history.now
        return self._drawing.whole() | {
            "revision": self._revision,
            "name": printable(self._path.absolute().name, 300),
            "description": recording.description,
            "edits_file": printable(edits_path(self._path).name, 300),
            "why_fixed": {signal: why_fixed(recording, signal) for signal in SIGNALS},
            "excluded_s": edits.excluded_s,
            "markers": [mark.model_dump() for mark in self._editor.marks(edits)],
            "results": found.results,
            "manoeuvres": found.manoeuvres,
            "marks": found.marks,
            "attempts": [each.shown() for each in found.attempts],
            "removed_attempts": removed(edits.manoeuvres),
            "warnings": recording.warnings,
            "remarks": found.remarks,
            "edits": recording.edits,
            "has_misfits": self._fitting() != edits,
            "can_undo": bool(self._history.earlier),
            "can_redo": bool(self._history.undone),
        }

    def view(self, from_s: float, to_s: float) -> dict[str, Any]:
        return self._drawing.view(from_s, to_s)

    def _saved(self) -> Edits:
        with blaming(self._path):
            return load_edits(self._path)

    def _follow_file(self) -> None:
        """Take up what another review or an editor has saved, which must not be written over."""
        if (saved := self._saved()) != self._history.now:
            self._show(load_history(self._path, saved))

    def _fitting(self) -> Edits:
        return _without_left_behind(self._editor.fitting(self._history.now), self._found)

    def _find(self, edits: Edits) -> ReviewResults:
        edited = with_edits(self._recorded, edits)
        return find(edited, self._settings, self._found, proposes=self._proposes)

    def _show(self, history: History, found: ReviewResults | None = None) -> None:
        self._history, self._revision, edits = history, self._revision + 1, history.now
        if edits.peaks != self._editor.peaks:
            self._editor = Editor(self._recorded, edits.peaks)
        self._edited = edited = with_edits(self._recorded, edits)
        self._found = found or find(edited, self._settings, self._found, proposes=self._proposes)
        self._drawing = Drawing(edited, edits, self._found)


def _check_placed(change: ManoeuvreChange, before: ReviewResults, after: ReviewResults) -> None:
    """Refuse to move a landmark to where the manoeuvre cannot have it."""
    old, new = ({text for a in e.attempts for text in a.result.warnings} for e in (before, after))
    for warning in new - old:
        if change.now_s is not None and warning.startswith(MISPLACED.format(change.name)):
            raise InputError(warning)


def _without_left_behind(edits: Edits, found: ReviewResults) -> Edits:
    gone = left_behind(edits.manoeuvres, [each.edit for each in found.attempts])
    kept = tuple(each for each in edits.manoeuvres if each not in gone)
    return edits.model_copy(update={"manoeuvres": kept})
