"""The work on one recording of a study, and the cache that spares it the second time."""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from contextvars import Context
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from drivers.model.recording import Recording
from drivers.model.species import SpeciesName
from drivers.text import printable
from monitor.batch.analysis import Analysis
from monitor.batch.people import Part, parts_of
from monitor.batch.repeats import condition_of
from monitor.batch.rows import result_row
from monitor.batch.stretches import screen
from monitor.batch.visit import SHORTFALL_S, analyze_visit
from monitor.codes import NOT_AT_REST
from monitor.cohort.columns import KEPT, Row
from monitor.cohort.page import link, page
from monitor.core.coupling import choose_lag, is_shown, scores_of
from monitor.core.headline import find_headline, lag_of
from monitor.core.selection import Selection
from monitor.core.verdict import is_sound
from monitor.estimators.causal.model import CausalModel
from monitor.indices import MANOEUVRES
from monitor.render.files import save
from monitor.render.report.norms import Norm
from monitor.render.report.provenance import origin_of
from monitor.settings import Settings
from replay.files import noting_files
from replay.options import ReadOptions, Usage
from replay.reader import blaming, read_recording, require_pressure

CACHE = ".cache"  # in the study's folder, which it marks as ours
MINUTES = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)
_BY_PHASE = Selection(by_phase=True)
_VARIED = ("ready", "sound_signal", "brs", "causal", "given_breathing", "mean_")


@dataclass(frozen=True)
class StudyJob:
    """The work on one recording. Its paths are absolute, since another machine may do it."""

    path: Path
    folder: Path
    name: str  # of its report, and of its row in the study's
    settings: Settings
    options: ReadOptions
    markers: Path | None
    norms: Sequence[Norm] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    choices: Sequence[Settings] = ()

    def in_cache(self, name: str) -> Path:
        return self.folder / CACHE / f"{_key(self.path)}-{name}"


@dataclass
class FirstPass:
    sha256: str
    lag: int | None = None  # None for a recording with too little to choose by
    subject: str | None = None
    marker_owner: list[str] | None = None
    species: SpeciesName = "human"
    chosen_lags: list[int] = field(default_factory=list)  # one for each phase
    coupled_lags: list[int] = field(default_factory=list)  # any number for each


@dataclass
class SecondPass:
    rows: list[Row]
    description: str = ""
    edits: list[str] = field(default_factory=list)
    reports: list[str] = field(default_factory=list)  # names, in the cache until the study ends


@dataclass
class ThirdPass:
    rows: list[list[Row]]  # for each choice


Cached = TypeVar("Cached", FirstPass, SecondPass, ThirdPass)


class Pass(NamedTuple, Generic[Cached]):
    found: Cached
    hashes: dict[str, str]  # of every file that was read for it
    is_fresh: bool


def first_pass(job: StudyJob) -> Pass[FirstPass]:
    """A recording's hash and subject, and the lags that it and its phases would choose."""
    job = replace(job, settings=job.settings.model_copy(update={"lag": "auto"}))

    def work() -> FirstPass:
        recording, limits = _read(job, keeps_signals=False), job.settings.coupling
        settings = job.settings.for_species(recording.species)
        parts = [screen(part.recording, settings) for part in parts_of(recording, settings)]
        beats, owner = parts[-1].whole.beats, recording.marker_owner
        lag = lag_of(beats, settings) if beats.is_usable.sum() >= limits.min_beats else None
        found = FirstPass(_digest(_files_of(job.path)), lag, recording.subject, owner and [*owner])
        found.species = settings.species
        for beats in (phase.beats for part in parts for phase in part.phases):
            if beats.is_usable.sum() >= limits.min_beats and (scores := scores_of(beats, settings)):
                model, lags = CausalModel.of(beats, settings.body).association, settings.body.lags
                found.chosen_lags.append(choose_lag(scores, model, settings))
                found.coupled_lags += (at for at in lags if is_shown(at, scores, model, limits))
        return found

    return _cached(job, FirstPass, work)


def second_pass(job: StudyJob) -> Pass[SecondPass]:
    """A recording's rows and its report."""

    def work() -> SecondPass:
        from monitor.render.report.page import brs_report

        recording = _read(job, keeps_signals=True)
        done = SecondPass([], recording.description, recording.edits)
        for part in (parts := parts_of(recording, job.settings)):
            with blaming(job.path):
                found = analyze_visit(part, job.settings, _BY_PHASE, str(job.path))
            done.reports.append(f"{job.name}{f'.part{part.number}' * (part.number > 1)}.html")
            phases = {each.phase for each in found.results}
            for each, ready in zip(found.results, _by_minute(part, job.settings), strict=True):
                unlisted = {"_reasons": each.beats.reasons, "_report": done.reports[-1]}
                done.rows.append(_row(each, phases) | unlisted | {"_by_minute": ready})
            details = job.details if part is parts[-1] else {}
            origin = replace(origin_of(recording, job.path, job.norms), details=details)
            report = brs_report(found, printable(job.path.name), origin)
            back = link("Back to the study", "../report.html", job.name)
            save(job.in_cache(done.reports[-1]), page(report.title, [back, *report.blocks]))
        return done

    return _cached(job, SecondPass, work)


