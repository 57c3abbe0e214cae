"""A bed's pages on BRS: the monitor, the methods and the phases."""

from rich.text import Text

from drivers.model.species import SPECIES
from monitor.codes import NoticeKind, Reason
from monitor.core.sentences import bound_words
from monitor.estimators.comparison import Comparison, compare
from monitor.estimators.headline import method_named
from monitor.live.background import Refresher
from monitor.outputs.dashboard import blocks, charts
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.state import View
from monitor.outputs.dashboard.status import FINDINGS, state_of
from monitor.render import summary, wording
from monitor.render.result_tables import (
    PHASES_CAVEAT,
    UNNAMED_PHASE,
    against_baseline,
    phase_table_within,
)
from monitor.render.tables import method_tables
from monitor.results import Estimate, Gain, TargetState

_NARROWEST_WITH_DIGITS = 70
_LARGEST_DRAWN_BOUND = 9.9

_LOWEST_CHARTS = 7
_NOTICE_STYLES = {
    NoticeKind.WARNING: blocks.BAD,
    NoticeKind.SIGNAL_LOST: blocks.BAD,
    NoticeKind.TARGET_LOST: blocks.BAD,
    NoticeKind.CHANGED: blocks.CHANGED_BAND,
}

_METHODS_EVERY_S = 30


def number_and_facts(view: View, width: int, scale: int) -> Block:
    """The top of the monitor page: the number, and how sure it is."""
    estimate = view.estimate
    low = wording.low_gain(estimate)
    facts = brs_facts(estimate)
    if width < _NARROWEST_WITH_DIGITS:
        return blocks.sized(facts, blocks.DIGITS_HEIGHT)
    if low and 0 <= low.ci95[1] <= _LARGEST_DRAWN_BOUND:
        number = blocks.big_digits(f"<{bound_words(low.ci95[1])}", scale, style=blocks.ACCENT)
    else:
        number = _big_brs(estimate, scale)
    spaced = [line for fact in facts for line in blocks.sized([fact], scale)]
    return blocks.beside(
        blocks.sized(number, blocks.DIGITS_HEIGHT * scale), blocks.DIGITS_WIDTH * scale + 1, spaced
    )


def _big_brs(estimate: Estimate, scale: int) -> Block:
    is_stale = estimate.signal == "lost"
    value = estimate.brs.value if estimate.brs and estimate.outcome != "low" else None
    is_quiet = is_stale or value is None or estimate.reason == Reason.CHANGED
    style = blocks.QUIET if is_quiet else blocks.GOOD if estimate.ready else ""
    return blocks.big_number(value, scale, "░" if is_stale else "█", style)


def _causal_line(estimate: Estimate, aside: str = "") -> Text:
    words = wording.gain_words(estimate.causal, wording.gain_form(estimate))
    return Text.assemble("Causal gain ", (words, "bold"), (aside, blocks.QUIET))


def _breathing_line(estimate: Estimate) -> Text:
    words = wording.gain_words(wording.given_breathing(estimate), wording.gain_form(estimate))
    return Text.assemble("Given breathing ", (words, "bold"))


def _low_facts(estimate: Estimate, low: Gain) -> Block:
    has_breathing = wording.is_given_breathing(estimate) or wording.breathing_matters(estimate)
    gains = [
        _causal_line(estimate),
        _breathing_line(estimate) if has_breathing else Text(),
    ]
    facts = [
        Text(f"Gain below {bound_words(low.ci95[1])} ms/mmHg", "bold"),
        *(reversed(gains) if wording.is_given_breathing(estimate) else gains),
    ]
    if (brs := estimate.brs) and brs.segments:
        slope = f"Do not use the slope of {wording.unit_of(brs.estimator)}, {brs.value:.1f}:"
        facts += [Text(slope, blocks.QUIET), Text("it overstates a low gain.", blocks.QUIET)]
    return facts


