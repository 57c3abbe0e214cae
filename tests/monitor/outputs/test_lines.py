import asyncio
import io
import sys

import pytest

from monitor.outputs.lines import PlainLines


class WindowsConsole(io.RawIOBase):
    """Python's raw stream takes UTF-8, in part if it likes. The descriptor has a code page."""

    def __init__(self, descriptor):
        self.shown, self._descriptor = b"", descriptor

    def writable(self):
        return True

    def fileno(self):
        return self._descriptor

    def write(self, data):
        self.shown += bytes(data[:16])
        return len(data[:16])


@pytest.mark.parametrize("buffered", [io.BufferedWriter, lambda raw: raw], ids=["usual", "-u"])
def test_a_windows_console_gets_unicode_and_not_bytes(monkeypatch, tmp_path, buffered):
    with (tmp_path / "code page 850").open("wb") as descriptor:
        console = WindowsConsole(descriptor.fileno())
        monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(buffered(console), "utf-8"))
        lines = PlainLines(None, None)
        lines.alert("marker", "Debout à côté du lit, ±2 ms")
        asyncio.run(lines.drain())
    assert console.shown.decode() == "Debout à côté du lit, ±2 ms\n"
