"""LSL searches by multicast, so all of it runs in a network namespace that has only loopback."""

import json
import subprocess
import sys
from functools import cache
from importlib.util import find_spec

import numpy as np

from tests.support.command import BAROMON, Running, environment, wait_for

CONFINED = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
[log]
level = 0
"""
_UNSHARE = ["unshare", "-rn", "sh", "-c"]
_UP = "PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && ip -o link | cut -d: -f2 | xargs"


@cache
def why_not():
    if not find_spec("pylsl"):
        return "pylsl is not installed"
    try:
        links = subprocess.run([*_UNSHARE, _UP], capture_output=True, text=True).stdout
    except OSError:
        links = ""
    return None if links == "lo\n" else "no network namespace with only loopback can be made here"


class Lab:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "confined.cfg"
        self.config.write_text(CONFINED)
        self._env = environment(folder, LSLAPICFG=str(self.config))
        self._holder = Running([*_UNSHARE, f"{_UP} && exec cat"], folder, self._env, given=None)
        self._started = [self._holder]
        assert wait_for(lambda: self._holder.lines) == ["lo\n"]

    def _start(self, *command):
        enter = ["nsenter", "-t", self._holder.process.pid, "-U", "-n", "--preserve-credentials"]
        self._started.append(Running([*map(str, [*enter, *command])], self.folder, self._env))
        return self._started[-1]

    def monitor(self, *arguments):
        return self._start(BAROMON, "run", "--json", "--lag", 1, *arguments)

    def outlet(self, values, times_s, **stream):
        """A process that plays the rows once someone listens, and stays until it is killed."""
        path = self.folder / f"outlet{len(self._started)}.npz"
        np.savez(path, values=values, times_s=times_s)
        return self._start(
            sys.executable, "-m", "tests.support.lsl_outlet", path, json.dumps(stream)
        )

    def close(self):
        for running in reversed(self._started):
            running.kill()
        self._holder.process.stdin.close()
