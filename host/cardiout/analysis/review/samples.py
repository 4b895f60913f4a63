"""A whole recording's samples, quick to draw at any zoom and with little in memory.

They lie in a temporary file, a page at a time. Memory holds the lowest and highest value of each
short bin, which is all that a wide view shows.
"""

from __future__ import annotations

import tempfile
import threading
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiout.base.stream import Samples, StreamInfo

_BIN = 256  # samples
_PAGE = 256 * _BIN
Values = NDArray[np.float32]  # a row per channel; NaN where there is no sample


class Stretch(NamedTuple):
    """Evenly spaced columns. With `step` 1 they are the samples, and `low` is `high`."""

    first: int
    step: int
    low: Values
    high: Values


class SampleStore:
    """One thread adds; any may read."""

    def __init__(self, info: StreamInfo) -> None:
        self._channels = info.channels
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._numbers: list[int] = []  # of the pages that hold any sample; a gap has none
        self._ranges: list[tuple[Values, Values]] = []
        self._open: tuple[int, Values] | None = None
        self.end = 0

    def close(self) -> None:
        self._file.close()

    def add(self, samples: Samples) -> None:
        values = np.array([c.values(samples.counts[:, i]) for i, c in enumerate(self._channels)])
        for number in range(samples.start // _PAGE, (samples.end - 1) // _PAGE + 1):
            if self._open is None or self._open[0] != number:
                self.flush()
                self._open = number, self._blank(_PAGE)
            _overlay(self._open[1], number * _PAGE, values, samples.start)
        self.end = max(self.end, samples.end)

    def flush(self) -> None:
        if self._open is None:
            return
        (number, page), self._open = self._open, None
        with self._lock:
            self._file.seek(len(self._numbers) * page.nbytes)
            self._file.write(page.tobytes())
            self._ranges.append(_ranges(page, _BIN))
            self._numbers.append(number)

    def stretch(self, start: int, stop: int, step: int) -> Stretch:
        """Samples `start` up to `stop` in columns of about `step`, which stay put in a pan."""
        unit = _BIN if step >= _BIN else 1
        step -= step % unit
        first, count = start - start % step, -(-(stop - start) // step) + 1
        if unit == 1:
            values = self.read(first, first + count * step)
            return Stretch(first, step, *_ranges(values, step))
        return Stretch(first, step, *self._from_bins(first, step, count))

    def read(self, start: int, stop: int) -> Values:
        values = self._blank(stop - start)
        size = 4 * _PAGE * len(self._channels)
        for index, number in self._pages(start, stop):
            with self._lock:
                self._file.seek(index * size)
                page = np.frombuffer(self._file.read(size), np.float32).reshape(-1, _PAGE)
            _overlay(values, start, page, number * _PAGE)
        return values

    def _from_bins(self, first: int, step: int, count: int) -> tuple[Values, Values]:
        low, high = self._blank(count), self._blank(count)
        pages = list(self._pages(first, first + count * step))
        if not pages:
            return low, high
        starts = np.add.outer([n * _PAGE for _, n in pages], np.arange(0, _PAGE, _BIN)).ravel()
        columns, edges = np.unique((starts - first) // step, return_index=True)
        shown = (columns >= 0) & (columns < count)
        for side, (out, extreme) in enumerate(((low, np.fmin), (high, np.fmax))):
            bins = np.concatenate([self._ranges[index][side] for index, _ in pages], axis=1)
            out[:, columns[shown]] = extreme.reduceat(bins, edges, axis=1)[:, shown]
        return low, high

    def _pages(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """The place in the file, and the number, of each page that these samples touch."""
        first, last = (bisect_left(self._numbers, n) for n in (start // _PAGE, -(-stop // _PAGE)))
        return enumerate(self._numbers[first:last], first)

    def _blank(self, length: int) -> Values:
        return np.full((len(self._channels), length), np.nan, np.float32)


def _overlay(target: Values, target_start: int, source: NDArray, source_start: int) -> None:
    start = max(target_start, source_start)
    stop = min(target_start + target.shape[1], source_start + source.shape[1])
    part = source[:, start - source_start : stop - source_start]
    target[:, start - target_start : stop - target_start] = part


def _ranges(values: Values, step: int) -> tuple[Values, Values]:
    edges = np.arange(0, values.shape[1], step)
    return np.fmin.reduceat(values, edges, axis=1), np.fmax.reduceat(values, edges, axis=1)
