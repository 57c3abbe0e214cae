import pytest

from tests.support.beats import last_estimate, simulated
from tests.support.events import batch_events, pooled

RAW = {"lag": 1, "clean": False}


def test_the_window_holds_only_the_events_of_its_last_minutes():
    beats = simulated(3000)
    inside = [e for e in batch_events(beats) if beats[e[0]].time_s >= beats[-1].time_s - 300]
    x, y = pooled(inside)
    brs = last_estimate(beats, window_minutes=5, **RAW).brs
    assert brs.segments == len(inside)
    assert brs.value == pytest.approx(x @ y / (x @ x), rel=1e-9)
