"""A study's report, in the order of a reviewer's questions, and the files of its figures."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from pathlib import Path

from matplotlib.style import context

from drivers.keywords import flag_of
from drivers.text import printable
from monitor.batch.statistics import ALPHA, POWER
from monitor.codes import Reason
from monitor.cohort import figures, tables, words
from monitor.cohort.columns import COMPARED, GAINS, Row
from monitor.cohort.comparisons import main_comparison, measures_in
from monitor.cohort.folder import REPORT
from monitor.cohort.page import link, page
from monitor.cohort.record import RECORD
from monitor.cohort.study import Study
from monitor.render.report.document import Block, Markup, Paragraph, Tables, Title
from monitor.render.tables import Table
from monitor.render.wording import DISCLAIMER, figure, joined
from monitor.version import __version__

_MANY_REJECTED = 0.1
_NEEDS = ("unreadable", "unsound", "changed", "warned", "low", "unready", "none")  # worst first


def study_files(study: Study) -> dict[str, bytes]:
    """The figures and, last, the report, by their places in the folder."""
    files, plots = _figures(study)
    blocks: list[Block | Markup] = [
        Title("Baroreflex sensitivity: a study", 1),
        Paragraph(f"{DISCLAIMER} Made by baromon {__version__}.", "quiet"),
        *(Paragraph(remark, "unready") for remark in study.remarks),
        *_findings(study, plots),
        *_left_out(study),
        *_sensitivity(study, plots),
        *_comparisons(study),
        *_planning(study),
        *_recordings(study),
        *_methods(study),
    ]
    return files | {REPORT: page("BRS study", blocks)}


def _figures(study: Study) -> tuple[dict[str, bytes], dict[str, str]]:
    files, inline, gain = {}, {}, study.design.gain
    measures = [
        (i, each) for i, each in measures_in(study.rows) if i not in GAINS or each == "sound"
    ]
    main = [row for pair in main_comparison(study.rows, study.design, measures) for row in pair]
    with warnings.catch_warnings(), context(["default", figures.STYLE]):
        warnings.filterwarnings("ignore", "Glyph")  # a group's name may be in any script
        plots = {index: figures.dot_plot(study, index, main) for index in COMPARED}
        if pairs := _varied(study):
            plots["sensitivity"] = figures.sensitivity_plot(pairs[0])
        for name, plot in plots.items():
            if plot:
                files[f"figures/{name}.svg"], inline[name] = plot.as_svg()
            if plot and name in (gain, "brs", "sensitivity"):
                files[f"figures/{name}.pdf"] = plot.as_pdf()
    for kind in ("svg", "pdf") if gain in inline else ():
        files[f"figures/main.{kind}"] = files[f"figures/{gain}.{kind}"]
    return files, inline


def _findings(study: Study, plots: dict[str, str]) -> Iterator[Block | Markup]:
    found = words.findings(study)
    yield Title("Is it the reflex?" if found else "Every subject")
    for rows, text in found:
        yield from (Paragraph(text), Tables([tables.tests_table(rows)]))
    yield from [Paragraph(words.SELECTIONS, "quiet")] * bool(found)
    shown = dict.fromkeys((study.design.gain, "brs", "chance_slope", "mean_hr_bpm", *GAINS))
    yield Markup(f'<div class="tables plots">{"".join(plots.get(e, "") for e in shown)}</div>')
    yield Paragraph(
        "A dot is a subject, and leads to their recording. It is hollow if none of their results is"
        " ready. The folder figures has each as SVG, and the first as main.svg and main.pdf.",
        "quiet",
    )


def _left_out(study: Study) -> Iterator[Block]:
    yield Title("Who was left out?")
    if rows := study.tables["flow"][1]:
        yield Tables([tables.flow_table(rows)])
    if rows := study.tables["excluded"][1]:
        yield Tables([tables.excluded_table(rows)])
    yield from (Title("Quality", 3), Tables([tables.quality_table(study)]))
    yield Paragraph(
        "A result is one phase of one recording. Rejected beats are the median share of a"
        " result's beats, and the largest. Unusable is said of BRS: with sound signals, the causal"
        f" gain is kept. {words.lag_words(study)}",
        "quiet",
    )


def _varied(study: Study) -> list[list[Row]]:
    """The sensitivity's rows, for each pair that is compared."""
    pairs: dict[object, list[Row]] = {}
    for row in study.tables["sensitivity"][1]:
        pairs.setdefault((row["a"], row["b"], row.get("phase")), []).append(row)
    return [*pairs.values()]


def _sensitivity(study: Study, plots: dict[str, str]) -> Iterator[Block | Markup]:
    if not (pairs := _varied(study)):
        return
    yield Title("Does it depend on the choices?")
    yield Markup(f'<div class="plots">{plots["sensitivity"]}</div>')
    yield Paragraph(
        "Each row changes one choice, and the band is the interval as run. The figures are not"
        " adjusted. The causal gain has no lag and no segments, so only the cleaning moves it."
        " An estimator gives no value where it finds too few segments.",
        "quiet",
    )
    for rows in pairs:
        yield Title(joined(f"{rows[0]['a']} against {rows[0]['b']}", rows[0].get("phase")), 3)
        yield from (
            Paragraph(words.sensitivity_words(rows)),
            Tables([tables.sensitivity_table(rows)]),
        )


