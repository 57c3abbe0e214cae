"""A study's folder: its report is there only beside the tables and figures of the same run."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

from drivers.errors import UsageError
from drivers.keywords import option
from monitor.batch.files import find_recordings
from monitor.cohort.columns import TableName
from monitor.cohort.record import RECORD, REVIEW_SETTINGS
from monitor.cohort.recordings import CACHE
from monitor.render.files import save, save_together, writing
from replay.reader import name_of

REPORT = "report.html"
_TABLES = [f"{name}.csv" for name in get_args(TableName)]
_OURS = (REPORT, RECORD, REVIEW_SETTINGS, "reports", "figures", *_TABLES)


def recordings_among(paths: Sequence[Path], sheets: list[Path | None]) -> list[Path]:
    """The recordings in these paths, each once, and none that is a result of a study."""
    if any(str(path) == "-" for path in paths):
        raise UsageError("A study reads its recordings twice, so it cannot take standard input.")
    skipped = {path.resolve() for path in sheets if path}
    found = {path.resolve(): path for path in find_recordings(paths, sheets)}
    return [
        path
        for whole, path in found.items()
        if whole not in skipped and not (path.name in _OURS and (path.parent / CACHE).is_dir())
    ]


def prepare(folder: Path) -> None:
    with writing(folder):
        ours = {*_made(folder), *("reports", "figures") * (folder / CACHE).is_dir()}
        taken = [name for name in _OURS if (folder / name).exists() and name not in ours]
    if folder.is_file() or taken:
        raise UsageError(
            f"{name_of(folder.joinpath(*taken[:1]))} exists and is not from an earlier study; give"
            f" {option('out')} another folder."
        )
    with writing(folder):
        for name in (CACHE, "reports", "figures"):
            (folder / name).mkdir(parents=True, exist_ok=True)


def _made(folder: Path) -> list[str]:
    listing = folder / CACHE / "made.txt"
    return listing.read_text("utf-8").splitlines() if listing.is_file() else []


def publish(folder: Path, contents: Mapping[str, bytes], reports: Mapping[str, Path]) -> None:
    """Replace the earlier run's files. The last of `contents` is the report."""
    made, listing = {*contents, *reports}, folder / CACHE / "made.txt"
    with writing(folder):
        earlier = set(_made(folder))
        save(listing, "\n".join(sorted(made | earlier)).encode())
        (folder / REPORT).unlink(missing_ok=True)
        # What an earlier run made and this one has not would be taken for its result.
        for path in (*folder.glob("*.csv"), *folder.glob("reports/*"), *folder.glob("figures/*")):
            name = path.relative_to(folder).as_posix()
            if name in reports or (name in earlier and name not in made):
                path.unlink()
        for name, cached in reports.items():
            try:
                (folder / name).hardlink_to(cached)
            except OSError:  # as on a memory stick
                shutil.copyfile(cached, folder / name)
    save_together({folder / name: content for name, content in contents.items()})
    save(listing, "\n".join(sorted(made)).encode())
