import numpy as np
import pytest

import monitor
from monitor import Gap
from replay import InputError
from tests.support.beats import last_estimate
from tests.support.tables import BEATS, RR, SBP, TIME, assert_is_clean, table

RAW = {"lag": 1, "clean": False}


def test_intervals_that_end_at_their_rows_time_meet_the_right_pressure(read):
    recording = read(table("time,rr,sbp", TIME[1:], RR[:-1], SBP[1:]))
    assert "end at their row's time" in recording.description
    np.testing.assert_allclose(recording.rr_ms[1:], RR[1:-1])
    np.testing.assert_allclose(recording.sbp_mmhg[1:], SBP[1:-1])
    by_row = read(table("time,rr,sbp", TIME + RR / 1000, RR, SBP), align="row")
    assert_is_clean(by_row)


def test_sample_numbers_are_not_taken_for_times(read):
    samples = np.round(TIME * 500).astype(int)
    assert_is_clean(read(table("time,rr_ms,sbp", samples, RR, SBP)))
    unsure = table("time,rr,sbp", samples, RR, SBP)
    with pytest.raises(InputError, match="--fs"):
        read(unsure)
    assert_is_clean(read(unsure, fs_hz=500))


def test_the_neighbours_of_deleted_rows_do_not_pair(read):
    kept = np.delete(np.arange(200), [50, 51, 120])
    result = monitor.analyze(read(table("time,rr,sbp", TIME[kept], RR[kept], SBP[kept])), **RAW)
    pieces = [*BEATS[:50], Gap(), *BEATS[52:120], Gap(), *BEATS[121:]]
    assert result.input.gaps == 2
    assert result.brs == last_estimate(pieces, **RAW).brs


def test_a_row_written_twice_counts_once(read):
    rows = np.insert(np.arange(200), 80, 80)
    result = monitor.analyze(read(table("time,rr,sbp", TIME[rows], RR[rows], SBP[rows])), **RAW)
    assert (result.input.duplicates, result.brs) == (1, last_estimate(BEATS, **RAW).brs)


def test_two_beats_with_one_time_stamp_do_not_pair(read):
    times = TIME.copy()
    times[81] = times[80]
    result = monitor.analyze(read(table("time,rr,sbp", times, RR, SBP)), **RAW)
    assert (
        result.brs == last_estimate([*BEATS[:81], Gap(), BEATS[81], Gap(), *BEATS[82:]], **RAW).brs
    )
