"""What every source delivers, whether it is a device, a broker, a file or the simulator.

Units are converted before a record is made. A value that is not known is None, never NaN.
"""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.model.signal import Samples, Signal

Interval = Literal["ecg", "pulse"]
Shape = Literal["normal", "other"]  # of a QRS complex, for this person
WAVE_POINTS = 64
# Why the pressure of a beat is unusable although its interval may be sound.
PRESSURE_FLAGS = frozenset({"flat", "zeroing", "flush", "clipping", "noise", "unmatched"})
MEASURES = ("rr_ms", "sbp_mmhg", "dbp_mmhg", "map_mmhg")
ABSURD = 1e8
ABSURD_S = 1e13

# The flags of a review: a beat rejected by hand, one vouched for, and one in an excluded stretch.
MANUAL, RESTORED, CUT_OUT = "manual", "restored", "cut_out"
# Topics of cautions that limit what is claimed
PAIRING, NOISY_ECG, COARSE_TIMING = "pairing", "noisy ecg", "coarse timing"
FILLED = "filled"  # made up by another program
EXCLUDED = "excluded"  # left out by the operator, live


class Marks(NamedTuple):
    """Where a beat was found, on the clock of its signals. NaN is a mark that was not found.

    It starts at its R peak, or at its pulse's foot if the intervals are pulse intervals.
    """

    start_s: float
    foot_s: float
    systolic_s: float


class Block(NamedTuple):
    """The `sender` and the `seq` of a block of samples."""

    sender: int | None = None
    seq: int | None = None


@dataclass(frozen=True, slots=True)
class Beat:
    """One row of beats as it comes or goes: an interval, and the systolic peak inside it.

    Args:
        rr_ms: The interval, or None if it is missing.
        sbp_mmhg: The systolic pressure, or None.
        time_s: When the interval starts, on any steady clock.
        dbp_mmhg: The diastolic pressure.
        map_mmhg: The mean pressure.
        flag: The source's reason to distrust the beat.
        seq: The sender's count of its beats, which goes up by one.
        interval: Whether it was measured on the "ecg" or from "pulse" to pulse.
        id: Set by `read`: the beat's place in its file, which no edit or selection changes.
        received_s: Set by a live monitor: when the beat reached it, in seconds since 1970.
        wave: Of a beat that was measured on signals, as are those below: its pressure in 64 even
            steps, foot to foot if it has a pulse.
        marks: Where it was found.
        slow: The samples of each slow signal that fall within it, timed from its start.
        block: The last block of samples to have come in.
        shape: Of the QRS complex that starts it.
    """

    rr_ms: float | None
    sbp_mmhg: float | None
    time_s: float | None = None
    dbp_mmhg: float | None = None
    map_mmhg: float | None = None
    flag: str | None = None
    seq: int | None = None
    interval: Interval | None = None
    _: KW_ONLY
    id: int | None = field(default=None, compare=False, repr=False)
    received_s: float | None = field(default=None, compare=False, repr=False)
    wave: NDArray[np.float32] | None = field(default=None, compare=False, repr=False)
    marks: Marks | None = field(default=None, compare=False, repr=False)
    slow: Mapping[str, Signal] | None = field(default=None, compare=False, repr=False)
    block: Block | None = field(default=None, compare=False, repr=False)
    shape: Shape | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        # NaN, 0 and 1e300 are ways to say "none", and must not reach the sums.
        for name in MEASURES:
            value = getattr(self, name)
            if value is not None and not (type(value) is float and 0 < value < ABSURD):
                object.__setattr__(self, name, float(value) if 0 < value < ABSURD else None)
        if (time_s := self.time_s) is not None:
            object.__setattr__(self, "time_s", float(time_s) if abs(time_s) < ABSURD_S else None)


GapCause = Literal["lost", "garbled", "refused", "reconnect", "silence"]


