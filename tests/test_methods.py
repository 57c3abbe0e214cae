import csv
import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import monitor
from drivers.sources.simulator import lie_then_stand
from monitor import Beat, Settings
from monitor.estimators.segments.pool import Draw, Pool
from monitor.estimators.segments.quantile import QUANTILES, quantile_lines
from monitor.estimators.segments.quantile_table import quantile_table
from monitor.estimators.segments.total import fit_total
from tests.support.beats import bare, estimates_of, last_estimate, read_rows, simulated, write_table

HEADLINES = [
    f"{k}/{s}" for k in ("events", "sequences") for s in ("local", "global", "total", "quantile")
]


def analyze(beats, **settings):
    return monitor.analyze([b.rr_ms for b in beats], [b.sbp_mmhg for b in beats], **settings)


def least_loss(x, y, weights, tau):
    size = len(x)
    equations = np.hstack([x[:, None], np.ones((size, 1)), np.eye(size), -np.eye(size)])
    costs = np.concatenate([[0, 0], tau * weights, (1 - tau) * weights])
    bounds = [(None, None)] * 2 + [(0, None)] * (2 * size)
    return optimize.linprog(costs, A_eq=equations, b_eq=y, bounds=bounds).fun


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(4, 90),
    tau=st.sampled_from(QUANTILES),
    noise_ms=st.sampled_from([0, 2, 8, 40]),
    step=st.sampled_from([1, 1 / 3]),
)
def test_the_quantile_loss_equals_a_linear_programmes_despite_ties(seed, size, tau, noise_ms, step):
    random = np.random.default_rng(seed)
    x = step * random.integers(-4, 5, size)
    y = 5 * np.round((10 * x + random.normal(0, noise_ms, size)) / 5)
    rows = np.vstack([np.ones(size), random.multinomial(size, np.full(size, 1 / size), 5)])
    for weights, slope, intercept in zip(rows, *quantile_lines(x, y, rows, tau), strict=True):
        if np.ptp(x[weights > 0]) == 0:
            assert math.isnan(slope)
            continue
        residuals = y - slope * x - intercept
        loss = weights @ (residuals * (tau - (residuals < 0)))
        assert loss == pytest.approx(least_loss(x, y, weights, tau), abs=1e-6)


def plain_total_slope(segments, fixed_scales):
    """The rule of docs/methods.md, one segment at a time, by singular value decomposition."""

    def scales(points):
        mads = stats.median_abs_deviation(points, axis=0)
        return np.array([1, 5]) if fixed_scales or min(mads) == 0 else mads

    def slope(points, scale):
        along = np.linalg.svd(points / scale)[2][0] * scale
        return along[1] / along[0]

    whole = np.vstack(segments)
    scale = scales(whole)
    influence = np.array(
        [slope(np.vstack(segments[:k] + segments[k + 1 :]), scale) for k in range(len(segments))]
    )
    limit = 2 * stats.median_abs_deviation(influence) / 0.6745 + 1e-9
    kept = np.vstack(
        [
            s
            for s, i in zip(segments, influence, strict=True)
            if abs(i - np.median(influence)) <= limit
        ]
    )
    return slope(kept, scales(kept))


@given(seed=st.integers(0, 10**6), fixed_scales=st.booleans())
def test_a_replica_of_the_total_slope_is_the_plain_rule_on_the_segments_drawn(seed, fixed_scales):
    random = np.random.default_rng(seed)
    segments = [
        random.multivariate_normal([0, 0], [[4, 30], [30, 400]], size)
        for size in random.integers(3, 8, 12)
    ]
    segments = [segment - segment.mean(axis=0) for segment in segments]
    pool = Pool(*np.vstack(segments).T, np.array([len(segment) for segment in segments]))
    copies = random.multinomial(12, np.full(12, 1 / 12))
    draw = Draw(np.repeat(copies, pool.sizes)[None] * 1.0, copies[None] * 1.0)
    drawn = [segment for segment, count in zip(segments, copies, strict=True) for _ in range(count)]
    found = fit_total(pool, draw, fixed_scales=fixed_scales).slope[0]
    assert found == pytest.approx(plain_total_slope(drawn, fixed_scales), rel=1e-6)


