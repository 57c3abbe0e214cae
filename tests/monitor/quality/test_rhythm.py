import numpy as np
import pytest

from monitor import Beat
from tests.support.beats import (
    bare,
    estimates_of,
    last_estimate,
    simulated,
)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ({"rhythm": "fibrillation"}, "irregular_rhythm"),
        ({"ectopic_share": 0.3}, "irregular_rhythm"),
        ({"rhythm": "paced", "pacing_jitter_ms": 2}, "fixed_rate"),
    ],
)
def test_a_rhythm_with_no_reflex_never_gives_an_estimate(body, reason, seed):
    estimates = estimates_of(simulated(600, seed, **body))
    assert [estimate.brs for estimate in estimates if estimate.brs] == []
    assert estimates[-1].reason == reason


@pytest.mark.parametrize("jitter_mmhg", [0, 0.3])
def test_flat_pressure_gives_no_estimate(jitter_mmhg):
    random = np.random.default_rng(0)
    estimate = last_estimate([Beat(b.rr_ms, random.normal(120, jitter_mmhg)) for b in simulated()])
    assert (estimate.brs, estimate.reason) == (None, "flat_pressure")


def test_without_cleaning_fibrillation_is_a_warning():
    estimate = last_estimate(simulated(600, rhythm="fibrillation"), clean=False)
    assert estimate.brs is not None
    assert not estimate.ready
    assert "irregular" in estimate.warnings[0]


def test_a_passing_fibrillation_stays_out_of_the_slope():
    before, after = bare(simulated(500)), bare(simulated(600, seed=2))
    spell = bare(simulated(200, rhythm="fibrillation"))
    expected = last_estimate(before + after, lag=1).brs.value
    assert last_estimate(before + spell + after, lag=1).brs.value == pytest.approx(
        expected, rel=0.05
    )
