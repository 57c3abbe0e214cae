"""The same beats give the same flags, verdict and numbers by every route, at any block size."""

import asyncio
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import baromon
from baromon import Beat, Cue, Gap, Marker, Recording, Settings
from drivers.model.beats import Beats
from monitor.batch.people import Part
from monitor.batch.stretches import screen
from monitor.core.continuity import Continuity
from monitor.core.tracker import Tracker
from monitor.render.export.rows import write_table
from tests.support.beats import last_estimate, numbered, simulated, with_a_step
from tests.support.ward import Bench, journals

QUICK = {"precision": {"replicas": 100}}
FIGURES = ("ready", "reason", "outcome", "lag", "beats", "brs", "causal", "coupling", "means")


def troubled(seed, count=420):
    """Beats with a diastolic pressure, and with faults of single beats and of a stretch."""
    chance = random.Random(seed)
    rhythms = ["sinus", chance.choice(["sinus", "sinus", "fibrillation"]), "sinus"]
    body = {"gain_ms_per_mmhg": chance.choice([0, 4, 12]), "ectopic_share": 0.01}
    beats, time_s = [], 0
    for rhythm in rhythms:
        for beat in simulated(count // 3, chance.getrandbits(20), rhythm=rhythm, **body):
            luck, sbp, dbp = chance.random(), beat.sbp_mmhg, beat.dbp_mmhg
            if luck < 0.02 and beats:
                sbp, dbp = beats[-1].sbp_mmhg, beats[-1].dbp_mmhg
            sbp = None if luck > 0.995 else sbp and sbp + 40 * (luck > 0.99)
            time_s += 7 * (0.5 < luck < 0.505)
            beats.append(Beat(beat.rr_ms, sbp, round(time_s, 3), dbp))
            time_s += beat.rr_ms / 1000
    return beats


def saved(path, beats, **further):
    columns = {
        k: [getattr(b, k) for b in beats] for k in ("time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg")
    }
    rows = zip(*(columns | further).values(), strict=True)
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows]
    path.write_text("\n".join([",".join(columns | further), *lines]))
    return path


def exported(path, recording):
    with path.open("w", newline="") as file:
        write_table(file, [Part(recording)], Settings())
    return path


def answer(estimate):
    found = {name: getattr(estimate, name) for name in FIGURES}
    return found | {"causal": estimate.causal and replace(estimate.causal, given_breathing=None)}


