"""Runs a source for as long as it takes to turn its references into calibrations."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from datetime import UTC, datetime

from cardiout.analysis.edits.file import edits_of
from cardiout.analysis.results import edits_text
from cardiout.base.errors import CardioutError, InputError, complain
from cardiout.base.stream import Notice, StreamInfo
from cardiout.fusion.profiles import Profile
from cardiout.fusion.settings import Settings, open_stream
from cardiout.pipeline import Pipeline, Result
from cardiout.sources import is_simulation, open_source
from cardiout.sources.files import ReadOptions

_MEASURE_S = 30.0  # of a board or a simulation, after the last timed entry
_LINK_PATIENCE_S = 20.0


def calibrate(
    spec: str | None, options: ReadOptions, given: Settings, seconds: float | None
) -> tuple[Profile, list[str]]:
    """What the source shows of the person, with its calibrations aged to now; and warnings."""
    warnings = []
    with open_source(spec, options) as source:
        edits = edits_of(source)
        info, settings, events = open_stream(source, edits.settings(given))
        endless = source.live or is_simulation(spec)
        if seconds is None:
            last_s = max((entry.time_s or 0.0 for entry in settings.entries), default=0.0)
            seconds = last_s + _MEASURE_S if endless else math.inf
        if source.live:
            complain(f"measuring for {seconds:g} s: keep still")
        deadline = time.monotonic() + seconds + _LINK_PATIENCE_S if source.live else math.inf
        pipeline = Pipeline(info, replace(settings, calibrations=()), edits.corrections())
        last_beat_s = 0.0
        for event in events:
            if isinstance(event, Notice):
                warnings.append(event.text)
            for output in pipeline.feed(event):
                if isinstance(output, Result):
                    last_beat_s = output.beat.time_s
            if pipeline.end >= seconds * info.rate_hz or time.monotonic() > deadline:
                break
        for output in pipeline.finish():
            if isinstance(output, Result):
                last_beat_s = output.beat.time_s

    warnings += [edits_text(applied)] if (applied := edits.summary()) else []
    warnings += pipeline.warnings()
    calibrations = pipeline.tracker.calibrations
    if not calibrations:
        why = " ".join(pipeline.tracker.warnings())
        if not why:
            raise InputError(f"{info.name} holds no reference CO: give one with --reference-co")
        raise CardioutError(f"nothing was saved. {why} Check the signals and the reference's time")
    since_s = 0.0 if source.live else _since_s(info, last_beat_s)
    if since_s is None:
        warnings.append("The recording has no date that can be trusted, so it counts as made now.")
    aged = [replace(c, age_s=c.age_s + (since_s or 0.0)) for c in calibrations]
    return Profile(pipeline.person, tuple(aged)), list(dict.fromkeys(warnings))


def _since_s(info: StreamInfo, time_s: float) -> float | None:
    """How long ago that time in the recording was. Public data sets shift or blank their dates."""
    if info.simulated:
        return 0.0
    if info.started is None or info.board is None:
        return None
    return max(0.0, (datetime.now(UTC) - info.started.astimezone()).total_seconds() - time_s)
