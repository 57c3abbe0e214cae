"""A lab's own reference ranges by index, age and sex, beside a result. baromon has none."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from drivers.errors import InputError
from drivers.model.names import squeezed
from drivers.text import from_cell, printable
from monitor.indices import INDICES, MANOEUVRES, Index
from monitor.render.wording import joined, low_gain
from monitor.results import Estimate, Manoeuvre
from replay.reader import blaming
from replay.subjects import MAX_ROWS, age_of, sex_of, tables_in
from replay.table.cells import is_missing, number

_COLUMNS = {
    "index": "index|measure|parameter",
    "sex": "sex|gender",
    "age_from": "agefrom|agemin|minage|fromage",
    "age_to": "ageto|agemax|maxage|toage",
    "age": "age|ages|agegroup|agerange",
    "low": "low|lower|lowerlimit|min",
    "high": "high|upper|upperlimit|max",
    "phase": "phase",
    "source": "source|reference",
}
_FAILED_FORMULA = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")  # which must not pass for an open end
_ANYONE = ("", "any", "all", "both")
_NO_HEADER = "it has no ranges; head its columns index, sex, age_from, age_to, low, high, source."

_OF_PHASES = {key: each for key, each in INDICES.items() if each.meaning and each.form}
_OF_MANOEUVRES = {
    kind: {"valsalva_ratio" if each.key == "ratio" else each.key: each for each in indices}
    for kind, indices in MANOEUVRES.items()
}


class Norm(NamedTuple):
    """An index's range by sex and age. Both ends are in it, and an open end is infinite."""

    key: str
    sex: str | None
    ages: tuple[float, float]
    limits: tuple[float, float]
    phase: str
    source: str

    def fits(self, details: Mapping[str, str], phase: str | None) -> bool:
        """Whether it is for this person, by completed years, and this phase or a repeat of it."""
        age = age_of(details.get("age", ""))
        is_of_age = self.ages == (-math.inf, math.inf) or (
            age is not None and self.ages[0] <= math.floor(age) <= self.ages[1]
        )
        is_phase = re.fullmatch(rf"{re.escape(self.phase)}( \d+)?", phase or "", re.IGNORECASE)
        is_of_sex = self.sex in (None, sex_of(details.get("sex", "")))
        return is_of_age and is_of_sex and bool(is_phase or not self.phase)


def read_norms(path: Path, keys: Mapping[str, str]) -> Sequence[Norm]:
    """The ranges in a sheet. `keys` has the key of an index under each of its names."""
    keys = {squeezed(name): key for name, key in keys.items()}
    for table in tables_in(path, None):
        for at, header in enumerate(table[:20]):
            roles = [_role(cell) for cell in header]
            if "index" in roles and {"low", "high"} & {*roles}:
                return _norms(roles, table[:MAX_ROWS], at, keys)
    raise InputError(_NO_HEADER)


def _role(cell: str) -> str | None:
    name = squeezed(re.sub(r"[(\[].*", "", cell))
    return next((role for role, names in _COLUMNS.items() if re.fullmatch(names, name)), None)


def _norms(
    roles: list[str | None], table: list[list[str]], top: int, keys: Mapping[str, str]
) -> list[Norm]:
    for role, name in zip(roles, table[top], strict=True):
        # A range for some people must not be taken as one for all.
        if roles.count(role) > 1 if role else re.search(r"(?i)\bage|sex|gender", name):
            raise InputError(f"its column '{printable(name)}' is unclear; see docs/results.md.")
    norms = []
    for line, row in enumerate(table[top + 1 :], top + 2):
        cells = {r: from_cell(c.strip()) for r, c in zip(roles, row, strict=False) if r}
        is_units = not cells.get("index") and not re.search(r"\d", "".join(cells.values()))
        if not is_units and row != table[top] and not row[0].startswith("#"):
            try:
                if any(cell.strip() for cell in row[len(roles) :]):
                    raise ValueError("it has more cells than the header; put text in quotes")
                if failed := next(filter(_FAILED_FORMULA.fullmatch, cells.values()), None):
                    raise ValueError(f"a formula gives {printable(failed)}; mend or empty it")
                norms.append(_norm({r: c for r, c in cells.items() if not is_missing(c)}, keys))
            except ValueError as error:
                raise InputError(f"in row {line}, {error}.") from None
    if not norms:
        raise InputError(_NO_HEADER)
    return norms


