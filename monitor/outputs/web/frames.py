"""One bed as the page draws it. The words are the dashboard's own."""

from typing import Any

import numpy as np

from drivers.model.names import unit_of
from drivers.model.signal import Signal
from monitor.codes import NoticeKind
from monitor.core.guide import PlanView
from monitor.core.recording import Snapshot
from monitor.core.visit_plan import StepStage
from monitor.manoeuvres.strain import MMHG_PER
from monitor.outputs.dashboard import brs_pages, status
from monitor.outputs.dashboard.charts import are_rejected, last_beat_s, line_of
from monitor.outputs.dashboard.manoeuvres_page import Instruction, guided, instruction
from monitor.outputs.dashboard.state import View
from monitor.outputs.dashboard.ward_page import ward_cells
from monitor.render import manoeuvre_tables, result_tables, wording
from monitor.results import Estimate
from monitor.review.drawing import listed

_SHOWN_S = 100  # a little more than the page's charts span
_TREND_POINTS = 180
_MOST_ROWS = 6
_GAUGE_S = 0.3
_MARKED = (NoticeKind.PHASE_STARTED, NoticeKind.MANOEUVRE_STARTED)
_AT_REST = "Rest, and breathe normally."


def ward_row(estimate: Estimate) -> list[str]:
    return [*(cell.plain.strip() for cell in ward_cells(estimate)), wording.short_state(estimate)]


def for_technician(view: View) -> dict[str, Any]:
    now, history, plan = view.estimate, view.history, guided(view)
    trend = list(history.trend)[:: -(len(history.trend) // _TREND_POINTS + 1)][::-1]
    return {
        "name": now.bed,
        "recording": now.recording_id,
        "vitals": status.vital_signs(now),
        "state": status.state_of(now)[0],
        "message": status.state_message(now),
        "warnings": now.warnings,
        "brs": ward_row(now)[4],
        "facts": [line.plain.replace("  ", " · ") for line in brs_pages.brs_facts(now) if line],
        "targets": [
            [f"{each.delta_pct:g}% precision", each.progress, brs_pages.target_words(each, now)]
            for each in now.targets
        ],
        "signal": brs_pages.signal_line(now).plain.replace("  ", " · "),
        "notices": [
            [wording.clock(e.time_s), e.message, e.kind] for e in reversed(history.notices)
        ],
        "marks_s": [each.time_s for each in history.notices if each.kind in _MARKED],
        "trend": {"x": [each.time_s for each in trend], "y": [each.value for each in trend]},
        "plan": view.plan and _plan(view.plan),
        "instruction": plan and instruction(plan, view)._asdict(),
        "traces": _traces(view.inside) if view.inside and view.inside.recent else None,
        "phases": _phases(view),
        "attempts": _attempts(view),
    }


def _plan(view: PlanView) -> dict[str, Any]:
    state = view.state
    words = {key: getattr(view, key) for key in ("title", "status", "say", "advice", "offers")}
    return words | {
        "steps": [step.name for step in view.plan.steps],
        "step": state.step + (state.stage == StepStage.FINISHED),
        "stage": "stopped" if state.is_stopped else state.stage,
        "turn": state.turn,
    }


def _traces(inside: Snapshot) -> dict[str, Any]:
    beats = inside.recent.between(inside.recent.end_s() - _SHOWN_S, np.inf)
    rows = {}
    for name, values in (("sbp", beats.sbp_mmhg), ("rr", beats.rr_ms)):
        x, y = line_of(beats, values)
        rows[name] = {"x": listed(x), "y": listed(y, 1)}
    events = (each for each in inside.segments[-100:] if each.end_s > beats.time_s[0])
    return rows | {
        "end_s": beats.time_s.item(-1),
        "rejected_s": listed(beats.time_s[are_rejected(beats)]),
        "events_s": [(each.start_s, last_beat_s(each)) for each in events],
    }


def _phases(view: View) -> list[dict[str, Any]]:
    """A table, once there is more to show than the present estimate."""
    if not (view.inside and view.inside.ended_phases):
        return []
    rows = result_tables.against_baseline(view.phases, view.settings.phases.baseline)[-_MOST_ROWS:]
    caveat = result_tables.PHASES_CAVEAT * any(not row[0].ready for row in rows)
    return [{"rows": result_tables.phase_table_within(rows, 90).rows, "note": caveat}]


def _attempts(view: View) -> list[dict[str, Any]]:
    """A table for each kind of manoeuvre, with the newest attempt's verdict."""
    tables = []
    for group in manoeuvre_tables.by_type(view.inside.manoeuvres if view.inside else ()):
        table = manoeuvre_tables.attempts_table(group[-4:], with_fits=False)
        note = wording.joined(group[-1].message, *group[-1].warnings, by=" ")
        tables.append({"rows": table.rows, "note": note})
    return tables


def mmhg_per_unit(airway: Signal | None, given: float | None) -> float | None:
    """The gauge's mmHg a unit. In an unknown unit a gauge would mislead, so there is none."""
    return MMHG_PER.get(unit_of(airway.unit) or "", given) if airway else None


def newest(signal: Signal, gain: float) -> float | None:
    values = signal.values[-max(round(_GAUGE_S * signal.fs_hz), 1) :]
    return listed(gain * values.mean(keepdims=True), 1)[0] if len(values) else None


def for_subject(view: View | None, airway: float | None, *, has_ended: bool) -> dict[str, Any]:
    """What to do, and no result."""
    told, plan = Instruction(_AT_REST), view.plan if view else None
    under_way = guided(view) if view and not has_ended else None
    if view and under_way and under_way.is_guided:
        told = instruction(under_way, view)
        told = told._replace(left_s=told.left_s * bool(told.act))
    elif plan and plan.state.stage == StepStage.FINISHED:
        told = Instruction("That was the last part. Thank you.")
    elif (
        plan and plan.state.stage == StepStage.RUNNING and not (has_ended or plan.state.is_stopped)
    ):
        step = plan.plan.steps[plan.state.step]
        told = Instruction(plan.say) if plan.say and not step.is_attempted else told
    return told._asdict() | {
        "airway": airway if under_way and under_way.kind == "valsalva" else None
    }
