"""What a screen remembers of the updates that it has been given."""

import re
import time
from bisect import insort
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.model.records import ManoeuvreKind
from monitor.codes import NoticeKind
from monitor.core.guide import PlanView
from monitor.core.recording import Snapshot
from monitor.live.output import Output, WardView
from monitor.manoeuvres.plan import LEAD_S, Plan
from monitor.outputs import LiveRun
from monitor.outputs.dashboard.blocks import Block
from monitor.render import wording
from monitor.results import Change, Estimate, Manoeuvre, Means, Notice, SideResult, Update
from monitor.settings import LOOK_AHEAD_BEATS, Settings

_TREND_STEP_S = 5
_TREND_POINTS = 720
_NOTICES = 12


class TrendPoint(NamedTuple):
    time_s: float
    value: float | None
    phase: str | None
    changes: tuple[Change, ...]


@dataclass
class BedHistory:
    estimate: Estimate | None = None
    notices: deque[Notice] = field(default_factory=lambda: deque(maxlen=_NOTICES))
    trend: deque[TrendPoint] = field(default_factory=lambda: deque(maxlen=_TREND_POINTS))
    cued_at_s: float | None = None
    pressed: ManoeuvreKind | None = None  # a cue that still waits for the beats before it
    side_results: dict[str, SideResult] = field(default_factory=dict)

    @property
    def waiting_cue(self) -> ManoeuvreKind | None:
        """The pressed cue, until its countdown ends: one not taken up by then was refused."""
        return self.pressed if time.monotonic() - (self.cued_at_s or 0) < LEAD_S else None

    def add_estimate(self, estimate: Estimate) -> None:
        last, self.estimate = self.estimate, estimate
        if last and estimate.recording != last.recording:
            self.trend.clear()
            self.side_results.clear()
        if estimate.time_s is None:
            return
        if self.trend and self.trend[-1].phase == estimate.phase:
            self.trend[-1] = self.trend[-1]._replace(changes=estimate.changes)
        if not self.trend or abs(estimate.time_s - self.trend[-1].time_s) >= _TREND_STEP_S:
            value = estimate.brs.value if estimate.brs else None
            self.trend.append(TrendPoint(estimate.time_s, value, estimate.phase, estimate.changes))


@dataclass(frozen=True)
class View:
    """All that a page of one bed draws from. Only a monitor that has the beats has `inside`."""

    estimate: Estimate
    history: BedHistory
    inside: Snapshot | None
    settings: Settings
    is_replay: bool = False
    turn: int = 0  # how often the page's key has been pressed again
    plan: PlanView | None = None

    @property
    def phases(self) -> list[tuple[Estimate, Means]]:
        """Those of the present recording that have ended, and the one that goes on."""
        phases = list(self.inside.ended_phases) if self.inside else []
        has_ended = phases and phases[-1][0].phase == self.estimate.phase  # no name is used twice
        if self.inside and self.inside.window and not has_ended:
            phases.append((self.estimate, self.estimate.means))
        return phases

    def seconds_into(self, plan: Plan) -> float:
        """The seconds since the start: live by the clock, since beats come late and in steps."""
        if self.history.cued_at_s is not None and not self.is_replay:
            return time.monotonic() - self.history.cued_at_s - LEAD_S
        if not (self.inside and (recent := self.inside.recent)):
            return -plan.from_s
        last_s = float(recent.time_s[-1])
        return last_s + LOOK_AHEAD_BEATS * (recent.end_s() - last_s) - plan.from_s


Page = Callable[[View, int, int], Block]  # from a view, a width and a height


def natural_order(name: str) -> list[str]:
    """A key to sort by, so that bed2 comes before bed10."""
    return [
        part.zfill(64) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)
    ]


class Screen(Output):
    """What the dashboard and the browser's page both draw from."""

    def __init__(self, ward: WardView, run: LiveRun) -> None:
        self._ward = ward
        self._run = run
        self._beds: defaultdict[str, BedHistory] = defaultdict(BedHistory)
        self._order: list[str] = []
        self._links: dict[str, str | None] = {}
        self._alerts: dict[str, str | None] = {}

    def publish(self, update: Update) -> None:
        name = update.bed or ""
        history = self._beds[name]
        if isinstance(update, Notice):
            history.notices.append(update)
            if update.kind == NoticeKind.MANOEUVRE_STARTED:
                if not history.waiting_cue:
                    self.count_down(name, None)
                history.pressed = None
        elif isinstance(update, Manoeuvre):
            history.notices.append(Notice(name, update.time_s, NoticeKind.INFO, update.message))
        elif isinstance(update, SideResult):
            history.side_results[update.TYPE] = update
        else:
            if history.estimate is None:
                insort(self._order, name, key=natural_order)
            history.add_estimate(update)

    def forget(self, bed: str) -> None:
        self._beds.pop(bed, None)
        self._order = [name for name in self._order if name != bed]

    def count_down(self, bed: str, kind: ManoeuvreKind | None) -> None:
        self._beds[bed].cued_at_s, self._beds[bed].pressed = time.monotonic(), kind

    def report_link(self, link: str, problem: str | None) -> None:
        self._links[link] = problem

    def alert(self, topic: str, problem: str | None) -> None:
        self._alerts[topic] = problem

    @property
    def _problems(self) -> list[str]:
        return [*dict.fromkeys(filter(None, (*self._alerts.values(), *self._links.values())))]

    def _estimates(self) -> list[Estimate]:
        return [each for name in self._order if (each := self._beds[name].estimate)]

    def _view(self, estimate: Estimate, turn: int = 0) -> View:
        ward, bed = self._ward, estimate.bed or ""
        inside, is_replay = ward.snapshot(bed), self._run.is_replay
        return View(estimate, self._beds[bed], inside, ward.config, is_replay, turn, ward.plan(bed))

    def _plan_words(self, bed: str) -> str:
        """The plan's status and step, for a ward's list."""
        plan = self._ward.plan(bed)
        return f"{plan.status} ({plan.plan.steps[plan.state.step].name})" if plan else ""

    def _place(self, now: Estimate) -> str:
        # An estimate comes only every few beats, and the clock must not seem to stand.
        inside = self._ward.snapshot(now.bed or "")
        time_s = inside.recent.end_s() if inside and inside.recent else now.time_s
        return wording.joined(now.bed, now.subject, now.phase, wording.clock(time_s), by=" · ")
