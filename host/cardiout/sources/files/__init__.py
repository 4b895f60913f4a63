"""Recordings as other programs save them, read into a `Source`.

A format is one module in `readers` with `read(path, options) -> Recording`, and one line in
`FORMATS`.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from cardiout.base.errors import InputError
from cardiout.base.reading import check_file, reading
from cardiout.base.stream import Source
from cardiout.base.text import first_characters
from cardiout.sources.files.adapter import join
from cardiout.sources.files.adapter.source import RecordingSource
from cardiout.sources.files.readers import arrays
from cardiout.sources.files.recording import NoRateError, ReadOptions, Recording

__all__ = ["FORMATS", "ReadOptions", "from_arrays", "from_frame", "open_recording"]


class Format(NamedTuple):
    module: str
    label: str
    suffixes: tuple[str, ...] = ()
    opening: tuple[str, ...] = ()  # what a text file of this format starts with
    asked: bool = False  # the module's `fits(path)` tells a text file of this format


# The first match wins, and the last line takes whatever is left.
FORMATS = (
    Format("wfdb_record", "a WFDB record", (".hea",)),
    Format("edf", "EDF or BDF", (".edf", ".bdf", ".rec")),
    Format("vital", "a VitalDB file", (".vital",)),
    Format("biopac", "a Biopac file", (".acq",)),
    Format("matlab", "a MATLAB file", (".mat",)),
    Format("xdf", "an XDF file", (".xdf", ".xdfz")),
    Format("wav", "a sound file", (".wav", ".flac")),
    Format("excel", "an Excel workbook", (".xlsx", ".xlsm")),
    Format("opensignals", "OpenSignals text", opening=("# OpenSignals",)),
    Format("labchart", "LabChart text", opening=("Interval=",)),
    Format("json_document", "JSON", asked=True),
    Format("sideways", "lines of samples", asked=True),
    Format("delimited", "a table of samples"),
)


def open_recording(
    paths: str | Path | Sequence[str | Path], options: ReadOptions | None = None
) -> Source:
    """Open a file or `physionet:DB/RECORD`. Several paths are one recording, a file per sensor."""
    options = options or ReadOptions()
    specs = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    files = [_locate(os.fspath(spec)) for spec in specs]
    if not files:
        raise InputError("no file was given: name a recording")
    if len(files) == 1:
        recording = _read(files[0], options)
        recording.notices += join.sibling_notices(files[0])
    else:
        recording = join.join({path: _read_part(path, options) for path in files})
    source = RecordingSource(recording, options)
    source.files = tuple(files)
    return source


def from_arrays(signals: Mapping[str, ArrayLike], rate_hz: float | None) -> Source:
    """Signals by role, at one rate. NaN is a missing sample; pressures are in mmHg."""
    options = ReadOptions({role: role for role in signals}, rate_hz=rate_hz)
    return RecordingSource(arrays.read(signals, rate_hz), options)


def from_frame(frame: Any, options: ReadOptions) -> Source:
    from cardiout.sources.files.readers.frame import read

    return RecordingSource(read(frame, options), options)


def _locate(spec: str) -> Path:
    """The file to read: a WFDB record goes by its header, whichever of its files is named."""
    if spec.lower().startswith("physionet:"):
        from cardiout.sources.files.readers.physionet import fetch

        return fetch(spec.partition(":")[2])
    path = Path(spec)
    if not os.path.isfile(path) and os.path.isfile(f"{spec}.hea"):
        path = Path(f"{spec}.hea")
    elif path.suffix.lower() in (".dat", ".mat", ".atr") and os.path.isfile(path):
        header = path.with_suffix(".hea")
        path = header if header.is_file() else path
    check_file(path)
    return path


def _read(path: Path, options: ReadOptions) -> Recording:
    form = next((form for form in FORMATS if path.suffix.lower() in form.suffixes), None)
    form = form or _text_format(path)
    with reading(path, form.label):
        recording = _reader(form).read(path, options)
    recording.label = form.label
    return recording


def _reader(form: Format) -> ModuleType:
    return import_module(f"{__name__}.readers.{form.module}")


def _text_format(path: Path) -> Format:
    start = first_characters(path)
    with reading(path, "text"):
        for form in FORMATS:
            if start.startswith(form.opening) or (form.asked and _reader(form).fits(path)):
                return form
    return FORMATS[-1]


def _read_part(path: Path, options: ReadOptions) -> Recording:
    """Sensors differ in rate, so `--rate` goes only to the files that cannot do without it."""
    try:
        return _read(path, replace(options, rate_hz=None))
    except NoRateError:
        return _read(path, options)
