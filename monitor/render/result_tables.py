"""Tables of several results: phases, steps of time, files, and falls of pressure."""

from collections.abc import Sequence
from pathlib import PurePath

from drivers.text import printable
from monitor.batch.analysis import Analysis
from monitor.batch.refit import FEWEST_RESULTS, FormulaFit
from monitor.batch.time_of_day import Period
from monitor.codes import NOT_AT_REST, Reason
from monitor.core.phases import Ratio, find_baseline, ratio_to
from monitor.core.sentences import bound_words
from monitor.indices import INDICES
from monitor.render.tables import Table
from monitor.render.wording import (
    clock,
    figure,
    first_few,
    gain_form,
    gain_words,
    given_breathing,
    joined,
    low_gain,
    p_value,
    short_state,
    span,
    state_words,
)
from monitor.results import Estimate, Fall, Means

_DETAILS = ("lag", "coupling_z")
UNNAMED_PHASE = "(start)"
PHASES_CAVEAT = "CI: confidence interval. * Not ready, so do not use its BRS or its ratio."
PhaseRow = tuple[Estimate, Means, Ratio | None]

NO_ALARM = "baromon is no clinical alarm, and may miss a fall."
_MOST_NAMED = 4
_LEAST_REST_S = 60
_SHORTEST_NAME = 12


def against_baseline(phases: Sequence[tuple[Estimate, Means]], name: str | None) -> list[PhaseRow]:
    baseline = find_baseline([estimate for estimate, _ in phases], name)
    return [(estimate, means, ratio_to(baseline, estimate)) for estimate, means in phases]


def scraps_in(results: Sequence[Analysis]) -> list[int]:
    """The places of phases with too little rest for a BRS, as when a marker names an event."""

    def is_scrap(result: Analysis) -> bool:
        beats, length_s = result.beats, (result.time_s or 0) - (result.start_s or 0)
        resting = beats.total - sum(beats.reasons.get(flag, 0) for flag in NOT_AT_REST)
        return not result.outcome and length_s * resting < _LEAST_REST_S * beats.total

    places = [at for at, each in enumerate(results) if is_scrap(each)]
    return places if len(places) < len(results) else []


def scraps_words(scraps: Sequence[Analysis]) -> str:
    names = [f"{each.phase or UNNAMED_PHASE} at {clock(each.start_s)}" for each in scraps]
    words = f"No row, as there is under a minute of rest: {first_few(names, _MOST_NAMED)}."
    return words * bool(names)


def falls_of(results: Sequence[Estimate]) -> list[Fall]:
    """The falls in order, each once, though it may reach into several phases."""
    return sorted({fall for each in results for fall in each.falls}, key=lambda fall: fall.start_s)


def falls_table(falls: Sequence[Fall]) -> Table:
    rows = [["Fall of pressure", "SBP before", "lowest", "at", "HR then", "back at"]]
    for fall in falls:
        rows.append(
            [
                f"from {clock(fall.start_s)}",
                *(f"{mmhg:.0f} mmHg" for mmhg in (fall.before_sbp_mmhg, fall.nadir_sbp_mmhg)),
                clock(fall.nadir_s),
                figure(fall.nadir_hr_bpm, ".0f", " bpm"),
                "not by the end" if fall.end_s is None else clock(fall.end_s),
            ]
        )
    return Table.of_figures(rows)


def brs_cells(estimate: Estimate, form: str) -> tuple[str, str]:
    """BRS and its interval. A low result has its bound instead, as its slope overstates it."""
    if low := low_gain(estimate):
        return f"< {bound_words(low.ci95[1], form)}", "-"
    own, ci95 = gain_form(estimate), estimate.brs.ci95 if estimate.brs else None
    return INDICES["brs"].text(estimate, form), span(ci95, own)