def third_pass(job: StudyJob) -> Pass[ThirdPass]:
    """What differs in a recording's rows under each of the other choices."""

    def rows(recording: Recording, settings: Settings) -> Iterator[Row]:
        for part in parts_of(recording, settings):
            for each in analyze_visit(part, settings, _BY_PHASE, is_brief=True).results:
                row = _row(each, set())
                yield {key: row.get(key) for key in KEPT if key.startswith(_VARIED)}

    def work() -> ThirdPass:
        recording = _read(job, keeps_signals=False)
        return ThirdPass([[*rows(recording, settings)] for settings in job.choices])

    return _cached(job, ThirdPass, work)


def _read(job: StudyJob, *, keeps_signals: bool) -> Recording:
    options = replace(job.options, keeps_signals=keeps_signals, usage=Usage())
    recording = read_recording(job.path, options, job.markers)
    require_pressure(job.path, recording)
    return recording


def _row(result: Analysis, phases: set[str | None]) -> Row:
    whole: Row = result_row(result) | {"condition": condition_of(result.phase, phases)}
    whole["rejected"] -= sum(result.beats.reasons.get(flag, 0) for flag in NOT_AT_REST)
    whole["sound_signal"] = is_sound(result)
    for kind in MANOEUVRES:
        whole |= {f"{kind}_{key}": None for key in whole[f"{kind}_doubtful"].split()}
    return {key: whole[key] for key in KEPT if whole.get(key) not in (None, "")}


def _by_minute(part: Part, settings: Settings) -> Iterator[list[bool]]:
    """For each phase, whether it would be ready if it had ended at each of the minutes it lasts."""
    screened = screen(part.recording, settings, _BY_PHASE)
    for phase in screened.phases:
        start_s, end_s = (phase.beats.time_s[0], phase.beats.end_s()) if phase.beats else (0, 0)
        ends_s = (start_s + 60 * minute for minute in MINUTES)
        cuts = [phase.beats.between(start_s, at) for at in ends_s if at <= end_s + SHORTFALL_S]
        about = screened.screening.cautions.about
        stretches = (replace(phase, beats=beats, doubts=about(beats)) for beats in cuts)
        yield [find_headline(each, settings).estimate.ready for each in stretches]


def _cached(job: StudyJob, kind: type[Cached], work: Callable[[], Cached]) -> Pass[Cached]:
    """The work's result: an earlier one, if the job and all that was read are the same."""
    path = job.in_cache(f"{kind.__name__}.json")
    settings = Settings(**job.settings.model_dump())  # as from a record, where 4 has become 4.0
    alike = {"settings": settings, "options": job.options.keywords(), "folder": None}
    key = _key(_source(), vars(job) | alike)
    with suppress(OSError, ValueError, TypeError):
        stored_key, paths, hashes, fields = json.loads(path.read_bytes())
        has_reports = all(job.in_cache(each).is_file() for each in fields.get("reports", ()))
        if stored_key == key and has_reports and hashes == hashes_of(map(Path, paths)):
            return Pass(kind(**fields), hashes, False)
    path.unlink(missing_ok=True)  # its reports are about to be replaced

    read: list[Path] = []

    def noted() -> Cached:
        with noting_files() as consulted:
            found = work()
        read.extend(sorted(consulted))
        return found

    start = time.time()
    done = Context().run(noted)  # as in another process, so its messages are the same
    with blaming(job.path):
        hashes = hashes_of(read)
        is_steady = not any(start < Path(each).stat().st_mtime <= time.time() for each in hashes)
    if is_steady:
        save(path, json.dumps([key, [*map(str, read)], hashes, asdict(done)]).encode())
    return Pass(done, hashes, True)


def hashes_of(paths: Iterable[Path]) -> dict[str, str]:
    return {str(file): _digest([file]) for path in paths for file in _files_of(path)}


def _key(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


def _files_of(path: Path) -> list[Path]:
    with suppress(OSError):  # a name that was looked for may be too long to exist
        if path.is_file():
            return [path]
        near = path.parent.glob(path.name) if "*" in path.name else path.rglob("*")
        return sorted(each for each in near if each.is_file())
    return []


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


@cache
def _source() -> str:
    """A hash of baromon itself: any change may change a result, whatever its version says."""
    root = Path(__file__).parents[2]
    packages = (root / name for name in ("monitor", "replay", "drivers"))
    return _digest([path for each in packages for path in sorted(each.rglob("*.py"))])
