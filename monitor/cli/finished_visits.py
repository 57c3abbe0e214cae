"""The report and the review of each bed's last visit, for the page of a run that has ended."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from drivers.errors import InputError
from drivers.model.beats import Beats
from drivers.model.records import Subject
from monitor.cli.run_reports import has_results, journal_of, visit_report
from monitor.core.recording import RecordingLogs
from monitor.live.ward import Ward
from monitor.render.report.document import to_html
from monitor.render.report.norms import Norm
from monitor.render.report.provenance import Origin, origin_of
from monitor.review.review import Review
from monitor.review.server import Server
from replay.formats.journal import HEADER, to_row
from replay.options import ReadOptions
from replay.reader import read_recording


class FinishedVisits:
    """Both come from the journal, so the report has the review's edits."""

    def __init__(
        self, ward: Ward, played: Origin | None, norms: Sequence[Norm], stack: ExitStack
    ) -> None:
        self._ward = ward
        self._played = played
        self._norms = norms
        self._stack = stack
        self._journals: dict[str, Path] = {}
        self._reviews: dict[str, Server] = {}

    def report(self, bed: str) -> str:
        path = self._journal(bed)
        recording = read_recording(path, ReadOptions(keeps_signals=True))
        origin = origin_of(recording, path, self._norms)
        places = origin.places if self._ward.journals else (("Journal", "none was kept"),)
        if played := self._played:  # a replay's journal has the replay's times
            origin, places = replace(origin, made=played.made), (*played.places, *places)
        origin = replace(origin, places=places)
        config = self._ward.config.with_species(self._ward.beds[bed].settings.species)
        return to_html(*visit_report(bed, self._logs(bed), recording, origin, config))

    def review(self, bed: str) -> str:
        if bed not in self._reviews:
            path = self._journal(bed)
            recording = read_recording(path, ReadOptions(keeps_signals=True, edits=False))
            review = Review(path, recording, self._ward.beds[bed].settings)
            server = self._stack.enter_context(Server(review))
            server.serve_in_background()
            self._stack.callback(server.shutdown)
            self._reviews[bed] = server
        return self._reviews[bed].address

    def _logs(self, bed: str) -> RecordingLogs:
        recordings = self._ward.beds[bed].recordings if bed in self._ward.beds else ()
        if not (finished := [*filter(has_results, recordings)]):
            raise InputError("This bed had no beats, so it has no report and no review.")
        return finished[-1]

    def _journal(self, bed: str) -> Path:
        if bed not in self._journals:
            logs, recorder = self._logs(bed), self._ward.beds[bed].intake.recorder
            paths = [journal.path for journal in recorder.journals] if recorder else []
            found = journal_of(logs, paths)
            self._journals[bed] = paths[found[0]] if found else self._stand_in(logs)
        return self._journals[bed]

    def _stand_in(self, logs: RecordingLogs) -> Path:
        """A journal of what is in memory, which is deleted with its edits when the run is left."""
        if not logs.records.has_room(0):
            raise InputError("This visit was too long to keep in memory; next time, give --record.")
        path = Path(self._stack.enter_context(TemporaryDirectory()), "not kept.csv")
        with path.open("wb") as file:
            file.write(HEADER.encode() + (to_row(Subject(logs.subject)) if logs.subject else b""))
            for each in logs.records:
                file.writelines(
                    map(to_row, each.each_beat() if isinstance(each, Beats) else [each])
                )
        return path
