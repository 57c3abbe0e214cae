"""The attempts of a manoeuvre side by side, with the legend of their signs and limits."""

import textwrap
from collections.abc import Iterator, Sequence

from monitor.indices import FITTED, MANOEUVRES, Index
from monitor.manoeuvres.result import Standing, reported, set_by_hand
from monitor.render.tables import Table
from monitor.render.wording import clock, figure, joined
from monitor.results import Manoeuvre

DOUBTFUL, BY_HAND = "?", "‡"
LIMITS_SOURCE = (
    "Each limit is that of the published consensus on orthostatic hypotension (a sustained fall"
    " within 3 minutes upright) and postural tachycardia (a sustained rise within 10 minutes; 40"
    " bpm at ages 12 to 19): Freeman et al., Auton Neurosci 2011;161:46. This is no diagnosis."
)
_LIMITS = {"sustained_fall_mmhg": "20", "sustained_fall_diastolic_mmhg": "10", "hr_rise_bpm": "30"}
_REPEATS_RULE = (
    "Of repeats, each index is reported (in CSV and in a study) from the first usable attempt in"
    " which it is sound, or else from the first of any."
)
_MINUTES_A_TABLE = 10


def by_type(results: Sequence[Manoeuvre]) -> list[list[Manoeuvre]]:
    groups = ([each for each in results if kind == each.TYPE] for kind in MANOEUVRES)
    return [group for group in groups if group]


def attempts_table(
    attempts: Sequence[Manoeuvre], *, with_fits: bool = True, in_full: bool = False
) -> Table:
    """Attempts of one type, side by side; `in_full` with the published limits and which counts."""
    rows = [
        ["", *(each.name for each in attempts)],
        ["Start", *(clock(each.start_s) for each in attempts)],
    ]
    limits = {"": "Limit"}
    for index in MANOEUVRES[attempts[0].TYPE]:
        rows.append([index.title, *(_index_words(each, index) for each in attempts)])
        limits[index.title] = _LIMITS.get(index.key, "")
        if with_fits and index.key in FITTED:
            rows.append(["... its r, and lag", *(_fit_words(each, index.key) for each in attempts)])
    rows.append(["Usable", *map(_usable_words, attempts)])
    for title, is_so in (
        ("Only proposed", [each.proposed for each in attempts]),
        ("Edited by hand", [bool(each.by_hand) for each in attempts]),
    ):
        if any(is_so):
            rows.append([title, *("yes" if each else "no" for each in is_so)])
    if in_full and len(attempts) > 1:
        rows.append(["Reported", *(_reported_words(each, attempts) for each in attempts)])
    if in_full and isinstance(attempts[0], Standing):
        rows = [[*row, limits.get(row[0], "")] for row in rows]
    return Table.of_figures(rows)


def _index_words(result: Manoeuvre, index: Index) -> str:
    if index.of(result) is None:
        return "-"
    marks = DOUBTFUL * (index.key in result.doubtful) + BY_HAND * (index.key in set_by_hand(result))
    return index.text(result) + marks


def _reported_words(result: Manoeuvre, attempts: Sequence[Manoeuvre]) -> str:
    is_its = [each is result for key, each in reported(attempts).items() if result.is_sound(key)]
    return "no" if not any(is_its) else "yes" if all(is_its) else "in part"


def _usable_words(result: Manoeuvre) -> str:
    if not result.complete:
        return "so far"
    if result.usable:
        return "yes"
    return "in part" if any(result.is_sound(e.key) for e in MANOEUVRES[result.TYPE]) else "NO"


def marks_words(results: Sequence[Manoeuvre], *, has_edits: bool = False) -> str:
    """What the signs in the tables of these attempts mean."""
    return joined(
        f"{DOUBTFUL} Doubtful: do not use it." * any(each.doubtful for each in results),
        f"{BY_HAND} It rests on an edit by hand." * (has_edits or any(map(set_by_hand, results))),
        by=" ",
    )


def attempts_legend(results: Sequence[Manoeuvre]) -> str:
    has_repeats = any(len(group) > 1 for group in by_type(results))
    has_limits = any(isinstance(each, Standing) for each in results)
    return joined(_REPEATS_RULE * has_repeats, LIMITS_SOURCE * has_limits, by=" ")


def minute_tables(result: Manoeuvre) -> Iterator[Table]:
    """The means of a stand or a tilt by the minute, a few minutes to a table."""
    minutes = result.by_minute if isinstance(result, Standing) else ()
    for at in range(0, len(minutes), _MINUTES_A_TABLE):
        columns = {
            str(each.minute or "before"): {
                "SBP, mmHg": figure(each.sbp_mmhg, ".0f"),
                "DBP, mmHg": figure(each.dbp_mmhg, ".0f"),
                "HR, bpm": figure(each.hr_bpm, ".0f"),
            }
            for each in minutes[at : at + _MINUTES_A_TABLE]
        }
        yield Table.of_columns(f"{result.name}, minute", columns)


def _fit_words(result: Manoeuvre, key: str) -> str:
    r = getattr(result, f"{key}_r")
    return "-" if r is None else f"{r:.2f}, {getattr(result, f'{key}_lag')}"


def manoeuvre_remarks(results: Sequence[Manoeuvre]) -> list[str]:
    return [f"{each.name}: {warning}" for each in results for warning in each.warnings]


def manoeuvre_lines(results: Sequence[Manoeuvre]) -> list[str]:
    tables = [attempts_table(group, in_full=True) for group in by_type(results)]
    tables += (table for each in results for table in minute_tables(each))
    lines = [line for table in tables for line in (*table.lines(), "")]
    lines += textwrap.wrap(joined(marks_words(results), attempts_legend(results), by=" "), 78)
    lines += [f"{e.name}, by hand: {', '.join(e.by_hand)}." for e in results if e.by_hand]
    return [f"  {line}".rstrip() for line in (*lines, *manoeuvre_remarks(results))]
