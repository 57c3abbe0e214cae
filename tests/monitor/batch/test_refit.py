import numpy as np
import pytest
from scipy import stats

from monitor.batch.refit import _fit


def test_the_refit_agrees_with_plain_least_squares():
    generator = np.random.default_rng(0)
    pairs, r = generator.integers(50, 2000, 60), generator.uniform(0.5, 0.95, 60)
    design = np.column_stack((np.ones(60), np.log(pairs), r))
    response = design @ [7, -0.5, -2] + generator.normal(0, 0.1, 60)
    fit = _fit("global", zip(np.exp(response), pairs, r, strict=True))
    expected, *_ = np.linalg.lstsq(design, response)
    assert [each.value for each in fit.coefficients.values()] == pytest.approx(expected)
    normal = stats.jarque_bera(response - design @ expected)
    assert fit.normality_p["jarque_bera"] == pytest.approx(normal.pvalue)
