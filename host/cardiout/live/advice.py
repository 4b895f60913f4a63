"""What is wrong with the signals just now, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cardiout.base.beat import FAULT_NAMES, OUT_OF_RANGE
from cardiout.base.stream import Channel
from cardiout.live.channel_checks import LEADS_REMEDY, Trace, remedies_for
from cardiout.live.state import RunState
from cardiout.signals.sounds.intervals import LOWEST_RATE_HZ
from cardiout_core import record

_OFTEN = 0.3  # of the last beats; a single bad one needs no advice
_LISTENED_S = 4.0
_FEWEST_SILENT = 5  # good beats with no heart sounds
_FAULTS = {"ecg": record.ECG_FAULTS, "ppg": record.PPG_FAULTS}
_GAP = "samples are being lost: check the cable, or move the board nearer"
_REMEDIES = {
    record.ECG_LEAD_OFF: LEADS_REMEDY,
    record.ECG_GAP: _GAP,
    record.PPG_GAP: _GAP,
    record.PPG_STARVED: "wait for the cuff to vent, or use a finger of the other hand",
}


def advice(state: RunState) -> list[str]:
    """At most a line for each signal."""
    if state.info is None or state.link_down:
        return []
    firsts = (next(_troubles(state, channel), None) for channel in state.info.channels)
    return [f"{what[0].upper()}{what[1:]}: {remedy}." for what, remedy in filter(None, firsts)]


def _troubles(state: RunState, channel: Channel) -> Iterator[tuple[str, str]]:
    """The most basic first."""
    role, remedies = channel.role, remedies_for(channel)
    beats = [seen.result.beat for seen in state.fresh()]
    faults = [
        bit
        for bit in FAULT_NAMES
        if bit & _FAULTS.get(role, 0)
        and (state.faults & bit or sum(bool(b.flags & bit) for b in beats) > _OFTEN * len(beats))
    ]
    noisy = [bit for bit in faults if bit in (record.ECG_NOISY, record.PPG_MOTION)]
    for bit in sorted(faults, key=lambda bit: bit != record.PPG_STARVED):  # it explains the rest
        if bit not in noisy:
            usual = remedies.clipping if bit & OUT_OF_RANGE else remedies.signal
            yield FAULT_NAMES[bit], _REMEDIES.get(bit, usual)
    history = state.waves[role]
    values = history.read(history.end - round(_LISTENED_S * history.rate_hz), history.end)
    if role in _FAULTS and np.isfinite(values).all():
        for finding in Trace(channel, history.rate_hz, values).interference():
            if finding.remedy:
                yield f"{role.upper()} {finding.check}", finding.remedy
    for bit in noisy:
        yield FAULT_NAMES[bit], remedies.signal
    if role == "pcg" and history.rate_hz >= LOWEST_RATE_HZ:
        heard = [beat.s2_s is not None for beat in beats if beat.ecg_ok]
        if len(heard) >= _FEWEST_SILENT and not any(heard):
            yield "no heart sounds", f"if a microphone is fitted, {remedies.signal}"
