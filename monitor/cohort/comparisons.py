"""Groups, phases and visits compared, for each index and for each selection of the results.

Each test takes one value a subject, but that of one subject's repeats.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, product
from statistics import fmean, mode, stdev

import numpy as np

from drivers.model.signal import Floats
from monitor.batch import repeats
from monitor.batch.statistics import (
    adjusted,
    agreement,
    first_term,
    on_scale,
    paired,
    precision_weights,
    welch,
)
from monitor.cohort.columns import COMPARED, FIGURES, GAINS, Row, needs_ready
from monitor.cohort.visits import visits_of
from replay.subjects import age_of
from replay.table.cells import number

_TEST = ("ratio", "ci95_low", "ci95_high", "p", "p_rank", "scale", "difference")
GROUP_COLUMNS = (
    *("index", "selection", "group_a", "group_b", "n_a", "n_b", *_TEST, "phase"),
    *("mean_a", "sd_a", "mean_b", "sd_b"),
)
ADJUSTED_COLUMNS = tuple(f"adjusted_{key}" for key in ("n", *_TEST[:4], "difference"))
PHASE_COLUMNS = ("index", "selection", "group", "phase_a", "phase_b", "n", *_TEST)
REPEAT_COLUMNS = ("subject", "index", "selection", "phase_a", "phase_b", "n", *_TEST)
VISIT_COLUMNS = (
    *("index", "selection", "phase", "n", "icc", "bias", "limit_low", "limit_high", "scale"),
    *("visit_a", "visit_b", "ratio", "difference", "ci95_low", "ci95_high", "p"),
)

Measure = tuple[str, str]  # an index and a selection


@dataclass(frozen=True)
class Design:
    """What a study compares. The first three name columns of the results."""

    group: str | None = None
    adjust: tuple[str, ...] = ()
    visit: str | None = None
    baseline: str | None = None
    visits: tuple[str, ...] = ()  # in order, if the user gave it
    gain: str = "causal"

    def groups_in(self, rows: Iterable[Row]) -> list[str]:
        return sorted({row[self.group] for row in rows if self.group in row})

    @property
    def main(self) -> list[Measure]:
        """The one to lead with, by the simulation in docs/validation.md, and BRS."""
        return [(self.gain, "sound"), ("brs", "all"), ("brs", "ready")]


def conditions_in(rows: Iterable[Row]) -> list[str | None]:
    return list(dict.fromkeys(row.get("condition") for row in rows if "error" not in row))


def measures_in(rows: Sequence[Row]) -> list[Measure]:
    indices = [index for index in COMPARED if any(index in row for row in rows)]
    return [*product(indices, ("ready", "all")), *((e, "sound") for e in indices if e in GAINS)]


def value_of(row: Row, index: str, selection: str) -> float | None:
    """A row's value on the index's scale, if this selection has it."""
    value, is_log = row.get(index), COMPARED[index]
    is_taken = selection == "all" or row.get("ready" if selection == "ready" else "sound_signal")
    if value is None or (is_log and value <= 0) or (needs_ready(index) and not is_taken):
        return None
    return math.log(value) if is_log else float(value)


def by_subject(rows: Iterable[Row], index: str, selection: str) -> dict[str, float]:
    """One value for each subject: the mean of their repeats and visits."""
    values = defaultdict(list)
    for row in rows:
        if (value := value_of(row, index, selection)) is not None:
            values[row["subject"]].append(value)
    return {subject: fmean(each) for subject, each in values.items()}


def _variances(rows: Iterable[Row], index: str) -> dict[str, float]:
    """Each subject's variance of the mean gain, by the intervals' upper halves."""
    # The lower half stops at 0.
    errors = defaultdict(list)
    for row in rows:
        if (value := value_of(row, index, "sound")) is not None:
            errors[row["subject"]].append((row[f"{index}_ci95_high"] - value) / 1.96)
    return {name: (math.hypot(*each) / len(each)) ** 2 for name, each in errors.items()}


def rows_where(rows: Iterable[Row], wanted: dict[str | None, str | None]) -> list[Row]:
    return [row for row in rows if all(row.get(k) == v for k, v in wanted.items() if k)]


def between_groups(
    rows: Sequence[Row], design: Design, measures: Sequence[Measure] = ()
) -> Iterator[Row]:
    for phase, (index, selection) in product(conditions_in(rows), measures or measures_in(rows)):
        for names in combinations(design.groups_in(rows), 2):
            sides = [rows_where(rows, {"condition": phase, design.group: name}) for name in names]
            if found := _of_groups(sides, index, selection, design.adjust):
                row = {"index": index, "selection": selection, "phase": phase}
                yield row | {"group_a": names[0], "group_b": names[1]} | found


def _of_groups(sides: list[list[Row]], index: str, selection: str, adjust: Sequence[str]) -> Row:
    a, b = (by_subject(side, index, selection) for side in sides)
    if not (a or b):
        return {}
    values, is_log = np.array([*a.values(), *b.values()]), COMPARED[index]
    is_a, weights = np.arange(len(values)) < len(a), None
    figures, row = welch(values[is_a], values[~is_a]), Row(n_a=len(a), n_b=len(b))
    if selection == "sound":
        variances = [each for side in sides for each in _variances(side, index).values()]
        weights = precision_weights(values, np.array(variances), is_a.tolist())
    for side, own in (("a", is_a), ("b", ~is_a)):  # on the log scale, the SD is a factor
        shares = None if weights is None else weights[own]
        found = {"mean": np.average(values[own], weights=shares)} if own.any() else {}
        found |= {"sd": stdev(values[own])} if own.sum() > 1 else {}
        row |= {f"{key}_{side}": math.exp(v) if is_log else float(v) for key, v in found.items()}
    if weights is not None and a and b:
        figures = {"difference": row["mean_a"] - row["mean_b"]}
        figures |= adjusted(values, is_a.tolist(), [], weights)
    if adjust and index not in adjust:
        known = [_covariates(side, adjust) for side in sides]
        cells = [each.get(name) for each, own in zip(known, (a, b), strict=True) for name in own]
        has = np.array([each is not None for each in cells])
        columns = [*zip(*filter(None, cells), strict=True)]
        shares = None if weights is None else weights[has]
        more = on_scale(adjusted(values[has], is_a[has].tolist(), columns, shares), is_log=is_log)
        row |= {f"adjusted_{key}": value for key, value in more.items() if key != "scale"}
        row["adjusted_n"] = int(has.sum())
    return row | on_scale(figures, is_log=is_log)


def _covariates(rows: list[Row], names: Sequence[str]) -> dict[str, list[float | str]]:
    """The covariates of each subject who has all: a sheet's first value, or a measured mean."""
    cells = defaultdict(list)
    for row in rows:
        if all(row.get(name) is not None for name in names):
            cells[row["subject"]].append([covariate(str(row[name])) for name in names])
    return {
        subject: [
            fmean(own) if name in FIGURES and isinstance(own[0], float) else own[0]
            for name, own in zip(names, zip(*each, strict=True), strict=True)
        ]
        for subject, each in cells.items()
    }


