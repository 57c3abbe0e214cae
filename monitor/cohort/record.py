"""All that a study was asked to do, which is saved with its results so that it can be repeated."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import InputError
from drivers.keywords import flag_of, option
from monitor.render.report.provenance import flattened
from monitor.settings import Settings
from monitor.version import __version__
from replay.markers.sheet import Owner
from replay.options import ReadOptions
from replay.reader import name_of, options_of
from replay.subjects import SubjectRow, SubjectSheet

RECORD, REVIEW_SETTINGS = "study.json", "review.toml"
_NEVER_EMPTY = ("base", "settings", "options", "version")


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    """What a study was asked to do. Paths are as they were named, from `base`.

    A record's `hashes` are of what it was made from.
    """

    files: Sequence[Path]
    base: Path = field(default_factory=Path.cwd)
    markers: Path | None = None
    norms: Path | None = None
    group: str | None = None
    adjust: Sequence[str] = ()
    visits: Sequence[str] = ()
    sensitivity: bool = False
    ratio: float | None = None
    settings: Settings
    options: ReadOptions
    sheet: SubjectSheet | None = None
    version: str = __version__
    hashes: Mapping[str, str] | None = None

    @property
    def is_empty(self) -> bool:
        asked = (value for key, value in vars(self).items() if key not in _NEVER_EMPTY)
        return not (any(asked) or self.reading_flags() or self.settings != Settings())

    def whole(self, path: Path | None) -> Path | None:
        return path and self.base / path

    def short(self, path: str) -> str:
        """The path from `base` if it lies within, so that the two can be moved together."""
        is_within = Path(path).is_relative_to(self.base)
        return Path(path).relative_to(self.base).as_posix() if is_within else path

    def as_json(self, folder: Path) -> bytes:
        sheet = self.sheet and {"columns": self.sheet.columns, "rows": [*self.sheet.rows.values()]}
        own = {"settings": self.settings.model_dump(), "options": self.options.keywords()}
        content = vars(self) | own | {"sheet": sheet, "base_from_here": self.base}
        with suppress(ValueError):  # on another drive
            content["base_from_here"] = Path(os.path.relpath(self.base, folder))
        return json.dumps(content, indent=1, default=Path.as_posix).encode()

    def reading_flags(self) -> list[str]:
        """The reader's own options that were given, as the words of a command."""
        defaults, words = ReadOptions().keywords(), []
        for key, value in self.options.keywords().items():
            if value == defaults[key] or key in Settings.model_fields:
                continue
            if isinstance(value, Mapping):
                value = ",".join(f"{role}={column}" for role, column in value.items())
            flag = flag_of(f"no_{key}" if value is False else key)
            words += [flag] if isinstance(value, bool) else [flag, str(value)]
        return words

    def review_command(self, file: str, lag: int, folder: Path) -> str:
        """The command that reviews a recording as the study read it, from any folder."""
        words = ["baromon", "review", self.base / file, "--lag", lag]
        words += ["--config", folder.absolute() / REVIEW_SETTINGS]
        words += ["--markers", self.whole(self.markers)] * bool(self.markers)
        words += (each for each in self.reading_flags() if each != "--no-edits")
        return " ".join(_quoted(str(word)) for word in words)


def _quoted(word: str) -> str:
    """The word quoted for this system's shell, with no control character left in it."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([word])
    if word.isprintable():
        return shlex.quote(word)
    plain = (
        chr(b) if 32 <= b < 127 and b not in b"'\\!" else f"\\{b:03o}" for b in os.fsencode(word)
    )
    return f"$'{''.join(plain)}'"


def as_toml(settings: Settings) -> bytes:
    given = ((key, value) for key, value in flattened(settings.model_dump()) if value is not None)
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in given)
    return "".join(lines).encode()


def read_record(folder: Path) -> StudyRequest:
    try:
        given = json.loads((folder / RECORD).read_bytes())
        given["files"] = [*map(Path, given["files"])]
        given |= {key: given[key] and Path(given[key]) for key in ("markers", "norms")}
        bases = (folder / given.pop("base_from_here")).resolve(), Path(given["base"])
        given["base"] = max(bases, key=lambda b: sum((b / f).exists() for f in given["hashes"]))
        given |= {"settings": Settings(**given["settings"])}
        given |= {"options": options_of(**given["options"])}
        if sheet := given["sheet"]:
            rows = (SubjectRow(Owner(*owner), dict(cells)) for owner, cells in sheet["rows"])
            given["sheet"] = SubjectSheet(sheet["columns"], rows)
        return StudyRequest(**given)
    except (OSError, ValueError, TypeError, LookupError, AttributeError) as error:
        state = "missing" if isinstance(error, OSError) else "damaged, or from a later baromon"
        raise InputError(
            f"{name_of(folder / RECORD)} is {state}; give {option('rerun')} the folder that a study"
            " wrote, or run the study afresh."
        ) from None
