"""The analysis of one file, as a job that can run in another process."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from drivers.errors import InputError
from monitor.analysis.headline import find_headline
from monitor.analysis.result import Analysis, complete
from monitor.analysis.stretches import Selection, cut_stretches
from monitor.cli.setup import what_was_read
from monitor.outputs.csv_rows import Row, segment_rows
from monitor.settings import Settings
from replay.options import Progress, ReadOptions, no_progress
from replay.reader import read_recording


@dataclass(frozen=True, kw_only=True)
class Job:
    settings: Settings
    selection: Selection
    options: ReadOptions
    markers: Path | None
    wants_segments: bool


@dataclass
class Outcome:
    path: Path
    remarks: list[str] = field(default_factory=list)
    results: list[Analysis] = field(default_factory=list)
    segments: list[Row] = field(default_factory=list)
    error: str | None = None


def analyze_file(job: Job, path: Path, progress: Progress = no_progress) -> Outcome:
    try:
        recording = read_recording(path, replace(job.options, progress=progress), job.markers)
    except InputError as error:
        return Outcome(path, error=str(error))
    outcome = Outcome(path, what_was_read(path, recording))
    progress("Checking beats", 0.05)
    stretches = cut_stretches(recording, job.settings, job.selection)
    for index, stretch in enumerate(stretches):

        def advance(share: float, done: int = index) -> None:
            progress("Estimating", 0.1 + 0.9 * (done + share) / len(stretches))

        headline = find_headline(stretch, job.settings, lambda share: advance(0.6 * share))
        advance(0.6)
        result = complete(headline, str(path), with_precision=job.selection.every_minutes is None)
        warnings = (
            *(warning[0].upper() + warning[1:] for warning in recording.warnings),
            *result.warnings,
        )
        outcome.results.append(replace(result, warnings=warnings))
        if job.wants_segments:
            outcome.segments += segment_rows(headline, str(path))
    return outcome
