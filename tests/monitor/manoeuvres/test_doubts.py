from dataclasses import replace

import pytest

import monitor
import replay
from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.records import Marker
from drivers.sources.simulated_manoeuvres import HEALTHY, a_visit, beats_of
from monitor.cohort.comparisons import by_subject
from monitor.cohort.recordings import _row
from monitor.indices import MANOEUVRES
from monitor.render.manoeuvre_tables import attempts_table
from tests.monitor.manoeuvres.test_edits import edited
from tests.monitor.manoeuvres.test_finding import recording_of
from tests.monitor.manoeuvres.test_result import at, course, measured, near
from tests.support.beats import simulated

FLAT = replace(HEALTHY, phase_one=30, nadir=27, end_of_strain=28, trough=-2, overshoot=20)
GIVEN = {"valsalva": [(100, 115)]}


def calibrating(beats, from_s, to_s):
    first, end = at(beats, from_s), at(beats, to_s)
    held = [replace(beats[first - 1], rr_ms=each.rr_ms) for each in beats[first:end]]
    return [*beats[:first], *held, *beats[end:]]


def sharp(since_s):
    """The trough of phase III is one beat, and the next is above the baseline."""
    sbp, rr = HEALTHY.valsalva(since_s)
    return (130 + since_s - 16.5 if 16.5 < since_s < 22 else sbp - 5 * (15.7 < since_s <= 16.5)), rr


def test_a_recovery_of_one_beat_gives_a_doubtful_adrenergic_brs():
    found = measured(course(sharp), **GIVEN)
    assert found.adrenergic_brs > 60
    assert (found.usable, "adrenergic_brs" in found.doubtful) == (True, True)
    assert "ratio" not in found.doubtful
    assert "adrenergic_brs" in found.to_dict()["doubtful"]
    assert measured(course(HEALTHY.valsalva), **GIVEN).doubtful == ()


@pytest.mark.parametrize("length_s", [3, 6, 14])
def test_a_calibration_anywhere_leaves_the_ratio_and_no_wrong_index_sound(length_s):
    beats = course(HEALTHY.valsalva)
    right = measured(beats, **GIVEN)
    for from_s in range(101, 125, 2):
        found = measured(calibrating(beats, from_s, from_s + length_s), **GIVEN)
        assert found.is_sound("ratio"), from_s
        for key in (each.key for each in MANOEUVRES["valsalva"] if found.is_sound(each.key)):
            assert getattr(found, key) == near(getattr(right, key), 0.1 if key == "ratio" else 2)


def test_rest_behind_a_calibration_gives_no_sound_ratio():
    found = measured(calibrating(course(lambda _: (120, 950), noise=3), 99, 118), **GIVEN)
    assert (found.usable, found.doubtful) == (False, ("ratio",))


def test_a_strain_that_is_not_seen_has_only_doubtful_indices_until_it_is_accepted():
    rest, edit = recording_of(simulated(300)), ManoeuvreEdit("valsalva", 100, added=True)
    [found] = monitor.analyze_manoeuvres(edited(rest, edit))
    assert found.ratio
    assert not any(found.is_sound(each.key) for each in MANOEUVRES["valsalva"])
    assert monitor.analyze_manoeuvres(edited(rest, replace(edit, accepted=True)))[0].doubtful == ()


def repeats(*courses):
    records = []
    for seed, each in enumerate(courses):
        records += [*beats_of(each, -60, -2, 0.3, seed), Marker("Valsalva")]
        records += beats_of(each, -2, 70, 0.3, seed)
    return monitor.analyze(replay.Recording.of_records(records, ""))


def test_a_flat_tops_sound_indices_reach_the_csv_and_the_study_whatever_its_brs():
    result = repeats(FLAT.valsalva)
    [attempt], [row] = result.manoeuvres, result.to_rows()
    assert (attempt.usable, row["valsalva_usable"], result.ready) == (False, False, False)
    assert (row["valsalva_ratio"], row["valsalva_overshoot_mmhg"]) == (attempt.ratio, near(20, 1))
    rows = [_row(result, set()) | {"subject": "a"}]
    assert list(by_subject(rows, "valsalva_ratio", "ready")) == ["a"]


def test_a_doubtful_index_is_named_in_the_csv_and_left_out_of_a_study():
    result = repeats(sharp)
    assert "adrenergic_brs" in result.to_rows()[0]["valsalva_doubtful"]
    assert {"valsalva_ratio", "valsalva_adrenergic_brs"} & {*_row(result, set())} == {
        "valsalva_ratio"
    }


def test_each_index_is_from_the_first_usable_repeat_in_which_it_is_sound():
    result = repeats(FLAT.valsalva, sharp, HEALTHY.valsalva)
    (_, second, third), [row] = result.manoeuvres, result.to_rows()
    assert row["valsalva_ratio"] == second.ratio
    assert row["valsalva_adrenergic_brs"] == third.adrenergic_brs
    rows = {row[0]: row[1:] for row in attempts_table(result.manoeuvres, in_full=True).rows}
    assert rows["Reported"] == ["no", "yes", "in part"]
    assert [cell[-1] == "?" for cell in rows["Adrenergic BRS, mmHg/s"]] == [False, True, False]


def test_no_warning_sets_a_time_against_itself():
    said = {
        warning
        for seconds in range(36, 48)
        for warning in measured(course(HEALTHY.valsalva, seconds), **GIVEN).warnings
    }
    assert any("The beats end 25 s" in each for each in said)
    assert not any("end 30 s" in each for each in said)


@pytest.mark.parametrize(
    ("which", "landmarks"),
    [
        (0, [("longest RR", 9)]),
        (0, [("shortest RR", 22)]),
        (0, [("shortest RR", 1.5), ("longest RR", 16)]),
        (0, [("nadir", -20)]),
        (0, [("recovered", 5)]),
        (1, [("fastest", 27.5)]),
        (1, [("slowest", -25)]),
        (2, [("longest RR", -10)]),
        (2, [("lowest 30 s", 8)]),
        (2, [("fastest 30 s", 10)]),
    ],
)
def test_a_landmark_in_an_impossible_place_is_not_followed(which, landmarks):
    recording = recording_of(a_visit())
    found = monitor.analyze_manoeuvres(recording)[which]
    times = tuple((name, round(found.start_s + after_s, 1)) for name, after_s in landmarks)
    edit, kept = (replace(found.edit, landmarks=each) for each in (times, times[:-1]))
    moved, right = (monitor.analyze_manoeuvres(edited(recording, e))[which] for e in (edit, kept))
    assert f"'{times[-1][0]}' cannot be put at" in moved.warnings[-1]
    assert replace(moved, warnings=()) == replace(right, warnings=())


def test_an_edited_manoeuvre_does_not_outlive_its_marker():
    edit = ManoeuvreEdit("valsalva", 100, landmarks=(("nadir", 108),))
    result = monitor.analyze(edited(recording_of(course(HEALTHY.valsalva)), edit))
    assert result.manoeuvres == ()
    assert "No marker starts the valsalva that was edited at 1:40." in result.warnings
