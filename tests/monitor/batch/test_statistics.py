import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from monitor.batch.statistics import paired_t


@pytest.mark.parametrize("count", [2, 3, 40])
@pytest.mark.parametrize("mean", [-0.4, 0, 9])
def test_the_paired_t_test_is_scipys(count, mean):
    differences = np.random.default_rng(count).normal(mean, 1, count)
    test = stats.ttest_1samp(differences, 0)
    expected = differences.mean(), *test.confidence_interval(), test.pvalue
    assert tuple(paired_t(differences).values()) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_paired_t_test_does_not_load_scipy_stats():
    script = (
        "import sys, numpy; from monitor.batch.repeats import paired_t;"
        " assert 'p' in paired_t(numpy.arange(3.0)) and 'scipy.stats' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
