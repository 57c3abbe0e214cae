import numpy as np


def white_intervals(count=9000, seed=0):
    return np.random.default_rng(seed).normal(800, 15, count)
