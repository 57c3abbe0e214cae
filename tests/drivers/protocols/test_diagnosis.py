import numpy as np
import pytest

from drivers.protocols.diagnosis import Diagnosis
from tests.support.streams import DECODERS, STREAMS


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
