from datetime import datetime, timedelta

import numpy as np

import monitor
from tests.support.beats import simulated

BEATS = simulated(200)
TIME, RR, SBP = (
    np.array([getattr(b, name) for b in BEATS]) for name in ("time_s", "rr_ms", "sbp_mmhg")
)
START = datetime(2026, 1, 5, 23, 58, 30)


def table(header, *columns, separator=",", end="\n"):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return end.join([*([header] if header else []), *rows]) + end


def moments(form):
    return [(START + timedelta(seconds=time_s)).strftime(form) for time_s in TIME]


def assert_is_clean(recording, has_times=True):
    np.testing.assert_allclose(recording.rr_ms, RR)
    np.testing.assert_allclose(recording.sbp_mmhg, SBP, rtol=1e-5)
    if has_times:
        np.testing.assert_allclose(recording.time_s, TIME, atol=2e-3)
    assert monitor.analyze(recording).input.gaps == 0
