import asyncio
import math

import pytest

import replay
from drivers.model.records import Gap, Marker, Note
from monitor.core.tracker import Tracker
from tests.support.beats import last_estimate, numbered, simulated
from tests.support.ward import Bench, in_a_loop, journals

BEATS = numbered(simulated(600))


@pytest.mark.parametrize(
    "name", ["..", "../x", "a/b", "a\\b", "+", "#", "", ".hidden", "a\x1b[2J", "[red]", "x" * 65]
)
@in_a_loop
async def test_a_bed_name_cannot_escape_its_folder_or_topic(tmp_path, name):
    bench = Bench(tmp_path / "journals")
    await bench.feed(BEATS[:3], bed=name)
    await bench.close()
    assert (list(tmp_path.rglob("*.csv")), bench.updates) == ([], [])
    assert "Refused 3 records" in bench.alerts["name"]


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
async def test_a_large_ward_journals_at_once_and_analyses_in_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.live.ward._BEDS_A_TICK", 0)
    monkeypatch.setattr("monitor.live.bed._BURST_RECORDS", math.inf)
    bench = Bench(tmp_path)
    bench.ward._is_running = True
    for beat in BEATS[:200]:
        bench.ward.deliver("bed1", beat, "test")
    assert (len(replay.read(*journals(tmp_path))), bench.estimate().beats.total) == (200, 0)
    await asyncio.sleep(0.1)
    assert bench.estimate().beats.total > 190
    later = [*BEATS[200:300], Marker("stand"), *BEATS[300:]]
    for record in later:
        bench.ward.deliver("bed1", record, "test")
    await bench.close()
    assert bench.estimate().brs == last_estimate([*BEATS[:200], *later]).brs


@in_a_loop
async def test_while_input_keeps_coming_a_large_wards_beats_wait_and_then_go_as_a_block(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("monitor.live.ward._BEDS_A_TICK", 0)
    monkeypatch.setattr("monitor.live.batches._GATHERING_S", 0)
    bench, followed, follow = Bench(tmp_path), [], Tracker.follow
    bench.ward._is_running = True
    monkeypatch.setattr(
        Tracker, "follow", lambda it, step: followed.append(step) or follow(it, step)
    )
    for beat in BEATS[:90]:
        bench.ward.deliver("bed1", beat, "test")
        bench.ward.beds["bed1"].tick()
        await asyncio.sleep(0)
    assert not followed
    await asyncio.sleep(0.05)
    assert [len(each) for each in followed] == [90]
    await bench.close()
    assert bench.estimate().brs == last_estimate(BEATS[:90]).brs


@in_a_loop
async def test_endless_input_delays_a_large_wards_analysis_only_so_long(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.live.ward._BEDS_A_TICK", 0)
    monkeypatch.setattr("monitor.live.batches._GATHERING_S", 0)
    monkeypatch.setattr("monitor.live.batches._LONGEST_WAIT_S", -1)
    monkeypatch.setattr("monitor.live.batches._READING_S", 0)
    bench = Bench(tmp_path)
    bench.ward._is_running = True
    for beat in BEATS[:90]:
        bench.ward.deliver("bed1", beat, "test")
        await asyncio.sleep(0)
    assert bench.estimate().beats.total > 70
    await bench.close()


@in_a_loop
async def test_every_bed_of_a_large_ward_has_its_turn(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.live.ward._BEDS_A_TICK", 2)
    monkeypatch.setattr("monitor.live.ward._TICK_S", 0)
    monkeypatch.setattr("gc.freeze", lambda: None)
    bench, beds = Bench(tmp_path), "abcdefg"
    for bed in beds:
        await bench.feed(BEATS[:5], bed=bed)
    bench.now_s += 10
    ticking = asyncio.create_task(bench.ward._tick())
    for _ in range(10):
        await asyncio.sleep(0)
    ticking.cancel()
    for bed in bench.ward.beds.values():
        await bed.catch_up(fully=True)
    assert [bench.estimate(bed).signal for bed in beds] == ["lost"] * 7
    await bench.close()