def phase_table(
    phases: Sequence[PhaseRow], *, name_chars: int = 80, is_wide: bool = False
) -> Table:
    wide = [*(INDICES[key].label for key in _DETAILS), "state"] if is_wide else []
    rows = [["Phase", "BRS ", "95% CI", "causal", "SBP", "HR", "ratio to baseline", *wide]]
    for estimate, means, ratio in phases:
        form = gain_form(estimate)
        (brs, interval), causal = brs_cells(estimate, form), estimate.causal
        details = [*(INDICES[key].text(estimate) for key in _DETAILS), state_words(estimate)]
        rows.append(
            [
                _shortened(estimate.phase or UNNAMED_PHASE, name_chars),
                brs + (" " if estimate.outcome else "*"),
                interval,
                gain_words(causal, form) if is_wide else INDICES["causal"].text(estimate, form),
                figure(means.sbp_mmhg, ".0f"),
                figure(means.hr_bpm, ".0f"),
                _ratio_words(estimate, ratio),
                *details[: len(wide)],
            ]
        )
    table = Table(rows, "<>>>>><" + ">><"[: len(wide)])
    return _with_breathing(table, [each for each, _, _ in phases], 4) if is_wide else table


def phase_table_within(phases: Sequence[PhaseRow], width: int) -> Table:
    """The fullest table of phases that fits so many columns. Each row keeps its state."""
    for is_wide in (True, False):
        table = phase_table(phases, is_wide=is_wide)
        if not is_wide:
            states = ["state", *(short_state(estimate) for estimate, _, _ in phases)]
            table = table.with_column(states, "<")
        longest = max(len(row[0]) for row in table.rows)
        room = longest + width - max(map(len, table.lines()))
        if room >= min(longest, _SHORTEST_NAME):
            break
    room = max(room, len("Phase"))
    return Table([[_shortened(name, room), *cells] for name, *cells in table.rows], table.alignment)


def _shortened(name: str, chars: int) -> str:
    return name if len(name) <= chars else f"{name[: chars - 1]}…"


def _with_breathing(table: Table, estimates: Sequence[Estimate], at: int) -> Table:
    """The table with a column for the gain given breathing, if any result has one."""
    if not any(gains := [given_breathing(each) for each in estimates]):
        return table
    return table.with_column(["given breathing", *map(gain_words, gains)], ">", at)


def phase_warnings(estimates: Sequence[Estimate]) -> list[str]:
    lines = []
    for text in dict.fromkeys(text for estimate in estimates for text in estimate.warnings):
        names = [each.phase or UNNAMED_PHASE for each in estimates if text in each.warnings]
        where = f" ({joined(*names)})" if len(names) < len(estimates) else ""
        lines.append(f"Warning{where}: {text}")
    return lines


def phase_remarks(phases: Sequence[PhaseRow]) -> list[str]:
    """What the table has no room for: changes, low gains, and ratios between two lags."""
    lines = []
    for estimate, _, ratio in phases:
        name = estimate.phase or UNNAMED_PHASE
        if estimate.outcome == "low" or estimate.reason == Reason.CHANGED:
            lines.append(f"{name}: {estimate.message}")
        if ratio and ratio.lags and ratio.lags[0] != ratio.lags[1]:
            by_gain = ratio.causal and _with_interval(ratio.causal.ratio, ratio.causal.ci95)
            lines.append(
                f"† {name}: the ratio is of lag {ratio.lags[0]} over lag {ratio.lags[1]}; by the"
                f" causal gain, which has no lag, it is {by_gain or 'not known'}."
            )
    return lines


def _ratio_words(estimate: Estimate, ratio: Ratio | None) -> str:
    if ratio is None or ratio.ratio is None or estimate.outcome == "low":
        return "-"
    if ratio.ci95 is None and ratio.phase == estimate.phase:
        return "baseline"
    is_across_lags = ratio.lags and ratio.lags[0] != ratio.lags[1]
    return _with_interval(ratio.ratio, ratio.ci95) + "†" * bool(is_across_lags)


def _with_interval(ratio: float, ci95: tuple[float, float] | None) -> str:
    return f"{ratio:.2f}" + (f" ({ci95[0]:.2f}-{ci95[1]:.2f})" if ci95 else "")


