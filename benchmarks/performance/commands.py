"""The installed command, as a user meets it."""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.pages import table
from benchmarks.performance.common import cost_of, verdicts
from tests.support.beats import as_lines, simulated, write_table
from tests.support.command import environment, wait_for
from tests.support.terminals import Cable, Terminal

DAY_BEATS = 100_000
_WATCHED_S = 20


def _row(name, cost, most_s, most_mb=None):
    is_met = cost.seconds <= most_s and cost.megabytes <= (most_mb or cost.megabytes)
    memory = f", {most_mb} MB" if most_mb else ""
    return name, f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB", f"{most_s} s{memory}", is_met


def whole_commands():
    with tempfile.TemporaryDirectory() as folder:
        day = write_table(Path(folder, "day.csv"), simulated(DAY_BEATS, ectopic_share=0.004))
        return verdicts(
            _row("`--help`", min(cost_of("--help") for _ in range(5)), 0.3),
            _row("`analyze`, 100,000 beats", cost_of("analyze", day), 60, 500),
        )


def reading():
    def read(path, status=0):
        return cost_of(
            "-c",
            f"import replay; replay.read({str(path)!r})",
            program=sys.executable,
            status=status,
        )

    with tempfile.TemporaryDirectory() as name:
        folder, week = Path(name), simulated(7 * DAY_BEATS)
        nothing = read(write_table(folder / "none.csv", []))
        costs = [read(write_table(folder / "a.csv", week[: days * DAY_BEATS])) for days in (1, 7)]
        (day_s, day_mb), (week_s, week_mb) = (
            [a - b for a, b in zip(cost, nothing, strict=True)] for cost in costs
        )
        with (folder / "huge.csv").open("wb") as file:
            file.truncate(3 * 1024**3)
        (folder / "line.csv").write_text("800," * 50_000_000)
        refusal_s = max(read(folder / each, status=1).seconds for each in ("huge.csv", "line.csv"))
    rows = [
        ["A day (100,000 beats)", f"{day_s:.2f} s", f"{day_mb:.0f} MB"],
        ["A week", f"{week_s:.2f} s", f"{week_mb:.0f} MB"],
        ["A week over seven days", f"{week_s / day_s / 7:.2f}", f"{week_mb / day_mb / 7:.2f}"],
    ]
    closing = f"Refusing a file of 3 GiB, or a line of 200 MB, takes {refusal_s:.2f} s in all."
    return table(["Reading, beyond Python's start", "Time", "Memory"], rows) + f"\n\n{closing}"


def _on_screen(folder, size, *arguments):
    terminal = Terminal(arguments, folder, environment(folder), size)
    return terminal, psutil.Process(terminal.process.pid)


def _first_frame_s(folder):
    started = time.perf_counter()
    terminal, _ = _on_screen(folder, (80, 24), "demo")
    wait_for(lambda: b"q\x1b" in terminal.raw)
    seconds = time.perf_counter() - started
    terminal.close()
    return seconds


def _share_of_a_core(folder, size):
    """A serial bed whose window is full, and then beats at their own pace, with the journal on."""
    cable, beats = Cable(folder / "tty").plug(), simulated(2100)
    terminal, process = _on_screen(
        folder, size, "run", "--serial", cable.path, "--record", folder / str(size[0])
    )
    terminal.wait_for("No beats so far")
    time.sleep(1)
    cable.write(as_lines(beats[:2000]))
    terminal.wait_for("2,000 beats", "STALE")
    started, used_s = time.perf_counter(), sum(process.cpu_times()[:2])
    for beat in beats[2000 : 2000 + int(1.2 * _WATCHED_S)]:
        cable.write(as_lines([beat]))
        time.sleep(1 / 1.2)
    share = (sum(process.cpu_times()[:2]) - used_s) / (time.perf_counter() - started)
    terminal.close()
    cable.unplug()
    return share


def dashboard():
    with tempfile.TemporaryDirectory() as name:
        first_s = sorted(_first_frame_s(Path(name)) for _ in range(5))[2]
        shares = {size: _share_of_a_core(Path(name), size) for size in ((80, 24), (160, 50))}
    return verdicts(
        ("The first frame of `demo`", f"{first_s:.2f} s", "1.5 s", first_s <= 1.5),
        *(
            (f"One bed at {w}x{h}, share of a core", f"{share:.1%}", "5%", share < 0.05)
            for (w, h), share in shares.items()
        ),
    )