def _norm(cells: dict[str, str], keys: Mapping[str, str]) -> Norm:
    name, sex = cells.get("index", ""), cells.get("sex", "")
    if squeezed(name) not in keys:
        raise ValueError(f"'{printable(name)}' is no index; use one such as brs or valsalva_ratio")
    if sex.casefold() not in _ANYONE and not sex_of(sex):
        raise ValueError(f"the sex is '{printable(sex)}'; write female or male, or leave it empty")
    if not (source := printable(cells.get("source", ""), 240)):
        raise ValueError("the range has no source; say in a column source where it is from")
    if (ages := cells.get("age", "")).casefold() not in _ANYONE:
        if not (ends := re.fullmatch(r"(\d+) *(?:\+|(?:[-\u2013]|to) *(\d+))", ages)):
            raise ValueError(f"the ages are '{printable(ages)}'; write them as 20-39 or 60+")
        cells |= {"age_from": ends[1], "age_to": ends[2] or ""}
    if (limits := _range(cells, "low", "high")) == (-math.inf, math.inf):
        raise ValueError("the range has neither a low nor a high end")
    years, phase = _range(cells, "age_from", "age_to"), printable(cells.get("phase", ""))
    return Norm(keys[squeezed(name)], sex_of(sex), years, limits, phase, source)


def _range(cells: dict[str, str], low: str, high: str) -> tuple[float, float]:
    def end(role: str, default: float) -> float:
        try:
            return number(cells[role]) if cells.get(role) else default
        except ValueError:
            raise ValueError(f"{role} is '{printable(cells[role])}', not a number") from None

    ends = end(low, -math.inf), end(high, math.inf)
    if ends[0] > ends[1]:
        raise ValueError(f"{low} is above {high}")
    return ends


def load_norms(path: Path | None) -> Sequence[Norm]:
    """The ranges in a lab's sheet, if there is one, where an index goes by its key or its label."""
    every = [pair for each in (_OF_PHASES, *_OF_MANOEUVRES.values()) for pair in each.items()]
    keys = {index.label: key for key, index in every if not index.label.startswith("...")}
    if path is None:
        return ()
    with blaming(path):
        return read_norms(path, keys | {key: key for key, _ in every})


class Ranges:
    """Judges one subject's results by the norms, and numbers the sources as they are first used."""

    def __init__(self, norms: Sequence[Norm], details: Mapping[str, str]) -> None:
        self._norms = norms
        self._details = details
        self._sources: dict[str, int] = {}

    def beside(self, result: Estimate | Manoeuvre) -> str:
        """Each index beside its range, in words. One that cannot be used is not judged."""
        if isinstance(result, Manoeuvre):
            indices, phase, is_sound = _OF_MANOEUVRES[result.TYPE], None, True
        else:
            indices, phase, is_sound = _OF_PHASES, result.phase, result.ready
        low = low_gain(result) if isinstance(result, Estimate) else None
        found = []
        for norm in self._norms:
            if (index := indices.get(norm.key)) and norm.fits(self._details, phase):
                if index.of(result) is None:
                    continue
                is_doubtful = isinstance(result, Manoeuvre) and index.key in result.doubtful
                verdict = (
                    _verdict(index, result, norm)
                    if is_sound and not is_doubtful
                    else "not judged by"
                )
                if low and norm.key == "brs" and low.ci95[1] < norm.limits[0]:
                    verdict = "BELOW"
                source = self._sources.setdefault(norm.source, len(self._sources) + 1)
                label = norm.key if index.label.startswith("...") else index.label
                found.append(f"{label} {verdict} {_limits_words(norm)}\xa0[{source}]")
        return "; ".join(found)

    def sources(self) -> str:
        if not self._norms:
            return ""
        if self._sources:
            listed = " ".join(f"[{at}] {name.rstrip('.')}." for name, at in self._sources.items())
            return f"The ranges are the lab's own, from: {listed}"
        unknown = " or ".join(key for key in ("age", "sex") if key not in self._details)
        why = f"; no {unknown} was given" if unknown else ""
        return f"None of the lab's ranges fits this subject and these results{why}."


def _verdict(index: Index, result: Estimate | Manoeuvre, norm: Norm) -> str:
    value, (low, high) = index.of(result), norm.limits
    place = "BELOW" if value < low else "ABOVE" if value > high else "within"
    return joined(index.text(result), index.unit, "is", place, by=" ")


def _limits_words(norm: Norm) -> str:
    low, high = norm.limits
    if math.isinf(low) or math.isinf(high):
        return f"'{low:g} or more'" if math.isinf(high) else f"'up to {high:g}'"
    return f"{low:g} to {high:g}"
