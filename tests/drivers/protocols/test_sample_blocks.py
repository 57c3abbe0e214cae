import pytest

from drivers.protocols.sample_blocks import decode_block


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
