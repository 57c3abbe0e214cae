"""The results of commit 4ef949f on the reference recordings.

One is corrected: `beats.rejected` includes the beats that a fault of the rhythm sets aside.
"""

import pytest

import monitor
import replay
from tests.released.common import AS_RELEASED, ASPECTS, differences, last_live, stored_rows

pytestmark = pytest.mark.parametrize("aspect", ASPECTS)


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
    """By the count of beats that have been fed."""
    engine, found = monitor.Engine(monitor.Settings(window_minutes=5, **AS_RELEASED)), {}
    wanted, count = stored_rows("tilt_window.csv"), 0
    for record in replay.read(data / "tilt/12726_beats.csv"):
        engine.feed(record)
        if isinstance(record, monitor.Beat) and str(count := count + 1) in wanted:
            found[str(count)] = engine.estimate().to_dict()
    return found


def test_whole_recordings(analysed, aspect):
    assert differences(analysed, stored_rows("cves_analyze.csv"), aspect) == []


def test_the_last_live_estimates(live, aspect):
    assert differences(live, stored_rows("cves_live.csv"), aspect) == []


def test_other_estimators_live(by_estimator, aspect):
    assert differences(by_estimator, stored_rows("estimators.csv"), aspect) == []


def test_the_twelve_tilt_phases(tilt_phases, aspect):
    found, rows = {each["phase"]: each for each in tilt_phases}, stored_rows("tilt_phases.csv")
    assert list(found) == list(rows)
    assert differences(found, rows, aspect) == []


def test_a_rolling_window_over_the_tilt_record(rolling, aspect):
    assert differences(rolling, stored_rows("tilt_window.csv"), aspect) == []
