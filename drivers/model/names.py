"""What the names and units of columns and channels mean: the usual ones, and `--columns`."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from drivers.errors import UsageError
from drivers.keywords import option
from drivers.model.records import Interval
from drivers.model.roles import FAST_ROLES, ROLES, SLOW_ROLES
from drivers.text import printable

MMHG_PER_KPA = 7.50062
# How each is written, and the mmHg in one.
PRESSURE_UNITS = {
    "mmhg": ("mmHg", 1),
    "kpa": ("kPa", MMHG_PER_KPA),
    "hpa": ("hPa", MMHG_PER_KPA / 10),
    "cmh2o": ("cmH2O", 0.735559),
}
# For each role, groups of names from the most to the least preferred. Case, spaces and
# punctuation do not count.
_NAMES = {
    "time": (
        "time t tr times rtime rpeak rpeaks rpeaktime beattime elapsed elapsedtime reltime zeit"
        " temps tiempo tempo tijd onset",
        "timestamp datetime clock clocktime timeofday uhrzeit sample samples samplenumber"
        " sampleindex rsample rpeaksample seconds sec",
        "date",
    ),
    "rr": (
        "rr rri rrint rrinterval rrintervals rrintervall nn nni nninterval heartperiod hp ecgrr",
        "ibi pi pulseinterval interbeatinterval pulseintervals pulsintervall",
        "interval beatinterval",
    ),
    "hr": ("hr heartrate hrecg", "hrap pulse pulserate bpm"),
    "sbp": (
        "sbp sap sys syst systolic systole systolicpressure systolicbloodpressure systolicbp sysbp"
        " bpsys systolicarterialpressure systolisch pas abpsys artsys resys",
        "fisys",
    ),
    "dbp": (
        "dbp dap dia dias diast diastolic diastole diastolicpressure diastolicbloodpressure"
        " diastolicbp diabp bpdia diastolicarterialpressure diastolisch pad abpdia artdia redia",
        "fidia",
    ),
    "map": ("map mbp meanpressure meanbp meanarterialpressure meanbloodpressure remap", "fimap"),
    "seq": ("seq beat beatnumber beatno beatnr beatindex",),
    "flag": (
        "flag",
        "artifact artefact exclude excluded reject rejected invalid",
        "flags rrflag rrflags bad ectopic valid include included",
    ),
    "calibrating": ("physiocalactive",),
    "undetected": ("nobeatdetected",),
    "marker": ("marker markers", "phase condition posture", "event events"),
    "note": ("note notes", "comment comments"),
    "subject": ("subject subjectid patient patientid participant participantid", "id"),
}
_MEANINGS = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
_INTERVAL_BY_RANK: tuple[Interval | None, ...] = ("ecg", "pulse", None)
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ms": "ms msec msecs millisecond milliseconds millis",
        "s": "s sec secs second seconds",
        "min": "min minutes",
        "samples": "sample samples idx index",
        "mmhg": "mmhg torr",
        "kpa": "kpa",
        "cmh2o": "cmh2o",
        "hpa": "hpa mbar",
        "bpm": "bpm 1min beatsmin",
        "v": "v volt volts",
        "mv": "mv millivolt millivolts",
        "uv": "uv μv microvolt microvolts",
        "counts": "counts adc adu",
        "bool": "bool",
    }.items()
    for spelling in spellings.split()
}
_NOT_ARTERIAL = re.compile(r"mean|syst|diast|venous|pulmon")
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]\W*")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_/,.-]+in)?[\s_/,.-]+(mm[\s_]?hg|[^\W_]+)\W*", re.IGNORECASE)
_OF_BEATS = ("time", "rr", "hr", "sbp", "dbp", "map", "flag", "marker", "note", "seq", "subject")
_COLUMN_ROLES = (*_OF_BEATS, *ROLES)
UNUSED = "none"  # in `--columns`, for a role that is left out


class Heading(NamedTuple):
    role: str | None
    rank: int
    unit: str | None

    @property
    def interval(self) -> Interval | None:
        return _INTERVAL_BY_RANK[self.rank] if self.role == "rr" else None


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def words_of(name: str) -> list[str]:
    """A name's words: `rr-systolic[mmHg]` and `rrSystolic` both give rr and systolic."""
    stem = re.split(r"[(\[{]", unicodedata.normalize("NFKC", name)[:200])[0]
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem).casefold())


def unit_of(text: str) -> str | None:
    return _UNITS.get(squeezed(text))


def split_unit(text: str) -> tuple[str, str | None]:
    """A name and its unit: `RR (ms)`, `rr_ms` and `RRms` all give ("rr", "ms")."""
    text = unicodedata.normalize("NFKC", text).strip()[:200]
    if match := _BRACKETED.fullmatch(text):
        return squeezed(match[1]), unit_of(match[2])
    name = squeezed(text)
    if (match := _LAST_WORD.fullmatch(text)) and (unit := unit_of(match[2])):
        stem = squeezed(match[1])
        if stem in _MEANINGS or name not in _MEANINGS:
            return stem, unit
    for unit in ("mmhg", "ms", "sec"):
        if name not in _MEANINGS and name.removesuffix(unit) in _MEANINGS:
            return name.removesuffix(unit), _UNITS[unit]
    return name, None


def heading(text: str) -> Heading:
    name, unit = split_unit(text)
    role, rank = _MEANINGS.get(name, (None, 0))
    if role == "time" and "sample" in name:
        unit = "samples"
    return Heading(role, rank, unit)


def rank_as(role: str, name: str, unit: str = "") -> int | None:
    """How well a name fits a signal's role: 0 is best, and None is not at all."""
    stem, unlike = split_unit(name)[0], ROLES[role].unlike
    if unlike and re.search(unlike, squeezed(f"{name[:200]} {unit}")):
        return None
    if role not in SLOW_ROLES and slow_role(name):
        return None
    if role == "pressure" and _NOT_ARTERIAL.search(stem):
        return None
    return next(
        (rank for rank, form in enumerate(ROLES[role].names) if re.fullmatch(form, stem)), None
    )


def slow_role(name: str) -> str | None:
    """The slow role that a name has. It is then no ECG or pressure, whatever it looks like."""
    return next((role for role in SLOW_ROLES if rank_as(role, name) is not None), None)


def wave_roles(name: str) -> set[str]:
    """Which of the ECG and the pressure wave this is a name for."""
    return {role for role in FAST_ROLES if rank_as(role, name) is not None}


def place_of(wanted: str, names: Sequence[str]) -> int | None:
    """Where the one name is that a user means, who may leave out its case, spaces and unit."""
    for spelling in (str.strip, squeezed, lambda text: split_unit(text)[0]):
        places = [at for at, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if len(places) == 1:
            return places[0]
    return None


def parse_columns(text: str) -> dict[str, str]:
    """Turn `rr=2,sbp=Sys` into {role: column}. A column is a name, or a number from 1."""
    columns = {}
    for part in filter(str.strip, text.split(",")):
        role, _, column = (side.strip() for side in part.partition("="))
        role = role.lower()
        if role not in _COLUMN_ROLES or not column or column == "0" or role in columns:
            raise UsageError(
                f"{option('columns')} cannot use '{printable(part)}': write ROLE=NAME or"
                " ROLE=NUMBER (from 1), as in rr=2,sbp=Sys, once for each role among"
                f" {', '.join(_COLUMN_ROLES)}."
            )
        columns[role] = column
    used = [column.lower() for column in columns.values() if column.lower() != UNUSED]
    if len(set(used)) < len(used):
        raise UsageError(
            f"{option('columns')} gives one column two roles: name a different column for each."
        )
    return columns
