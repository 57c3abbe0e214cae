"""The manoeuvres of one recording: when each is, and, live, when its results are due."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.model.beats import Beats, Mask
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.records import Cue, Marker
from drivers.model.signal import Floats
from monitor.manoeuvres.plan import (
    AFTER_DIP_S,
    LATE_MARKER_S,
    LEAD_S,
    LONGEST_BREATHING_S,
    LONGEST_UPRIGHT_S,
    STRAIN_S,
    UPRIGHT_S,
    Plan,
    edited,
    kind_named_by,
    plan_of,
)
from monitor.manoeuvres.result import measure
from monitor.manoeuvres.strain import strains_in
from monitor.manoeuvres.valsalva import AFTER_S, LONGEST_RECOVERY_S
from monitor.results import Manoeuvre
from monitor.settings import RECENT_BEATS

MAX_MANOEUVRES = 200  # in one recording; further ones are plain markers
_UPRIGHT = ("standing", "tilt")
_STANDING_LOOKS_S = (45, 190)
_LOOK_EVERY_S = 2
_AIRWAY_EDGE_S = 1  # a strain so near the end of the beats may go on
_Rows = Callable[[int, int], Beats]


class Schedule:
    """Turns cues and markers into plans, on the clock of the beat that follows each.

    Until one of them names a manoeuvre, each strain in the airway pressure is a Valsalva.
    """

    def __init__(self, *, has_manoeuvres: bool) -> None:
        self.plans: list[Plan] = []
        self._has_manoeuvres = has_manoeuvres  # an animal has none
        self._waiting: deque[Cue | Marker] = deque(maxlen=10)
        self._disturbed_s = math.inf, -math.inf
        self._last_s = 0.0
        self._from_airway = 0
        self._edits: Sequence[ManoeuvreEdit] = ()
        self._edited_s: list[tuple[float, float]] = []

    def follow(self, edits: Sequence[ManoeuvreEdit]) -> None:
        """Take a reviewer's manoeuvres, which disturb the beats too, unless they are removed."""
        self._edits = edits
        set_out = (e for e in edits if not e.removed and (e.added or e.start_s or e.end_s))
        self._edited_s = [(p.from_s - LEAD_S, p.disturbs_until_s) for p in map(plan_of, set_out)]

    def _disturbs_until_s(self, plan: Plan) -> float:
        return plan.disturbs_until_s if edited([plan], self._edits, may_add=False) else -math.inf

    @property
    def cued(self) -> Plan | None:
        """A cue that no beat has followed yet."""
        cues = [each for each in self._waiting if isinstance(each, Cue)]
        return Plan.guided(cues[-1].kind, self._last_s) if cues else None

    def add(self, record: Cue | Marker) -> None:
        if not self._has_manoeuvres:
            return
        self._waiting.append(record)
        now_s = self._last_s
        if (plan := _plan_of(record, now_s)) and self._disturbs_until_s(plan) > now_s:
            # The beats that the gate still holds are in it too.
            self._disturbed_s = now_s - LEAD_S, max(self._disturbed_s[1], now_s + LEAD_S)

    def place(self, first_s: float, last_s: float) -> None:
        """Plan what waits, now that beats have come from one time to another."""
        self._last_s = last_s
        while self._waiting:
            self._plan(self._waiting.popleft(), first_s)

    def new_strains(self, recent: Beats) -> list[tuple[float, float]]:
        """The onset and the release of each that is over, and is not yet among the plans."""
        is_marked = len(self.plans) > self._from_airway or not self._has_manoeuvres
        if is_marked or not (airway := recent.slow_signal("airway")):
            return []
        known_s = self.plans[-1].to_s if self.plans else None
        after_s = max(known_s or -math.inf, airway[0][0] + _AIRWAY_EDGE_S)
        return [
            (onset_s, release_s)
            for onset_s, release_s, _ in strains_in(airway)
            if onset_s > after_s and release_s < airway[0][-1] - _AIRWAY_EDGE_S
        ][: MAX_MANOEUVRES - len(self.plans)]

    def add_strain(self, onset_s: float, release_s: float) -> None:
        self.plans[-1:] = [replace(each, until_s=onset_s) for each in self.plans[-1:]]
        self.plans.append(Plan("valsalva", onset_s, release_s))
        self._from_airway += 1
        self._disturbed_s = onset_s, self._disturbs_until_s(self.plans[-1])

    def may_disturb(self, from_s: float) -> bool:
        """Whether any beat from this time on is in a manoeuvre, as far as is known."""
        return from_s < self._disturbed_s[1] or any(from_s < to_s for _, to_s in self._edited_s)

    def expects_a_fall(self, recent: Beats) -> bool:
        """Whether the last of these beats is in a strain or the first seconds of a stand."""
        time_s = recent.time_s.item(-1)
        if any(plan.from_s <= time_s < plan.dips_until_s for plan in self.plans[-2:]):
            return True
        airway = recent.between(time_s - 4 * STRAIN_S, math.inf).slow_signal("airway")
        strains = strains_in(airway) if airway else []
        return any(time_s < strain.release_s + AFTER_DIP_S for strain in strains)

    def disturbs(self, time_s: Floats) -> Mask:
        from_s, to_s = np.array([self._disturbed_s, *self._edited_s]).T[..., None]
        return np.asarray(((from_s <= time_s) & (time_s < to_s)).any(axis=0))

    def _plan(self, record: Cue | Marker, time_s: float) -> None:
        last = self.plans[-1] if self.plans and self.plans[-1].until_s == math.inf else None
        new = _plan_of(record, time_s)
        within_s = UPRIGHT_S if last and new and new.kind == last.kind else 2 * LATE_MARKER_S
        is_upright = last and last.kind in _UPRIGHT and time_s < last.from_s + within_s
        if is_upright and new and new.disturbs_until_s < time_s:  # "standing" after "stand up"
            return
        if last and (new or (isinstance(record, Marker) and last.is_ended_by(record.label))):
            self.plans[-1] = replace(last, until_s=time_s, is_end_marked=not new)
            if last.kind == "breathing":
                self._disturbed_s = self._disturbed_s[0], min(self._disturbed_s[1], time_s)
        if new and len(self.plans) < MAX_MANOEUVRES:
            self.plans.append(new)
            if self._disturbs_until_s(new) > time_s:
                self._disturbed_s = time_s - LEAD_S, max(self._disturbed_s[1], new.disturbs_until_s)


