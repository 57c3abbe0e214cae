import pytest

import monitor
import replay
from tests.support.beats import simulated


@pytest.mark.parametrize(("name", "beats"), [("S07", 300), ("", 100)])
def test_a_subject_on_every_row_vouches_for_a_clock_that_starts_over(tmp_path, name, beats):
    rows = (f"{b.time_s},{b.rr_ms},{b.sbp_mmhg},{name}" for b in simulated(200) + simulated(100, 2))
    (tmp_path / "a.csv").write_text("\n".join(["time_s,rr_ms,sbp_mmhg,subject", *rows]))
    assert monitor.analyze(replay.read(tmp_path / "a.csv")).beats.total == beats
