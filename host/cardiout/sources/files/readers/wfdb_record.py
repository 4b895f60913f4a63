"""WFDB records, with signals at several rates and in several segments."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cardiout.base.entries import Marker
from cardiout.base.errors import InputError
from cardiout.base.stream import Floats
from cardiout.sources.files.details import person_in
from cardiout.sources.files.readers.wfdb_header import Header, read_header
from cardiout.sources.files.readers.wfdb_samples import SignalFile
from cardiout.sources.files.recording import ReadOptions, Recording, Run, Signal, Track

_DEFAULT_HZ = 250.0

Segments = Sequence[tuple[int, Header]]  # each with the frame that it starts at


def read(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    segments = _segments(header)
    lines = segments[0][1].signals if segments else []
    frame_hz = header.frame_hz or options.rate_hz or _DEFAULT_HZ

    def load(wanted: Sequence[Signal]) -> list[Track]:
        return [_track(segments, signal, frame_hz, recording.notices) for signal in wanted]

    signals = [Signal(number, line.name, line.unit) for number, line in enumerate(lines, 1)]
    recording = Recording(path.name, signals, load, started=header.started)
    if not header.frame_hz and not options.rate_hz:
        recording.notices.append(
            f"{path.name} states no rate, so WFDB's default of 250 Hz was taken: "
            "give --rate if that is wrong"
        )
    recording.markers += _markers(path, frame_hz)
    comments = "\n".join(header.comments).lower()
    recording.simulated = re.search(r"^simulated\b", comments, re.MULTILINE) is not None
    recording.person, notices = person_in(header.comments)
    recording.notices += notices
    return recording


def signal_files(path: Path) -> list[Path]:
    """Those that hold the samples of the record with this header."""
    named = (line.file for _, header in _segments(read_header(path)) for line in header.signals)
    return [file for name in dict.fromkeys(named) if (file := path.parent / name).is_file()]


def _markers(header: Path, frame_hz: float) -> list[Marker]:
    """Comments in the annotation file that `cardiout export` writes."""
    if not header.with_suffix(".marks").is_file():
        return []
    import wfdb

    notes = wfdb.rdann(str(header.resolve().with_suffix("")), "marks")
    # wfdb reads a byte as a character.
    texts = [text.encode("latin-1").decode(errors="replace") for text in notes.aux_note or ()]
    samples = notes.sample.tolist()
    return [Marker(at / frame_hz, text) for at, text in zip(samples, texts, strict=True) if text]


def _segments(header: Header) -> Segments:
    """The first names every signal: it is either the layout or like all the others."""
    if not header.segments:
        return [(0, header)]
    segments, start = [], 0
    for name, frames in header.segments:
        if name != "~":
            segments.append((start, read_header(header.path.parent / f"{name}.hea")))
        start += frames
    return segments


def _track(segments: Segments, signal: Signal, frame_hz: float, notices: list[str]) -> Track:
    model = segments[0][1].signals[signal.number - 1]
    rate_hz = frame_hz * model.per_frame
    files: list[tuple[int, SignalFile]] = []
    for start, header in segments:
        names = [line.name for line in header.signals]
        index = signal.number - 1
        if names[index : index + 1] != [model.name]:
            index = names.index(model.name) if model.name in names else None
        if index is None or header.signals[index].format == 0:
            continue
        file = SignalFile(header, index)
        if file.line.per_frame != model.per_frame:
            raise InputError(
                f"{signal.name} changes its rate in {header.path.name}: read that segment alone"
            )
        if file.frames < (header.frames or 0):
            notices.append(
                f"{file.path.name} is cut short: it holds {file.frames / frame_hz:.1f} s "
                f"of the {(header.frames or 0) / frame_hz:.1f} s that its header states"
            )
        if file.frames:
            files.append((start * model.per_frame, file))
    return _stitch(files, rate_hz)


def _stitch(files: Sequence[tuple[int, SignalFile]], rate_hz: float) -> Track:
    """Segments may differ in gain; all are brought to the first one's."""
    if not files:
        return Track(rate_hz, [], lambda start, stop: np.empty(0))
    model = files[0][1].line
    ends = [start + file.frames * model.per_frame for start, file in files]

    def read(start: int, stop: int) -> Floats:
        out = np.full(stop - start, np.nan)
        for index in range(bisect_right(ends, start), len(files)):
            begin, file = files[index]
            if begin >= stop:
                break
            low, high = max(begin, start), min(ends[index], stop)
            digits = file.read(low - begin, high - begin)
            if (file.line.gain, file.line.baseline) != (model.gain, model.baseline):
                digits = (
                    digits - file.line.baseline
                ) * model.gain / file.line.gain + model.baseline
            out[low - start : high - start] = digits
        return out

    spans: list[list[int]] = []
    for (begin, _), end in zip(files, ends, strict=True):
        if spans and spans[-1][1] >= begin:
            spans[-1][1] = end
        else:
            spans.append([begin, end])
    runs = [Run.even(begin, end - begin, begin / rate_hz, rate_hz) for begin, end in spans]
    return Track(
        rate_hz, runs, read, 1 / model.gain, -model.baseline / model.gain, files[0][1].rails
    )
