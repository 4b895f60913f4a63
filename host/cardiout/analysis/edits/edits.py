"""A list of edits, and what it comes to: beats, markers, phases and settings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from cardiout.analysis.edits import kinds
from cardiout.analysis.edits.kinds import Edit
from cardiout.analysis.spans import Spans
from cardiout.base.entries import Marker, Measurement
from cardiout.base.person import Person
from cardiout.base.words import storable
from cardiout.fusion.settings import Settings
from cardiout.signals.corrections import SAME_BEAT_S, Correction, Corrections

ORIGIN = "the review"
_SAME_MARKER_S = 0.001  # as a summary rounds them
_FIELDS = {"r": "r_s", "foot": "foot_s", "beat": "time_s"}


@dataclass(frozen=True)
class Edits:
    """In the order in which they were made. What is given for one run outranks them."""

    items: tuple[Edit, ...] = ()
    file: str = ""  # the name of the file that holds them

    @property
    def entries(self) -> list[Measurement]:
        return [edit for edit in self.items if isinstance(edit, Measurement)]

    @property
    def left_out(self) -> list[tuple[float, float]]:
        return [(e.start_s, e.end_s) for e in self.items if isinstance(e, kinds.LeaveOutSpan)]

    def settings(self, given: Settings) -> Settings:
        person = next((e for e in reversed(self.items) if isinstance(e, Person)), None)
        entries = (*given.entries, *(e for e in self.entries if e not in given.entries))
        return replace(given.with_details(person, ORIGIN), entries=entries)

    def spans(self, given: Spans) -> Spans:
        last = next((e for e in reversed(self.items) if isinstance(e, kinds.SetPhases)), None)
        if last is None or given.phases or given.bin_s:
            return given
        return replace(given, phases=last.phases)

    def markers(self, recorded: Iterable[Marker]) -> tuple[list[Marker], list[Marker]]:
        """As edited; and those that an edit names, but that are not there."""
        markers, absent = list(recorded), []
        for edit in self.items:
            if isinstance(edit, kinds.RemoveMarker | kinds.ChangeMarker):
                named = Marker(edit.time_s, edit.text)
                if old := next((marker for marker in markers if _alike(marker, named)), None):
                    markers.remove(old)
                else:
                    absent.append(named)
            if isinstance(edit, kinds.ChangeMarker):
                markers.append(Marker(edit.to_s, edit.to_text))
            elif isinstance(edit, Marker):
                markers.append(edit)
        return sorted(markers, key=lambda marker: marker.time_s) if self.items else markers, absent

    def corrections(self) -> Corrections | None:
        beats: list[Correction] = []
        for edit in self.items:
            if isinstance(edit, kinds.AddBeat):
                beats.append(_edited(Correction(edit.time_s, added=True), edit))
            elif isinstance(edit, kinds.BeatEdit):
                # An edit names a beat by where it was found, or where an edit has put it.
                earlier = next((one for one in beats if _is_at(one, edit.time_s)), None)
                beats = [one for one in beats if one is not earlier]
                beats.append(_edited(earlier or Correction(edit.time_s), edit))
        spans = self.left_out
        return Corrections(tuple(beats), tuple(spans)) if beats or spans else None

    def summary(self) -> dict[str, Any] | None:
        if not self.items:
            return None
        return {"file": self.file, "applied": [*map(kinds.describe, self.items)]}


def _alike(marker: Marker, named: Marker) -> bool:
    near = abs(max(marker.time_s, 0.0) - named.time_s) <= _SAME_MARKER_S
    return near and storable(marker.text) == named.text


def _is_at(beat: Correction, time_s: float) -> bool:
    times_s = (at_s for at_s in (beat.at_s, beat.r_s, beat.time_s) if at_s is not None)
    return beat.fate != "removed" and any(abs(at_s - time_s) <= SAME_BEAT_S for at_s in times_s)


def _edited(beat: Correction, edit: kinds.BeatEdit) -> Correction:
    match edit:
        case kinds.LeaveOutBeat():
            return replace(beat, fate="left out")
        case kinds.RemoveBeat():
            return replace(beat, fate="removed")
        case kinds.AddBeat(to_s, point) | kinds.MoveBeat(_, point, to_s):
            return replace(beat, **{_FIELDS[point]: to_s})
