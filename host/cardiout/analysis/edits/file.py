"""The file of edits beside a recording. docs/review.md gives its format."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from cardiout.analysis.edits import kinds
from cardiout.analysis.edits.edits import Edits
from cardiout.base.errors import InputError
from cardiout.base.json_files import read_json, write_json
from cardiout.base.stream import Source, StreamInfo

FORMAT, VERSION = "cardiout edits", 1
SUFFIX = ".edits.json"
MOST_EDITS = 5000
_SAME_LENGTH = 0.01  # channels of one file may end a little apart
_REMEDY = "move it away, or give --no-edits to 'cardiout analyze'"


class EditsFile:
    """It knows its recording by the content, so the two may be moved or renamed together."""

    def __init__(self, source: Source) -> None:
        self._files = source.files
        self._info = next(event for event in source.events() if isinstance(event, StreamInfo))
        self.path = path_of(source.files)

    def read(self) -> Edits:
        if not os.path.lexists(self.path):
            return Edits((), self.path.name)
        stored = read_json(self.path, FORMAT, VERSION, "the edits that 'cardiout review' wrote")
        self._check_recording(stored.get("recording"))
        listed, items = stored.get("edits"), []
        if not isinstance(listed, list) or len(listed) > MOST_EDITS:
            raise InputError(f"{self.path} has no list of up to {MOST_EDITS} edits: {_REMEDY}")
        for number, item in enumerate(listed, 1):
            try:
                items.append(kinds.from_dict(item))
            except InputError as error:
                raise InputError(f"{self.path}: mend or delete edit {number}, as {error}") from None
        return Edits(tuple(items), self.path.name)

    def write(self, edits: Edits) -> None:
        recording = {"name": self._info.name, "sha256": self._sha256, "seconds": self._seconds}
        listed = [*map(kinds.to_dict, edits.items)]
        write_json(
            self.path,
            {"format": FORMAT, "version": VERSION, "recording": recording, "edits": listed},
        )

    @cached_property
    def _sha256(self) -> str:
        """Of the bytes, which no later release's reader can change."""
        digest = hashlib.sha256()
        for path in (own for file in sorted(self._files) for own in _sample_files(file)):
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()

    @property
    def _seconds(self) -> float:
        return round((self._info.length or 0) / self._info.rate_hz, 3)

    def _check_recording(self, made_for: Any) -> None:
        made_for = made_for if isinstance(made_for, dict) else {}
        if made_for.get("sha256") != self._sha256:
            raise InputError(
                f"{self.path} was made for another recording, or {self._info.name} has changed "
                f"since: {_REMEDY}"
            )
        seconds, own = made_for.get("seconds"), self._seconds
        alike = isinstance(seconds, int | float) and (
            (1 - _SAME_LENGTH) * own <= seconds <= (1 + _SAME_LENGTH) * own
        )
        if not alike:
            raise InputError(
                f"{self.path} was made when {self._info.name} was read to another length than "
                f"{own:g} s: give the same --rate, --time and --channel, or {_REMEDY}"
            )


def path_of(files: Sequence[Path]) -> Path:
    """Files that are joined share one, beside the first of them by name."""
    first = min(files)
    return first.with_name(first.name + SUFFIX)


def edits_of(source: Source) -> Edits:
    exists = source.files and os.path.lexists(path_of(source.files))
    return EditsFile(source).read() if exists else Edits()


def _sample_files(path: Path) -> list[Path]:
    if path.suffix.lower() != ".hea":
        return [path]
    from cardiout.sources.files.readers.wfdb_record import signal_files

    return signal_files(path)
