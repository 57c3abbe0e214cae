"""The reports at the end of a live run, as files and for its page: one for each recording."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from drivers.errors import InputError
from drivers.model.beats import Beats
from drivers.model.recording import Recording
from drivers.model.records import Subject
from drivers.text import counted, printable
from monitor.batch.people import Part
from monitor.cli import setup
from monitor.config import Config
from monitor.core.phases import find_baseline
from monitor.core.recording import MAX_REPORTED_RECORDS, RecordingLogs
from monitor.core.selection import Selection
from monitor.live.bed import Bed
from monitor.live.ward import Ward
from monitor.render import wording
from monitor.render.files import distinct, numbered_paths, safe_name
from monitor.render.report.document import (
    REPORT_SUFFIXES,
    Report,
    is_something_else,
    save_report,
    to_html,
)
from monitor.render.report.norms import Norm
from monitor.render.report.provenance import Origin, origin_of
from replay.formats.journal import HEADER, to_row
from replay.options import Progress, ReadOptions, no_progress
from replay.reader import read_recording


class Reported(NamedTuple):
    """A recording that gets a report. `is_first` is for the person whom its bed began with."""

    bed: str
    subject: str | None
    is_first: bool


def write_reports(ward: Ward, path: Path, source: Origin, norms: Sequence[Norm]) -> None:
    """Write each report, whatever becomes of the others. `source` is known without a journal."""
    kept, jobs = [], []
    for name, bed in ward.beds_of_run:
        first = next((logs for logs in bed.recordings if logs.subject or _has_results(logs)), None)
        first = None if has_forgotten(bed) else first
        recordings = [logs for logs in bed.recordings if _has_results(logs)]
        for logs, origin in zip(recordings, _origins(bed, recordings, source), strict=True):
            is_first = first and (logs is first or (logs.subject or "") == first.subject)
            kept.append(Reported(name, logs.subject, bool(is_first)))
            jobs.append((name, logs, replace(origin, norms=norms)))
    if not kept:
        setup.say("There were no beats, so there is no report.")
    everyone = {logs.subject for _, bed in ward.beds_of_run for logs in bed.recordings}
    everyone |= {each.subject for each in ward.config.sources}  # since renamed, or gone
    targets, failures = report_names(path, kept, set(filter(None, everyone))), 0
    for done, ((name, logs, origin), target) in enumerate(zip(jobs, targets, strict=True)):
        try:
            with setup.progress_bar([f"Report {done + 1} of {len(jobs)}"]) as progress:
                recording = _kept_recording(logs, origin)
                report = _visit_report(name, logs, recording, origin, ward.config, progress)
            line = save_report(report, _make_room(target, targets))
        except InputError as error:
            failures += 1
            line = f"No report for {wording.joined(name, logs.subject)}: {error}"
        with suppress(OSError):  # the terminal may be gone
            setup.say(line)
    if failures:
        raise InputError(
            f"{failures} of {counted(len(jobs), 'report')} could not be written; `baromon analyze"
            " JOURNAL --phases --report FILE` makes one from a journal."
        )


def has_forgotten(bed: Bed) -> bool:
    """Whether it has had more recordings than it keeps in memory."""
    return any(
        logs.phases[-1][0].recording > at
        for at, logs in enumerate(bed.recordings, 1)
        if logs.phases
    )


def report_names(path: Path, kept: Sequence[Reported], subjects: set[str]) -> list[Path]:
    """A path for each report. No later person's has the given name, which may be the first's."""
    named = {each for each in subjects if _is_in(each, path.stem)}
    keeps_stem = [each.subject in named if named else each.is_first for each in kept]
    if len(named) > 1:
        keeps_stem = [False] * len(kept)
    has_beds = len({each.bed for each in kept}) > 1
    suffix = path.suffix if path.suffix.lower() in REPORT_SUFFIXES else ".html"
    stems = []
    for each, keeps in zip(kept, keeps_stem, strict=True):
        if keeps and sum(keeps_stem) == 1:
            stems.append(path.stem)
        elif keeps:
            label = safe_name(wording.joined(each.bed, each.subject, by="-"))
            stems.append(f"{path.stem}-{label}")
        else:
            bed = each.bed if has_beds or not each.subject else None
            stems.append(safe_name(wording.joined(bed, each.subject or "unnamed", by="-")))
    return [
        path.with_name(stem + (path.suffix if keeps else suffix))
        for stem, keeps in zip(distinct(stems), keeps_stem, strict=True)
    ]


def _is_in(subject: str, stem: str) -> bool:
    words = re.findall(r"[^\W_]+", subject)
    whole = r"(?<![^\W_])" + r"[\W_]*".join(words) + r"(?![^\W_])"
    return bool(words and re.search(whole, stem, re.IGNORECASE))


def _has_results(logs: RecordingLogs) -> bool:
    return bool(logs.phases or logs.manoeuvres.results)


def _origins(bed: Bed, recordings: list[RecordingLogs], source: Origin) -> list[Origin]:
    """Each recording's origin: the newest journal not yet taken with its subject and last beat."""
    recorder = bed.intake.recorder
    if recorder is None:
        places = source.places or (("Journal", "none was kept"),)
        return [replace(source, places=places) for _ in recordings]
    paths = [journal.path for journal in recorder.journals]
    origins = []
    for logs in reversed(recordings):
        lost = "Journal", "not found whole; see what the run printed at its end"
        origins.append(replace(source, places=(*source.places, lost)))
        if found := _journal_of(logs, paths):
            at, journal = found
            own = origin_of(journal, paths[at])
            if source.places:  # a replay's journal has the replay's times
                own = replace(source, places=(*source.places, *own.places))
            origins[-1], paths = own, paths[:at]
    return origins[::-1]


