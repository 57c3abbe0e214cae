"""Many beds on one core, through Mosquitto, with journals on; and one bed for ten days."""

import asyncio
import gc
import multiprocessing
import os
import pickle
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import psutil

import replay
from benchmarks.pages import table
from benchmarks.performance.common import verdicts
from drivers.model.beats import Beats
from drivers.model.records import Beat
from drivers.mqtt.connection import Connection
from drivers.protocols.messages import encode_json
from drivers.sources.simulator import LYING, SimulatedSubject
from monitor.cli import _OBJECTS_A_COLLECTION
from monitor.cli.live import make_feeds
from monitor.config import Config
from monitor.core.tracker import Tracker
from monitor.live.journal.archive import Archive
from monitor.live.ward import _LONGEST_DELAY_S, Ward
from monitor.outputs import LiveRun
from monitor.outputs.mqtt import MqttOutput
from tests.support.beats import numbered
from tests.support.brokers import MOSQUITTO, Broker, Client

BEATS_A_SECOND = 1.2
_WINDOW_BEATS = 2400  # 30 minutes at that rate, for the subject who begins last
_BEDS = 1000
_SUBJECTS = 20
_APART_BEATS = 11  # spreads them over the longest period, of 200 beats, and over the shortest
_MONITORS_CORE, _OTHERS_CORE = 0, 1
# Seconds, and times the beds' pace. In the first, every bed opens its journal at once.
_LOADS = ((10, 0.5), (30, 0.5), (20, 0.75), (30, 1), (30, 1.25), (30, 1.5), (20, 2))


def _pin(pid, core):
    with suppress(AttributeError):  # where the system allows it
        os.sched_setaffinity(pid, {core})


@cache
def _beats_of(subject):
    body = replace(LYING, rr_ms=1000 / BEATS_A_SECOND)
    return numbered(SimulatedSubject(subject).beats(body, _WINDOW_BEATS + 1200))


def _send(broker_port, beds, pace, first, count, told):
    """Every beat has its moment on a clock that both processes share, spread evenly over beds."""
    _pin(0, _OTHERS_CORE)
    payloads = [
        [encode_json(beat) for beat in _beats_of(s)[first : first + count]]
        for s in range(_SUBJECTS)
    ]
    client, started = Client(broker_port, ()), time.monotonic() + 0.3
    told.value = started
    for step in range(count):
        for bed in range(beds):
            time.sleep(max(_due(started, beds, pace, bed, step) - time.monotonic(), 0))
            is_last = (step, bed) == (count - 1, beds - 1)
            client.publish(
                f"baromon/beds/{bed}/beats", payloads[bed % _SUBJECTS][step], wait=is_last
            )
    client.close()


def _due(started, beds, pace, bed, step):
    return started + (step + bed / beds) / (BEATS_A_SECOND * pace)


def _full_window(config, subject):
    """Subjects begin at different beats, so that their periodic work does not coincide."""
    tracker = Tracker(config.analysis, "", None)
    for beat in _beats_of(subject)[_APART_BEATS * subject : _WINDOW_BEATS]:
        tracker.follow(beat)
    return pickle.dumps(tracker._recording)


