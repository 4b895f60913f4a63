"""What there is to show of a run just now. The run writes it; a display reads it under `lock`."""

from __future__ import annotations

import statistics
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cardiout.analysis.beat_table import Row, row
from cardiout.base import words
from cardiout.base.beat import CuffReading, fault_names
from cardiout.base.entries import BloodPressure, Marker
from cardiout.base.person import Person
from cardiout.base.stream import CuffState, Event, Link, Notice, Role, Samples, Status, StreamInfo
from cardiout.fusion import resistance
from cardiout.fusion.result import Estimate, MethodResult
from cardiout.live.listener import Listener
from cardiout.pipeline import Output, Result
from cardiout.signals.history import History
from cardiout_core import record

WAVES_S = 20.0
FRESH_S = 8.0  # a value older than this shows as a dash
TREND_STEP_S = 2.0
TRENDS = ("co_l_min", "sv_ml", "hr_bpm", "svr_dyn_s_cm5")
TIMINGS = ("pat_ms", "pep_ms", "lvet_ms")
_TREND_POINTS = 1800
TREND_FIGURES = (*TRENDS, "co_low", "co_high")
_SHOWN = (*TREND_FIGURES, "ci_l_min_m2", "svv_percent", "quality", *TIMINGS)
_BASELINE_POINTS = 5
# The power of the level that each figure goes with.
_FLOWS: dict[str, int] = dict.fromkeys(("co_l_min", "co_low", "co_high", "sv_ml", "ci_l_min_m2"), 1)
_RESISTANCE = {"svr_dyn_s_cm5": -1}


class Seen(NamedTuple):
    time_s: float
    offset_s: float
    result: Result
    cells: Row


@dataclass(frozen=True)
class Vitals:
    """Medians over the last few seconds. `values` lacks whatever is unknown or stale."""

    values: dict[str, float] = field(default_factory=dict)
    methods: dict[str, MethodResult] = field(default_factory=dict)
    reason: str | None = None
    calibration_age_s: float | None = None
    faults: tuple[str, ...] = ()
    stale_pressure: bool = False  # there is a resistance, and the one behind it is stale


