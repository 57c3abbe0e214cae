"""The server of the live page. Its threads wait for the run's loop, and never the other way."""

import hashlib
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from typing import Protocol
from urllib.parse import parse_qs

from platformdirs import user_data_path

from drivers.errors import InputError
from monitor.live.journal.writer import make_private_folder
from monitor.review.server import Answer, PageServer, RefusedError

_FRESH_S = {"frame": 0.2, "subject": 0.05}  # for so long, every tab gets the same answer
_MOST_KEPT = 100
_OPEN_S = 3
_ADDRESS_KEPT_S = 600
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


class Finished(Protocol):
    """What a run that has ended leads to."""

    def report(self, bed: str) -> str:
        """The bed's report, as HTML."""

    def review(self, bed: str) -> str:
        """The address of the bed's review."""


class LiveServer(PageServer):
    """Serves the live page. Its output sets `ask`, which takes a name, a bed and any body."""

    def __init__(self, port: int = 0, token: str | None = None) -> None:
        super().__init__("live.html", port, token)
        self.ask: Callable[[str, str, bytes | None], object] | None = None
        self.finished: Finished | None = None
        self.has_ended = self.was_opened = False
        self._asked_s = 0.0
        self._kept: dict[tuple[str, str], tuple[float, Answer]] = {}
        self._asking, self._finishing = threading.Lock(), threading.Lock()

    @property
    def is_open(self) -> bool:
        """Whether a tab shows it now."""
        return self.was_opened and time.monotonic() - self._asked_s < _OPEN_S

    def answer(self, name: str, query: str, body: bytes | None) -> Answer | None:
        bed = parse_qs(query).get("bed", [""])[0]
        if body is None and name in ("report", "review"):
            return self._finished(name, bed)
        if name not in (_FRESH_S if body is None else ["act"]):
            return None
        with self._asking:
            if (ask := self.ask) is None:
                raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "The monitor is not running.")
            self.was_opened, self._asked_s = True, time.monotonic()
            if body is not None or len(self._kept) > _MOST_KEPT:
                self._kept.clear()
            if body is not None:
                return Answer.of(ask(name, bed, body))
            if not (kept := self._kept.get((name, bed))) or self._asked_s > kept[0]:
                kept = self._asked_s + _FRESH_S[name], Answer.of(ask(name, bed, None))
                self._kept[name, bed] = kept
            return kept[1]

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(sys.exception(), OSError):  # a traceback would spoil the dashboard
            logging.getLogger("baromon").exception("The page could not be answered.")

    def _finished(self, name: str, bed: str) -> Answer:
        if not (self.finished and self.has_ended):
            raise InputError(f"The {name} is made when the run has ended.")
        with self._finishing:
            if name == "review":
                moved = {"Location": self.finished.review(bed)}
                return Answer(b"", "text/plain", moved, HTTPStatus.SEE_OTHER)
            page = self.finished.report(bed).encode(errors="replace")
        return Answer(page, "text/html", {"Content-Security-Policy": _REPORT_POLICY})


@contextmanager
def live_server(sources: str) -> Iterator[LiveServer]:
    """A server at the address that these sources last had, so that an open tab finds it again."""
    name = hashlib.sha256(sources.encode(errors="replace")).hexdigest()[:16]
    path = user_data_path("baromon", appauthor=False) / "pages" / name
    try:
        port, token, until_s = path.read_text("ascii").split()
        server = LiveServer(int(port), token) if time.time() < float(until_s) else LiveServer()
    except (OSError, ValueError, OverflowError, InputError):  # as when the port is taken
        server = LiveServer()
    with server:
        _remember(path, server, float("inf"))  # after a crash, it holds however long that lasts
        server.serve_in_background()
        try:
            yield server
        finally:
            server.shutdown()
            _remember(path, server, time.time() + _ADDRESS_KEPT_S)


def _remember(path: Path, server: LiveServer, until_s: float) -> None:
    with suppress(OSError):  # then a restarted monitor prints a new address
        make_private_folder(path.parent)
        with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(f"{server.server_address[1]} {server.token} {until_s}")
