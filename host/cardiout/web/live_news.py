"""What the live page is told. Figures go as the texts to show, so that the page works out none."""

from __future__ import annotations

from cardiout.base import words
from cardiout.base.stream import StreamInfo
from cardiout.fusion.result import MethodResult
from cardiout.live import questions
from cardiout.live.advice import advice
from cardiout.live.average import Average, average_beat
from cardiout.live.cuff_cycle import prompt
from cardiout.live.run import Run
from cardiout.live.state import (
    TIMINGS,
    TREND_FIGURES,
    TREND_STEP_S,
    TRENDS,
    WAVES_S,
    RunState,
    Vitals,
)
from cardiout.methods import METHODS
from cardiout.signals.points import good_in, points_of
from cardiout.web.tab import Data, listed

_DIGITS = {
    **dict.fromkeys((*TRENDS, *TIMINGS, "svv_percent"), 0),
    **dict.fromkeys(("co_l_min", "ci_l_min_m2"), 1),
}
_AVERAGE_POINTS = 500


def channels(info: StreamInfo) -> list[Data]:
    return [{"role": c.role, "unit": c.unit, "delay_s": c.delay_ms / 1000} for c in info.channels]


def stream(run: Run, info: StreamInfo) -> Data:
    return {
        "type": "stream",
        "name": info.name,
        "simulated": info.simulated,
        "rate_hz": info.rate_hz,
        "kept_s": WAVES_S,
        "channels": channels(info),
        "live": run.source.live,
        "drives_cuff": run.drives_cuff,
    }


def figures(run: Run) -> Data:
    state = run.state
    with state.lock:
        over = run.ended and run.source.live  # a file's last figures still hold for its end
        vitals = Vitals(reason="the run has ended") if over else state.vitals()
        return {
            "type": "figures",
            "texts": _numbers(state, vitals) | _status(run),
            "methods": [_method(name, vitals.methods.get(name)) for name in METHODS],
            "alarm": state.link_alarm,
            "caution": _caution(state, vitals),
            "notices": list(state.notices),
            "notice_count": state.notice_count,
            "marks": _marks(state),
            "ppg_inverted": state.ppg_inverted,
            "speed": 1 if run.source.live else run.pace.speed,
            "pressed": {
                "record": run.recording is not None,
                "baseline": bool(state.baseline),
                "pause": run.pace.paused and not run.source.live,
            },
            "lacks_person": bool(state.now_s) and questions.lacks_details(state.person),
            "guide": run.guide
            and {
                "instruction": run.guide.instruction(),
                "countdown": run.guide.countdown(),
                "breathing": run.guide.breathing(),
            },
            "result": run.result,
        }


def _numbers(state: RunState, vitals: Vitals) -> dict[str, str]:
    values = vitals.values
    texts = {name: words.figure(values.get(name), digits) for name, digits in _DIGITS.items()}
    for name in TRENDS:
        percent = state.change_percent(name, vitals)
        texts[f"{name}_change"] = "" if percent is None else f"{percent:+z.0f}%"
    texts["compared"] = texts["co_l_min_change"] and "vs baseline"
    texts["interval"], texts["level"] = words.DASH, ""
    if "co_l_min" in values:
        low, high = (words.figure(values.get(name), 1) for name in ("co_low", "co_high"))
        texts["interval"] = f"{low} to {high}"
        texts["level"] = words.calibration(vitals.calibration_age_s)
    texts["bp"], age = (words.DASH, "") if state.link_down else state.pressure_text(vitals)
    texts["bp_age"] = age and f"{age} ago"
    texts["svr_note"] = "stale BP" * vitals.stale_pressure
    texts["quality"] = words.figure(100 * values["quality"] if "quality" in values else None)
    return texts


def _status(run: Run) -> dict[str, str]:
    state, status = run.state, run.state.status
    texts = {"clock": words.clock(state.now_s), "link": _link(run), "loss": ""}
    if status:
        texts["loss"] = (
            f"lost: {status.lost_samples} samples, {status.lost_frames} frames; "
            f"{status.bad_frames} bad"
        )
    return texts | {"recording": f"● REC {run.recording.name}" if run.recording else ""}


def _link(run: Run) -> str:
    state = run.state
    if run.ended:
        return "ended"
    if not run.source.live:
        fast = state.now_s < run.plan.warm_up_s or not run.pace.speed
        return "paused" if run.pace.paused else "full speed" if fast else f"▶ {run.pace.speed:g}×"
    if state.link_down or state.info is None:
        return "NO LINK"
    return "slow link: beats only" if state.status and state.status.beats_only else "link up"


def _caution(state: RunState, vitals: Vitals) -> str:
    if state.link_down:
        return ""
    lack = "" if "co_l_min" in vitals.values else f"No CO: {vitals.reason}."
    return " ".join(filter(None, (prompt(state.cuff), lack)))


def _method(name: str, method: MethodResult | None) -> list[str]:
    co_l_min, reason, weight, trend_weight, note = method or MethodResult()
    return [name, words.figure(co_l_min, 1), words.contribution(weight, trend_weight, reason, note)]


def _marks(state: RunState) -> dict[str, list[tuple[float, str, bool]]]:
    """For each signal: a point's time, its name, and whether its beat is good there."""
    shown = state.fresh(WAVES_S)
    return {
        role: [
            (round(time_s + seen.offset_s, 4), name, good_in(seen.result.beat, role))
            for seen in shown
            for name, time_s in points_of(seen.result.beat, role).items()
        ]
        for role in state.waves
    }


def slow(run: Run) -> Data:
    """What takes longer to make, and changes little from one second to the next."""
    state = run.state
    with state.lock:
        points, average = list(state.trend), average_beat(state)
        first_s = state.trend_s - TREND_STEP_S * (len(points) - 1)
        return {
            "type": "slow",
            "advice": advice(state),
            "average": average and _average(average),
            "trend_s": [first_s + TREND_STEP_S * n for n in range(len(points))],
            "trends": {
                name: [round(point[name], 2) if name in point else None for point in points]
                for name in TREND_FIGURES
            },
            "markers": [(marker.time_s, marker.text) for marker in state.markers],
        }


def _average(average: Average) -> Data:
    step = -(-len(average.times_s) // _AVERAGE_POINTS)
    return {
        "beats": average.beats,
        "times_ms": listed(1000 * average.times_s[::step]),
        "traces": {role: listed(values[::step]) for role, values in average.traces.items()},
        "points": {
            role: [(1000 * time_s, name, True) for name, time_s in points.items()]
            for role, points in average.points.items()
        },
    }
