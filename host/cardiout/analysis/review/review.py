"""Keeps a recording's results in step with its edits, which are saved as they are made."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Self

from cardiout.analysis.analysis import Analysis
from cardiout.analysis.edits.edits import Edits
from cardiout.analysis.edits.file import MOST_EDITS, EditsFile
from cardiout.analysis.edits.kinds import Edit
from cardiout.analysis.examples import Example, Examples
from cardiout.analysis.recording import analyze_source
from cardiout.analysis.review.samples import SampleStore
from cardiout.analysis.spans import WHOLE, Spans
from cardiout.base.entries import Marker
from cardiout.base.errors import CardioutError, InputError, unexpected
from cardiout.base.phase import Phase
from cardiout.base.stream import Event, Samples, Source
from cardiout.fusion.settings import Settings, open_stream
from cardiout.pipeline import Pipeline
from cardiout_core import record


class Results(NamedTuple):
    analysis: Analysis
    examples: list[Example]
    edits: Edits  # that they rest on

    @property
    def ppg_inverted(self) -> bool:
        return any(example.beat.flags & record.PPG_INVERTED for example in self.examples)


class _AbandonedError(Exception):
    """Nobody wants what is being worked out any more."""


class _Watched(Source):
    def __init__(self, source: Source, see: Callable[[Event], None]) -> None:
        self._source, self._see, self.settings = source, see, source.settings

    def events(self) -> Iterator[Event]:
        for event in self._source.events():
            self._see(event)
            yield event


class Review:
    """Once entered, a thread of its own reads the source. Edit from one other thread."""

    def __init__(self, source: Source, given: Settings) -> None:
        self.info, settings, _ = open_stream(source, given)
        Pipeline(self.info, settings)  # which refuses what cannot be analysed
        self.file = EditsFile(source)
        self.given, self.edits = given, self.file.read()
        self.samples = SampleStore(self.info)
        self.loaded = False
        self.results: Results | None = None
        self.progress = 0.0  # of the reading, then of each analysis
        self.failure: str | None = None
        self._source, self._recorded = source, list[Marker]()
        self._past: list[Edits] = []
        self._undone: list[Edits] = []
        self._changed, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="cardiout-review", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join()
        self.samples.close()

    @property
    def duration_s(self) -> float:
        return max(self.info.length or 0, self.samples.end) / self.info.rate_hz

    @property
    def current(self) -> Results | None:
        """The results, if they have every edit in them."""
        results = self.results
        return results if results and results.edits == self.edits else None

    @property
    def markers(self) -> list[Marker]:
        return self.edits.markers(self._recorded)[0]

    @property
    def phases(self) -> list[Phase]:
        """Empty where the whole recording is one."""
        if phases := self.edits.spans(Spans()).phases:
            return list(phases)
        rows = self.results.analysis.phases if self.results else []
        phases = [Phase(row["phase"], row["start_s"], row["end_s"]) for row in rows if _lasts(row)]
        return [] if [phase.name for phase in phases] == [WHOLE] else phases

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self.edits.items)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, *edits: Edit) -> None:
        if len(self.edits.items) + len(edits) > MOST_EDITS:
            raise InputError(f"a recording takes up to {MOST_EDITS} edits: leave out spans instead")
        self._edit((*self.edits.items, *edits))

    def remove(self, edit: Edit) -> None:
        self._edit(tuple(item for item in self.edits.items if item is not edit))

    def undo(self) -> None:
        """Beyond this review's own changes, it takes back the saved edits, last first."""
        if not self.can_undo:
            raise InputError("there is nothing to undo")
        now = self.edits
        self._save(self._past[-1] if self._past else replace(now, items=now.items[:-1]))
        del self._past[-1:]
        self._undone.append(now)

    def redo(self) -> None:
        if not self.can_redo:
            raise InputError("there is nothing to redo")
        now = self.edits
        self._save(self._undone[-1])
        self._undone.pop()
        self._past.append(now)

    def _edit(self, items: tuple[Edit, ...]) -> None:
        now = self.edits
        self._save(replace(now, items=items))
        self._past.append(now)
        self._undone.clear()

    def _save(self, edits: Edits) -> None:
        if (saved := self.file.read()) != self.edits:
            self.edits, self._past, self._undone = saved, [], []
            self._changed.set()
            raise InputError(f"{saved.file} was changed elsewhere, and is shown now: try again")
        self.file.write(edits)
        self.edits = self.file.read()  # as `analyze` will have them
        self._changed.set()

    def _work(self) -> None:
        while not self._closing:
            self._changed.clear()
            try:
                self.failure = None
                self._load()
                if not self.current:
                    self._analyze(self.edits)
            except _AbandonedError:
                continue
            except Exception as error:  # the page says so, and an undo may mend it
                self.failure = str(error) if isinstance(error, CardioutError) else unexpected(error)
                if not self.loaded:
                    return
            if not self._closing:
                self._changed.wait()

    def _load(self) -> None:
        if self.loaded:
            return
        for event in _Watched(self._source, self._advance).events():
            if isinstance(event, Samples):
                self.samples.add(event)
            elif isinstance(event, Marker):
                self._recorded.append(event)
        self.samples.flush()
        self.loaded = True

    def _analyze(self, edits: Edits) -> None:
        def see(event: Event) -> None:
            if self.edits is not edits:
                raise _AbandonedError
            self._advance(event)

        self.progress, examples = 0.0, Examples()
        source = _Watched(self._source, see)
        analysis = analyze_source(source, self.given, examples.watch, edits=edits)[0]
        self.results = Results(analysis, examples.chosen(), edits)

    def _advance(self, event: Event) -> None:
        if self._closing:
            raise _AbandonedError
        if isinstance(event, Samples):
            self.progress = event.end / max(self.info.length or 0, self.samples.end, event.end, 1)


def _lasts(row: dict[str, float]) -> bool:
    return row["start_s"] < row["end_s"]  # rounding may have left nothing of it
