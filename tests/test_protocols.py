import struct
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.protocols import players
from drivers.protocols.datex_frames import Deframer, Frame, encode_frame
from drivers.protocols.datex_s5 import DatexDecoder, numerics_request, wave_request
from drivers.protocols.diagnosis import Diagnosis
from drivers.protocols.lines import LinesDecoder
from drivers.protocols.ohmeda import OhmedaDecoder, encode_ohmeda
from drivers.protocols.sample_blocks import decode_block
from drivers.protocols.sample_lines import SampleLinesDecoder
from drivers.records import Beat, Gap
from drivers.waveform.samples import Samples, Scaling
from drivers.waveform.synthesis import synthesize
from tests.support.beats import as_lines, simulated, write_table
from tests.support.command import wait_for

BEATS = simulated(20)
DECODERS = {
    "lines": LinesDecoder,
    "ohmeda": OhmedaDecoder,
    "datex-s5": DatexDecoder,
    "samples": lambda: SampleLinesDecoder(200, Scaling()),
}
STREAMS = {
    "lines": as_lines(BEATS),
    "ohmeda": b"".join(map(encode_ohmeda, BEATS)),
    "datex-s5": b"".join(data for _, data in players.play_datex(synthesize(BEATS[:8], 300, 100))),
    "samples": b"".join(
        data for _, data in players.play_sample_lines(synthesize(BEATS[:3], 200, 200), 200)
    ),
}


@pytest.mark.parametrize(
    ("line", "values"),
    [
        (b":125 80 95 71 850", (850, 125, 80, None)),
        (b":165102121 551085", (1085, 165, 102, None)),
        (b":125 80 95 71850", (850, 125, 80, None)),
        (b":125 80 95 71850-12", (850, 125, 80, None)),
        (b"?125 80 95 551085+ 3", (1085, 125, 80, "device")),
        (b":********* 71 850", (850, None, None, "calibration")),
    ],
)
def test_ohmeda_fields_may_touch(line, values):
    [beat] = OhmedaDecoder().feed(line + b"\r")
    assert (beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg, beat.flag) == values


@pytest.mark.parametrize(("name", "count"), [("db02.raw", 213), ("raw.raw", 21)])
def test_real_s5_captures_decode_whole_or_byte_by_byte(data, name, count):
    capture, deframer = (data / "datex-s5" / name).read_bytes(), Deframer()
    frames = Deframer().feed(capture)
    assert len(list(filter(None, frames))) == count
    assert [f for at in range(len(capture)) for f in deframer.feed(capture[at : at + 1])] == frames


def test_s5_requests_have_the_documented_bytes():
    def framed(size, values, checksum):
        record = bytearray(size)
        for offset, value in values.items():
            record[offset] = value
        return b"\x7e" + record + bytes([checksum]) + b"\x7e"

    waves = {0: 0x48, 14: 1, 21: 0xFF}
    assert wave_request([1]) == framed(72, waves | {44: 1, 45: 0xFF}, 0x48)
    assert wave_request([1, 4]) == framed(72, waves | {44: 1, 45: 4, 46: 0xFF}, 0x4C)
    assert wave_request([], stop=True) == framed(72, waves | {40: 1, 44: 0xFF}, 0x48)
    assert numerics_request(5) == framed(49, {0: 49, 21: 0xFF, 40: 1, 41: 5}, 0x36)


def numerics(*labels):
    content = bytearray(278)
    for k, label in enumerate(labels):
        struct.pack_into("<IH", content, 20 + 14 * k, 3, label)
    return encode_frame(Frame(0, 0, [(1, bytes(content))]))


def waves(number, status=0, **by_name):
    kinds = {"ecg": 1, "p1": 4, "p2": 5}
    parts = [
        (kinds[n], struct.pack(f"<hHH{len(v)}h", len(v), status, 0, *v)) for n, v in by_name.items()
    ]
    return encode_frame(Frame(number, 1, parts))


def test_s5_takes_the_pressure_that_is_labelled_arterial_and_none_before():
    decoder = DatexDecoder()
    assert wave_request([1, 4]) in decoder.to_send(0)
    assert decoder.feed(waves(0, p1=[800]) + numerics(2, 3)) == []
    assert "no pressure is labelled" in decoder.problem
    decoder.feed(numerics(2, 8))
    assert wave_request([1, 5]) in decoder.to_send(1)
    [block] = decoder.feed(waves(1, 0x0F04, ecg=[1000, 0x7E7D, -32767], p1=[800], p2=[12050]))
    np.testing.assert_array_equal(block.ecg.values, [1, 32.381, np.nan])
    assert list(block.pressure.values) == [120.5]


