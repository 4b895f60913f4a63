"""Leads, clipping, signal, hum and noise of one channel, each with what to mend.

The limits are this project's own engineering choices; docs/bring-up.md lists them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cardiout.base.stream import Channel, Counts, Floats, Role
from cardiout_core import record
from cardiout_core.samples import COUNT_MIN, LEAD_OFF, MISSING

_MOST_CLIPPED = 0.002
_MOST_HUM = 0.10  # amplitude, over the signal's height
_MOST_NOISE = 0.05  # rms, likewise
_CUFF_PULSE_MMHG = 2.0  # stands for the height of a cuff's signal, as an empty one has none
_CUFF_ZERO_MMHG = 3.0
_LIGHT_UNIT = "nA"  # of a MAX3010x's PPG
_LEAST_LIGHT = 0.15  # of its range; the firmware aims at half
_MAINS_HZ = (50, 60)
LEADS_REMEDY = "press each electrode down, and check its clip and the lead-off wires"


@dataclass(frozen=True)
class Finding:
    part: str
    check: str
    verdict: Literal["ok", "note", "fail"]  # a note may well be no fault
    measured: str
    remedy: str | None = None

    @staticmethod
    def of(part: str, check: str, passed: object, measured: str, remedy: str) -> Finding:
        return Finding(
            part, check, "ok" if passed else "fail", measured, None if passed else remedy
        )


class Remedies(NamedTuple):
    band_hz: tuple[float, float]
    signal: str
    clipping: str
    hum: str
    noise: str


_PRESSURE = Remedies(
    (0.5, 20),
    "check the pressure sensor's supply and output wires",
    "check the pressure sensor's supply, and the divider after it",
    "shorten the sensor's wires, and keep them away from mains cables",
    "put 100 nF across the sensor's supply, and keep the pump's wires away from it",
)
_REMEDIES: dict[Role, Remedies] = {
    "ecg": Remedies(
        (0.5, 40),
        "put all three electrodes on clean skin, sit still, and check the ECG module's wires",
        "use fresh electrodes, sit still, and wait ten seconds for the amplifier to settle",
        "run on battery, twist the leads, and check the right-leg electrode",
        "relax the arms, and use fresh electrodes",
    ),
    "ppg": Remedies(
        (0.5, 10),
        "rest a warm finger lightly on the sensor, keep still, and check the LED's wires",
        "shade the sensor, or lower the LED's current or the amplifier's gain",
        "shade the sensor from lamps, and shorten the photodiode's wires",
        "shorten the photodiode's wires, warm the finger, or raise the LED's current",
    ),
    "pcg": Remedies(
        (25, 150),
        "hold the microphone on bare skin beside the breastbone, in a quiet room",
        "turn the microphone's gain down",
        "use a shielded cable for the microphone, away from mains cables",
        "find a quieter room, and hold the microphone still",
    ),
    "cuff": _PRESSURE,
    "abp": _PRESSURE,
}

_MAX3010X = Remedies(
    _REMEDIES["ppg"].band_hz,
    "rest the pad of a warm finger on the sensor's glass, without pressing, and keep still",
    "shade the sensor from the sun, and keep the finger still",
    "shade the sensor from lamps",
    "warm the finger, press less, and shorten the sensor's supply wires",
)


class _Spectrum:
    """A stretch of signal, parted into mains hum and the rest."""

    def __init__(self, values: Floats, rate_hz: float) -> None:
        # Mirrored, so that the two ends meet with no step.
        self._count = len(values)
        self._bins = np.fft.rfft(np.concatenate([values, values[::-1]]) - values.mean())
        self._hz = np.fft.rfftfreq(2 * len(values), 1 / rate_hz)
        self._nyquist_hz = rate_hz / 2
        self.mains_hz = max(_MAINS_HZ, key=self.hum)

    def hum(self, mains_hz: int) -> float:
        """The amplitude of the mains and its second harmonic (lamps), above their surroundings."""
        power = np.abs(self._bins / self._count) ** 2
        total = 0.0
        for line_hz in (mains_hz, 2 * mains_hz):
            away_hz = np.abs(self._hz - line_hz)
            if line_hz + 1 < self._nyquist_hz:
                around = power[(away_hz > 1) & (away_hz < 5)].mean()
                total += float((power[away_hz <= 1] - around).sum())
        return max(total, 0.0) ** 0.5

    def band(self, low_hz: float, high_hz: float) -> Floats:
        harmonic = np.maximum(np.rint(self._hz / self.mains_hz), 1)
        clear = np.abs(self._hz - harmonic * self.mains_hz) > 1
        keep = (self._hz >= low_hz) & (self._hz <= high_hz) & clear
        return np.fft.irfft(self._bins * keep)[: self._count]


def _floor(values: Floats) -> float:
    """The rms of noise, from the median, which the heartbeats in it hardly move."""
    return float(np.median(np.abs(values))) / 0.6745


class Trace:
    """A stretch of one channel, with no sample missing. `wave` is its part in the signal's band."""

    def __init__(self, channel: Channel, rate_hz: float, values: Floats) -> None:
        self._channel, self._rate_hz, self._spectrum = channel, rate_hz, _Spectrum(values, rate_hz)
        self.wave = self._spectrum.band(*remedies_for(channel).band_hz)
        self.height = float(np.ptp(np.percentile(self.wave, [0.5, 99.5])))

    def interference(self) -> Iterator[Finding]:
        """Hum and noise."""
        channel, spectrum = self._channel, self._spectrum
        role, advice = channel.role, remedies_for(channel)
        height = _CUFF_PULSE_MMHG if role == "cuff" else self.height
        hum = spectrum.hum(spectrum.mains_hz)
        noisy = self.wave if role in ("cuff", "pcg") else spectrum.band(40, self._rate_hz / 2)
        most_noise = 2 * _MOST_NOISE if role == "pcg" else _MOST_NOISE
        for check, size, most, form, remedy in (
            ("hum", hum, _MOST_HUM, f"at {spectrum.mains_hz} Hz", advice.hum),
            ("noise", _floor(noisy), most_noise, "rms", advice.noise),
        ):
            share = size / max(height, abs(channel.scale))
            of = "a 2 mmHg pulse" if role == "cuff" else "the signal"
            measured = f"{size:.2g} {channel.unit} {form}, {share:.1%} of {of}"
            yield Finding.of(role, check, share <= most, measured, remedy)


