import os
import signal
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from app_process import started_app
from command import run


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "shiny", None)
    done = run("app")
    assert done.status == 2
    assert 'pip install ".[app]"' in done.err


def test_it_listens_on_this_machine_only_and_names_a_port_in_use():
    from bayes_sr.present.app.serve import _listen

    with _listen(0) as taken:
        host, port = taken.getsockname()
        done = run("app", "--port", port, "--no-browser")
    assert (host, done.status, done.out) == ("127.0.0.1", 2, "")
    assert f"port {port}: it is in use" in done.err


@pytest.mark.posix("SIGHUP")
def test_it_opens_a_browser_guards_its_port_and_cleans_up_when_the_terminal_closes(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = os.environ | {"BROWSER": "echo opened %s", "TMPDIR": str(tmp_path)}
    with started_app("--port", str(port), env=environment, stderr=subprocess.PIPE) as (address, process):

        def status(path="/", **headers):
            connection = HTTPConnection("127.0.0.1", port)
            connection.request("GET", path, headers=headers)
            with connection.getresponse() as response:
                return response.status

        assert urlsplit(address).netloc == f"127.0.0.1:{port}"
        assert process.stdout.readline() == f"opened {address}\n"
        assert (status(), status(Host="other.example"), status(Origin="http://other.example")) == (
            200,
            403,
            403,
        )
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket"}
        upgrade |= {"Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "A" * 22 + "=="}
        assert status("/websocket/", Origin="http://other.example", **upgrade) == 403
        assert status("/websocket/", Origin=address.rstrip("/"), **upgrade) == 101
        assert list(tmp_path.iterdir())
        process.send_signal(signal.SIGHUP)
        assert (process.wait(), process.stderr.read()) == (0, "")
    assert not list(tmp_path.iterdir())
