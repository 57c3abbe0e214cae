"""The tail of one detail: its threshold, its fit, and how far the fit can be believed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.model.signal import Floats
from monitor.estimators.segments.precision import interval_factor
from monitor.tails.details import RATE_HZ, WaveletDetail
from monitor.tails.pareto import Pareto, anderson_darling, bootstrap, fit_p_value, fit_pareto

FEWEST_EXCEEDANCES = 100
_MOST_EXCEEDANCES = 5000
_SHARES = (0.002, 0.05)  # of the samples above the thresholds that are tried
_CANDIDATES = 12
_CLUSTER_GAP_S = 30
_PLOTTED_THRESHOLDS = 40
_MOST_SIMULATED = 1000  # the statistic's distribution hardly changes with more excesses


@dataclass(frozen=True)
class Candidate:
    threshold_ms: float
    n: int
    gamma: float
    anderson_darling: float


@dataclass(frozen=True)
class Excursion:
    """How often the detail exceeds `above_ms`: as a share of time, and at least once in an hour."""

    above_ms: float
    probability: float
    chance_per_hour: float


@dataclass(frozen=True, kw_only=True)
class Tail:
    """One band's tail, as a generalised Pareto fit.

    `gamma_se` is the paper's, and optimistic. `ci95` and `p_gamma_zero` rest on clusters.
    """

    band_hz: tuple[float, float]
    usable_hours: float
    threshold_ms: float
    n: int
    clusters: int
    gamma: float
    gamma_se: float
    gamma_se_clusters: float
    ci95: tuple[float, float]
    p_gamma_zero: float
    sigma_ms: float
    sigma_se_ms: float
    anderson_darling: float
    fit_p: float
    gamma_stricter: float | None
    gamma_looser: float | None
    excursions: list[Excursion]
    candidates: list[Candidate]
    mean_excess: list[tuple[float, float]]  # threshold and mean excess, in ms


def _above(detail: WaveletDetail, count: int) -> tuple[float, Floats]:
    """The threshold that `count` samples exceed, and their excesses in order of time."""
    threshold = float(np.partition(detail.values, -count - 1)[-count - 1])
    return threshold, detail.values[detail.values > threshold] - threshold


def _clusters(detail: WaveletDetail, threshold: float) -> np.typing.NDArray[np.intp]:
    times_s = detail.time_s[detail.values > threshold]
    return np.cumsum(np.diff(times_s, prepend=times_s[:1]) > _CLUSTER_GAP_S)


def gamma_at(detail: WaveletDetail, count: int) -> float | None:
    excesses = _above(detail, count)[1] if len(detail.values) > 2 * count else ()
    return fit_pareto(np.asarray(excesses)).gamma if len(excesses) else None


def candidates(detail: WaveletDetail) -> list[Candidate]:
    low, high = np.clip(
        np.array(_SHARES) * len(detail.values), FEWEST_EXCEEDANCES, _MOST_EXCEEDANCES
    )
    tried = []
    for count in np.unique(np.geomspace(low, high, _CANDIDATES).astype(int)).tolist():
        threshold, excesses = _above(detail, count)
        if len(excesses):
            fit = fit_pareto(excesses)
            tried.append(
                Candidate(threshold, len(excesses), fit.gamma, anderson_darling(excesses, fit))
            )
    return tried


def fit_tail(
    detail: WaveletDetail,
    band_hz: tuple[float, float],
    *,
    count: int | None,
    other_cleanings: tuple[WaveletDetail, WaveletDetail] | None,
    sizes_ms: Sequence[float],
    replicas: int,
    seed: int,
) -> Tail:
    """One band's tail. With no `count` of exceedances, the threshold is the one that fits best."""
    from scipy.special import stdtr

    tried = candidates(detail)
    count = count or min(tried, key=lambda each: each.anderson_darling).n
    threshold, excesses = _above(detail, count)
    fit, clusters = fit_pareto(excesses), _clusters(detail, threshold)
    random = np.random.default_rng(seed)
    gammas, sigmas = bootstrap(excesses, np.arange(len(excesses)), replicas, random)
    gamma_se = float(gammas.std(ddof=1))
    by_clusters, _ = bootstrap(excesses, clusters, replicas, random)
    # One cluster has no spread, and clustering never makes an estimate surer.
    cluster_se = max(float(by_clusters.std(ddof=1)), gamma_se, 1e-9)
    sizes = np.bincount(clusters)
    effective = float(sizes.sum() ** 2 / (sizes @ sizes))
    half_width, freedom = cluster_se * interval_factor(effective), max(effective - 1, 1)
    student_t = abs(fit.gamma) / cluster_se * math.sqrt(freedom / effective)
    statistic = anderson_darling(excesses, fit)
    stricter, looser = (
        (gamma_at(other, count) for other in other_cleanings) if other_cleanings else (None, None)
    )
    return Tail(
        band_hz=band_hz,
        usable_hours=len(detail.values) / RATE_HZ / 3600,
        threshold_ms=threshold,
        n=len(excesses),
        clusters=len(sizes),
        gamma=fit.gamma,
        gamma_se=gamma_se,
        gamma_se_clusters=cluster_se,
        ci95=(fit.gamma - half_width, fit.gamma + half_width),
        p_gamma_zero=2 * float(stdtr(freedom, -student_t)),
        sigma_ms=fit.sigma,
        sigma_se_ms=float(sigmas.std(ddof=1)),
        anderson_darling=statistic,
        fit_p=fit_p_value(statistic, fit, min(len(excesses), _MOST_SIMULATED), random),
        gamma_stricter=stricter,
        gamma_looser=looser,
        excursions=[
            _excursion(detail, threshold, fit, size)
            for size in sizes_ms or [float(f"{factor * threshold:.2g}") for factor in (1.5, 2)]
        ],
        candidates=tried,
        mean_excess=_mean_excess(detail),
    )


def _excursion(detail: WaveletDetail, threshold: float, fit: Pareto, size_ms: float) -> Excursion:
    """How often a size is exceeded: counted up to the threshold, and by the fit beyond it."""
    counted_to = min(size_ms, threshold)
    beyond = float(fit.survival(np.array(size_ms - counted_to)))
    clusters = _clusters(detail, counted_to)
    per_hour = (int(clusters[-1]) + 1) * beyond / (len(detail.values) / RATE_HZ / 3600)
    return Excursion(size_ms, len(clusters) / len(detail.values) * beyond, -math.expm1(-per_hour))


def _mean_excess(detail: WaveletDetail) -> list[tuple[float, float]]:
    ordered = np.sort(detail.values)
    thresholds = np.linspace(ordered[int(0.9 * len(ordered))], ordered[-11], _PLOTTED_THRESHOLDS)
    return [(at, float(ordered[ordered >= at].mean()) - at) for at in thresholds.tolist()]