def test_sequences_and_ramps_share_turning_points_and_are_told_apart():
    sbp = [120, 122, 124, 126, 124, 122, 122, 123, 124, 125]
    rr = [800, 820, 840, 860, 850, 840, 840, 840, 840, 840]
    result = monitor.analyze(rr, sbp, lag=0, clean=False)
    sequences = result.estimators["sequences"]
    assert (sequences["lengths"], result.estimators["ramps"]["lengths"]) == (
        {"3": 1, "4": 1},
        {"3": 1, "4": 2},
    )
    assert (sequences["rising"]["global"], sequences["falling"]["global"]) == pytest.approx((10, 5))
    assert result.effectiveness_index == pytest.approx(2 / 3)


def test_an_outlying_segment_is_reported_and_moves_the_total_slope_less_than_the_global():
    beats = bare(simulated(500))
    wild = [Beat(None, None), *(Beat(900 + 200 * n, 120 + 5 * n) for n in range(5))]
    plain, spoilt = (
        analyze(each, lag=1, clean=False).estimators["events"] for each in (beats, beats + wild)
    )
    assert spoilt["outliers_at_s"][-1] > sum(beat.rr_ms for beat in beats) / 1000
    assert abs(spoilt["total"] - plain["total"]) < abs(spoilt["global"] - plain["global"]) / 2


def two_tones(lf_gain, hf_gain, delay_s=0, count=900):
    """At a slow heart rate, so that bands in cycles a beat would miss the tones."""
    time_s, beats, random = 0, [], np.random.default_rng(0)
    for _ in range(count):
        (lf, hf), (lf_late, hf_late) = (
            (4 * math.sin(math.tau * 0.125 * t), 2 * math.sin(math.tau * 0.22 * t))
            for t in (time_s, time_s - delay_s)
        )
        rr_ms = 1300 + lf_gain * lf_late + hf_gain * hf_late + random.normal(0, 1)
        beats.append(Beat(rr_ms, 120 + lf + hf + random.normal(0, 0.1)))
        time_s += rr_ms / 1000
    return beats


def test_the_spectral_gains_are_those_of_each_band():
    bands = analyze(two_tones(6, 14), clean=False).spectral
    assert (bands["lf"]["alpha"], bands["lf"]["gain"]) == pytest.approx((6, 6), rel=0.05)
    assert (bands["hf"]["alpha"], bands["hf"]["gain"]) == pytest.approx((14, 14), rel=0.05)


def test_unrelated_series_have_no_coherent_bin():
    random = np.random.default_rng(0)
    bands = monitor.analyze(random.normal(900, 20, 900), random.normal(120, 3, 900)).spectral
    assert (bands["lf"]["alpha"], bands["hf"]["alpha"]) == (None, None)


def test_xbrs_finds_the_gain_and_the_delay():
    found = analyze(two_tones(8, 8, delay_s=2), clean=False).xbrs
    assert (found["value"], found["delay_s"]) == (pytest.approx(8, rel=0.03), 2)


def test_the_wald_test_sees_a_fan_of_slopes():
    random = np.random.default_rng(0)
    x = random.uniform(0, 10, 600)
    fan = Pool(x, x * random.normal(10, 3, 600), np.full(200, 3))
    rows, tests = quantile_table(fan, 0.7, Settings(), 300)
    assert rows["0.75"]["value"] - rows["0.25"]["value"] == pytest.approx(2 * 0.6745 * 3, rel=0.2)
    assert tests["all_five"]["p"] < 0.001
    assert rows["0.5"]["pairs_needed"] == {"10": 197, "5": 524}


def test_with_no_reflex_the_estimate_is_about_the_chance_slope():
    random = np.random.default_rng(0)
    brs = monitor.analyze(random.normal(900, 20, 3000), random.normal(120, 3, 3000)).brs
    assert brs.chance_slope == pytest.approx(brs.value, rel=0.1)


def test_resampling_events_makes_the_targets_later():
    pairs, events = (
        last_estimate(simulated(1500), precision={"resample": r}) for r in ("pairs", "events")
    )
    assert events.targets[1].reached_at_s > pairs.targets[1].reached_at_s


