"""A study from start to finish, for the command and for Python alike."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drivers.errors import InputError, UsageError
from drivers.keywords import for_python, option
from drivers.text import counted, printable
from monitor.api import settings_and_reading
from monitor.batch.files import check_owners, failure_words, owners_in, work_through
from monitor.cohort import attrition, comparisons, planning, sensitivity
from monitor.cohort.columns import FIRST, KEPT, Row, TableName, dictionary
from monitor.cohort.comparisons import Design
from monitor.cohort.folder import prepare, publish, recordings_among
from monitor.cohort.record import RECORD, REVIEW_SETTINGS, StudyRequest, as_toml, read_record
from monitor.cohort.recordings import (
    Cached,
    Pass,
    SecondPass,
    StudyJob,
    first_pass,
    hashes_of,
    second_pass,
    third_pass,
)
from monitor.cohort.sheet import SheetJoin, column_for, design_of
from monitor.cohort.visits import acquired_at, names_visit
from monitor.render.files import as_csv, distinct, safe_name
from monitor.render.report.norms import load_norms
from monitor.settings import GIVEN_BREATHING, Settings
from monitor.version import __version__
from replay.files import is_frame, noting_files
from replay.markers.owners import recording_name
from replay.options import Progress, no_progress
from replay.reader import blaming, name_of, options_of, subjects_in
from replay.subjects import Subjects, read_subjects

if TYPE_CHECKING:
    from pandas import DataFrame

_ALWAYS = ("results", "comparisons", "dictionary")  # the others are written only if they have rows


@dataclass(repr=False)
class Study:
    """Many recordings, analysed at one `lag`. `remarks` lists the names that matched nothing."""

    folder: Path
    settings: Settings
    design: Design
    request: StudyRequest
    lag: int = 1
    lag_votes: Counter[int] = field(default_factory=Counter)  # the phases that choose each
    lags_coupled: Counter[int] = field(default_factory=Counter)
    tables: dict[str, tuple[Sequence[str], list[Row]]] = field(default_factory=dict)
    edits: dict[str, list[str]] = field(default_factory=dict)  # by file
    reports: dict[str, list[str]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)  # of every file that was read
    remarks: list[str] = field(default_factory=list)
    analysed: int = 0  # recordings that were not in the cache

    def to_rows(self, table: TableName = "results") -> list[dict[str, Any]]:
        """A table as in its CSV file, such as "results", "comparisons" or "repeats"."""
        if table not in self.tables:
            raise UsageError(f"table is one of {', '.join(self.tables)}; not {table!r}.")
        columns, rows = self.tables[table]
        return [{name: row.get(name) for name in columns} for row in rows]

    def to_frame(self, table: TableName = "results") -> "DataFrame":
        """`to_rows` as a pandas DataFrame."""
        from pandas import DataFrame

        return DataFrame(self.to_rows(table), columns=self.tables[table][0])

    @property
    def rows(self) -> list[Row]:
        return self.tables["results"][1]

    def __repr__(self) -> str:
        ready = sum(row["ready"] for row in self.rows)
        return f"<Study in {self.folder}: {counted(len(self.rows), 'result')}, {ready:,} ready>"


@dataclass
class _Work:
    """Takes the recordings through each pass. One that fails is in no later pass."""

    study: Study
    jobs: dict[Path, StudyJob]  # by the path as it was named
    workers: int | Executor
    progress: Progress
    errors: dict[Path, str] = field(default_factory=dict)

    def each(self, work: Callable[[StudyJob], Pass[Cached]], activity: str) -> dict[Path, Cached]:
        paths, done = [path for path in self.jobs if path not in self.errors], {}
        outcomes = work_through(work, [self.jobs[path] for path in paths], self.workers)
        for count, (at, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, BaseException):
                words = failure_words(whole := self.jobs[paths[at]].path, outcome)
                self.errors[paths[at]] = words.replace(name_of(whole), name_of(paths[at]))
            else:
                done[paths[at]] = outcome.found
                self.study.hashes |= outcome.hashes
                self.study.analysed += outcome.is_fresh and isinstance(outcome.found, SecondPass)
            fraction_done = count / len(paths)
            self.progress(f"{activity} {count} of {counted(len(paths), 'file')}", fraction_done)
        return {path: done[path] for path in paths if path in done}


def _analyse(work: _Work) -> dict[str, list[Row]]:
    """Fills in the study, and gives its rows under each choice. A first pass chooses the lag."""
    found, sheet = work.study, work.study.request.sheet
    firsts = work.each(first_pass, "Reading")
    owners = ((first.marker_owner, work.jobs[path].path) for path, first in firsts.items())
    check_owners(((owner[0], owner[1]), path) for owner, path in owners if owner)
    if len(species := sorted({first.species for first in firsts.values()})) > 1:
        raise InputError(f"The recordings are of {' and '.join(species)}; study each by itself.")
    found.settings = found.settings.for_species(species[0] if species else "human")
    found.lag_votes = Counter(lag for each in firsts.values() for lag in each.chosen_lags)
    found.lags_coupled = Counter(lag for each in firsts.values() for lag in each.coupled_lags)
    votes = found.lag_votes + found.lags_coupled
    chosen = max((found.settings.body.usual_lag, *sorted(votes)), key=votes.__getitem__)
    found.lag = chosen if found.settings.lag == "auto" else found.settings.lag
    phases = found.settings.phases.model_copy(update={"baseline": None})  # a recording may lack it
    settings = found.settings.model_copy(update={"lag": found.lag, "phases": phases})
    for path, first in firsts.items():  # a name in doubt is told of by the join
        job = work.jobs[path]
        details = sheet.details_if_clear(job.path, first.subject or None) if sheet else {}
        work.jobs[path] = replace(job, settings=settings, details=details)
    measured = work.each(second_pass, "Analysing")
    choices = sensitivity.choices_beside(settings) if found.request.sensitivity else {}
    work.jobs = {k: replace(job, choices=[*choices.values()]) for k, job in work.jobs.items()}
    varied = work.each(third_pass, "Varying") if choices else {}
    rows: dict[str, list[Row]] = {name: [] for name in (sensitivity.AS_RUN, *choices)}
    join = SheetJoin(sheet, found.design.group, found.request.base)
    for path, job in work.jobs.items():
        error = work.errors.get(path)
        done = SecondPass([{"ready": False, "error": error}]) if error else measured[path]
        with blaming(path):
            time = {"_acq_time": acquired_at(job.path)}
        own = [row | time for row in join.rows(path, firsts.get(path), done.rows)]
        rows[sensitivity.AS_RUN] += own
        for name, changes in zip(
            choices, varied[path].rows if path in varied else (), strict=False
        ):
            rows[name] += (row | each for row, each in zip(own, changes, strict=True))
        found.edits[str(path)], found.descriptions[str(path)] = done.edits, done.description
        found.names[str(path)] = job.name
        found.reports[str(path)] = [f"reports/{name}" for name in done.reports]
    found.remarks += join.remarks(rows[sensitivity.AS_RUN], found.design)
    return rows


def _tabulate(found: Study, choices: dict[str, list[Row]]) -> None:
    rows, request = choices[sensitivity.AS_RUN], found.request
    if baseline := found.settings.phases.baseline:
        conditions = filter(None, comparisons.conditions_in(rows))
        named = next((each for each in conditions if each.casefold() == baseline.casefold()), None)
        found.design = replace(found.design, baseline=named)
        lacking = f"No recording has the phase '{baseline}', so the first is the baseline."
        found.remarks += [lacking] * (named is None)
    filled, design = {key for row in rows for key in row}, found.design
    listed = [column_for(name) for name in request.sheet.columns] if request.sheet else []
    columns = [*FIRST, *listed, *(k for k in KEPT[len(FIRST) :] if k in filled)]
    adjusted = comparisons.ADJUSTED_COLUMNS * bool(design.adjust)
    ratios = [request.ratio] if request.ratio else planning.RATIOS
    varied = sensitivity.under_each(choices, design) if request.sensitivity else ()
    tables: dict[str, tuple[Sequence[str], Iterable[Row]]] = {
        "results": (columns, rows),
        "comparisons": (
            comparisons.GROUP_COLUMNS + adjusted,
            comparisons.between_groups(rows, design),
        ),
        "phases": (comparisons.PHASE_COLUMNS, comparisons.between_phases(rows, design)),
        "visits": (comparisons.VISIT_COLUMNS, comparisons.between_visits(rows, design)),
        "repeats": (comparisons.REPEAT_COLUMNS, comparisons.between_repeats(rows, design)),
        "flow": (attrition.FLOW_COLUMNS, attrition.flow(rows, design)),
        "excluded": (attrition.EXCLUDED_COLUMNS, attrition.excluded(rows, design, listed)),
        "minutes": (planning.MINUTE_COLUMNS, planning.ready_by_minute(rows, design)),
        "sample_sizes": (planning.SIZE_COLUMNS, planning.sample_sizes(rows, design, ratios)),
        "sensitivity": (sensitivity.COLUMNS + adjusted, varied),
        "dictionary": (("column", "unit", "meaning"), dictionary(columns)),
    }
    found.tables = {name: (header, [*own]) for name, (header, own) in tables.items()}
    for name, is_asked in (("sensitivity", request.sensitivity), ("visits", request.visits)):
        if is_asked and not found.tables[name][1]:
            found.remarks.append(f"{option(name)} had no effect: there is too little to compare.")


@for_python
def study(
    paths: "str | PathLike[str] | Iterable[str | PathLike[str]]" = (),
    out: "str | PathLike[str] | None" = None,
    *,
    subjects: "Subjects | None" = None,
    group: str | None = None,
    adjust: str | Sequence[str] = (),
    visits: str | Sequence[str] = (),
    sensitivity: bool = False,
    ratio: float | None = None,
    markers: "str | PathLike[str] | None" = None,
    rerun: "str | PathLike[str] | None" = None,
    workers: int = 1,
    executor: Executor | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> Study:
    """Many recordings analysed and compared, with the files that `baromon study` writes.

    A file that cannot be used is no error: its row of the results has the `error`.

    Args:
        paths: Recordings, or folders of them.
        out: The folder for the results. A second run into it redoes only what has changed.
        subjects: A sheet or a DataFrame with a column `file`, `subject` or `participant_id`.
        group: The column of the sheet whose groups are compared.
        adjust: Columns of the sheet or of the results, to adjust that comparison for.
        visits: The visits in order, as in `["pre", "post"]`.
        sensitivity: Repeat the main comparison at other lags, limits and estimators.
        ratio: Give the subjects that a new study needs to find this ratio.
        markers: A sheet of phases, as for `analyze_phases`, with each row's subject or file.
        rerun: An earlier study's folder, whose record replaces all of the above but `out`.
        workers: How many processes. With more than one, a script needs the guard
            `if __name__ == "__main__"`.
        executor: Any of `concurrent.futures`, such as Dask's `client.get_executor()`, in place
            of `workers`. Its machines must see the recordings and `out` at the same paths.
        settings: The thresholds and the estimator. The default is `Settings()`.
        **changes: Settings to change, as in `lag=1`, and the keywords of `read`.

    Example:
        >>> study("exports", "results", subjects="subjects.csv", group="group").to_frame()
    """
    if not isinstance(executor, Executor | None):
        raise UsageError("executor is one of concurrent.futures; for Dask, client.get_executor().")
    settings, reading = settings_and_reading(study, settings, changes)
    request = StudyRequest(
        files=[Path(paths)] if isinstance(paths, str | PathLike) else [*map(Path, paths)],
        markers=Path(markers) if markers else None,
        group=group,
        adjust=[adjust] if isinstance(adjust, str) else [*adjust],
        visits=visits.split(",") if isinstance(visits, str) else [*map(str, visits)],
        sensitivity=sensitivity,
        ratio=ratio,
        settings=settings,
        options=options_of(**reading),
    )
    folder, earlier = (None if each is None else Path(each) for each in (out, rerun))
    return run_study(request, subjects, folder, earlier, executor or workers)


def run_study(
    request: StudyRequest,
    subjects: "Subjects | None",
    folder: Path | None,
    earlier: Path | None,
    workers: int | Executor,
    progress: Progress = no_progress,
) -> Study:
    """The study that is requested, or else the one in the record of an `earlier` folder."""
    from monitor.cohort.report import study_files

    remarks: list[str] = []
    if earlier is not None:
        if subjects is not None or not request.is_empty:
            raise UsageError(
                f"{option('rerun')} takes the files and every option from the record; give it"
                f" nothing but {option('out')}."
            )
        request, folder = read_record(earlier), folder or earlier
    elif folder is None or not request.files:
        raise UsageError(f"A study needs recordings and {option('out')}, or {option('rerun')}.")
    else:
        request = _with_files(request, subjects, remarks)
    found = Study(folder, request.settings, _design(request), request, remarks=remarks)
    markers, norms = request.whole(request.markers), request.whole(request.norms)
    paths, ranges = [request.base / path for path in request.files], load_norms(norms)
    owners_in(markers, request.options.encoding, paths)
    prepare(folder)
    names = distinct(safe_name(recording_name(path)) for path in paths)
    shared = request.settings, request.options, markers, ranges
    jobs = {
        named: StudyJob(path, folder.absolute(), name, *shared)
        for named, path, name in zip(request.files, paths, names, strict=True)
    }
    with noting_files() as others:
        rows = _analyse(_Work(found, jobs, workers, progress))
    hashes = found.hashes | hashes_of([*others, *filter(None, [norms])])
    found.hashes = {request.short(path): hashes[path] for path in sorted(hashes)}
    if earlier is not None:
        _check_against_record(found, is_in_place=earlier.samefile(folder))
    progress("Drawing the report", 0)
    _tabulate(found, rows)
    found.remarks = [printable(each, len(each)) for each in found.remarks]
    found.request = replace(request, hashes=found.hashes, version=__version__)
    contents = {RECORD: found.request.as_json(folder), REVIEW_SETTINGS: as_toml(found.settings)}
    for name, (columns, own) in found.tables.items():
        if own or name in _ALWAYS:
            contents[f"{name}.csv"] = as_csv(columns, ({k: r.get(k) for k in columns} for r in own))
    reports = {
        name: job.in_cache(Path(name).name)
        for path, job in jobs.items()
        for name in found.reports[str(path)]
    }
    publish(folder, contents | study_files(found), reports)
    return found


def _with_files(
    request: StudyRequest, subjects: "Subjects | None", remarks: list[str]
) -> StudyRequest:
    """The request with its sheet, and with the recordings in place of their folders."""
    sheet, sheet_path = None, None
    if subjects is None and (subjects := next(filter(None, map(subjects_in, request.files)), None)):
        remarks.append(f"The sheet of subjects is {name_of(subjects)}.")
    if subjects is not None:
        sheet_path = None if is_frame(subjects) else Path(subjects)
        with blaming(sheet_path or Path("the sheet of subjects")):
            sheet = read_subjects(subjects, request.options.encoding)
    files = recordings_among(request.files, [request.markers, sheet_path, request.norms])
    return replace(request, files=files, sheet=sheet)


def _design(request: StudyRequest) -> Design:
    design, ratio = design_of(request.sheet, request.group, request.adjust), request.ratio
    if ratio is not None and (ratio == 1 or not 0 < ratio < math.inf):
        raise UsageError(f"{option('ratio')} is above 0 and not 1, as in 1.3; not {ratio:g}.")
    visits = tuple(printable(name) for name in request.visits)
    if len(visits) == 1 or len({each.casefold() for each in visits}) < len(visits):
        raise UsageError(f"{option('visits')} takes two or more different names, as in pre,post.")
    rows = request.sheet.rows.values() if request.sheet and design.visit else ()
    texts = [*map(str, request.files), *(row.cells.get(design.visit or "", "") for row in rows)]
    for name in (name for name in visits if not any(names_visit(name, each) for each in texts)):
        raise UsageError(
            f"{option('visits')} names '{name}', which is in no file's name and not in the sheet's"
            " column visit."
        )
    is_given = request.settings.estimator == GIVEN_BREATHING
    return replace(design, visits=visits, gain="given_breathing" if is_given else "causal")


def _check_against_record(found: Study, *, is_in_place: bool) -> None:
    recorded, version = found.request.hashes or {}, found.request.version
    if version != __version__:
        found.remarks.append(f"The record is of baromon {version}, so results may differ.")
    if changed := sorted({path for path, _ in recorded.items() ^ found.hashes.items()}):
        words = f"Changed, new or missing since the record: {printable(', '.join(changed), 2000)}."
        if is_in_place:
            raise InputError(f"{words} Put that right, or give {option('out')} another folder.")
        found.remarks.append(words)
