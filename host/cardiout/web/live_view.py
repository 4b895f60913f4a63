"""A run, for the browser. The run never waits for a tab: each reads the run's state as it can."""

from __future__ import annotations

import asyncio
import struct
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial

import numpy as np

from cardiout.base.stream import Event, Samples
from cardiout.live.controls import Controls
from cardiout.live.listener import Listener
from cardiout.live.run import Run
from cardiout.live.state import WAVES_S
from cardiout.web import live_news
from cardiout.web.tab import Data, View

_CONTROLS = (
    *("record", "marker", "reference", "person", "baseline"),
    *("cuff", "hand_cuff", "vent", "pause", "faster", "slower"),
)
_FIGURES_S, _SLOW_S = 0.25, 1.0  # between two pieces of each kind of news
_REST_S = 0.012  # after samples, which would else go out more often than a screen is drawn
_START = struct.Struct("<d")


class LiveView(View, Listener):
    page = "live.html"

    def __init__(self, run: Run) -> None:
        self._run, controls = run, Controls(run)
        calls = {name: getattr(controls, name) for name in _CONTROLS} | {"quit": run.stop}
        self.actions = {name: lambda _, call=call: call() for name, call in calls.items()}
        self._waiting: list[Callable[[], object]] = []

    def event(self, event: Event) -> None:
        while isinstance(event, Samples) and self._waiting:
            with suppress(RuntimeError, IndexError):  # the server, or that wait, is just over
                self._waiting.pop()()

    async def news(self) -> AsyncIterator[Data | bytes]:
        run, sent, described = self._run, 0, False
        figures_due = slow_due = 0.0
        while True:
            if not described and run.state.info:
                described = True
                yield live_news.stream(run, run.state.info)
            if described and self._end() > sent:
                sent, samples = self._samples_after(sent)
                yield samples
                await asyncio.sleep(_REST_S)
            if time.monotonic() >= figures_due:
                figures_due = time.monotonic() + _FIGURES_S
                yield live_news.figures(run)
            elif time.monotonic() >= slow_due:
                slow_due = time.monotonic() + _SLOW_S
                yield live_news.slow(run)
            else:
                await self._wait_for_samples(sent, figures_due - time.monotonic())

    def _end(self) -> int:
        return min((history.end for history in self._run.state.waves.values()), default=0)

    def _samples_after(self, sent: int) -> tuple[int, bytes]:
        """The first one's index, then each channel's values as 32-bit floats."""
        with self._run.state.lock:
            histories, end = list(self._run.state.waves.values()), self._end()
            start = max(sent, end - round(WAVES_S * histories[0].rate_hz))
            values = np.array([history.read(start, end) for history in histories], "<f4")
        return end, _START.pack(start) + values.tobytes()

    async def _wait_for_samples(self, sent: int, most_s: float) -> None:
        loop, came = asyncio.get_running_loop(), asyncio.Event()
        wake, timer = (
            partial(loop.call_soon_threadsafe, came.set),
            loop.call_later(most_s, came.set),
        )
        self._waiting.append(wake)
        try:
            if self._end() <= sent:
                await came.wait()
        finally:
            timer.cancel()
            with suppress(ValueError):
                self._waiting.remove(wake)
