"""The results of commit 4ef949f on the reference recordings.

Two are corrected. `beats.rejected` includes the beats that a fault of the rhythm sets aside. And
where a live run closed on another lag, state or coupling than `analyze`, it now gives the latter's.
"""

import pytest

import monitor
import replay
from tests.released.common import (
    APART,
    AS_RELEASED,
    ASPECTS,
    at,
    differences,
    last_live,
    stored_rows,
)

pytestmark = pytest.mark.parametrize("aspect", ASPECTS)
CLOSED_OTHERWISE = (
    *("control_s0213", "control_s0246", "stroke_s0322", "stroke_s0352", "stroke_s0371"),  # lag
    "stroke_s0331",  # its rhythm is irregular for most of the time, but not at the end
    "stroke_s0244",  # its coupling was tested on the last 512 of its 522 beats
)


def sit_to_stand(data, name):
    return replay.read(data / f"cves/beats/{name}.csv")


@pytest.fixture(scope="module")
def analysed(data):
    names = stored_rows("cves_analyze.csv")
    return {
        name: monitor.analyze(sit_to_stand(data, name), **AS_RELEASED).to_dict() for name in names
    }


@pytest.fixture(scope="module")
def live(data):
    return {name: last_live(sit_to_stand(data, name)) for name in stored_rows("cves_live.csv")}


@pytest.fixture(scope="module")
def by_estimator(data):
    recording = sit_to_stand(data, "control_s0194")
    return {name: last_live(recording, estimator=name) for name in stored_rows("estimators.csv")}


@pytest.fixture(scope="module")
def rolling(data):
    """By the count of beats that have been fed. That release kept a fall's beats in the BRS."""
    no_falls = {"floor_mmhg": 0, "drop_mmhg": 300}
    engine = monitor.Engine(monitor.Settings(window_minutes=5, falls=no_falls, **AS_RELEASED))
    found = {}
    wanted, count = stored_rows("tilt_window.csv"), 0
    for record in replay.read(data / "tilt/12726_beats.csv"):
        engine.feed(record)
        if isinstance(record, monitor.Beat) and str(count := count + 1) in wanted:
            found[str(count)] = engine.estimate().to_dict()
    return found


def test_whole_recordings(analysed, aspect):
    assert differences(analysed, stored_rows("cves_analyze.csv"), aspect) == []


@pytest.mark.slow
def test_the_last_live_estimates(live, aspect):
    rows = stored_rows("cves_live.csv")
    kept = {name: row for name, row in rows.items() if name not in CLOSED_OTHERWISE}
    assert differences(live, kept, aspect) == []


@pytest.mark.slow
def test_the_corrected_last_live_estimates_are_those_of_analyze(data, live, aspect):
    for name in CLOSED_OTHERWISE:
        whole = monitor.analyze(sit_to_stand(data, name), **AS_RELEASED).to_dict()
        for path in APART.get(aspect, ("lag", "brs.value", "brs.pairs", "brs.ci95")):
            assert at(live[name], path) == pytest.approx(at(whole, path)), (name, path)


def test_other_estimators_live(by_estimator, aspect):
    assert differences(by_estimator, stored_rows("estimators.csv"), aspect) == []


def test_the_twelve_tilt_phases(tilt_phases, aspect):
    found, rows = {each["phase"]: each for each in tilt_phases}, stored_rows("tilt_phases.csv")
    assert list(found) == list(rows)
    assert differences(found, rows, aspect) == []


@pytest.mark.slow
def test_a_rolling_window_over_the_tilt_record(rolling, aspect):
    assert differences(rolling, stored_rows("tilt_window.csv"), aspect) == []
