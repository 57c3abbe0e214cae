from dataclasses import replace

import numpy as np
import pytest

from drivers.model.records import Beat
from drivers.model.signal import Signal
from drivers.waveform.synthesis import synthesize
from monitor.outputs.dashboard.state import BedHistory, View
from monitor.outputs.dashboard.waves_page import waves_page
from tests.support.ward import Bench, in_a_loop
from tests.support.waves import block_of

RNG = np.random.default_rng(0)
BEATS = [Beat(RNG.uniform(780, 920), RNG.uniform(116, 124)) for _ in range(70)]


async def page(folder, inputs, size=(80, 22)):
    bench = Bench(folder)
    await bench.feed(inputs)
    ward = bench.ward.view
    view = View(bench.estimate(), BedHistory(), ward.snapshot("bed1"), ward.config)
    lines = [line.plain for line in waves_page(ward, view, *size)]
    await bench.close()
    return lines


def blocks(beats, delay_s=0):
    drawn = list(synthesize(beats, 250, 250))
    ecg, pressure = (
        np.concatenate([b.signals[name].values for b in drawn]) for name in ("ecg", "pressure")
    )
    pressure = np.roll(pressure, round(250 * delay_s))
    return [
        block_of(Signal(pressure[at : at + 250], 250), Signal(ecg[at : at + 250], 250))
        for at in range(0, len(ecg), 250)
    ]


def columns(lines, mark):
    return sorted(at for line in lines for at, each in enumerate(line) if each == mark)


@pytest.mark.parametrize("delay_s", [0, 1.2])
@in_a_loop
async def test_a_rejected_beat_is_marked_on_both_waves_and_explained(tmp_path, delay_s):
    beats = [*BEATS[:-9], replace(BEATS[-9], sbp_mmhg=175), *BEATS[-8:]]
    lines = await page(tmp_path, blocks(beats, delay_s))
    assert len(lines) <= 22
    assert max(map(len, lines)) <= 80
    middle, end = (next(n for n, x in enumerate(lines) if x.startswith(w)) for w in ("Pre", "Rej"))
    ecg, pressure = lines[1:middle], lines[middle + 1 : end]
    assert len(columns(ecg[:2], "●")) >= 4
    assert columns(pressure[:1], "✗")[0] - columns(ecg, "✗")[0] in (3, 4, 5)  # 0.3 s later
    assert any("175 mmHg  jump: the pressure jumps" in line for line in lines[end:])
    assert ("moved by -1.2 s" in lines[middle]) == bool(delay_s)


@in_a_loop
async def test_a_source_of_beats_has_them_listed(tmp_path):
    lines = await page(tmp_path, [*BEATS[:-5], Beat(800, 120, flag="flush"), *BEATS[-4:]])
    assert "sends no waves" in lines[0]
    assert [line.endswith("accepted") for line in lines[1:4]] == [True, True, False]
    assert lines[3].endswith("800 ms 120 mmHg  flush: the line is being flushed")


@pytest.mark.parametrize("size", [(20, 3), (5, 0)])
@in_a_loop
async def test_a_flat_ecg_is_drawn_at_any_size(tmp_path, size):
    flat = [
        block_of(b.signals["pressure"], Signal(b.signals["ecg"].values * 0, 250))
        for b in blocks(BEATS[:25])
    ]
    assert any(line.startswith("Rejected") for line in await page(tmp_path, flat, size))
