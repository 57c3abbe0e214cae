import numpy as np

from monitor import Notice
from tests.support.beats import bare, estimates_of, last_estimate, simulated, updates_of

RAW = {"lag": 1, "clean": False}


def test_targets_are_announced_loosest_first_and_only_when_earned():
    updates = updates_of(simulated(900), lag=1)
    reached = [u for u in updates if isinstance(u, Notice) and u.kind == "target_reached"]
    assert [notice.delta_pct for notice in reached] == [10, 5]
    for notice in reached:
        estimate = next(u for u in updates[updates.index(notice) :] if not isinstance(u, Notice))
        assert estimate.brs.delta_pct <= notice.delta_pct
        assert estimate.brs.segments >= 10


def test_a_target_is_lost_when_the_data_turn_noisy():
    beats = bare(simulated(400) + simulated(600, gain_ms_per_mmhg=0))
    updates = updates_of(beats, window_minutes=4, precision={"targets_pct": [6]}, **RAW)
    kinds = [u.kind for u in updates if isinstance(u, Notice) and u.delta_pct]
    assert kinds[:2] == ["target_reached", "target_lost"]


def test_the_forecast_is_near_the_time_that_the_target_then_takes():
    ratios = []
    for seed in range(12):
        estimates = estimates_of(simulated(1800, seed), lag=1, precision={"targets_pct": [2.5]})
        early = next(e for e in estimates if e.time_s > 240)
        if reached_at_s := estimates[-1].targets[0].reached_at_s:
            ratios.append((early.time_s + (early.targets[0].eta_s or 1800)) / reached_at_s)
    assert 0.75 < np.median(ratios) < 1.3


def test_a_target_beyond_the_window_has_no_forecast_and_says_why():
    estimate = last_estimate(simulated(400), window_minutes=3, precision={"targets_pct": [1]})
    assert (estimate.targets[0].eta_s, estimate.targets[0].eta_reason) == (None, "window_too_short")
    assert "--window" in estimate.message
