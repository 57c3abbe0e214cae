import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Beat
from tests.support.beats import simulated
from tests.support.methods import analyze


@pytest.mark.parametrize("rhythm", ["fibrillation", "paced"])
def test_no_other_method_gives_a_number_where_the_headline_is_withheld(rhythm):
    result = analyze(simulated(600, rhythm=rhythm))
    assert [family["global"] for family in result.estimators.values()] == [None] * 3
    assert (result.xbrs["value"], result.quantiles["0.5"]["value"]) == (None, None)


@given(beats=st.lists(st.tuples(st.integers(795, 830), st.integers(118, 122)), max_size=80))
def test_any_whole_numbers_give_valid_json(beats):
    result = analyze([Beat(*beat) for beat in beats], clean=False, precision={"replicas": 100})
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beats"]["total"] == len(beats)


def test_above_the_stated_size_the_slow_bootstraps_are_left_out_and_it_says_so():
    result = analyze(simulated(400), comparison={"max_bootstrap_pairs": 100})
    assert result.quantiles["0.5"]["value"] > 0
    assert result.quantiles["0.5"]["delta_pct"] is None
    assert "left out above 100 pairs" in result.notes[-1]
