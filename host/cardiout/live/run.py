"""Drives a source through the pipeline, and lets another thread steer it."""

from __future__ import annotations

import queue
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from cardiout.analysis.results import changes
from cardiout.base.errors import CardioutError, InputError
from cardiout.base.person import Person
from cardiout.base.protocols import LEAD_IN_S, Performance, Protocol
from cardiout.base.stream import Entry, Event, Notice, Samples, Source, StreamInfo
from cardiout.fusion.settings import Settings, with_person
from cardiout.live.cuff_cycle import CuffCycle
from cardiout.live.guide import Guide
from cardiout.live.listener import Listener
from cardiout.live.pace import Pace
from cardiout.live.state import RunState
from cardiout.live.take import Take
from cardiout.pipeline import Output
from cardiout.signals.hops import split

_PIECE_S = 0.05  # a file's blocks are played in pieces this long, to sweep smoothly
_WARNINGS_EVERY_S = 10.0


@dataclass(frozen=True)
class Plan:
    speed: float = 1.0  # of a file or a simulation; 0 is as fast as it will go
    seconds: float | None = None  # of signal, after the warm-up
    warm_up_s: float = 0.0  # played at full speed
    record: Path | None = None
    replace: bool = False  # a file that is already at `record`
    protocol: Protocol | None = None

    @property
    def performance(self) -> Performance | None:
        return self.protocol and Performance(self.protocol, self.warm_up_s + LEAD_IN_S)

    def __post_init__(self) -> None:
        if not self.speed >= 0:
            raise InputError("--speed must be above 0, or 0 for as fast as it goes")


class Run:
    """`play` blocks its thread. The other public methods may be called from any thread."""

    def __init__(self, source: Source, settings: Settings, plan: Plan) -> None:
        self.source, self.plan = source, plan
        self.state = RunState()
        self.pace = Pace(plan.speed)
        self.cuff = CuffCycle(source.cuff)
        self.listeners: list[Listener] = [self.state, self.cuff]
        self.saved: list[Path] = []
        self.failure: str | None = None  # of the recording; the run goes on
        self.ended = False
        self.stopping = False
        self._settings = settings
        self._end_s = plan.warm_up_s + (plan.seconds or float("inf"))
        self.guide: Guide | None = None
        self.result: list[str] = []  # of the protocol, once the run has ended
        if plan.performance:
            self.guide = Guide(
                *plan.performance, lambda: self.state.now_s, self._dispatch, self._read_cuff
            )
            self.listeners.append(self.guide)
            self._end_s = min(self._end_s, self.guide.end_s)
        self._take: Take | None = None
        self._early: list[Event] = []
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._warned: set[str] = set()
        self._warnings_s = 0.0

    @property
    def recording(self) -> Path | None:
        return self._take.path if self._take else None

    @property
    def drives_cuff(self) -> bool:
        info = self.state.info
        return self.source.drives_cuff and info is not None and info.column("cuff") is not None

    def play(self) -> None:
        began = time.monotonic()
        try:
            for event in with_person(self.source.events(), self._settings.person):
                self._serve_requests(0.0)
                self._receive(event)
                gave_up = self.state.link_down and time.monotonic() - began > self._end_s
                if self.stopping or gave_up or self.state.now_s >= self._end_s:
                    break
        finally:
            self._finish_take()
            self.ended = True

    def stop(self) -> None:
        self.stopping = True

    def enter(self, entry: Entry) -> None:
        """A measurement with no time of its own was taken now."""
        if not isinstance(entry, Person) and entry.time_s is None:
            entry = replace(entry, time_s=self.state.now_s)
        self._requests.put(lambda: self._dispatch(entry))

    def toggle_recording(self, path: Path) -> None:
        self._requests.put(lambda: self._toggle_recording(path))

    def start_cuff(self, by_hand: bool) -> None:
        self._requests.put(lambda: self.cuff.start(by_hand))

    def notify(self, text: str) -> None:
        self.state.event(Notice(text))

    def _read_cuff(self) -> None:
        if self.drives_cuff:
            self.cuff.start()

    def _serve_requests(self, wait_s: float) -> None:
        while wait_s or not self._requests.empty():
            try:
                self._requests.get(timeout=wait_s or None)()
            except queue.Empty:
                return
            except CardioutError as error:
                self.notify(str(error))
            wait_s = 0.0

    def _receive(self, event: Event) -> None:
        if isinstance(event, StreamInfo):
            self._begin(event)
        elif isinstance(event, Samples) and self._take and not self.source.live:
            self._play_paced(event, self._take.info.rate_hz)
        else:
            self._dispatch(event)

    def _begin(self, info: StreamInfo) -> None:
        settings = self._settings.over(self.source.settings)
        self._take = Take(info, settings, kept=self.guide is not None)
        if self.plan.record:
            self._take.record(self.plan.record, self.plan.replace)
            self.saved.append(self.plan.record)
        for event in (settings.person.over(self.state.person), info, *settings.entries):
            self._announce(event)
        for event in self._early:
            self._publish(self._take.feed(event))

    def _play_paced(self, samples: Samples, rate_hz: float) -> None:
        if samples.start / rate_hz > self.state.now_s + 1:
            self.pace.skip()  # nobody wants to sit through a gap
        for piece in split(samples, round(_PIECE_S * rate_hz)):
            due_s = piece.end / rate_hz
            while due_s > self.plan.warm_up_s and not self.stopping:
                if not (wait_s := self.pace.wait_s(due_s)):
                    break
                self._serve_requests(min(wait_s, 0.1))
            if self.stopping or self.state.now_s >= self._end_s:
                return
            self._dispatch(piece)

    def _dispatch(self, event: Event) -> None:
        if take := self._take:
            self._publish(take.feed(event))
            self._check(take)
        elif isinstance(event, Entry):
            self._early.append(event)
        self._announce(event)

    def _announce(self, event: Event) -> None:
        for listener in self.listeners:
            listener.event(event)

    def _publish(self, outputs: Iterable[Output]) -> None:
        for output in map(self.cuff.explained, outputs):
            for listener in self.listeners:
                listener.output(output, self._take.offset_s if self._take else 0.0)

    def _check(self, take: Take, running: bool = True) -> None:
        if running:  # to the detectors, the stream's end looks like a gap
            self.state.faults = take.pipeline.faults
        if take.failure:
            self.failure, take.failure = take.failure, None
            self.notify(self.failure)
        if not running or self.state.now_s >= self._warnings_s + _WARNINGS_EVERY_S:
            self._warnings_s = self.state.now_s
            for warning in take.pipeline.warnings(running):
                # A warning's figures drift as a run goes on; that does not make it news.
                if (gist := "".join(filter(str.isalpha, warning))) not in self._warned:
                    self._warned.add(gist)
                    self.notify(warning)

    def _toggle_recording(self, path: Path) -> None:
        if self._take is None:
            self.notify("There is nothing to record yet.")
        elif saved := self._take.path:
            self._take.stop_recording()
            self.notify(f"Saved {saved}.")
        elif self.guide and self.guide.begun:
            self.notify("A recording must start before the protocol does: give --record.")
        elif self.cuff.active:
            self.notify("Start the recording before or after the cuff's cycle.")
        else:
            take = self._take.successor(self.state.pressure())
            take.record(path, replace=False)
            self.saved.append(path)
            self._take = take
            self.notify(f"Recording to {path}. The analysis restarts, so the file plays the same.")

    def _finish_take(self) -> None:
        if take := self._take:
            self._publish(take.finish())
            self._check(take, running=False)
            if take.collector and self.guide and self.guide.begun:
                self.result = changes(take.collector.analysis().summary)
