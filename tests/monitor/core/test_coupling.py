import numpy as np
import pytest

from monitor import Beat
from monitor.core.coupling import choose_lag, coupling_scores, is_shown, newest_scores
from monitor.estimators.causal.model import Association
from monitor.settings import CouplingSettings, Settings
from tests.support.beats import last_estimate
from tests.support.core import screened


def test_the_automatic_lag_moves_to_where_the_coupling_is_and_recomputes():
    noise = np.random.default_rng(3).normal(size=(400, 2))
    beats = [Beat(900 + 20 * x + 8 * y, 120 + 2 * x) for x, y in noise]
    estimate = last_estimate(beats)
    assert estimate.lag == 0
    assert estimate.brs == last_estimate(beats, lag=0).brs


@pytest.mark.parametrize(
    ("scores", "current", "lag"),
    [
        (None, 2, 2),
        ((9, 3, 0), 1, 1),  # the papers' lag stays while it shows coupling
        ((3, 2.9, 0), 1, 0),
        ((4, 2.9, 5), 1, 2),
        ((3, 3.4, 9), 0, 0),  # and takes over again only by a margin
        ((9, 3.5, 0), 0, 1),
        ((2.9, 3, 9), 0, 1),
        ((2, 0, 0), 0, 0),  # a lag that has only just faded is kept
        ((1.9, 0, 0), 0, 1),
        ((2.9, 0, 0), 1, 1),
    ],
)
def test_the_lag_changes_only_on_clear_evidence(scores, current, lag):
    assert choose_lag(scores, None, Settings(), current) == lag


def test_coupling_is_shown_from_the_threshold_on():
    assert [is_shown(0, (z,), None, CouplingSettings()) for z in (-5, 2.99, 3, 5)] == [
        False,
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("z", "p", "t", "shown"),
    [
        (2, 9e-5, 0, True),
        (2.9, 1e-4, 9, False),
        (1.9, 0, 2.9, False),
        (1, 0, 3, True),
        (0.9, 0, 9, False),
    ],
)
def test_the_causal_model_backs_a_lower_z(z, p, t, shown):
    assert is_shown(0, (z,), Association(p, (t,)), CouplingSettings()) == shown


def scores_for(sbp_mmhg, rr_ms):
    return coupling_scores(np.array([[sbp_mmhg, rr_ms]]), 100, 2)[0]


def coupled(lag, count=120):
    sbp_mmhg = np.random.default_rng(0).normal(120, 4, count)
    return sbp_mmhg, 8 * np.roll(sbp_mmhg, lag)


@pytest.mark.parametrize("lag", [0, 1, 2])
def test_only_the_true_lag_scores(lag):
    scores = scores_for(*coupled(lag))
    assert [z > 3 for z in scores] == [each == lag for each in range(3)]


@pytest.mark.parametrize(
    ("count", "unusable", "is_tested"),
    [(99, 0, False), (100, 0, True), (100, 50, True), (100, 51, False)],
)
def test_the_test_takes_enough_beats_of_which_half_are_usable(count, unusable, is_tested):
    sbp_mmhg, rr_ms = coupled(1, count)
    sbp_mmhg[:unusable] = np.nan
    assert (scores_for(sbp_mmhg, rr_ms) is not None) == is_tested


def test_a_constant_series_has_no_score():
    assert scores_for(coupled(1)[0], np.full(120, 800.0)) is None


def test_the_series_is_the_newest_beats_with_holes_for_flags_and_gaps():
    sbp_mmhg, rr_ms = coupled(1, 450)
    beats = screened(450, sbp_mmhg=sbp_mmhg, rr_ms=rr_ms)
    beats.is_usable[430], beats.after_gap[400] = False, True
    sbp_mmhg[430] = np.nan
    laid_out = (np.insert(each, 400, [np.nan] * 2)[-110:] for each in (sbp_mmhg, rr_ms))
    assert next(newest_scores(beats, Settings(), [450], 110)) == pytest.approx(
        scores_for(*laid_out)
    )


def test_a_slow_drift_does_not_hide_the_coupling():
    sbp_mmhg, rr_ms = coupled(1)
    drifting = scores_for(sbp_mmhg + np.linspace(0, 60, 120), rr_ms)
    assert drifting[1] == pytest.approx(scores_for(sbp_mmhg, rr_ms)[1], rel=0.1)
