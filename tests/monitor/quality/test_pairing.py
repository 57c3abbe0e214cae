"""No conclusion from beats that do not belong together, and no claim that the signals dispute."""

import re
from functools import cache

import numpy as np
import pytest

import baromon
import replay
from drivers.model.records import Beat, Caution
from drivers.model.signal import Signal
from tests.support import faults, wave_faults
from tests.support.beats import simulated, with_no_reflex
from tests.support.waves import block_of, drawn, through_stage

QUICK = {"precision": {"replicas": 100}}
HZ = 250
BEATS = simulated(260, seed=4)
WAVES = drawn(BEATS, HZ, HZ)
COLUMNS = faults.series_of(simulated(400, seed=4))


def of_waves(ecg, pressure, **keywords):
    return baromon.analyze(ecg, pressure, fs_hz=HZ, **QUICK | keywords)


@cache
def clean():
    return of_waves(*WAVES).brs.value


def seconds_in(warning):
    minutes, seconds = re.search(r"(\d+):(\d\d)", warning).groups()
    return 60 * int(minutes) + int(seconds)


@pytest.mark.parametrize("delay_s", [3.3, -9, 31])
def test_a_long_delay_is_found_mended_and_named(delay_s):
    waves = wave_faults.delay(*WAVES, HZ, delay_s)
    recording = baromon.Recording.from_signals(*waves, fs_hz=HZ)
    named_s = float(re.search(r"delay of (-?[\d.]+) s was found", recording.description)[1])
    assert named_s == pytest.approx(delay_s, abs=0.15)
    true = {(round(beat.rr_ms / 8), round(beat.sbp_mmhg / 2)) for beat in BEATS}
    found = [
        (round(b.rr_ms / 8), round(b.sbp_mmhg / 2)) for b in recording if b.sbp_mmhg and b.rr_ms
    ]
    assert np.mean([each in true for each in found]) > 0.85
    assert of_waves(*waves).brs.value == pytest.approx(clean(), rel=0.08)


def test_a_long_delay_can_be_stated():
    result = of_waves(*wave_faults.delay(*WAVES, HZ, 8), pressure_delay_s=8)
    assert (result.brs.value, result.warnings) == (pytest.approx(clean(), rel=0.05), ())


@pytest.mark.parametrize("by_s", [6, -12])
def test_a_slip_partway_is_followed_and_its_place_is_named(by_s):
    result = of_waves(*wave_faults.slip(*WAVES, HZ, by_s))
    [warning] = (each for each in result.warnings if "slipped" in each)
    assert 0 < seconds_in(warning) - len(WAVES[0]) / HZ / 2 < 50
    assert result.brs.value == pytest.approx(clean(), rel=0.1)


def test_a_slip_gives_the_same_records_in_blocks_of_any_size():
    def records(size):
        ecg, pressure = wave_faults.slip(*WAVES, HZ, 6)
        parts = (slice(at, at + size) for at in range(0, len(ecg), size))
        found = through_stage(block_of(Signal(pressure[p], HZ), Signal(ecg[p], HZ)) for p in parts)
        return [(r.rr_ms, r.sbp_mmhg, r.flag) if isinstance(r, Beat) else r for r in found]

    assert records(173) == (whole := records(10**6))
    assert any(isinstance(each, Caution) for each in whole)


def test_another_persons_pressure_gives_no_conclusion():
    other = drawn(simulated(260, seed=5), HZ, HZ)[1]
    count = min(len(other), len(WAVES[0]))
    result = of_waves(WAVES[0][:count], other[:count])
    assert (result.reason, result.brs, result.causal, result.outcome) == ("unpaired", *[None] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "noise_ms", "breathing_ms"), [(10, 5, 25), (10, 15, 0)])
def test_close_coupling_that_repeats_with_the_breath_is_no_slip(gain, noise_ms, breathing_ms):
    body = {"noise_ms": noise_ms, "breathing_ms": breathing_ms, "reading_error_mmhg": 0}
    beats = simulated(20_000, gain_ms_per_mmhg=gain, **body)
    assert baromon.analyze(*faults.series_of(beats), **QUICK).ready


