"""Small forms over the console. The run goes on behind them."""

from __future__ import annotations

from typing import ClassVar

from rich.text import Text
from textual.actions import SkipAction
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Label, Static

from cardiout.base.errors import CardioutError
from cardiout.live.questions import Question


class _Dialog(ModalScreen[None]):
    over = False  # keys that were typed ahead still arrive, and must not close it again

    def action_close(self) -> None:
        if not self.over:
            self.over = True
            self.dismiss()


class Form(_Dialog):
    # With priority the focus moves before the next key is handed out, however fast they come.
    BINDINGS: ClassVar[list[BindingType]] = [
        ("escape", "close"),
        Binding("up,shift+tab", "app.focus_previous", priority=True),
        Binding("down,tab", "app.focus_next", priority=True),
        Binding("enter", "next_field", priority=True),
    ]

    def __init__(self, question: Question) -> None:
        super().__init__()
        self._heading, self._fields, self._accept = question

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Static(Text(self._heading), classes="heading")
            for field in self._fields:
                with Horizontal(classes="field"):
                    yield Label(field.label)
                    yield Input(field.value, field.example, id=field.name, compact=True)
            yield Static(id="problem")
            yield Static("Enter: next field, then accept.  Esc: cancel.", classes="hint")

    def action_next_field(self) -> None:
        if self.focused and self.focused.id == self._fields[-1].name:
            raise SkipAction  # the field submits, once it has taken in the keys before this one
        self.focus_next()

    def on_input_submitted(self) -> None:
        if self.over:
            return
        try:
            self._accept({str(box.id): box.value.strip() for box in self.query(Input)})
        except (CardioutError, OSError) as error:
            self.query_one("#problem", Static).update(Text(str(error)))
        else:
            self.action_close()


class Page(_Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,q,question_mark,enter", "close")]

    def __init__(self, text: Text) -> None:
        super().__init__()
        self._text = text

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog page"):
            yield Static(self._text)
