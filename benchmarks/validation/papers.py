"""The claims of the three BRS papers, on the recordings that we have."""

import math
import re

import numpy as np

import monitor
import replay
from benchmarks.pages import table
from benchmarks.validation.common import count_of, on_all_cores, sit_to_stand_files
from monitor.batch.refit import refit_formulas
from monitor.estimators.segments.precision import PAPER_FORMULAS

_EUROBAVAR_NAME = re.compile(r"([A-Z]\d{3})([LS])[A-Z]?\.txt", re.IGNORECASE)
_PUBLISHED_REJECTIONS = {
    "least_squares_0.5": 7,
    "0.25_0.75": 3,
    "0.05_0.95": 2,
    "middle_three": 4,
    "all_five": 6,
}


def _by_protocol(path):
    return monitor.analyze(replay.read(path), first=512, lag=1, clean=False)


def _cleaned(path):
    return monitor.analyze(replay.read(path), first=512, lag=1)


def _formula(fit):
    if fit is None:
        return "too few files", "too few files"
    a, b, c = (each.value for each in fit.coefficients.values())
    return f"{a:.2f} {b:+.2f} log N {c:+.2f} r", ", ".join(
        f"{v:.2f}" for v in fit.explained.values()
    )


def _minutes(results, which):
    reached = [
        r.targets[which].reached_at_s - r.start_s for r in results if r.targets[which].reached
    ]
    if not reached:
        return "never reached"
    median, longest = np.percentile(reached, [50, 100]) / 60
    return f"median {median:.1f}, longest {longest:.1f}; {len(reached)} reach it"


def _rows(everything):
    """A claim, the papers' figure, and ours."""
    results = [result for result in everything if result.brs]
    yield "Recordings with an estimate", "46 of 46", f"{len(results)} of {len(everything)}"
    for kind, published in (("events", "about 50%"), ("sequences", "22-25%"), ("ramps", "64%")):
        shares = [r.estimators[kind]["pairs"] / r.beats.total for r in results]
        yield f"Pairs in {kind}, per beat (median)", published, f"{np.median(shares):.0%}"
    yield "r of events (median)", "0.7-0.8", f"{np.median([r.brs.r for r in results]):.2f}"
    with_sequences = [f for r in results if (f := r.estimators["sequences"])["segments"] >= 5]
    yield (
        "Sequences: local above global",
        "as a rule",
        count_of(f["local"] > f["global"] for f in with_sequences),
    )
    yield (
        "Precision within 10%",
        "about 75%",
        count_of((r.brs.delta_pct or math.inf) <= 10 for r in results),
    )
    a, b, c = PAPER_FORMULAS["global"]
    ratios = [
        r.brs.delta_pct / math.exp(a - b * math.log(r.brs.pairs) - c * r.brs.r) for r in results
    ]
    yield "Precision over the formula's (median)", "1", f"{np.median(ratios):.2f}"
    fits = refit_formulas(results)
    for name, formula, explained in (
        ("least_squares", "6.66 -0.50 log N -2.66 r", "0.91, 0.76, 0.52"),
        ("median", "6.86 -0.71 log N -1.15 r", "0.86, 0.84, 0.28"),
    ):
        ours = _formula(fits[name])
        yield f"log delta, {name.replace('_', ' ')}", formula, ours[0]
        yield "... explained by both, N, r", explained, ours[1]
    yield "Minutes to 10%", "longest 2.7", _minutes(results, 0)
    yield "Minutes to 5%", "longest 8.5", _minutes(results, 1)
    ratios = [r.quantiles["0.5"]["value"] / r.brs.value for r in results]
    yield "Median slope over least squares (median)", "similar", f"{np.median(ratios):.2f}"
    for name, rejected in _PUBLISHED_REJECTIONS.items():
        tested = [r.wald[name]["p"] for r in results if r.wald[name]["p"] is not None]
        yield (
            f"Wald `{name}` rejects at 5%",
            f"{rejected} of 46",
            count_of(p < 0.05 for p in tested),
        )


def _lying_above_standing(paths, results):
    slopes = {}
    for path, result in zip(paths, results, strict=True):
        name, posture = _EUROBAVAR_NAME.fullmatch(path.name).groups()
        slopes.setdefault(name.upper(), {})[posture.upper()] = result.brs and result.brs.value
    pairs = [each for each in slopes.values() if each.get("L") and each.get("S")]
    return count_of(each["L"] > each["S"] for each in pairs)


def claims(eurobavar):
    columns = {
        "64 sit-to-stand, papers' protocol": on_all_cores(_by_protocol, sit_to_stand_files()),
        "The same, cleaned": on_all_cores(_cleaned, sit_to_stand_files()),
    }
    closing = "The EuroBaVar files were not available for this table."
    if eurobavar:
        paths = [p for p in sorted(eurobavar.rglob("*")) if _EUROBAVAR_NAME.fullmatch(p.name)]
        if not paths:
            raise SystemExit(f"{eurobavar} has no beat files with names like A001LB.txt.")
        columns["Your EuroBaVar files"] = results = on_all_cores(_by_protocol, paths)
        count = _lying_above_standing(paths, results)
        closing = f"In your EuroBaVar files, lying is above standing in {count}."
    rows = [
        [*same_claim[0][:2], *(row[2] for row in same_claim)]
        for same_claim in zip(*map(_rows, columns.values()), strict=True)
    ]
    return table(["Claim", "Papers (EuroBaVar)", *columns], rows) + f"\n\n{closing}"
