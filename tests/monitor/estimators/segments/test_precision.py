import pytest

from monitor.estimators.segments.precision import pairs_needed


@pytest.mark.parametrize(
    ("slope", "delta_pct", "pairs"),
    [
        ("global", 5, 588),
        ("global", 10, 147),
        ("quantile", 5, 524),
        ("quantile", 10, 197),
        ("total", 5, None),
    ],
)
def test_pairs_needed_follows_the_papers_formula(slope, delta_pct, pairs):
    assert pairs_needed(slope, delta_pct, 0.7) == pairs
