import numpy as np

from tests.support.beats import simulated

BEATS = simulated(200)
NOVA_PREAMBLE = (
    "NOVAScope : 20210222_V1.12\nSerial number : 1\nHardware config : Basic\n\n"
    'Measurement;Reference;Age(yrs);Height(cm);Physician\n"SECRET";;47;171;SECRET\n\n'
)


def others(recording):
    return [event for _, event in recording.events]


def nova_signals(intervals_end):
    """Pressures are stamped at the pulse, a little after the R peak."""
    return {
        "RR-int(ms)": [(b.time_s + intervals_end * b.rr_ms / 1000, b.rr_ms) for b in BEATS],
        "IBI(ms)": [(b.time_s + 0.2, b.rr_ms + 5) for b in BEATS],
        "reSYS(mmHg)": [(b.time_s + 0.2, b.sbp_mmhg) for b in BEATS],
        "fiSYS(mmHg)": [(b.time_s + 0.2, b.sbp_mmhg + 10) for b in BEATS],
        "PhysioCalActive(bool)": [
            (b.time_s + 0.2, int(at in (30, 31))) for at, b in enumerate(BEATS)
        ],
    }


def assert_is_nova(recording):
    np.testing.assert_allclose(recording.rr_ms, [beat.rr_ms for beat in BEATS])
    np.testing.assert_allclose(recording.sbp_mmhg, [beat.sbp_mmhg for beat in BEATS])
    assert (recording.flags, recording.interval) == ({30: "calibration", 31: "calibration"}, "ecg")
    assert "SECRET" not in recording.description
