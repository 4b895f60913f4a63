"""The last few good beats as one, so that noise falls away and the marked points can be judged."""

from __future__ import annotations

from statistics import median
from typing import NamedTuple

import numpy as np

from cardiout.base.beat import Beat
from cardiout.base.stream import Channel, Floats, Role
from cardiout.fusion.window import MIN_BEATS
from cardiout.live.state import RunState
from cardiout.signals.points import points_of

_BEFORE_S = 0.15
_AFTER, _AFTER_FOOT = 0.8, 0.6  # of the usual interval: short of the next beat, but past the notch
_USUAL_S = 0.8


class Average(NamedTuple):
    """Times count from the R peak, or with no ECG from the pulse's foot."""

    beats: int
    times_s: Floats
    traces: dict[Role, Floats]
    points: dict[Role, dict[str, float]]  # each one's median time


def average_beat(state: RunState) -> Average | None:
    if state.info is None or state.link_down:
        return None
    good = [seen for seen in state.fresh() if not seen.result.beat.faults]
    good = [seen for seen in good if seen.result.beat.r_s is not None] or good
    if len(good) < MIN_BEATS:
        return None
    beats, rate_hz = [seen.result.beat for seen in good], state.info.rate_hz
    interval_s = median([beat.rr_ms / 1000 for beat in beats if beat.rr_ms] or [_USUAL_S])
    arrival_s = median([b.ppg_foot_s - b.time_s for b in beats if b.ppg_foot_s] or [0.0])
    after_s = max(_AFTER * interval_s, arrival_s + _AFTER_FOOT * interval_s)
    steps = np.arange(-round(_BEFORE_S * rate_hz), round(after_s * rate_hz))
    traces, points = {}, {}
    for channel in filter(_has_beats, state.info.channels):
        starts = [round((s.time_s + channel.delay_ms / 1000) * rate_hz) + steps[0] for s in good]
        rows = np.array([state.waves[channel.role].read(at, at + len(steps)) for at in starts])
        if len(whole := rows[np.isfinite(rows).all(axis=1)]) >= MIN_BEATS:
            traces[channel.role] = _mean(whole, channel.role, state.ppg_inverted)
            points[channel.role] = _points(beats, channel.role)
    return Average(len(good), steps / rate_hz, traces, points) if traces else None


def _has_beats(channel: Channel) -> bool:
    return channel.role != "cuff"


def _mean(rows: Floats, role: Role, ppg_inverted: bool) -> Floats:
    if role == "pcg":  # sounds are out of phase from beat to beat, and would cancel
        return np.abs(rows - rows.mean(axis=1, keepdims=True)).mean(axis=0)
    return rows.mean(axis=0) * (-1 if role == "ppg" and ppg_inverted else 1)


def _points(beats: list[Beat], role: Role) -> dict[str, float]:
    times_s: dict[str, list[float]] = {}
    for beat in beats:
        for name, time_s in points_of(beat, role).items():
            times_s.setdefault(name, []).append(time_s - beat.time_s)
    return {name: median(own) for name, own in times_s.items() if len(own) >= MIN_BEATS}