@dataclass(frozen=True, slots=True)
class Gap:
    """A place where beats may be missing, so that nothing pairs across it.

    After a `reconnect` or a `silence`, the next beat can prove that none was lost.

    Args:
        cause: "lost", "garbled", "refused", "reconnect" or "silence".
        detail: Words for the notice about garbled or refused input.
    """

    cause: GapCause = "lost"
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Marker:
    """Starts a phase.

    Args:
        label: The phase's name. None ends a phase, and what follows is in no phase.
    """

    label: str | None


ManoeuvreKind = Literal["valsalva", "standing", "tilt", "breathing"]


@dataclass(frozen=True, slots=True)
class Cue:
    """Starts the countdown to a manoeuvre.

    Args:
        kind: "valsalva", "standing", "tilt" or "breathing".
    """

    kind: ManoeuvreKind

    @property
    def starts_phase(self) -> bool:
        """Whether the posture changes."""
        return self.kind in ("standing", "tilt")


@dataclass(frozen=True, slots=True)
class Note:
    """Annotates the recording and changes no number.

    Args:
        text: What happened.
    """

    text: str


@dataclass(frozen=True, slots=True)
class DetectorNote(Note):
    """What the search for beats has found out: about the pressure's "delay", or the "ecg"."""

    topic: Literal["delay", "no ecg", "ecg"]


@dataclass(frozen=True, slots=True)
class Caution:
    """A warning about the beats from about here on. With no text, that of its topic is over."""

    topic: str
    text: str | None


@dataclass(frozen=True, slots=True)
class Subject:
    """Says whose beats follow.

    Args:
        name: The subject's code. Another than the last starts a new recording.
    """

    name: str


@dataclass(frozen=True, slots=True)
class Naming(Subject):
    """Names the present recording, or renames it: the beats before it are this subject's too."""


@dataclass(frozen=True, slots=True)
class SamePerson:
    """Says that the beats on both sides of a break are one person's.

    Args:
        ahead: It is said of a break just before the next beat, not of one that waits for an answer.
    """

    ahead: bool = False


CorrectionKind = Literal["undo_marker", "rename_marker", "backdate_marker", "leave_out", "put_back"]


@dataclass(frozen=True, slots=True)
class Correction:
    """Changes records that came before it; see `drivers.model.edits`.

    `label` is a marker's new name, or what it is back-dated to.
    """

    kind: CorrectionKind
    label: str = ""
    seconds: float = 0

    @property
    def is_of_marker(self) -> bool:
        return self.kind.endswith("_marker")


@dataclass(frozen=True, slots=True)
class Entered(Subject):
    """A name that the operator has typed, which may yet be taken back."""


@dataclass(frozen=True, slots=True)
class UndoSubject:
    """Takes back the last `Entered` name: its beats are the subject's before it after all."""


@dataclass(frozen=True, slots=True)
class Ending:
    """A sender's word that the recording is over, and perhaps that its bed is wanted no longer."""

    removes_bed: bool = False


DETAILS = ("age", "sex", "operator", "comment")
MAX_DETAIL_CHARS = 240
PLAN = "plan"  # the key of a detail that holds the state of a visit's plan


@dataclass(frozen=True, slots=True)
class Detail:
    """For the report alone, and never published: one of DETAILS, a "correction", or a PLAN.

    It holds only while the recording is that `subject`'s, so a name that is undone takes it along.
    """

    key: str
    text: str
    subject: str | None = None


Record = (
    Beat
    | Gap
    | Marker
    | Cue
    | Note
    | Caution
    | Subject
    | SamePerson
    | Correction
    | UndoSubject
    | Detail
    | Ending
)
Input = Record | Samples


def details_in(records: Iterable[Record], subject: str | None) -> dict[str, str]:
    """A subject's details. The last word on each counts, and an empty one withdraws it."""
    own = (each for each in records if isinstance(each, Detail) and each.subject in (None, subject))
    last = {each.key: each.text for each in own}
    return {key: last[key] for key in DETAILS if last.get(key)}
