"""Channels with runs and clocks of their own, as the streams of an XDF file are."""

import gzip

import numpy as np
import pytest

from replay import InputError
from tests.support.binary import ECG, PRESSURE, TIME, assert_true_beats, gaps, marked, xdf


def streams(kept=slice(None), ecg_hz=250):
    jitter = np.random.default_rng(1).uniform(-0.004, 0.004, len(TIME))
    return xdf(
        (ecg_hz, [("a", "microvolts")], (5000 + TIME + jitter)[kept], ECG[kept]),
        (125, [("b", "mmHg")], 5000 + TIME[500::2], PRESSURE[500::2]),
        (0, [("c", "")], [5020], ["stand"]),
    )


def test_xdf_streams_join_by_time_and_a_short_loss_is_a_gap(read):
    recording = read(gzip.compress(streams(np.r_[:3000, 3050:7500])))
    assert_true_beats(recording, 24)
    assert (gaps(recording), marked(recording)) == (1, {"stand": pytest.approx(20.5, abs=0.6)})


def test_xdf_whose_stamps_contradict_its_rate_is_refused(read):
    with pytest.raises(InputError, match="contradict"):
        read(streams(ecg_hz=200))


def test_xdf_cut_short_gives_what_is_whole(read):
    recording = read(streams()[:-3000])
    assert_true_beats(recording, 22)
    assert "cut short" in recording.warnings[0]
