import errno
import os
import stat

import replay
from monitor.live.journal import writer
from tests.support.beats import numbered, simulated
from tests.support.command import wait_for
from tests.support.ward import Bench, in_a_loop, journals

BEATS = numbered(simulated(600))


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
