"""A study's tables as text, for its report and for the terminal."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import median

from monitor.cohort.columns import FIGURES, Row, title_of
from monitor.cohort.comparisons import sides_of
from monitor.cohort.study import Study
from monitor.render.tables import Table
from monitor.render.wording import figure, joined, p_value

_STATES = ("ready", "low", "changed", "unusable")
_STEPS = {
    "files": "Files",
    "files_read": "... that could be read",
    "subjects": "Subjects",
    "subjects_measured": "... with a result",
    "sound": "... with sound signals ('sound')",
    "all": "... with a BRS ('all')",
    "ready": "... with a BRS that is ready ('ready')",
    "low": "... with a low gain, which is never ready",
}


def state_of(row: Row) -> str:
    if row["ready"] or row.get("outcome") == "low":
        return "ready" if row["ready"] else "low"
    return "changed" if row.get("reason") == "changed" else "unusable"


def reason_of(row: Row) -> str:
    return str(row.get("reason", "unreadable")).replace("_", " ")


def quality_table(study: Study) -> Table:
    """Each group's results by their state. A result is one phase of one recording."""
    rows, column = study.rows, study.design.group
    groups = {
        name: [r for r in rows if r.get(column or "") == name]
        for name in study.design.groups_in(rows)
    }
    table = [["Group", "files", "results", *_STATES, "rejected beats", "why unusable"]]
    for name, own in (*groups.items(), ("All", rows)):
        states = Counter(map(state_of, own))
        reasons = Counter(reason_of(row) for row in own if state_of(row) == "unusable")
        shares = [row["rejected"] / row["beats"] for row in own if row.get("beats")]
        table.append(
            [
                name,
                *(f"{n:,}" for n in (len({row["file"] for row in own}), len(own))),
                *(f"{states[state]:,}" for state in _STATES),
                f"{median(shares):.1%} (at most {max(shares):.0%})" if shares else "-",
                joined(*(f"{count} {reason}" for reason, count in reasons.most_common())),
            ]
        )
    return Table(table, "<>>>>>>><")


def effect_words(row: Row, prefix: str = "") -> str:
    ratio, low, high = (row.get(prefix + key) for key in ("ratio", "ci95_low", "ci95_high"))
    form = ".2f" if row["scale"] == "log" else "+.2f"
    value = ratio if row["scale"] == "log" else row.get(prefix + "difference")
    interval = "" if low is None or not (high or 0) < 1e6 else f" ({low:{form}} to {high:{form}})"
    return figure(value, form) + interval


def compared_words(row: Row) -> str:
    sides = f" {'/' if row['scale'] == 'log' else '-'} ".join(sides_of(row))
    return joined(sides, row.get("phase"), row.get("group"), row.get("subject"))


def measure_words(row: Row) -> str:
    return f"{title_of(row['index'])}, {row['selection']}"


def _counts(row: Row) -> str:
    return str(row.get("n") or f"{row['n_a']}, {row['n_b']}")


def tests_table(rows: Iterable[Row]) -> Table:
    """Comparisons, with their effects and p values. A column that none of them has is left out."""
    header = ["Index", "compared", "selection", "n", "means", "ratio or difference (95% CI)", "p"]
    table = [[*header, "rank p", "ICC", "limits of agreement"]]
    for row in rows:
        cells = [title_of(row["index"]), compared_words(row), row["selection"], _counts(row)]
        cells.append(joined(*(figure(row[k], ".3g") for k in ("mean_a", "mean_b") if k in row)))
        cells += [effect_words(row), p_value(row.get("p"))]
        cells.append(p_value(row["p_rank"]) if "p_rank" in row and "icc" not in row else "")
        limits = (figure(row[k], ".2f") for k in ("limit_low", "limit_high") if k in row)
        table.append([*cells, f"{row['icc']:.2f}" if "icc" in row else "", " to ".join(limits)])
        if "adjusted_n" in row:
            figures = effect_words(row, "adjusted_"), p_value(row.get("adjusted_p"))
            table.append(["", "", "... adjusted", str(row["adjusted_n"]), "", *figures, "", "", ""])
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    return Table([*map(list, zip(*columns, strict=True))], "<<<".ljust(len(columns), ">"))


def _grid(
    corner: str,
    rows: Iterable[Row],
    down: Callable[[Row], str],
    across: Callable[[Row], str],
    cell: Callable[[Row], str],
) -> Table:
    cells = {(down(row), across(row)): cell(row) for row in rows}
    names, heads = (dict.fromkeys(key[side] for key in cells) for side in (0, 1))
    body = [[name, *(cells.get((name, head), "-") for head in heads)] for name in names]
    return Table.of_figures([[corner, *heads], *body])


def _stratum(row: Row) -> str:
    return joined(row["group"] or "All", row["phase"])


def flow_table(rows: Sequence[Row]) -> Table:
    def cell(row: Row) -> str:
        count, is_share = row[row["step"]], _STEPS[row["step"]].startswith("... with")
        return f"{count:,}" + f" ({count / row['subjects']:.0%})" * is_share

    steps = (row | {"step": step} for row in rows for step in _STEPS)
    return _grid("", steps, lambda row: _STEPS[row["step"]], _stratum, cell)


def excluded_table(rows: Sequence[Row]) -> Table:
    """The means of the included beside those of the excluded, over all groups together."""

    def name(row: Row) -> str:
        index = FIGURES.get(row["column"])
        return joined(index.title if index else row["column"], row["phase"], by="; ")

    def cell(row: Row) -> str:
        return f"{figure(row['mean_' + row['side']], '.3g')} (n = {row['n_' + row['side']]})"

    chosen = (row for row in rows if not row["group"] and row["selection"] != "all")
    sides = (row | {"side": side} for row in chosen for side in ("included", "excluded"))
    return _grid("Mean of", sides, name, lambda r: f"'{r['selection']}': {r['side']}", cell)


def sensitivity_table(rows: Sequence[Row]) -> Table:
    def cell(row: Row) -> str:
        return f"{effect_words(row)}, n = {_counts(row)}"

    return _grid("Choice", rows, lambda row: row["choice"], measure_words, cell)


def minutes_table(rows: Sequence[Row]) -> Table:
    def cell(row: Row) -> str:
        return f"{row['share']:.0%} of {row['n']:,}"

    return _grid("Ready after", rows, _stratum, lambda row: f"{row['minute']} min", cell)


def sizes_table(rows: Sequence[Row]) -> Table:
    def name(row: Row) -> str:
        design = f"against {row['against']}, in all" if row["against"] else "in each of two groups"
        return joined(measure_words(row), joined(row["phase"], design, by=" "), by=": ")

    def cell(row: Row) -> str:
        return f"{figure(row['enrolled'], ',')} ({figure(row['analysed'], ',')})"

    return _grid("To enrol (to analyse)", rows, name, lambda r: f"ratio {r['ratio']:g}", cell)
