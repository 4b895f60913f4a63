"""What the review's page is told: the results, and whatever lies in the window that it shows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiout.analysis import inputs, outcomes, phase_text, results
from cardiout.analysis.edits import kinds
from cardiout.analysis.review.review import Review
from cardiout.base import words
from cardiout.base.beat import fault_names
from cardiout.signals.points import POINTS
from cardiout.web.live_news import channels
from cardiout.web.tab import Data, listed
from cardiout_core import record

_TRENDS = ("co_final_l_min", "co_final_low", "co_final_high", "sv_final_ml", "hr_bpm", "pat_ms")
_MOST_BEATS = 120  # that are marked one by one
_MOST_ROWS = 200
_BESIDE_S = 1.0  # a beat this far before the window may have points in it

Beats = Mapping[str, NDArray]


def status(review: Review) -> str:
    if review.failure:
        return f"No results: {review.failure}."
    if review.current:
        count = len(review.edits.items)
        return f"{count} edit{'s' * (count != 1)} saved in {review.edits.file}" * bool(count)
    return f"{'Working out the results' if review.loaded else 'Reading'}: {review.progress:.0%}"


def state(review: Review) -> Data:
    info, found = review.info, review.results
    summary = found.analysis.summary if found else None
    return {
        "type": "state",
        "name": info.name,
        "simulated": info.simulated,
        "rate_hz": info.rate_hz,
        "duration_s": review.duration_s,
        "channels": channels(info),
        "ppg_inverted": bool(found and found.ppg_inverted),
        "status": status(review),
        "current": review.current is not None,
        "can_undo": review.can_undo,
        "can_redo": review.can_redo,
        "edits": [*map(kinds.describe, review.edits.items)],
        "left_out": review.edits.left_out,
        "markers": [(marker.time_s, marker.text) for marker in review.markers],
        "phases": [(phase.start_s, phase.end_s, phase.name) for phase in review.phases],
        "trends": [n for n in _TRENDS if found and np.isfinite(found.analysis.beats[n]).any()],
        "entries": [(e["time_s"] or 0, inputs.entry_text(e)) for e in summary["entries"]]
        if summary
        else [],
        "results": summary and _results(summary),
    }


def _results(summary: Mapping[str, Any]) -> Data:
    figures = [
        (label, words.figure(summary[name], digits), unit)
        for name, label, unit, digits in results.FIGURES
    ]
    protocol = summary["protocol"]
    return {
        "headline": results.headline(summary),
        "figures": figures,
        "phases": phase_text.table(summary["phases"][:_MOST_ROWS], phase_text.PRINTED),
        "notes": [
            f"{summary['beats']} beats, {summary['good_beats']} without a fault.",
            f"Person: {inputs.person_text(summary['person'])}.",
            *(outcomes.lines(protocol) if protocol else ()),
            *summary["warnings"],
        ],
    }


def window(review: Review, from_s: float, to_s: float, columns: int) -> Data:
    shown: Data = {"waves": _waves(review, from_s, to_s, columns), "trends": None, "beats": None}
    if review.results:
        beats = review.results.analysis.beats
        first, last = np.searchsorted(beats["time_s"], (from_s - _BESIDE_S, to_s)).tolist()
        part = {name: column[max(first - 1, 0) : last + 1] for name, column in beats.items()}
        shown["trends"] = _trends(part, max(to_s - from_s, 1e-3) / columns)
        shown["beats"] = _beats(part) if last - first <= _MOST_BEATS else None
    return shown


def _waves(review: Review, from_s: float, to_s: float, columns: int) -> Data:
    """A channel's delay is taken off its times, as it is off those of the beats."""
    rate_hz, delays_s = review.info.rate_hz, [c.delay_ms / 1000 for c in review.info.channels]
    start = math.floor((from_s + min(delays_s)) * rate_hz)
    stop = max(math.ceil((to_s + max(delays_s)) * rate_hz), start) + 1
    step = max(int((to_s - from_s) * rate_hz / columns), 1)
    stretch = review.samples.stretch(start, stop, step)
    return {
        "first_s": (stretch.first + (stretch.step - 1) / 2) / rate_hz,
        "step_s": stretch.step / rate_hz,
        "low": [*map(listed, stretch.low)],
        "high": [*map(listed, stretch.high)] if stretch.step > 1 else None,
    }


def _trends(beats: Beats, column_s: float) -> Data:
    """The lowest and highest in each column, so that one stray beat shows at any zoom."""
    times_s = beats["time_s"]
    edges = np.unique(times_s // column_s, return_index=True)[1]
    return {
        "times_s": listed(times_s[edges]),
        "low": {name: listed(np.fmin.reduceat(beats[name], edges)) for name in _TRENDS},
        "high": {name: listed(np.fmax.reduceat(beats[name], edges)) for name in _TRENDS},
    }


def _good_in(faults: str, role: str) -> bool:
    own = record.PPG_FAULTS if role == "ppg" else record.ECG_FAULTS
    return not any(name in faults for name in fault_names(own | record.RHYTHM_FAULTS))


def _beats(beats: Beats) -> list[Data]:
    return [
        {
            "time_s": float(time_s),
            "faults": beats["faults"][index],
            "good": {role: _good_in(beats["faults"][index], role) for role in POINTS},
            "rr_ms": words.figure(listed(beats["rr_ms"][index : index + 1])[0]),
            "points": {
                role: [
                    (float(beats[column][index]), name)
                    for name, column in columns.items()
                    if np.isfinite(beats[column][index])
                ]
                for role, columns in POINTS.items()
            },
        }
        for index, time_s in enumerate(beats["time_s"])
    ]
