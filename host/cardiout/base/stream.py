"""What every source yields, be it a board, a file or the virtual patient.

A stream has one rate. Time is the sample index over that rate, counted from the stream's start
and never wrapping. A jump in `Samples.start` is a gap; nothing fills it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from cardiout.base.entries import Marker, Measurement, ProtocolStart
from cardiout.base.errors import InputError
from cardiout.base.person import Person
from cardiout_core.samples import COUNT_MAX, COUNT_MIN

Role = Literal["ecg", "ppg", "cuff", "abp", "pcg"]
ROLES: tuple[Role, ...] = get_args(Role)
Counts = NDArray[np.int32]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Channel:
    """One signal. Its value is count × scale + offset, in mmHg for `cuff` and `abp`."""

    role: Role
    name: str
    unit: str
    scale: float
    offset: float = 0.0
    low: int = COUNT_MIN  # the converter's rails, in counts, where they are known
    high: int = COUNT_MAX
    delay_ms: float = 0.0  # of the analog front end

    def values(self, counts: Counts) -> Floats:
        """Physical values, with NaN where a sample is missing or a lead is off."""
        values = np.multiply(counts, self.scale, dtype=np.float64)
        values += self.offset
        values[counts < COUNT_MIN] = np.nan
        return values


@dataclass(frozen=True)
class StreamInfo:
    """Comes before any samples, and once. There is at most one channel per role."""

    name: str
    rate_hz: float
    channels: tuple[Channel, ...]
    simulated: bool = False
    board: str | None = None
    started: datetime | None = None
    length: int | None = None  # in samples, where it is known beforehand

    def column(self, role: Role) -> int | None:
        return next((i for i, channel in enumerate(self.channels) if channel.role == role), None)


@dataclass(frozen=True, eq=False)
class Samples:
    start: int
    counts: Counts  # a row per sample, a column per channel; see cardiout_core.samples

    @property
    def end(self) -> int:
        return self.start + len(self.counts)


@dataclass(frozen=True)
class BoardBeat:
    """A beat that the board found: a `cardiout_core.record`, and its anchor in stream time."""

    sample: int
    record: tuple[int, ...]


@dataclass(frozen=True)
class Status:
    """A board's health. Counts are totals since the stream began."""

    sample: int  # how far the board has sampled
    lost_samples: int = 0
    lost_frames: int = 0
    bad_frames: int = 0
    cpu_load: float | None = None
    beats_only: bool = False  # the link is too slow for samples


@dataclass(frozen=True)
class Link:
    up: bool
    detail: str = ""  # where it leads, or why it is down


CuffPhase = Literal["idle", "inflating", "deflating", "waiting", "holding", "venting", "resting"]


@dataclass(frozen=True)
class CuffState:
    """Sent when it changes. `waiting` follows a deflation, until the host says hold or vent."""

    phase: CuffPhase
    target_mmhg: float | None = None
    by_hand: bool = False
    fault: str | None = None  # why the cycle was cut short or refused


@dataclass(frozen=True)
class CuffCommand:
    """`measure` inflates to `mmhg` and bleeds down; `hold` keeps `mmhg`; `vent` always works."""

    action: Literal["measure", "hold", "vent"]
    mmhg: float = 0.0
    by_hand: bool = False


@dataclass(frozen=True)
class Notice:
    """A warning for the user."""

    text: str


Entry = Person | Marker | Measurement | ProtocolStart
Event = StreamInfo | Samples | BoardBeat | Status | Link | CuffState | Notice | Entry


@dataclass(frozen=True)
class StoredSettings:
    """What a recording was made with. Calibrations and models stay JSON until they are used."""

    person: Person = field(default_factory=Person)
    entries: tuple[Measurement, ...] = ()
    calibrations: tuple[dict[str, Any], ...] = ()
    models: tuple[dict[str, Any], ...] = ()
    ppg_delay_ms: float | None = None


class Source(ABC):
    """Files and simulations yield as fast as they are read; whoever plays them sets the pace."""

    live = False  # paced by a board's own clock
    settings: StoredSettings | None = None
    files: tuple[Path, ...] = ()  # that it reads; such a source can be read again and again

    @property
    def drives_cuff(self) -> bool:
        return type(self).cuff is not Source.cuff

    @abstractmethod
    def events(self) -> Iterator[Event]:
        """Yield the stream. A live source yields something every second, even with no link."""

    def cuff(self, command: CuffCommand) -> None:
        """Drive the cuff. Safe to call from another thread."""
        raise InputError("this source has no cuff to drive")

    def close(self) -> None:  # noqa: B027
        """Release the port or the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
