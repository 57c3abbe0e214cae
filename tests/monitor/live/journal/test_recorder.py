from dataclasses import replace

import pytest

import replay
from drivers.records import Subject
from tests.support.beats import last_estimate, numbered, simulated
from tests.support.ward import Bench, in_a_loop, journals

BEATS = numbered(simulated(600))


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


@in_a_loop
async def test_times_in_ms_are_named_and_do_not_start_a_recording_a_beat(tmp_path):
    bench = Bench(tmp_path)
    await bench.feed([replace(beat, time_s=1000 * beat.time_s) for beat in BEATS[:50]])
    await bench.close()
    assert (bench.estimate().reason, len(journals(tmp_path))) == ("disjointed", 1)
