"""One browser tab's WebSocket: requests in, and their replies and the view's news out.

A request is a JSON object whose `do` names an action. Its reply has the same `id`, and `refused`
if it failed. News is sent only as fast as the tab confirms it, so that a slow tab skips ahead and
nothing piles up.
"""

from __future__ import annotations

import asyncio
import json
import math
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from starlette.routing import Route
from starlette.websockets import WebSocket, WebSocketDisconnect

from cardiout.base.errors import CardioutError, InputError, complain, unexpected
from cardiout.base.words import storable
from cardiout.live.questions import Question

MOST_BYTES = 16_384  # of a request; a longer one ends that tab's connection
_MOST_CHARACTERS = 500
_LARGEST = 1e12
_UNCONFIRMED = 4  # pieces of news

_GONE = (WebSocketDisconnect, RuntimeError)

Data = dict[str, Any]


class Request:
    def __init__(self, fields: Any) -> None:
        if not isinstance(fields, dict):
            raise InputError("a request must be a JSON object")
        self._fields = fields

    def number(self, name: str) -> float:
        value: Any = self._fields.get(name)
        if type(value) not in (int, float) or not abs(value) < _LARGEST:
            raise InputError(f"{name} must be a number")
        return float(value)

    def text(self, name: str) -> str:
        value = self._fields.get(name)
        if not isinstance(value, str) or len(value) > _MOST_CHARACTERS:
            raise InputError(f"{name} must be a text of up to {_MOST_CHARACTERS} characters")
        return storable(value).strip()

    def part(self, name: str) -> Request:
        return Request(self._fields.get(name))


Action = Callable[[Request], Data | Question | None]


class View(ABC):
    page: str  # the name of its HTML file
    actions: Mapping[str, Action]

    @abstractmethod
    def news(self) -> AsyncIterator[Data | bytes]:
        """For one tab. The next piece is made only once that tab can take it."""

    def routes(self) -> list[Route]:
        return []


def listed(values: ArrayLike) -> list[float | None]:
    """For JSON, which has no NaN."""
    return [value if math.isfinite(value) else None for value in np.asarray(values).tolist()]


class _Tab:
    def __init__(self, view: View, socket: WebSocket) -> None:
        self._view, self._socket = view, socket
        self._credit = asyncio.BoundedSemaphore(_UNCONFIRMED)
        self._question: Question | None = None

    async def tell(self) -> None:
        news = self._view.news()
        while await self._credit.acquire():
            await self._send(await anext(news))

    async def listen(self) -> None:
        while (message := await self._socket.receive())["type"] == "websocket.receive":
            if reply := self._reply(message.get("text") or ""):
                await self._send({"type": "reply"} | reply)

    async def _send(self, data: Data | bytes) -> None:
        if isinstance(data, bytes):
            await self._socket.send_bytes(data)
        else:
            await self._socket.send_text(json.dumps(data, allow_nan=False))

    def _reply(self, text: str) -> Data:
        reply: Data = {}
        try:
            request = Request(_parsed(text))
            if (name := request.text("do")) == "next":
                with suppress(ValueError):  # more was confirmed than was sent
                    self._credit.release()
                return reply
            reply["id"] = request.number("id")
            return reply | self._act(name, request)
        except CardioutError as error:
            return reply | {"refused": str(error)}
        except Exception as error:  # the run, and the stop for its cuff, must outlive it
            return reply | {"refused": unexpected(error)}

    def _act(self, name: str, request: Request) -> Data:
        if name == "answer":
            return self._answer(request.part("texts"))
        if name not in self._view.actions:
            raise InputError("there is no such action")
        result = self._view.actions[name](request)
        if not isinstance(result, Question):
            return result or {}
        self._question = result
        return {"question": {"title": result.title, "fields": [f._asdict() for f in result.fields]}}

    def _answer(self, texts: Request) -> Data:
        if (question := self._question) is None:
            raise InputError("that question is over: ask for it again")
        question.accept({field.name: texts.text(field.name) for field in question.fields})
        self._question = None
        return {}


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("a request must be JSON text") from None


async def serve_tab(view: View, socket: WebSocket) -> None:
    await socket.accept()
    tab = _Tab(view, socket)
    tasks = [asyncio.create_task(tab.tell()), asyncio.create_task(tab.listen())]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    for error in (task.exception() for task in done):
        # Sending to a tab that has just gone raises either of these.
        if isinstance(error, Exception) and not isinstance(error, _GONE):
            complain(f"the page lost its connection: {unexpected(error)}")
