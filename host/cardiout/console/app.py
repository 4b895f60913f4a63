"""The console's layout and keys."""

from __future__ import annotations

import threading
import time
from typing import ClassVar

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import Digits, Static

from cardiout.base import words
from cardiout.base.errors import debugging
from cardiout.console import colours, panels
from cardiout.console.dialogs import Form, Page
from cardiout.console.waves import Waves
from cardiout.live import questions
from cardiout.live.controls import Controls
from cardiout.live.cuff_cycle import prompt
from cardiout.live.run import Run
from cardiout.live.state import Vitals

_WAVES_S, _PANELS_S = 0.1, 0.5  # between redraws
_NOTICE_S = 8.0

# Key, control, the word on screen, and the line in the help page.
KEYS = (
    ("r", "record", "record", "Start or stop recording to a .cor file in this folder"),
    ("m", "marker", "marker", "Mark this moment, with a text"),
    ("c", "cuff", "cuff", "Run the cuff: inflate, measure, hold, vent"),
    ("h", "hand_cuff", "hand cuff", "The same with a hand pump; the console prompts you"),
    ("x", "vent", "stop cuff", "Vent the cuff now (Ctrl+X also works inside a form)"),
    ("e", "reference", "enter CO/BP", "Enter a reference CO, a pressure or a CVP"),
    ("p", "person", "person", "Edit age, sex, height and weight"),
    ("b", "baseline", "baseline", "Show percent change from now on; again to clear"),
    ("space", "pause", "pause", "Pause or resume a file or a simulation"),
    ("+", "faster", "faster", "Play twice as fast"),
    ("-", "slower", "slower", "Play half as fast"),
    ("?", "help", "help", "This page"),
    ("q", "quit", "quit", "Quit; the cuff vents and a recording is closed"),
)
_PLAYBACK_KEYS = ("space", "+", "-")
_LEGEND = (
    "▾ a good beat   × a beat left out of the estimates   - unknown or stale\n"
    "│ a marker, on the trends\n"
    "Figures are medians of the last 8 s. A method's weight is its share of the\n"
    "fused CO; its trend is its share of the changes in it.\n"
    "For research; not a medical device. Esc closes this page."
)