@pytest.mark.parametrize("estimator", HEADLINES)
def test_any_headline_is_the_same_live_and_in_the_table_of_methods(estimator):
    beats = bare(simulated(500, gain_ms_per_mmhg=15))
    settings = {"lag": 1, "estimator": estimator, "precision": {"replicas": 200}}
    live, whole = last_estimate(beats, **settings), analyze(beats, **settings)
    kind, _, slope = estimator.partition("/")
    in_table = (
        whole.quantiles["0.5"]["value"] if slope == "quantile" else whole.estimators[kind][slope]
    )
    assert live.brs == whole.brs
    assert live.brs.value == in_table
    assert live.targets[0].reached
    assert live.targets[0].reached_at_beat == whole.targets[0].reached_at_beat
    assert (live.targets[0].pairs_needed is None) == (slope in ("local", "total"))


@pytest.mark.parametrize("slope", ["local", "total", "quantile"])
def test_every_slope_forgets_what_left_the_window(slope):
    beats = bare(
        simulated(400, gain_ms_per_mmhg=25) + simulated(400, gain_ms_per_mmhg=4, noise_ms=5)
    )
    settings = {"window_minutes": 4, "estimator": f"events/{slope}", "precision": {"replicas": 100}}
    values = [e.brs.value for e in estimates_of(beats, lag=1, clean=False, **settings) if e.brs]
    tail = analyze(beats[-252:], lag=1, clean=False, **settings)
    assert max(values) > 20
    assert values[-1] == pytest.approx(tail.brs.value, rel=0.1)


def test_a_refitted_headline_gives_the_same_numbers_through_the_service(baromon, tmp_path):
    path = write_table(tmp_path / "a.csv", simulated(400))
    options = ("--lag", 1, "--estimator", "events/median")
    [whole] = baromon.json("analyze", path, *options)
    live = baromon.json("replay", path, "--speed", "max", *options)[-1]
    assert (live["brs"], live["targets"]) == (whole["brs"], whole["targets"])


@pytest.mark.parametrize("rhythm", ["fibrillation", "paced"])
def test_no_other_method_gives_a_number_where_the_headline_is_withheld(rhythm):
    result = analyze(simulated(600, rhythm=rhythm))
    assert [family["global"] for family in result.estimators.values()] == [None] * 3
    assert (result.xbrs["value"], result.quantiles["0.5"]["value"]) == (None, None)


@given(beats=st.lists(st.tuples(st.integers(795, 830), st.integers(118, 122)), max_size=80))
def test_any_whole_numbers_give_valid_json(beats):
    result = analyze([Beat(*beat) for beat in beats], clean=False, precision={"replicas": 100})
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beats"]["total"] == len(beats)


def test_above_the_stated_size_the_slow_bootstraps_are_left_out_and_it_says_so():
    result = analyze(simulated(400), comparison={"max_bootstrap_pairs": 100})
    assert result.quantiles["0.5"]["value"] > 0
    assert result.quantiles["0.5"]["delta_pct"] is None
    assert "left out above 100 pairs" in result.notes[-1]


def test_the_table_the_csv_and_the_segments_agree_with_the_json(baromon, tmp_path):
    write_table(tmp_path / "=a.csv", simulated(400))
    [result] = baromon.json("analyze", "=a.csv")
    [row] = csv.DictReader(
        io.StringIO(baromon("analyze", "=a.csv", "--csv", "--segments", "s.csv").stdout)
    )
    assert row["file"] == "'=a.csv"
    assert float(row["sequences_total"]) == pytest.approx(
        result["estimators"]["sequences"]["total"]
    )
    assert f"{result['xbrs']['value']:.2f}" in baromon("analyze", "=a.csv").stdout
    events = [
        float(each["slope"]) for each in read_rows(tmp_path / "s.csv") if each["kind"] == "event"
    ]
    assert np.mean(events) == pytest.approx(result["estimators"]["events"]["local"])
    assert "is an input" in baromon("analyze", "=a.csv", "--segments", "=a.csv", status=2).stderr


def test_every_gives_brs_over_time(baromon, tmp_path):
    write_table(
        tmp_path / "a.csv", [each for each in lie_then_stand() if isinstance(each, Beat)][:-1]
    )
    parts = baromon.json("analyze", "a.csv", "--every", 4)
    assert [part["start_s"] // 240 for part in parts] == [0, 1, 2, 3]
    assert min(p["brs"]["value"] for p in parts[:2]) > 1.5 * max(
        p["brs"]["value"] for p in parts[2:]
    )
