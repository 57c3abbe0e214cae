import json
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.model.signal import Signal
from monitor.review.changes import Request
from monitor.review.drawing import COLUMNS, wave_trace
from replay.edits.file import load_edits
from tests.support.beats import simulated, write_table
from tests.support.browser import review_of

BEATS = simulated(80, calibrate_every_beats=None, ectopic_share=0)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a_markers.csv").write_text("time,label\n20,lying\n")
    return write_table(tmp_path / "a.csv", BEATS)


def change(review, revision=None, **fields):
    request = {"revision": revision or review.state()["revision"], "change": fields}
    review.change(Request.model_validate_json(json.dumps(request)))
    return review.state()


def test_a_marker_moved_twice_has_one_edit_and_moved_back_none(path):
    review = review_of(path)
    [first] = [mark] = review.state()["markers"]
    for time_s, edits in ((30, 1), (40, 1), (first["time_s"], 0)):
        now = mark | {"time_s": time_s}
        [mark] = change(review, action="marker", was=mark, now=now)["markers"]
        assert (mark, len(load_edits(path).markers)) == (now, edits)


def test_stretches_that_meet_are_joined_and_can_be_included_again(path):
    review = review_of(path)
    for span in ([5, 15], [40, 50], [10, 20]):
        change(review, action="exclude", span_s=span)
    assert change(review, action="include", span_s=[40, 50])["excluded_s"] == ((5, 20),)


def test_another_review_of_the_file_is_not_written_over(path):
    one, other = review_of(path), review_of(path)
    change(one, action="exclude", span_s=[5, 15])
    with pytest.raises(InputError, match="changed elsewhere"):
        change(other, revision=1, action="exclude", span_s=[30, 40])
    change(other, action="exclude", span_s=[30, 40])
    assert load_edits(path).excluded_s == ((5, 15), (30, 40))


def test_an_edit_that_cannot_be_saved_is_not_shown(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    review = review_of(path)
    before = change(review, action="exclude", span_s=[5, 15])
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="no space left"):
        change(review, action="exclude", span_s=[30, 40])
    assert review.state() == before
    assert len(list(path.parent.iterdir())) == 4


def test_flags_stay_with_their_beats_past_a_duplicate_and_a_second_person(tmp_path):
    second = simulated(80, seed=2, calibrate_every_beats=None, ectopic_share=0)
    second[30] = replace(second[30], sbp_mmhg=190)
    review = review_of(write_table(tmp_path / "a.csv", [*BEATS[:9], *BEATS[8:], *second]))
    state = change(review, action="exclude", span_s=[20, 30])
    beats = review.view(*state["span_s"])["beats"]
    assert [beat["sbp_mmhg"] for beat in beats if beat["flag"] == "jump"] == [190]
    assert [row["name"] for row in state["results"]] == ["Part 1", "Part 2"]


def test_a_long_wave_keeps_its_narrowest_peaks():
    values = np.zeros(500_000, np.float32)
    values[[123_456, 123_457, 400_001]] = 7, np.nan, -3
    trace = wave_trace([Signal(values, 1000, 10)])
    assert len(trace["x"]) <= 2 * COLUMNS + 1
    peaks = [(x, y) for x, y in zip(trace["x"], trace["y"], strict=True) if y]
    assert peaks == [(133.456, 7), (410.001, -3)]