async def _serve(url, port, folder):
    live = {"silence_s": 30, "publish": url}  # 30 s covers the pause between loads
    config = Config(sources=[{"mqtt": url}], live=live)
    ward = Ward(config, Archive(folder, config.analysis))
    ward.outputs.append(MqttOutput(ward.view, LiveRun(label="", screen="plain", stamp_of=dict)))
    [feed], done_at, real_follow = make_feeds(config), {}, Tracker.follow
    beds = _BEDS
    filled = [_full_window(config, subject) for subject in range(_SUBJECTS)]
    for bed in range(beds):  # each gets objects of its own, without half an hour of journal
        tracker = ward._open_bed(str(bed), feed.origin)._worker._tracker
        tracker._recording = pickle.loads(filled[bed % _SUBJECTS])
        tracker._recording._bed = str(bed)

    def timed_follow(tracker, step):
        updates = real_follow(tracker, step)
        if isinstance(step, Beat | Beats):
            for seq in [step.seq] if isinstance(step, Beat) else step.listed("seq"):
                done_at[int(tracker._bed), int(seq) - 1] = time.monotonic()
        return updates

    async def counted_publish(connection, messages):
        refused = await real_publish(connection, messages)
        published.extend(each.topic for each in messages if each.topic.endswith("/estimate"))
        return refused

    published, real_publish = [], Connection.publish
    Tracker.follow, Connection.publish = timed_follow, counted_publish
    running, process, first, rows = (
        asyncio.create_task(ward.run([feed])),
        psutil.Process(),
        _WINDOW_BEATS,
        [],
    )
    await asyncio.sleep(3)
    for seconds, pace in _LOADS:
        count, spawning = (
            round(seconds * BEATS_A_SECOND * pace),
            multiprocessing.get_context("spawn"),
        )
        told = spawning.Value("d", 0)
        sender = spawning.Process(target=_send, args=(port, beds, pace, first, count, told))
        sender.start()
        while not (started := told.value):
            await asyncio.sleep(0.05)
        used_s = sum(process.cpu_times()[:2])
        published.clear()
        while sender.is_alive():
            await asyncio.sleep(0.1)
        share = (sum(process.cpu_times()[:2]) - used_s) / (time.monotonic() - started)
        a_second, topics = len(published) / (time.monotonic() - started), len(set(published))
        await asyncio.sleep(_LONGEST_DELAY_S)
        delays = [
            at - _due(started, beds, pace, bed, seq - first)
            for (bed, seq), at in done_at.items()
            if seq >= first
        ]
        rows.append(
            (
                beds,
                pace,
                beds * count - len(delays),
                *np.percentile(delays, [50, 99]),
                share,
                process.memory_info().rss,
                f"{a_second:.0f}, of {topics:,} beds",
            )
        )
        done_at.clear()
        first += count
        if len(rows) > 2 and (rows[-1][2] or rows[-1][4] > _LONGEST_DELAY_S):
            break
    ward.stop()
    await running
    return rows


def _monitor(url, port, folder, results):
    _pin(0, _MONITORS_CORE)
    gc.set_threshold(_OBJECTS_A_COLLECTION)  # as the command does
    results.put(asyncio.run(_serve(url, port, folder)))


def capacity():
    if not MOSQUITTO:
        return "Not run: Mosquitto is not installed."
    spawning = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), spawning.Queue()
        broker = Broker("mosquitto", folder).start()
        _pin(broker.process.pid, _OTHERS_CORE)
        monitor = spawning.Process(
            target=_monitor, args=(broker.url, broker.port, folder / "journals", results)
        )
        monitor.start()
        try:
            rows = results.get(timeout=1500)
            monitor.join()
        finally:
            monitor.kill()
            broker.close()
        first_load = sum(round(seconds * BEATS_A_SECOND * pace) for seconds, pace in _LOADS[:2])
        expected = np.arange(first_load) + _WINDOW_BEATS + 1
        whole = sum(
            np.array_equal(replay.read(path).seq[:first_load], expected)
            for path in folder.glob("journals/*/*.csv")
        )
    cells = [
        [
            f"{beds * pace:,.0f}",
            f"{lost:,}",
            f"{median_s * 1e3:.1f} ms",
            f"{late_s * 1e3:,.0f} ms",
            f"{share:.0%}",
            f"{memory / 1e6:.0f} MB",
            published,
        ]
        for beds, pace, lost, median_s, late_s, share, memory, published in rows
    ]
    cells[0][0] += ", as journals open"
    header = [
        "Beds",
        f"Not analysed {_LONGEST_DELAY_S} s later",
        "Median delay",
        "99th percentile",
        "Core",
        "Memory",
        "Estimates published a second",
    ]
    return (
        table(header, cells)
        + f"\n\nOf the first two loads, {whole} of {rows[0][0]} journals hold every beat."
    )


async def _ten_days(folder):
    config = Config(limits={"records_per_s": 10**6})
    ward, subject, sizes = (
        Ward(config, Archive(folder, config.analysis)),
        SimulatedSubject(),
        [],
    )
    for _ in range(10):
        for _ in range(1000):
            for beat in subject.beats(LYING, 100):
                ward.deliver("bed1", beat)
            ward.beds["bed1"].tick()
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    return sizes


def _run_ten_days(folder):
    return asyncio.run(_ten_days(folder))


def memory():
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        first, *_, last = pool.apply(_run_ten_days, (Path(name),))
    figure = f"{last / first:.3f} ({first:.0f} and {last:.0f} MB)"
    return verdicts(
        (
            "Memory after 10 days of beats on a bed, over that after 1",
            figure,
            "flat",
            last <= 1.05 * first,
        )
    )