def _comparisons(study: Study) -> Iterator[Block]:
    for title, name in (
        ("Groups", "comparisons"),
        ("Phases, within subjects", "phases"),
        ("Visits", "visits"),
        ("Repeats, within one person", "repeats"),
    ):
        rows = study.tables[name][1]
        if name == "repeats":
            rows = [row for row in rows if (row["index"], row["selection"]) in study.design.main]
        if rows:
            yield from (Title(title), Tables([tables.tests_table(rows)]))
        if name == "visits":
            notes = words.visit_words(study), words.multiplicity_words(study)
            yield from map(Paragraph, filter(None, notes))


def _planning(study: Study) -> Iterator[Block]:
    if minutes := study.tables["minutes"][1]:
        yield from (Title("How long, and how many?"), Tables([tables.minutes_table(minutes)]))
        yield Paragraph("Each result that lasts so long, as if it had ended then.", "quiet")
    if sizes := study.tables["sample_sizes"][1]:
        yield Tables([tables.sizes_table(sizes)])
        yield Paragraph(
            f"For a power of {POWER:.0%} in a two-sided, unweighted t test at {ALPHA:.0%}, with"
            " this study's scatter and its share of subjects lost. A small pilot gives both only"
            " roughly. A ratio is of the index itself: BRS shows less of a true one than the causal"
            " gain does, so its smaller numbers are no saving.",
            "quiet",
        )


def _share_rejected(rows: Sequence[Row]) -> float | None:
    beats = sum(row.get("beats", 0) for row in rows)
    return sum(row.get("rejected", 0) for row in rows) / beats if beats else None


def need_of(row: Row) -> tuple[str, str]:
    """How much a result needs a look, and why."""
    state, reason = tables.state_of(row), tables.reason_of(row)
    if "error" in row:
        return "unreadable", row["error"]
    need, text = {
        "ready": ("none", "ready"),
        "low": ("low", "the gain is low; check the pressure signal"),
        "changed": ("changed", "the reflex changed; add a marker there"),
        "unusable": ("unready" if row["sound_signal"] else "unsound", f"not ready ({reason})"),
    }[state]
    if row.get("reason") == Reason.OUT_OF_RANGE:
        text += f"; check {flag_of('species')} and the units"
    if row.get("warnings") or row.get("falls") or (_share_rejected([row]) or 0) > _MANY_REJECTED:
        need = min(need, "warned", key=_NEEDS.index)
    lead = joined(row.get("phase"), text, by=": ")
    return need, f"{lead[0].upper()}{lead[1:]}. {row.get('warnings', '')}"


def ranked(study: Study) -> list[tuple[str, list[Row]]]:
    """Each recording's worst need and its rows, with the one that most needs a look first."""
    files = ([*rows] for _, rows in groupby(study.rows, lambda row: row["file"]))
    needs = [(min((need_of(row)[0] for row in rows), key=_NEEDS.index), rows) for rows in files]
    return sorted(needs, key=lambda e: (_NEEDS.index(e[0]), -(_share_rejected(e[1]) or 0)))


def _recordings(study: Study) -> Iterator[Block | Markup]:
    yield Title("Recordings to look at")
    yield Paragraph("Every recording, with those that most need a look first.", "quiet")
    lines, names = [], Counter(Path(file).name for file in study.reports)
    for _, rows in ranked(study):
        file, reports = rows[0]["file"], study.reports[rows[0]["file"]]
        name = printable(Path(file).name if names[Path(file).name] == 1 else file, 300)
        links = [
            link(f"part {at + 1}" if at else name, f"./{each}").html
            for at, each in enumerate(reports)
        ]
        needs = [text for need, text in map(need_of, rows) if need != "none"] or ["Ready."]
        why = "<br>".join(map(escape, needs))
        if reports:
            command = escape(study.request.review_command(file, study.lag, study.folder))
            why += f"<details><summary>Review it</summary><pre>{command}</pre></details>"
        group = escape(str(rows[-1].get(study.design.group or "", "")))
        lines.append(
            f'<tr id="{study.names[file]}"><td class="long">{joined(*links) or escape(name)}</td>'
            f'<td>{group}</td><td class="number">{figure(_share_rejected(rows), ".0%")}</td>'
            f"<td>{why}</td></tr>"
        )
    heads = "Recording", "group" * bool(study.design.group), "rejected", "why"
    head = "".join(f"<th>{each}</th>" for each in heads)
    body = "\n".join(lines)
    yield Markup(
        f'<table class="ranked"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )


def _methods(study: Study) -> Iterator[Block]:
    yield Title("Methods")
    yield from map(Paragraph, words.methods(study))
    yield Title("Can it be repeated?")
    yield Paragraph(
        f"{RECORD} has every option, the sheet, and the hash of each file that was read. To run the"
        " study again from it, give baromon study --rerun this report's folder."
    )
    layouts = (text.rpartition(";")[0] or text for text in study.descriptions.values())
    yield from (Paragraph(f"Read as: {e}.", "quiet") for e in dict.fromkeys(layouts) if e)
    hashes = {row["file"]: row.get("sha256", "-") for row in study.rows}
    files = [
        [printable(file, 300), " ".join(study.edits[file]) or "none", digest]
        for file, digest in hashes.items()
    ]
    yield Tables([Table([["File", "edits", "SHA-256"], *files], "<<<")])
