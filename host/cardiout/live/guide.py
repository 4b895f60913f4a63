"""Leads a person through a protocol: prompts, markers and cuff readings, in the stream's time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from cardiout.base import words
from cardiout.base.entries import Marker, ProtocolStart
from cardiout.base.protocols import Protocol, Step
from cardiout.base.stream import Event, Samples, Status
from cardiout.live.listener import Listener

AFTER_S = 5.0  # that a run goes on, so that the last step's beats come out
_WARNED_S = 10.0  # before the next step


class Guide(Listener):
    """`enter` takes an entry of the run; `cuff` starts a cycle, if the source can."""

    def __init__(
        self,
        protocol: Protocol,
        start_s: float,
        now_s: Callable[[], float],
        enter: Callable[[Marker | ProtocolStart], None],
        cuff: Callable[[], None],
    ) -> None:
        self.protocol, self._start_s, self._now_s = protocol, start_s, now_s
        due: list[tuple[float, Callable[[], None]]] = [
            (start_s, partial(enter, ProtocolStart(start_s, protocol.text)))
        ]
        for step in protocol.steps:
            at_s = start_s + step.start_s
            due.append((at_s, partial(enter, Marker(at_s, step.name))))
            if step.cuff_at is not None:
                due.append((at_s + step.cuff_at, cuff))
        self._due = deque(due)

    @property
    def end_s(self) -> float:
        return self._start_s + self.protocol.seconds + AFTER_S

    @property
    def begun(self) -> bool:
        return self._now_s() >= self._start_s

    def event(self, event: Event) -> None:
        if isinstance(event, Samples | Status):
            while self._due and self._due[0][0] <= self._now_s():
                self._due.popleft()[1]()

    def step(self) -> Step | None:
        into_s = self._now_s() - self._start_s
        return next((s for s in self.protocol.steps if s.start_s <= into_s < s.end_s), None)

    def breathing(self) -> tuple[float, float] | None:
        """While breaths are paced: when the first began, and how long each lasts."""
        if (step := self.step()) and step.action == "deep-breathing":
            return self._start_s + step.start_s, 60 / step.breaths_per_minute
        return None

    def instruction(self) -> str:
        """What to do now. It changes only when that does."""
        protocol, step = self.protocol, self.step()
        if not self.begun:
            return f"{protocol.title}. Not for {protocol.not_for.rstrip('.')}."
        if step is None:
            return f"{protocol.title} is over."
        number = protocol.steps.index(step) + 1
        parts = [f"{number}/{len(protocol.steps)} {step.name}: {step.prompt}"]
        if breathing := self.breathing():
            halves = 2 * (self._now_s() - breathing[0]) / breathing[1]
            parts.append("Breathe OUT." if int(halves) % 2 else "Breathe IN.")
        if self._left_s() <= _WARNED_S < step.seconds and number < len(protocol.steps):
            parts.append(f"Next: {protocol.steps[number].name}.")
        return " ".join(parts)

    def countdown(self) -> str:
        """To the next step."""
        return words.clock(math.ceil(self._left_s()))

    def _left_s(self) -> float:
        step = self.step()
        return max(self._start_s + (step.end_s if step else 0.0) - self._now_s(), 0.0)
