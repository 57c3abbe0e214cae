import numpy as np
import pytest
from scipy import interpolate, signal

import monitor
from tests.support.beats import simulated


def test_it_equals_numpy_and_scipys_welch():
    time_s, rr, sbp = np.array([(b.time_s, b.rr_ms, b.sbp_mmhg) for b in simulated(600)]).T

    def power(values, low, high):
        even = interpolate.CubicSpline(time_s, values)(np.arange(0, time_s[-1], 0.25))
        hz, density = signal.welch(even, 4, nperseg=256, detrend="linear")
        return density[(hz >= low) & (hz < high)].sum() * hz[1]

    assert monitor.analyze(rr, sbp, time_s=time_s, clean=False).variability == pytest.approx(
        {
            "sdnn_ms": rr.std(ddof=1),
            "rmssd_ms": np.sqrt(np.mean(np.diff(rr) ** 2)),
            "rr_lf_ms2": power(rr, 0.04, 0.15),
            "rr_hf_ms2": power(rr, 0.15, 0.4),
            "sbp_sd_mmhg": sbp.std(ddof=1),
            "sbp_lf_mmhg2": power(sbp, 0.04, 0.15),
        }
    )


def test_an_ectopic_beat_adds_nothing():
    rr, sbp = np.array([(b.rr_ms, b.sbp_mmhg) for b in simulated(400)]).T
    calm = monitor.analyze(rr, sbp).variability
    rr[200:202] += -400, 400
    assert monitor.analyze(rr, sbp).variability == pytest.approx(calm, rel=0.05)
