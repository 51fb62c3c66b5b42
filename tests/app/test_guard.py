import asyncio

import pytest
from starlette.responses import PlainTextResponse

from bayes_sr.present.app.guard import Guard
from bayes_sr.tables.parse.grid import MAX_FILE_BYTES

OWN = "127.0.0.1:8000"


@pytest.fixture
def ask():
    """Give a request to a guard with no server, and get "passed", a refusal's status or "closed"."""

    async def inner(scope, receive, send):
        await PlainTextResponse("passed")({"type": "http"}, receive, send)

    guard = Guard(inner, 8000, "")

    def ask(kind, *headers, method="GET", path="/"):
        sent = []

        async def send(message):
            sent.append(message)

        scope = {"type": kind, "path": path, "headers": [(k.encode(), v.encode()) for k, v in headers]}
        asyncio.run(guard(scope | ({"method": method} if kind == "http" else {}), None, send))
        if sent[0]["type"] == "websocket.close":
            return "closed"
        return "passed" if sent[1]["body"] == b"passed" else sent[0]["status"]

    return ask


@pytest.mark.parametrize("host", [OWN, "localhost:8000"])
def test_its_own_page_passes(ask, host):
    own = ("host", host), ("origin", f"http://{host}")
    assert ask("http", own[0]) == ask("http", *own) == ask("websocket", *own) == "passed"


@pytest.mark.parametrize(
    ("hosts", "origins"),
    [
        ([], []),
        (["other.example:8000"], []),
        (["other.example:8000"], ["http://other.example:8000"]),
        (["127.0.0.1:8001"], ["http://127.0.0.1:8001"]),
        (["127.0.0.1"], []),
        ([OWN, "other.example"], [f"http://{OWN}"]),
        ([OWN], ["http://other.example"]),
        ([OWN], ["http://127.0.0.1:8001"]),
        ([OWN], [f"http://{OWN}.other.example"]),
        ([OWN], ["null"]),
    ],
)
def test_a_foreign_host_or_origin_is_refused(ask, hosts, origins):
    headers = [*(("host", host) for host in hosts), *(("origin", origin) for origin in origins)]
    assert (ask("http", *headers), ask("websocket", *headers)) == (403, "closed")


def test_a_websocket_must_name_its_origin(ask):
    assert ask("websocket", ("host", OWN)) == "closed"


def test_the_files_of_one_upload_share_the_readers_limit(ask):
    def post(path, *headers):
        return ask("http", ("host", OWN), *headers, method="POST", path=path)

    assert post("/a", ("content-length", str(MAX_FILE_BYTES))) == "passed"
    assert post("/a", ("content-length", "1")) == 413
    assert post("/b", ("content-length", "1")) == "passed"
    assert post("/b") == post("/b", ("content-length", "1"), ("transfer-encoding", "chunked")) == 411
