"""Options that several commands share."""

from __future__ import annotations

import math
from typing import Annotated, Any

from typer import Argument, Option

from cardiout.base.errors import InputError


def seconds(meaning: str, endless: bool = False) -> Any:
    """The option `--seconds`, checked. Only a run that the user can stop may be `endless`."""

    def check(value: float | None) -> float | None:
        if value is not None and not (value > 0 and (endless or math.isfinite(value))):
            raise InputError("--seconds must be a number above 0")
        return value

    return Option("--seconds", metavar="N", help=meaning, callback=check)


Age = Annotated[float | None, Option("--age", metavar="YEARS", help="Age.")]
Sex = Annotated[str | None, Option("--sex", metavar="M|F", help="Sex.")]
Height = Annotated[float | None, Option("--height", metavar="CM", help="Height.")]
Weight = Annotated[float | None, Option("--weight", metavar="KG", help="Weight.")]
Profile = Annotated[
    str | None, Option("--profile", metavar="NAME", help="Details saved by 'cardiout calibrate'.")
]
Bp = Annotated[
    list[str] | None,
    Option("--bp", metavar="SYS/DIA[@S]", help="Blood pressure in mmHg, at a time in seconds."),
]
Cvp = Annotated[
    list[str] | None, Option("--cvp", metavar="MMHG[@S]", help="Central venous pressure.")
]
Reference = Annotated[
    list[str] | None,
    Option("--reference-co", metavar="L_MIN[@S]", help="Cardiac output measured by other means."),
]
Model = Annotated[
    list[str] | None, Option("--model", metavar="FILE", help="A model from 'cardiout train'.")
]
PpgDelay = Annotated[
    float | None,
    Option("--ppg-delay", metavar="MS", help="How long a bedside monitor holds its PPG back."),
]
Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="ROLE=NAME",
        help="Which signal is ecg, ppg, cuff, abp or pcg: a name, a column number from 1, or "
        "none. A pressure may take its unit, as in abp=3:kPa.",
    ),
]
Time = Annotated[
    str | None, Option("--time", metavar="COLUMN", help="The clock's column, or none.")
]
Rate = Annotated[
    float | None, Option("--rate", metavar="HZ", help="Sample rate, if the file does not say.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, Option("--force", help="Overwrite a file that exists.")]
Join = Annotated[bool, Option("--join", help="The files are one recording, a file per sensor.")]
Source = Annotated[
    str | None,
    Argument(
        metavar="[SOURCE]",
        help="A serial port, ble[:NAME], a file or sim[:SCENARIO]. With none, find the board.",
    ),
]
Record = Annotated[
    str | None, Option("--record", metavar="FILE.cor", help="Record the run to this file.")
]
Plain = Annotated[bool, Option("--plain", help="A line a second, as where there is no terminal.")]
Seconds = Annotated[float | None, seconds("Stop after N seconds.", endless=True)]
Speed = Annotated[
    float, Option("--speed", metavar="X", help="For a file or simulation; 0 is as fast as it goes.")
]
Protocol = Annotated[
    str | None,
    Option(
        "--protocol",
        metavar="NAME_OR_FILE",
        help="Run a guided test: leg-raise, active-standing, deep-breathing, valsalva, exercise, "
        "or a TOML file.",
    ),
]
Web = Annotated[bool, Option("--web", help="Show the run in the browser.")]
WebPort = Annotated[
    int | None,
    Option("--web-port", metavar="N", min=0, max=65535, help="The page's port; else any free one."),
]
NoBrowser = Annotated[
    bool, Option("--no-browser", help="Print the page's address, and open no browser.")
]
Lsl = Annotated[bool, Option("--lsl", help="Publish waveforms and beats to Lab Streaming Layer.")]
