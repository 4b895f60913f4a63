"""The points of a beat that are marked on each signal."""

from __future__ import annotations

from cardiout.base.beat import Beat
from cardiout.base.stream import Role
from cardiout_core import record

# Each point's name, and its field in a beat, which is also its column in a table of beats.
POINTS: dict[Role, dict[str, str]] = {
    "ecg": {"Q": "q_s", "R": "r_s"},
    "ppg": {"foot": "ppg_foot_s", "peak": "ppg_peak_s", "notch": "ppg_notch_s"},
    "pcg": {"S1": "s1_s", "S2": "s2_s"},
}


def points_of(beat: Beat, role: Role) -> dict[str, float]:
    if (wave := beat.wave) and wave.origin == role:
        notch = {"notch": wave.f.time_s} if wave.notched else {}
        return {"foot": wave.b.time_s, "peak": wave.h.time_s} | notch
    times_s = {name: getattr(beat, field) for name, field in POINTS.get(role, {}).items()}
    return {name: time_s for name, time_s in times_s.items() if time_s is not None}


def good_in(beat: Beat, role: Role) -> bool:
    """Whether the estimates use what this signal shows of the beat."""
    if role == "pcg":
        return not beat.flags & record.RHYTHM_FAULTS
    return beat.ecg_ok if role == "ecg" else beat.ppg_ok if role == "ppg" else beat.wave_ok
