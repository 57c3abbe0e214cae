"""Keys as they are pressed, by name: a character, or `enter`, `escape`, `up` and the like."""

import asyncio
import codecs
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_KEY = re.compile(r"\x1b\[[0-9;]*[@-~]|\x1bO.|\r\n|.", re.DOTALL)
_NAMES = {"\r": "enter", "\n": "enter", "\r\n": "enter", "\x1b": "escape", "\t": "tab"}
_NAMES |= {"\x7f": "backspace", "\b": "backspace", "\x1b[5~": "page up", "\x1b[6~": "page down"}
_NAMES |= {
    f"\x1b{mode}{code}": name
    for mode in "[O"
    for code, name in zip("AB", ("up", "down"), strict=True)
}

OnKey = Callable[[str], None]

if sys.platform == "win32":
    import msvcrt

    _SPECIAL_NAMES = {"H": "up", "P": "down", "I": "page up", "Q": "page down"}

    @contextmanager
    def listening(on_key: OnKey) -> Iterator[None]:
        async def poll() -> None:
            while True:
                while msvcrt.kbhit():
                    key = msvcrt.getwch()
                    is_special = key in "\0\xe0"
                    on_key(
                        _SPECIAL_NAMES.get(msvcrt.getwch(), "")
                        if is_special
                        else _NAMES.get(key, key)
                    )
                await asyncio.sleep(0.05)

        polling = asyncio.create_task(poll())
        try:
            yield
        finally:
            polling.cancel()

else:
    import termios
    from contextlib import suppress

    @contextmanager
    def listening(on_key: OnKey) -> Iterator[None]:
        """Standard input may be a recording, and then the keys come from the terminal itself."""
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

        saved, mode = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
        mode[0] &= ~termios.IXON  # Ctrl-S would freeze the screen, and Ctrl-Z the recording
        mode[3] &= ~(termios.ECHO | termios.ICANON)
        mode[6][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        termios.tcsetattr(terminal, termios.TCSANOW, mode)
        loop.add_reader(terminal, read)
        try:
            yield
        finally:
            loop.remove_reader(terminal)
            with suppress(termios.error):  # the terminal may have been closed
                termios.tcsetattr(terminal, termios.TCSANOW, saved)
            os.close(terminal)