def covariate(cell: str) -> float | str:
    try:
        return number(cell)
    except ValueError:
        return age_of(cell) or cell.casefold()


def phases_in(rows: Sequence[Row], design: Design) -> tuple[list[str], str | None]:
    """The phases, and their baseline: the one named, or that most recordings start with."""
    firsts = {row["file"]: row["condition"] for row in reversed(rows) if "condition" in row}
    base = design.baseline or mode(sorted(firsts.values()) or [None])
    return [phase for phase in conditions_in(rows) if phase and phase != base], base


def between_phases(
    rows: Sequence[Row], design: Design, measures: Sequence[Measure] = ()
) -> Iterator[Row]:
    (phases, base), groups = phases_in(rows, design), [None, *design.groups_in(rows)]
    for phase, (index, selection), group in product(phases, measures or measures_in(rows), groups):
        among = rows_where(rows, {design.group: group}) if group else rows
        sides = [rows_where(among, {"condition": each}) for each in (phase, base)]
        if row := _within_subjects(sides, index, selection)[0]:
            yield row | {"group": group, "phase_a": phase, "phase_b": base}


def _within_subjects(sides: list[list[Row]], index: str, selection: str) -> tuple[Row, Floats]:
    """The test of a less b in those who have both, and their values as two rows."""
    a, b = (by_subject(side, index, selection) for side in sides)
    names = [name for name in a if name in b]
    values = np.array([[side[name] for name in names] for side in (a, b)])
    figures = paired(changes := values[0] - values[1])
    if selection == "sound" and "p" in figures:
        of_a, of_b = (_variances(side, index) for side in sides)
        variances = np.array([of_a[name] + of_b[name] for name in names])
        weights = precision_weights(changes, variances, [True] * len(names))
        figures = first_term(changes, np.ones((len(names), 1)), weights)
    row = {"index": index, "selection": selection, "n": len(names)}
    return row | on_scale(figures, is_log=COMPARED[index]) if names else {}, values


