"""Serves a page to this machine's browser, and to nobody without the token."""

import json
import math
import secrets
import socketserver
import sys
import threading
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from importlib.resources.abc import Traversable
from importlib.util import find_spec
from typing import Any, NamedTuple
from urllib.parse import parse_qs

from pydantic import ValidationError

from drivers.errors import InputError
from monitor.review.changes import Request
from monitor.review.review import Review
from replay.edits.file import first_fault

MAX_REQUEST_BYTES = 10_000
_STOP_POLL_S = 0.2
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"  # plotly adds an empty <style>
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; connect-src 'self';"
        " img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def page_files() -> dict[str, Traversable]:
    """All that can be fetched, by name. No path is ever made from a request."""
    if find_spec("plotly") is None:
        raise InputError(
            "The page draws with plotly, which is not installed; in baromon's folder, run"
            f' {sys.executable} -m pip install ".[review]"'
        )
    own = {each.name: each for each in (files("monitor.review") / "page").iterdir()}
    plotly = files("plotly") / "package_data" / "plotly.min.js"
    return own | {plotly.name: plotly}


class RefusedError(Exception):
    """A refused request, with its status and the reason."""


class Answer(NamedTuple):
    body: bytes
    kind: str = "application/json"
    headers: Mapping[str, str] = {}
    status: HTTPStatus = HTTPStatus.OK

    @classmethod
    def of(cls, content: object) -> "Answer":
        return cls(json.dumps(content, allow_nan=False).encode())


class PageServer(socketserver.ThreadingTCPServer):
    """Serves the pages' files, with `index` at its address, and leaves the rest to `answer`."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # where it would let two share a port
    request_queue_size = 32

    def __init__(self, index: str, port: int = 0, token: str | None = None) -> None:
        self.files = page_files()
        self.files[""] = self.files[index]
        self.token = token or secrets.token_urlsafe(24)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {(error.strerror or '').lower()}; leave --port out,"
                " and a free one is chosen."
            ) from None
        port = self.server_address[1]
        self.hosts = {name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")}
        self.address = f"http://127.0.0.1:{port}/{self.token}/"

    def answer(self, name: str, query: str, body: bytes | None) -> Answer | None:
        """The answer, or None for a name that means nothing. Only a POST has a `body`."""
        raise NotImplementedError

    def serve_in_background(self) -> None:
        threading.Thread(target=self.serve_forever, args=[_STOP_POLL_S], daemon=True).start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a tab that was closed is no error
            super().handle_error(request, client_address)


class Server(PageServer):
    """The review's page."""

    def __init__(self, review: Review, port: int = 0) -> None:
        self.review = review
        self.lock = threading.Lock()
        super().__init__("index.html", port)

    def answer(self, name: str, query: str, body: bytes | None) -> Answer | None:
        with self.lock:
            if body is not None and name == "edit":
                self.review.change(Request.model_validate_json(body))
                return Answer.of(self.review.state())
            if body is None and name == "view":
                return Answer.of(self.review.view(*_span(query)))
            return Answer.of(self.review.state()) if body is None and name == "state" else None


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def do_GET(self) -> None:
        try:
            self._send(self._answer())
        except RefusedError as refusal:
            self._refuse(*refusal.args)
        except ValidationError as error:
            self._refuse(HTTPStatus.BAD_REQUEST, f"That edit is wrong ({first_fault(error)}).")
        except InputError as error:
            self._refuse(HTTPStatus.CONFLICT, str(error))

    def do_POST(self) -> None:
        self.do_GET()

    def log_message(self, format: str, *args: Any) -> None:
        pass  # each line would hold the token

    def _answer(self) -> Answer:
        name, query = self._admitted()
        if self.command == "GET" and (file := self.server.files.get(name)):
            return Answer(file.read_bytes(), _TYPES.get(file.name.rpartition(".")[2], "text/plain"))
        answer = self.server.answer(name, query, self._body() if self.command == "POST" else None)
        if answer is None:
            raise RefusedError(HTTPStatus.NOT_FOUND, "There is no such page.")
        return answer

    def _admitted(self) -> tuple[str, str]:
        """What is asked for, and the query."""
        host, origin = self.headers["Host"], self.headers["Origin"]
        if host not in self.server.hosts or origin not in (None, f"http://{host}"):
            raise RefusedError(HTTPStatus.FORBIDDEN, "Other hosts and origins are refused.")
        path, _, query = self.path.partition("?")
        token, slash, name = path[1:].partition("/")
        if not (slash and secrets.compare_digest(token.encode(), self.server.token.encode())):
            raise RefusedError(HTTPStatus.FORBIDDEN, "Open the whole address that baromon printed.")
        return name, query

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not (length.isdecimal() and len(length) < 10 and int(length) <= MAX_REQUEST_BYTES):
            raise RefusedError(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"An edit states its length, of at most {MAX_REQUEST_BYTES:,} bytes.",
            )
        body = self.rfile.read(int(length))
        if self.headers.get_content_type() != "application/json":
            raise RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "An edit is sent as JSON.")
        return body

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(Answer(reason.encode(errors="replace"), "text/plain", status=status))

    def _send(self, answer: Answer) -> None:
        body, kind, headers, status = answer
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in {**_HEADERS, **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _span(query: str) -> tuple[float, float]:
    try:
        from_s, to_s = (float(parse_qs(query)[key][0]) for key in ("from", "to"))
    except (KeyError, ValueError):
        from_s = to_s = math.nan
    if not -1e14 < from_s < to_s < 1e14:
        raise RefusedError(HTTPStatus.BAD_REQUEST, "A view needs from and to, in seconds.")
    return from_s, to_s
