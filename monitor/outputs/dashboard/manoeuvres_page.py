"""Guides a manoeuvre, and then shows its indices and its trace."""

import math
from typing import Literal, NamedTuple

from rich.text import Text

from monitor.manoeuvres.plan import BREATH_S, BREATHS, LEAD_S, STRAIN_S, Plan
from monitor.manoeuvres.result import NAMES
from monitor.manoeuvres.valsalva import AFTER_S
from monitor.outputs.dashboard import blocks, charts
from monitor.outputs.dashboard.blocks import Block, Plot, range_of
from monitor.outputs.dashboard.state import View
from monitor.outputs.dashboard.status import is_falling
from monitor.render.manoeuvre_tables import attempts_table, by_type
from monitor.results import Manoeuvre

_TABLE_WIDTH = 24
_ATTEMPT_WIDTH = 12
_FIRST_RESULT_S = 40
_LOWEST_TRACES = 5


class Instruction(NamedTuple):
    """What to tell the subject, the seconds that are left of it, and how full the bar is.

    `act` says the same for a screen that draws it.
    """

    words: str
    left_s: float = 0
    progress: float = 0
    act: Literal["", "ready", "blow", "in", "out"] = ""


def manoeuvres_page(view: View, width: int, height: int) -> Block:
    inside = view.inside
    if inside is None:
        return []
    if plan := guided(view):
        guide = _guide(plan, instruction(plan, view), width)
        has_room = height - len(guide) >= _LOWEST_TRACES
        return guide + (charts.traces(inside, "", width, height - len(guide)) if has_room else [])
    if not inside.manoeuvres:
        return [Text(), Text("Press t to start a Valsalva, a stand, a tilt or deep breathing.")]
    return _results(inside.manoeuvres, width, height)


def guided(view: View) -> Plan | None:
    """The manoeuvre that the subject is being taken through. Nobody is, in a fall of pressure."""
    inside, is_called_off = view.inside, view.plan and view.plan.state.is_called_off
    if inside is None or is_called_off or is_falling(view.estimate):
        return None
    plan, results = inside.under_way, inside.manoeuvres
    if kind := view.history.waiting_cue:
        plan = Plan.guided(kind, inside.recent.end_s() if inside.recent else 0)
    is_measured = plan and results and results[-1].start_s > plan.from_s - 2 * LEAD_S
    return None if is_measured else plan


def _guide(plan: Plan, told: Instruction, width: int) -> Block:
    words, left_s, progress, _ = told
    count = blocks.big_digits(str(math.ceil(left_s))) if left_s > 0 else []
    facts = [
        Text(NAMES[plan.kind], blocks.QUIET),
        Text(),
        Text(f" {words} ", blocks.WAITING_BAND),
        Text(),
    ]
    facts.append(blocks.bar(progress, max(width - blocks.DIGITS_WIDTH - 2, 5), blocks.ACCENT))
    return [
        Text(),
        *blocks.beside(blocks.sized(count, blocks.DIGITS_HEIGHT), blocks.DIGITS_WIDTH + 1, facts),
        Text(),
    ]


def instruction(plan: Plan, view: View) -> Instruction:
    since_s = view.seconds_into(plan)
    if not plan.is_guided:
        return Instruction("Under way; the result follows")
    if since_s < 0:
        return Instruction("Get ready", -since_s, act="ready")
    if plan.kind == "valsalva":
        if since_s < STRAIN_S:
            return Instruction("BLOW: hold 40 mmHg", STRAIN_S - since_s, since_s / STRAIN_S, "blow")
        return Instruction("Release, breathe normally and keep still", STRAIN_S + AFTER_S - since_s)
    if plan.kind == "breathing":
        breath, within_s = divmod(since_s, BREATH_S)
        if breath >= BREATHS:
            return Instruction("Breathe normally", (BREATHS + 1) * BREATH_S - since_s)
        half_s = BREATH_S / 2
        way: Literal["in", "out"] = "in" if within_s < half_s else "out"
        words = f"Breathe {way.upper()}, deeply ({breath + 1:.0f} of {BREATHS})"
        progress = 1 - abs(within_s - half_s) / half_s
        return Instruction(words, half_s - within_s % half_s, progress, way)
    words = "STAND UP, then keep still" if plan.kind == "standing" else "TILT UP"
    words += "" if view.plan else "; stay up for 3 minutes"
    return Instruction(words, _FIRST_RESULT_S + LEAD_S - since_s, since_s / 180)


def _results(results: tuple[Manoeuvre, ...], width: int, height: int) -> Block:
    newest = results[-1]
    style = blocks.READY_BAND if newest.usable and newest.complete else blocks.WAITING_BAND
    band = blocks.band(newest.message, width, style)
    attempts = next(group for group in by_type(results) if newest in group)
    attempts = attempts[-max((width // 2 - _TABLE_WIDTH) // _ATTEMPT_WIDTH + 1, 1) :]
    table = blocks.table(attempts_table(attempts, with_fits=height > 30))
    left = max(line.cell_len for line in table) + 2
    notes = blocks.paragraphs(newest.warnings, width, blocks.QUIET)
    others = [Text(each.message, blocks.QUIET) for each in results if each not in attempts][-2:]
    room = max(height - len(band) - len(notes) - len(others), len(table))
    chart = _trace(newest, width - left, room) if width - left > 20 and newest.trace else []
    return [*band, *blocks.beside(table, left, chart), *notes, *others]


def _trace(result: Manoeuvre, width: int, height: int) -> Block:
    block: Block = []
    span_s = range_of((beat[0] for beat in result.trace), 1)
    for at, signal, title in ((1, "sbp", "SBP mmHg"), (2, "rr", "RR ms")):
        points = [(beat[0], beat[at]) for beat in result.trace]
        plot = Plot(width, max(height // 2 - 1, 2), span_s, range_of((y for _, y in points), 20))
        plot.trace(points)
        for mark in result.landmarks:
            if mark.signal == signal:
                plot.mark((mark.time_s, mark.value), "●", blocks.BAD)
        block += [blocks.heading(title, width, "● landmark"), *plot.lines()]
    return block
