"""The `cardiout` command. A subcommand is one module here, with a `command` function.

These modules import the rest of the package inside their functions, so that `--help` is quick.
"""

from __future__ import annotations

import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from cardiout.base.errors import CardioutError, complain, debugging, unexpected
from cardiout.base.version import __version__

COMMANDS = (
    "demo",
    "monitor",
    "analyze",
    "review",
    "calibrate",
    "export",
    "flash",
    "doctor",
    "cuff",
    "replay",
    "cohort",
    "estimate",
    "train",
    "validate",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cardiout {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An open, non-invasive cardiac output monitor. For research; not a medical device.

    \b
    Examples:
      cardiout demo
      cardiout flash
      cardiout monitor --age 34 --sex F --height 168 --weight 61
      cardiout analyze run.cor --out results --report
    """


def _app(args: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [args[0]] if args[0] in COMMANDS else COMMANDS:
        app.command(name)(importlib.import_module(f"cardiout.cli.{name}").command)
    return app


def _fail(message: object, status: int) -> int:
    complain(message)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. CARDIOUT_DEBUG=1 lets a traceback through."""
    args = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page must not end a run
    try:
        return _app(args)(args, prog_name="cardiout", standalone_mode=False) or 0
    except CardioutError as error:
        return _fail(error, error.exit_status)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if explain := getattr(error, "format_message", None):  # typer's usage errors
            topic = f" {args[0]}" if args[0] in COMMANDS else ""
            return _fail(f"{explain()} See 'cardiout{topic} --help'.", 2)
        if debugging():
            raise
        return _fail(unexpected(error), 1)
