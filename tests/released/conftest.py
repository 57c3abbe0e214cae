import pytest

from tests.support.command import Command


@pytest.fixture(scope="session")
def tilt_phases(data, tmp_path_factory):
    beats, markers = data / "tilt/12726_beats.csv", data / "tilt/12726_phases.csv"
    baromon = Command(tmp_path_factory.mktemp("tilt"))
    return baromon.json("analyze", beats, "--markers", markers, "--phases")
