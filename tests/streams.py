"""Streams for the tests of the pipeline and of what lies behind it."""

import queue
import sys
import time
from functools import cache

import numpy as np

from cardiout.analysis.beat_table import row
from cardiout.base.stream import Link, Samples, Source, StoredSettings
from cardiout.live.listener import Listener
from cardiout.pipeline import Result
from cardiout.signals.hops import split
from cardiout.sim import simulate
from cardiout.sources.cor.writer import CorWriter

CARDIOUT = [sys.executable, "-m", "cardiout"]
PERSON = ["--age", "40", "--sex", "M", "--height", "175", "--weight", "75"]


@cache
def patient(scenario="rest", seconds=30, roles=("ecg", "ppg", "pcg"), rate_hz=500, cuff_at_s=()):
    return simulate(scenario, seconds, 3, rate_hz, roles, cuff_at_s=cuff_at_s)


def events_of(simulation):
    return list(simulation.source().events())


class Listed(Source):
    """Yields events, and calls whatever in their place is a function."""

    def __init__(self, events):
        self.items = events

    def events(self):
        for item in self.items:
            if callable(item):
                item()
            else:
                yield item


class Plugged(Source):
    """A live source that yields what a test puts in."""

    live = True

    def __init__(self):
        self.queue = queue.SimpleQueue()
        self.commands = []
        self._link = Link(True, "test")

    def put(self, *events):
        for event in events:
            self.queue.put(event)

    def events(self):
        while True:
            try:
                event = self.queue.get(timeout=0.05)
            except queue.Empty:
                event = self._link
            self._link = event if isinstance(event, Link) else self._link
            yield event

    def cuff(self, command):
        self.commands.append(command)


class Rows(Listener):
    """Keeps each beat's row, with the take that it belongs to."""

    def __init__(self):
        self.rows, self.offsets = [], []

    def output(self, output, offset_s):
        if isinstance(output, Result):
            self.rows.append(row(output))
            self.offsets.append(offset_s)


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return found


def in_tenths(simulation):
    """Its description, then ten blocks a second, as a board would send them."""
    blocks = (event for event in events_of(simulation) if isinstance(event, Samples))
    whole = Samples(0, np.concatenate([block.counts for block in blocks]))
    return [simulation.info, *split(whole, round(simulation.rate_hz / 10))]


def recorded(simulation, path, *more):
    """As a .cor file, with `more` events at its end."""
    writer = CorWriter(path, simulation.info, StoredSettings(), replace=True)
    for event in (*events_of(simulation)[1:], *more):
        writer.write(event)
    writer.close()
    return path
