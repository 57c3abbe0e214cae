import csv
import errno
import os
import stat
import time
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import replay
from drivers.records import Beat, Gap, Marker, Note, Subject
from monitor.core.tracker import Tracker
from monitor.live.journal import writer
from replay.formats.journal import HEADER, entries_in, to_row
from tests.support.beats import bare, last_estimate, numbered, simulated
from tests.support.command import wait_for
from tests.support.ward import Bench, in_a_loop, journals

BEATS = numbered(simulated(600))
FORMAT_1 = """\
# baromon journal format 1
kind,time_s,rr_ms,sbp_mmhg,dbp_mmhg,map_mmhg,seq,interval,flag,text,received
start,,,,,,,,,"{""bed"": ""bed1"", ""settings"": {""lag"": 2}}",2026-01-05T09:30:00.000Z
subject,,,,,,,,,S07,2026-01-05T09:30:00.000Z
marker,,,,,,,,,'=lying,2026-01-05T09:30:00.000Z
beat,0.5,812.0,121.5,70.0,88.0,17,ecg,device,,2026-01-05T09:30:01.000Z
gap,,,,,,,,garbled,why,2026-01-05T09:30:02.000Z
note,,,,,,,,,"a, b",2026-01-05T09:30:03.000Z
phase_end,,,,,,,,,,2026-01-05T09:30:04.000Z
end,,,,,,,,,,2026-01-05T09:30:05.000Z
"""


def test_a_journal_of_format_1_opens_whole(tmp_path):
    (tmp_path / "old.csv").write_text(FORMAT_1)
    recording = replay.read(tmp_path / "old.csv")
    assert recording.settings == {"lag": 2}
    assert list(recording) == [
        *(Subject("S07"), Marker("=lying"), Beat(812, 121.5, 0.5, 70, 88, "device", 17, "ecg")),
        *(Gap("garbled", "why"), Note("a, b"), Marker(None)),
    ]
    (tmp_path / "new.csv").write_text(FORMAT_1.replace("format 1", "format 2"))
    with pytest.raises(replay.InputError, match="upgrade"):
        replay.read(tmp_path / "new.csv")


def test_a_journal_that_an_editor_has_rewritten_is_refused(tmp_path):
    (tmp_path / "old.csv").write_text(FORMAT_1.replace(".000Z", ""))
    with pytest.raises(replay.InputError, match="unedited"):
        replay.read(tmp_path / "old.csv")


@given(
    label=st.text(min_size=1).map(lambda text: "=" + "".join(filter(str.isprintable, text)).strip())
)
def test_marker_text_stays_text_in_a_spreadsheet_and_comes_back(label):
    line = to_row(Marker(label)).decode()
    assert next(csv.reader([line]))[-2].startswith("'=")
    assert list(entries_in([line])) == [Marker(" ".join(label.split()))]


def test_a_torn_last_line_never_gives_a_wrong_beat(tmp_path):
    whole, last = HEADER.encode() + b"".join(map(to_row, BEATS[:3])), to_row(BEATS[3])
    for cut in range(len(last) - 1):
        (tmp_path / "torn.csv").write_bytes(whole + last[:cut])
        assert [r for r in replay.read(tmp_path / "torn.csv") if isinstance(r, Beat)] == BEATS[:3]


@in_a_loop
async def test_a_record_is_in_the_file_at_once_on_the_disk_soon_and_private(tmp_path, monkeypatch):
    synced, real_fsync = [], os.fsync
    monkeypatch.setattr(
        os, "fsync", lambda file: (synced.append(os.fstat(file).st_ino), real_fsync(file))
    )
    bench = Bench(tmp_path / "new")
    bench.ward.deliver("bed1", BEATS[0])
    [path] = journals(tmp_path / "new")
    assert list(replay.read(path)) == BEATS[:1]
    await bench.wait(3.5)
    wait_for(lambda: path.stat().st_ino in synced)
    if os.name == "posix":
        assert [stat.S_IMODE(each.stat().st_mode) for each in (path, *path.parents[:2])] == [
            0o600,
            0o700,
            0o700,
        ]
    await bench.close()


@in_a_loop
async def test_a_full_disk_is_a_warning_and_the_beats_follow_when_there_is_room(
    tmp_path, monkeypatch
):
    bench, real_write, room = Bench(tmp_path), os.write, [25]

    def write(file, data):
        if not room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_write(file, data[: room.pop()]) + (room.append(0) or 0)

    await bench.feed(BEATS[:100])
    with monkeypatch.context() as full:
        full.setattr(writer.os, "write", write)
        await bench.feed(BEATS[100:400])
    assert "no space left" in bench.alerts["journal of bed1"]
    assert bench.has_said("monitoring goes on")
    assert bench.estimate().ready
    await bench.feed(BEATS[400:])
    await bench.close()
    assert bench.alerts["journal of bed1"] is None
    assert list(replay.read(journals(tmp_path)[0])) == BEATS


async def crashed(folder, records=BEATS[:400], age_s=0):
    bench = Bench(folder)
    await bench.feed(records)
    bench.crash()
    [path] = journals(folder)
    with path.open("ab") as file:
        file.write(b"beat,1234.5,81")
    os.utime(path, (time.time() - age_s,) * 2)
    return path


@in_a_loop
async def test_a_restart_rebuilds_the_window_and_the_targets(tmp_path):
    path = await crashed(tmp_path, [Subject("S07"), Marker("lying"), *BEATS[:400]])
    bench = Bench(tmp_path)
    await bench.feed(BEATS[397:])
    await bench.close()
    unbroken, last = last_estimate(BEATS), bench.estimate()
    assert bench.has_said("400 beats were restored")
    assert (last.brs, last.targets, last.subject, last.phase) == (
        unbroken.brs,
        unbroken.targets,
        "S07",
        "lying",
    )
    assert journals(tmp_path) == [path]
    assert last_estimate(replay.read(path)) == last


