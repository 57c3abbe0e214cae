import math
from dataclasses import replace

import numpy as np
import pytest

import replay
from monitor import Beat, Gap, Settings
from monitor.batch.stretches import cut_stretches
from monitor.core.selection import Selection
from monitor.quality.intervals import flag_intervals
from tests.support.beats import (
    bare,
    deep_breathing,
    estimates_of,
    last_estimate,
    read_rows,
    simulated,
)


def flags_of(records, **settings):
    [stretch] = cut_stretches(records, Settings(**settings), Selection())
    return [beat.flag for beat in stretch.beats]


def flagged(records, **settings):
    return {at: flag for at, flag in enumerate(flags_of(records, **settings)) if flag}


def steady(count=40):
    return [
        Beat(900 + 10 * math.sin(n), 120 + 2 * math.sin(n), dbp_mmhg=70 + n % 3)
        for n in range(count)
    ]


@pytest.mark.parametrize(
    ("changes", "expected", "without_cleaning"),
    [
        ({20: {"rr_ms": 600}, 21: {"rr_ms": 1200}}, {20: "ectopic", 21: "ectopic"}, {}),
        ({20: {"rr_ms": 1800}}, {20: "ectopic"}, {}),
        ({20: {"rr_ms": 2600}}, {20: "range"}, {}),
        ({20: {"sbp_mmhg": 310}}, {20: "range"}, {}),
        ({20: {"sbp_mmhg": 160}}, {20: "jump"}, {}),
        ({20: {"sbp_mmhg": None}}, {20: "missing"}, {20: "missing"}),
        ({20: {"sbp_mmhg": 0}}, {20: "missing"}, {20: "missing"}),
        ({20: {"flag": "motion"}}, {20: "device"}, {20: "device"}),
    ],
)
def test_each_fault_gets_its_reason(changes, expected, without_cleaning):
    beats = [replace(beat, **changes.get(at, {})) for at, beat in enumerate(steady())]
    assert flagged(beats) == expected
    assert flagged(beats, clean=False) == without_cleaning


@pytest.mark.parametrize("seed", range(3))
def test_intervals_alone_are_judged_as_the_gate_judges_them(seed):
    runs = [bare(simulated(count, seed, ectopic_share=0.08)) for count in (200, 1, 2, 150)]
    by_gate = flags_of([record for run in runs for record in (*run, Gap())])
    alone = flag_intervals([[beat.rr_ms for beat in run] for run in runs], Settings().quality)
    assert [flag == "ectopic" for flag in alone] == [flag == "ectopic" for flag in by_gate]
    assert alone.count("ectopic") > 20


def test_all_pressures_repeating_is_a_calibration_but_systolic_alone_is_not():
    beats = steady()
    for at in (11, 12):
        beats[at] = replace(beats[10], rr_ms=beats[at].rr_ms)
    for at in (21, 22):
        beats[at] = replace(beats[at], sbp_mmhg=beats[20].sbp_mmhg)
    assert flagged(beats, clean=False) == {11: "calibration", 12: "calibration"}


@pytest.mark.parametrize("noise_ms", [0, 10, 20])
def test_deep_breathing_is_kept(noise_ms):
    beats = deep_breathing(noise_ms)
    assert len(flagged(beats)) <= 10
    assert last_estimate(beats).brs is not None


def test_the_gate_finds_the_flagged_ectopics_of_real_recordings(data):
    found, rejected = [], []
    for path in sorted((data / "cves/beats").glob("*.csv")):
        for row, flag in zip(read_rows(path), flags_of(replay.read(path)), strict=True):
            is_for_interval = flag == "ectopic" or (
                flag == "range" and not 250 <= float(row["rr_ms"]) <= 2500
            )
            (found if row["rr_ectopic"] == "1" else rejected).append(is_for_interval)
    assert len(found) > 100
    assert np.mean(found) >= 0.9
    assert np.mean(rejected) <= 0.03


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


def test_an_animals_beats_are_named_as_out_of_range_with_the_settings():
    estimate = last_estimate([Beat(beat.rr_ms / 6, beat.sbp_mmhg) for beat in simulated()])
    assert estimate.reason == "out_of_range"
    assert "quality.rr_min_ms" in estimate.message
