"""What a user can say about a file, where its content leaves doubt."""

import codecs
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.errors import UsageError
from drivers.keywords import no_effect, option
from drivers.model.scaling import Scaling
from drivers.model.species import SPECIES, Species, SpeciesName
from drivers.text import printable

_FOR_A_WAVE = "it is for a pressure wave, and none was read"
_SAME_RATE = 0.001

_CHOICES = {
    "rr_unit": ("ms", "s", "samples"),
    "sbp_unit": ("mmhg", "kpa"),
    "align": ("time", "row"),
    "species": tuple(SPECIES),
}

Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done


def _why_unused() -> dict[str, str]:
    return {
        "rr_unit": "it is for a table's column of RR intervals, and none was read",
        "sbp_unit": f"it is for a table's pressures, or a pressure wave without {option('gain')}",
        "fs_hz": "nothing here was read as samples; if a table's RR intervals count them, add"
        f" {option('rr_unit', 'samples')}",
        "gain": _FOR_A_WAVE,
        "offset": _FOR_A_WAVE,
        "pressure_delay_s": f"it needs an ECG and a pressure wave; for beats, see {option('lag')}",
        "align": "it needs a table of beats with both times and pressures",
        "encoding": "it is for a text file",
        "sheet": "it is for an Excel workbook",
        "redetect": "it is for a journal or NOVA; the beats of other waves are always found afresh",
    }


def is_same_rate(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz / other_hz - 1) < _SAME_RATE


@dataclass
class Usage:
    """Which options a reading used. A reader claims what it applies; the rest get a warning."""

    used: set[str] = field(default_factory=set)
    has_rate: bool = False  # the channels' rate already follows --fs
    about_rate: str | None = None  # which rate was taken, where --fs and the file differ

    def claim(self, *keys: str) -> None:
        self.used.update(keys)

    def claim_roles(self, roles: Iterable[str]) -> None:
        self.used.update(f"columns {role}" for role in roles)


def no_progress(activity: str, fraction_done: float) -> None:
    pass


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    rr_unit: str | None = None
    sbp_unit: str | None = None
    fs_hz: float | None = None
    align: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    redetect: bool = False
    species: SpeciesName = "human"
    scaling: Scaling = field(default_factory=Scaling)
    edits: bool = True
    keeps_signals: bool = False  # an hour of two signals at 1 kHz takes 30 MB
    progress: Progress = no_progress
    usage: Usage = field(default_factory=Usage, compare=False)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise UsageError(
                    f"{option(name)} is one of {', '.join(choices)}, not '{printable(str(value))}'."
                )
        if self.fs_hz is not None and not 0 < self.fs_hz < math.inf:
            raise UsageError(f"{option('fs_hz')} must be a rate above 0 Hz, not {self.fs_hz:g}.")
        if self.rr_unit == "samples" and self.fs_hz is None:
            raise UsageError(
                f"{option('rr_unit', 'samples')} needs the sampling rate too: add"
                f" {option('fs_hz', 'HZ')}."
            )
        try:
            b"a".decode(codecs.lookup(self.encoding or "utf-8").name, "ignore")
        except LookupError:
            raise UsageError(
                f"{option('encoding')} '{printable(self.encoding or '')}' is not known: try one"
                " like cp1250."
            ) from None

    def keywords(self) -> dict[str, Any]:
        """The keywords of `read` that give these options."""
        own = ("scaling", "keeps_signals", "progress", "usage")
        scaling = vars(self.scaling).copy()
        scaling["pressure_delay_s"] = scaling.pop("delay_s")
        return {key: value for key, value in vars(self).items() if key not in own} | scaling

    @property
    def body(self) -> Species:
        return SPECIES[self.species]

    def warnings(self) -> Iterator[str]:
        """A warning for each option that was given, and not used by the reading."""
        values = self.keywords()
        values |= {key: values[key] or None for key in ("offset", "redetect")}
        given = {f"columns {role}": "no column is read in that role here" for role in self.columns}
        given |= {key: why for key, why in _why_unused().items() if values[key] is not None}
        for key, why in given.items():
            if key == "fs_hz" and self.usage.about_rate:
                yield self.usage.about_rate
            elif key not in self.usage.used:
                yield no_effect(key, why)

    def rate_over(self, own_hz: float | None) -> float | None:
        """The rate to use, in a format whose stated rate `--fs` overrules."""
        self.usage.claim("fs_hz")
        self.usage.has_rate = True
        if self.fs_hz and own_hz and not is_same_rate(self.fs_hz, own_hz):
            self.usage.about_rate = (
                f"{option('fs_hz', self.fs_hz)} was used, and not the file's own {own_hz:g} Hz;"
                f" leave {option('fs_hz')} out unless the file is wrong."
            )
        return self.fs_hz or own_hz
