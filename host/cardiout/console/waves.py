"""Sweeping waveforms with beat marks. Scaling here is for the eye only."""

from __future__ import annotations

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip
from textual.widget import Widget

from cardiout.base.stream import Floats, Role
from cardiout.console import braille, colours
from cardiout.live.state import RunState
from cardiout.signals.history import History
from cardiout.signals.points import good_in, points_of

_LABEL = 6  # columns
_DOTS_PER_S = 24  # as near to a monitor's sweep as a terminal allows
_SWEEP_S = (4.0, 12.0)
_ERASED = 4  # dot columns ahead of the sweep
_HEIGHTS: dict[Role, int] = {"ecg": 2, "ppg": 2, "abp": 2, "cuff": 1, "pcg": 1}  # top to bottom
_MARKED = {"ecg": "R", "pcg": "S2"}  # else the foot
_PRESSURES = ("abp", "cuff")
_LEAST_MMHG = 4.0


class Sweep:
    """Maps sample indices to dot columns that stay put while the pen moves over them."""

    def __init__(self, history: History, dots: int) -> None:
        seconds = min(max(dots / _DOTS_PER_S, _SWEEP_S[0]), _SWEEP_S[1])
        self._history, self._dots = history, dots
        self._step = max(round(seconds * history.rate_hz / dots), 1)
        self._pen = history.end // self._step

    def ranges(self) -> tuple[Floats, Floats]:
        first = self._pen - self._dots
        # One sample of overlap joins each column to the one before it.
        values = self._history.read(first * self._step - 1, self._pen * self._step)
        bins, before = values[1:].reshape(self._dots, self._step), values[: -1 : self._step]
        low, high = np.fmin(bins.min(axis=1), before), np.fmax(bins.max(axis=1), before)
        low[:_ERASED] = high[:_ERASED] = np.nan
        return np.roll(low, self._pen), np.roll(high, self._pen)

    def column(self, time_s: float) -> int | None:
        dot = int(time_s * self._history.rate_hz) // self._step
        return dot % self._dots // 2 if 0 < self._pen - dot <= self._dots - _ERASED else None


class Waves(Widget):
    def __init__(self, state: RunState) -> None:
        super().__init__()
        self._state = state
        self._lines: list[Strip] = []
        self._drawn: tuple[object, ...] = ()

    def show(self) -> None:
        key = (self._state.now_s, self._state.beats, self.size)
        if key == self._drawn:
            return
        self._drawn, self._lines = key, []
        roles: list[Role] = [role for role in _HEIGHTS if role in self._state.waves]
        if self.size.width > _LABEL + _ERASED:
            shares = np.cumsum([0, *(_HEIGHTS[role] for role in roles)])
            edges = np.round(shares * self.size.height / max(shares[-1], 1)).astype(int)
            for role, rows in zip(roles, np.diff(edges).tolist(), strict=True):
                self._lines += self._trace(role, rows) if rows else []
        self.refresh()

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else Strip.blank(self.size.width)
        return line.apply_style(self.rich_style)

    def _trace(self, role: Role, rows: int) -> list[Strip]:
        history = self._state.waves[role]
        sweep = Sweep(history, 2 * (self.size.width - _LABEL))
        low, high = sweep.ranges()
        if role == "ppg" and self._state.ppg_inverted:
            low, high = -high, -low
        least = _LEAST_MMHG if role in _PRESSURES else 0.0
        lines = braille.draw(*braille.scaled(low, high, least), rows)
        labels = [role.upper(), *self._reading(role, history), *[""] * rows]
        style = Style(color=colours.SIGNALS[role])
        marks = self._marks(role, sweep)
        return [
            Strip(
                [
                    Segment(f"{labels[y]:<{_LABEL}}", style + Style(bold=y == 0)),
                    *_marked(line, marks if y == 0 else {}, style),
                ]
            )
            for y, line in enumerate(lines)
        ]

    def _reading(self, role: Role, history: History) -> list[str]:
        if role != "cuff":
            return []
        mmhg = history.read(history.end - 10, history.end).mean()
        return [f"{round(mmhg)}", "mmHg"] if np.isfinite(mmhg) else []

    def _marks(self, role: Role, sweep: Sweep) -> dict[int, bool]:
        """Character column to whether the beat there is good."""
        marks = {}
        for seen in self._state.recent:
            beat = seen.result.beat
            time_s = points_of(beat, role).get(_MARKED.get(role, "foot"))
            if time_s is not None and (column := sweep.column(time_s + seen.offset_s)) is not None:
                marks[column] = good_in(beat, role)
        return marks


def _marked(line: str, marks: dict[int, bool], style: Style) -> list[Segment]:
    segments, at = [], 0
    for column, good in sorted(marks.items()):
        mark = Segment("▾", Style(color=colours.TEXT)) if good else Segment("×", _BAD)
        segments += [Segment(line[at:column], style), mark]
        at = column + 1
    return [*segments, Segment(line[at:], style)]


_BAD = Style(color=colours.ALARM, bold=True)
