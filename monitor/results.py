"""Estimates and notices, with the fields that they have as JSON. What is not known is None."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Literal

from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.records import Interval
from drivers.model.species import SpeciesName
from monitor.codes import NoticeKind, SignalState

SCHEMA = 1


@dataclass(frozen=True)
class BeatCounts:
    """How many beats there are. `reasons` counts the rejected ones by their flag."""

    total: int
    rejected: int
    reasons: dict[str, int]

    @classmethod
    def of(cls, total: int, flags: Counter[str | None]) -> "BeatCounts":
        reasons = {str(flag): count for flag, count in flags.items() if flag and count}
        return cls(total, sum(reasons.values()), reasons)


@dataclass(frozen=True)
class InputCounts:
    """What never became a beat."""

    gaps: int = 0
    garbled: int = 0
    duplicates: int = 0
    refused: int = 0


@dataclass(frozen=True)
class Brs:
    """The headline slope in ms/mmHg. `ci95` covers sampling error only."""

    estimator: str
    value: float
    segments: int
    pairs: int
    r: float | None
    delta_pct: float | None
    delta_events_pct: float | None
    ci95: tuple[float, float] | None
    chance_slope: float | None = None

    @property
    def margin_pct(self) -> float | None:
        """How far the interval reaches from the value, if that is positive."""
        if self.ci95 is None or self.value <= 0:
            return None
        return 100 * max(self.value - self.ci95[0], self.ci95[1] - self.value) / self.value


@dataclass(frozen=True)
class Gain:
    """A gain in ms/mmHg, with its 95% confidence interval."""

    value: float
    ci95: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "ci95": list(self.ci95)}


@dataclass(frozen=True)
class Causal(Gain):
    """The causal gain over the LF and HF bands, from so many `beats`. `lf` is for LF alone.

    `given_breathing` is the gain with the breath taken out, where there is a breathing signal.
    """

    beats: int
    lf: Gain
    given_breathing: Gain | None = None

    def to_dict(self) -> dict[str, Any]:
        given = self.given_breathing and self.given_breathing.to_dict()
        own = {"beats": self.beats, "lf": self.lf.to_dict(), "given_breathing": given}
        return super().to_dict() | own


@dataclass(frozen=True)
class Breathing:
    """The breathing, from a "signal" or else the "ecg". Without clear breaths it has no figures.

    `slow_share` is the share of the time that was spent under 9 breaths a minute.
    """

    source: Literal["signal", "ecg"]
    rate_per_min: float | None
    slow_share: float | None


@dataclass(frozen=True)
class Change:
    """The causal gain, in ms/mmHg, of the steady stretches `before` and `after` this time."""

    time_s: float
    before: float
    after: float


@dataclass(frozen=True)
class TargetState:
    """Whether a precision has been reached, and if not, the forecast."""

    delta_pct: float
    reached: bool
    reached_at_s: float | None
    reached_at_beat: int | None
    pairs_needed: int | None
    eta_s: float | None
    eta_reason: Literal["no_estimate", "window_too_short"] | None
    progress: float | None


@dataclass(frozen=True)
class Coupling:
    """Whether RR follows pressure. `z` is for the lag in use, and None while beats are too few.

    `model_p` is the chance of so good a causal model if pressure had no part in it.
    """

    shown: bool
    z: float | None
    best_lag: int | None
    model_p: float | None = None


@dataclass(frozen=True)
class Means:
    """The mean pressures and heart rate of the usable beats."""

    sbp_mmhg: float | None = None
    dbp_mmhg: float | None = None
    hr_bpm: float | None = None


@dataclass(frozen=True)
class Vitals:
    """The pressures and the rates. What is not measured is None."""

    sbp_mmhg: float | None = None
    dbp_mmhg: float | None = None
    map_mmhg: float | None = None
    hr_bpm: float | None = None
    breaths_per_min: float | None = None


@dataclass(frozen=True)
class Fall:
    """A fall of the systolic pressure. It has no `end_s` until the pressure is back."""

    start_s: float
    nadir_s: float
    before_sbp_mmhg: float
    nadir_sbp_mmhg: float
    nadir_hr_bpm: float | None
    end_s: float | None = None


@dataclass(frozen=True)
class Estimate:
    """The state of one bed, or the result for one stretch of a recording.

    Use `brs` only when `ready`; otherwise `reason` is a `Reason`, and `message` explains it.
    `outcome` is "measured" when it is ready, and "low" when it is not but the gain is shown to be
    below the limit. `by_lag` has the headline at each lag; live, only a closing estimate has it.
    `recording` counts the people, as far as can be told, whom a bed or a file has had.
    Only a live monitor gives a `recording_id`, which no other recording has, and the times in UTC
    of the window's first and last beat. While it runs, an estimate also has the last seconds'
    values as `now`, their means `at_baseline`, and `ready_in_s` where the wait can be foretold.
    """

    bed: str | None
    subject: str | None
    phase: str | None
    time_s: float | None
    interval: Interval | None
    signal: SignalState
    ready: bool
    reason: str | None
    message: str
    warnings: tuple[str, ...]
    beats: BeatCounts
    input: InputCounts
    lag: int
    brs: Brs | None
    targets: tuple[TargetState, ...]
    coupling: Coupling
    recording: int = 1
    causal: Causal | None = None
    outcome: Literal["measured", "low"] | None = None
    changes: tuple[Change, ...] = ()
    by_lag: dict[str, float | None] | None = None
    breathing: Breathing | None = None
    means: Means = field(default_factory=Means)
    recording_id: str | None = field(default=None, compare=False)
    first_beat_at: str | None = field(default=None, compare=False)
    last_beat_at: str | None = field(default=None, compare=False)
    falls: tuple[Fall, ...] = ()
    now: Vitals | None = None
    at_baseline: Vitals | None = None
    ready_in_s: tuple[int, int] | None = None
    species: SpeciesName = "human"

    def to_dict(self) -> dict[str, Any]:
        """The estimate as its JSON object."""
        # Spelled out because dataclasses.asdict takes longer than the estimate itself.
        brs = self.brs
        return {
            "schema": SCHEMA,
            "type": "estimate",
            **vars(self),
            "signal": str(self.signal),
            "reason": self.reason and str(self.reason),
            "warnings": list(self.warnings),
            "beats": {**vars(self.beats), "reasons": dict(self.beats.reasons)},
            "input": dict(vars(self.input)),
            "brs": brs and {**vars(brs), "ci95": brs.ci95 and list(brs.ci95)},
            "targets": [dict(vars(target)) for target in self.targets],
            "coupling": dict(vars(self.coupling)),
            "causal": self.causal and self.causal.to_dict(),
            "changes": [dict(vars(change)) for change in self.changes],
            "by_lag": self.by_lag and dict(self.by_lag),
            "breathing": self.breathing and dict(vars(self.breathing)),
            "means": dict(vars(self.means)),
            "falls": [dict(vars(fall)) for fall in self.falls],
            "now": self.now and dict(vars(self.now)),
            "at_baseline": self.at_baseline and dict(vars(self.at_baseline)),
            "ready_in_s": self.ready_in_s and list(self.ready_in_s),
        }


@dataclass(frozen=True, kw_only=True)
class PhaseResult(Estimate):
    """A phase's closing estimate. It replaces any with the same `recording_id` and `phase_number`.

    One that is `withdrawn` has no figures, and says that the earlier one holds no longer. Unless it
    is of the `whole_phase`, it covers only the last window.
    """

    phase_number: int
    whole_phase: bool = True
    withdrawn: bool = False

    def as_withdrawn(self) -> "PhaseResult":
        return replace(
            self,
            withdrawn=True,
            ready=False,
            reason="withdrawn",
            message="This result is withdrawn: the phase goes on, or is part of another.",
            outcome=None,
            brs=None,
            causal=None,
            by_lag=None,
            breathing=None,
            means=Means(),
            coupling=Coupling(shown=False, z=None, best_lag=None),
            targets=(),
            changes=(),
            falls=(),
            now=None,
            at_baseline=None,
            ready_in_s=None,
            warnings=(),
        )


@dataclass(frozen=True)
class Notice:
    """Something that happened. Only notices about targets have `delta_pct` and `ready`.

    Programs go by its `code`, since the `message` may be reworded.
    """

    bed: str | None
    time_s: float | None
    kind: NoticeKind
    message: str
    delta_pct: float | None = None
    ready: bool | None = None
    code: str | None = None
    recording_id: str | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The notice as its JSON object."""
        fields = {"schema": SCHEMA, "type": "notice", **vars(self), "kind": str(self.kind)}
        fields["code"] = str(self.code or self.kind)
        if self.delta_pct is None:
            del fields["delta_pct"], fields["ready"]
        return fields


