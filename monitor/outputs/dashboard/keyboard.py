"""Keys as they are pressed, by name: a character, or `enter`, `escape`, `up` and the like."""

import asyncio
import codecs
import os
import re
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType

_KEY = re.compile(r"\x1b\[[0-9;]*[@-~]|\x1bO.|\r\n|.", re.DOTALL)
_NAMES = {"\r": "enter", "\n": "enter", "\r\n": "enter", "\x1b": "escape", "\t": "tab"}
_NAMES |= {"\x7f": "backspace", "\b": "backspace", "\x1b[5~": "page up", "\x1b[6~": "page down"}
_NAMES |= {"\x1b[A": "up", "\x1bOA": "up", "\x1b[B": "down", "\x1bOB": "down"}
_WINDOWS_NAMES = {"H": "up", "P": "down", "I": "page up", "Q": "page down"}
_POLL_S = 0.05

OnKey = Callable[[str], None]


def _read_windows_keys(msvcrt: ModuleType, on_key: OnKey) -> None:
    """Pass on each key that waits in a Windows console.

    A special key is a prefix and a code, and one of the two prefixes is also the letter à.
    The code waits in a push-back slot, which `kbhit` does not see. Pushing the prefix back fails
    if the slot is full, so the next read gives the code or the letter again, and never blocks.
    """
    while msvcrt.kbhit():
        key = msvcrt.getwch()
        if key in ("\0", "à"):
            with suppress(OSError):
                msvcrt.ungetwch(key)
            if (code := msvcrt.getwch()) != key:
                on_key(_WINDOWS_NAMES.get(code, ""))
                continue
        on_key(_NAMES.get(key, key))


@contextmanager
def _polling(read: Callable[[], None]) -> Iterator[None]:
    async def poll() -> None:
        while True:
            read()
            await asyncio.sleep(_POLL_S)

    task = asyncio.create_task(poll())
    try:
        yield
    finally:
        task.cancel()


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def listening(on_key: OnKey) -> Iterator[None]:
        with _polling(lambda: _read_windows_keys(msvcrt, on_key)):
            yield

else:
    import termios

    @contextmanager
    def listening(on_key: OnKey) -> Iterator[None]:
        """Pass on keys, from the terminal itself if standard input is a recording."""
        loop = asyncio.get_running_loop()
        decoder = codecs.getincrementaldecoder("utf-8")("ignore")
        try:
            terminal = os.dup(0) if os.isatty(0) else os.open("/dev/tty", os.O_RDONLY)
        except OSError:
            yield
            return

        def read() -> None:
            data = b""
            with suppress(OSError):
                data = os.read(terminal, 1024)
            if not data:
                loop.remove_reader(terminal)
            for key in _KEY.findall(decoder.decode(data)):
                on_key(_NAMES.get(key, key))

        def read_if_ready() -> None:
            if select.select([terminal], [], [], 0)[0]:
                read()

        with ExitStack() as stack:
            stack.callback(os.close, terminal)
            stack.enter_context(_key_by_key(terminal))
            try:
                loop.add_reader(terminal, read)
                stack.callback(loop.remove_reader, terminal)
            except OSError:  # macOS's kqueue refuses /dev/tty, which select takes
                stack.enter_context(_polling(read_if_ready))
            yield

    @contextmanager
    def _key_by_key(terminal: int) -> Iterator[None]:
        saved, mode = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
        mode[0] &= ~termios.IXON  # Ctrl-S would freeze the screen, and Ctrl-Z the recording
        mode[3] &= ~(termios.ECHO | termios.ICANON)
        mode[6][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        termios.tcsetattr(terminal, termios.TCSANOW, mode)
        try:
            yield
        finally:
            with suppress(termios.error):  # the terminal may have been closed
                termios.tcsetattr(terminal, termios.TCSANOW, saved)
