from dataclasses import replace

import numpy as np

from drivers.model.signal import Signal
from monitor.review.drawing import pulsing_trace
from tests.support.beats import simulated, write_table
from tests.support.browser import Tab, serving

BEATS = simulated(150, calibrate_every_beats=None, ectopic_share=0)


def test_an_outlier_is_drawn_at_the_edge(browser, tmp_path):
    beats = [*BEATS[:70], replace(BEATS[70], sbp_mmhg=900), *BEATS[71:]]
    with serving(write_table(tmp_path / "a.csv", beats)) as server:
        tab = Tab(browser, server.address)
        for chart in ("#overview", "#detail"):
            plot = tab.page.locator(f"{chart} .plot")
            assert plot.evaluate("plot => plot.layout.yaxis2.range[1]") < 200
        [(time_s, edge)] = tab.signs("triangle-up-open", row=2)
        assert (time_s, edge) in tab.signs("x-thin", row=2)
        tab.click(time_s)
        assert "SBP 900 mmHg" in tab.texts("#beat")[0]


def test_a_spike_lies_beyond_the_limits_of_a_wave():
    values = np.sin(np.arange(5000) / 20)
    values[700] = 500
    assert 1 < pulsing_trace([Signal(values, 250, 0)])["limits"][1] < 6


def test_the_beats_of_a_manoeuvre_are_drawn_as_its_own(browser, tmp_path):
    (tmp_path / "a_markers.csv").write_text("time,label\n40,Valsalva\n")
    risen = [replace(beat, sbp_mmhg=beat.sbp_mmhg + 40) for beat in BEATS[55:57]]
    beats = [*BEATS[:55], *risen, *BEATS[57:]]
    with serving(write_table(tmp_path / "a.csv", beats)) as server:
        tab = Tab(browser, server.address)
        assert len(tab.signs("square")) > 15
        assert not tab.signs("x-thin")
        assert tab.texts("#rejected") == ["0 rejected"]
        tab.click(tab.signs("square")[5][0])
        assert "Part of a manoeuvre" in tab.texts("#beat")[0]
