"""The generalised Pareto distribution by maximum likelihood, for many replicas at once.

With theta = gamma / sigma, the best gamma is the mean of log(1 + theta x), so the search has one
dimension. On a common grid of theta, all replicas take one matrix product.
"""

from typing import NamedTuple

import numpy as np

from drivers.model.signal import Floats

_GRID = np.arange(-9, 14, 0.08) + 1e-3  # log(1 + theta * largest excess); never 0
_LOWEST_GAMMA = -0.95  # at -1 the likelihood has no maximum
_CELLS_AT_ONCE = 500_000
_SIMULATIONS = 199


class Pareto(NamedTuple):
    gamma: float
    sigma: float

    def survival(self, excess: Floats) -> Floats:
        base = np.maximum(1 + self.gamma * excess / self.sigma, 1e-300)
        return np.asarray(np.exp(-np.log(base) / self.gamma))

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        return np.asarray(
            self.sigma * np.expm1(self.gamma * random.exponential(size=size)) / self.gamma
        )


def _profile(gamma: Floats, theta: Floats) -> Floats:
    """The log-likelihood for each excess, less a constant."""
    return np.where(gamma > _LOWEST_GAMMA, -np.log(gamma / theta) - gamma, -1e6 + gamma)


def fit_pareto(excesses: Floats) -> Pareto:
    from scipy.optimize import minimize_scalar

    def at(places: Floats) -> tuple[Floats, Floats]:
        theta = np.expm1(np.atleast_1d(places)) / excesses.max()
        return np.log1p(theta[:, None] * excesses).mean(axis=1), theta

    coarse = _GRID[::12]
    start = coarse[_profile(*at(coarse)).argmax()]
    best = minimize_scalar(
        lambda place: -_profile(*at(place))[0],
        bounds=(start - 1, start + 1.1),
        options={"xatol": 1e-7},
    )
    gamma, theta = at(best.x)
    return Pareto(float(gamma[0]), float(gamma[0] / theta[0]))


def fit_weighted(excesses: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """gamma and sigma for each row of counts."""
    gammas, sigmas = np.empty((2, len(counts)))
    largest = np.where(counts > 0, excesses, 0).max(axis=1)
    for top in np.unique(largest):  # theta's lower bound depends on it
        rows, theta = np.flatnonzero(largest == top), np.expm1(_GRID) / top
        shares = counts[rows] / counts[rows].sum(axis=1, keepdims=True)
        gamma = shares @ np.log1p(np.minimum(excesses, top)[:, None] * theta)
        likelihood = _profile(gamma, theta)
        near = np.clip(likelihood.argmax(axis=1), 1, len(theta) - 2)[:, None] + np.arange(-1, 2)
        before, peak, after = np.take_along_axis(likelihood, near, 1).T
        shift = np.clip(
            (before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-300), -1, 1
        )
        parabola = np.array([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2]).T
        for out, values in ((gammas, gamma), (sigmas, gamma / theta)):
            out[rows] = (np.take_along_axis(values, near, 1) * parabola).sum(axis=1)
    return gammas, sigmas


def bootstrap(
    excesses: Floats, groups: np.typing.NDArray[np.intp], replicas: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """gamma and sigma of each replica. Excesses of one group are drawn together."""
    units = int(groups.max()) + 1
    at_once = max(_CELLS_AT_ONCE // len(excesses), 50)
    sizes = [min(at_once, replicas - start) for start in range(0, replicas, at_once)]
    draws = (random.multinomial(units, np.full(units, 1 / units), size) for size in sizes)
    gammas, sigmas = np.hstack(
        [fit_weighted(excesses, draw[:, groups].astype(np.float64)) for draw in draws]
    )
    return gammas, sigmas


def anderson_darling(excesses: Floats, fit: Pareto) -> float:
    survival = np.clip(fit.survival(np.sort(excesses)), 1e-12, 1 - 1e-12)
    ranks = 2 * np.arange(len(survival)) + 1
    return -len(survival) - float(np.mean(ranks * (np.log1p(-survival) + np.log(survival[::-1]))))


def fit_p_value(statistic: float, fit: Pareto, size: int, random: np.random.Generator) -> float:
    """How often independent excesses from this very distribution fit as badly."""
    drawn = (fit.sample(random, size) for _ in range(_SIMULATIONS))
    as_bad = sum(anderson_darling(each, fit_pareto(each)) >= statistic for each in drawn)
    return (1 + as_bad) / (_SIMULATIONS + 1)
