"""A study as the pilot of the next: how long to record, and how many to enrol."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean

from monitor.batch.statistics import subjects_needed
from monitor.cohort.attrition import strata
from monitor.cohort.columns import COMPARED, Row
from monitor.cohort.comparisons import Design, by_subject, conditions_in, phases_in, rows_where
from monitor.cohort.recordings import MINUTES

RATIOS = (1.2, 1.5, 2)
MINUTE_COLUMNS = ("group", "phase", "minute", "n", "ready", "share")
SIZE_COLUMNS = (
    *("index", "selection", "phase", "against", "ratio", "n", "sd", "share_kept"),
    *("analysed", "enrolled"),
)


def ready_by_minute(rows: Sequence[Row], design: Design) -> Iterator[Row]:
    """How many results were ready at each minute, among those that last so long."""
    for (names, _, own), (at, minute) in product(strata(rows, design), enumerate(MINUTES)):
        if ready := [row["_by_minute"][at] for row in own if at < len(row["_by_minute"])]:
            yield names | Row(minute=minute, n=len(ready), ready=sum(ready), share=fmean(ready))


def sample_sizes(rows: Sequence[Row], design: Design, ratios: Sequence[float]) -> Iterator[Row]:
    """The subjects needed for two groups in each phase, and for each phase against baseline."""
    rows = [row for row in rows if design.group is None or design.group in row]
    (phases, base), enrolled = phases_in(rows, design), len({row["subject"] for row in rows})
    groups: list[str | None] = [*design.groups_in(rows)] or [None]
    plans = [*((phase, None) for phase in conditions_in(rows)), *((each, base) for each in phases)]
    for (phase, against), (index, selection) in product(plans, design.main):
        samples, levels = [], list[float]()
        for group in groups:
            a, b = (
                by_subject(
                    rows_where(rows, {design.group: group, "condition": e}), index, selection
                )
                for e in (phase, against)
            )
            samples.append([a[n] - b[n] for n in a if n in b] if against else [*a.values()])
            levels += [*a.values(), *b.values()] if against else a.values()
        means = [(each, fmean(each)) for each in samples if each]
        count = sum(len(each) for each, _ in means)
        squares = sum((value - mean) ** 2 for each, mean in means for value in each)
        if count - len(means) < 2 or not squares:
            continue
        sd, row = math.sqrt(squares / (count - len(means))), Row(index=index, selection=selection)
        row |= Row(phase=phase, against=against, n=count, sd=sd, share_kept=count / enrolled)
        for ratio in ratios:
            # On the linear scale, two means in this ratio lie either side of the pilot's.
            linear = 2 * fmean(levels) * (ratio - 1) / (ratio + 1)
            effect = abs(math.log(ratio) if COMPARED[index] else linear)
            needed = subjects_needed(effect / sd, is_paired=bool(against))
            to_enrol = needed and math.ceil(needed * enrolled / count)
            yield row | {"ratio": ratio, "analysed": needed, "enrolled": to_enrol}
