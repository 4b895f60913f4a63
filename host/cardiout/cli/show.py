"""Shows a run: in the browser if asked, on the console where there is a terminal, else as lines."""

from __future__ import annotations

import os
import signal
import sys
import time
from threading import Thread
from typing import TYPE_CHECKING

from cardiout.base.errors import REPORT_IT, CardioutError
from cardiout.cli.setup import Web
from cardiout.live.interrupts import stopping_on_signals
from cardiout.live.plain import PlainLines, say
from cardiout.live.run import Run

if TYPE_CHECKING:
    from cardiout.console.app import Console

_LOOK_S = 0.1  # whether the user is done with the page of a run that has ended


def show(run: Run, *, plain: bool, lsl: bool, web: Web | None = None) -> None:
    if lsl:
        from cardiout.live.lsl import LslOutlets

        run.listeners.append(LslOutlets())
    with run.source, stopping_on_signals(run.stop):
        if web:
            _in_browser(run, web, plain)
        elif plain or not (sys.stdout.isatty() and sys.stdin.isatty()):
            _as_lines(run, figures=True)
        else:
            _on_console(run)
    if run.failure:
        raise CardioutError(run.failure)
    if run.state.info is None and run.state.link:
        raise CardioutError(f"no stream came from the board: {run.state.link.detail}")


def _as_lines(run: Run, figures: bool) -> None:
    lines = PlainLines(run.state, run.plan.warm_up_s, figures, run.guide)
    run.listeners.append(lines)
    run.play()
    lines.close()
    for line in run.result:
        say(f"# {line}")


def _in_browser(run: Run, web: Web, plain: bool) -> None:
    from cardiout.signals.compiler import accelerate
    from cardiout.web.live_view import LiveView
    from cardiout.web.server import serving

    run.listeners.append(view := LiveView(run))
    with serving(view, *web) as url:
        say(url)
        accelerate.enable()  # in plain Python, each hop would hold up the sweep
        try:
            _as_lines(run, figures=plain)
        finally:
            run.source.close()  # the cuff vents now, however long the page stays open
        while not (run.stopping or run.plan.seconds):
            time.sleep(_LOOK_S)
    for path in run.saved:
        say(f"# Saved {path}")


def _hang_up(console: Console, run: Run) -> None:
    """With its terminal gone, Textual waits for ever to write. Vent, save, and leave without it."""
    try:
        console.end_run()
        run.source.close()
    finally:
        os._exit(128 + signal.SIGHUP)


def _on_console(run: Run) -> None:
    from cardiout.console.app import Console

    console = Console(run)
    if hasattr(signal, "SIGHUP"):
        signal.signal(
            signal.SIGHUP, lambda *_: Thread(target=_hang_up, args=(console, run)).start()
        )
    console.run()
    if console.error:
        raise console.error
    if console.return_code:
        raise CardioutError(f"internal error in the console: {REPORT_IT}")
    for line in (*run.result, *(f"Saved {path}" for path in run.saved)):
        say(line)
