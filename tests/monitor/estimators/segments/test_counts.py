import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from monitor.estimators.segments import counts
from monitor.estimators.segments.counts import poisson_counts


@given(st.integers(0, 2**63 - 1), st.lists(st.integers(0, 2**33), min_size=1, max_size=40))
@example(0, range(1, 30))
@example(2**32, range(2**32 - 30, 2**32))
def test_counts_are_those_of_numpys_own_seeding_however_many_are_drawn_at_once(seed, beats):
    counts._kept.clear()
    for beat, drawn in zip(beats, poisson_counts(seed, beats, [50] * len(beats)), strict=True):
        bits = np.random.PCG64([seed, beat]).random_raw(13).view(np.uint16)[:50]
        assert (drawn == stats.poisson.ppf((bits + 0.5) / 2**16, 1)).all()


def test_what_is_kept_is_bounded_and_is_what_would_be_drawn():
    beats, sizes = range(2000), [1000] * 2000
    first = np.array([*poisson_counts(1, beats, sizes)])
    [again] = poisson_counts(1, beats[-1:], sizes[-1:])
    assert len(counts._kept) == counts.KEPT_SEGMENTS
    assert (again == first[-1]).all()
    assert (first.mean(), first.var()) == pytest.approx((1, 1), abs=0.005)
