"""The range for the wait, the vital signs, and a READY that holds."""

import re
from itertools import pairwise

import numpy as np
import pytest

import baromon
from monitor import Estimate, Marker, Notice
from tests.support import falls
from tests.support.beats import estimates_of, simulated, updates_of, write_table


@pytest.mark.slow
def test_the_range_holds_most_true_waits_and_is_at_most_five_to_one():
    held = []
    for seed in range(900, 912):
        live = estimates_of(simulated(600, seed, gain_ms_per_mmhg=6, noise_ms=20))[:-1]
        ready_s = next((each.time_s for each in live if each.ready), 0)
        for each in (e for e in live if e.ready_in_s and e.time_s < ready_s):
            least_s, most_s = each.ready_in_s
            assert 0 < least_s < most_s <= 5 * least_s
            assert " to " in each.message
            held.append(least_s <= ready_s - each.time_s <= most_s)
    assert len(held) > 15
    assert np.mean(held) >= 0.8


def test_without_a_reflex_no_time_is_named_and_nobody_is_discouraged():
    live = estimates_of(simulated(230, gain_ms_per_mmhg=0, breathing_ms=0, noise_ms=25))[:-1]
    tested = [each for each in live if each.coupling.z is not None]
    assert {each.ready_in_s for each in tested} == {None}
    assert not [each for each in tested if re.search(r"more\.|unlikely", each.message)]


@pytest.mark.parametrize("count", [30, 55, 70])
def test_a_closed_result_says_what_it_was_and_gives_no_order(tmp_path, count):
    beats = simulated(count, noise_ms=30)
    for closed in (
        baromon.analyze(write_table(tmp_path / "a.csv", beats)),
        estimates_of(beats)[-1],
    ):
        assert closed.message.startswith("Not ready after")
        assert "Keep" not in closed.message
        assert closed.ready_in_s is None


def test_the_vital_signs_are_the_last_seconds_beside_the_first_phase():
    beats = falls.planted(simulated(300), lambda s: (1.1, 1, 0.8) if s > 200 else (1, 1, 1))
    at = next(at for at, beat in enumerate(beats) if beat.time_s > 200)
    last = estimates_of([*beats[:at], Marker("up"), *beats[at:]])[-2]
    newest = [beat for beat in beats if last.time_s - 6 < beat.time_s < last.time_s]
    for vitals, of in ((last.now, newest), (last.at_baseline, beats[:at])):
        sbp, dbp, rr = np.median([(b.sbp_mmhg, b.dbp_mmhg, b.rr_ms) for b in of], axis=0)
        expected = pytest.approx((sbp, dbp, 60_000 / rr), abs=2.5)
        assert (vitals.sbp_mmhg, vitals.dbp_mmhg, vitals.hr_bpm) == expected


def test_a_ready_that_is_withdrawn_says_why():
    noise = simulated(400, 2, gain_ms_per_mmhg=0, breathing_ms=0, noise_ms=30)
    updates = updates_of(
        falls.planted(simulated(250) + noise, lambda s: (1, 1, 1)), window_minutes=3
    )
    live = [each for each in updates if isinstance(each, Estimate)][:-1]
    losses = sum(one.ready and not other.ready for one, other in pairwise(live))
    said = [u.message for u in updates if isinstance(u, Notice) and u.code == "ready_withdrawn"]
    assert len(said) == losses > 0
    assert said[0].startswith("No longer ready: ")