def brs_facts(estimate: Estimate) -> Block:
    if low := wording.low_gain(estimate):
        return _low_facts(estimate, low)
    brs = estimate.brs
    is_given = wording.is_given_breathing(estimate)
    causal = _causal_line(estimate, "  with the breath in" if is_given else "  0 with no reflex")
    breathing = [_breathing_line(estimate)] if wording.adds_breathing(estimate) else []
    if brs is None:
        return [
            Text("BRS: no estimate", "bold"),
            *([causal] if estimate.causal else []),
            *breathing,
        ]
    form = wording.gain_form(estimate)
    title = Text(f"BRS {brs.value:{form}} ms/mmHg", "bold")
    if estimate.signal == "lost":
        title = Text.assemble(("STALE", blocks.BAD), " ", title)
    method = f"{brs.estimator}, lag {estimate.lag}" if brs.segments else brs.estimator
    gains = [*([causal] if estimate.causal and brs.estimator != "causal" else []), *breathing]
    return [
        Text.assemble(title, (f"  {method}", blocks.QUIET)),
        Text.assemble("95% confidence interval ", (wording.interval_words(brs, form), "bold")),
        *([Text()] if len(gains) < 2 else []),
        Text.assemble("Reflex: ", (wording.reflex_words(estimate), "bold")),
        *gains,
    ]


