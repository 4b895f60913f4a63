"""A recording under review, for the browser."""

from __future__ import annotations

import asyncio
import tempfile
import time
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

from starlette.background import BackgroundTask
from starlette.requests import Request as HttpRequest
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from cardiout.analysis import results
from cardiout.analysis.edits import kinds
from cardiout.analysis.review.beats import Place
from cardiout.analysis.review.review import Results, Review
from cardiout.base import words
from cardiout.base.errors import InputError
from cardiout.web import review_news
from cardiout.web.review_questions import Questions
from cardiout.web.tab import Data, Request, View

_LOOK_S, _PROGRESS_S, _ALIVE_S = 0.03, 0.3, 1.0
_COLUMNS = (16, 8000)
_DOWNLOADS = ("html", *results.WRITERS)


def _write(end: str, found: Results, path: Path) -> None:
    if end in results.WRITERS:
        results.WRITERS[end](found.analysis, path)
    else:
        from cardiout.analysis.report import write_report

        write_report(found.analysis, found.examples, path)


class ReviewView(View):
    page = "review.html"

    def __init__(self, review: Review) -> None:
        self._review, ask = review, Questions(review)
        self._stopping = False
        self.actions = {
            "show": self._show,
            "neighbour": self._neighbour,
            "time": lambda request: {"at_s": ask.seconds(request.text("time"))},
            "leave_out_span": self._leave_out_span,
            "leave_out_beat": lambda request: review.add(self._place(request).leave_out()),
            "remove_beat": lambda request: review.add(self._place(request).remove()),
            "add_beat": lambda request: review.add(self._place(request).add()),
            "move_beat": lambda request: review.add(self._place(request).move()),
            "marker": lambda request: ask.new_marker(request.number("at_s")),
            "change_marker": lambda request: ask.marker(*_named(request)),
            "phase": lambda request: ask.new_phase(*self._span(request)),
            "change_phase": lambda request: ask.phase(*_named(request)),
            "reference": lambda request: ask.reference(request.number("at_s")),
            "person": lambda _: ask.person(),
            "take_back": self._take_back,
            "undo": lambda _: review.undo(),
            "redo": lambda _: review.redo(),
            "quit": lambda _: self.stop(),
        }

    def stop(self) -> None:
        self._stopping = True

    def wait(self) -> None:
        while not self._stopping:
            time.sleep(_PROGRESS_S)

    def routes(self) -> list[Route]:
        return [Route(f"/save/{end}", partial(self._download, end)) for end in _DOWNLOADS]

    async def news(self) -> AsyncIterator[Data | bytes]:
        review, told, quiet_s = self._review, (), 0.0
        while True:
            now = (review.edits, review.results, review.loaded, review.failure)
            if not told or any(a is not b for a, b in zip(now, told, strict=True)):
                told, quiet_s = now, 0.0
                yield review_news.state(review)
            elif quiet_s >= (_ALIVE_S if review.current else _PROGRESS_S):
                quiet_s = 0.0
                yield {"type": "status", "status": review_news.status(review)}
            else:
                quiet_s += _LOOK_S
                await asyncio.sleep(_LOOK_S)

    def _span(self, request: Request) -> tuple[float, float]:
        end_s = self._review.duration_s
        from_s, to_s = (min(max(request.number(name), 0.0), end_s) for name in ("from_s", "to_s"))
        return round(from_s, 4), round(to_s, 4)

    def _place(self, request: Request) -> Place:
        return Place(self._review, request.number("at_s"), request.text("role"))

    def _show(self, request: Request) -> Data:
        columns = min(max(int(request.number("columns")), _COLUMNS[0]), _COLUMNS[1])
        return review_news.window(self._review, *self._span(request), columns)

    def _neighbour(self, request: Request) -> Data:
        way, faulty = request.number("way"), request.number("faulty")
        return {"at_s": self._place(request).neighbour_s(way > 0, bool(faulty))}

    def _leave_out_span(self, request: Request) -> None:
        self._review.add(kinds.LeaveOutSpan(*self._span(request)))

    def _take_back(self, request: Request) -> None:
        number = int(request.number("number"))
        named = self._review.edits.items[number : number + 1]
        if not named or number < 0 or len(self._review.edits.items) != request.number("of"):
            raise InputError("the list of edits has changed: look again")
        self._review.remove(named[0])

    def _download(self, end: str, _: HttpRequest) -> Response:
        if (found := self._review.current) is None:
            return PlainTextResponse("The results are still being worked out.\n", 409)
        folder = tempfile.TemporaryDirectory()
        _write(end, found, path := Path(folder.name, f"result.{end}"))
        name = f"{words.printable(Path(self._review.info.name).stem)}.{end}"
        return FileResponse(path, filename=name, background=BackgroundTask(folder.cleanup))


def _named(request: Request) -> tuple[int, float]:
    """A marker or a phase, by its place in the list and the time that the page has for it."""
    return int(request.number("number")), request.number("at_s")