@dataclass(frozen=True, kw_only=True)
class SideResult:
    """An analysis beside BRS. `progress` is the share that it has of the data that it needs."""

    TYPE: ClassVar[str]

    bed: str | None = None
    subject: str | None = None
    file: str | None = None
    time_s: float | None
    ready: bool
    reason: str | None
    message: str
    progress: float
    recording_id: str | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON object."""
        fields = {key: value for key, value in asdict(self).items() if not key.startswith("_")}
        return {"schema": SCHEMA, "type": self.TYPE, **fields}


@dataclass(frozen=True)
class Landmark:
    """A point that an index rests on, in mmHg or ms."""

    name: str
    signal: Literal["sbp", "rr"]
    time_s: float
    value: float


@dataclass(frozen=True)
class Stage:
    """A part of a manoeuvre, such as early phase II."""

    name: str
    from_s: float
    to_s: float


@dataclass(frozen=True)
class Minute:
    """The means of one minute upright. Minute 0 is the one before."""

    minute: int
    sbp_mmhg: float | None
    dbp_mmhg: float | None
    hr_bpm: float | None


@dataclass(frozen=True, kw_only=True)
class Manoeuvre:
    """One attempt. An index that cannot be measured is None, and a warning says why.

    `doubtful` has the keys of the indices that are given, but should not be used.
    Live, a result that is not yet `complete` is followed by another for the same `attempt`.
    """

    TYPE: ClassVar[str]

    bed: str | None = None
    subject: str | None = None
    file: str | None = None
    recording: int = 1
    recording_id: str | None = field(default=None, compare=False)
    name: str
    label: str | None
    attempt: int
    start_s: float
    end_s: float
    usable: bool
    complete: bool
    message: str
    warnings: tuple[str, ...]
    landmarks: tuple[Landmark, ...]
    stages: tuple[Stage, ...]
    by_hand: tuple[str, ...] = ()  # what a reviewer set
    proposed: bool = False  # it was found from the beats alone, and nobody has added it
    doubtful: tuple[str, ...] = ()
    # Its edit so far, which may set nothing. A review changes it for `Edits.with_manoeuvre`.
    edit: ManoeuvreEdit | None = field(default=None, repr=False, compare=False)
    # Time, SBP and RR of each beat, for drawing. NaN is a value that was not used.
    trace: tuple[tuple[float, float, float], ...] = field(repr=False, compare=False)

    @property
    def time_s(self) -> float:
        return self.end_s

    def is_sound(self, key: str) -> bool:
        """Whether this index is given, and may be used."""
        return getattr(self, key) is not None and key not in self.doubtful

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON object."""
        values = {key: value for key, value in vars(self).items() if key not in ("trace", "edit")}
        return {
            "schema": SCHEMA,
            "type": self.TYPE,
            **values,
            "time_s": self.time_s,
            "warnings": list(self.warnings),
            "by_hand": list(self.by_hand),
            "doubtful": list(self.doubtful),
            "landmarks": [asdict(each) for each in self.landmarks],
            "stages": [asdict(each) for each in self.stages],
        }


Update = Estimate | Notice | SideResult | Manoeuvre
