"""Starts Python scripts by forking a process that has done their imports already.

Importing is most of a short command's time. Each script still gets a process of its own, with its
own folder, environment, pipes and signals. Run as a program, this is the process that forks.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module

CAN_FORK = sys.platform == "linux"  # macOS's own libraries do not survive it
_IMPORTED = (
    *("monitor.cli.commands", "monitor.cli.analyze", "monitor.cli.live", "monitor.cli.send"),
    *("monitor.render.report.page", "monitor.outputs.mqtt", "typer._adapters"),
    *("scipy.signal", "wfdb", "pywt", "amqtt.broker"),
)
_LONGEST_REQUEST = 2**18


class Forked:
    """As much of `subprocess.Popen` as the tests use. Its three streams are pipes of bytes."""

    def __init__(self, command, folder, env):
        self.returncode = None
        (their_in, our_in), (our_out, their_out), (our_err, their_err) = (os.pipe() for _ in "012")
        self._news, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        passed = their_in, their_out, their_err, theirs.detach()
        request = json.dumps([command, str(folder), env]).encode()
        socket.send_fds(_starter(env["PYTHONPATH"], env["MPLCONFIGDIR"]), [request], passed)
        for each in passed:
            os.close(each)
        self.stdin = os.fdopen(our_in, "wb")
        self.stdout, self.stderr = os.fdopen(our_out, "rb"), os.fdopen(our_err, "rb")
        self.pid = int(self._news.recv(32))

    def poll(self, seconds=0):
        if self.returncode is None and select.select([self._news], [], [], seconds)[0]:
            with self._news:
                self.returncode = int(self._news.recv(32))
        return self.returncode

    def wait(self, timeout=None):
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired("the command", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@cache
def _starter(python_path, fonts_folder):
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(theirs.fileno())],
            env=os.environ | {"PYTHONPATH": python_path, "MPLCONFIGDIR": fonts_folder},
            pass_fds=[theirs.fileno()],
            # Python sets its streams up by what they are at its start.
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )
    atexit.register(process.communicate)
    atexit.register(ours.close)
    return ours


def _next_script(requests):
    """Returns only in a new process, which is set up for the script."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        request, passed, _, _ = socket.recv_fds(requests, _LONGEST_REQUEST, 4)
        if not request:
            os._exit(0)
        if not os.fork():
            break
        for each in passed:
            os.close(each)
    requests.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    *streams, news = passed
    pid = os.fork()
    for number, stream in enumerate(streams):
        if not pid:
            os.dup2(stream, number)
        os.close(stream)
    if pid:  # this one stays, to tell how the script ended
        os.write(news, b"%d" % pid)
        os.write(news, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        os._exit(0)
    os.close(news)
    sys.argv, folder, env = json.loads(request)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    return sys.argv[0]


if __name__ == "__main__":
    for name in _IMPORTED:
        with suppress(ImportError):  # the script will say so, if it needs it
            import_module(name)
    gc.freeze()
    runpy.run_path(_next_script(socket.socket(fileno=int(sys.argv[1]))), run_name="__main__")
