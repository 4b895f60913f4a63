"""Phases as tables to read, in a terminal or on a page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cardiout.analysis.phases import column_of
from cardiout.base import words

Row = Mapping[str, Any]
Cell = Callable[[Row], str]
Part = Mapping[str, Cell]

_MOST_LINES = 30
_NAME_LENGTH = 24


def _plain(name: str, digits: int = 0) -> Cell:
    return lambda row: words.figure(row[name], digits)


def _spread(name: str, digits: int = 0) -> Cell:
    def cell(row: Row) -> str:
        sd = row[column_of(name, "sd")]
        return _plain(name, digits)(row) + ("" if sd is None else f" ± {sd:.{digits}f}")

    return cell


def _span(row: Row) -> str:
    return f"{words.clock(row['start_s'])}-{words.clock(row['end_s'])}"


def _change(row: Row) -> str:
    change, low, high = (row[f"co_change_{name}"] for name in ("percent", "low", "high"))
    if change is None or low == high:
        return words.DASH
    return f"{change:+z.0f}% ({low:+z.0f} to {high:+z.0f})"


def _pressure(row: Row) -> str:
    earlier = " (earlier)" * (row["pressure_from"] == "earlier reading")
    return words.DASH if row["sys"] is None else f"{row['sys']:.0f}/{row['dia']:.0f}{earlier}"


PRINTED: Part = {
    **{"Time": _span, "Beats": _plain("beats"), "HR": _plain("hr_bpm"), "SV": _plain("sv_ml")},
    **{"CO": _plain("co_l_min", 1), "CO change (95%)": _change, "RMSSD": _plain("rmssd_ms")},
}
REPORTED: Sequence[Part] = (
    {
        **{"Time": _span, "Good beats": _plain("beats"), "HR, bpm": _spread("hr_bpm")},
        **{"SV, mL": _spread("sv_ml"), "CO, L/min": _spread("co_l_min", 1), "CO change": _change},
        "SVR, dyn·s/cm⁵": _spread("svr_dyn_s_cm5"),
    },
    {
        "Pressure, mmHg": _pressure,
        **{f"{name.upper()}, ms": _spread(f"{name}_ms") for name in ("pat", "pep", "lvet")},
        **{f"{name.upper()}, ms": _plain(f"{name}_ms") for name in ("rmssd", "sdnn")},
        **{f"HRV {name.upper()}, ms²": _plain(f"hrv_{name}_ms2") for name in ("lf", "hf")},
    },
)


def table(phases: Sequence[Row], part: Part) -> list[list[str]]:
    """A header and a row per phase, without the columns that are unknown throughout."""
    columns = [[title, *map(cell, phases)] for title, cell in part.items()]
    columns = [column for column in columns if set(column[1:]) - {words.DASH}]
    names = ["Phase", *(row["phase"] for row in phases)]
    return [list(row) for row in zip(names, *columns, strict=True)] if columns else []


def lines(phases: Sequence[Row]) -> list[str]:
    rows = [[name[:_NAME_LENGTH], *rest] for name, *rest in table(phases[:_MOST_LINES], PRINTED)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    said = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    more = len(phases) - _MOST_LINES
    return [*said, f"and {more} more: give --out for all"] if more > 0 else said
