import pytest

from tests.support.methods import analyze, two_tones


def test_xbrs_finds_the_gain_and_the_delay():
    found = analyze(two_tones(8, 8, delay_s=2), clean=False).xbrs
    assert (found["value"], found["delay_s"]) == (pytest.approx(8, rel=0.03), 2)
