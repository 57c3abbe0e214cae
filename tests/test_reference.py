"""Against the independent batch results in ../shared/expected, and real physiology."""

import pytest

import monitor
import replay
from tests.support.beats import last_estimate, read_rows


@pytest.fixture(scope="module")
def expected(data):
    return read_rows(data.parent / "expected/brs.csv")


def test_events_slope_and_dispersions_equal_the_reference(data, expected):
    assert len(expected) > 10
    for row in expected:
        brs = monitor.analyze(replay.read(data / row["file"]), lag=1, clean=False).brs
        assert (brs.segments, brs.pairs) == (int(row["events_segments"]), int(row["events_pairs"]))
        assert brs.value == pytest.approx(float(row["events_global"]), abs=1e-6)
        if brs.segments >= 20:
            assert brs.delta_pct == pytest.approx(float(row["delta_pct"]), rel=0.1)
            assert brs.delta_events_pct == pytest.approx(float(row["delta_events_pct"]), rel=0.1)


def test_every_sit_to_stand_recording_runs_live(data):
    paths = sorted((data / "cves/beats").glob("*.csv"))
    estimates = [last_estimate(replay.read(path)) for path in paths]
    assert len(estimates) == 64
    assert all(estimate.brs or estimate.reason for estimate in estimates)
    assert sum(estimate.coupling.shown for estimate in estimates) >= 0.75 * 64


def test_a_replay_shows_brs_falling_with_each_tilt(data, baromon):
    tilt = data / "tilt"
    updates = baromon.json(
        "replay", tilt / "12726_beats.csv", "--markers", tilt / "12726_phases.csv", "--speed", "max"
    )
    last = {u["phase"]: u for u in updates if u["type"] == "estimate" and u["phase"]}
    slopes = [estimate["brs"]["value"] for estimate in last.values()]
    assert len(slopes) == 12
    assert all(lying > upright for lying, upright in zip(slopes[::2], slopes[1::2], strict=True))
