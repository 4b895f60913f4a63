"""Keeps what a pipeline was fed and gave, and makes an `Analysis` of it. Live runs use it too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from cardiout.analysis import inputs, outcomes
from cardiout.analysis.analysis import Analysis
from cardiout.analysis.beat_table import BeatTable
from cardiout.analysis.edits.edits import Edits
from cardiout.analysis.final import Course, FinalValues
from cardiout.analysis.phases import Phases, names_by_beat
from cardiout.analysis.spans import Spans
from cardiout.analysis.summary import Tally, kept_ejection
from cardiout.base import protocols
from cardiout.base.entries import BloodPressure, Marker, Measurement, ProtocolStart
from cardiout.base.errors import InputError
from cardiout.base.stream import Event
from cardiout.fusion.settings import Settings
from cardiout.pipeline import Output, Pipeline, Result


class Collector:
    """`given` is what the user said, and `settings` that with what the recording was made with."""

    def __init__(
        self, pipeline: Pipeline, given: Settings, settings: Settings, spans: Spans, edits: Edits
    ) -> None:
        self._pipeline, self._given, self._spans, self._edits = pipeline, given, spans, edits
        self._table, self._final = BeatTable(), FinalValues()
        self._tally = Tally(pipeline.info, spans.from_s)
        self._markers: list[Marker] = []
        self._entries = list(settings.entries)
        self._cuffed: list[BloodPressure] = []
        self._started: ProtocolStart | None = None

    def feed(self, event: Event) -> Iterator[Output]:
        """As `Pipeline.feed`."""
        self._tally.see(event)
        if isinstance(event, Marker):
            self._markers.append(event)
        elif isinstance(event, Measurement):
            self._entries.append(event)
        elif isinstance(event, ProtocolStart):
            self._started = event
        return self._keep(self._pipeline.feed(event))

    def finish(self) -> Iterator[Output]:
        return self._keep(self._pipeline.finish())

    def _keep(self, outputs: Iterable[Output]) -> Iterator[Output]:
        for output in outputs:
            self._tally.add(output)
            if isinstance(output, Result):
                self._table.add(output)
                self._final.add(output)
            elif pressure := output.pressure():
                self._cuffed.append(pressure)
            yield output

    def analysis(self) -> Analysis:
        """Once `finish` has been read to its end."""
        pipeline, beats = self._pipeline, self._table.columns()
        columns, course = self._final.finish(beats["time_s"], pipeline.tracker.fusion)
        beats |= columns
        summary = self._tally.summary(beats, pipeline)
        edits, (markers, absent) = self._edits, self._edits.markers(self._markers)
        summary["warnings"] += [
            f"An edit names the marker {m.text!r} at {m.time_s:g} s, which is not there."
            for m in absent
            if m.time_s < self._spans.to_s
        ]
        summary["markers"] = [{"time_s": round(m.time_s, 3), "text": m.text} for m in markers]
        summary["person"] = inputs.person_used(pipeline.person, self._given)
        summary["entries"] = inputs.entries_used(self._entries, self._cuffed, self._given, edits)
        self._add_phases(beats, course, summary, markers)
        return Analysis(beats, summary | {"compare": None, "edits": edits.summary()})

    def _add_phases(
        self, beats: dict[str, Any], course: Course, summary: dict[str, Any], markers: list[Marker]
    ) -> None:
        end_s = self._pipeline.end / self._pipeline.info.rate_hz
        typed = [entry for entry in self._entries if isinstance(entry, BloodPressure)]
        pressures = sorted([*typed, *self._cuffed], key=lambda entry: entry.time_s or 0.0)
        measured = beats | {"lvet_ms": kept_ejection(beats, summary["lvet_source"])}
        figures = Phases(measured, course, pressures)
        steps, summary["protocol"] = [], None
        if self._started and (protocol := self._protocol(self._started, summary)):
            start_s = self._started.time_s
            steps = outcomes.steps_of(protocol, start_s)
            rows = figures.rows(steps)
            summary["protocol"] = outcomes.outcome(protocol, start_s, end_s, beats, course, rows)
        phases = self._spans.cut(end_s, steps, markers)
        beats["phase"] = names_by_beat(beats["time_s"], phases)
        summary["phases"] = figures.rows(phases)
        summary["warnings"] += self._spans.notices(end_s, len(phases))

    def _protocol(
        self, started: ProtocolStart, summary: dict[str, Any]
    ) -> protocols.Protocol | None:
        try:
            return protocols.parse(started.text, "The recording's protocol")
        except InputError as error:
            summary["warnings"].append(f"{error}. Its markers give the phases.")
            return None
