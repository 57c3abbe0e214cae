import numpy as np

from monitor import Beat

PHASE = np.arange(64) / 64


def known_waves(contour, count=60):
    random = np.random.default_rng(0)
    rates, pressures = random.uniform(54, 70, count), random.uniform(105, 150, count)
    shapes = [
        contour(PHASE * 60 / r, Beat(60_000 / r, p)) for r, p in zip(rates, pressures, strict=True)
    ]
    waves = [
        70 + (p - 70) * s / s.max() + random.normal(0, 0.3, 64)
        for s, p in zip(shapes, pressures, strict=True)
    ]
    return waves, rates, pressures
