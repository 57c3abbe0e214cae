import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor import Beat
from monitor.estimators.segments.pool import Draw, Pool
from monitor.estimators.segments.total import fit_total
from tests.support.beats import bare, simulated
from tests.support.methods import analyze


def plain_total_slope(segments, fixed_scales):
    """The rule of docs/methods.md, one segment at a time, by singular value decomposition."""

    def scales(points):
        mads = stats.median_abs_deviation(points, axis=0)
        return np.array([1, 5]) if fixed_scales or min(mads) == 0 else mads

    def slope(points, scale):
        along = np.linalg.svd(points / scale)[2][0] * scale
        return along[1] / along[0]

    whole = np.vstack(segments)
    scale = scales(whole)
    influence = np.array(
        [slope(np.vstack(segments[:k] + segments[k + 1 :]), scale) for k in range(len(segments))]
    )
    limit = 2 * stats.median_abs_deviation(influence) / 0.6745 + 1e-9
    kept = np.vstack(
        [
            s
            for s, i in zip(segments, influence, strict=True)
            if abs(i - np.median(influence)) <= limit
        ]
    )
    return slope(kept, scales(kept))


@given(seed=st.integers(0, 10**6), fixed_scales=st.booleans())
def test_a_replica_of_the_total_slope_is_the_plain_rule_on_the_segments_drawn(seed, fixed_scales):
    random = np.random.default_rng(seed)
    segments = [
        random.multivariate_normal([0, 0], [[4, 30], [30, 400]], size)
        for size in random.integers(3, 8, 12)
    ]
    segments = [segment - segment.mean(axis=0) for segment in segments]
    pool = Pool(*np.vstack(segments).T, np.array([len(segment) for segment in segments]))
    copies = random.multinomial(12, np.full(12, 1 / 12))
    draw = Draw(np.repeat(copies, pool.sizes)[None] * 1.0, copies[None] * 1.0)
    drawn = [segment for segment, count in zip(segments, copies, strict=True) for _ in range(count)]
    found = fit_total(pool, draw, fixed_scales=fixed_scales).slope[0]
    assert found == pytest.approx(plain_total_slope(drawn, fixed_scales), rel=1e-6)


def test_an_outlying_segment_is_reported_and_moves_the_total_slope_less_than_the_global():
    beats = bare(simulated(500))
    wild = [Beat(None, None), *(Beat(900 + 200 * n, 120 + 5 * n) for n in range(5))]
    plain, spoilt = (
        analyze(each, lag=1, clean=False).estimators["events"] for each in (beats, beats + wild)
    )
    assert spoilt["outliers_at_s"][-1] > sum(beat.rr_ms for beat in beats) / 1000
    assert abs(spoilt["total"] - plain["total"]) < abs(spoilt["global"] - plain["global"]) / 2