def _plan_of(record: Cue | Marker, time_s: float) -> Plan | None:
    if isinstance(record, Cue):
        return Plan.guided(record.kind, time_s)
    kind = kind_named_by(record.label or "")
    return Plan(kind, time_s, label=record.label) if kind else None


def attempts(plans: Iterable[Plan]) -> Iterator[tuple[Plan, int]]:
    """Each plan with its number among those of its kind."""
    counts: Counter[str] = Counter()
    for plan in plans:
        counts[plan.kind] += 1
        yield plan, counts[plan.kind]


class ManoeuvreWatch:
    """Measures each plan as its beats come in.

    `beats` gives the screened beats from one number to another.
    """

    def __init__(self) -> None:
        self.results: list[Manoeuvre] = []  # the newest of each plan
        self.first: int | None = None  # the number of the first beat that it needs
        self._done = self._last = 0
        self._looks_s: deque[float] = deque()

    def is_open(self, plans: list[Plan]) -> bool:
        return self._done < len(plans)

    def due_s(self, plans: list[Plan]) -> float:
        """The time before which no beat gives a result, while `is_open`."""
        if self.first is None or not self._looks_s:
            return -math.inf
        return min(plans[self._done].until_s, self._looks_s[0])

    def add(self, plans: list[Plan], beats: _Rows, number: int, time_s: float) -> list[Manoeuvre]:
        """Take a beat that is due, and return the results that are new."""
        found, self._last = [], number
        while self.is_open(plans):
            plan = plans[self._done]
            if self.first is None:
                self.first, self._looks_s = number - RECENT_BEATS + 1, deque(_looks_s(plan))
            # A clock that stands still must not let the beats pile up.
            is_over = time_s >= plan.until_s or number - self.first >= 10 * LONGEST_UPRIGHT_S
            if not is_over and time_s < self._looks_s[0]:
                break
            while self._looks_s and self._looks_s[0] <= time_s:
                self._looks_s.popleft()
            result = self._measure(plans, beats, may_go_on=bool(self._looks_s) and not is_over)
            is_first = len(self.results) == self._done and time_s >= result.end_s + AFTER_S
            if result.complete or is_first or plan.kind in _UPRIGHT:
                found.append(self._keep(result))
            if not result.complete:
                break
        return found

    def finish(self, plans: list[Plan], beats: _Rows, last: int) -> list[Manoeuvre]:
        found, self._last = [], last
        while self.is_open(plans):
            found.append(self._keep(self._measure(plans, beats, may_go_on=False)))
        return found

    def _measure(self, plans: list[Plan], beats: _Rows, *, may_go_on: bool) -> Manoeuvre:
        plan, attempt = list(attempts(plans))[self._done]
        first = self._last - RECENT_BEATS + 1 if self.first is None else self.first
        return measure(plan, beats(first, self._last), attempt=attempt, may_go_on=may_go_on)

    def _keep(self, result: Manoeuvre) -> Manoeuvre:
        self.results = [*self.results[: self._done], result]
        if result.complete:
            self._done, self.first = self._done + 1, None
        return result


def _looks_s(plan: Plan) -> list[float]:
    if plan.kind in _UPRIGHT:
        each_minute_s = range(_STANDING_LOOKS_S[-1] + 60, LONGEST_UPRIGHT_S + 60, 60)
        return [plan.from_s + after_s for after_s in (*_STANDING_LOOKS_S, *each_minute_s)]
    if plan.kind == "breathing":
        return [(plan.to_s or plan.from_s + LONGEST_BREATHING_S) + 2 * LEAD_S]
    first_s = (plan.to_s or plan.from_s + STRAIN_S) + AFTER_S - LEAD_S
    return [first_s + after_s for after_s in range(0, AFTER_S + LONGEST_RECOVERY_S, _LOOK_EVERY_S)]
