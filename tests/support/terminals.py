import fcntl
import os
import re
import select
import signal
import struct
import subprocess
import termios
import threading
import tty

import pyte

from tests.support.command import BAROMON, wait_for


class Cable:
    """A pseudo-terminal behind a name that stays the same when it is plugged in again."""

    def __init__(self, path):
        self.path = path
        self._ends = ()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))
        return self

    def write(self, data):
        while data:
            data = data[os.write(self._ends[0], data) :]

    def read(self, seconds=0.05):
        ready, _, _ = select.select([self._ends[0]], [], [], seconds)
        return os.read(self._ends[0], 65536) if ready else b""

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()


class Terminal:
    """`baromon` on a pseudo-terminal, with a terminal emulator to read the screen."""

    def __init__(self, arguments, folder, env, size=(80, 24)):
        self.raw = b""
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self._lock = threading.Lock()
        self._ours, self._theirs = os.openpty()
        self._set_size(*size)
        self.mode_before = self.mode()
        self.process = subprocess.Popen(
            [BAROMON, *map(str, arguments)],
            cwd=folder,
            env=env | {"TERM": "xterm-256color", "PYTHONIOENCODING": "utf-8"},
            stdin=self._theirs,
            stdout=self._theirs,
            stderr=self._theirs,
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        while True:
            has_ended = self.process.poll() is not None
            with self._lock:  # held until the output pauses, so that nobody sees half a frame
                while select.select([self._ours], [], [], 0.02)[0]:
                    data = os.read(self._ours, 65536)
                    self.raw += data
                    self._stream.feed(data)
            if has_ended:
                return
            select.select([self._ours], [], [], 0.05)

    def _set_size(self, columns, rows):
        fcntl.ioctl(self._ours, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def mode(self):
        return termios.tcgetattr(self._theirs)

    def resize(self, columns, rows):
        with self._lock:
            self.screen.resize(rows, columns)
            self._set_size(columns, rows)
        self.process.send_signal(signal.SIGWINCH)

    def text(self):
        with self._lock:
            return "\n".join(self.screen.display)

    def cells(self):
        with self._lock:
            screen = self.screen
            return [
                [screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)
            ]

    def open_page(self, name):
        self.press(re.search(rf"(\d) {name}", self.wait_for(f" {name}", "q quit"))[1])

    def wait_for(self, *texts, seconds=60):
        def showing():
            shown = self.text()
            assert "Traceback" not in shown, shown
            return all(text in shown for text in texts) and shown

        return wait_for(showing, seconds, otherwise=lambda: f"{texts} not in:\n{self.text()}")

    def press(self, keys):
        os.write(self._ours, keys.encode())

    def wait(self):
        """The exit status, and what was printed after the dashboard closed."""
        status = self.process.wait(60)
        self._reader.join()
        return status, self.raw.rpartition(b"\x1b[?1049l")[2].decode()

    def close(self):
        self.process.kill()
        self.wait()
        os.close(self._ours)
        os.close(self._theirs)
