"""The person and the measurements that an analysis used, and where each came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from cardiout.analysis.edits.edits import ORIGIN, Edits
from cardiout.base.entries import BloodPressure, Cvp, Measurement, ReferenceCo
from cardiout.base.person import Person
from cardiout.fusion.settings import Settings

GIVEN, RECORDED, CUFF = "given", "recording", "cuff"
_KINDS = {ReferenceCo: "reference_co", BloodPressure: "blood_pressure", Cvp: "cvp"}
_UNITS = {"sex": "", "age": " years", "height_cm": " cm", "weight_kg": " kg"}
_ORIGINS = {GIVEN: "as given", RECORDED: "from the recording"}


def person_used(person: Person, given: Settings) -> dict[str, Any]:
    details = asdict(person)
    own = {name for name, value in asdict(given.person).items() if value is not None}
    sources = {
        name: given.origins.get(name, GIVEN) if name in own else RECORDED
        for name, value in details.items()
        if value is not None
    }
    return details | {"sources": sources}


def person_in(summary: Mapping[str, Any]) -> Person:
    return Person(**{name: value for name, value in summary["person"].items() if name != "sources"})


def entries_used(
    entries: Sequence[Measurement], cuffed: Sequence[BloodPressure], given: Settings, edits: Edits
) -> list[dict[str, Any]]:
    sources = dict.fromkeys(given.entries, GIVEN) | dict.fromkeys(edits.entries, ORIGIN)
    sourced = [(entry, sources.get(entry, RECORDED)) for entry in entries]
    sourced += [(entry, CUFF) for entry in cuffed]
    return [
        {"type": _KINDS[type(entry)]}
        | {name: value and round(value, 3) for name, value in asdict(entry).items()}
        | {"source": source}
        for entry, source in sorted(sourced, key=lambda pair: pair[0].time_s or 0.0)
    ]


def person_text(person: dict[str, Any]) -> str:
    """As in `F, 34 years (from profile ada); 61 kg (as given)`."""
    by_source: dict[str, list[str]] = {}
    for name, unit in _UNITS.items():
        if (value := person[name]) is not None:
            text = value if name == "sex" else f"{value:.4g}{unit}"
            by_source.setdefault(person["sources"][name], []).append(text)
    parts = (f"{', '.join(v)} ({_ORIGINS.get(k, f'from {k}')})" for k, v in by_source.items())
    return "; ".join(parts) or "no details"


def entry_text(entry: Mapping[str, Any]) -> str:
    if entry["type"] == "reference_co":
        return f"reference {entry['co_l_min']:.3g} L/min"
    if entry["type"] == "cvp":
        return f"CVP {entry['mmhg']:.0f}"
    return f"{'cuff' if entry['source'] == CUFF else 'BP'} {entry['sys']:.0f}/{entry['dia']:.0f}"
