import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import monitor
from replay import InputError
from tests.support.tables import RR, SBP, TIME, assert_is_clean, table


def test_a_cuff_pressure_held_for_minutes_gives_no_estimate(read):
    result = monitor.analyze(read(table("rr,sbp", RR, np.repeat([121, 135], 100))))
    assert (result.brs, result.reason) == (None, "flat_pressure")


def test_swapped_pressures_and_two_ids_are_refused(read):
    with pytest.raises(InputError, match="sbp=3"):
        read(table("rr,sbp,dbp", RR, SBP - 45, SBP))
    with pytest.raises(InputError, match="more than one subject"):
        read(table("ID,rr,sbp", np.repeat(["S1", "S2"], 100), RR, SBP))
    assert_is_clean(read(table("ID,rr,sbp", range(200), RR, SBP)), has_times=False)


def test_a_resampled_table_or_a_low_nameless_pressure_gets_a_warning(read):
    grid = np.arange(0, TIME[-1], 0.25)
    smooth = (CubicSpline(TIME, series)(grid) for series in (RR, SBP))
    assert "resampled" in read(table("rr,sbp", *smooth)).warnings[0]
    assert "check that it is systolic" in read(table("", RR, SBP - 60)).warnings[0]
    assert read(table("", RR, SBP)).warnings == []
