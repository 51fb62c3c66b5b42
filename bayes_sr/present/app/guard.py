"""What stands between the app and any other page that the user's browser has open."""

import base64
import hashlib
import re
from collections import Counter

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bayes_sr.tables.parse.grid import MAX_FILE_BYTES

HOST = "127.0.0.1"
_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)


class Guard:
    """Refuses a foreign Host or Origin, and an upload past the reader's limit.

    Any site can make a browser call 127.0.0.1, or point a name of its own there.
    """

    def __init__(self, app: ASGIApp, port: int, page: str) -> None:
        self._app = app
        # Only the scripts that Shiny wrote into the empty page may run inline.
        scripts = re.findall(r"<script>(.*?)</script>", page, re.DOTALL)
        digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
        self._policy = " ".join([f"{_POLICY}; script-src 'self'", *(f"'sha256-{d}'" for d in digests)])
        # A browser leaves out the usual port.
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}
        # The files of one upload are posted to one path, in turn.
        self._posted: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(
                    {"Content-Security-Policy": self._policy, "X-Content-Type-Options": "nosniff"}
                )
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(scope)
        if refusal is None:
            await self._app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send_with_policy)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        hosts, origins = headers.getlist("host"), headers.getlist("origin")
        # A browser sends no Origin when it opens a page, but always does for a websocket.
        needs_origin = bool(origins) or scope["type"] == "websocket"
        if (
            len(hosts) != 1
            or hosts[0] not in self._hosts
            or (needs_origin and origins != [f"http://{hosts[0]}"])
        ):
            return PlainTextResponse(
                "The app answers only its own page, at the address that it printed.", 403
            )
        if scope.get("method") != "POST":
            return None
        if "transfer-encoding" in headers or not (length := headers.get("content-length", "")).isdecimal():
            return PlainTextResponse("An upload must state its length.", 411)
        self._posted[scope["path"]] += int(length)
        if self._posted[scope["path"]] > MAX_FILE_BYTES:
            return PlainTextResponse(f"The upload has more than {MAX_FILE_BYTES:,} bytes.", 413)
        return None
