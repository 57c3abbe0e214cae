import numpy as np

from monitor import Beat
from tests.support.beats import last_estimate


def test_the_automatic_lag_moves_to_where_the_coupling_is_and_recomputes():
    noise = np.random.default_rng(3).normal(size=(400, 2))
    beats = [Beat(900 + 20 * x + 8 * y, 120 + 2 * x) for x, y in noise]
    estimate = last_estimate(beats)
    assert estimate.lag == 0
    assert estimate.brs == last_estimate(beats, lag=0).brs
