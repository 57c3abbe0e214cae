from monitor import Beat
from tests.support.beats import bare, last_estimate, simulated


def test_a_reached_target_without_coupling_is_not_ready():
    pairs = zip(simulated(900, seed=1), simulated(900, seed=2, breathing_hz=0.33), strict=True)
    estimate = last_estimate([Beat(one.rr_ms, other.sbp_mmhg) for one, other in pairs])
    assert estimate.targets[0].reached
    assert (estimate.ready, estimate.reason) == (False, "no_coupling")


def test_a_slope_that_one_swing_carries_comes_with_a_warning():
    swing = [Beat(950 + 5 * step, 120 + step) for step in (*range(0, 60, 2), *range(60, 0, -2))]
    calm, carried = (last_estimate(bare(simulated(250)) + more, lag=1) for more in ([], swing))
    assert (calm.ready, calm.warnings) == (True, ())
    assert "wide 95% interval" in carried.warnings[0]
