"""Who may reach the server. The page can inflate a cuff, and shows health data.

Every site that the user visits can send requests to a loopback port, and can give that port a name
of its own. So a request needs the token, our own host name, and no origin but ours.
"""

from __future__ import annotations

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_HTTP_PORT = 80  # which browsers leave out
_REFUSAL = "Refused. Open the whole address that cardiout printed, with its token.\n"
_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, self._token = app, secrets.token_urlsafe(24)
        self._host = LOOPBACK if port == _HTTP_PORT else f"{LOOPBACK}:{port}"
        self._cookie = f"cardiout-{port}"  # a browser shares cookies between ports
        self.url = f"http://{LOOPBACK}:{port}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers["set-cookie"] = f"{self._cookie}={self._token}; HttpOnly; SameSite=Strict"
            await send(message)

        if self._admits(HTTPConnection(scope)):
            await self._app(scope, receive, send_guarded)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, this is a 403
        else:
            await PlainTextResponse(_REFUSAL, 403, _HEADERS)(scope, receive, send)

    def _admits(self, request: HTTPConnection) -> bool:
        headers = request.headers
        if headers.getlist("host") != [self._host]:
            return False
        if headers.getlist("origin") not in ([], [f"http://{self._host}"]):
            return False
        if "token" in request.query_params:
            return self._is_token(request.query_params["token"])
        # A page on another loopback port counts as the same site, and is sent with our cookie.
        from_us = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        return from_us and self._is_token(request.cookies.get(self._cookie, ""))

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())
