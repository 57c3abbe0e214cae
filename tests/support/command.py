import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tests.support.starter import CAN_FORK, Forked

ROOT = Path(__file__).resolve().parents[2]
BAROMON = shutil.which("baromon", path=sysconfig.get_path("scripts"))


def wait_for(condition, seconds=40, otherwise=lambda: ""):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain. {otherwise()}"
        time.sleep(0.02)
    return value


def environment(home, **extra):
    """Keeps the command away from the user's own folders and settings, and on this working tree."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES", "NO_COLOR")}
    path = os.pathsep.join(filter(None, [str(ROOT), inherited.get("PYTHONPATH")]))
    own = {"HOME": str(home), "XDG_DATA_HOME": str(home / "data"), "PYTHONPATH": path}
    own["MPLCONFIGDIR"] = str(
        ROOT / ".pytest_cache/matplotlib"
    )  # or each test lists the fonts anew
    return inherited | own | extra


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


class Done(NamedTuple):
    stdout: str
    stderr: str


def launch(command, folder, env, *, is_cold=False, **options):
    """A process with three pipes. Unless it `is_cold`, it is spared Python's start and imports."""
    if CAN_FORK and not is_cold and not options:
        return Forked(command, folder, env)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    python = [sys.executable] if command[0].endswith(".py") else []
    return subprocess.Popen([*python, *command], cwd=folder, env=env, **pipes | options)


class Command:
    """The installed `baromon`, run in a folder of its own."""

    def __init__(self, folder, *, is_cold=False):
        self.folder = folder
        self.env = environment(folder)
        self._is_cold = is_cold
        self._started = []

    def __call__(self, *arguments, status=0, stdin=b""):
        running = self.start(*arguments, given=stdin)
        running.wait(status, seconds=600)
        return Done("".join(running.lines), "".join(running.errors))

    def json(self, *arguments, **options):
        lines = self(*arguments, "--json", **options).stdout.splitlines()
        return [strict_json(line) for line in lines]

    def start(self, *arguments, **options):
        command = [BAROMON, *map(str, arguments)]
        self._started.append(
            Running(command, self.folder, self.env, is_cold=self._is_cold, **options)
        )
        return self._started[-1]

    def kill_all(self):
        for running in self._started:
            running.kill()


class Running:
    """A live command whose output is collected as it comes."""

    def __init__(self, command, folder, env, *, given=b"", is_cold=True, **options):
        """`given` is all of its standard input; with None, that stays open."""
        self.process = launch(command, folder, env, is_cold=is_cold, **options)
        self.lines, self.errors = [], []
        self._readers = [
            threading.Thread(target=self._collect, args=pair)
            for pair in ((self.process.stdout, self.lines), (self.process.stderr, self.errors))
        ]
        if given is not None:
            self._readers.append(threading.Thread(target=self._give, args=[given]))
        for reader in self._readers:
            reader.start()

    def _give(self, given):
        with suppress(BrokenPipeError), self.process.stdin as stream:
            stream.write(given)

    @staticmethod
    def _collect(stream, lines):
        with stream:
            for line in stream:
                lines.append(line.decode())

    def objects(self, **wanted):
        objects = (strict_json(line) for line in list(self.lines) if line.endswith("\n"))
        return [each for each in objects if wanted.items() <= each.items()]

    def wait_for_error(self, text, count=1):
        wait_for(lambda: sum(text in line for line in self.errors) >= count, otherwise=self._tail)

    def wait_for_notice(self, text, **wanted):
        def matching():
            return [n for n in self.objects(type="notice", **wanted) if text in n["message"]]

        return wait_for(matching, otherwise=self._tail)[0]

    def wait_for_estimate(self, condition, **wanted):
        def newest():
            return [e for e in self.objects(type="estimate", **wanted)[-1:] if condition(e)]

        return wait_for(newest, otherwise=self._tail)[0]

    def wait_for_beats(self, total, **wanted):
        return self.wait_for_estimate(lambda e: e["beats"]["total"] == total, **wanted)

    def _tail(self):
        return "".join(self.lines[-3:] + self.errors[-30:])

    def stop(self, how=signal.SIGTERM, status=0):
        self.process.send_signal(how)
        self.wait(status)

    def wait(self, status=0, seconds=120):
        code = self.process.wait(seconds)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in "".join(self.errors), "".join(self.errors)
        assert code == status, self._tail()

    def kill(self):
        self.process.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()
