import csv
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baromon
from drivers.sources.simulator import Physiology, SimulatedSubject
from monitor.core import rolling as changes
from tests.support.beats import estimates_of, updates_of, write_table

PLAIN = {"noise_ms": 15, "breathing_ms": 0, "reading_error_mmhg": 0}


def stepping(*gains, count=400, seed=1):
    subject = SimulatedSubject(seed)
    bodies = [Physiology(gain_ms_per_mmhg=gain, **PLAIN) for gain in gains]
    return [beat for body in bodies for beat in subject.beats(body, count)]


def recording(beats):
    return baromon.Recording.of_records(beats, "")


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([(15, 5), (6, 18), (20, 8, 20)]))
def test_a_step_is_found_with_its_time_and_its_gains(seed, gains):
    beats = stepping(*gains, seed=seed)
    result = baromon.analyze(recording(beats))
    assert (result.ready, result.reason, result.outcome) == (False, "changed", None)
    found = [(each.time_s, each.before, each.after) for each in result.changes]
    assert found == [
        (pytest.approx(beats[400 * n].time_s, abs=45), *(pytest.approx(g, abs=2) for g in pair))
        for n, pair in enumerate(pairwise(gains), 1)
    ]


@pytest.mark.slow
def test_a_difference_too_small_to_matter_is_no_change_however_sure():
    beats = recording(stepping(12, 10, count=3000))
    assert baromon.analyze(beats).ready
    assert baromon.analyze(beats, changes={"min_ratio": 1}).reason == "changed"


@pytest.mark.slow
def test_whole_accepts_the_average_and_split_gives_the_steady_stretches(baromon, tmp_path):
    write_table(tmp_path / "a.csv", stepping(15, 5))
    [whole] = baromon.json("analyze", "a.csv", "--whole")
    assert (whole["outcome"], len(whole["changes"])) == ("measured", 1)
    assert any("average" in each for each in whole["warnings"])
    first, second = baromon.json("analyze", "a.csv", "--split")
    assert [first["causal"]["value"], second["causal"]["value"]] == pytest.approx([15, 5], abs=1)
    assert first["beats"]["total"] + second["beats"]["total"] == 800
    assert (second["changes"], second["phase"], second["baseline"]["ratio"] > 0) == (
        [],
        "stretch 2",
        True,
    )


def test_live_there_is_one_notice_and_the_change_leaves_with_the_window():
    beats = stepping(15, 5, 5, 5)
    updates = updates_of(beats, window_minutes=12)
    [notice] = [each for each in updates if getattr(each, "kind", None) == "changed"]
    assert 0 < notice.time_s - beats[400].time_s < 150
    estimates = [each for each in updates if isinstance(each, baromon.Estimate)]
    spanning = [e for e in estimates if notice.time_s <= (e.time_s or 0) < beats[1000].time_s]
    assert {each.reason for each in spanning} == {"changed"}
    assert estimates[-2].ready


@pytest.mark.slow
def test_no_live_search_takes_more_beats_as_the_window_grows(monkeypatch):
    searched, find = [], changes.find_changes
    monkeypatch.setattr(
        changes, "find_changes", lambda beats, limits: searched.append(beats) or find(beats, limits)
    )
    last = estimates_of(stepping(15, 5, 15, count=1400), window_minutes=600)[-2]
    assert max(map(len, searched)) <= 2400
    assert [round(each.after / 5) for each in last.changes] == [1, 3]


@pytest.mark.slow
def test_the_tilt_record_changes_with_posture_and_not_within_a_phase(data):
    tilt = baromon.read(data / "tilt/12726_beats.csv")
    with (data / "tilt/12726_phases.csv").open() as file:
        spans = [(float(row["start_s"]), float(row["end_s"])) for row in csv.DictReader(file)]
    assert not any(baromon.analyze(tilt, from_s=a, to_s=b).changes for a, b in spans)
    across = [baromon.analyze(tilt, from_s=a[0], to_s=b[1]) for a, b in pairwise(spans)]
    assert sum(each.reason == "changed" for each in across) >= 10