@in_a_loop
async def test_nothing_pairs_across_a_restart_that_seq_does_not_bridge(tmp_path):
    await crashed(tmp_path, bare(BEATS[:400]))
    bench = Bench(tmp_path)
    await bench.feed(bare(BEATS[400:]))
    await bench.close()
    assert (
        bench.estimate().brs == last_estimate([*bare(BEATS[:400]), Gap(), *bare(BEATS[400:])]).brs
    )


@pytest.mark.parametrize("is_forced", [False, True])
@pytest.mark.parametrize("cause", ["age", "seq", "clean end", "other source"])
@in_a_loop
async def test_a_bed_starts_afresh_on_any_doubt_unless_forced(tmp_path, cause, is_forced):
    path = await crashed(tmp_path, age_s=130 if cause == "age" else 0)
    if cause == "clean end":
        path.write_bytes(path.read_bytes() + b"\nend,,,,,,,,,,2026-01-05T09:30:05.000Z\n")
    bench = Bench(tmp_path, force_resume=is_forced)
    later = numbered(simulated(50, seed=9)) if cause == "seq" else BEATS[400:450]
    await bench.feed(later, origin="other" if cause == "other source" else "test")
    await bench.close()
    assert bench.estimate().beats.total == (450 if is_forced else 50)
    assert len(journals(tmp_path)) == (1 if is_forced else 2)


@in_a_loop
async def test_a_running_monitors_journal_is_not_taken_for_a_crashs(tmp_path):
    first, second = Bench(tmp_path), Bench(tmp_path)
    await first.feed(BEATS[:100])
    await second.feed(BEATS[100:150])
    await first.close()
    await second.close()
    assert sorted(len(replay.read(path)) for path in journals(tmp_path)) == [50, 100]


@pytest.mark.parametrize("sign", ["subject", "silence", "times"])
@in_a_loop
async def test_two_peoples_beats_never_pool(tmp_path, sign):
    bench = Bench(tmp_path)
    await bench.feed([Subject("A"), *BEATS[:400]])
    later = BEATS[400:]
    if sign == "subject":
        await bench.feed([Subject("A"), Subject("B")])
    elif sign == "silence":
        await bench.wait(6)
        await bench.wait(295)
    else:
        later = [replace(beat, time_s=beat.time_s + 400) for beat in later]
    await bench.feed(later)
    await bench.close()
    assert (bench.estimate().brs, bench.estimate().subject) == (
        last_estimate(later).brs,
        "B" if sign == "subject" else None,
    )
    assert [len(replay.read(path)) for path in journals(tmp_path)] == [400, 200]


@in_a_loop
async def test_a_shorter_silence_keeps_the_recording(tmp_path):
    bench = Bench(tmp_path)
    await bench.feed(BEATS[:400])
    for seconds in (6, 280):
        await bench.wait(seconds)
    await bench.feed(BEATS[400:])
    await bench.close()
    assert bench.estimate().brs == last_estimate(BEATS).brs


@pytest.mark.parametrize(
    "name", ["..", "../x", "a/b", "a\\b", "+", "#", "", ".hidden", "a\x1b[2J", "[red]", "x" * 65]
)
@in_a_loop
async def test_a_bed_name_cannot_escape_its_folder_or_topic(tmp_path, name):
    bench = Bench(tmp_path / "journals")
    await bench.feed(BEATS[:3], bed=name)
    await bench.close()
    assert (list(tmp_path.rglob("*.csv")), bench.updates) == ([], [])
    assert "Refused 3 record(s)" in bench.alerts["name"]


@in_a_loop
async def test_beds_rate_and_a_second_source_are_refused_and_counted(tmp_path):
    bench = Bench(tmp_path, limits={"beds": 2, "records_per_s": 10})
    await bench.feed(BEATS, bed="flood")
    await bench.feed(BEATS[:300])
    await bench.feed([*BEATS[300:305], Gap("garbled"), Marker("stand")], origin="another")
    await bench.feed(BEATS[:7], bed="third")
    await bench.close()
    assert bench.ward.admission.refused == {"rate": 100, "origin": 5, "beds": 7}
    assert (bench.estimate("flood").beats.total, bench.estimate("flood").input.refused) == (500, 1)
    assert (
        bench.estimate().beats.total,
        bench.estimate().phase,
        bench.estimate().input.garbled,
    ) == (
        300,
        "stand",
        0,
    )


@in_a_loop
async def test_one_beds_exception_stops_neither_it_nor_another(tmp_path, monkeypatch):
    real_feed = Tracker.follow
    monkeypatch.setattr(
        Tracker, "follow", lambda self, r: 1 / 0 if r == Note("boom") else real_feed(self, r)
    )
    bench = Bench(tmp_path)
    await bench.feed(BEATS[:300], bed="calm")
    await bench.feed([*BEATS[:300], Note("boom"), *BEATS[300:]])
    await bench.feed(BEATS[300:], bed="calm")
    await bench.close()
    assert bench.has_said("internal error")
    assert (bench.estimate().beats.total, bench.estimate("calm").brs) == (
        300,
        last_estimate(BEATS).brs,
    )
    assert [len(replay.read(path)) for path in journals(tmp_path)] == [600, 600]


@in_a_loop
async def test_times_in_ms_are_named_and_do_not_start_a_recording_a_beat(tmp_path):
    bench = Bench(tmp_path)
    await bench.feed([replace(beat, time_s=1000 * beat.time_s) for beat in BEATS[:50]])
    await bench.close()
    assert (bench.estimate().reason, len(journals(tmp_path))) == ("disjointed", 1)
