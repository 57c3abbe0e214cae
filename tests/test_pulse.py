import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import monitor
import replay
from drivers.waveform.synthesis import bump, finger_contour
from monitor import Beat
from monitor.pulse.measurements import Measurement
from monitor.pulse.model import PulseModel
from tests.support.beats import read_rows, simulated, write_table
from tests.support.command import wait_for
from tests.support.waves import (
    known_contour,
    known_index,
    subject_with_known_augmentation,
    write_waves,
)

PHASE = np.arange(64) / 64


def known_waves(contour, count=60):
    random = np.random.default_rng(0)
    rates, pressures = random.uniform(54, 70, count), random.uniform(105, 150, count)
    shapes = [
        contour(PHASE * 60 / r, Beat(60_000 / r, p)) for r, p in zip(rates, pressures, strict=True)
    ]
    waves = [
        70 + (p - 70) * s / s.max() + random.normal(0, 0.3, 64)
        for s, p in zip(shapes, pressures, strict=True)
    ]
    return waves, rates, pressures


@given(seed=st.integers(0, 1000), count=st.integers(10, 60))
def test_the_chain_of_regressions_equals_multiple_regression(seed, count):
    random = np.random.default_rng(seed)
    rates = random.uniform(50, 90, count)
    pressures, waves = rates + random.uniform(40, 70, count), random.normal(100, 10, (count, 64))
    model = PulseModel.fit(list(map(Measurement, rates, pressures, waves)))
    design = sm.add_constant(np.column_stack((rates, pressures)))
    pointwise = np.array(
        [sm.OLS(column, design).fit().predict([1, 60, 145])[0] for column in waves.T]
    )
    expected = np.fft.irfft(np.fft.rfft(pointwise)[:9], 64)
    np.testing.assert_allclose(model.wave(60, 145, 64), expected, atol=1e-8)


@pytest.mark.parametrize("rate_bpm", [58, 66])
def test_a_known_augmentation_is_recovered_from_a_waveform(tmp_path, rate_bpm):
    recording = replay.read(
        write_waves(tmp_path / "a.csv", subject_with_known_augmentation(), known_contour)
    )
    pulse = monitor.analyze_pulse(
        recording, pulse={"rate_bpm": rate_bpm, "sbp_mmhg": [115, 130, 145, 200]}
    )
    *inside, beyond = pulse.augmentation
    assert [each.index_pct for each in inside] == pytest.approx(
        [known_index(rate_bpm, e.sbp_mmhg) for e in inside], abs=3
    )
    assert inside[-1].index_pct - inside[0].index_pct > 10
    assert (inside[1].extrapolated, beyond.extrapolated, pulse.site) == (False, True, "finger")


@pytest.mark.parametrize("width_s", [0.04, 0.06, 0.09])
def test_a_wave_with_one_hump_has_no_index(width_s):
    def contour(time_s, beat):
        run_off = 0.5 * (1 - np.exp(-((time_s / 0.1) ** 2))) * np.exp(-time_s / 0.3)
        return bump(time_s, 2.6 * width_s, width_s) + run_off

    pulse = monitor.analyze_pulse(*known_waves(contour))
    assert [each.index_pct for each in pulse.augmentation] == [None] * 5
    assert "no discernible shoulder" in pulse.message


def test_a_late_shoulder_is_not_confused_with_the_dicrotic_wave():
    time_s = np.linspace(0, 1, 1000)
    shape = finger_contour(time_s, None)
    at_shoulder = 100 * (np.interp([0.23, 0.19], time_s, shape) / shape.max() - 1)
    pulse = monitor.analyze_pulse(*known_waves(finger_contour))
    assert at_shoulder[0] - 3 < pulse.augmentation[2].index_pct < at_shoulder[1] + 3


def test_too_little_data_says_what_is_lacking(baromon, tmp_path):
    waves, rates, pressures = known_waves(known_contour)
    assert (
        "28 measurements, with 20 so far"
        in monitor.analyze_pulse(waves[:20], rates[:20], pressures[:20]).message
    )
    narrow = monitor.analyze_pulse(waves, rates / 10 + 55, pressures)
    assert (narrow.reason, narrow.cv_rms_mmhg) == ("too_little_range", None)
    assert "9 bpm of range" in narrow.message
    assert (
        baromon.json("pulse", write_table(tmp_path / "a.csv", simulated()))[0]["reason"]
        == "no_waveform"
    )


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_table_of_central_waves(baromon, tmp_path, layout):
    waves, rates, pressures = known_waves(known_contour)
    each = list(enumerate(zip(rates, pressures, waves, strict=True)))
    lines = ["id,HR,Brachial SBP," + ",".join(f"p{n}" for n in range(64))]
    lines += [",".join(map(str, (n, rate, sbp, *wave))) for n, (rate, sbp, wave) in each]
    if layout == "long":
        lines = ["wave,rate_bpm,bsp,pressure_mmhg"]
        lines += [f"{n},{rate},{sbp},{value}" for n, (rate, sbp, wave) in each for value in wave]
    (tmp_path / "waves.csv").write_text("\n".join(lines))
    [found] = baromon.json(
        "pulse",
        "waves.csv",
        "--rate",
        62,
        "--sbp",
        "120,140",
        "--csv",
        "out.csv",
        "--plot",
        "a.svg",
    )
    expected = monitor.analyze_pulse(waves, rates, pressures)
    assert (found["measurements"], found["cv_rms_mmhg"]) == (
        60,
        pytest.approx(expected.cv_rms_mmhg),
    )
    assert found["site"].startswith("central")
    saved = [
        float(row["pressure_mmhg"])
        for row in read_rows(tmp_path / "out.csv")
        if row["sbp_mmhg"] == "140"
    ]
    np.testing.assert_allclose(saved, expected.wave(62, 140)[1])


def test_real_waveforms_are_modelled_far_better_than_by_their_average(data):
    results = [
        monitor.analyze_pulse(replay.read(p, fs_hz=500))
        for p in (data / "cves/waveforms").glob("*.gz")
    ]
    modelled = [result for result in results if result.ready]
    assert len(modelled) >= 3
    for result in modelled:
        assert result.cv_rms_mmhg <= min(2.5, 0.6 * result.average_wave_rms_mmhg)
        assert "central" not in result.site


def test_the_live_model_is_the_files_is_retained_and_a_finger_is_never_central(
    baromon, broker, tmp_path
):
    path = write_waves(tmp_path / "a.csv", subject_with_known_augmentation(), known_contour)
    [whole] = baromon.json("pulse", path)
    baromon("replay", path, "--speed", "max", "--pulse", "--publish", broker.url)
    latecomer = broker.client("baromon/beds/bed1/pulse")
    live = wait_for(lambda: latecomer.objects("pulse"))[0]
    assert (live["augmentation"], live["site"]) == (whole["augmentation"], "finger")
    assert (
        "cannot be called central" in baromon("pulse", path, "--site", "central", status=2).stderr
    )


def test_the_page_shows_progress_and_then_the_model(terminal, tmp_path):
    path = write_waves(tmp_path / "a.csv", subject_with_known_augmentation(900), known_contour)
    screen = terminal("replay", path, "--speed", 40, "--pulse")
    screen.wait_for("pulse")
    screen.press("4")
    screen.wait_for("No model", "of what it takes")
    assert "…" not in screen.wait_for("Cross-validated", "augmentation", "Site")
