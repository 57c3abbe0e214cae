"""The commands that people wait for, against the first release, taking turns within one run."""

import gzip
import io
import subprocess
import sys
import tarfile
import tempfile
from compileall import compile_dir
from pathlib import Path

from benchmarks.pages import DATA, table
from benchmarks.performance.common import cost_of
from tests.support.beats import simulated, write_table
from tests.support.command import ROOT

RELEASE = "4ef949f"
_PACKAGES = ("monitor", "drivers", "replay")
_TILT = DATA / "tilt/12726_beats.csv"


def _unpacked(folder):
    archive = subprocess.check_output(["git", "archive", RELEASE, *_PACKAGES], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    for root in (folder, ROOT):
        for package in _PACKAGES:
            compile_dir(root / package, quiet=2)
    return folder


def _costs(old, arguments, turns, status=0):
    """The best of each version. `python -m` takes the code from the folder that it starts in."""
    pairs = [
        [
            cost_of("-m", "monitor", *arguments, program=sys.executable, status=status, folder=root)
            for root in (old, ROOT)
        ]
        for _ in range(turns)
    ]
    return map(min, zip(*pairs, strict=True))


def _row(name, before, now, unit, target):
    figures = f"{before:.1f} {unit}", f"{now:.1f} {unit}", f"{before / now:.1f}"
    return name, *figures, target, "met" if before / now >= target else "**missed**"


def _table(rows):
    return table(["", "First release", "Now", "Ratio", "Target", ""], rows)


def _wave_table(path):
    with gzip.open(DATA / "cves/waveforms/control_s0165.csv.gz", "rt") as file:
        header, *rows = file.readlines()
    path.write_text(header + 20 * "".join(rows[:150_000]))
    return path


def desk():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = _unpacked(folder / "old")
        day = write_table(folder / "day.csv", simulated(100_000, ectopic_share=0.004))
        report = "--phases", "--markers", DATA / "tilt/12726_phases.csv", "--report"
        cases = [
            ("`analyze`, the 48-minute tilt record", 2, 3, ["analyze", _TILT]),
            ("... with `--phases --report`", 3, 2, ["analyze", _TILT, *report, folder / "a.html"]),
            ("`analyze --csv`, 64 files", 2, 2, ["analyze", DATA / "cves/beats", "--csv"]),
            (
                "`analyze`, 100 minutes of ECG and pressure at 500 Hz",
                2,
                1,
                ["analyze", _wave_table(folder / "waves.csv"), "--fs", 500],
            ),
            (
                "`replay --speed max --json`, 100,000 beats",
                2,
                1,
                ["replay", day, "--speed", "max", "--json"],
            ),
        ]
        rows = []
        for title, target, turns, arguments in cases:
            before, now = _costs(old, arguments, turns)
            rows.append(_row(title, before.seconds, now.seconds, "s", target))
    return f"{_table(rows)}\n\nThe replay takes {now.megabytes:.0f} MB; the target is 200 MB."


def limits():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = _unpacked(folder / "old")
        lines = [f"{beat.rr_ms:.1f},{beat.sbp_mmhg:.1f}\n" for beat in simulated(100_000)]
        path, header = folder / "a.csv", "rr_ms,sbp_mmhg\n"
        path.write_text(header + 50 * "".join(lines) + lines[0])
        slow, quick = _costs(old, ["analyze", path], 1, status=1)
        path.write_text(header + 10 * "".join(lines))
        large, small = _costs(old, ["analyze", path], 1)
    return _table(
        [
            _row("Refusing 5,000,001 beats", slow.seconds, quick.seconds, "s", 10),
            _row("`analyze`, a million beats", large.megabytes, small.megabytes, "MB", 2),
        ]
    )
