"""The interval that each beat ends, from whichever signal timed it well."""

from __future__ import annotations

from cardiout.base.beat import Beat
from cardiout_core import record

# A clipped signal has lost its shape, but still keeps time.
_ECG_UNTIMED = record.ECG_FAULTS & ~(record.ECG_CLIPPED | record.ECG_WRAPPED)
_PPG_UNTIMED = record.PPG_FAULTS & ~(record.PPG_CLIPPED | record.PPG_WRAPPED)
_ADJOINING_S = 0.03  # between the end of one pulse and the start of the next


def pulse_is_timed(beat: Beat) -> bool:
    return beat.ppg_foot_s is not None and (beat.steady or not beat.flags & _PPG_UNTIMED)


def rate_is_timed(beat: Beat) -> bool:
    """Whether the signal that gave the beat its rate kept time."""
    if beat.retimed and beat.r_s is None and beat.ppg_foot_s is None:
        return True
    return pulse_is_timed(beat) if beat.r_s is None else not beat.flags & _ECG_UNTIMED


def rr_ms(beat: Beat, before: Beat | None) -> float | None:
    if beat.hr_bpm and rate_is_timed(beat):
        return 60000 / beat.hr_bpm
    if before is None:
        return None
    if pulse_is_timed(beat) and not before.flags & _PPG_UNTIMED:
        return _length_ms(before.ppg_foot_s, before.ppg_end_s, beat.ppg_foot_s)
    if beat.wave and before.wave and (beat.wave.sound or before.wave.sound):
        return _length_ms(before.wave.b.time_s, before.wave.b1.time_s, beat.wave.b.time_s)
    return None


def _length_ms(start_s: float | None, end_s: float | None, next_s: float | None) -> float | None:
    if start_s is None or end_s is None or next_s is None or abs(next_s - end_s) > _ADJOINING_S:
        return None
    return 1000 * (next_s - start_s)
