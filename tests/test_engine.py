import json
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import monitor
from drivers.records import Subject
from monitor import Beat, Engine, Gap, Marker, Notice, Settings
from monitor.estimators.segments.precision import pairs_needed
from tests.support.beats import bare, estimates_of, last_estimate, numbered, simulated, updates_of

RAW = {"lag": 1, "clean": False}


def batch_events(beats, lag=1):
    """The rule of docs/methods.md over whole arrays, with numpy's correlation."""
    x = np.array([beat.sbp_mmhg for beat in beats])[: len(beats) - lag]
    y = np.array([beat.rr_ms for beat in beats])[lag:]

    def holds(start, end):
        xs, ys = x[start:end], y[start:end]
        return np.ptp(xs) > 0 and np.ptp(ys) > 0 and np.corrcoef(xs, ys)[0, 1] >= 0.8 - 1e-9

    events, start = [], 0
    while (end := start + 3) <= len(x):
        if not holds(start, end):
            start += 1
            continue
        while end < len(x) and end - start < 60 and holds(start, end + 1):
            end += 1
        events.append(
            (start + lag, x[start:end] - x[start:end].mean(), y[start:end] - y[start:end].mean())
        )
        start = end
    return events


def pooled(events):
    return (np.concatenate([event[axis] for event in events]) for axis in (1, 2))


@given(seed=st.integers(0, 10**6), lag=st.sampled_from([0, 1, 2]))
def test_the_slope_is_least_squares_on_the_pooled_events(seed, lag):
    beats = simulated(300, seed)
    events = batch_events(beats, lag)
    x, y = pooled(events)
    brs = last_estimate(beats, lag=lag, clean=False).brs
    assert (brs.segments, brs.pairs) == (len(events), len(x))
    assert brs.value == pytest.approx(sm.OLS(y, sm.add_constant(x)).fit().params[1], rel=1e-9)
    assert brs.r == pytest.approx(np.corrcoef(x, y)[0, 1])


def test_the_running_dispersion_agrees_with_scipys_bootstrap():
    beats = simulated(600)
    result = stats.bootstrap(
        tuple(pooled(batch_events(beats))),
        lambda x, y: np.polyfit(x, y, 1)[0],
        paired=True,
        n_resamples=2000,
        method="percentile",
        rng=np.random.default_rng(0),
    )
    brs = last_estimate(beats, **RAW).brs
    assert brs.delta_pct == pytest.approx(100 * result.standard_error / brs.value, rel=0.1)


def test_the_window_holds_only_the_events_of_its_last_minutes():
    beats = simulated(3000)
    inside = [e for e in batch_events(beats) if beats[e[0]].time_s >= beats[-1].time_s - 300]
    x, y = pooled(inside)
    brs = last_estimate(beats, window_minutes=5, **RAW).brs
    assert brs.segments == len(inside)
    assert brs.value == pytest.approx(x @ y / (x @ x), rel=1e-9)


def test_what_has_left_the_window_leaves_no_trace_in_the_sums():
    tail = [Gap(), *bare(simulated(900, seed=2))]
    calm = last_estimate([*bare(simulated(500)), *tail], window_minutes=5, **RAW)
    wild = simulated(500, gain_ms_per_mmhg=20, breathing_mmhg=12)
    assert last_estimate([*bare(wild), *tail], window_minutes=5, **RAW).brs.ci95 == calm.brs.ci95


def test_a_strong_gain_is_recovered():
    beats = simulated(
        1500, gain_ms_per_mmhg=15, noise_ms=5, breathing_ms=0, reading_error_mmhg=0, drift_ms=5
    )
    assert last_estimate(beats).brs.value == pytest.approx(15, rel=0.03)


def test_live_and_whole_recording_give_the_same_numbers():
    beats = simulated(900, ectopic_share=0.02)
    live = last_estimate(bare(beats), lag=1)
    whole = monitor.analyze([b.rr_ms for b in beats], [b.sbp_mmhg for b in beats], lag=1)
    assert (live.brs, live.beats) == (whole.brs, whole.beats)
    assert [t.reached_at_beat for t in live.targets] == [t.reached_at_beat for t in whole.targets]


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


@pytest.mark.parametrize(
    ("slope", "delta_pct", "pairs"),
    [
        ("global", 5, 588),
        ("global", 10, 147),
        ("quantile", 5, 524),
        ("quantile", 10, 197),
        ("total", 5, None),
    ],
)
def test_pairs_needed_follows_the_papers_formula(slope, delta_pct, pairs):
    assert pairs_needed(slope, delta_pct, 0.7) == pairs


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


def test_the_automatic_lag_moves_to_where_the_coupling_is_and_recomputes():
    noise = np.random.default_rng(3).normal(size=(400, 2))
    beats = [Beat(900 + 20 * x + 8 * y, 120 + 2 * x) for x, y in noise]
    estimate = last_estimate(beats)
    assert estimate.lag == 0
    assert estimate.brs == last_estimate(beats, lag=0).brs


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


VALUES = st.one_of(st.none(), st.floats(), st.floats(60, 1200))
RECORDS = st.one_of(
    st.builds(Beat, VALUES, VALUES, st.none() | st.floats(), seq=st.none() | st.integers()),
    st.builds(Gap),
    st.builds(Marker, st.none() | st.text()),
)


@given(odd=st.lists(st.tuples(st.integers(0, 150), RECORDS), max_size=12), clean=st.booleans())
def test_any_records_give_valid_json_and_printable_text(odd, clean):
    records = bare(simulated(150))
    for position, record in odd:
        records.insert(position, record)
    for update in updates_of(records, clean=clean):
        json.dumps(update.to_dict(), allow_nan=False)
        assert update.message.isprintable()


def test_a_seed_changes_the_precision_but_not_the_slope():
    first, other = (last_estimate(simulated(), seed=seed).brs for seed in (0, 1))
    assert first.value == other.value
    assert first.delta_pct != other.delta_pct


def test_an_engine_with_no_beats_says_so():
    estimate = Engine(Settings()).estimate()
    assert (estimate.brs, estimate.reason, estimate.time_s) == (None, "no_signal", None)


def test_times_that_stand_still_pair_nothing():
    estimate = last_estimate([replace(beat, time_s=5.0) for beat in simulated()])
    assert (estimate.brs, estimate.reason) == (None, "disjointed")
