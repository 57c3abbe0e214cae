import io

import numpy as np
import pandas as pd
import pytest

import baromon as api
from tests.support.beats import simulated, write_table

MARKERS = [(0, 150, "lying"), (160, 330, "tilt")]


@pytest.fixture
def path(tmp_path):
    return write_table(tmp_path / "S1.csv", simulated())


def test_phases_from_frames_have_the_commands_numbers_for_a_cohort(baromon, path, tmp_path):
    write_table(tmp_path / "S2.csv", simulated(seed=2))
    sheet = pd.DataFrame(MARKERS, columns=["start_s", "end_s", "label"])
    whole = pd.concat([sheet.assign(subject=name) for name in ("S1", "S9")])
    whole.to_csv(tmp_path / "sheet.csv", index=False)
    flags = "--markers sheet.csv --phases --csv --exclude 20-30 --segments segments.csv"
    done = baromon("analyze", ".", *flags.split())
    assert "no row of sheet.csv" in done.stderr
    assert "no recording took the markers of S9" in done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table["phase"].fillna("").tolist() == ["lying", "tilt", ""]

    phases = api.analyze_phases(pd.read_csv(path), markers=sheet, exclude=[(20, 30)])
    assert list(phases.to_frame()) == list(table)
    assert phases.to_frame()["brs"].tolist() == pytest.approx(table["brs"][:2].tolist())
    slopes = pd.read_csv(tmp_path / "segments.csv").dropna(subset="phase")["slope"]
    assert phases.to_frame("segments")["slope"].tolist() == pytest.approx(slopes.tolist())
    assert len(phases.to_frame("beats")) == table["beats"][:2].sum()
    tilt = api.analyze(path, markers=MARKERS, phase="tilt", exclude=[(20, 30)])
    assert tilt.brs == phases[1].brs


def test_a_frame_gives_its_files_beats_whatever_its_index_and_names(path):
    frame, expected = pd.read_csv(path), api.read(path)
    timed = frame.set_index(pd.to_timedelta(frame.pop("time_s"), unit="s"))
    assert api.read(timed).time_s == pytest.approx(expected.time_s)
    assert api.read(pd.DataFrame(frame.to_numpy())).rr_ms == pytest.approx(expected.rr_ms)


def test_markers_leave_the_callers_recording_as_it_is(path):
    recording = api.read(path)
    api.analyze_phases(recording, markers=[*MARKERS, (9000, 9100, "late")])
    assert (recording.events, recording.warnings) == ([], [])


def test_a_selection_beyond_the_recording_is_pointed_out(path):
    warnings = api.analyze(path, first=512, to_s=9000, exclude=[(20, 30), (700, 800)]).warnings
    assert [each.split()[0] for each in warnings] == ["to_s=9000", "exclude", "first=512"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"exlude": []}, "did you mean exclude?"),
        ({"quality": {"spike_mmgh": 3}}, 'quality={"spike_mmhg": ...}'),
        ({"baseline": "lying"}, 'phases={"baseline": ...}'),
        ({"rr_unit": "samples"}, 'rr_unit="samples" needs the sampling rate too: add fs_hz=HZ.'),
        ({"first": 0}, "first must be"),
        ({"exclude": (20, 30)}, "[(120, 150)]"),
    ],
)
def test_a_wrong_call_is_explained_in_pythons_words(path, keywords, words):
    with pytest.raises(ValueError, match=r"^(?!.*--).*$") as raised:
        api.analyze(path, **keywords)
    assert words in str(raised.value)


def test_read_and_settings_know_their_keywords(path):
    with pytest.raises(TypeError, match="did you mean fs_hz"):
        api.read(path, fs=100)
    with pytest.raises(ValueError, match="did you mean lag"):
        api.Settings(lagg=1)


@pytest.mark.parametrize("analyze", [api.analyze_tails, api.analyze_pulse])
def test_a_paths_warnings_reach_the_tails_and_the_pulse_model(path, analyze):
    assert "Warning: gain had no effect" in analyze(path, gain=100).message


def test_a_file_with_no_pressure_found_names_its_unused_columns(tmp_path):
    rows = [f"{beat.rr_ms},{beat.sbp_mmhg / 7.5:.3f}" for beat in simulated(300)]
    (path := tmp_path / "a.csv").write_text("\n".join(["rr_ms,mystery", *rows]))
    result = api.analyze(path)
    assert result.brs is None
    assert any('columns="sbp=NAME"' in each and "mystery" in each for each in result.warnings)


@pytest.mark.parametrize(
    "call",
    [
        lambda path: api.analyze(path, from_s="1:00"),
        lambda path: api.analyze_manoeuvres(path, valsalva=np.array([[56, 73]])),
        lambda path: api.analyze_manoeuvres(path, valsalva=["56-73"]),
    ],
)
def test_times_in_another_form_are_refused_with_the_right_one(path, call):
    with pytest.raises(ValueError, match="as in"):
        call(path)