def overview_table(results: Sequence[Analysis]) -> Table:
    """A row for each result, with columns for the file, phase and time only where they differ."""
    labels = {
        "File": [printable(each.file or "", 300) for each in results],
        "Subject": [each.subject or "" for each in results],
        "Part": [str(each.recording) for each in results],
        "Phase": [each.phase or "" for each in results],
    }
    labels = {title: cells for title, cells in labels.items() if len(set(cells)) > 1}
    if len({(each.file, each.subject) for each in results}) == len({e.file for e in results}):
        labels.pop("Subject", None)  # the file says who it is
    if "File" in labels:
        names = [PurePath(name).name for name in labels["File"]]
        labels["File"] = names if len(set(names)) == len(set(labels["File"])) else labels["File"]
    if (
        len({(each.file, each.subject, each.recording, each.phase) for each in results})
        < len(results)
        or not labels
    ):
        labels["Time"] = [f"{clock(each.start_s)}-{clock(each.time_s)}" for each in results]
    rows = [[*labels, "BRS", "95% CI", "causal gain", "lag", "z", "state"]]
    for at, result in enumerate(results):
        rows.append(
            [
                *(cells[at] for cells in labels.values()),
                *brs_cells(result, INDICES["brs"].form),
                gain_words(result.causal, gain_form(result)),
                *(INDICES[key].text(result) for key in _DETAILS),
                state_words(result),
            ]
        )
    return _with_breathing(Table(rows, "<" * len(labels) + ">>>>><"), results, len(labels) + 3)


def periods_table(periods: Sequence[Period]) -> Table:
    rows = [["", "Time of day", "ready", "their BRS", "sound", "their causal gain", "SBP", "HR"]]
    files, subjects = ({getattr(each, key) for each in periods} for key in ("file", "subject"))
    for each in periods:
        file = printable(PurePath(each.file or "").name) * (len(files) > 1)
        rows.append(
            [
                joined(file, (each.subject or "") * (len(subjects) > 1), each.period),
                each.hours,
                f"{each.ready} of {each.windows}",
                gain_words(each.brs, ".2f"),
                f"{each.sound} of {each.windows}",
                gain_words(each.causal, ".2f"),
                figure(each.sbp_mmhg, ".0f"),
                figure(each.hr_bpm, ".0f"),
            ]
        )
    return Table(rows, "<<>>>>>>")


def formula_lines(name: str, fit: FormulaFit | None) -> list[str]:
    title = f"log delta = a + b log N + c r, for {name.replace('_', ' ')}"
    if fit is None:
        return [f"{title}: a refit takes {FEWEST_RESULTS} or more different results."]
    rows = [
        [letter, f"{each.value:.2f}", span(each.ci95, ".2f"), f"{each.paper:.2f}"]
        for letter, each in zip("abc", fit.coefficients.values(), strict=True)
    ]
    both, by_pairs, by_r = fit.explained.values()
    lilliefors, jarque_bera = map(p_value, fit.normality_p.values())
    return [
        f"{title}, on {fit.results} results",
        *Table([["", "here", "95% CI", "paper"], *rows], "<>>>").lines(),
        f"Variance explained: {both:.2f} by both, {by_pairs:.2f} by log N, {by_r:.2f} by r",
        f"Normal residuals: Lilliefors p {lilliefors}, Jarque-Bera p {jarque_bera}",
    ]


def trend_table(results: Sequence[Analysis]) -> Table:
    """The overview with the columns that `--every` adds: the body's state, and what happened."""
    table = overview_table(results)
    for index in (INDICES["mean_sbp_mmhg"], INDICES["mean_hr_bpm"]):
        cells = (figure(index.of(each), index.form) for each in results)
        table = table.with_column([index.label, *cells], ">", at=-1)
    events = [*map(_events, results)]
    return table.with_column(["markers and changes", *events], "<") if any(events) else table


def _events(result: Analysis) -> str:
    events = [(each.time_s, each.label) for each in result.markers]
    events += ((c.time_s, f"gain {c.before:.1f} to {c.after:.1f}") for c in result.changes)
    named = [f"{clock(time_s)} {words}" for time_s, words in sorted(events)[:_MOST_NAMED]]
    rest = len(events) - len(named)
    return joined(*named, f"{rest} more" if rest else "", by="; ")
