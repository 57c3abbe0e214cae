"""A kill at each step of a join. A copy of the folder as it then stands is what a kill leaves."""

import os
import shutil
import time
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import replay
from drivers.model.records import Beat, Entered, SamePerson, Subject, UndoSubject
from drivers.waveform.synthesis import synthesize
from monitor import Settings
from monitor.live.journal import writer
from monitor.live.journal.archive import Archive
from replay.formats.journal import JournalStart
from replay.reader import recordings_in
from tests.support.beats import numbered, simulated
from tests.support.disk import full_disk, records
from tests.support.ward import Bench, in_a_loop, journals

BEATS = numbered(simulated(30))


@pytest.fixture(autouse=True)
def no_threads(monkeypatch):
    def submit(job, *arguments):
        done = Future()
        done.set_result(job(*arguments))
        return done

    monkeypatch.setattr(writer, "_SYNCS", SimpleNamespace(submit=submit))


@contextmanager
def copies_at_each_step(folder):
    """Before each change to the disk, and in the middle of each write."""
    copies, numbers, write = [], count(), os.write

    def copy():
        to = folder.with_name(f"{folder.name}_{next(numbers)}")
        copies.append(shutil.copytree(folder, to, ignore=shutil.ignore_patterns(".running")))

    def after_a_copy(change):
        return lambda *arguments, **options: (copy(), change(*arguments, **options))[1]

    def write_half(file, data):
        return write(file, data[: max(len(data) // 2, 150)])

    changes = {name: after_a_copy(getattr(Path, name)) for name in ("rename", "unlink", "rmdir")}
    with patch.multiple(Path, **changes), patch.object(os, "write", after_a_copy(write_half)):
        yield copies
    copy()


def beats_in(folder):
    found = (record for path in recordings_in(folder) for record in records(path))
    return [record for record in found if isinstance(record, Beat)]


def samples_in(folder):
    kept = (replay.read(path).signals for path in journals(folder))
    return np.concatenate([run.values for each in kept for k in each for run in each.runs(k)])


def start_again(folder):
    Archive(folder, Settings()).close()


@pytest.mark.slow
@pytest.mark.parametrize("turns", [2, 3])
@in_a_loop
async def test_a_kill_at_any_step_of_a_join_doubles_nothing_and_loses_nothing(tmp_path, turns):
    bench = Bench(folder := tmp_path / "kept")
    for turn in range(turns):
        blocks = synthesize(simulated(12, seed=turn), 200, 100)
        await bench.feed(replace(block, seq=seq) for seq, block in enumerate(blocks))
    assert len(journals(folder)) == turns
    beats, samples = beats_in(folder), np.sort(samples_in(folder))
    with copies_at_each_step(folder) as copies:
        await bench.feed([SamePerson()] * (turns - 1))
    bench.crash()
    assert len(copies) > 8 * (turns - 1)
    for killed in copies:
        assert len(set(beats_in(killed))) == len(beats_in(killed))
        with copies_at_each_step(killed) as killed_again:
            start_again(killed)
        for each in killed_again[::3]:
            start_again(each)
        for each in (killed, *killed_again[::3]):
            assert beats_in(each) == beats
            np.testing.assert_array_equal(np.sort(samples_in(each)), samples)
            assert {path.suffix for path in each.glob("bed1/*")} == {".csv", ".samples"}
    assert len(journals(copies[-1])) == 1


async def undone_on_a_full_disk(folder):
    bench = Bench(folder)
    await bench.feed([Subject("A"), *BEATS[:20], Entered("B"), *BEATS[20:]])
    with full_disk(130):
        await bench.feed([UndoSubject()])
    return bench, *folder.glob("*/*.joining")


@in_a_loop
async def test_a_finished_join_has_no_undone_name_and_makes_no_old_journal_fresh(tmp_path):
    bench, aside = await undone_on_a_full_disk(tmp_path)
    bench.crash()
    for path in (aside, *journals(tmp_path)):
        os.utime(path, (time.time() - 3600,) * 2)
    start_again(tmp_path)
    assert records(*journals(tmp_path)) == [
        Subject("A"),
        *BEATS[:20],
        SamePerson(True),
        *BEATS[20:],
    ]
    archive = Archive(tmp_path, Settings())
    assert archive.unfinished("bed1", "test") is None
    archive.close()


@in_a_loop
async def test_the_join_of_a_monitor_that_still_runs_is_left_to_it(tmp_path):
    bench, aside = await undone_on_a_full_disk(tmp_path)
    start_again(tmp_path)
    assert aside.exists()
    await bench.close()
    assert (beats_in(tmp_path), aside.exists()) == (BEATS, False)


@in_a_loop
async def test_a_later_journal_gets_its_name_back_if_the_earlier_has_gone(tmp_path):
    bench, _ = await undone_on_a_full_disk(tmp_path)
    bench.crash()
    journals(tmp_path)[0].unlink()
    start_again(tmp_path)
    assert beats_in(tmp_path) == BEATS[20:]


def test_a_new_journal_does_not_take_the_name_and_so_the_samples_of_one_being_joined(tmp_path):
    (tmp_path / "b.100.a.joining").touch()
    journal = writer.Journal(tmp_path / "b.csv", JournalStart({}))
    journal.write(BEATS[0])
    assert journal.path.name == "b_.csv"
