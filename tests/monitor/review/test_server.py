import json
import signal
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from drivers.errors import InputError
from monitor.review.server import Server, page_files
from tests.support.beats import simulated, write_table
from tests.support.browser import serving
from tests.support.command import wait_for

EXCLUDE = json.dumps({"revision": 1, "change": {"action": "exclude", "span_s": [5, 20]}})


@pytest.fixture
def path(tmp_path):
    return write_table(tmp_path / "a.csv", simulated(60))


def status_of(address, body=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc)
    headers = {"Content-Type": "application/json"} | headers
    connection.request("POST" if body else "GET", f"{parts.path}?{parts.query}", body, headers)
    with connection.getresponse() as response:
        response.read()
        return response.status


def test_only_the_page_itself_is_answered(path):
    with serving(path) as server:
        address, edit = server.address, server.address + "edit"
        assert server.socket.getsockname()[0] == "127.0.0.1"
        assert status_of(address.replace(server.token, "x" * 32)) == 403
        assert status_of(edit.replace(server.token + "/", ""), EXCLUDE) == 403
        assert status_of(address + "state", Host="other.test") == 403
        assert status_of(edit, EXCLUDE, Origin="http://other.test") == 403
        assert status_of(edit, EXCLUDE, **{"Content-Type": "text/plain"}) == 415
        assert status_of(edit, " ", **{"Content-Length": "10001"}) == 413
        assert status_of(edit, EXCLUDE.replace("20", "NaN")) == 400
        assert status_of(address + "view?from=nan&to=1") == 400
        assert status_of(address + "../server.py") == status_of(edit) == 404
        assert list(path.parent.iterdir()) == [path]
        assert status_of(edit, EXCLUDE) == 200
        assert status_of(edit, EXCLUDE) == 409  # from a tab that has not seen that edit
        with pytest.raises(InputError, match="leave --port out"):
            Server(server.review, server.server_address[1])


def test_a_missing_library_gives_the_install_command(monkeypatch):
    monkeypatch.setattr("monitor.review.server.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[review\]"'):
        page_files()


def test_the_command_prints_its_address_and_ends_on_ctrl_c(baromon, path):
    running = baromon.start("review", path, "--no-browser")
    running.wait_for_error("Ctrl+C")
    wait_for(lambda: running.lines)
    assert status_of(running.lines[0].strip() + "state") == 200
    running.stop(signal.SIGINT)