class Console(App[None]):
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            (key, f"control({name!r})" if hasattr(Controls, name) else name)
            for key, name, *_ in KEYS
        ),
        ("=", "control('faster')"),
        Binding("ctrl+x", "control('vent')", priority=True),
        Binding("ctrl+c", "quit", priority=True),
    ]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.error: BaseException | None = None  # of the run; the display's own sets `return_code`
        self.error_console.quiet = not debugging()  # else Textual prints every local variable
        self._run, self._state, self._controls = run, run.state, Controls(run)
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._waves, self._digits = Waves(run.state), Digits(words.DASH)
        names = ("header", "title", "numbers", "timings", "methods", "trends", "message", "keys")
        self._panels = {name: Static(id=name) for name in names}
        self._texts: dict[str, Text] = {}
        self._notice = (0, 0.0)  # its number, and when it was first shown
        self._asked_person = self._shown_result = False

    def compose(self) -> ComposeResult:
        panel = self._panels
        yield panel["header"]
        with Horizontal(id="top"):
            yield Vertical(self._waves, panel["timings"], id="left")
            yield Vertical(panel["title"], self._digits, panel["numbers"], id="side")
        yield Horizontal(panel["methods"], panel["trends"], id="bottom")
        yield panel["message"]
        yield panel["keys"]

    def on_mount(self) -> None:
        self._panels["methods"].border_title = "Methods, L/min"
        self._thread.start()
        self.set_interval(_WAVES_S, self._show_waves)
        self.set_interval(_PANELS_S, self._show_panels)
        self.call_after_refresh(self._show_panels)

    def on_unmount(self) -> None:
        self.end_run()

    def end_run(self) -> None:
        self._run.stop()
        if self._thread.is_alive():
            self._thread.join(timeout=10)

    def _play(self) -> None:
        try:
            self._run.play()
        except Exception as error:  # raised again once the terminal is restored
            self.error = error

    def _show_waves(self) -> None:
        with self._state.lock:
            self._waves.show()

    def _show_panels(self) -> None:
        if self.error or self._run.stopping or (self._run.ended and self._run.plan.seconds):
            self.exit()
            return
        state, width = self._state, {name: p.size.width for name, p in self._panels.items()}
        trends = self._panels["trends"]
        with state.lock:
            vitals = state.vitals()
            texts = {
                "header": panels.too_small(*self.size) or panels.header(self._run, width["header"]),
                "timings": panels.timings(vitals),
                "title": panels.output_title(vitals, state),
                "numbers": panels.numbers(vitals, state, width["numbers"]),
                "methods": panels.methods(vitals, width["methods"]),
                "trends": panels.trends(state, *trends.size),
                "message": self._message(vitals),
                "keys": self._keys(width["keys"]),
            }
            trends.border_title = panels.trends_title(state, width["trends"])
        for name, text in texts.items():
            if text != self._texts.get(name):
                self._panels[name].update(text, layout=name in ("keys", "message"))
        self._texts = texts
        if (co_l_min := words.figure(vitals.values.get("co_l_min"), 1)) != self._digits.value:
            self._digits.update(co_l_min)
        self._ask_person_once()
        self._show_result_once()

    def _message(self, vitals: Vitals) -> Text:
        state = self._state
        if self._notice[0] != state.notice_count:
            self._notice = (state.notice_count, time.monotonic())
        if state.link_down:
            text, colour = state.link_alarm, colours.ALARM
        elif state.notices and time.monotonic() < self._notice[1] + _NOTICE_S:
            text, colour = state.notices[-1], colours.TEXT
        elif "co_l_min" not in vitals.values:
            text, colour = f"No CO: {vitals.reason}.", colours.CAUTION
        else:
            text, colour = ", ".join(vitals.faults), colours.CAUTION
        cuff = None if state.link_down else prompt(state.cuff)
        parts = ((f"{cuff} " if cuff else "", colours.CAUTION), (words.printable(text), colour))
        lines = [self._guidance(), Text.assemble(*parts)]
        return Text("\n").join(line for line in lines if line)

    def _guidance(self) -> Text:
        if (guide := self._run.guide) is None:
            return Text()
        countdown = f" {guide.countdown()} ", f"bold black on {colours.CAUTION}"
        return Text.assemble(countdown, (f" {words.printable(guide.instruction())}", "bold"))

    def _show_result_once(self) -> None:
        if self._run.result and not self._shown_result:
            self._shown_result = True
            lines = [*map(words.printable, self._run.result), "", "Esc closes this page."]
            self.push_screen(Page(Text("\n".join(lines))))

    def _keys(self, width: int) -> Text:
        lines = [Text()]
        for key, _, word, _ in KEYS:
            if self._run.source.live and key in _PLAYBACK_KEYS:
                continue
            item = Text.assemble((key, f"bold {colours.CAUTION}"), (f" {word}  ", colours.DIM))
            if lines[-1].cell_len + item.cell_len > width + 2:
                lines.append(Text())
            lines[-1].append(item)
        return Text("\n", no_wrap=True).join(lines)

    def _ask_person_once(self) -> None:
        if self._asked_person or not self._state.now_s:
            return
        self._asked_person = True
        if questions.lacks_details(self._state.person):
            self.push_screen(Form(questions.person(self._run)))

    def action_control(self, name: str) -> None:
        if question := getattr(self._controls, name)():
            self.push_screen(Form(question))

    def action_help(self) -> None:
        text = Text()
        for key, _, _, meaning in KEYS:
            text.append(f"{key:>6}  ", f"bold {colours.CAUTION}").append(f"{meaning}\n")
        text.append(f"\n{_LEGEND}", colours.DIM)
        with self._state.lock:
            needs = [
                f"{n}: {m.reason}" for n, m in self._state.vitals().methods.items() if m.reason
            ]
            for line in (*needs, *reversed(self._state.notices)):
                text.append(f"\n• {words.printable(line)}")
        self.push_screen(Page(text))