class RunState(Listener):
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.info: StreamInfo | None = None
        self.person = Person()
        self.link: Link | None = None
        self.status: Status | None = None
        self.cuff = CuffState("idle")
        self.now_s = 0.0
        self.beats = 0
        self.faults = 0  # of the signals now, with or without beats
        self.ppg_inverted = False
        self.waves: dict[Role, History] = {}
        self.recent: deque[Seen] = deque(maxlen=80)
        self.trend: deque[dict[str, float]] = deque(maxlen=_TREND_POINTS)
        self.baseline: dict[str, float] = {}
        self.markers: deque[Marker] = deque(maxlen=_TREND_POINTS)
        self.notices: deque[str] = deque(maxlen=50)
        self.notice_count = 0
        self._pressures: list[BloodPressure] = []
        self.trend_s = 0.0  # the time of its last point
        self._last: tuple[Estimate, float] | None = None  # with a CO, and its take's offset

    def event(self, event: Event) -> None:
        with self.lock:
            if isinstance(event, Samples):
                self._add_samples(event)
            elif isinstance(event, StreamInfo):
                self.info = event
                self.waves = {c.role: History(event.rate_hz, WAVES_S) for c in event.channels}
            elif isinstance(event, Status):
                self.status = event
                if event.beats_only and self.info:
                    self._advance(event.sample / self.info.rate_hz)
            elif isinstance(event, Link):
                self.link = event
            elif isinstance(event, CuffState):
                self.cuff = event
            elif isinstance(event, Person):
                self.person = event
            elif isinstance(event, BloodPressure):
                self._add_pressure(event)
            elif isinstance(event, Marker):
                self.markers.append(event)
                self._notify(f"Marker at {event.time_s:.0f} s: {event.text}")
            elif isinstance(event, Notice):
                self._notify(event.text)

    def output(self, output: Output, offset_s: float) -> None:
        with self.lock:
            if isinstance(output, CuffReading):
                self._add_reading(output, offset_s)
                return
            self.beats += 1
            self._follow_level(output.estimate, offset_s)
            self.recent.append(Seen(output.beat.time_s + offset_s, offset_s, output, row(output)))
            if output.beat.ppg_ok:
                self.ppg_inverted = bool(output.beat.flags & record.PPG_INVERTED)

    @property
    def link_down(self) -> bool:
        return self.link is not None and not self.link.up

    @property
    def link_alarm(self) -> str:
        """Empty unless the link is down."""
        link = self.link
        return f"No link: {link.detail}. Waiting for the board." if link and not link.up else ""

    def pressure(self) -> BloodPressure | None:
        """The last one typed in or measured by the cuff."""
        return next((p for p in self._pressures[::-1] if (p.time_s or 0) <= self.now_s), None)

    def fresh(self, seconds: float = FRESH_S) -> list[Seen]:
        return [seen for seen in self.recent if seen.time_s > self.now_s - seconds]

    def vitals(self) -> Vitals:
        fresh = self.fresh()
        faults = tuple(fault_names(self.faults))
        if self.link_down:
            return Vitals(reason="no link to the board")
        if not fresh:
            return Vitals(reason=faults[0] if faults else "waiting for heartbeats", faults=faults)
        values = _medians(fresh, (*_SHOWN, "sys", "dia"))
        values["quality"] = statistics.fmean(seen.result.beat.quality for seen in fresh)
        estimates = [seen.result.estimate for seen in reversed(fresh)]
        last = next((e for e in estimates if e.co_l_min is not None), estimates[0])
        if svr := resistance.svr_dyn_s_cm5(values.get("co_l_min"), last.features):
            values["svr_dyn_s_cm5"] = svr
        return Vitals(
            values,
            {name: _method(fresh, name) for name in last.methods},
            last.reason,
            last.calibration_age_s,
            faults or tuple(fresh[-1].result.beat.faults),
            bool(last.features.get("stale_map")) and "svr_dyn_s_cm5" in values,
        )

    def change_percent(self, name: str, vitals: Vitals) -> float | None:
        """From the baseline, if one is set."""
        if name not in vitals.values or not self.baseline.get(name):
            return None
        return 100 * (vitals.values[name] / self.baseline[name] - 1)

    def pressure_text(self, vitals: Vitals) -> tuple[str, str]:
        """A line's pressure; else the last reading, and its age."""
        if "abp" in self.waves and "sys" in vitals.values:
            return f"{vitals.values['sys']:.0f}/{vitals.values['dia']:.0f}", ""
        if pressure := self.pressure():
            age = words.span(self.now_s - (pressure.time_s or 0))
            return f"{pressure.sys:.0f}/{pressure.dia:.0f}", age
        return words.DASH, ""

    def set_baseline(self) -> bool:
        """Remember the last ten seconds or so, to show change from. False if there is no CO."""
        with self.lock:
            points = [*list(self.trend)[-_BASELINE_POINTS:], self.vitals().values]
            if "co_l_min" not in points[-1]:
                return False
            known = {name: [p[name] for p in points if name in p] for name in TRENDS}
            self.baseline = {name: statistics.median(v) for name, v in known.items() if v}
            return True

    def _follow_level(self, estimate: Estimate, offset_s: float) -> None:
        """Put all that is remembered on the new level, so that learning it shows as no change."""
        if estimate.co_l_min is None or estimate.level_l_min is None:
            return
        last, self._last = self._last, (estimate, offset_s)
        if last is None or not (last[0].co_l_min and last[0].level_l_min):
            return
        ratio = estimate.level_l_min / last[0].level_l_min
        if offset_s != last[1]:  # a new take has a baseline of its own, so levels do not compare
            ratio = estimate.co_l_min / last[0].co_l_min
        elif estimate.level_moved_by:
            text = words.level_change(estimate.level_moved_by, 100 * (ratio - 1))
            self._notify(text[0].upper() + text[1:])
        # With no pressure the resistance is a trained model's, which knows nothing of the level.
        by_pressure = "map" in last[0].features
        if by_pressure != ("map" in estimate.features):
            self.baseline.pop("svr_dyn_s_cm5", None)
        if ratio != 1:
            for figures in (self.baseline, *self.trend, *(seen.cells for seen in self.recent)):
                _rescale(figures, ratio, _FLOWS | _RESISTANCE if by_pressure else _FLOWS)

    def _add_samples(self, samples: Samples) -> None:
        if self.info:
            for column, channel in enumerate(self.info.channels):
                values = channel.values(samples.counts[:, column])
                self.waves[channel.role].add(samples.start, values)
            self._advance(samples.end / self.info.rate_hz)

    def _advance(self, now_s: float) -> None:
        self.now_s = max(self.now_s, now_s)
        if steps := int((self.now_s - self.trend_s) / TREND_STEP_S):
            self.trend_s += steps * TREND_STEP_S
            self.trend.extend({} for _ in range(min(steps - 1, _TREND_POINTS)))
            self.trend.append({k: v for k, v in self.vitals().values.items() if k in TREND_FIGURES})

    def _add_pressure(self, pressure: BloodPressure) -> None:
        future = [p for p in self._pressures if (p.time_s or 0) > self.now_s]
        kept = [p for p in (self.pressure(), *future, pressure) if p]
        self._pressures = sorted(kept, key=lambda p: p.time_s or 0)

    def _add_reading(self, reading: CuffReading, offset_s: float) -> None:
        if (pressure := reading.pressure(offset_s)) is None:
            self._notify(f"No blood pressure: {reading.reason}.")
            return
        self._add_pressure(pressure)
        self._notify(f"Pressure {reading.sys:.0f}/{reading.dia:.0f} mmHg, mean {reading.map:.0f}.")

    def _notify(self, text: str) -> None:
        self.notices.append(text)
        self.notice_count += 1


def _rescale(figures: dict[str, Any], ratio: float, powers: dict[str, int]) -> None:
    for name, power in powers.items():
        if figures.get(name) is not None:
            figures[name] *= ratio**power


def _medians(fresh: list[Seen], names: tuple[str, ...]) -> dict[str, float]:
    known = {
        name: [float(cell) for seen in fresh if (cell := seen.cells.get(name)) is not None]
        for name in names
    }
    return {name: statistics.median(values) for name, values in known.items() if values}


def _method(fresh: list[Seen], name: str) -> MethodResult:
    co_l_min = _medians(fresh, (f"co_{name}",)).get(f"co_{name}")
    results = [seen.result.estimate.methods[name] for seen in reversed(fresh)]
    if co_l_min is None:  # the usual reason, since one bad beat has a reason of its own
        return results[0]._replace(reason=statistics.mode(result.reason for result in results))
    return next(r for r in results if r.co_l_min is not None)._replace(co_l_min=co_l_min)