async def over_a_live_source(folder, beats):
    bench = Bench(folder, **QUICK)
    await bench.feed(beats)
    await bench.close()
    return bench.ward.beds["bed1"].recordings[-1].phases[-1][0]


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_a_file_arrays_the_engine_a_live_source_its_journal_and_an_export_agree(seed):
    beats = troubled(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        live = asyncio.run(over_a_live_source(folder, beats))
        plain = baromon.read(saved(folder / "plain.csv", beats))
        idle = {"resp": np.sin(np.arange(len(beats))).round(3), "seq": range(len(beats))}
        recordings = [
            plain,
            baromon.read(saved(folder / "wide.csv", beats, **idle, spo2=[97] * len(beats))),
            baromon.read(*journals(folder)),
            baromon.read(exported(folder / "export.csv", plain)),
        ]
    results = [baromon.analyze(each, **QUICK) for each in recordings]
    arrays = {name: getattr(plain, name) for name in ("rr_ms", "sbp_mmhg", "time_s", "dbp_mmhg")}
    results.append(baromon.analyze(**arrays, **QUICK))
    flags = [[row["flag"] for row in each.to_rows("beats")] for each in results]
    assert any(flags[0])
    assert all(each == flags[0] for each in flags)
    for other in (*results, live, last_estimate(beats, **QUICK)):
        assert answer(other) == answer(results[0])


def eventful(seed):
    """With markers, a cue, gaps and duplicates among the beats."""
    chance, records = random.Random(seed), list(numbered(troubled(seed, 600)))
    for event in (
        Marker("lying"),
        Marker("stand up"),
        Cue("valsalva"),
        Gap(),
        Gap("garbled"),
        None,
    ):
        at = chance.randrange(5, len(records))
        records[at:at] = [event] if event else [e for e in records[at - 3 : at] if type(e) is Beat]
    return records


def in_blocks(records, sizes):
    block = []
    for record in [*records, None]:
        if block and not (isinstance(record, Beat) and len(block) < sizes[len(block) % len(sizes)]):
            yield Beats.of(block)
            block, sizes = [], [*sizes[1:], sizes[0]]
        if isinstance(record, Beat):
            block.append(record)
        elif record:
            yield record


def every_update(records, config):
    continuity, tracker = Continuity(None), Tracker(config, "bed1", None, recording_id="a")
    steps = (step for record in records for step in continuity.take(record))
    updates = [update for step in steps for update in tracker.follow(step)] + tracker.finish()
    return [update.to_dict() for update in updates]


@pytest.mark.slow
@settings(max_examples=12)
@example(1, [1000], "events/total", 2, 0)
@example(2, [7, 300], "causal", 30, 10)
@given(
    st.integers(0, 10**6),
    st.lists(st.integers(2, 400), min_size=1, max_size=3),
    st.sampled_from(["events/global", "sequences/local"]),
    st.sampled_from([1, 3, 30]),
    st.sampled_from([0, 10]),
)
def test_every_live_update_is_the_same_at_any_block_size(seed, sizes, estimator, minutes, settle_s):
    config = Settings(
        estimator=estimator, window_minutes=minutes, phases={"settle_s": settle_s}, **QUICK
    )
    records = eventful(seed)
    one_by_one = every_update(records, config)
    assert len(one_by_one) > 60
    assert every_update(in_blocks(records, sizes), config) == one_by_one


@pytest.mark.parametrize("size", [64, 500])
def test_a_change_of_gain_is_told_at_the_same_beat_in_any_block(size):
    records, config = with_a_step(), Settings(**QUICK)
    one_by_one = every_update(records, config)
    assert any(each.get("code") == "changed" for each in one_by_one)
    assert every_update(in_blocks(records, [size]), config) == one_by_one


@pytest.mark.parametrize("name", ["valsalva/FP2_VM6.mat", "breathing/spontaneous.csv"])
def test_slow_signals_too_give_the_same_updates_at_any_block_size(data, name):
    recording, config = baromon.read(data / name), Settings(window_minutes=2, **QUICK)
    assert every_update(recording.blocks(97), config) == every_update(recording, config)


@pytest.mark.parametrize("seed", range(3))
def test_a_high_passed_pressure_is_refused_by_every_route(tmp_path, seed):
    """Its mean stands still. Release 0.3 wrote that into the column `detail`."""
    beats, noise = simulated(400, seed), np.random.default_rng(seed).normal(0, 0.05, 400)
    means = (90 + noise).round(2).tolist()
    with_means = [replace(beat, map_mmhg=mean) for beat, mean in zip(beats, means, strict=True)]
    blank, detail = [None] * 400, [f"map_mmhg={mean}" for mean in means]
    paths = [
        saved(tmp_path / "column.csv", beats, map_mmhg=means),
        saved(tmp_path / "resp.csv", beats, map_mmhg=means, resp=np.sin(np.arange(400))),
        saved(tmp_path / "detail.csv", beats, flag=blank, marker=blank, detail=detail),
        exported(tmp_path / "export.csv", Recording.of_records(with_means, "")),
    ]
    results = [*map(baromon.analyze, paths), last_estimate(with_means)]
    assert [each.reason for each in results] == ["lost_detail"] * 5
    assert "map_mmhg" in paths[-1].read_text().splitlines()[0]
    assert baromon.analyze(saved(tmp_path / "without.csv", beats)).ready


def test_the_reported_high_passed_beats_are_refused(data):
    assert baromon.analyze(data / "reported/high_pass_beats.csv").reason == "lost_detail"


@pytest.mark.parametrize("name", ["FP2_VM6", "optHR_SF", "optHR_M"])
def test_no_beat_of_a_strain_that_only_the_airway_shows_counts_for_the_resting_brs(data, name):
    recording = baromon.read(data / f"valsalva/{name}.mat")
    [strain] = baromon.analyze_manoeuvres(recording)
    during = screen(recording, Settings()).whole.beats.between(strain.start_s, strain.end_s)
    assert len(during) > 15
    assert not during.is_usable.any()
    assert last_estimate(recording).beats == baromon.analyze(recording).beats


def test_markers_that_set_a_manoeuvre_aside_are_not_said_to_have_no_effect():
    recording = Recording.of_records(simulated(300), "")
    [plain] = baromon.analyze(recording, markers=[(100, "lying")]).warnings
    [strained] = baromon.analyze(recording, markers=[(100, "valsalva")]).warnings
    assert "whole recording;" in plain
    assert "but for the beats of their manoeuvres" in strained


def test_one_troubled_recording_agrees_by_every_route():
    check = test_a_file_arrays_the_engine_a_live_source_its_journal_and_an_export_agree
    check.hypothesis.inner_test(1)
