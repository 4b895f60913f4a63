"""Plays a .cor file as the stream that it recorded."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cardiout.base.errors import InputError
from cardiout.base.stream import Event, Notice, Samples, Source, StreamInfo
from cardiout.sources.board.wire import decode_samples
from cardiout.sources.cor import blocks, codec
from cardiout.sources.cor.writer import START

_TAIL_BYTES = 1 << 18
_LAST_SAMPLE = 1 << 40  # decades at any rate
_WENT_BACK = (
    "The recording goes back in time at {:.1f} s, as when files are joined, and samples that "
    "overlap were left out: give each run's own file."
)


class CorSource(Source):
    def __init__(self, path: Path, file: BinaryIO | None = None) -> None:
        self._path, self.files = path, (path,)
        try:
            self._file = file or path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
        try:
            info, self.settings = self._opening()
            self._columns = len(info.channels)
            self._info: StreamInfo = replace(info, name=path.name, length=self._length())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def events(self) -> Iterator[Event]:
        yield self._info
        end, went_back = 0, False
        for item in self._scan(0):
            if isinstance(item, blocks.Damage):
                yield self._damage(item, end)
                continue
            try:
                event = self._decode(item)
            except ValueError:
                event = self._damage(blocks.Damage(len(item.payload), at_end=False), end)
            if isinstance(event, Samples):
                if event.start < end and not went_back:
                    went_back = True
                    yield Notice(_WENT_BACK.format(end / self._info.rate_hz))
                if event.end <= end:
                    continue
                start = max(event.start, end)
                event, end = Samples(start, event.counts[start - event.start :]), event.end
            if event is not None and not isinstance(event, tuple):
                yield event

    def _scan(self, offset: int) -> Iterator[blocks.Block | blocks.Damage]:
        self._file.seek(offset)
        for item in blocks.scan(self._file):
            if isinstance(item, blocks.Block) and item.version > blocks.VERSION:
                raise InputError(
                    f"{self._path} is a version {item.version} recording, and this release reads "
                    f"up to {blocks.VERSION}: upgrade Cardiout"
                )
            yield item

    def _intact(self, offset: int, kind: int) -> Iterator[Event | codec.Opening | None]:
        for item in self._scan(offset):
            if isinstance(item, blocks.Block) and item.kind == kind:
                try:
                    yield self._decode(item)
                except ValueError:
                    continue

    def _opening(self) -> codec.Opening:
        for item in self._intact(0, blocks.JSON):
            if isinstance(item, tuple):
                return item
        raise InputError(f"{self._path} is empty or not a Cardiout recording: check the file")

    def _length(self) -> int | None:
        tail = max(self._file.seek(0, io.SEEK_END) - _TAIL_BYTES, 0)
        found = self._intact(tail, blocks.SAMPLES)
        return max((item.end for item in found if isinstance(item, Samples)), default=None)

    def _decode(self, block: blocks.Block) -> Event | codec.Opening | None:
        if block.kind == blocks.JSON:
            return codec.decode(block.payload)
        if block.kind != blocks.SAMPLES:
            return None
        parts = [counts for _, counts in decode_samples(block.payload[START.size :])]
        if not parts or any(part.shape[1] != self._columns for part in parts):
            raise ValueError("no frame of this stream's samples")
        (start,) = START.unpack_from(block.payload)
        if start > _LAST_SAMPLE:
            raise ValueError("an impossible sample index")
        return Samples(start, np.concatenate(parts))

    def _damage(self, damage: blocks.Damage, end: int) -> Notice:
        where = f"{end / self._info.rate_hz:.1f} s"
        if damage.at_end:
            return Notice(f"The recording is cut short after {where}; all before that is whole.")
        return Notice(f"The recording is damaged at {where}: {damage.size} bytes were skipped.")
