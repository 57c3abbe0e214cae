import json
from dataclasses import replace

import pytest

import monitor
import replay
from drivers.model.records import Cue, Marker
from replay.edits.apply import with_edits
from replay.edits.file import Edits, Mark, MarkerEdit, load_edits, save_edits
from replay.reader import options_of, read_pulses, recordings_in
from tests.support.beats import as_lines, estimates_of, simulated, write_table

BEATS = simulated(300)


def edited(tmp_path, beats=BEATS, **edits):
    path = write_table(tmp_path / "a.csv", beats)
    (tmp_path / "a.csv.edits.json").write_text(json.dumps(edits))
    return path


def flags(result):
    return [row["flag"] for row in result.to_rows("beats")]


@pytest.mark.parametrize("has_times", [True, False])
def test_an_excluded_stretch_gives_what_exclude_gives(tmp_path, has_times):
    path = edited(tmp_path, excluded_s=[[50, 120]])
    if not has_times:
        path.write_bytes(as_lines(BEATS))
    found, plain = monitor.analyze(path), monitor.analyze(path, edits=False)
    wanted = monitor.analyze(path, edits=False, exclude=[(50, 120)])
    assert (found.brs, found.beats) == (wanted.brs, wanted.beats)
    assert found.brs != plain.brs
    assert (len(found.edits), found.warnings) == (1, plain.warnings)
    assert estimates_of(replay.read(path))[-1].beats.total == found.beats.total


def test_a_beat_is_rejected_or_restored_though_its_time_has_shifted(tmp_path):
    beats = list(BEATS)
    beats[100] = replace(beats[100], sbp_mmhg=beats[100].sbp_mmhg + 40)
    beats[150] = replace(beats[150], sbp_mmhg=None)
    restored_s = [beats[100].time_s - 0.02, beats[150].time_s]
    path = edited(tmp_path, beats, rejected_s=[beats[30].time_s + 0.02], restored_s=restored_s)
    before, after = flags(monitor.analyze(path, edits=False)), flags(monitor.analyze(path))
    assert [before[at] for at in (30, 100, 150)] == [None, "jump", "missing"]
    assert [after[at] for at in (30, 100, 150)] == ["manual", None, "missing"]


def test_markers_are_moved_renamed_added_and_removed(tmp_path):
    changes = [
        {"was": {"time_s": 100, "label": "b"}, "now": {"time_s": 130, "label": "sitting"}},
        {"was": {"time_s": 200, "label": "c"}},
        {"now": {"time_s": 60, "label": "new"}},
    ]
    path = edited(tmp_path, markers=changes)
    (tmp_path / "a_markers.csv").write_text("time,label\n0,a\n100,b\n200,c\n")
    wanted = replay.read(path, edits=False, markers=[(0, "a"), (60, "new"), (130, "sitting")])
    assert replay.read(path).events == wanted.events
    assert replay.read(path).edits[1] == "Removed the marker 'c' at 200.0 s."


def test_a_moved_cue_stays_a_cue():
    recording = replay.Recording.of_records([Marker("a"), Cue("valsalva"), *BEATS], "")
    was, now = (Mark(time_s=BEATS[at].time_s, cue="valsalva") for at in (0, 40))
    moved = with_edits(recording, Edits(markers=(MarkerEdit(was=was, now=now),)))
    assert moved.events == [(0, Marker("a")), (40, Cue("valsalva"))]


def test_edits_that_fit_nothing_are_named_and_not_applied(tmp_path):
    move = {"was": {"time_s": 9, "label": "x"}, "now": {"time_s": 20, "label": "x"}}
    recording = replay.read(edited(tmp_path, rejected_s=[BEATS[9].time_s + 0.4], markers=[move]))
    assert (recording.flags, recording.events, recording.edits) == ({}, [], [])
    assert "the marker 'x' at 9.0 s" in recording.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 9999,
        '{"format": 3}',
        '{"rejected_s": [NaN]}',
        '{"excluded_s": [[9, 2]]}',
        '{"a":1}',
    ],
    ids=range(6),
)
def test_damaged_edits_are_refused_unless_ignored(tmp_path, text):
    path = edited(tmp_path)
    (tmp_path / "a.csv.edits.json").write_text(text)
    with pytest.raises(replay.InputError, match=r"a\.csv\.edits\.json cannot be read .*; mend"):
        replay.read(path)
    assert len(replay.read(path, edits=False)) == len(BEATS)


def test_saved_edits_load_and_are_no_recording(tmp_path):
    path = write_table(tmp_path / "a.csv", BEATS)
    edits = Edits(rejected_s=(1.5,), markers=(MarkerEdit(now=Mark(time_s=2, label='"é"')),))
    save_edits(path, edits)
    assert load_edits(path) == edits
    assert list(recordings_in(tmp_path)) == [path]
    save_edits(path, Edits())
    assert list(tmp_path.iterdir()) == [path]


def test_the_pulse_model_reads_the_markers_that_were_reviewed(tmp_path):
    was = {"time_s": BEATS[100].time_s, "label": "tilt"}
    path = edited(tmp_path, markers=[{"was": was, "now": was | {"time_s": 150}}])
    (tmp_path / "a_markers.csv").write_text(f"time,label\n0,lying\n{was['time_s']},tilt\n")
    recording = read_pulses(path, options_of())
    assert recording.warnings == []
    assert recording.events == replay.read(path).events
