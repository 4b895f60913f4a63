"""One cuff cycle from start to finish, with its result in plain lines."""

from __future__ import annotations

import statistics

from cardiout.base import words
from cardiout.base.errors import CardioutError, InputError
from cardiout.base.stream import Event, StreamInfo
from cardiout.live.cuff_cycle import STOPPED
from cardiout.live.interrupts import stopping_on_signals
from cardiout.live.listener import Listener
from cardiout.live.plain import PlainLines, say
from cardiout.live.run import Run
from cardiout.pipeline import Output, Result

_LEAD_S = 5.0  # of signal with the cuff empty, to compare the finger's pulse with


class _Once(Listener):
    def __init__(self, run: Run, by_hand: bool, top_mmhg: float) -> None:
        self._run, self._by_hand, self._top_mmhg = run, by_hand, top_mmhg
        self._started = False
        self.held: list[Result] = []

    def event(self, event: Event) -> None:
        run = self._run
        if isinstance(event, StreamInfo) and event.column("cuff") is None:
            raise InputError(f"{event.name} has no cuff channel: connect a board that has one")
        if not self._started and run.state.now_s >= _LEAD_S and not run.state.link_down:
            self._started = True
            run.cuff.start(self._by_hand, self._top_mmhg)
        elif self._started and (run.state.link_down or not run.cuff.active):
            run.stop()

    def output(self, output: Output, offset_s: float) -> None:
        if isinstance(output, Result) and output.beat.wave_ok:
            self.held.append(output)


def measure_once(run: Run, by_hand: bool, top_mmhg: float) -> None:
    once = _Once(run, by_hand, top_mmhg)
    run.listeners += [PlainLines(run.state, figures=False), once]
    with run.source, stopping_on_signals(run.stop):
        run.play()
    reading = run.cuff.reading
    cut_short = run.cuff.fault or ("the link was lost" if run.state.link_down else None)
    if reading is None or reading.reason:
        why = cut_short or (reading.reason if reading else STOPPED)
        raise CardioutError(f"no blood pressure: {why}")
    say(f"Blood pressure {reading.sys:.0f}/{reading.dia:.0f} mmHg, mean {reading.map:.0f}")
    _say_output(once.held)
    _say_stroke_volume(once.held, cut_short)
    if run.failure:
        raise CardioutError(run.failure)


def _say_output(held: list[Result]) -> None:
    """The last estimate has heard the most of the hold."""
    last = next((r.estimate for r in reversed(held) if r.estimate.co_l_min is not None), None)
    if last:
        say(
            f"CO {last.co_l_min:.1f} L/min (95% interval {last.co_low:.1f} to {last.co_high:.1f}), "
            f"stroke volume {last.sv_ml:.0f} mL, {words.calibration(last.calibration_age_s)}"
        )


def _say_stroke_volume(held: list[Result], cut_short: str | None) -> None:
    methods = [(result.estimate.methods["pram"], result.beat.hr_bpm) for result in held]
    pairs = [(m.co_l_min, hr_bpm) for m, hr_bpm in methods if m.co_l_min and hr_bpm]
    if not pairs:
        why = methods[-1][0].reason if methods else cut_short or "the hold gave no clean wave"
        raise CardioutError(f"no pram stroke volume: {why}")
    sv_ml = statistics.median(1000 * co_l_min / hr_bpm for co_l_min, hr_bpm in pairs)
    co_l_min = statistics.median(co_l_min for co_l_min, _ in pairs)
    say(f"pram stroke volume {sv_ml:.0f} mL, CO {co_l_min:.1f} L/min, from {len(held)} held beats")