def test_s5_asks_again_only_when_waves_stop():
    decoder = DatexDecoder(channel=1)
    assert decoder.to_send(0)
    decoder.feed(waves(0, p1=[9000]))
    assert (decoder.to_send(2), decoder.to_send(4)) == (b"", b"")
    assert wave_request([1, 4]) in decoder.to_send(5.1)


def test_s5_gaps_lead_off_and_an_absent_ecg():
    decoder = DatexDecoder(channel=1)
    _, wrapped = decoder.feed(waves(255, ecg=[1], p1=[1]) + waves(0, 0x0008, ecg=[1], p1=[1]))
    assert np.isnan(wrapped.ecg.values).all()
    assert decoder.feed(waves(2, p1=[1]))[0] == decoder.feed(waves(3, 0x0001, p1=[1]))[0] == Gap()
    [block] = decoder.feed(waves(4, p1=[9000] * 200))
    assert block.ecg.duration_s == pytest.approx(2, abs=0.02)


def flattened(records):
    return [
        item
        for record in records
        for item in (
            map(repr, record.pressure.values.tolist()) if isinstance(record, Samples) else [record]
        )
    ]


@pytest.mark.parametrize("protocol", DECODERS)
@given(
    junk=st.binary(max_size=200),
    flood=st.booleans(),
    at=st.floats(0, 0.5),
    size=st.integers(1, 3000),
)
def test_every_decoder_finds_its_place_after_damage_in_bounded_memory(
    protocol, junk, flood, at, size
):
    clean = STREAMS[protocol]
    cut = int(at * len(clean))
    damaged = clean[:cut] + junk + b"\x01" * 30_000 * flood + clean[cut + 3 :]
    decoder, records = DECODERS[protocol](), []
    for start in range(0, len(damaged), size):
        records += decoder.feed(damaged[start : start + size])
        held = (getattr(decoder, "_splitter", None) or decoder._deframer)._partial
        assert len(held) <= 4096
    assert flattened(records) == flattened(DECODERS[protocol]().feed(damaged))
    assert flattened(records)[-5:] == flattened(DECODERS[protocol]().feed(clean))[-5:]


def diagnosed(protocol, data, seconds=10):
    decoder = DECODERS[protocol]()
    diagnosis, size = Diagnosis(decoder, 9600, 0), len(data) // 100 + 1
    for step in range(100):
        chunk = data[step * size : (step + 1) * size]
        problem = diagnosis.observe(chunk, decoder.feed(chunk), seconds * step / 100)
    return problem


@pytest.mark.parametrize(
    ("expected", "sent"),
    [(a, b) for a in DECODERS for b in DECODERS if a != b and (a, b) != ("samples", "lines")],
)
def test_the_wrong_protocol_is_named(expected, sent):
    assert f"--protocol {sent}" in diagnosed(expected, STREAMS[sent])


@pytest.mark.parametrize("protocol", DECODERS)
def test_noise_points_at_the_baud_rate_and_silence_at_the_cable(protocol):
    assert "--baud" in diagnosed(protocol, np.random.default_rng(0).bytes(1000))
    assert "cable" in diagnosed(protocol, b"", seconds=20)
    assert diagnosed(protocol, STREAMS[protocol]) is None


