"""What a key or a button does to a run, in whichever view."""

from __future__ import annotations

import time
from pathlib import Path

from cardiout.base.entries import Marker
from cardiout.base.errors import CardioutError
from cardiout.live import questions
from cardiout.live.questions import Question
from cardiout.live.run import Run

_SPEEDS = (0.25, 64.0)


class Controls:
    def __init__(self, run: Run) -> None:
        self._run = run

    def record(self) -> None:
        if self._running_on():
            self._run.toggle_recording(Path(time.strftime("cardiout-%Y%m%d-%H%M%S.cor")))

    def marker(self) -> Question | None:
        return questions.marker(self._run) if self._running_on() else None

    def reference(self) -> Question | None:
        return questions.reference(self._run) if self._running_on() else None

    def person(self) -> Question | None:
        return questions.person(self._run) if self._running_on() else None

    def cuff(self, by_hand: bool = False) -> None:
        if self._running_on():
            self._run.start_cuff(by_hand)

    def hand_cuff(self) -> None:
        self.cuff(by_hand=True)

    def vent(self) -> None:
        try:
            self._run.cuff.stop()  # at once, not in turn with the run's other requests
        except CardioutError as error:
            self._run.notify(str(error))

    def baseline(self) -> None:
        state = self._run.state
        if state.baseline:
            state.baseline = {}
            self._run.notify("Baseline cleared.")
        elif state.set_baseline():
            self._run.enter(Marker(state.now_s, "baseline"))
        else:
            self._run.notify("There is no CO to take a baseline from.")

    def pause(self) -> None:
        self._run.pace.paused = not self._run.pace.paused

    def faster(self) -> None:
        self._speed(2)

    def slower(self) -> None:
        self._speed(0.5)

    def _speed(self, factor: float) -> None:
        pace = self._run.pace
        pace.speed = min(max((pace.speed or _SPEEDS[1]) * factor, _SPEEDS[0]), _SPEEDS[1])

    def _running_on(self) -> bool:
        if self._run.ended:
            self._run.notify("The stream has ended. Press q to quit.")
        return not self._run.ended
