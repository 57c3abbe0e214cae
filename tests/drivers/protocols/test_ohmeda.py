import pytest

from drivers.protocols.ohmeda import OhmedaDecoder


@pytest.mark.parametrize(
    ("line", "values"),
    [
        (b":125 80 95 71 850", (850, 125, 80, None)),
        (b":165102121 551085", (1085, 165, 102, None)),
        (b":125 80 95 71850", (850, 125, 80, None)),
        (b":125 80 95 71850-12", (850, 125, 80, None)),
        (b"?125 80 95 551085+ 3", (1085, 125, 80, "device")),
        (b":********* 71 850", (850, None, None, "calibration")),
    ],
)
def test_ohmeda_fields_may_touch(line, values):
    [beat] = OhmedaDecoder().feed(line + b"\r")
    assert (beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg, beat.flag) == values
