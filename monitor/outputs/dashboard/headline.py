"""The top of the monitor page: the number, the sentence and the targets."""

from rich.text import Text

from drivers.text import duration
from monitor.outputs.dashboard import blocks, digits
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.state import View
from monitor.render import wording
from monitor.results import Estimate, TargetState

_WAITING_REASONS = ("too_few_events", "imprecise", "no_coupling", "between_phases", "settling")
_NARROWEST_WITH_DIGITS = 70


def state_of(estimate: Estimate) -> tuple[str, str]:
    """A word for the state, and its style."""
    if estimate.ready:
        return "READY", blocks.READY_BAND
    if estimate.reason in _WAITING_REASONS or not estimate.beats.total:
        return "WAIT", blocks.WAITING_BAND
    return "STALE" if estimate.signal == "lost" else "CHECK", blocks.ALARM_BAND


def number_and_facts(view: View, width: int, scale: int) -> Block:
    estimate, facts = view.estimate, _facts(view)
    if width < _NARROWEST_WITH_DIGITS:
        return blocks.sized(facts, digits.HEIGHT)
    is_stale = estimate.signal == "lost"
    style = blocks.QUIET if is_stale or not estimate.brs else blocks.GOOD if estimate.ready else ""
    value = estimate.brs.value if estimate.brs else None
    number = digits.big_number(value, scale, "░" if is_stale else "█", style)
    spaced = [line for fact in facts for line in blocks.sized([fact], scale)]
    return blocks.beside(
        blocks.sized(number, digits.HEIGHT * scale), digits.WIDTH * scale + 1, spaced
    )


def _facts(view: View) -> Block:
    estimate, brs = view.estimate, view.estimate.brs
    if brs is None:
        return [Text("BRS: no estimate", "bold"), Text(f"lag {estimate.lag}", blocks.QUIET)]
    kind = wording.unit_of(brs.estimator)
    by_pairs = view.settings.precision.resample == "pairs"

    def dispersion(lead: str, percent: float | None, basis: str, remark: str) -> Text:
        size = wording.figure(percent, unit="%")
        return Text.assemble(
            f"{lead:<9}", (f"{size:>6}", "bold"), f" {basis} ", (remark, blocks.QUIET)
        )

    remarks = ["(optimistic)", "(cautious)"]
    if view.inside:
        remarks[not by_pairs] = "(sets the targets)"
    title = Text(f"BRS {brs.value:.1f} ms/mmHg", "bold")
    if estimate.signal == "lost":
        title = Text.assemble(("STALE", blocks.BAD), " ", title)
    chance = "" if brs.chance_slope is None else f"; slope by chance {brs.chance_slope:.1f}"
    return [
        Text.assemble(title, (f"  {brs.estimator}, lag {estimate.lag}", blocks.QUIET)),
        Text.assemble(
            "95% interval ", (wording.span(brs.ci95), "bold"), f"  from {brs.segments:,} {kind}"
        ),
        dispersion("Precision", brs.delta_pct, "by beat pairs", remarks[0]),
        dispersion("", brs.delta_events_pct, f"by whole {kind}", remarks[1]),
        Text(f"Coupling {wording.coupling_words(estimate.coupling)}{chance}"),
    ]


def state_band(estimate: Estimate, width: int, *, is_tall: bool = False) -> Block:
    word, style = state_of(estimate)
    message = estimate.message
    if estimate.ready:
        message = message.removeprefix("Ready: ")
    lead = f" {word} │ " if estimate.ready or len(message) + len(word) + 4 <= width else " "
    lines = [
        Text(lead + line.plain, style) for line in blocks.paragraph(message, width - len(lead))
    ]
    if is_tall:
        lines = [Text("", style), *lines, Text("", style)]
    warnings = [
        line
        for text in estimate.warnings
        for line in blocks.paragraph(f"! {text}", width, blocks.BAD)
    ]
    return [blocks.fitted(line, width) for line in lines] + warnings


def target_bars(estimate: Estimate, width: int) -> Block:
    return [_target_bar(target, estimate, width) for target in estimate.targets]


def _target_bar(target: TargetState, estimate: Estimate, width: int) -> Text:
    style = blocks.GOOD if target.reached and estimate.ready else blocks.ACCENT
    if target.reached:
        caveat = "" if estimate.ready else ", but NOT ready"
        words = f"reached at {wording.clock(target.reached_at_s)}{caveat}"
    elif target.eta_s is not None:
        words = f"about {duration(target.eta_s)} to go"
    else:
        words = "window too short" if target.eta_reason == "window_too_short" else "no forecast yet"
    progress = blocks.bar(target.progress or 0, max(width - 45, 5), style)
    return Text.assemble((f"{target.delta_pct:>3g}% target ", "bold"), progress, f" {words}")
