"""The review's forms: markers, phases, references and the person."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

from cardiout.analysis.edits import kinds
from cardiout.analysis.inputs import person_in
from cardiout.analysis.review.review import Review
from cardiout.base import parsing
from cardiout.base.entries import Marker
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout.base.phase import Phase
from cardiout.base.words import moment
from cardiout.live import questions
from cardiout.live.questions import Field, Question, Texts

_TIME_EXAMPLE = "as in 90 or 1:30"
_ROUNDING_S = 0.001
_MOVED = "that is not there any more: look again"


class Questions:
    def __init__(self, review: Review) -> None:
        self._review = review

    def new_marker(self, at_s: float) -> Question:
        def accept(texts: Texts) -> None:
            self._review.add(Marker(self.seconds(texts["time"]), texts["text"] or "marker"))

        return Question("New marker", _marker_fields(Marker(at_s, "")), accept)

    def marker(self, number: int, at_s: float) -> Question:
        markers = self._review.markers
        if not 0 <= number < len(markers) or (old := markers[number]).time_s != at_s:
            raise InputError(_MOVED)

        def accept(texts: Texts) -> None:
            if not texts["text"]:
                self._review.add(kinds.RemoveMarker(max(old.time_s, 0.0), old.text))
            else:
                new = self.seconds(texts["time"]), texts["text"]
                self._review.add(kinds.ChangeMarker(max(old.time_s, 0.0), old.text, *new))

        return Question("Marker. Clear its text to remove it.", _marker_fields(old), accept)

    def new_phase(self, from_s: float, to_s: float) -> Question:
        def accept(texts: Texts) -> None:
            if not texts["name"]:
                raise InputError("give the phase a name")
            self._set_phases([*self._review.phases, self._phase_of(texts)])

        return Question("New phase", _phase_fields("", from_s, to_s), accept)

    def phase(self, number: int, at_s: float) -> Question:
        phases = self._review.phases
        if not 0 <= number < len(phases) or (old := phases[number]).start_s != at_s:
            raise InputError(_MOVED)

        def accept(texts: Texts) -> None:
            others = [phase for phase in self._review.phases if phase != old]
            self._set_phases([*others, self._phase_of(texts)] if texts["name"] else others)

        fields = _phase_fields(old.name, old.start_s, old.end_s)
        return Question("Phase. Clear its name to remove it.", fields, accept)

    def reference(self, at_s: float) -> Question:
        def accept(texts: Texts) -> None:
            time_s = self.seconds(texts["time"])
            if entries := questions.measurements_of(texts):
                self._review.add(*(replace(entry, time_s=time_s) for entry in entries))

        fields = [*questions.MEASUREMENTS, _time_field("time", "Measured at", at_s)]
        return Question("Measured by other means. Leave out what you lack.", fields, accept)

    def person(self) -> Question:
        def accept(texts: Texts) -> None:
            entered = questions.person_of(texts)
            for name, given in asdict(self._review.given.person).items():
                if given is not None and getattr(entered, name) not in (None, given):
                    raise InputError(
                        f"the command's {name}, {given}, would outrank this: start without it"
                    )
            self._review.add(entered)

        results = self._review.results
        person = person_in(results.analysis.summary) if results else Person()
        return Question("The person", questions.person_fields(person), accept)

    def seconds(self, text: str) -> float:
        time_s, end_s = parsing.seconds(text), self._review.duration_s
        if time_s > end_s + _ROUNDING_S:
            raise InputError(f"the recording ends at {moment(end_s)}: give an earlier time")
        return time_s

    def _phase_of(self, texts: Texts) -> Phase:
        return Phase(texts["name"], self.seconds(texts["start"]), self.seconds(texts["end"]))

    def _set_phases(self, phases: Sequence[Phase]) -> None:
        self._review.add(kinds.SetPhases(tuple(sorted(phases, key=lambda phase: phase.start_s))))


def _time_field(name: str, label: str, time_s: float) -> Field:
    return Field(name, label, moment(max(time_s, 0.0)), _TIME_EXAMPLE)


def _marker_fields(marker: Marker) -> list[Field]:
    text = Field("text", "Text", marker.text, "as in: legs up")
    return [text, _time_field("time", "Time", marker.time_s)]


def _phase_fields(name: str, start_s: float, end_s: float) -> list[Field]:
    times = _time_field("start", "Start", start_s), _time_field("end", "End", end_s)
    return [Field("name", "Name", name, "as in: standing"), *times]
