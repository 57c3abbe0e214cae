"""Beats that are each believable, and together give a wrong BRS."""

from itertools import groupby

import pytest

import replay
from drivers.sources.simulator import LYING, STANDING, SimulatedSubject
from monitor import analyze
from monitor.quality.doubts import AVERAGED, JITTER
from tests.support import faults
from tests.support.beats import estimates_of, last_estimate, simulated, updates_of

CALM = {"noise_ms": 6, "gain_ms_per_mmhg": 4, "reading_error_mmhg": 0.5, "rr_ms": 800}


def calm(count=400):
    return faults.series_of(simulated(count, **CALM))


def both_ways(series):
    """The result of `analyze`, and the last live one."""
    return analyze(*series), last_estimate(faults.untimed(*series))


@pytest.mark.parametrize(("share", "jitter_ms"), [(0.35, 0), (0.7, 0), (0.5, 2), (0.6, 4)])
def test_demand_pacing_gives_no_estimate(share, jitter_ms):
    for result in both_ways(faults.paced(*faults.series_of(simulated()), share, jitter_ms)):
        assert (result.reason, result.brs) == ("demand_pacing", None)
        assert "too low" in result.message


@pytest.mark.parametrize("kind", ["linear", "spline", "held"])
@pytest.mark.parametrize("rate_hz", [2, 4, 10])
def test_a_resampled_table_gives_no_estimate(kind, rate_hz):
    for result in both_ways(faults.resampled(*calm(120), kind, rate_hz)):
        assert (result.reason, result.brs) == ("resampled", None)
        assert "one row a beat" in result.message


@pytest.mark.parametrize(
    ("add", "size", "words"),
    [
        *((faults.jittered, sd_ms, JITTER) for sd_ms in (10, 20)),
        *((faults.running_mean, beats, AVERAGED) for beats in (2, 3, 5, 8)),
        *((faults.block_mean, beats, AVERAGED) for beats in (2, 4, 8)),
        (faults.at_wrong_rate, 2, "too low: check the sampling rate"),
        (faults.at_wrong_rate, 0.5, "too high: check the sampling rate"),
        (faults.at_wrong_rate, 5, "not a human one"),
        (faults.at_wrong_rate, 0.2, "not a human one"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else None,
)
def test_a_warning_names_the_cause(add, size, words):
    for result in both_ways(add(*calm(), size)):
        assert words in " ".join(result.warnings)


def test_an_irregular_rate_that_is_not_human_is_not_called_fibrillation():
    rr_ms, sbp_mmhg = faults.series_of(simulated(rhythm="fibrillation"))
    for result in both_ways((rr_ms * 290 / rr_ms.mean(), sbp_mmhg)):
        assert result.reason == "not_human"


def test_a_warning_is_told_once_and_leaves_with_its_beats():
    rr_ms, sbp_mmhg = calm(2000)
    rr_ms[:800] = faults.jittered(rr_ms[:800], sbp_mmhg, 12)[0]
    beats = faults.untimed(rr_ms, sbp_mmhg)
    shown = [JITTER in each.warnings for each in estimates_of(beats, window_minutes=5)]
    assert [is_shown for is_shown, _ in groupby(shown)] == [False, True, False]
    assert sum(getattr(each, "message", "") == JITTER for each in updates_of(beats)) == 1


@pytest.mark.parametrize("body", [LYING, STANDING])
def test_the_simulator_raises_nothing(body):
    assert not any(each.warnings for each in estimates_of(SimulatedSubject(0).beats(body, 1500)))


@pytest.mark.parametrize(
    ("name", "reason", "warnings"),
    [
        ("paced_on_demand_long", "demand_pacing", ()),
        ("resampled_4hz_untimed", "resampled", ()),
        ("jitter_10ms", None, (JITTER,)),
        ("monitor_averaged_4", None, (AVERAGED,)),
    ],
)
def test_recordings_with_a_fault(data, name, reason, warnings):
    recording = replay.read(data / f"signals/{name}.csv")
    for result in (analyze(recording), last_estimate(recording)):
        assert result.reason == reason
        assert set(warnings) <= set(result.warnings)


@pytest.mark.parametrize(
    "name", ["healthy", "older", "lying_long", "metronome_6", "deep_breathing"]
)
def test_good_recordings_raise_nothing_with_or_without_times(data, name):
    recording = replay.read(data / f"signals/{name}.csv")
    for beats in (recording, faults.untimed(*faults.series_of(recording))):
        for each in estimates_of(beats):
            assert not each.warnings
            assert each.reason not in ("demand_pacing", "resampled")
