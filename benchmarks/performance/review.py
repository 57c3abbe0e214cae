"""The review page in Chromium, with an hour of ECG and pressure at 1 kHz."""

import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from benchmarks.performance.common import verdicts
from tests.support.beats import simulated
from tests.support.browser import Tab, chromium
from tests.support.command import Command, wait_for
from tests.support.waves import drawn

_RATE_HZ = 1000
_HOUR_S = 3600


def _write_hour(path):
    beats = [beat for beat in simulated(5000, ectopic_share=0.004) if beat.time_s < _HOUR_S + 5]
    ecg, pressure = (each[: _HOUR_S * _RATE_HZ] for each in drawn(beats, _RATE_HZ, _RATE_HZ))
    signals = [
        edfio.EdfSignal(ecg, _RATE_HZ, label="ECG", physical_dimension="mV"),
        edfio.EdfSignal(pressure, _RATE_HZ, label="Finger Pressure", physical_dimension="mmHg"),
    ]
    edfio.Edf(signals).write(path)
    path.with_name("hour_markers.csv").write_text("0,lying\n1200,Valsalva\n1300,rest\n2400,tilt\n")
    return path


def _row(name, tab, keys, most_s, first=""):
    """From a key to the frame after the page has drawn."""
    times_s = []
    for key in keys:
        tab.press(*first)
        started = time.perf_counter()
        tab.press(key)
        times_s.append(time.perf_counter() - started)
    figures = f"{np.median(times_s):.2f} s, at worst {max(times_s):.2f} s"
    return name, figures, f"{most_s} s", max(times_s) < most_s


def _peak_mb(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


def an_hour():
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        command, path = Command(Path(name)), _write_hour(Path(name, "hour.edf"))
        try:
            started = time.perf_counter()
            running = command.start("review", path, "--no-browser")
            wait_for(lambda: running.lines, 300)
            tab = Tab(browser, running.lines[0].strip())
            rows = [
                (
                    "From the command to the page",
                    f"{time.perf_counter() - started:.0f} s",
                    "",
                    None,
                ),
                _row("A zoom, from the hour to 7 s and back", tab, "+" * 9 + "-" * 9, 0.3),
            ]
            tab.press(*"++++")
            rows.append(_row("A pan", tab, ["ArrowRight"] * 9, 0.3))
            rows.append(_row("An edit, with four phases and two manoeuvres", tab, "xxxxxx", 1, "n"))
            assert not tab.faults, tab.faults
            server_mb = _peak_mb(running.process.pid)
            heap_mb = tab.page.evaluate("performance.memory.totalJSHeapSize") / 1e6
        finally:
            command.kill_all()
    memory = f"{server_mb:.0f} MB and {heap_mb:.0f} MB"
    is_met = server_mb + heap_mb < 500
    return verdicts(*rows, ("The command's peak, and the page's heap", memory, "500 MB", is_met))
