from dataclasses import replace

import pytest

from drivers.records import Subject
from monitor import Gap, Marker
from tests.support.beats import bare, last_estimate, numbered, simulated
from tests.support.events import batch_events, pooled

RAW = {"lag": 1, "clean": False}


def test_a_marker_starts_a_fresh_estimate_and_a_repeated_name_gets_a_number():
    lying, standing = bare(simulated(300)), bare(simulated(300, seed=2, gain_ms_per_mmhg=3))
    estimate = last_estimate([Marker("rest"), *lying, Marker("rest"), *standing], **RAW)
    assert (estimate.phase, estimate.beats.total) == ("rest 2", 600)
    assert estimate.brs.value == pytest.approx(last_estimate(standing, **RAW).brs.value)


def test_another_subject_starts_afresh():
    estimate = last_estimate([Subject("A"), *simulated(300), Subject("B"), *simulated(20)])
    assert (estimate.subject, estimate.beats.total, estimate.brs) == ("B", 20, None)


@pytest.mark.parametrize("shown_by", ["gap", "seq", "time"])
def test_nothing_pairs_across_a_hole(shown_by):
    beats = simulated(400)
    dress = {"gap": bare, "seq": lambda all_: numbered(bare(all_)), "time": list}[shown_by]
    kept = dress(beats)
    records = [*kept[:200], *([Gap()] if shown_by == "gap" else []), *kept[201:]]
    x, y = pooled(batch_events(beats[:200]) + batch_events(beats[201:]))
    estimate = last_estimate(records, **RAW)
    assert (estimate.input.gaps, estimate.brs.pairs) == (1, len(x))
    assert estimate.brs.value == pytest.approx(x @ y / (x @ x))


def test_seq_bridges_a_reconnection_and_duplicates_are_dropped():
    beats = numbered(simulated(300))
    estimate = last_estimate([*beats[:150], Gap("reconnect"), *beats[145:]])
    assert (estimate.input.gaps, estimate.input.duplicates) == (0, 5)
    assert estimate.brs == last_estimate(beats).brs


def test_times_that_stand_still_pair_nothing():
    estimate = last_estimate([replace(beat, time_s=5.0) for beat in simulated()])
    assert (estimate.brs, estimate.reason) == (None, "disjointed")
