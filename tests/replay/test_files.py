import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

import monitor
import replay
from replay import InputError
from tests.support.tables import RR, SBP, TIME, table

CLEAN = table("time_s,rr_ms,sbp_mmhg", TIME, RR, SBP)


@pytest.mark.parametrize(
    ("content", "limit"),
    [("1" * 70_000, "65,536 characters"), ("1," * 1500 + "1\n", "limit of 1,000")],
    ids=["line", "columns"],
)
def test_input_past_a_limit_is_refused(read, content, limit):
    with pytest.raises(InputError, match=limit):
        read(content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(InputError, match="2 GiB"):
        replay.read(tmp_path / "huge.csv")


@pytest.mark.slow
@given(cut=st.integers(0, len(CLEAN)), junk=st.binary(max_size=30), zipped=st.booleans())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, cut, junk, zipped):
    content = gzip.compress(CLEAN.encode(), mtime=0) if zipped else CLEAN.encode()
    try:
        result = monitor.analyze(read(content[:cut] + junk + content[cut + 5 :]))
    except InputError as error:
        message = str(error)
    else:
        message = result.message
    assert message.isprintable()


@pytest.mark.parametrize(
    "name",
    [
        "acqknowledge/r42_test.acq",
        "acqknowledge/nojournal-5.0.1-c.acq",
        "xdf/minimal.xdf",
        "exports/labchart_export.mat",
        "exports/named_vectors.mat",
    ],
)
def test_a_file_cut_short_gets_a_sentence_and_no_log(data, read, capfd, name):
    content = (data / name).read_bytes()
    for size in (30, 140, len(content) // 3):
        with pytest.raises(InputError, match=r"damaged|no sampled|no channel"):
            read(content[:size])
    assert capfd.readouterr() == ("", "")
