import numpy as np
import pytest

import monitor


def test_with_no_reflex_the_estimate_is_about_the_chance_slope():
    random = np.random.default_rng(0)
    brs = monitor.analyze(random.normal(900, 20, 3000), random.normal(120, 3, 3000)).brs
    assert brs.chance_slope == pytest.approx(brs.value, rel=0.1)
