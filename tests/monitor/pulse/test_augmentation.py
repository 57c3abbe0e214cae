import numpy as np
import pytest

import monitor
import replay
from drivers.waveform.synthesis import bump, finger_contour
from tests.support.pulse import known_waves
from tests.support.waves import (
    known_contour,
    known_index,
    subject_with_known_augmentation,
    write_waves,
)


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
