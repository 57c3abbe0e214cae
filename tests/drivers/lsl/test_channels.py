import pytest

from drivers.errors import RefusalError
from drivers.lsl.channels import Outlet, OutletChannel, find_channels
from drivers.model.names import parse_columns
from drivers.model.roles import ROLES


def found(channels, columns=""):
    outlet = Outlet(
        "a", 0, 500, tuple(OutletChannel(*each.split("|")) for each in channels.split(","))
    )
    return find_channels(outlet, parse_columns(columns), tuple(ROLES), needed=("pressure",))


@pytest.mark.parametrize(
    ("channels", "columns", "places"),
    [
        ("Cz|EEG,Finger BP,EKG", "", {"ecg": 2, "pressure": 1}),
        ("EXG1|ECG,AUX2||mmHg", "", {"ecg": 0, "pressure": 1}),
        ("SBP||mmHg,CVP|Pressure|mmHg,Ch3|BloodPressure", "", {"pressure": 2}),
        (",,", "ecg=3,pressure=1", {"ecg": 2, "pressure": 0}),
        ("ECG,ABP", "ecg=none", {"pressure": 1}),
    ],
)
def test_channels_are_found(channels, columns, places):
    assert found(channels, columns) == places


@pytest.mark.parametrize(
    ("channels", "columns", "words"),
    [
        ("ECG,CVP|Pressure|mmHg", "", "no channel is labelled as the pressure.*1 'ECG', 2 'CVP'"),
        ("BP1,BP2", "", "could both be the pressure"),
        ("ECG,BP", "pressure=3", "'3' is not one channel"),
        ("ECG,BP", "ecg=bp,pressure=2", "'2' is not one channel"),
        ("ECG,BP", "rr=1", "no use for rr"),
    ],
)
def test_a_doubt_is_refused(channels, columns, words):
    with pytest.raises(RefusalError, match=words):
        found(channels, columns)
