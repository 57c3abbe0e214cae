import numpy as np
import pytest

import replay
from tests.support.binary import ECG, PRESSURE, assert_true_beats


@pytest.mark.parametrize(("layout", "length"), [(8, 7500), (8, 0), (16, 0)])
def test_differences_and_an_unknown_length(tmp_path, monkeypatch, layout, length):
    monkeypatch.setattr("replay.formats.wfdb_record._BLOCK_FRAMES", 2030)
    counts = np.column_stack((ECG * 200, PRESSURE * 10)).round().astype("<i2")
    stored = np.diff(counts, axis=0, prepend=counts[:1]).astype("i1") if layout == 8 else counts
    stored.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        f"r 2 250 {length}\nr.dat {layout} 200/mV 12 0 {counts[0, 0]} 0 0 II\n"
        f"r.dat {layout} 10/mmHg 12 0 {counts[0, 1]} 0 0 ABP\n# SECRET\n"
    )
    assert_true_beats(replay.read(tmp_path / "r.hea"))
