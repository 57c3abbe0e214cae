"""Refits the precision formula of Gouveia et al., log delta = a + b log N + c r, to a cohort."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.batch.analysis import Analysis
from monitor.estimators.segments.precision import PAPER_FORMULAS

FEWEST_RESULTS = 8
TERMS = ("intercept", "log_pairs", "r")


@dataclass(frozen=True)
class Coefficient:
    value: float
    ci95: tuple[float, float]
    paper: float


@dataclass(frozen=True)
class FormulaFit:
    """The paper's formula, refitted. `explained` is R squared, with both variables and each."""

    results: int
    coefficients: dict[str, Coefficient]
    explained: dict[str, float]
    normality_p: dict[str, float]


def refit_formulas(results: Sequence[Analysis]) -> dict[str, FormulaFit | None]:
    """For least squares and for the median, from the results with an events/global headline."""
    fitted = [
        (each.brs, each) for each in results if each.brs and each.brs.estimator == "events/global"
    ]
    return {
        "least_squares": _fit("global", ((brs.delta_pct, brs.pairs, brs.r) for brs, _ in fitted)),
        "median": _fit(
            "quantile",
            ((each.quantiles["0.5"]["delta_pct"], brs.pairs, brs.r) for brs, each in fitted),
        ),
    }


def _fit(slope: str, points: Iterable[tuple[float | None, int, float | None]]) -> FormulaFit | None:
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import lilliefors
    from statsmodels.stats.stattools import jarque_bera

    rows = [(np.log(delta), 1, np.log(pairs), r) for delta, pairs, r in points if delta and r]
    if len(set(rows)) < FEWEST_RESULTS:
        return None
    table = np.array(rows)
    response, design = table[:, 0], table[:, 1:]
    if np.linalg.matrix_rank(design) < len(TERMS):
        return None
    whole, by_pairs, by_r = (
        OLS(response, design[:, used]).fit() for used in ([0, 1, 2], [0, 1], [0, 2])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about the shape of later return values
        normality = {
            "lilliefors": lilliefors(whole.resid)[1],
            "jarque_bera": jarque_bera(whole.resid)[1],
        }
    a, b, c = PAPER_FORMULAS[slope]
    terms = zip(TERMS, whole.params.tolist(), whole.conf_int().tolist(), (a, -b, -c), strict=True)
    return FormulaFit(
        results=len(rows),
        coefficients={
            name: Coefficient(value, tuple(ci), paper) for name, value, ci, paper in terms
        },
        explained={"both": whole.rsquared, "log_pairs": by_pairs.rsquared, "r": by_r.rsquared},
        normality_p={name: float(p) for name, p in normality.items()},
    )
