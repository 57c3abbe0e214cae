"""Finds many recordings, and works through them on all cores."""

import gc
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar
from uuid import UUID, uuid4

from drivers.errors import InputError, UsageError
from replay.markers.owners import check_for_anyone, owner_of, without_markers_beside
from replay.markers.sheet import Owner, read_sheet
from replay.reader import blaming, known_suffixes, name_of, recordings_in

MAX_FILES = 100_000
_WORTH_A_PROCESS = 3  # files; a process takes a second or two to start

Job = TypeVar("Job")
Done = TypeVar("Done")


def find_recordings(paths: Iterable[Path], others: Iterable[Path | None]) -> list[Path]:
    """The recordings in these files and folders, but for the `others`: markers and results."""
    skipped = {path.resolve() for path in others if path}
    found: list[Path] = []
    named = without_markers_beside(paths)  # `*.csv` names the markers too
    for path in named:
        before = len(found)
        with blaming(path):
            for each in _within(path) if path.is_dir() else [path]:
                found += [each] if each == path or each.resolve() not in skipped else []
                if len(found) > MAX_FILES:
                    raise InputError(
                        f"it is over the limit of {MAX_FILES:,} files; name its subfolders."
                    )
            if len(found) == before:
                raise InputError(
                    f"the folder has no recordings ({', '.join(known_suffixes())}); name the files."
                )
    return found


def _within(folder: Path) -> Iterator[Path]:
    return (path for path in recordings_in(folder) if not _is_standard_output(path))


def _is_standard_output(path: Path) -> bool:
    """Whether it is where the results are going."""
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(1))
    return False


def owners_in(markers: Path | None, encoding: str | None, files: Sequence[Path]) -> list[Owner]:
    """Whom a cohort's sheet has rows for. What is wrong with it shows before the work."""
    if markers is None or len(files) == 1 or not markers.is_file():  # a pipe is read only once
        return []
    with blaming(markers):
        sheet = read_sheet(markers, encoding)
        check_for_anyone(sheet, files)
    owners, owned = sheet.owners, []
    for path in files:
        with suppress(InputError):  # that recording fails by itself
            owned.append((owner_of(owners, path, None), path))
    check_owners(owned)
    return owners


def check_owners(owned: Iterable[tuple[tuple[str, str] | None, Path]]) -> None:
    """Refuse markers that fit two recordings, even if both are of one person."""
    takers: dict[tuple[str, str], Path] = {}
    for owner, path in owned:
        if owner and takers.setdefault(owner, path).resolve() != path.resolve():
            raise InputError(
                f"The markers of '{Owner(*owner)}' fit both {name_of(takers[owner])} and"
                f" {name_of(path)}; give the sheet a column headed file, with each row's"
                " recording, and its folder if names repeat."
            )


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 60)


def work_through(
    work: Callable[[Job], Done], jobs: Sequence[Job], workers: int | Executor
) -> Iterator[tuple[int, Done | BaseException]]:
    """Each job's place and what came of it, as each ends. One failure costs no other job."""
    if not isinstance(workers, int):
        yield from _submitted(work, jobs, workers)
        return
    workers = min(workers, len(jobs) // _WORTH_A_PROCESS + 1)
    if workers < 2:
        for at, job in enumerate(jobs):
            try:
                yield at, work(job)
            except Exception as error:
                yield at, error
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    spawn = get_context("spawn")
    with ProcessPoolExecutor(workers, spawn, _start_worker, gc.get_threshold()[:1]) as pool:
        yield from _submitted(work, jobs, pool)


def _submitted(
    work: Callable[[Job], Done], jobs: Sequence[Job], executor: Executor
) -> Iterator[tuple[int, Done | BaseException]]:
    places: dict[Future[Done], int] = {}
    try:
        for at, job in enumerate(jobs):
            places[executor.submit(partial(_do, work, job, uuid4()))] = at
        for done in as_completed(places):
            yield places.pop(done), done.exception() or done.result()
    finally:
        for waiting in places:
            waiting.cancel()


def _do(work: Callable[[Job], Done], job: Job, name: UUID) -> Done:
    """Do one job. Its `name` is unique, or Dask would give an earlier run's result."""
    return work(job)


def _start_worker(objects_a_collection: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    gc.set_threshold(objects_a_collection)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Exit when the parent does. One that is killed cannot tell its workers, which would wait."""
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def failure_words(path: Path, error: BaseException) -> str:
    if isinstance(error, InputError | UsageError):
        return str(error)
    cause = type(error).__name__
    return f"Cannot use {name_of(path)}: the analysis failed ({cause}); try it by itself."
