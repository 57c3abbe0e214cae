import subprocess
import sys

from tests.support.beats import as_lines, simulated
from tests.support.command import environment, wait_for

# Each line of standard input is a console event. As on Windows, its handler runs on a thread, and
# the process dies when the handler of a closed window returns.
WINDOWS = """
import ctypes, os, sys, threading
from types import SimpleNamespace as Fake
from monitor.cli import loop, main

def set_handler(handler, add):
    def console():
        for event in map(int, sys.stdin):
            if handler(event) or event == 2:
                os._exit(99)
    threading.Thread(target=console, daemon=True).start()

loop.sys = Fake(platform="win32")
ctypes.WINFUNCTYPE = ctypes.CFUNCTYPE
ctypes.windll = Fake(kernel32=Fake(SetConsoleCtrlHandler=set_handler))
main()
"""
CTRL_C, CLOSE = b"0\n", b"2\n"


def test_closing_a_windows_console_ends_the_journal_and_writes_the_report(tmp_path, cable):
    flags = ["--serial", cable.path, "--record", "journals", "--report", "report.html", "--json"]
    with subprocess.Popen(
        [sys.executable, "-c", WINDOWS, "run", *flags],
        cwd=tmp_path,
        env=environment(tmp_path),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            assert any(b"is connected" in line for line in process.stderr)
            process.stdin.write(CTRL_C)  # left to Python's own handler
            cable.write(as_lines(simulated(20)))
            [journal] = wait_for(lambda: list(tmp_path.glob("journals/**/*.csv")))
            wait_for(lambda: len(journal.read_text().splitlines()) > 20)
            process.stdin.write(CLOSE)
            process.stdin.flush()
            assert process.wait(25) == 0
        finally:
            process.kill()
    assert "end" in journal.read_text().splitlines()[-1].split(",")
    assert (tmp_path / "report.html").stat().st_size
