"""Turns the shared options into a run's settings and a file's read options."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cardiout.base import parsing, protocols
from cardiout.base.errors import InputError
from cardiout.base.limits import check
from cardiout.base.person import Person
from cardiout.base.stream import ROLES
from cardiout.base.writing import refuse_existing
from cardiout.fusion.settings import Settings
from cardiout.methods.model_files import load as load_model
from cardiout.sources.files import ReadOptions

Texts = Sequence[str] | None


class Web(NamedTuple):
    port: int
    browser: bool


def settings(
    person: Person,
    *,
    profile: str | None = None,
    bp: Texts = None,
    cvp: Texts = None,
    reference: Texts = None,
    models: Texts = None,
    ppg_delay: float | None = None,
) -> Settings:
    entries = (
        *map(parsing.pressure, bp or ()),
        *map(parsing.cvp, cvp or ()),
        *map(parsing.reference, reference or ()),
    )
    delay_ms = None if ppg_delay is None else check("ppg_delay_ms", ppg_delay)
    loaded = tuple(map(load_model, models or ()))
    return Settings(person, entries, (), loaded, delay_ms).with_profile(profile)


def read_options(channels: Texts, time: str | None, rate: float | None) -> ReadOptions:
    chosen = {}
    for text in channels or ():
        role, _, name = (part.strip() for part in text.partition("="))
        if role.lower() not in ROLES or not name:
            raise InputError(
                f"--channel {text!r} is not understood: write ROLE=NAME or ROLE=NUMBER, "
                f"with a role of {', '.join(ROLES)}"
            )
        chosen[role.lower()] = name
    return ReadOptions(channels=chosen, time=time, rate_hz=rate)


def web(wanted: bool, port: int | None, no_browser: bool) -> Web | None:
    if not wanted and (port is not None or no_browser):
        raise InputError("--web-port and --no-browser go with --web: add it")
    return Web(port or 0, not no_browser) if wanted else None


def protocol(name_or_file: str | None) -> protocols.Protocol | None:
    return None if name_or_file is None else protocols.load(name_or_file)


def recording(name: str | None, force: bool, source: str | None = None) -> Path | None:
    """Checked before the board is opened, so that a taken name costs nobody a measurement."""
    if name is None:
        return None
    path = Path(name if name.lower().endswith(".cor") else f"{name}.cor")
    if source and path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"--record {path} is the file being played: choose another name")
    if not force:
        refuse_existing(path)
    return path
