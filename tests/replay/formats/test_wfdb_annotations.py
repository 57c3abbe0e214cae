import numpy as np
import pytest
import wfdb

import replay


@pytest.mark.parametrize("name", ["nsr001.ecg", "nsr001.hea", "nsr001"])
def test_wfdb_annotations_give_the_intervals_of_the_text_file(data, name):
    recording = replay.read(data / "holter" / name)
    np.testing.assert_allclose(
        recording.rr_ms, 1000 * np.loadtxt(data / "holter/nsr001_rr_secs.txt")[1:]
    )


def test_intervals_beside_a_labelled_ectopic_or_across_noise_are_flagged(tmp_path):
    samples = np.array([100, 300, 350, 500, 640, 900, 1100])
    wfdb.wrann("r", "atr", samples, list("NN~NVNN"), fs=250, write_dir=str(tmp_path))
    recording = replay.read(tmp_path / "r.atr")
    assert list(recording.rr_ms) == [800, 800, 560, 1040, 800]
    assert recording.flags == {1: "device", 2: "ectopic", 3: "ectopic"}
