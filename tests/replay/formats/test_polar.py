import numpy as np
import pytest

import monitor
import replay


@pytest.mark.parametrize("name", ["polar/noisy_rri.hrm", "polar/rest_rri.txt"])
def test_intervals_alone_are_read_and_brs_says_that_pressure_is_missing(data, name):
    lines = (data / name).read_text().rpartition("[HRData]")[2].split()
    recording = replay.read(data / name)
    np.testing.assert_array_equal(recording.rr_ms, np.array(lines, dtype=float))
    assert monitor.analyze(recording).reason == "no_pressure"


def test_a_polar_file_of_averaged_rates_is_refused(tmp_path):
    (tmp_path / "a.hrm").write_text("[Params]\nInterval=5\n\n[HRData]\n72\n73\n")
    with pytest.raises(replay.InputError, match="R-R mode"):
        replay.read(tmp_path / "a.hrm")
