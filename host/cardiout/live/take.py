"""A pipeline together with the recording of exactly what it was fed.

That pairing is why a file plays the same as its run. A recording that starts in mid-run
therefore starts a new take, with its own time zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from cardiout.analysis.collector import Collector
from cardiout.analysis.edits.edits import Edits
from cardiout.analysis.spans import Spans
from cardiout.base.entries import BloodPressure, Cvp, Marker, Measurement, ProtocolStart
from cardiout.base.stream import BoardBeat, Event, Samples, Status, StreamInfo
from cardiout.fusion.settings import Settings
from cardiout.pipeline import Output, Pipeline
from cardiout.sources.cor.writer import CorWriter


class Take:
    def __init__(
        self, info: StreamInfo, settings: Settings, origin: int = 0, kept: bool = False
    ) -> None:
        """A take that is `kept` has a `collector`, whose memory grows with every beat."""
        self.info = info
        self.pipeline = Pipeline(info, settings)
        self.collector = (
            Collector(self.pipeline, settings, settings, Spans(), Edits()) if kept else None
        )
        self.offset_s = origin / info.rate_hz  # the source's time at this take's zero
        self.path: Path | None = None
        self.failure: str | None = None
        self._settings, self._origin = settings, origin
        self._entries = list(settings.entries)
        self._writer: CorWriter | None = None

    def record(self, path: Path, replace: bool) -> None:
        self._writer = CorWriter(path, self.info, self._settings.to_store(), replace)
        self.path = path

    def stop_recording(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            self._guarded(writer.close)
        self.path = None

    def feed(self, event: Event) -> Iterator[Output]:
        event = self._shifted(event)
        if isinstance(event, Measurement):
            self._entries.append(event)
        if (writer := self._writer) and not self._guarded(lambda: writer.write(event)):
            self.stop_recording()
        return (self.collector or self.pipeline).feed(event)

    def finish(self) -> Iterator[Output]:
        self.stop_recording()
        return (self.collector or self.pipeline).finish()

    def successor(self, pressure: BloodPressure | None) -> Take:
        """A take that starts now, knowing the person, the calibrations and the last pressures."""
        pipeline = self.pipeline
        now_s = pipeline.end / self.info.rate_hz
        learned = tuple(pipeline.tracker.calibrations)
        past = [entry for entry in self._entries if (entry.time_s or 0) <= now_s]
        future = [entry for entry in self._entries if (entry.time_s or 0) > now_s]
        kept = [
            *([pressure] if pressure else []),
            *[entry for entry in past if isinstance(entry, Cvp)][-1:],
            *(entry for entry in pipeline.tracker.waiting_references if entry in past),
        ]
        entries = (
            *(replace(entry, time_s=None) for entry in kept),
            *(replace(entry, time_s=(entry.time_s or 0) - now_s) for entry in future),
        )
        stored = (replace(c, age_s=c.age_s + now_s) for c in self._settings.calibrations)
        calibrations = (*stored, *learned)
        settings = replace(
            self._settings, person=pipeline.person, entries=entries, calibrations=calibrations
        )
        started = self.info.started and self.info.started + timedelta(seconds=now_s)
        info = replace(self.info, started=started, length=None)
        return Take(info, settings, self._origin + pipeline.end, self.collector is not None)

    def _shifted(self, event: Event) -> Event:
        if not self._origin:
            return event
        if isinstance(event, Samples):
            early = max(self._origin - event.start, 0)
            return Samples(event.start + early - self._origin, event.counts[early:])
        if isinstance(event, BoardBeat | Status):
            return replace(event, sample=event.sample - self._origin)
        if isinstance(event, Marker | Measurement | ProtocolStart) and event.time_s:
            return replace(event, time_s=max(event.time_s - self.offset_s, 0.0))
        return event

    def _guarded(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except OSError as error:
            self.failure = self.failure or (
                f"Recording to {self.path} stopped: {error.strerror or error}. "
                "The file holds everything up to then; free some space and record again."
            )
            return False
        return True
