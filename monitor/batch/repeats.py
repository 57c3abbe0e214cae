"""Phases that come again within one person, pooled against their baseline."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from statistics import fmean, mode
from typing import TYPE_CHECKING, Any

import numpy as np

from monitor.batch.statistics import on_scale, paired_t

if TYPE_CHECKING:
    from monitor.batch.analysis import Analysis

REPEAT_COLUMNS = (
    *("subject", "recording", "index", "phase_a", "phase_b", "n", "ratio", "ci95_low", "ci95_high"),
    *("p", "scale", "difference", "lag", "not_ready"),
)


def condition_of(phase: str | None, phases: Collection[str | None]) -> str | None:
    """The phase without the number of a repeat."""
    repeat = re.fullmatch(r"(.+) \d+", phase or "")
    return repeat[1] if repeat and repeat[1] in phases else phase


def cycles(conditions: Sequence[str | None], a: str, b: str | None) -> list[list[list[int]]]:
    """For each turn from one condition to the other, the places of its `a` and of its `b`.

    No phase is in two, so that they are independent.
    """
    places = (at for at, each in enumerate(conditions) if each in (a, b))
    runs = [[*run] for _, run in groupby(places, conditions.__getitem__)]
    turns = zip(runs[::2], runs[1::2], strict=False)
    return [sorted(turn, key=lambda run: conditions[run[0]] != a) for turn in turns]


def differences(turns: Iterable[list[list[int]]], values: Sequence[float | None]) -> list[float]:
    """a less b, in each cycle that has a value of both."""
    known = ([[v for at in run if (v := values[at]) is not None] for run in turn] for turn in turns)
    return [fmean(a) - fmean(b) for a, b in known if a and b]


def pooled_results(results: Iterable["Analysis"]) -> Iterator[dict[str, Any]]:
    """BRS and the causal gain of each phase that alternates with the baseline twice or more."""
    for _, person in groupby(results, lambda each: each.recording):
        own = list(person)
        if own[0].baseline is not None:
            yield from _pooled(own, own[0].baseline.phase)


def _pooled(own: list["Analysis"], baseline: str | None) -> Iterator[dict[str, Any]]:
    names = {each.phase for each in own}
    conditions, base = [condition_of(e.phase, names) for e in own], condition_of(baseline, names)
    for phase in (each for each in dict.fromkeys(conditions) if each and each != base):
        if len(turns := cycles(conditions, phase, base)) < 2:
            continue
        lag = mode(own[at].lag for _, of_base in turns for at in of_base)
        gains = [each.causal.value if each.causal else None for each in own]
        for index, values in (("brs", [_log_brs(each, lag) for each in own]), ("causal", gains)):
            if len(found := differences(turns, values)) < 2:
                continue
            used = [at for turn in turns if differences([turn], values) for r in turn for at in r]
            has_lag = index == "brs" and any(each.by_lag for each in own)
            yield on_scale(paired_t(np.array(found)), is_log=index == "brs") | {
                "subject": own[0].subject,
                "recording": own[0].recording,
                "index": index,
                "phase_a": phase,
                "phase_b": base,
                "n": len(found),
                "lag": lag if has_lag else None,
                "not_ready": sum(not own[at].ready for at in used if values[at] is not None),
            }


def _log_brs(result: "Analysis", lag: int) -> float | None:
    """The log of BRS at the baseline's lag, since slopes at two lags are not alike."""
    value = result.by_lag.get(str(lag)) if result.by_lag else result.brs and result.brs.value
    return math.log(value) if value and value > 0 else None
