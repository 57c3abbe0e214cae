import gzip

import pytest

import replay
from replay import InputError
from replay.reader import recordings_in


@pytest.mark.parametrize(
    ("name", "start", "program"),
    [
        ("a.adicht", b"", "LabChart"),
        ("a", b"\6\0(C) CED 87", "Spike2"),
        ("a.rda", b"RDX3\n", "write.csv"),
    ],
)
def test_a_known_binary_is_named_with_its_export(tmp_path, name, start, program):
    (tmp_path / name).write_bytes(gzip.compress(start + bytes(300)))
    with pytest.raises(InputError, match=f"does not read; in .*{program}"):
        replay.read(tmp_path / name)


def test_a_folder_has_each_recording_once(tmp_path):
    for name in ("a.acq", "b.acq", "b.txt", "c.adicht", "c.mat", "d.xdf", "e.smr"):
        (tmp_path / name).touch()
    found = [path.name for path in recordings_in(tmp_path)]
    assert found == ["a.acq", "b.txt", "c.mat", "d.xdf", "e.smr"]
