import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import monitor
import replay
from monitor.tails.details import decompose, details
from monitor.tails.intervals import Entry, IntervalLog
from monitor.tails.pareto import bootstrap, fit_pareto, fit_weighted
from tests.support.beats import simulated, write_table
from tests.support.command import wait_for

QUICK = {"precision": {"replicas": 100}}


def white_intervals(count=9000, seed=0):
    return np.random.default_rng(seed).normal(800, 15, count)


@given(size=st.integers(1, 700), seed=st.integers(0, 1000))
def test_the_details_and_the_smooth_add_up_to_the_series(size, seed):
    series = white_intervals(size, seed)
    np.testing.assert_allclose(sum(decompose(series)), series)


@pytest.mark.parametrize(("hz", "band", "other"), [(0.09, "lf", "hf"), (0.18, "hf", "lf")])
def test_a_pure_tone_lands_in_its_band(hz, band, other):
    entries, time_s = [], 0
    for _ in range(2000):
        entries.append(Entry(time_s, 800 + 30 * math.sin(math.tau * hz * time_s), False, False))
        time_s += entries[-1].rr_ms / 1000
    found = details(entries, np.ones(2000, bool))
    assert found[band].values.std() > 0.75 * 30 / math.sqrt(2) > 4 * found[other].values.std()


@settings(max_examples=25)
@given(
    gamma=st.sampled_from([-0.4, -0.2, 0, 0.3, 0.8]),
    size=st.integers(100, 2000),
    seed=st.integers(0, 1000),
)
def test_the_fit_and_a_replicas_fit_agree_with_scipys(gamma, size, seed):
    random = np.random.default_rng(seed)
    excesses = stats.genpareto.rvs(gamma, scale=12, size=size, random_state=random)
    expected, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert fit_pareto(excesses) == pytest.approx((expected, scale), rel=1e-3, abs=1e-3)
    counts = random.multinomial(size, np.full(size, 1 / size), 2)
    for row, found, sigma in zip(counts, *fit_weighted(excesses, counts * 1.0), strict=True):
        expected, _, scale = stats.genpareto.fit(np.repeat(excesses, row), floc=0)
        assert (found, sigma) == pytest.approx((expected, scale), rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("gamma", [-0.2, 0, 0.3])
def test_a_known_gamma_is_recovered_with_about_the_asymptotic_error(gamma):
    random = np.random.default_rng(1)
    excesses = stats.genpareto.rvs(gamma, size=3000, random_state=random)
    error = (1 + gamma) / math.sqrt(3000)
    assert fit_pareto(excesses).gamma == pytest.approx(gamma, abs=3 * error)
    assert bootstrap(excesses, np.arange(3000), 200, random)[0].std() == pytest.approx(
        error, rel=0.3
    )


def test_drawing_clusters_shows_the_error_that_repeated_excesses_hide():
    random = np.random.default_rng(1)
    excesses = np.repeat(random.exponential(size=500), 4)
    alone, together = (
        bootstrap(excesses, np.arange(2000) // n, 300, random)[0].std() for n in (1, 4)
    )
    assert together / alone == pytest.approx(2, rel=0.25)


def test_what_is_made_up_across_a_gap_makes_no_tail():
    rr_ms = white_intervals()
    rr_ms[4500:] += 300
    time_s = np.cumsum(rr_ms) / 1000 + 40 * (np.arange(9000) >= 4500)
    found = monitor.analyze_tails(rr_ms, time_s=time_s, tails={"above_ms": [40]}, **QUICK)
    assert found.lf.gamma < 0.1
    assert found.lf.excursions[0].probability < 1e-6


def test_the_chance_of_an_excursion_is_near_its_frequency():
    found = monitor.analyze_tails(white_intervals(40_000), **QUICK).hf
    size = found.candidates[0].threshold_ms
    again = monitor.analyze_tails(
        white_intervals(40_000), tails={"above_ms": [size], "exceedances": [2000]}, **QUICK
    ).hf
    assert again.n == 2000
    assert again.excursions[0].probability == pytest.approx(
        found.candidates[0].n / (7200 * found.usable_hours), rel=0.2
    )


def test_a_short_or_fibrillating_recording_is_told_what_is_wrong(baromon, tmp_path):
    [short] = baromon.json("tails", write_table(tmp_path / "a.csv", simulated(600)))
    assert (short["lf"], short["hf"], short["reason"]) == (None, None, "too_short")
    assert "take 60 min" in short["message"]
    fibrillation = [beat.rr_ms for beat in simulated(6000, rhythm="fibrillation")]
    assert monitor.analyze_tails(fibrillation).reason == "irregular_rhythm"
    assert monitor.analyze_tails(np.full(6000, 800.0)).reason == "fixed_rate"


def test_the_healthy_holter_record_agrees_with_the_paper_at_its_counts(data, baromon):
    [found] = baromon.json("tails", data / "holter/nsr001.ecg", "--exceedances", "630,1066")
    assert (found["lf"]["n"], found["hf"]["n"], found["cleaning"]) == (630, 1066, "labels")
    assert found["lf"]["gamma"] == pytest.approx(-0.002, abs=2 * 0.02999)
    assert found["hf"]["gamma"] == pytest.approx(0.040, abs=2 * 0.02327)


def test_the_time_to_the_first_beat_on_line_1_does_no_harm(data):
    recording = replay.read(data / "holter/chf201_rr_secs.txt")
    whole, without = (
        monitor.analyze_tails(recording.rr_ms[start:20_000], **QUICK) for start in (0, 1)
    )
    assert (whole.lf.gamma, whole.hf.gamma) == pytest.approx((without.lf.gamma, without.hf.gamma))


def test_the_rolling_buffer_keeps_only_its_span():
    log = IntervalLog(span_s=100)
    for beat in simulated(1000):
        log.add(beat)
    assert 98 < log.entries[-1].time_s - log.entries[0].time_s <= 100


def test_live_tails_equal_the_files_and_are_retained(baromon, broker, tmp_path):
    path = write_table(tmp_path / "a.csv", simulated(4500))
    [whole] = baromon.json("tails", path, "--plot", "tails.png")
    updates = baromon.json("replay", path, "--speed", "max", "--tails", "--publish", broker.url)
    live = [update for update in updates if update["type"] == "tails"]
    assert (live[-1]["lf"], live[-1]["hf"]) == (whole["lf"], whole["hf"])
    assert whole["lf"]["gamma_se"] > 0
    latecomer = broker.client("baromon/beds/bed1/tails")
    assert wait_for(lambda: latecomer.objects("tails"))[0]["lf"] == whole["lf"]
    assert (tmp_path / "tails.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_shows_progress_and_then_the_tails(terminal, tmp_path):
    (tmp_path / "config.toml").write_text("[tails]\nlive = true\nmin_hours = 0.25\n")
    screen = terminal("replay", write_table(tmp_path / "a.csv", simulated(9000)), "--speed", 150)
    screen.wait_for("tails")
    screen.press("4")
    screen.wait_for("Too short", "of what it takes")
    assert "…" not in screen.wait_for("Tail index gamma", "mean excess")
