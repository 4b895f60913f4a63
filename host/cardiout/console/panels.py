"""The console's text panels, each a function of the run's state. No text here is markup."""

from __future__ import annotations

import numpy as np
from rich.text import Text

from cardiout.base import words
from cardiout.console import braille
from cardiout.console.colours import ALARM, CAUTION, DIM, OUTPUT, SIGNALS, TEXT
from cardiout.fusion.result import MethodResult
from cardiout.live.run import Run
from cardiout.live.state import TIMINGS, TREND_STEP_S, RunState, Vitals
from cardiout.methods import METHODS

_TRENDS = (
    ("co_l_min", "CO", 1, OUTPUT),
    ("sv_ml", "SV", 0, OUTPUT),
    ("hr_bpm", "HR", 0, SIGNALS["ecg"]),
    ("svr_dyn_s_cm5", "SVR", 0, SIGNALS["cuff"]),
)
_LEAST_SIZE = 80, 24
_MARKER = "│"
_TREND_LEAST = 0.2  # of the value: a steady figure draws a level line
_TREND_MARGIN = 14  # columns for a trend's name and range


def _lines(lines: list[Text], width: int) -> Text:
    for line in lines:
        line.truncate(max(width, 1), overflow="ellipsis")
    return Text("\n", no_wrap=True).join(lines)


def header(run: Run, width: int) -> Text:
    state = run.state
    facts = [(f" {words.clock(state.now_s)} ", TEXT)]
    if state.info and state.info.simulated:
        facts.append((" SIMULATED ", f"bold black on {CAUTION}"))
    facts += _link(state) if run.source.live else [_playback(run)]
    if status := state.status:
        losses = status.lost_samples or status.lost_frames or status.bad_frames
        text = f" lost {status.lost_samples} smp {status.lost_frames} frm, bad {status.bad_frames} "
        facts.append((text, CAUTION if losses else DIM))
    facts.append((" ● REC ", f"bold white on {ALARM}") if run.recording else (" no rec ", DIM))
    right = Text.assemble(*facts)
    name = words.printable(state.info.name) if state.info else ""
    left = Text.assemble(("Cardiout ", "bold"), (name, DIM))
    left.truncate(max(width - right.cell_len, 1), overflow="ellipsis", pad=True)
    return left + right


def _link(state: RunState) -> list[tuple[str, str]]:
    if state.link_down or state.info is None:
        return [(" NO LINK ", f"bold white on {ALARM}")]
    if state.status and state.status.beats_only:
        return [(" slow link: beats only ", CAUTION)]
    return [(" link up ", SIGNALS["ecg"])]


def _playback(run: Run) -> tuple[str, str]:
    if run.ended or run.pace.paused:
        return (" ENDED " if run.ended else " PAUSED ", f"bold {CAUTION}")
    if run.state.now_s < run.plan.warm_up_s or not run.pace.speed:
        return (" ▶▶ ", TEXT)
    return (f" ▶ {run.pace.speed:g}× ", TEXT)


def _change(name: str, vitals: Vitals, state: RunState) -> tuple[str, str]:
    percent = state.change_percent(name, vitals)
    return ("", "") if percent is None else (f" {percent:+.0f}%", f"bold {CAUTION}")


def output_title(vitals: Vitals, state: RunState) -> Text:
    change = _change("co_l_min", vitals, state)
    suffix = (" vs base" if change[0] else "", DIM)
    return Text.assemble(("CO", f"bold {OUTPUT}"), (" L/min", DIM), change, suffix)


def numbers(vitals: Vitals, state: RunState, width: int) -> Text:
    values = vitals.values

    def line(label: str, name: str, unit: str, colour: str, digits: int = 0) -> Text:
        shown = (f"{words.figure(values.get(name), digits):>7}", f"bold {colour}")
        change = _change(name, vitals, state)
        return Text.assemble((f"{label:<4}", colour), shown, (f" {unit}", DIM), change)

    if "co_l_min" in values:
        low, high = (words.figure(values.get(name), 1) for name in ("co_low", "co_high"))
        interval = Text(f"95%: {low} to {high}", OUTPUT)
        age_s = vitals.calibration_age_s
        level = Text(words.calibration(age_s), CAUTION if age_s is None else DIM)
    else:
        interval, level = Text(f"95%: {words.DASH}", OUTPUT), Text("no value: see below", CAUTION)
    stale = vitals.stale_pressure
    lines = [
        interval,
        level,
        line("SV", "sv_ml", "mL", OUTPUT),
        line("HR", "hr_bpm", "bpm", SIGNALS["ecg"]),
        _pressure(vitals, state),
        line("SVR", "svr_dyn_s_cm5", "stale BP" if stale else "dyn·s/cm⁵", SIGNALS["cuff"]),
        _minor(vitals),
    ]
    return _lines(lines, width)


