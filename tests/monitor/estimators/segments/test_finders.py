import pytest

import monitor


def test_sequences_and_ramps_share_turning_points_and_are_told_apart():
    sbp = [120, 122, 124, 126, 124, 122, 122, 123, 124, 125]
    rr = [800, 820, 840, 860, 850, 840, 840, 840, 840, 840]
    result = monitor.analyze(rr, sbp, lag=0, clean=False)
    sequences = result.estimators["sequences"]
    assert (sequences["lengths"], result.estimators["ramps"]["lengths"]) == (
        {"3": 1, "4": 1},
        {"3": 1, "4": 2},
    )
    assert (sequences["rising"]["global"], sequences["falling"]["global"]) == pytest.approx((10, 5))
    assert result.effectiveness_index == pytest.approx(2 / 3)