def _journal_of(logs: RecordingLogs, paths: list[Path]) -> tuple[int, Recording] | None:
    """The newest of these journals that is this recording's, with its place among them."""
    for at in reversed(range(len(paths))):
        with suppress(InputError):
            journal = read_recording(paths[at], ReadOptions(keeps_signals=True, edits=False))
            if _is_journal_of(journal, logs):
                return at, journal
    return None


def _is_journal_of(journal: Recording, logs: RecordingLogs) -> bool:
    if journal.subject != logs.subject:
        return False
    last = logs.records.content[0][-1:]
    theirs, ours = (np.fmax([b.time_s, b.rr_ms, b.sbp_mmhg], -1) for b in (journal.beats, last))
    return bool(last and (theirs == ours).all(axis=0).any())


def _kept_recording(logs: RecordingLogs, origin: Origin) -> Recording:
    subject = [Subject(logs.subject)] if logs.subject else []
    recording = Recording.of_records([*subject, *logs.records], "live, each phase analysed whole")
    recording.signals = origin.signals
    if not logs.records.has_room(0):
        recording.warnings.append(
            f"only the last {MAX_REPORTED_RECORDS:,} records are in this report."
        )
    return recording


def _visit_report(
    bed: str,
    logs: RecordingLogs,
    recording: Recording,
    origin: Origin,
    config: Config,
    progress: Progress = no_progress,
) -> Report:
    """A recording's report, with each phase analysed whole, as by `analyze --phases`."""
    from monitor.batch.visit import analyze_visit
    from monitor.render.report.page import brs_report

    if find_baseline([estimate for estimate, _ in logs.phases], config.phases.baseline) is None:
        config = config.changed({"phases": {"baseline": None}}, "--baseline")
    found = analyze_visit(
        Part(recording),
        config.analysis,
        Selection(by_phase=True),
        advance=lambda fraction_done: progress("Estimating", fraction_done),
    )
    tails, pulse = config.analysis.tails.live, config.analysis.pulse.live
    return brs_report(found, bed, origin, progress, with_tails=tails, with_pulse=pulse)


def _make_room(target: Path, targets: list[Path]) -> Path:
    """The path to write: the target, with an earlier report set aside, or else a free name."""

    def free(label: str) -> Path:
        names = numbered_paths(target, repeat(label))
        return next(path for path in names if not path.exists() and path not in targets)

    if is_something_else(target):
        return free("report")
    if target.is_file() and target.stat().st_size:
        earlier = free("earlier")
        try:
            target.rename(earlier)
        except OSError:
            return free("report")
        with suppress(OSError):
            setup.say(f"The report that was there is now {printable(str(earlier), 1000)}")
    return target


class FinishedVisits:
    """The report and the review of each bed's last visit, for the page of a run that has ended.

    Both come from the journal, so the report has the review's edits.
    """

    def __init__(
        self, ward: Ward, played: Origin | None, norms: Sequence[Norm], stack: ExitStack
    ) -> None:
        self._ward = ward
        self._played = played
        self._norms = norms
        self._stack = stack
        self._journals: dict[str, Path] = {}
        self._reviews: dict[str, str] = {}  # their addresses

    def report(self, bed: str) -> str:
        path = self._journal(bed)
        recording = read_recording(path, ReadOptions(keeps_signals=True))
        origin = origin_of(recording, path, self._norms)
        places = origin.places if self._ward.journals else (("Journal", "none was kept"),)
        if played := self._played:  # a replay's journal has the replay's times
            origin, places = replace(origin, made=played.made), (*played.places, *places)
        origin = replace(origin, places=places)
        config = self._ward.config.with_species(self._ward.beds[bed].settings.species)
        return to_html(*_visit_report(bed, self._logs(bed), recording, origin, config))

    def review(self, bed: str) -> str:
        from monitor.review.review import Review
        from monitor.review.server import Server

        if bed not in self._reviews:
            path = self._journal(bed)
            recording = read_recording(path, ReadOptions(keeps_signals=True, edits=False))
            review = Review(path, recording, self._ward.beds[bed].settings)
            server = self._stack.enter_context(Server(review))
            server.serve_in_background()
            self._stack.callback(server.shutdown)
            self._reviews[bed] = server.address
        return self._reviews[bed]

    def _logs(self, bed: str) -> RecordingLogs:
        recordings = self._ward.beds[bed].recordings if bed in self._ward.beds else ()
        if not (finished := [*filter(_has_results, recordings)]):
            raise InputError("This bed had no beats, so it has no report and no review.")
        return finished[-1]

    def _journal(self, bed: str) -> Path:
        if bed not in self._journals:
            logs, recorder = self._logs(bed), self._ward.beds[bed].intake.recorder
            paths = [journal.path for journal in recorder.journals] if recorder else []
            found = _journal_of(logs, paths)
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
