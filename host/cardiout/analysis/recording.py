"""A whole recording through the pipeline, for the command line and for notebooks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cardiout.analysis.analysis import Analysis
from cardiout.analysis.collector import Collector
from cardiout.analysis.edits.edits import Edits
from cardiout.analysis.edits.file import edits_of
from cardiout.analysis.inputs import person_in
from cardiout.analysis.spans import Spans
from cardiout.base.entries import Measurement
from cardiout.base.errors import InputError
from cardiout.base.limits import check
from cardiout.base.person import Person
from cardiout.base.phase import phases_of
from cardiout.base.stream import Source
from cardiout.fusion.settings import Settings, open_stream
from cardiout.methods.model_files import load as load_model
from cardiout.pipeline import Output, Pipeline, Result
from cardiout.sources import open_file
from cardiout.sources.files import ReadOptions, from_arrays, from_frame

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike = str | os.PathLike[str]
Watcher = Callable[[Result, Pipeline], None]


def analyze_source(
    source: Source,
    given: Settings,
    watch: Watcher | None = None,
    spans: Spans | None = None,
    edits: Edits | None = None,
) -> tuple[Analysis, Pipeline]:
    """Also returns the finished pipeline, which knows the calibrations that the run yielded."""
    edits = edits or Edits()
    given, spans = edits.settings(given), edits.spans(spans or Spans())
    info, settings, events = open_stream(source, given)
    pipeline = Pipeline(info, settings, edits.corrections())
    collector = Collector(pipeline, given, settings, spans, edits)

    def take(outputs: Iterable[Output]) -> None:
        for output in outputs:
            if watch and isinstance(output, Result):
                watch(output, pipeline)

    for event in spans.crop(info, events):
        take(collector.feed(event))
    take(collector.finish())
    return collector.analysis(), pipeline


def beside(analysis: Analysis, export: PathLike) -> Analysis:
    """With another monitor's export of the same minutes, which is of the same person."""
    from cardiout.analysis.compare.comparison import compared
    from cardiout.analysis.compare.monitor import read_monitor

    person = person_in(analysis.summary)
    monitor = read_monitor(Path(export), lambda path: analyze(path, person=person).beats)
    return compared(analysis, monitor)


def analyze(
    recording: PathLike | Sequence[PathLike] | Mapping[str, ArrayLike] | DataFrame,
    *,
    rate_hz: float | None = None,
    channels: Mapping[str, str | int] | None = None,
    time: str | int | None = None,
    person: Person | None = None,
    entries: Iterable[Measurement] = (),
    models: Iterable[PathLike] = (),
    ppg_delay_ms: float | None = None,
    profile: PathLike | None = None,
    phases: Iterable[Any] | Mapping[str, Any] | None = None,
    compare: PathLike | None = None,
    edits: bool = True,
) -> Analysis:
    """Find the beats in a recording and estimate cardiac output from them.

    `recording` is a file, a list of files that are one recording (a file per sensor), a pandas
    DataFrame, or arrays by role (`ecg`, `ppg`, `cuff`, `abp`, `pcg`) sampled at `rate_hz`,
    pressures in mmHg. `phases` are as in `{"rest": (0, 120), "standing": (120, 300)}`.
    What `cardiout review` has saved beside a file is applied, unless `edits` is False.
    Raises `InputError` where the input cannot be used.
    """
    settings = Settings(
        person or Person(),
        tuple(entries),
        models=tuple(map(load_model, models)),
        ppg_delay_ms=None if ppg_delay_ms is None else check("ppg_delay_ms", ppg_delay_ms),
    ).with_profile(None if profile is None else os.fspath(profile))
    spans = Spans(phases_of(phases or ()))
    options = ReadOptions(channels=dict(channels or {}), time=time, rate_hz=rate_hz)
    with _opened(recording, options) as source:
        saved = edits_of(source) if edits else None
        analysis = analyze_source(source, settings, spans=spans, edits=saved)[0]
    return analysis if compare is None else beside(analysis, compare)


def _opened(recording: Any, options: ReadOptions) -> Source:
    if hasattr(recording, "columns"):
        return from_frame(recording, options)
    if isinstance(recording, Mapping):
        if options.rate_hz is None:
            raise InputError("arrays do not say their sample rate: give rate_hz")
        return from_arrays(recording, options.rate_hz)
    paths = [recording] if isinstance(recording, str | os.PathLike) else list(recording)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("samples need a role: give them as in {'ppg': samples}, with rate_hz")
    return open_file([os.fspath(path) for path in paths], options)
