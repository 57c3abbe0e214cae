"""One recording's journal.

The file is opened for each row, so that hundreds of beds need no file handles. Rows that the
disk will not take wait in memory, and go first when it takes them again.
"""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from drivers.records import Gap
from replay.formats.journal import HEADER, End, Entry, Start, to_row

MAX_WAITING_BYTES = 512 * 1024  # about 90 minutes of beats
_SYNC_EVERY_S = 3
_APPENDING = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
_SYNCS = ThreadPoolExecutor(4, "journal")


def make_private_folder(folder: Path) -> None:
    if not folder.is_dir():
        if folder.parent != folder:
            make_private_folder(folder.parent)
        folder.mkdir(0o700, exist_ok=True)


class Journal:
    def __init__(self, path: Path, start: Start, *, is_resumed: bool = False) -> None:
        self.path = path
        self.error: OSError | None = None
        self.dropped = 0
        self._start = start
        # After a crash the last line may be torn, and a new row must not be joined to it.
        self._waiting = (b"\n" if is_resumed else HEADER.encode()) + to_row(start)
        self._exists = is_resumed
        self._has_hole = False
        self._is_unsynced = False
        self._is_new = True
        self._synced_at_s = 0.0
        self._syncing: Future[None] | None = None

    def write(self, entry: Entry) -> None:
        """Hand the row to the operating system, or keep it and set `error`."""
        if len(self._waiting) > MAX_WAITING_BYTES:
            self._flush()
        if len(self._waiting) > MAX_WAITING_BYTES:
            self.dropped += 1
            self._has_hole = True
            return
        if self._has_hole:
            self._waiting += to_row(Gap("lost", "the disk could not be written"))
            self._has_hole = False
        self._waiting += to_row(entry)
        self._flush()

    def tick(self, now_s: float) -> None:
        """Get what was written onto the disk, on a thread, and try again what was not."""
        if self._syncing and self._syncing.done():
            failure, self._syncing = self._syncing.exception(), None
            self.error = failure if isinstance(failure, OSError) else self.error
        if self._syncing or now_s - self._synced_at_s < _SYNC_EVERY_S:
            return
        if self.error and self._waiting:
            self._flush()
        if self._is_unsynced:
            self._syncing = _SYNCS.submit(_sync, self.path, with_folder=self._is_new)
            self._is_unsynced = self._is_new = False
            self._synced_at_s = now_s

    def close(self) -> None:
        self.write(End())
        _SYNCS.submit(_sync, self.path, with_folder=True)  # Python waits for it before it exits

    def _flush(self) -> None:
        try:
            file = self._open()
            try:
                while self._waiting:
                    self._waiting = self._waiting[os.write(file, self._waiting) :]
                    self._is_unsynced = True
            finally:
                os.close(file)
        except OSError as error:
            self.error = error
        else:
            self.error = None

    def _open(self) -> int:
        if self._exists:
            with suppress(FileNotFoundError):
                return os.open(self.path, _APPENDING)
            self._exists = False  # it was moved away, and what follows gets a file of its own
            self._waiting = HEADER.encode() + to_row(self._start) + self._waiting
        make_private_folder(self.path.parent)
        while True:
            try:
                file = os.open(self.path, _APPENDING | os.O_CREAT | os.O_EXCL, 0o600)
            except FileExistsError:
                self.path = self.path.with_stem(f"{self.path.stem}_")
            else:
                self._exists = True
                return file


def _sync(path: Path, *, with_folder: bool) -> None:
    def sync(target: Path, mode: int) -> None:
        file = os.open(target, mode)
        try:
            os.fsync(file)
        finally:
            os.close(file)

    with suppress(FileNotFoundError):
        sync(path, _APPENDING)
    for folder in path.parents[:2] if with_folder else ():
        with suppress(OSError):  # Windows cannot, and need not
            sync(folder, os.O_RDONLY)
