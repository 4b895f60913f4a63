"""Applies a user's corrections to the beats that were found, before anything rests on them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from cardiout.base.beat import LEFT_OUT, Beat
from cardiout.base.words import clock
from cardiout_core import record
from cardiout_core.rhythm import LONGEST_MS, Rhythm

SAME_BEAT_S = 0.05  # a later release may place a beat a little differently
SHORTEST_INTERVAL_S = 0.2
_ARRIVAL_S = 0.05, 0.6  # from an R peak to its own pulse
_JUDGED_AGAIN = 2  # beats after a corrected one: one ends its interval, one was compared with that


@dataclass(frozen=True)
class Correction:
    """Of one beat. Its points are where the user put them, or None where they stay."""

    at_s: float  # where it was found or added
    added: bool = False
    fate: Literal["kept", "left out", "removed"] = "kept"
    r_s: float | None = None
    foot_s: float | None = None
    time_s: float | None = None  # of a beat with no R peak


@dataclass(frozen=True)
class Corrections:
    beats: tuple[Correction, ...] = ()
    spans: tuple[tuple[float, float], ...] = ()  # that are left out

    def leave_out(self, time_s: float) -> bool:
        return any(start_s <= time_s < end_s for start_s, end_s in self.spans)


class Corrector:
    """Give it every beat, in order. `from_s` is where the stream's samples begin."""

    def __init__(self, corrections: Corrections, ppg_delay_ms: float) -> None:
        self.corrections, self._ppg_delay_s = corrections, ppg_delay_ms / 1000
        self.from_s = math.inf
        ordered = sorted(corrections.beats, key=lambda one: one.at_s)
        self._found = [one for one in ordered if not one.added]
        added = (_added(one) for one in ordered if one.added and one.fate != "removed")
        self._added = deque(sorted(added, key=lambda beat: beat.time_s))
        self._unmatched = set(self._found)
        self._last: Beat | None = None
        self._rhythm = Rhythm()
        self._unsettled = 0  # beats whose rhythm is still to be judged again

    def correct(self, beats: Iterable[Beat]) -> Iterator[Beat]:
        for beat in beats:
            correction = self._correction_of(beat)
            if correction and correction.fate == "removed":
                self._unsettled = _JUDGED_AGAIN
                continue
            moved = correction is not None and self._move(beat, correction)
            while self._added and self._added[0].time_s < beat.time_s:
                added = self._added.popleft()
                if self._lacks_r(beat, added):
                    moved = self._move(beat, Correction(beat.time_s, r_s=added.r_s))
                    beat.flags |= added.flags
                elif added.time_s >= self.from_s:
                    yield self._settled(added, True)
            yield self._settled(beat, moved)

    def flush(self, end_s: float) -> Iterator[Beat]:
        while self._added and (added := self._added.popleft()).time_s < end_s:
            if added.time_s >= self.from_s:
                yield self._settled(added, True)

    def warnings(self, end_s: float) -> list[str]:
        lost = sorted(one.at_s for one in self._unmatched if self.from_s <= one.at_s < end_s)
        if not lost:
            return []
        return [
            f"{len(lost)} of the edited beats were not found, the first at {clock(lost[0])}, so "
            "their edits did nothing: read the file with the channels that it was reviewed with."
        ]

    def _correction_of(self, beat: Beat) -> Correction | None:
        at = bisect_left(self._found, beat.time_s - SAME_BEAT_S, key=lambda one: one.at_s)
        if at == len(self._found) or self._found[at].at_s > beat.time_s + SAME_BEAT_S:
            return None
        self._unmatched.discard(self._found[at])
        return self._found[at]

    def _lacks_r(self, beat: Beat, added: Beat) -> bool:
        """Whether `beat` is the pulse of the R peak that was added."""
        if added.r_s is None or beat.r_s is not None or beat.ppg_foot_s is None:
            return False
        return _ARRIVAL_S[0] < beat.ppg_foot_s - self._ppg_delay_s - added.r_s < _ARRIVAL_S[1]

    def _move(self, beat: Beat, to: Correction) -> bool:
        """Return whether its time has changed."""
        before_s = beat.time_s
        _place(beat, to)
        if beat.r_s is not None and beat.ppg_foot_s is not None:
            arrival_ms = 1000 * (beat.ppg_foot_s - self._ppg_delay_s - beat.r_s)
            beat.pat_ms = arrival_ms if arrival_ms > 0 else None
        return beat.time_s != before_s

    def _settled(self, beat: Beat, moved: bool) -> Beat:
        last = self._last
        if last:
            beat.time_s = max(beat.time_s, last.time_s + 1e-6)
        if moved:
            self._unsettled = _JUDGED_AGAIN + 1
        if beat.flags & LEFT_OUT or self.corrections.leave_out(beat.time_s):
            beat = Beat(beat.time_s, LEFT_OUT)
        elif last is None or last.flags & LEFT_OUT:
            beat.hr_bpm = None if last else beat.hr_bpm
        elif self._unsettled:
            self._retime(beat, last)
        elif beat.hr_bpm:
            self._rhythm.judge(round(60000 / beat.hr_bpm))
        self._last, self._unsettled = beat, max(self._unsettled - 1, 0)
        return beat

    def _retime(self, beat: Beat, last: Beat) -> None:
        """The detector timed it, and judged its rhythm, from beats that are not so any more."""
        interval_s = beat.time_s - last.time_s
        alike = (beat.r_s is None) == (last.r_s is None)
        beat.hr_bpm = None
        if alike and SHORTEST_INTERVAL_S <= interval_s < LONGEST_MS / 1000:
            beat.hr_bpm, beat.retimed = 60 / interval_s, True
            rhythm = self._rhythm.judge(round(1000 * interval_s))
            beat.flags = beat.flags & ~record.RHYTHM_FAULTS | rhythm


def _added(correction: Correction) -> Beat:
    beat = Beat(correction.at_s)
    _place(beat, correction)
    return beat


def _place(beat: Beat, to: Correction) -> None:
    if to.fate == "left out":
        beat.flags |= LEFT_OUT
    if to.r_s is not None:
        beat.r_s = to.r_s
        beat.flags &= ~record.ECG_NOISY  # the user has seen the peak through it
    is_pulse = (to.foot_s or beat.ppg_foot_s) is not None and to.time_s is not None
    if (foot_s := to.time_s if is_pulse else to.foot_s) is not None:
        if beat.ppg_foot_s is not None and beat.pulse_lvet_ms is not None:
            beat.pulse_lvet_ms -= 1000 * (foot_s - beat.ppg_foot_s)
        beat.ppg_foot_s = foot_s
    times_s = (beat.r_s, beat.ppg_foot_s, to.time_s, beat.time_s)
    beat.time_s = next(time_s for time_s in times_s if time_s is not None)
