"""What a run knows before its first sample, from the user and from the source."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from pathlib import Path

from cardiout.base.entries import Measurement
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout.base.stream import Event, Source, StoredSettings, StreamInfo
from cardiout.fusion.calibration import Calibration
from cardiout.methods import model_files
from cardiout.methods.model import Model


@dataclass(frozen=True)
class Settings:
    person: Person = field(default_factory=Person)
    entries: tuple[Measurement, ...] = ()
    calibrations: tuple[Calibration, ...] = ()
    models: tuple[Model, ...] = ()
    ppg_delay_ms: float | None = None
    origins: Mapping[str, str] = field(default_factory=dict)  # of details that were not typed in

    def with_profile(self, name: str | None) -> Settings:
        """With the profile's calibrations, and those of its details that these lack."""
        if name is None:
            return self
        from cardiout.fusion import profiles

        saved = profiles.load(name)
        filled = self.with_details(saved.person, f"profile {Path(name).name}")
        return replace(filled, calibrations=tuple(saved.calibrations))

    def with_details(self, person: Person | None, origin: str) -> Settings:
        """With those of the person's details that these lack, and where they came from."""
        lacking = [detail for detail, value in asdict(self.person).items() if value is None]
        origins = {**self.origins, **dict.fromkeys(lacking, origin)}
        return replace(self, person=self.person.over(person), origins=origins)

    def over(self, stored: StoredSettings | None) -> Settings:
        """These settings, filled in from those that a recording was made with."""
        if stored is None:
            return self
        return Settings(
            self.person.over(stored.person),
            (*stored.entries, *(entry for entry in self.entries if entry not in stored.entries)),
            self.calibrations or tuple(map(Calibration.from_dict, stored.calibrations)),
            self.models or tuple(map(model_files.from_dict, stored.models)),
            stored.ppg_delay_ms if self.ppg_delay_ms is None else self.ppg_delay_ms,
        )

    def to_store(self) -> StoredSettings:
        return StoredSettings(
            self.person,
            self.entries,
            tuple(calibration.to_dict() for calibration in self.calibrations),
            tuple(map(model_files.to_dict, self.models)),
            self.ppg_delay_ms,
        )


def with_person(events: Iterator[Event], given: Person) -> Iterator[Event]:
    """Details that the user gave outrank those that the source holds."""
    for event in events:
        yield given.over(event) if isinstance(event, Person) else event


def open_stream(source: Source, given: Settings) -> tuple[StreamInfo, Settings, Iterator[Event]]:
    """Read up to the stream's description. Events that came before it follow it."""
    events = with_person(source.events(), given.person)
    early = []
    for event in events:
        if isinstance(event, StreamInfo):
            return event, given.over(source.settings), chain(early, events)
        early.append(event)
    raise InputError("the recording is empty: it holds no samples")
