"""Why a recording gave few good beats or odd ones: each warning names the likeliest cause."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from cardiout.base.beat import OUT_OF_RANGE, fault_names
from cardiout.base.stream import StreamInfo
from cardiout.signals.beats.rate_check import POSSIBLE_BPM, RateCheck

SHORTEST_S = 5.0  # the detectors learn for about that long
TOO_SHORT = f"the recording is too short: give at least {SHORTEST_S:g} s, and better 30"
_MOSTLY_GOOD, _FEW_GOOD = 0.8, 0.25  # of the beats
_HALVED_BPM = POSSIBLE_BPM[1] / 2  # a faster rate may be every other beat of an impossible one
_CLEAN = 0.9  # the median quality, below which noise may have moved the notch
_COVERED = 0.6  # of the time, in good beats, from which the stated rate is taken on trust
# The usual ejection time, by Weissler's line for men. A wrong rate scales it and the heart rate.
_EJECTION_MS, _EJECTION_PER_BPM = 413.0, 1.7
_NEARLY = 0.9
_SHORTEST_EJECTION_MS, _LONGEST_EJECTION_MS = 190.0, 410.0  # that need no such check
_OUT_OF_RANGE = fault_names(OUT_OF_RANGE)


def is_too_short(summary: Mapping[str, Any]) -> bool:
    return summary["duration_s"] < SHORTEST_S and summary["co_l_min"] is None


def about_beats(
    info: StreamInfo, summary: Mapping[str, Any], check: RateCheck, faults_now: int, quality: float
) -> Iterator[str]:
    yield from _about_rate(info, summary, check, quality)
    if is_too_short(summary):
        yield f"The recording lasts {summary['duration_s']:.1f} s, too short to judge its beats."
        return
    beats, good, faults = summary["beats"], summary["good_beats"], Counter(summary["faults"])
    if not beats:
        now = ", ".join(fault_names(faults_now))
        yield f"No heartbeat was found{f' ({now})' if now else ''}: check the channels."
    elif good < _MOSTLY_GOOD * beats:
        usual = ", ".join(fault for fault, _ in faults.most_common(2))
        remedy = " If the file has a better signal, name it with --channel."
        yield f"{beats - good} of {beats} beats have a fault: {usual}." + remedy * (
            good < _FEW_GOOD * beats
        )
    for fault, count in faults.items():
        if fault in _OUT_OF_RANGE and count > beats / 2:
            yield f"{fault}: it outgrew its converter's or file's range. Use a lower gain."


def _about_rate(
    info: StreamInfo, summary: Mapping[str, Any], check: RateCheck, quality: float
) -> Iterator[str]:
    hr_bpm = summary["hr_bpm"]
    # From heart sounds, it is as short just after exercise as a doubled rate would make it.
    lvet_ms = None if summary["lvet_source"] == "sounds" else summary["lvet_ms"]
    covered_s = summary["good_beats"] * 60 / hr_bpm if hr_bpm else 0.0
    doubtful = covered_s <= _COVERED * summary["duration_s"]
    unsure = doubtful or (hr_bpm or 0) > _HALVED_BPM
    if doubtful and (hum := check.hum()):
        yield f"{hum[0]} is mostly mains hum, at {hum[1]:g} Hz: check its leads and its ground."
    elif info.board:
        return
    elif bpm := _impossible(hr_bpm) or (_repeat_bpm(check, hr_bpm) if unsure else None):
        yield (
            f"At the stated rate the signal repeats {bpm:.0f} times a minute, an "
            "impossible heart rate. Check --rate, --time or the file's header."
        )
    elif hr_bpm and lvet_ms and quality > _CLEAN and (odd := _odd_ejection(hr_bpm, lvet_ms)):
        yield (
            f"An ejection time of {lvet_ms:.0f} ms is too {odd} for a heart rate of {hr_bpm:.0f}, "
            "as if the sample rate were wrong. Check --rate, --time or the file's header."
        )


def _repeat_bpm(check: RateCheck, hr_bpm: float | None) -> float | None:
    """A slow swell under a heart rate that could be timed is the breath."""
    bpm = check.impossible_bpm()
    return None if bpm and hr_bpm and bpm < hr_bpm else bpm


def _impossible(hr_bpm: float | None) -> float | None:
    return hr_bpm if hr_bpm and not POSSIBLE_BPM[0] <= hr_bpm <= POSSIBLE_BPM[1] else None


def _odd_ejection(hr_bpm: float, lvet_ms: float) -> str | None:
    expected_ms = max(_EJECTION_MS - _EJECTION_PER_BPM * hr_bpm, 0.0)
    if lvet_ms < min(_SHORTEST_EJECTION_MS, _NEARLY * expected_ms):
        return "short"
    return "long" if lvet_ms > _LONGEST_EJECTION_MS else None