def monitor_page(view: View, width: int, height: int) -> Block:
    is_large = width >= 120 and height >= 38
    gap = [Text()] if height >= 26 else []
    top = [
        *gap,
        *number_and_facts(view, width, 2 if is_large else 1),
        *gap,
        *(_target_bar(target, view, width) for target in view.estimate.targets),
        *gap,
    ]
    bottom = [signal_line(view.estimate), *_notices(view, max(2, height // 11))]
    room = height - len(top) - len(bottom)
    middle = _charts(view, width, room) if room >= _LOWEST_CHARTS and width >= 50 else []
    return top + blocks.sized(middle, room) + bottom


def _charts(view: View, width: int, height: int) -> Block:
    points, pace = list(view.history.trend), SPECIES[view.estimate.species].pace
    if view.inside is None:
        return charts.trend(points, pace, width, height)
    left = width * 3 // 5
    right, upper = width - left - 1, (height + 1) // 2
    brs = view.estimate.brs
    kind = (method_named(view.settings.estimator).segment_kind or "").removesuffix("s")
    pulses = view.inside.recent[[wave is not None for wave in view.inside.recent.wave]]
    has_wave = pulses and height >= _LOWEST_CHARTS + 3
    has_segments = brs is None or brs.segments > 0
    wave = charts.pressure_wave(pulses[-30:], pace, left, (height + 1) // 3) if has_wave else []
    scatter: Block = []
    if has_segments:
        segments = view.inside.segments if brs else ()
        slope = brs.value if brs and view.estimate.outcome != "low" else None
        scatter = charts.scatter(segments, slope, right, upper)
    return blocks.beside(
        wave + charts.traces(view.inside, kind, left, height - len(wave)),
        left + 1,
        scatter + charts.trend(points, pace, right, height - len(scatter)),
    )


def signal_line(estimate: Estimate) -> Text:
    if not estimate.beats.total:
        state = "No signal yet", blocks.QUIET
    elif estimate.signal == "ok":
        state = "Signal ok", f"bold {blocks.GOOD}"
    else:
        state = f"Signal {estimate.signal.upper()}", blocks.BAD
    details = wording.joined(
        wording.input_words(estimate),
        wording.INTERVALS[estimate.interval],
        wording.beat_words(estimate),
        by="; ",
    )
    return Text.assemble(state, f"  {details}")


def _notices(view: View, height: int) -> Block:
    lines = [
        Text.assemble(
            (f"{wording.clock(notice.time_s):>7} ", blocks.QUIET),
            (notice.message, _NOTICE_STYLES.get(notice.kind, "")),
        )
        for notice in reversed(view.history.notices)
    ]
    return blocks.sized(lines, height)


class MethodsPage:
    """The headline's particulars and every other method, computed only while shown."""

    def __init__(self) -> None:
        self._refresher: Refresher[tuple[float, Comparison]] = Refresher(_METHODS_EVERY_S)

    def __call__(self, view: View, width: int, height: int) -> Block:
        now, inside = view.estimate, view.inside
        if now.brs is None:
            return [Text(), Text("Methods are compared once there is an estimate.")]
        if inside:
            time_s = now.time_s or 0
            self._refresher.poll(
                (now.bed, now.recording, now.phase, now.lag),
                time_s,
                lambda: lambda: (time_s, compare(inside.window, inside.lag, inside.settings)),
                at_once=now.signal == "lost",
            )
        facts = [fact for fact in summary.method_facts(now) if fact[0] not in ("Targets", "Beats")]
        page = [Text(line[2:]) for line in summary.fact_lines(facts)]
        if (computed := self._refresher.result) is None:
            return [*page, Text(), Text("Working through the window..." if inside else "")]
        as_of_s, methods = computed
        notes = blocks.paragraphs(methods.notes, width, blocks.QUIET)
        parts = [*blocks.packed(map(blocks.table, method_tables(methods)), width), notes]
        sheets, gap = [page], [Text()] * (height >= 26)
        for part in parts:  # each goes on the first sheet that has room
            sheet = next((each for each in sheets if len(each) + len(part) < height), None)
            if sheet is None:
                sheets.append(sheet := [])
            sheet += part + gap
        return _turned(sheets, view, "2", height, f"Tables as of {wording.clock(as_of_s)}. ")


def _turned(sheets: list[Block], view: View, key: str, height: int, aside: str = "") -> Block:
    """The sheet that the page's key has turned to."""
    at = view.turn % len(sheets)
    more = f"{at + 1} of {len(sheets)}: press {key} again for more" * (len(sheets) > 1)
    return [*blocks.sized(sheets[at], height - 1), Text(aside + more, blocks.QUIET)]


def target_words(target: TargetState, estimate: Estimate) -> str:
    if target.reached:
        caveat = "" if estimate.ready else ", but NOT ready"
        return f"reached at {wording.clock(target.reached_at_s)}{caveat}"
    if estimate.outcome == "low":
        return "not needed for a low gain"
    return "not yet" if target.progress is not None else "no estimate yet"


def _target_bar(target: TargetState, view: View, width: int) -> Text:
    style = blocks.GOOD if target.reached and view.estimate.ready else blocks.ACCENT
    words = target_words(target, view.estimate)
    progress = blocks.bar(target.progress or 0, max(min(width - 50, 60), 5), style)
    return Text.assemble((f" {target.delta_pct:>2g}% precision ", "bold"), progress, f" {words}")


def phases_page(view: View, width: int, height: int) -> Block:
    """Each phase of the present recording beside the baseline, the newest sheet first."""
    phases = view.phases
    page = [Text("Press m to start a phase, and compare it with the first.")] * (len(phases) < 2)
    if not phases:
        return page
    rows = against_baseline(phases, view.settings.phases.baseline)
    estimates = [row[0] for row in rows]
    caveat = _findings(estimates)
    if not all(each.ready for each in estimates):
        caveat += blocks.paragraph(PHASES_CAVEAT, width, blocks.QUIET)
    header, *lines = blocks.table(phase_table_within(rows, width))
    room = max(height - len(page) - len(caveat) - 2, 1)
    sheets = [
        [*page, header, *lines[max(end - room, 0) : end], *caveat]
        for end in range(len(lines), 0, -room)
    ]
    return _turned(sheets, view, "3", height)


def _findings(estimates: list[Estimate]) -> Block:
    """A line for the phases that are low, and one for those that changed; the newest first."""
    lines: dict[str, Text] = {}
    for each in reversed(estimates):
        word, style = state_of(each)
        if word in FINDINGS:
            name = each.phase or UNNAMED_PHASE
            if low := wording.low_gain(each):
                name += f" (gain below {bound_words(low.ci95[1])})"
            if word in lines:
                lines[word].append(f", {name}")
            else:
                lines[word] = Text.assemble((f" {word} ", style), f" {name}")
    return list(lines.values())
