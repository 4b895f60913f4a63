"""What a view asks the user, and what is done with the answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cardiout.base import parsing
from cardiout.base.entries import Marker, Measurement
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout.fusion import profiles
from cardiout.live.run import Run

Texts = Mapping[str, str]


class Field(NamedTuple):
    name: str
    label: str
    value: str = ""
    example: str = ""


class Question(NamedTuple):
    """`accept` takes a text for each field. If it raises, the question stays open and says why."""

    title: str
    fields: Sequence[Field]
    accept: Callable[[Texts], None]


MEASUREMENTS = (
    Field("co", "CO, L/min", "", "as in 5.2"),
    Field("bp", "Pressure, mmHg", "", "as in 120/80"),
    Field("cvp", "CVP, mmHg", "", "as in 8"),
)
_PARSERS = {"co": parsing.reference, "bp": parsing.pressure, "cvp": parsing.cvp}


def measurements_of(texts: Texts) -> list[Measurement]:
    return [parse(texts[name]) for name, parse in _PARSERS.items() if texts[name]]


def person_fields(now: Person) -> list[Field]:
    def shown(value: float | None) -> str:
        return "" if value is None else f"{value:g}"

    return [
        Field("age", "Age, years", shown(now.age)),
        Field("sex", "Sex, M or F", now.sex or ""),
        Field("height", "Height, cm", shown(now.height_cm)),
        Field("weight", "Weight, kg", shown(now.weight_kg)),
    ]


def person_of(texts: Texts) -> Person:
    age, height, weight = (
        parsing.number(texts[name], example) if texts[name] else None
        for name, example in (("age", "40"), ("height", "175"), ("weight", "70"))
    )
    return Person(age, texts["sex"] or None, height, weight)


def lacks_details(person: Person) -> bool:
    return person.age is None or person.bsa_m2 is None


def person(run: Run) -> Question:
    def accept(texts: Texts) -> None:
        details = person_of(texts)
        if name := texts["profile"]:
            if Path(name).name != name:
                raise InputError(f"{name!r} is a path: give the profile a plain name")
            if profiles.exists(name):
                raise InputError(f"profile {name!r} exists: choose another name, or leave it empty")
            profiles.save(name, profiles.Profile(details))
            run.notify(f"Saved. Next time, start with --profile {name}.")
        run.enter(details)

    now = run.state.person
    fields = [*person_fields(now), Field("profile", "Save as profile", "", "optional")]
    title = "Who is being measured? The methods need this for a level without a reference."
    return Question(title if lacks_details(now) else "The person", fields, accept)


def reference(run: Run) -> Question:
    def accept(texts: Texts) -> None:
        entries = measurements_of(texts)
        for entry in entries:
            run.enter(entry)
        if entries:
            run.notify("Entered " + ", ".join(f"{n.upper()} {t}" for n, t in texts.items() if t))

    title = "Measured just now by other means. Leave out what you lack."
    return Question(title, MEASUREMENTS, accept)


def marker(run: Run) -> Question:
    time_s = run.state.now_s  # of the key press, not of the end of the typing

    def accept(texts: Texts) -> None:
        run.enter(Marker(time_s, texts["text"] or "marker"))

    return Question("Marker", [Field("text", "Text", "", "as in: legs up")], accept)
