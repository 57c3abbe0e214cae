import bioread
import numpy as np
import pytest
from bioread.biopac import EventMarker

from tests.support.binary import gaps, marked


@pytest.fixture
def with_events(data, read, monkeypatch):
    """A real file's samples, with other events."""
    real = bioread.read

    def read_with(*events):
        def patched(file):
            found = real(file)
            found.event_markers = [
                EventMarker(at_s, at_s * found.samples_per_second, text, None, None, ms, code)
                for at_s, code, text, ms in events
            ]
            return found

        monkeypatch.setattr(bioread, "read", patched)
        return read((data / "acqknowledge/217Task1_DZ.acq").read_bytes())

    return read_with


def test_cuts_pastes_and_losses_are_gaps_and_no_markers(with_events):
    codes = {20: "cut ", 40: "vb  ", 50: "ve  ", 70: "cmlb", 90: "cmle"}
    recording = with_events(*((at_s, code, "", None) for at_s, code in codes.items()))
    assert (gaps(recording), marked(recording)) == (4, {})
    assert not np.any((recording.time_s > 70) & (recording.time_s < 90))


@pytest.mark.parametrize(("later_s", "restarts"), [(300, 0), (86_400, 1)])
def test_a_segment_of_another_day_is_counted_afresh(with_events, later_s, restarts):
    first = 0, "apnd", "Segment 1", 1.5e12
    recording = with_events(first, (60, "apnd", "Segment 2", 1.5e12 + 1000 * later_s))
    assert (gaps(recording), len(recording.steps_back())) == (1, restarts)


def test_real_acq_files(data, read):
    paired, compressed, appended = (
        read((data / f"acqknowledge/{name}.acq").read_bytes())
        for name in ("217Task1_DZ", "nojournal-5.0.1-c", "r42_test")
    )
    assert np.isfinite(paired.sbp_mmhg).sum() > 220
    assert compressed.unused == ["'EDA - GSR100C'"]
    assert (gaps(appended), marked(appended)) == (1, {})


def test_an_acq_event_is_a_marker(data, read):
    content = (data / "acqknowledge/r42_test.acq").read_bytes()
    recording = read(content.replace(b"Segment 2", b"stand up!"))
    assert marked(recording) == {"stand up!": pytest.approx(4.4, abs=0.6)}