def _pressure(vitals: Vitals, state: RunState) -> Text:
    colour, (shown, age) = SIGNALS["cuff"], state.pressure_text(vitals)
    age = age and f" ({age})"
    return Text.assemble(("BP  ", colour), (f"{shown:>7}", f"bold {colour}"), (f" mmHg{age}", DIM))


def _minor(vitals: Vitals) -> Text:
    """One line, so that every method has its own on 24 rows."""
    values = vitals.values
    index, swing = (
        words.figure(values.get("ci_l_min_m2"), 1),
        words.figure(values.get("svv_percent")),
    )
    signal = words.DASH, TEXT
    if (quality := values.get("quality")) is not None:
        colour = SIGNALS["ecg"] if quality >= 0.7 else CAUTION if quality >= 0.4 else ALARM
        signal = f"{100 * quality:.0f}%", colour
    return Text.assemble((f"CI {index} SVV {swing}% Signal ", TEXT), signal)


def timings(vitals: Vitals) -> Text:
    """What is measured, beside what is estimated from it."""
    text = Text(no_wrap=True)
    for name in TIMINGS:
        text.append(f"{name.removesuffix('_ms').upper()} ", DIM)
        text.append(words.figure(vitals.values.get(name)), f"bold {TEXT}").append(" ms   ", DIM)
    return text


def too_small(width: int, height: int) -> Text | None:
    if width >= _LEAST_SIZE[0] and height >= _LEAST_SIZE[1]:
        return None
    text = "Window too small: {}×{}, needs {}×{}".format(width, height, *_LEAST_SIZE)
    return Text(text, f"bold black on {CAUTION}")


def methods(vitals: Vitals, width: int) -> Text:
    lines = []
    for name in METHODS:
        method = vitals.methods.get(name, MethodResult())
        line = Text(f"{name:<14}", TEXT)
        line.append(f"{words.figure(method.co_l_min, 1):>4} ", OUTPUT)
        line.append(
            words.contribution(method.weight, method.trend_weight, method.reason, method.note), DIM
        )
        lines.append(line)
    return _lines(lines, width)


def trends(state: RunState, width: int, height: int) -> Text:
    dots = 2 * max(width - _TREND_MARGIN, 1)
    step = -(-max(len(state.trend), 1) // dots)
    points = [{}] * (dots * step - len(state.trend)) + list(state.trend)
    ages = (int((state.now_s - marker.time_s) / TREND_STEP_S) for marker in state.markers)
    marked = {(dots - 1 - age // step) // 2 for age in ages if age >= 0}
    lines = []
    for i, (name, label, digits, colour) in enumerate(_TRENDS):
        if not (rows := (height + len(_TRENDS) - 1 - i) // len(_TRENDS)):
            continue
        values = np.array([point.get(name, np.nan) for point in points]).reshape(dots, step)
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        known = values[np.isfinite(values)]
        least = _TREND_LEAST * known.mean() if len(known) else 0.0
        span = f"{known.min():.{digits}f}-{known.max():.{digits}f}" if len(known) else words.DASH
        for y, trace in enumerate(braille.draw(*braille.scaled(low, high, least), rows)):
            head, tail = (label, span) if y == 0 else ("", "")
            cells = (_trend_cell(cell, colour, x in marked) for x, cell in enumerate(trace))
            drawn = cells if marked else [(trace, colour)]
            lines.append(Text.assemble((f"{head:<4}", colour), *drawn, (f" {tail}", DIM)))
    return _lines(lines, width)


def _trend_cell(cell: str, colour: str, marked: bool) -> tuple[str, str]:
    return (_MARKER, CAUTION) if marked else (cell, colour)


def trends_title(state: RunState, width: int) -> str:
    dots = 2 * max(width - _TREND_MARGIN, 1)
    return f"Trends, {words.span(-(-max(len(state.trend), 1) // dots) * dots * TREND_STEP_S)}"
