"""What stands above every page: a fall of pressure, the vital signs and the state line."""

from collections.abc import Sequence

from rich.text import Text

from monitor.codes import WANTS_MORE_BEATS, Reason
from monitor.core.guide import PlanView
from monitor.core.sentences import ENOUGH, NO_ALARM
from monitor.core.visit_plan import StepStage
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import Block
from monitor.render import wording
from monitor.results import Estimate, Vitals

FINDINGS = ("LOW", "CHANGED")  # states that are neither a wait nor a fault
_WAITING_REASONS = (*WANTS_MORE_BEATS, Reason.SETTLING)
_MOST_FALLS = 3
_SAID_S = 20


def is_falling(estimate: Estimate) -> bool:
    """Whether the pressure has fallen, and is not known to be back."""
    return any(fall.end_s is None for fall in estimate.falls)


def fall_banner(estimates: Sequence[Estimate], width: int) -> Block:
    """A line for each bed whose pressure has fallen, and what to do."""
    falling = [(each.bed, each.falls[-1]) for each in estimates if is_falling(each)]
    lines = [
        f" PRESSURE FALL on {bed} since {wording.clock(fall.start_s)}: systolic from"
        f" {fall.before_sbp_mmhg:.0f} to {fall.nadir_sbp_mmhg:.0f} mmHg"
        for bed, fall in falling[:_MOST_FALLS]
    ]
    if others := [bed or "" for bed, _ in falling[_MOST_FALLS:]]:
        lines.append(f" Also on {len(others)} more: {', '.join(others)}")
    lines += [f" Look at the subject. {NO_ALARM}"] * bool(lines)
    return [blocks.fitted(Text(line, blocks.ALARM_BAND), width) for line in lines]


def present_vitals(estimate: Estimate) -> Vitals:
    """The last seconds' values. There are none without a signal."""
    return (estimate.signal != "lost" and estimate.now) or Vitals()


def vital_signs(estimate: Estimate) -> list[tuple[str, str, str, str]]:
    """The pressure, the heart rate and the breathing: name, value, unit, change from baseline."""
    now, before = present_vitals(estimate), estimate.at_baseline or Vitals()

    def change(*keys: str) -> str:
        pairs = ((getattr(now, key), getattr(before, key)) for key in keys)
        return "/".join(f"{round(value - base):+d}" for value, base in pairs if value and base)

    parts = [
        ("BP", wording.pressure_words(now), " mmHg", change("sbp_mmhg", "dbp_mmhg")),
        ("HR", wording.figure(now.hr_bpm, ".0f"), " bpm", change("hr_bpm")),
    ]
    if now.breaths_per_min:
        parts.append(("Breaths", f"{now.breaths_per_min:.0f}", "/min", change("breaths_per_min")))
    return parts


def vitals_line(estimate: Estimate, width: int) -> Text:
    parts = vital_signs(estimate)
    legend = " Δ from baseline" * any(part[-1] for part in parts)

    def line(*, has_units: bool) -> Text:
        cells = (
            Text.assemble(
                f" {name} ", (value, "bold"), unit * has_units, f" Δ{step}" if step else "", " "
            )
            for name, value, unit, step in parts
        )
        return Text("│").join(cells)

    shown = full if len(full := line(has_units=True)) <= width else line(has_units=False)
    return shown.append(legend * (len(shown) + len(legend) <= width), blocks.QUIET)


def state_of(estimate: Estimate) -> tuple[str, str]:
    """A word for the state, and its style."""
    if estimate.reason == Reason.PRESSURE_FALL:
        return "FALL", blocks.ALARM_BAND
    if estimate.ready:
        return "READY", blocks.READY_BAND
    if estimate.outcome == "low":
        return "LOW", blocks.LOW_BAND
    if estimate.reason == Reason.CHANGED:
        return "CHANGED", blocks.CHANGED_BAND
    if estimate.reason == Reason.BETWEEN_PHASES:  # nothing is being waited for
        return "IDLE", blocks.WAITING_BAND
    if estimate.reason in _WAITING_REASONS or not estimate.beats.total:
        return "WAIT", blocks.WAITING_BAND
    return "STALE" if estimate.signal == "lost" else "CHECK", blocks.ALARM_BAND


def state_message(estimate: Estimate) -> str:
    return ENOUGH if estimate.ready else estimate.message


def state_band(estimate: Estimate, width: int, *, is_tall: bool = False) -> Block:
    """The state's word, and what to do now."""
    word, style = state_of(estimate)
    message = state_message(estimate)
    is_named = estimate.ready or word in FINDINGS or len(message) + len(word) + 4 <= width
    lead = f" {word} │ " if is_named else " "
    below = lead.replace(word, " " * len(word))
    lines = [
        Text((below if at else lead) + line.plain, style)
        for at, line in enumerate(blocks.paragraph(message, width - len(lead)))
    ]
    if is_tall:
        lines = [Text("", style), *lines, Text("", style)]
    return [blocks.fitted(line, width) for line in lines]


def plan_lines(plan: PlanView, time_s: float, width: int) -> Block:
    """This step, its time and the next. The words to say give way to the traces, once said."""
    state, status = plan.state, plan.status
    style = blocks.ALARM_BAND if state.is_stopped else "reverse"
    if state.stage == StepStage.WAITING and "go" in plan.offers and not state.is_stopped:
        status, style = "press g, Enter to begin", blocks.CHANGED_BAND
    elif "go" in plan.offers and (state.is_stopped or state.stage != StepStage.DUE):
        status += "; press g"
    elif state.stage == StepStage.FINISHED and plan.offers:
        status += "; s names the next subject, and q ends the run"
    title = Text(f" {plan.title}")
    title.truncate(max(width - len(status) - 3, 1), overflow="ellipsis")
    line, following = f"{title} │ {status}", plan.following and f"Next: {plan.following}"
    if following and len(line) + len(following) + 3 <= width:
        line, following = f"{line} │ {following}", ""
    is_said = state.stage == StepStage.RUNNING and time_s > state.since_s + _SAID_S
    say = f'Say: "{plan.say}"' * bool(plan.say and not (is_said or state.is_stopped))
    words = wording.joined(plan.advice, say, following, by=" ")
    return [blocks.fitted(Text(line, style), width), *blocks.band(words, width, "")]


def warning_lines(estimate: Estimate, width: int, *, is_whole: bool) -> Block:
    """Every warning in full, or one line that leads to them."""
    if is_whole or not estimate.warnings:
        return blocks.paragraphs((f"! {text}" for text in estimate.warnings), width, blocks.BAD)
    more = Text(" (page 1)", blocks.BAD)
    return [blocks.spread(Text(f"! {' '.join(estimate.warnings)}", blocks.BAD), more, width)]
