"""Which visit each recording is, and the order of the visits."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from drivers.text import printable
from monitor.cohort.columns import Row
from replay.files import consulted, read_small
from replay.markers.owners import plain_words

_FIRST = re.compile(r"(?i)(?<![a-z])(pre|before|baseline)")
_COUNTED = re.compile(r"(\D*?)(?:-?\d+(?:[.,]\d+)?|\d{4}-\d\d-\d\d.*)(\D*)")  # V2, or a date
_BIDS_LEVELS = 3  # the folders of a kind of data, a session and a subject


def bids_entity(path: Path, key: str) -> str | None:
    """The part of a BIDS name such as `sub-01` or `ses-pre`."""
    found = re.search(rf"(?:^|_)({key}-[A-Za-z0-9]+)", path.name)
    return found[1] if found and re.match(r"sub-[A-Za-z0-9]+_[a-z]", path.name) else None


def acquired_at(path: Path) -> str | None:
    """A BIDS recording's `acq_time`, by its table of scans or else of sessions."""
    subject, session = bids_entity(path, "sub"), bids_entity(path, "ses")
    names = f"{subject}_{session}_scans.tsv", f"{subject}_sessions.tsv"
    folders = path.parents[:_BIDS_LEVELS] if session else ()
    for table in (folder / name for folder in folders for name in names):
        lines = read_small(table).splitlines() if consulted(table).is_file() else []
        for row in csv.DictReader(lines, delimiter="\t"):
            time = row.get("acq_time") or ""
            if row.get("session_id", session) == session and re.match(r"\d{4}-", time):
                return time
    return None


def names_visit(name: str, text: str) -> bool:
    return f" {_plain(name)} " in f" {plain_words(text)} "


def visits_of(
    rows: Sequence[Row], column: str | None, given: Sequence[str]
) -> tuple[list[str], dict[tuple[str, str], str]]:
    """The visits in order, and the visit of each subject's file. `given` overrules the rest."""
    files: defaultdict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        files[row["subject"]].setdefault(row["file"], row)
    visits, ranks = dict[tuple[str, str], str](), defaultdict(list)
    for subject, own in files.items():
        named = dict(_labels([*own.values()], column, given))
        visits |= {(subject, file): label for file, label in named.items()}
        order = _in_order({label: own[file] for file, label in named.items()}, column)
        for rank, label in enumerate(order if len(order) > 1 else ()):
            ranks[label].append((subject, rank))
    if given:
        return [*given], visits
    returning = Counter(subject for each in ranks.values() for subject, _ in each)
    if 2 * max(map(len, ranks.values()), default=0) > len(returning):
        return sorted(ranks, key=lambda label: fmean(rank for _, rank in ranks[label])), visits
    # Dates and the like are each subject's own, so the visits are counted.
    names = [f"visit {number + 1}" for number in range(max(returning.values(), default=0))]
    places = {(who, label): names[rank] for label, each in ranks.items() for who, rank in each}
    return names, {k: places[k[0], v] for k, v in visits.items() if (k[0], v) in places}


def _labels(rows: list[Row], column: str | None, given: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each file's visit: by the sheet, BIDS, or the words in which one subject's files differ."""
    words = [re.findall(r"[^\W_]+", row["file"]) for row in rows]
    shared = set(words[0]).intersection(*words)
    for row, own in zip(rows, words, strict=True):
        stated = str(row.get(column or "", "")) or bids_entity(Path(row["file"]), "ses")
        label = stated or " ".join(word for word in own if word not in shared) or "(unnamed)"
        fits = [name for name in given if _plain(name) == _plain(label)]
        fits += [name for name in given if not stated and names_visit(name, label)]
        if fits or not given:
            yield row["file"], printable(fits[0] if fits else label)


def _in_order(visits: dict[str, Row], column: str | None) -> list[str]:
    """The visits by time or by number; or else a baseline, and then as the sheet lists them."""
    times = {label: row.get("acq_time") or row.get("_acq_time") for label, row in visits.items()}
    if all(re.match(r"\d{4}-", str(each)) for each in times.values()):
        return sorted(visits, key=lambda label: (str(times[label]), _natural(label)))
    shapes = {(found := _COUNTED.fullmatch(each.casefold())) and found.groups() for each in visits}
    is_listed = column is not None and (len(shapes) > 1 or None in shapes)

    def key(label: str) -> tuple[Any, ...]:
        place = visits[label].get("_place", 0) if is_listed else 0
        return not _FIRST.search(label), place, _natural(label)

    return sorted(visits, key=key)


def _natural(label: str) -> list[float | str]:
    """A key by which V2 comes before V10."""
    parts = re.split(r"((?:^-)?\d+(?:\.\d+)?)", label.casefold())
    return [float(part) if at % 2 else part for at, part in enumerate(parts)]


def _plain(name: str) -> str:
    return plain_words(name).removeprefix("ses ")
