"""Each kind of edit, in words and as JSON. Times are seconds from the recording's start."""

from __future__ import annotations

from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any

from cardiout.base.entries import BloodPressure, Cvp, Marker, Measurement, ReferenceCo
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout.base.phase import Phase
from cardiout.base.reading import shown
from cardiout.base.words import moment, storable

POINTS = {"r": "R peak", "foot": "pulse foot", "beat": "beat"}  # the last where it has no R peak
_LARGEST = 1e9


@dataclass(frozen=True)
class LeaveOutSpan:
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not self.start_s < self.end_s:
            raise InputError("a span must start before it ends")


@dataclass(frozen=True)
class LeaveOutBeat:
    """A true beat that is not to count. The intervals on both sides of it are then unknown."""

    time_s: float


@dataclass(frozen=True)
class RemoveBeat:
    """It was no beat, so the intervals on both sides of it are one."""

    time_s: float


@dataclass(frozen=True)
class AddBeat:
    time_s: float
    point: str


@dataclass(frozen=True)
class MoveBeat:
    """One point of the beat at `time_s` goes to `to_s`."""

    time_s: float
    point: str
    to_s: float


@dataclass(frozen=True)
class RemoveMarker:
    time_s: float
    text: str


@dataclass(frozen=True)
class ChangeMarker:
    time_s: float
    text: str
    to_s: float
    to_text: str


@dataclass(frozen=True)
class SetPhases:
    """With none, markers start the phases again."""

    phases: tuple[Phase, ...]


BeatEdit = LeaveOutBeat | RemoveBeat | AddBeat | MoveBeat
Edit = (
    LeaveOutSpan
    | BeatEdit
    | Marker
    | RemoveMarker
    | ChangeMarker
    | SetPhases
    | Measurement
    | Person
)
_KINDS: dict[str, type] = {
    "leave_out_span": LeaveOutSpan,
    "leave_out_beat": LeaveOutBeat,
    "remove_beat": RemoveBeat,
    "add_beat": AddBeat,
    "move_beat": MoveBeat,
    "add_marker": Marker,
    "remove_marker": RemoveMarker,
    "change_marker": ChangeMarker,
    "phases": SetPhases,
    "reference_co": ReferenceCo,
    "blood_pressure": BloodPressure,
    "cvp": Cvp,
    "person": Person,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def to_dict(edit: Edit) -> dict[str, Any]:
    return {"type": _NAMES[type(edit)], **asdict(edit)}


def from_dict(stored: Any) -> Edit:
    name = stored.get("type") if isinstance(stored, dict) else None
    if not isinstance(name, str) or name not in _KINDS:
        raise InputError(f"its type is none of {', '.join(_KINDS)}")
    return _built(_KINDS[name], {key: value for key, value in stored.items() if key != "type"})


def _built(kind: type, stored: Any) -> Any:
    if not isinstance(stored, dict):
        raise InputError(f"{shown(str(stored))} is not a {kind.__name__.lower()}")
    known = {field.name: field for field in fields(kind)}
    if unknown := stored.keys() - known.keys():
        raise InputError(f"{shown(min(unknown))!r} means nothing in it")
    values = {}
    for name, field in known.items():
        if stored.get(name) is not None:
            values[name] = _value(name, str(field.type), stored[name])
        elif field.default is MISSING or kind is Phase:
            raise InputError(f"it lacks {name}")
    return kind(**values)


def _value(name: str, annotation: str, value: Any) -> Any:
    if name == "phases" and isinstance(value, list | tuple):
        return tuple(_built(Phase, phase) for phase in value)
    if annotation.startswith("float") and type(value) in (int, float):
        if (0 if name.endswith("_s") else -_LARGEST) <= value < _LARGEST:
            return float(value)
    elif annotation.startswith("str") and isinstance(value, str) and _allowed(name, value):
        return storable(value)
    raise InputError(f"{name} cannot be {shown(repr(value))}")


def _allowed(name: str, text: str) -> bool:
    return name != "point" or text in POINTS


def describe(edit: Edit) -> str:
    match edit:
        case LeaveOutSpan(start_s, end_s):
            return f"Left out {moment(start_s)} to {moment(end_s)}"
        case LeaveOutBeat(time_s):
            return f"Left out the beat at {moment(time_s)}"
        case RemoveBeat(time_s):
            return f"Removed the beat at {moment(time_s)}"
        case AddBeat(time_s):
            return f"Added a beat at {moment(time_s)}"
        case MoveBeat(time_s, point, to_s):
            return f"Moved the {POINTS[point]} of {moment(time_s)} to {moment(to_s)}"
        case Marker(time_s, text):
            return f"Added the marker “{text}” at {moment(time_s)}"
        case RemoveMarker(time_s, text):
            return f"Removed the marker “{text}” at {moment(time_s)}"
        case ChangeMarker(_, text, to_s, to_text):
            return f"Changed the marker “{text}” to “{to_text}” at {moment(to_s)}"
        case SetPhases(phases):
            return f"Set the phases: {', '.join(p.name for p in phases) or 'from the markers'}"
        case ReferenceCo(co_l_min, time_s):
            return f"Entered a reference CO of {co_l_min:g} L/min at {moment(time_s or 0)}"
        case BloodPressure(sys, dia, _, time_s):
            return f"Entered a pressure of {sys:g}/{dia:g} mmHg at {moment(time_s or 0)}"
        case Cvp(mmhg, time_s):
            return f"Entered a CVP of {mmhg:g} mmHg at {moment(time_s or 0)}"
        case Person():
            return "Entered the person's details"