@pytest.mark.parametrize("rows", [2, -2, 9, -40])
def test_columns_that_end_apart_give_no_conclusion_until_the_advice_is_followed(rows):
    result = baromon.analyze(*faults.slipped(*COLUMNS, rows, is_trimmed=False), **QUICK)
    assert (result.reason, result.outcome) == ("unpaired", None)
    assert any(f"end at beat {400 - abs(rows)}, {abs(rows)} rows" in w for w in result.warnings)
    assert baromon.analyze(*(each[: -abs(rows)] for each in COLUMNS), **QUICK).ready


@pytest.mark.parametrize("rows", [3, -6, 20])
def test_a_slip_in_columns_of_one_length_is_placed(rows):
    columns = faults.slipped(*COLUMNS, rows, is_trimmed=True)
    result = baromon.analyze(*columns, **QUICK)
    assert result.reason == "unpaired"
    [warning] = (each for each in result.warnings if "rows" in each)
    assert f"{abs(rows)} rows {'earlier' if rows > 0 else 'later'}" in warning
    assert seconds_in(warning) == pytest.approx(COLUMNS[0][:160].sum() / 1000, abs=30)
    assert baromon.analyze(*columns, to_s=seconds_in(warning), **QUICK).ready


def test_low_says_what_could_not_be_checked():
    beats = with_no_reflex()
    result = baromon.analyze(*faults.series_of(beats), **QUICK)
    assert result.outcome == "low"
    assert "of other beats cannot be ruled out" in result.message


@pytest.mark.parametrize(("seed", "gain"), [(1, 25), (2, 35), (3, 30)])
def test_deep_sinus_arrhythmia_is_kept(seed, gain):
    result = baromon.analyze(*faults.young_sinus(seed, gain), **QUICK)
    assert "irregular_rhythm" not in result.beats.reasons
    assert result.causal.value == pytest.approx(gain, rel=0.15)


@pytest.mark.parametrize("lag", [0, 1])
def test_fibrillation_is_refused_though_the_pressure_follows_it(lag):
    rr_ms, sbp_mmhg = faults.with_a_pressure(np.random.default_rng(1).gamma(20, 38, 500))
    result = baromon.analyze(rr_ms, np.roll(sbp_mmhg, -lag), **QUICK)
    assert result.reason == "irregular_rhythm"


def test_a_noisy_ecg_is_called_that_and_the_pulse_intervals_that_it_offers_work():
    ecg, pressure = WAVES
    noisy = wave_faults.muscle(ecg, pressure, HZ, 0.4)[0]
    ecg = np.where(np.arange(len(ecg)) > 60 * HZ, noisy, ecg)
    result = of_waves(ecg, pressure)
    assert "irregular_rhythm" not in result.beats.reasons
    assert any("ECG is noisy" in each and "ecg=none" in each for each in result.warnings)
    assert of_waves(None, pressure).brs.value == pytest.approx(clean(), rel=0.1)


@pytest.mark.parametrize(
    ("name", "reason", "value"),
    [
        ("late_4s.csv.gz", None, 2.0),
        ("late_8s.csv.gz", None, 2.0),
        ("arm_cuff.csv.gz", None, 2.0),
        ("unmarked_cuts.edf.gz", None, 0.87),
        ("young_sinus.csv", None, None),
        ("rr_20ms.csv", "lost_detail", None),
        ("rr_gains_rows.csv", "unpaired", None),
        ("rr_loses_rows.csv", "unpaired", None),
    ],
)
def test_the_reported_inputs(data, name, reason, value):
    result = baromon.analyze(data / "reported" / name)
    assert (result.reason, result.outcome) == (reason, None if reason else "measured")
    assert not {"demand_pacing", "irregular_rhythm"} & set(result.beats.reasons)
    assert value is None or result.brs.value == pytest.approx(value, rel=0.04)


@pytest.mark.parametrize("record", [201, 203, 119])
def test_true_fibrillation_and_bigeminy_are_refused(data, record):
    rr_ms = replay.read(data / f"mitdb/{record}.hea").beats.rr_ms
    assert baromon.analyze(*faults.with_a_pressure(rr_ms), **QUICK).reason == "irregular_rhythm"


def test_the_faint_pulses_of_a_real_strain_are_no_slip(data):
    assert not baromon.analyze(data / "valsalva/Subject_2.mat").warnings
