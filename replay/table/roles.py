"""Decides which column is which: by the user's word, by name, or by evidence. Doubt is refused."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import MMHG_PER_KPA, UNUSED, place_of, rank_as, slow_role, words_of
from drivers.model.roles import PER_BEAT_ROLES
from drivers.model.signal import Floats
from drivers.text import printable
from replay.table.layout import Column, Columns, RawTable, column_at, is_counter, listed
from replay.table.units import SECONDS_PER

_ESSENTIAL = ("time", "rr", "hr", "sbp")

_WORDS = {
    "rr": re.compile(r"rri?|nni?|ibi|interbeat"),
    "sbp": re.compile(r"s[yi]st?|s[yi]stol.*|sbp|sap"),
    "dbp": re.compile(r"dia|diast?|diastol.*|dbp|dap"),
    "map": re.compile(r"mean|map|mbp|mittel.*|middel.*|moyenne|media"),
}
# Another quantity, another vessel, or a number derived from the beats.
_OTHER = re.compile(
    r"t|time|sd|std|var|diff|delta|avg|average|filt.*|smooth.*|interp.*|resp.*|cuff|nibp|pp|amp.*"
    r"|.*o2|co|pa|pap|pulm.*|cvp|icp|cpp|[lr]vp?|ven.*|mca.*|cbf.*|vel.*|flow|qtc?|lvet|ptt|pat"
)


def assign_roles(table: RawTable, chosen: Mapping[str, str]) -> dict[str, Column]:
    columns = {role: locate(table, name) for role, name in chosen.items() if name.lower() != UNUSED}
    taken = {column.position for column in columns.values()}
    if table.header is not None:
        skipped = set(chosen)
        if chosen.get("flag", "").lower() == UNUSED:
            skipped |= {"calibrating", "undetected"}
        columns |= _by_name(table, skipped, taken)
        columns |= _slow_by_name(table, skipped, taken)
        columns |= _by_evidence(table, columns, chosen)
    elif not {"rr", "hr", "sbp"} & columns.keys():
        if table.has_unknown_header:
            raise _undecided(table, "its column names are not among the usual ones")
        found = _by_content(table, taken)
        columns |= {role: column_at(table, at) for role, at in found.items() if role not in chosen}
    if "hr" in columns and "rr" in columns:
        prefers_rate = "rr" not in chosen and (
            "hr" in chosen or not table.cells(columns["rr"].position)
        )
        del columns["rr" if prefers_rate else "hr"]
    if table.sample and not {"rr", "hr"} & columns.keys() and not {"time", "sbp"} <= columns.keys():
        raise _undecided(table, "no column of RR intervals was found")
    return columns


def locate(table: RawTable, name: str) -> Column:
    """The column that the user means by a name or a number."""
    header = table.header or []
    if name.isascii() and name.isdigit() and int(name) <= max(table.width, len(header)):
        return column_at(table, int(name) - 1)
    if (position := place_of(name, header)) is None:
        raise _undecided(table, f"'{printable(name)}' is not one column of it")
    return column_at(table, position)


def _undecided(table: RawTable, cause: str) -> InputError:
    shown = range(min(len(table.header or []) or table.width, 20))
    listing = ", ".join(listed(table, at) for at in shown)
    return InputError(
        f"{cause}; say which is which, as in {option('columns', 'rr=2,sbp=3')}. Its columns:"
        f" {listing}."
    )


def _by_name(table: RawTable, skipped_roles: set[str], taken: set[int]) -> dict[str, Column]:
    candidates: dict[str, list[Column]] = {}
    for position in range(len(table.header or [])):
        column = column_at(table, position)
        role = column.heading.role
        if role and role not in skipped_roles and position not in taken:
            candidates.setdefault(role, []).append(column)

    def preference(column: Column) -> tuple[bool, int]:
        return not table.cells(column.position), column.heading.rank

    columns = {}
    for role, rivals in candidates.items():
        best, *others = sorted(rivals, key=preference)
        tied = [other for other in others if preference(other) == preference(best)]
        differing = [
            other for other in tied if table.cells(other.position) != table.cells(best.position)
        ]
        if differing and role in _ESSENTIAL and not (role == "hr" and "rr" in candidates):
            raise InputError(
                f"both {best.label} and {differing[0].label} could be the {role} column; choose"
                f" with {option('columns', f'{role}={best.position + 1}')} or"
                f" {option('columns', f'{role}={differing[0].position + 1}')}."
            )
        columns[role] = best
    subject = columns.get("subject")
    if (
        subject
        and subject.heading.rank
        and len(set(table.cells(subject.position))) > len(table.sample) / 10
    ):
        del columns["subject"]  # an ID that numbers the rows
    time = columns.get("time")
    if time and not table.holds_clock_times(time.position) and time.heading.rank == 2:
        del columns["time"]  # a date with no time of day
    return columns


def _slow_by_name(table: RawTable, skipped_roles: set[str], taken: set[int]) -> dict[str, Column]:
    columns = {}
    for role in PER_BEAT_ROLES.keys() - skipped_roles:
        rivals = [
            (not len(table.numbers(at)), rank, at)
            for at, name in enumerate(table.header or [])
            if at not in taken and (rank := rank_as(role, name)) is not None
        ]
        if rivals:
            columns[role] = column_at(table, min(rivals)[-1])
    return columns


def _by_content(table: RawTable, taken: set[int]) -> dict[str, int]:
    found: dict[str, list[int]] = {"seq": [], "time": [], "rr": [], "pressure": [], "other": []}
    for position in set(range(table.width)) - taken:
        if kind := _kind_of(table, position):
            found[kind].append(position)
    if not table.sample:
        return {}
    if len(found["other"]) == 1 and not found["rr"] + found["pressure"]:
        found["rr"] = found["other"]  # alone, it can only be meant as intervals
    elif found["other"]:
        raise _undecided(
            table, "it has no header, and a column fits neither RR intervals nor pressures"
        )
    if len(found["rr"]) != 1 or len(found["time"]) > 1:
        samples = f" (if they are samples, give {option('fs_hz', 'HZ')}, and an animal's species)"
        cause = "it has no header, and its values do not show which column is RR"
        raise _undecided(table, cause + samples * (not found["rr"]))
    interval = table.typical(found["rr"][0])
    rate_bpm = 60 / interval if interval < 10 else 60_000 / interval
    pressures = sorted(
        (at for at in found["pressure"] if not _is_rate(table, at, found["rr"][0], rate_bpm)),
        key=table.typical,
        reverse=True,
    )
    roles = {role: found[role][0] for role in ("seq", "time", "rr") if found[role]}
    names = {0: (), 1: ("sbp",), 2: ("sbp", "dbp"), 3: ("sbp", "map", "dbp")}.get(len(pressures))
    close = len(pressures) > 1 and table.typical(pressures[0]) < 1.15 * table.typical(pressures[1])
    if names is None or close:
        raise _undecided(table, "it has no header, and several columns could be systolic pressure")
    return roles | dict(zip(names, pressures, strict=True))


def _kind_of(table: RawTable, position: int) -> str | None:
    values, typical = table.numbers(position), table.typical(position)
    if table.holds_clock_times(position):
        return "time"
    if not len(values) or set(values) <= {0, 1}:
        return None  # text, or a yes-or-no flag
    if is_counter(values):
        return "seq"
    if table.width > 1 and _runs_one_way(np.diff(values)):
        return "time"
    if 0.25 <= typical <= 2.5 or 300 < typical <= 2500:
        return "rr"
    return "pressure" if 30 <= typical <= 250 else "other"


def _runs_one_way(steps: Floats) -> bool:
    if len(steps) < 2:
        return False
    rising = float(np.mean(steps > 0))
    is_rounded_clock = rising > 0.3 and not np.any(steps < 0)
    return rising > 0.95 or is_rounded_clock or bool(np.all(steps < 0))


def _is_rate(table: RawTable, position: int, interval_position: int, rate_bpm: float) -> bool:
    values, intervals = table.numbers(position), table.numbers(interval_position)
    if abs(table.typical(position) / rate_bpm - 1) > 0.03 or len(values) != len(intervals):
        return False
    products = values * intervals
    return bool(np.median(np.abs(products / np.median(products) - 1)) < 0.006)


def _by_evidence(table: RawTable, named: Columns, settled: Collection[str]) -> dict[str, Column]:
    """Columns for the roles that neither a usual name nor the user (`settled`) has filled.

    They are found by a word in the name, the unit and the values. A role is given only where one
    column fits it.
    """
    found: dict[str, Column] = {}

    def free() -> list[Column]:
        taken = {column.position for column in (*named.values(), *found.values())}
        columns = (column_at(table, at) for at in range(table.width) if at not in taken)
        nameless = (c for c in columns if c.heading.role is None and not slow_role(c.name))
        return [c for c in nameless if _varies(table, c.position)]

    def take(role: str, fitting: list[Column]) -> None:
        if len(fitting) == 1 and role not in named and role not in settled:
            found[role] = fitting[0]

    if not {"rr", "hr"} & named.keys():
        take("rr", _intervals(table, free(), named.get("time")))
    take("sbp", _pressures(table, free(), "sbp") or _nameless_pressures(table, free()))
    if "sbp" in found:
        for role in ("dbp", "map"):
            fitting = _pressures(table, free(), role)
            take(role, [column for column in fitting if not _is_copy(table, column, found["sbp"])])
    if rr := found.get("rr", named.get("rr")):
        stated = [c for c in free() if found and c.heading.unit in SECONDS_PER]
        times = [time for time in stated if _steps_by(table, time, rr)]
        take("time", times or [time for time in free() if _adds_up(table, time, rr)][:1])
        if "time" not in found.keys() | named.keys():
            take("seq", [c for c in free() if is_counter(table.numbers(c.position))][:1])
    return found


def unused_columns(table: RawTable, columns: Columns) -> list[str]:
    """The unused columns with some measurement, which could be the pressure that was not found."""
    idle = () if "sbp" in columns else ("dbp", "map")
    taken = {column.position for role, column in columns.items() if role not in idle}
    return [
        listed(table, at)
        for at in range(table.width)
        if at not in taken
        and column_at(table, at).heading.role in (None, "sbp", "dbp", "map")
        and _varies(table, at)
        and not is_counter(table.numbers(at))
    ]


def _varies(table: RawTable, position: int) -> bool:
    values = set(table.numbers(position))
    return len(values) > 1 and not values <= {0, 1}


def _says(column: Column, form: re.Pattern[str]) -> bool:
    return any(map(form.fullmatch, words_of(column.name)))


def _interval_s(table: RawTable, column: Column) -> float:
    level = table.typical(column.position)
    return level if level < 10 else level / 1000


def _intervals(table: RawTable, free: list[Column], time: Column | None) -> list[Column]:
    fitting = [
        column
        for column in free
        if column.heading.unit in (None, "ms", "s")
        and 0.3 <= _interval_s(table, column) <= 2
        and np.mean(np.diff(table.numbers(column.position)) > 0) < 0.9
        and not any(_says(column, form) for form in (_OTHER, _WORDS["sbp"], _WORDS["map"]))
        and (time is None or _steps_by(table, time, column))
    ]
    # With no times to vouch for it, a shorter one could be a part of the beat, such as QT.
    return [column for column in fitting if _says(column, _WORDS["rr"])] or [
        column._replace(is_inferred=True)
        for column in fitting
        if column.heading.unit and (time or _interval_s(table, column) > 0.5)
    ]


def _steps_by(table: RawTable, time: Column, rr: Column) -> bool:
    steps = np.diff(table.seconds(time.position))
    if not len(steps):
        return False
    pace = float(np.median(steps)) / (_interval_s(table, rr) or np.nan)
    return any(abs(pace * scale - 1) < 0.05 for scale in SECONDS_PER.values())


def _adds_up(table: RawTable, time: Column, rr: Column) -> bool:
    """Whether its steps are the intervals one by one, which makes it a clock by any name."""
    steps, intervals = np.diff(table.seconds(time.position)), table.numbers(rr.position)
    if len(intervals) != len(steps) + 1 or not _steps_by(table, time, rr):
        return False
    ratios = (steps / each for each in (intervals[:-1], intervals[1:]))
    is_uneven = np.median(np.abs(np.diff(steps))) > 0
    return bool(is_uneven) and any(np.median(np.abs(r / np.median(r) - 1)) < 0.002 for r in ratios)


def _level_mmhg(table: RawTable, column: Column) -> float:
    return table.typical(column.position) * (MMHG_PER_KPA if column.heading.unit == "kpa" else 1)


def _pressures(table: RawTable, free: list[Column], role: str) -> list[Column]:
    """The columns with the role's word in their name, as in `rr-systolic`."""
    others = [_OTHER, *(_WORDS[other] for other in ("sbp", "dbp", "map") if other != role)]
    return [
        column
        for column in free
        if _says(column, _WORDS[role])
        and not any(_says(column, form) for form in others)
        and (column.heading.unit in ("mmhg", "kpa") or (role != "map" and not _has_unit(column)))
        and (60 if role == "sbp" else 30) <= _level_mmhg(table, column) <= 260
    ]


def _is_copy(table: RawTable, column: Column, of: Column) -> bool:
    """Whether it only follows the systolic, and would make equal ones look like a calibration."""
    one, other = table.numbers(column.position), table.numbers(of.position)
    return len(one) == len(other) and bool(np.ptp(one - other) < 1e-6)


def _has_unit(column: Column) -> bool:
    return bool(column.heading.unit or re.search(r"[(\[]\s*[^\s)\]]", column.name))


def _nameless_pressures(table: RawTable, free: list[Column]) -> list[Column]:
    """The unnamed pressures, or none if all are under 100 mmHg and so as likely the mean."""
    fitting = [
        column._replace(is_inferred=True)
        for column in free
        if column.heading.unit in ("mmhg", "kpa")
        and not any(_says(column, form) for form in (_OTHER, _WORDS["dbp"], _WORDS["map"]))
        and 60 <= _level_mmhg(table, column) <= 260
    ]
    return fitting if any(_level_mmhg(table, column) >= 100 for column in fitting) else []