def test_samples_at_another_rate_or_in_volts_are_noticed():
    assert "--fs" in diagnosed("samples", b"0.1,80\n" * 100 * 30, seconds=30)
    assert "--gain" in diagnosed("samples", b"0.1,0.8\n" * 200 * 30, seconds=30)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"pressure_mmhg": [80]}', "garbled"),
        (b'{"fs_hz": 100, "pressure_mmhg": ["80"]}', "garbled"),
        (b'{"fs_hz": 1e9, "pressure_mmhg": [80]}', "garbled"),
        (b"[80, 81]", "garbled"),
        (b'{"fs_hz": 50, "pressure_mmhg": [' + b"80," * 2000 + b"80]}", "refused"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_block_of_samples_is_a_gap(payload, cause):
    assert decode_block(payload).cause == cause


def test_ohmeda_through_a_terminal_gives_the_known_result(data, baromon, cable):
    live = baromon.start(
        "run", "--serial", cable.path, "--protocol", "ohmeda", "--no-clean", "--lag", 1, "--json"
    )
    live.wait_for_error("is connected")
    cable.write((data / "layouts/ohmeda.bin").read_bytes())
    brs = live.wait_for_estimate(lambda e: e["signal"] == "lost" and e["brs"])["brs"]
    assert (brs["segments"], brs["value"]) == (33, pytest.approx(4.469337, abs=1e-6))


def test_the_wrong_protocol_is_named_by_the_running_monitor(baromon, cable):
    live = baromon.start("run", "--serial", cable.path)
    live.wait_for_error("is connected")
    cable.write(STREAMS["ohmeda"])
    live.wait_for_error("--protocol ohmeda")


@pytest.fixture
def rehearse(baromon, cable, terminals, tmp_path):
    """`send` and `run` on two ports wired together; gives the estimate and what was asked."""

    def play(path, protocol, *options):
        device, asked, done = (
            terminals.Cable(tmp_path / "device").plug(),
            bytearray(),
            threading.Event(),
        )

        def wire():
            while not done.is_set():
                cable.write(device.read(0.01))
                asked.extend(cable.read(0))

        wiring = threading.Thread(target=wire)
        wiring.start()
        try:
            live = baromon.start(
                "run",
                "--serial",
                cable.path,
                "--protocol",
                protocol,
                "--lag",
                1,
                "--json",
                *options,
            )
            live.wait_for_error("is connected")
            baromon(
                "send",
                path,
                "--to",
                device.path,
                "--protocol",
                protocol,
                "--speed",
                "max",
                "--fs",
                500,
            )
            live.wait_for_notice("Signal lost")
            live.stop()
            wait_for(lambda: protocol != "datex-s5" or wave_request([], stop=True) in asked)
        finally:
            done.set()
            wiring.join()
            device.unplug()
        return live.objects(type="estimate")[-1], bytes(asked)

    return play


def test_a_real_waveform_sent_as_s5_gives_the_brs_of_the_file(data, baromon, rehearse):
    path = data / "cves/waveforms/control_s0165.csv.gz"
    [whole] = baromon.json("analyze", path, "--fs", 500, "--lag", 1)
    live, asked = rehearse(path, "datex-s5")
    assert live["brs"]["value"] == pytest.approx(whole["brs"]["value"], rel=0.05)
    assert asked.startswith(numerics_request(5) + wave_request([1, 4]))


@pytest.mark.parametrize(
    ("protocol", "options"), [("ohmeda", ()), ("samples", ("--fs", 500)), ("datex-s5", ())]
)
def test_a_file_of_beats_can_play_each_device(baromon, rehearse, tmp_path, protocol, options):
    path = write_table(
        tmp_path / "a.csv", [Beat(b.rr_ms, round(b.sbp_mmhg), b.time_s) for b in simulated(300)]
    )
    [whole] = baromon.json("analyze", path, "--lag", 1)
    live, _ = rehearse(path, protocol, *options)
    assert live["brs"]["value"] == pytest.approx(whole["brs"]["value"], rel=0.03)
    assert live["interval"] == ("pulse" if protocol == "ohmeda" else "ecg")


def test_blocks_of_samples_over_mqtt_give_the_brs_of_the_file(baromon, broker, tmp_path):
    path = write_table(tmp_path / "a.csv", simulated(150))
    [whole] = baromon.json("analyze", path, "--lag", 1)
    live = baromon.start("run", "--mqtt", broker.url, "--lag", 1, "--json")
    live.wait_for_error("is connected", 2)
    baromon("send", path, "--to", broker.url, "--protocol", "samples", "--speed", "max")
    last = live.wait_for_estimate(lambda e: e["signal"] == "lost" and e["beats"]["total"] > 140)
    assert last["brs"]["value"] == pytest.approx(whole["brs"]["value"], rel=0.03)


def test_a_rehearsal_can_be_repeated_on_the_same_virtual_port(baromon, cable, tmp_path):
    path = write_table(tmp_path / "a.csv", BEATS[:2])
    for _ in range(2):
        baromon("send", path, "--to", cable.path, "--protocol", "datex-s5", "--speed", "max")
        assert any(Deframer().feed(b"".join(iter(cable.read, b""))))