def between_repeats(
    rows: Sequence[Row], design: Design, measures: Sequence[Measure] = ()
) -> Iterator[Row]:
    """Each subject's own effect, where a phase and the baseline alternate within a recording."""
    (phases, base), measures = phases_in(rows, design), measures or measures_in(rows)
    recordings = defaultdict(list)
    for (subject, _), own in groupby(rows, lambda row: (row["subject"], row["file"])):
        recordings[subject].append([*own])
    for subject, phase in product(recordings, phases):
        files = recordings[subject]
        turns = [repeats.cycles([r.get("condition") for r in own], phase, base) for own in files]
        for index, selection in measures if max(map(len, turns)) > 1 else ():
            values = ([value_of(row, index, selection) for row in own] for own in files)
            if found := [d for each in map(repeats.differences, turns, values) for d in each]:
                row = {"subject": subject, "index": index, "selection": selection, "n": len(found)}
                figures = on_scale(paired(np.array(found)), is_log=COMPARED[index])
                yield row | {"phase_a": phase, "phase_b": base} | figures


def between_visits(
    rows: Sequence[Row], design: Design, measures: Sequence[Measure] = ()
) -> Iterator[Row]:
    """The change from the first visit to each later one, and their agreement."""
    order, visits = visits_of(rows, design.visit, design.visits)
    by_visit = defaultdict(list)
    for row in rows:
        by_visit[visits.get((row["subject"], row["file"])), row.get("condition")].append(row)
    chosen = product(order[1:], conditions_in(rows), measures or measures_in(rows))
    for later, phase, (index, selection) in chosen:
        sides = [by_visit[visit, phase] for visit in (later, order[0])]
        row, (second, first) = _within_subjects(sides, index, selection)
        if figures := agreement(first, second):
            if COMPARED[index]:
                figures = {k: v if k == "icc" else math.exp(v) for k, v in figures.items()}
            row |= {} if selection == "sound" else figures  # agreement has no weights
            yield row | {"phase": phase, "visit_a": later, "visit_b": order[0]}


def main_comparison(
    rows: Sequence[Row], design: Design, measures: Sequence[Measure]
) -> list[list[Row]]:
    """The first of the groups, phases, visits and repeats that can be tested, by its pairs."""
    for between in (between_groups, between_phases, between_visits, between_repeats):
        pairs = defaultdict(list)
        for row in between(rows, design, measures):
            if not row.get("group") and row.get("n_a") != 0 != row.get("n_b"):
                pairs[*sides_of(row), row.get("phase"), row.get("subject")].append(row)
        has_test = any("p" in row for pair in pairs.values() for row in pair)
        if has_test or (pairs and between is between_groups):
            return [*pairs.values()]
    return []


def sides_of(row: Row) -> tuple[str, str]:
    """What a row compares: a against b."""
    kind = next(each for each in ("group", "phase", "visit") if f"{each}_a" in row)
    return row[f"{kind}_a"], row[f"{kind}_b"]
