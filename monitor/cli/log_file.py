"""`--log`."""

import logging
import os
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path

from drivers.errors import InputError
from replay.reader import name_of

_BYTES_A_FILE = 10 * 1024**2
_OLD_FILES = 3


class _PrivateLog(RotatingFileHandler):
    def _open(self) -> TextIOWrapper:
        # Notices name subjects and quote notes.
        os.close(os.open(self.baseFilename, os.O_CREAT | os.O_APPEND | os.O_WRONLY, 0o600))
        return super()._open()

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk must not put a traceback on the dashboard."""


def start_log(path: Path) -> None:
    try:
        handler = _PrivateLog(
            path, maxBytes=_BYTES_A_FILE, backupCount=_OLD_FILES, encoding="utf-8"
        )
    except OSError as error:
        raise InputError(
            f"Cannot write {name_of(path)}: {(error.strerror or '').lower()}; check --log."
        ) from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log = logging.getLogger("baromon")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
