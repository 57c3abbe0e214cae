import numpy as np
import pytest

import monitor
from tests.support.methods import analyze, two_tones


def test_the_spectral_gains_are_those_of_each_band():
    bands = analyze(two_tones(6, 14), clean=False).spectral
    assert (bands["lf"]["alpha"], bands["lf"]["gain"]) == pytest.approx((6, 6), rel=0.05)
    assert (bands["hf"]["alpha"], bands["hf"]["gain"]) == pytest.approx((14, 14), rel=0.05)


def test_unrelated_series_have_no_coherent_bin():
    random = np.random.default_rng(0)
    bands = monitor.analyze(random.normal(900, 20, 900), random.normal(120, 3, 900)).spectral
    assert (bands["lf"]["alpha"], bands["hf"]["alpha"]) == (None, None)
