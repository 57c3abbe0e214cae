"""The tests behind comparisons. A figure that cannot be worked out is left out."""

import math
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.model.signal import Floats
from monitor.estimators.segments.precision import student_quantile

Figures = dict[str, float]
Covariates = Sequence[Sequence[object]]

ALPHA, POWER = 0.05, 0.8
_MOST_SUBJECTS = 100_000
_ROUNDING = 1e-9


def welch(a: Floats, b: Floats) -> Figures:
    """The difference of two groups' means with Welch's interval and p, and Mann-Whitney's p."""
    from scipy import stats

    if min(len(a), len(b)) < 2 or not np.ptp(a) + np.ptp(b):
        return {"difference": float(a.mean() - b.mean())} if len(a) and len(b) else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about a group that does not vary
        test = stats.ttest_ind(a, b, equal_var=False)
    return _figures(a.mean() - b.mean(), test.confidence_interval(), test.pvalue) | {
        "p_rank": float(stats.mannwhitneyu(a, b).pvalue)
    }


def paired_t(differences: Floats) -> Figures:
    """The mean difference within subjects, with the interval and p of Student's paired test."""
    # By hand, as `analyze --phases` comes here, and scipy.stats would cost it 23 MB.
    from scipy.special import stdtr

    if len(differences) < 2 or np.ptp(differences) < 1e-12:
        return {"difference": float(differences.mean())} if len(differences) else {}
    mean, freedom = differences.mean(), len(differences) - 1
    error = differences.std(ddof=1) / math.sqrt(len(differences))
    reach = student_quantile(freedom) * error
    return _figures(mean, (mean - reach, mean + reach), 2 * stdtr(freedom, -abs(mean) / error))


def paired(differences: Floats) -> Figures:
    """The figures of `paired_t`, and Wilcoxon's p."""
    from scipy import stats

    if "p" in (figures := paired_t(differences)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about ties in a small sample
            figures["p_rank"] = float(stats.wilcoxon(differences).pvalue)
    return figures


def precision_weights(values: Floats, variances: Floats, is_a: Sequence[bool]) -> Floats:
    """One over each value's variance plus that between subjects, which the groups share.

    The second is DerSimonian and Laird's. Without it, the quietest few would decide.
    """
    from statsmodels.stats.meta_analysis import combine_effects

    variances, between, freedom = np.maximum(variances, _ROUNDING), 0.0, 0
    for own in (np.array(is_a, bool), ~np.array(is_a, bool)):
        if own.sum() > 1:
            with np.errstate(all="ignore"):
                found = combine_effects(values[own], variances[own], method_re="dl")
            between += max(found.tau2, 0) * found.df_resid
            freedom += found.df_resid
    return np.asarray(1 / (variances + between / max(freedom, 1)))


def adjusted(
    values: Floats, is_a: Sequence[bool], covariates: Covariates, weights: Floats | None = None
) -> Figures:
    """The groups' difference by least squares, with HC3 errors, as their variances may differ.

    A covariate of text gets a term for each of its values but the first.
    """
    terms = [np.array(is_a, float), np.ones(len(values))]
    for column in covariates:
        if all(isinstance(each, float) for each in column):
            terms += [np.array(column, float)] * (len(set(column)) > 1)
        else:
            levels = sorted(set(map(str, column)))[1:]
            terms += [np.array([str(each) == level for each in column], float) for level in levels]
    return first_term(values, np.column_stack(terms), weights)


def first_term(values: Floats, design: Floats, weights: Floats | None = None) -> Figures:
    """The first coefficient of a regression, with its HC3 interval and p.

    With weights, the degrees of freedom count the subjects that the coefficient rests on.
    """
    from scipy import stats
    from statsmodels.regression.linear_model import WLS

    if len(values):
        # A subject with a term of their own is fitted exactly, so their error would be 0 over 0.
        tells = (design * np.linalg.pinv(design).T).sum(axis=1) < 1 - _ROUNDING
        values, design = values[tells], design[tells]
        weights = None if weights is None else weights[tells]
    if not len(values):
        return {}
    rank = np.linalg.matrix_rank(design)
    others = np.linalg.matrix_rank(design[:, 1:]) if design.shape[1] > 1 else 0
    if rank == others or len(values) < rank + (2 if weights is None else 1):
        return {}  # the covariates tell the groups apart, or there are too few subjects
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        fit = WLS(values, design, 1 if weights is None else weights).fit(cov_type="HC3")
        if np.abs(fit.resid).max() <= _ROUNDING * np.abs(values).max():
            return {}
        shares, freedom = fit.model.pinv_wexog[0] ** 2, fit.df_resid
        if weights is not None:  # Satterthwaite's
            freedom *= shares.sum() ** 2 / (shares @ shares) / fit.nobs
        value, error = fit.params[0], stats.t(freedom, scale=fit.bse[0])
        return _figures(value, value + np.array(error.interval(0.95)), 2 * error.sf(abs(value)))


def agreement(first: Floats, second: Floats) -> Figures:
    """Two visits' ICC of absolute agreement, ICC(2,1), and Bland and Altman's limits."""
    if len(first) < 3 or not np.ptp([first, second]):
        return {}
    differences, count = second - first, len(first)
    subjects, visits = 2 * np.var((first + second) / 2, ddof=1), count * differences.mean() ** 2 / 2
    error = np.var(differences, ddof=1) / 2
    icc = (subjects - error) / (subjects + error + 2 * (visits - error) / count)
    bias, half_width = float(differences.mean()), 1.96 * math.sqrt(2 * error)
    return {
        "icc": float(icc),
        "bias": bias,
        "limit_low": bias - half_width,
        "limit_high": bias + half_width,
    }


def subjects_needed(effect_size: float, *, is_paired: bool) -> int | None:
    """The fewest, in each group or in all if paired, with whom a t test has the usual power."""
    from statsmodels.stats.power import TTestIndPower, TTestPower

    power, counts = (TTestPower() if is_paired else TTestIndPower()).power, range(2, _MOST_SUBJECTS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # far beyond enough, the power may be NaN
        at = bisect_left(counts, True, key=lambda n: not power(effect_size, n, ALPHA) < POWER)
    return counts[at] if at < len(counts) else None


def on_scale(figures: Figures, *, is_log: bool) -> dict[str, Any]:
    """The figures as a row, in which a difference of logarithms is a ratio of geometric means."""
    row: dict[str, Any] = {**figures, "scale": "log" if is_log else "linear"}
    for key in ("difference", "ci95_low", "ci95_high") if is_log else ():
        if key in row:
            row["ratio" if key == "difference" else key] = math.exp(min(row.pop(key), 700))
    return row


def _figures(difference: float, ci95: Sequence[float], p: float) -> Figures:
    named = {"difference": difference, "ci95_low": ci95[0], "ci95_high": ci95[1], "p": p}
    return {key: float(value) for key, value in named.items() if math.isfinite(value)}