def check_channel(
    channel: Channel, rate_hz: float, counts: Counts, stretch: slice, beats: list[tuple[int, ...]]
) -> list[Finding]:
    """Stops at the first fault that makes the later figures meaningless."""
    role, advice = channel.role, remedies_for(channel)
    findings = []
    if advice is _MAX3010X:
        findings += _sensor(channel, counts)
        if findings[-1].verdict == "fail":
            return findings
    if role == "ecg":
        off = np.mean(counts == LEAD_OFF)
        measured = f"off {off:.0%} of the time"
        findings.append(Finding.of(role, "leads", not off, measured, LEADS_REMEDY))
        if off:
            return findings
    values = channel.values(counts[stretch])
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 2 * rate_hz:
        return [*findings, _absent(role, "too few samples", advice.signal)]
    if role == "cuff" and (level := np.nanmedian(values)) < -10:
        return [_absent(role, f"reads {level:.0f} mmHg, as with no sensor", advice.signal)]

    present = counts[counts >= COUNT_MIN]
    clipped = np.mean((present <= channel.low) | (present >= channel.high))
    if role == "pcg" and clipped > 0.99:
        return [_absent(role, "stuck at a rail, as with no microphone", "check its wires")]
    measured = f"{clipped:.1%} of samples at a rail"
    findings.append(
        Finding.of(role, "clipping", clipped <= _MOST_CLIPPED, measured, advice.clipping)
    )
    if clipped > _MOST_CLIPPED:
        return findings

    trace = Trace(channel, rate_hz, np.interp(np.arange(len(values)), known, values[known]))
    if role == "cuff":
        findings.append(_zero(float(np.nanmedian(values))))
    elif np.ptp(present) == 0:
        return [*findings, _absent(role, "a flat line", advice.signal)]
    elif role == "pcg":
        if trace.height < 8 * _floor(trace.wave):  # noise alone spans 5.2 times its rms
            return [*findings, _absent(role, "no heart sounds above the noise", advice.signal)]
    elif role != "abp":
        findings.append(_beats(channel, beats, len(counts) / rate_hz, trace.height))
    return [*findings, *trace.interference()]


def remedies_for(channel: Channel) -> Remedies:
    return (
        _MAX3010X
        if (channel.role, channel.unit) == ("ppg", _LIGHT_UNIT)
        else _REMEDIES[channel.role]
    )


def _sensor(channel: Channel, counts: Counts) -> list[Finding]:
    """A MAX3010x's bus, and whether a finger is on it."""
    lost = int(np.sum(counts == MISSING))
    remedy = "press SDA, SCL and the supply wires home, and keep them under 30 cm"
    level = max(float(np.median(counts)) / channel.high, 0)
    measured = f"{level:.0%} of the sensor's range"
    return [
        Finding.of("ppg", "bus", not lost, f"{lost} samples lost", remedy),
        Finding.of("ppg", "light", level >= _LEAST_LIGHT, measured, _MAX3010X.signal),
    ]


def _absent(role: Role, measured: str, remedy: str) -> Finding:
    if role in ("cuff", "pcg"):
        return Finding(role, "signal", "note", measured, f"if it is fitted, {remedy}")
    return Finding(role, "signal", "fail", measured, remedy)


def _zero(mmhg: float) -> Finding:
    remedy = "let all the air out, and run 'cardiout doctor --zero-cuff'"
    return Finding.of("cuff", "zero", abs(mmhg) <= _CUFF_ZERO_MMHG, f"{mmhg:.1f} mmHg", remedy)


def _beats(
    channel: Channel, beats: list[tuple[int, ...]], seconds: float, height: float
) -> Finding:
    ecg = channel.role == "ecg"
    point, faults = (record.R_US, record.ECG_FAULTS) if ecg else (record.FOOT_US, record.PPG_FAULTS)
    found = [beat for beat in beats if beat[point] != record.NONE]
    good = sum(not beat[record.FLAGS] & faults for beat in found)
    enough = good >= max(len(found) / 2, (seconds - 3) / 2)  # 30 a minute, after a start
    measured = f"{good} good beats of {len(found)}, {height:.2g} {channel.unit} high"
    return Finding.of(channel.role, "signal", enough, measured, remedies_for(channel).signal)
