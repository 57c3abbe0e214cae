import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import monitor
import replay
from drivers.model.beats import Beats
from drivers.model.species import HUMAN
from monitor import Beat, Gap
from monitor.estimators.causal.model import CausalModel
from tests.support.beats import bare, estimates_of, last_estimate, simulated
from tests.support.core import screened

EXACT = {"noise_ms": 15, "breathing_ms": 0, "reading_error_mmhg": 0}


def checked(beats):
    return screened(len(beats), **Beats.of(beats).columns)


def test_the_gain_its_interval_and_the_test_are_those_of_statsmodels_and_scipy():
    beats = simulated(500)
    rr, sbp = np.array([(beat.rr_ms, beat.sbp_mmhg) for beat in beats]).T
    terms = [rr[5 - k : -k] for k in range(1, 5)] + [sbp[5 - k : len(rr) - k] for k in range(6)]
    model = sm.OLS(rr[5:], np.column_stack([*terms, np.ones(len(rr) - 5)]))
    fit = model.fit(cov_type="HC1")
    hz, rate_hz = np.arange(4, 41) / 100, 1000 / round(rr[5:].mean())

    def response(p):
        return signal.freqz(p[4:10], [1, *-p[:4]], hz, fs=rate_hz)[1]

    slopes = np.array(
        [(response(fit.params + step) - response(fit.params)) * 1e7 for step in np.eye(11) / 1e7]
    )
    noise = np.einsum("if,ij,jf->f", slopes.conj(), fit.cov_params(), slopes).real.mean()
    size = np.sqrt(np.mean(np.abs(response(fit.params)) ** 2))
    gradient = (response(fit.params).conj() * slopes).real.mean(axis=1) / size
    margin = 1.965 * np.sqrt(gradient @ fit.cov_params() @ gradient)
    ours = CausalModel.of(checked(beats), HUMAN).fit
    expected = [np.sqrt((size + side * margin) ** 2 - noise) for side in (0, -1, 1)]
    assert [ours.gain.value, *ours.gain.ci95] == pytest.approx(expected, rel=1e-4)
    assert ours.association.p == pytest.approx(
        model.fit().f_test(np.eye(11)[4:10]).pvalue, rel=1e-4
    )
    assert ours.gain.beats == 495


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0, 2, 5, 15])
def test_a_known_gain_is_recovered_and_covered(gain):
    runs = (checked(simulated(400, seed, gain_ms_per_mmhg=gain, **EXACT)) for seed in range(60))
    found = [CausalModel.of(beats, HUMAN).fit.gain for beats in runs]
    assert np.mean([each.value for each in found]) == pytest.approx(gain, abs=0.4)
    assert np.mean([each.ci95[0] <= gain <= each.ci95[1] for each in found]) >= 0.88


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), window=st.integers(90, 300))
def test_a_rolling_window_gives_what_its_beats_give_afresh(seed, window):
    random, model = np.random.default_rng(seed), CausalModel(HUMAN)
    beats = checked(simulated(700, seed))
    beats.is_usable[:], beats.after_gap[:] = random.random(700) > 0.01, random.random(700) < 0.01
    for last in range(1, 701):
        model.follow(beats.numbered(last - window + 1, last))
    afresh = CausalModel.of(beats[-window:], HUMAN).fit
    assert (model.fit is None) == (afresh is None)
    if afresh:
        assert model.fit.gain.beats == afresh.gain.beats
        assert model.fit.gain.ci95 == pytest.approx(afresh.gain.ci95, abs=1e-6)


def test_no_row_spans_a_gap_or_a_rejected_beat():
    beats = bare(simulated(300))
    holed = [*beats[:100], Gap(), *beats[100:200], Beat(None, 120), *beats[200:]]
    assert last_estimate(holed, clean=False).causal.beats == 300 - 3 * 5


@pytest.mark.parametrize(
    "beats", [simulated(55), simulated(rhythm="fibrillation"), [Beat(900, 120)] * 200]
)
def test_there_is_none_without_beats_enough_or_where_the_headline_is_withheld(beats):
    assert last_estimate(beats).to_dict()["causal"] is None


def test_as_the_headline_it_has_targets_a_forecast_and_the_same_value_live_and_in_batch():
    beats = simulated(900)
    estimates = [each for each in estimates_of(beats, estimator="causal") if each.brs]
    assert all(
        (each.brs.value, each.brs.ci95) == (each.causal.value, each.causal.ci95)
        for each in estimates
    )
    early, last = next(e for e in estimates if e.beats.total > 110), estimates[-1]
    assert (early.ready, last.ready) == (False, True)
    assert early.time_s + early.targets[0].eta_s == pytest.approx(
        last.targets[0].reached_at_s, rel=0.6
    )
    whole = monitor.analyze(replay.Recording.of_records(beats, ""), estimator="causal")
    assert whole.brs.value == pytest.approx(last.brs.value)
    assert whole.causal == monitor.analyze(replay.Recording.of_records(beats, "")).causal


@pytest.mark.slow
def test_with_no_reflex_the_slope_is_believable_and_the_causal_gain_is_not():
    beats = simulated(1500, gain_ms_per_mmhg=0, **EXACT)
    by_events, by_model = last_estimate(beats), last_estimate(beats, estimator="causal")
    assert (by_events.brs.value > 4, by_events.causal.ci95[0], by_model.ready) == (True, 0, False)


@pytest.mark.parametrize(("name", "lag"), [("metronome_6", 0), ("deep_breathing", 0)])
def test_coupling_and_its_lag_are_found_under_paced_breathing(data, name, lag):
    recording = replay.read(data / f"signals/{name}.csv")
    for result in (monitor.analyze(recording), last_estimate(recording)):
        assert (result.coupling.shown, result.lag) == (True, lag)


@pytest.mark.parametrize(("gain", "lag"), [(20, 0), (20, 1), (20, 2), (-20, 1)])
@pytest.mark.parametrize("breath_beats", [10, 12.5])
def test_paced_breathing_shows_the_true_lag_and_no_reflex_of_the_wrong_sign(
    gain, lag, breath_beats
):
    noise = np.random.default_rng(0).normal(size=(2, 400))
    sbp = 120 + 8 * np.sin(np.arange(400) * 2 * np.pi / breath_beats) + 0.7 * noise[0]
    estimate = last_estimate(map(Beat, 900 + gain * (np.roll(sbp, lag) - 120) + 6 * noise[1], sbp))
    assert (estimate.coupling.shown, estimate.lag) == (gain > 0, lag)
