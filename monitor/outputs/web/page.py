"""The output that answers the page: with a frame when a tab asks, and by doing what it sends."""

import asyncio
import sys
from concurrent.futures import CancelledError
from http import HTTPStatus
from typing import Any, Literal, get_args

from drivers.errors import InputError
from drivers.model.records import (
    MAX_DETAIL_CHARS,
    Cue,
    Entered,
    ManoeuvreKind,
    Marker,
    Naming,
    Note,
    Record,
    SamePerson,
)
from drivers.settings import Section
from drivers.text import printable
from monitor.core.guide import OUT_OF_DATE, Order
from monitor.live.output import WardView
from monitor.outputs import LiveRun
from monitor.outputs.dashboard.state import Screen
from monitor.outputs.dashboard.status import fall_banner
from monitor.outputs.web import frames
from monitor.render import wording
from monitor.results import Estimate
from monitor.review.server import RefusedError

_LONGEST_WAIT_S = 2
_WIDE = 400


class Act(Section):
    """What the page sends. It holds only for the recording and the plan's turn that were shown."""

    action: Literal["marker", "note", "subject", "same", "end", "leave", ManoeuvreKind, Order]
    text: str = ""
    recording: str | None = None
    turn: int = 0


class WebPage(Screen):
    def __init__(self, ward: WardView, run: LiveRun) -> None:
        super().__init__(ward, run)
        assert run.server
        self._server = run.server
        self._rows: dict[str | None, tuple[Estimate, list[str]]] = {}

    async def run(self) -> None:
        loop = asyncio.get_running_loop()

        def ask(name: str, bed: str, body: bytes | None) -> object:
            act = None if body is None else Act.model_validate_json(body)
            job = asyncio.run_coroutine_threadsafe(self._answer(name, bed, act), loop)
            try:
                return job.result(_LONGEST_WAIT_S)
            except (TimeoutError, CancelledError):
                job.cancel()
                raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "The monitor is busy.") from None

        self._server.ask = ask
        try:
            await asyncio.Event().wait()
        finally:
            self._server.ask = None

    async def linger(self) -> None:
        """Stay for whoever has looked at the page, and may want the report and the review."""
        self._server.has_ended = True
        if self._server.was_opened:
            if self._run.screen != "dashboard":
                print(
                    "The run has ended. Its page stays until Ctrl+C.", file=sys.stderr, flush=True
                )
            await asyncio.Event().wait()

    async def _answer(self, name: str, bed: str, act: Act | None) -> dict[str, Any]:
        if act:
            self._do(act, bed)
            return {}
        if not bed and (name == "frame" or len(self._order) == 1):
            bed = next(iter(self._order), "")
        now = self._beds[bed].estimate if bed in self._beds else None
        view, pace = self._view(now) if now else None, self._run.pace
        speed = 1 if pace is None else 0 if pace.is_paused else pace.speed or 0
        has_ended = self._server.has_ended
        airway = self._ward.airway(bed)
        gain = frames.mmhg_per_unit(airway, self._run.airway_gain)
        if name == "subject":
            mmhg = frames.newest(airway, gain) if airway and gain else None
            return frames.for_subject(view, mmhg, has_ended=has_ended) | {"speed": speed}
        return {
            "label": wording.joined(
                self._run.label, "ENDED" if has_ended else str(pace or ""), by=" "
            ),
            "speed": speed,
            "has_beats": self._run.has_beats,
            "has_ended": has_ended,
            "is_recorded": self._ward.config.live.record,
            "falls": [line.plain.strip() for line in fall_banner(self._estimates(), _WIDE)],
            "problems": self._problems,
            "asking": [each for each in self._order if self._ward.question(each)],
            "ward": self._ward_rows(),
            "lacks_unit": bool(airway and not gain),
            "bed": view and frames.for_technician(view) | {"place": self._place(view.estimate)},
        }

    def _ward_rows(self) -> list[list[str]]:
        """The ward's table. Only a bed with a new estimate is put into words again."""
        known, self._rows = self._rows, {}
        for each in self._estimates():
            is_same = each.bed in known and known[each.bed][0] is each
            self._rows[each.bed] = known[each.bed] if is_same else (each, frames.ward_row(each))
        return [[*row[:-1], self._plan_words(row[0]) or row[-1]] for _, row in self._rows.values()]

    def _do(self, act: Act, bed: str) -> None:
        ward, action = self._ward, act.action
        if not self._run.has_beats:
            raise InputError("This page only watches; use the monitor that has the beats.")
        if action in ("end", "leave"):
            return ward.finish() if action == "end" else ward.stop()
        now = self._beds[bed].estimate if bed in self._beds else None
        if self._server.has_ended or not now or now.recording_id != act.recording:
            raise InputError(OUT_OF_DATE)
        if action not in get_args(Order):
            return ward.send(bed, self._record(act, is_asking=bool(ward.question(bed))))
        plan = ward.plan(bed)
        order = next((each for each in plan.offers if each == action), None) if plan else None
        if not (plan and order and plan.state.turn == act.turn):
            raise InputError(OUT_OF_DATE)
        return ward.order(bed, order, act.turn)

    @staticmethod
    def _record(act: Act, *, is_asking: bool) -> Record:
        text = printable(act.text)
        match act.action:
            case "valsalva" | "standing" | "tilt" | "breathing":
                return Cue(act.action)
            case "same" if is_asking:
                return SamePerson()
            case "marker" if text:
                return Marker(text)
            case "note" if text:
                return Note(printable(act.text, MAX_DETAIL_CHARS))
            case "subject" if text:
                return Naming(text) if is_asking else Entered(text)
        raise InputError(OUT_OF_DATE if act.action == "same" else "Type its words first.")
