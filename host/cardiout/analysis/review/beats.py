"""Turns a place that the user points at into an edit of the beat there."""

from __future__ import annotations

import numpy as np

from cardiout.analysis.edits import kinds
from cardiout.analysis.review.review import Review
from cardiout.base.beat import FAULT_NAMES, LEFT_OUT
from cardiout.base.errors import InputError
from cardiout.base.stream import Floats
from cardiout.base.words import moment
from cardiout.signals.corrections import SHORTEST_INTERVAL_S

_REACH_S = 0.6  # from the place to the beat that is meant
_SNAP_S = 0.04  # an added R peak goes to the largest deflection this near


class Place:
    """A time on one signal."""

    def __init__(self, review: Review, time_s: float, role: str) -> None:
        if review.results is None:
            raise InputError("the beats are still being found: wait for them")
        if not 0 <= time_s < review.duration_s:
            raise InputError("that place lies outside the recording")
        self._review, self._beats = review, review.results.analysis.beats
        self._time_s, self._role = time_s, role

    def leave_out(self) -> kinds.Edit:
        return self._new(kinds.LeaveOutBeat(self._at_s(self._nearest())))

    def remove(self) -> kinds.Edit:
        return self._new(kinds.RemoveBeat(self._at_s(self._nearest())))

    def add(self) -> kinds.Edit:
        info, times_s = self._review.info, self._beats["time_s"]
        near = self._beats["r_s"][np.abs(times_s - self._time_s) < 2 * _REACH_S]
        on_pulse = self._role == "ppg" and not np.isfinite(near).any()
        if info.column("ecg") is not None and not on_pulse:
            time_s, point = self._peak_s(), "r"
            # A pulse that lacks its R peak is no rival to one.
            times_s = times_s[np.isfinite(self._beats["r_s"]) | np.isnan(self._beats["ppg_foot_s"])]
        else:
            time_s, point = self._time_s, "beat" if info.column("ppg") is None else "foot"
        if (np.abs(times_s - time_s) < SHORTEST_INTERVAL_S).any():
            raise InputError(f"there is a beat near {moment(time_s)} already: move that one")
        if any(start_s <= time_s < end_s for start_s, end_s in self._review.edits.left_out):
            raise InputError(f"{moment(time_s)} lies in a span that is left out")
        return self._new(kinds.AddBeat(round(time_s, 4), point))

    def move(self) -> kinds.Edit:
        index, to_s = self._nearest(), round(self._time_s, 4)
        beat = {name: column[index] for name, column in self._beats.items()}
        has_r, has_pulse = np.isfinite(beat["r_s"]), np.isfinite(beat["ppg_foot_s"])
        if self._role == "ppg" and has_r and has_pulse:
            if not beat["r_s"] < to_s < np.fmin(beat["ppg_peak_s"], np.inf):
                raise InputError("a pulse's foot lies between its R peak and its own peak")
            return kinds.MoveBeat(self._at_s(index), "foot", to_s)
        if self._role != "ecg" and has_r:
            raise InputError("point at the ECG to move an R peak, or at a pulse to move its foot")
        others_s = np.delete(self._beats["time_s"], index)
        if (np.abs(others_s - to_s) < SHORTEST_INTERVAL_S).any():
            raise InputError(f"another beat is too near {moment(to_s)}: remove one of the two")
        return kinds.MoveBeat(self._at_s(index), "r" if self._role == "ecg" else "beat", to_s)

    def neighbour_s(self, forward: bool, faulty: bool) -> float:
        """Where the next or the previous beat shows on this signal."""
        times_s = self._shown_s()[self._beats["faults"] != "" if faulty else slice(None)]
        ahead_s = (times_s - self._time_s) * (1 if forward else -1)
        if not (further := ahead_s > 1e-3).any():
            raise InputError(f"there is no further beat{' with a fault' * faulty}")
        return float(times_s[further][ahead_s[further].argmin()])

    def _shown_s(self) -> Floats:
        times_s, feet_s = self._beats["time_s"], self._beats["ppg_foot_s"]
        return np.where(np.isfinite(feet_s), feet_s, times_s) if self._role == "ppg" else times_s

    def _nearest(self) -> int:
        apart_s = np.abs(self._shown_s() - self._time_s)
        if not (apart_s <= _REACH_S).any():
            raise InputError(f"there is no beat near {moment(self._time_s)}")
        index = int(apart_s.argmin())
        if FAULT_NAMES[LEFT_OUT] in self._beats["faults"][index]:
            raise InputError("that beat is left out already: take back that edit first")
        return index

    def _at_s(self, index: int) -> float:
        return round(max(float(self._beats["time_s"][index]), 0.0), 4)

    def _new(self, edit: kinds.Edit) -> kinds.Edit:
        """The results may not show the last edits yet."""
        if self._review.current is None and edit in self._review.edits.items:
            raise InputError("that edit is made already, and is being worked in")
        return edit

    def _peak_s(self) -> float:
        info = self._review.info
        column = info.column("ecg") or 0
        delay_s, reach = info.channels[column].delay_ms / 1000, round(_SNAP_S * info.rate_hz)
        at = round((self._time_s + delay_s) * info.rate_hz)
        around = self._review.samples.read(at - 4 * reach, at + 4 * reach + 1)[column]
        if np.isnan(around).any() or not np.ptp(around):
            return self._time_s
        sizes = np.abs(around - np.median(around))[3 * reach : 5 * reach + 1]
        return max((at - reach + int(sizes.argmax())) / info.rate_hz - delay_s, 0.0)
