"""A row for each bed."""

from collections import Counter
from collections.abc import Callable, Sequence

from rich.text import Text

from drivers.text import counted
from monitor.core.sentences import bound_words
from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.status import present_vitals, state_of
from monitor.render import wording
from monitor.results import Estimate

_WIDE = 120


def ward_page(
    estimates: Sequence[Estimate],
    selected: int,
    width: int,
    height: int,
    plan_of: Callable[[str], str],
) -> Block:
    rows = max(height - 2, 1)
    first = selected // rows * rows
    shown = estimates[first : first + rows]
    name_width = min(max(len(each.bed or "") for each in estimates), 18) + 1
    columns = {
        "Bed": max(name_width, 4),
        "State": 8,
        "BP": 14,
        "HR": 4,
        "   BRS": 8,
        "95% CI": 14,
        "Phase": 9,
    }
    if width >= _WIDE:
        columns |= {"Phase": 14, "Causal": 7, "Subject": 12, "Time": 9}

    def line(cells: Sequence[Text], lead: str, rest: str) -> Text:
        sized = (
            blocks.fitted(cell, size - 1)
            for cell, size in zip(cells, columns.values(), strict=False)
        )
        return Text.assemble(lead, Text(" ").join(sized), " ", rest)

    header = line([Text(name) for name in columns], "  ", "")
    header.stylize("bold")
    lines = [
        line(
            ward_cells(each),
            "▶ " if at == selected else "  ",
            plan_of(each.bed or "")
            or (each.message if width >= _WIDE else wording.short_state(each)),
        )
        for at, each in enumerate(shown, first)
    ]
    lines[selected - first].stylize("bold")
    counts = Counter(state_of(each)[0].lower() for each in estimates)
    place = f"; {first + 1}-{first + len(shown)} shown" if len(shown) < len(estimates) else ""
    tally = wording.joined(*(f"{count} {word}" for word, count in sorted(counts.items())))
    return [blocks.heading(counted(len(estimates), "bed"), width, tally + place), header, *lines]


def ward_cells(estimate: Estimate) -> list[Text]:
    brs = estimate.brs
    style = f"strike {blocks.QUIET}" if estimate.signal == "lost" else ""
    form = wording.gain_form(estimate)
    value, interval = wording.figure(brs.value if brs else None, form), brs.ci95 if brs else None
    if low := wording.low_gain(estimate):
        value, interval = f"<{bound_words(low.ci95[1])}", low.ci95
    return [
        Text(estimate.bed or ""),
        Text(*state_of(estimate)),
        Text(wording.pressure_words(now := present_vitals(estimate))),
        Text(wording.figure(now.hr_bpm, ".0f")),
        Text(f"{value:>6}", style or "bold"),
        Text(wording.span(interval, form) if interval else "", style),
        Text(estimate.phase or ""),
        Text(wording.figure(estimate.causal.value, form) if estimate.causal else "", style),
        Text(estimate.subject or ""),
        Text(wording.clock(estimate.time_s)),
    ]
