"""An analysis as files, and as a few lines of text."""

from __future__ import annotations

import csv
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiout.analysis import inputs, outcomes, phase_text, phases
from cardiout.analysis.analysis import Analysis
from cardiout.analysis.beat_table import NUMBERS, TEXTS
from cardiout.analysis.compare import comparison
from cardiout.base import words
from cardiout.base.writing import replacing
from cardiout.sources.files.table_writing import as_text, write_table

REPORT_OPENING = "<!doctype html>\n<!-- cardiout report -->"
_PERSON = ("age", "sex", "height_cm", "weight_kg")
_GROUP_COLUMNS = ("recording", *phases.COLUMNS, *_PERSON, "simulated")
# How each kind of result begins, to tell an earlier result from a file of the user's.
_OPENINGS = {
    "csv": tuple(
        ",".join(columns[:4])
        for columns in (NUMBERS, phases.COLUMNS, _GROUP_COLUMNS, comparison.REFERENCE_COLUMNS)
    ),
    "json": ('{\n  "format": "cardiout summary"',),
    "html": (REPORT_OPENING,),
}
_ROWS_AT_ONCE = 2000


def is_result(path: Path) -> bool:
    openings = _OPENINGS[path.name.rpartition(".")[2]]
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(max(map(len, openings))).startswith(openings)
    except OSError:
        return False


def _cells(name: str, values: NDArray) -> list[str]:
    if values.dtype == object:
        return [*map(as_text, values)] if name == "phase" else values.tolist()
    form = ".4f" if name.endswith("_s") else ".6g"
    return ["" if value != value else format(value, form) for value in values.tolist()]


def write_beats(analysis: Analysis, path: Path) -> None:
    columns, count = list(analysis.beats.items()), analysis.summary["beats"]
    simulated = np.full(count, int(analysis.summary["simulated"]))
    columns.insert(list(analysis.beats).index(TEXTS[-1]) + 1, ("simulated", simulated))
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(name for name, _ in columns)
        for start in range(0, count, _ROWS_AT_ONCE):
            part = [_cells(name, values[start : start + _ROWS_AT_ONCE]) for name, values in columns]
            writer.writerows(zip(*part, strict=True))


def write_phases(analysis: Analysis, path: Path) -> None:
    write_table(path, analysis.phases, phases.COLUMNS)


def write_group(summaries: Mapping[str, Mapping[str, Any]], path: Path) -> None:
    """The phases of several recordings, by their stems, as one tidy table."""
    rows = [
        {"recording": stem, "simulated": summary["simulated"], **summary["person"], **row}
        for stem, summary in summaries.items()
        for row in summary["phases"]
    ]
    write_table(path, rows, _GROUP_COLUMNS)


def write_summary(analysis: Analysis, path: Path) -> None:
    with replacing(path) as scratch:
        text = json.dumps(analysis.summary, indent=2, allow_nan=False)
        scratch.write_text(text + "\n", encoding="utf-8")


WRITERS = {"beats.csv": write_beats, "json": write_summary, "phases.csv": write_phases}  # by ending
FIGURES = (
    ("sv_final_ml", "SV", "mL", 0),
    ("hr_bpm", "HR", "bpm", 0),
    ("ci_final_l_min_m2", "CI", "L/min/m2", 1),
    ("svr_final_dyn_s_cm5", "SVR", "dyn s/cm5", 0),
    ("svv_percent", "SVV", "%", 0),
    ("pat_ms", "PAT", "ms", 0),
    ("pep_ms", "PEP", "ms", 0),
    ("lvet_ms", "LVET", "ms", 0),
)


def headline(summary: Mapping[str, Any]) -> str:
    if summary["co_final_l_min"] is None:
        return f"No CO: {summary['reason']}"
    interval = f"{summary['co_final_low']:.1f} to {summary['co_final_high']:.1f}"
    return f"CO {summary['co_final_l_min']:.2f} L/min (95% interval {interval})"


def extent(summary: Mapping[str, Any]) -> str:
    channels = ", ".join(f"{role}={name}" for role, name in summary["channels"].items())
    return (
        f"{words.clock(summary['duration_s'])} at {summary['rate_hz']:g} Hz, {channels}; "
        f"{summary['beats']} beats, {summary['good_beats']} without a fault"
    )


def edits_text(edits: Mapping[str, Any]) -> str:
    count = len(edits["applied"])
    return f"Applied {count} edit{'s' * (count != 1)} from {edits['file']}."


def pressure_text(reading: dict[str, float]) -> str:
    return "{sys:.0f}/{dia:.0f} mmHg, mean {map:.0f}, at {time_s:.0f} s".format(**reading)


def contribution(method: dict[str, Any]) -> str:
    return words.contribution(*(method[k] for k in ("weight", "trend_weight", "reason", "note")))


def level_change_text(change: dict[str, Any]) -> str:
    return f"At {change['time_s']:.0f} s, {words.level_change(change['cause'], change['percent'])}"


def footnotes(summary: Mapping[str, Any]) -> list[str]:
    lines = [level_change_text(change) for change in summary["level_changes"]]
    lines += ["The figures have the last level throughout."] * bool(lines)
    svr_notes = [summary["svr_note"]]
    if summary["cvp"] is not None and summary["svr_final_dyn_s_cm5"]:
        svr_notes.insert(0, f"mean pressure {summary['map']:.0f} mmHg")
    notes = (
        ("SVR: ", "; ".join(filter(None, svr_notes))),
        ("SVV is from the ", summary["svv_source"]),
    )
    lines += [f"{label}{note}." for label, note in notes if note]
    rest = 1 - sum(method["weight"] or 0 for method in summary["estimators"].values())
    if summary["co_l_min"] is not None and rest >= 0.01:
        lines.append(f"{rest:.0%} of the weight is the fusion's own model of the stroke.")
    return lines


def changes(summary: Mapping[str, Any]) -> list[str]:
    """The phases if there are several, a protocol's result, and a comparison."""
    lines = phase_text.lines(summary["phases"]) if len(summary["phases"]) > 1 else []
    if found := summary["protocol"]:
        lines += [f"{found['title']}:", *(f"  {line}" for line in outcomes.lines(found))]
    return lines + (comparison.lines(summary["compare"]) if summary["compare"] else [])


def describe(summary: Mapping[str, Any]) -> str:
    figures = [f"{label} {words.figure(summary[k], n)} {unit}" for k, label, unit, n in FIGURES]
    lines = [f"{summary['source']}: {extent(summary)}"]
    lines += [f"  {edits_text(summary['edits'])}"] if summary["edits"] else []
    several = len(summary["phases"]) > 1
    lines += [f"  {line}" for line in (*changes(summary), *["Over the whole:"] * several)]
    lines.append(f"  {headline(summary)}")
    lines += ["  " + "   ".join(figures[:5]), "  " + "   ".join(figures[5:])]
    lines.append(f"  Person: {inputs.person_text(summary['person'])}.")
    lines += [f"  {note}" for note in footnotes(summary)]
    lines += [f"  Cuff {pressure_text(reading)}" for reading in summary["nibp"]]
    for name, method in summary["estimators"].items():
        note = contribution(method)
        lines.append(f"    {name:<14}{words.figure(method['co_l_min'], 2):>6}  {note}")
    lines += [f"  Warning: {warning}" for warning in summary["warnings"]]
    return "\n".join(map(words.printable, lines))
