import asyncio
import errno
import os
import selectors
from collections import deque

import pytest

from monitor.outputs.dashboard import keyboard


class Msvcrt:
    """As Microsoft's C runtime: a special key's code goes in a slot that `kbhit` does not see."""

    def __init__(self, presses):
        self._presses, self._slot = deque(presses), ""

    def kbhit(self):
        return len(self._presses)

    def getwch(self):
        assert self._slot or self._presses, "this read would block"
        press = self._slot or self._presses.popleft()
        self._slot = press[1:]
        return press[0]

    def ungetwch(self, character):
        if self._slot:
            raise OSError(0, "Error")
        self._slot = character


@pytest.mark.parametrize(
    ("presses", "names"),
    [
        (["l", "à"], ["l", "à"]),
        (["à", "H", "à", "à", "\r"], ["à", "H", "à", "à", "enter"]),
        (["\xe0H", "à", "\0Q", "\0;", "q"], ["up", "à", "page down", "", "q"]),
    ],
)
def test_on_windows_a_grave_a_is_a_letter_and_an_arrow_is_an_arrow(presses, names):
    keys = []
    keyboard._read_windows_keys(Msvcrt(presses), keys.append)
    assert keys == names


class Kqueue(selectors.SelectSelector):
    def register(self, fileobj, events, data=None):
        if os.isatty(fileobj):
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().register(fileobj, events, data)


def test_keys_come_and_echo_returns_where_the_selector_refuses_the_terminal(monkeypatch):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    before, keys = termios.tcgetattr(theirs), []

    async def scene():
        with keyboard.listening(keys.append):
            assert not termios.tcgetattr(theirs)[3] & termios.ECHO
            await asyncio.sleep(0.1)  # with no key waiting, nothing may block
            os.write(ours, "à\x1b[A".encode())
            async with asyncio.timeout(5):
                while len(keys) < 2:
                    await asyncio.sleep(0.01)

    with (
        monkeypatch.context() as patch,
        asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(Kqueue())) as runner,
    ):
        patch.setattr(os, "isatty", lambda fd, isatty=os.isatty: fd != 0 and isatty(fd))
        patch.setattr(os, "open", lambda path, flags: os.dup({"/dev/tty": theirs}[path]))
        runner.run(scene())
    assert (keys, termios.tcgetattr(theirs)) == (["à", "up"], before)
    os.close(ours)
    os.close(theirs)
