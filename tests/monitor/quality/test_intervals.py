import pytest

from monitor import Gap, Settings
from monitor.quality.intervals import flag_intervals
from tests.support.beats import (
    bare,
    simulated,
)
from tests.support.flags import flags_of


@pytest.mark.parametrize("seed", range(3))
def test_intervals_alone_are_judged_as_the_gate_judges_them(seed):
    runs = [bare(simulated(count, seed, ectopic_share=0.08)) for count in (200, 1, 2, 150)]
    by_gate = flags_of([record for run in runs for record in (*run, Gap())])
    alone = flag_intervals([[beat.rr_ms for beat in run] for run in runs], Settings().quality)
    assert [flag == "ectopic" for flag in alone] == [flag == "ectopic" for flag in by_gate]
    assert alone.count("ectopic") > 20
