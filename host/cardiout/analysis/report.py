"""One self-contained HTML page for an analysis."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from cardiout.analysis import inputs, outcomes, phase_text, plots, results
from cardiout.analysis.analysis import Analysis
from cardiout.analysis.compare import comparison
from cardiout.analysis.examples import Example
from cardiout.analysis.trends import ShownFigure, trends
from cardiout.base import words
from cardiout.base.version import __version__
from cardiout.base.writing import replacing

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2630; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem } h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #ccd }
img { max-width: 100% } .table { overflow-x: auto; margin: .6rem 0 }
table { border-collapse: collapse; overflow-wrap: normal }
th, td { text-align: left; padding: .2rem 1.2rem .2rem 0; vertical-align: top }
tr + tr { border-top: 1px solid #e6e9ee }
.headline { font-size: 1.5rem; font-weight: 600; margin: .5rem 0 }
.simulated { background: #ffe08a; padding: .4rem .8rem; font-weight: 600 }
"""
_LIMITS = (
    "Cardiout is a research instrument, not a medical device. No person's waveforms have been "
    "checked against a reference cardiac output.",
    "The interval comes from a model that was fitted to a few healthy adults. With no reference "
    "CO the level is rough, and a change says more than the level does.",
    "A beat with a fault stays out of the estimates that need the faulty signal. "
    "Gaps are never filled.",
)
_MOST_ITEMS = 200


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<div class="table"><table>{line("th", header)}{body}</table></div>'


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _image(figure: ShownFigure, alt: str) -> str:
    return (
        f'<img alt="{alt}" src="data:image/png;base64,{base64.b64encode(figure.png()).decode()}">'
    )


def _phases(phases: Sequence[Mapping[str, Any]]) -> str:
    tables = (phase_text.table(phases[:_MOST_ITEMS], part) for part in phase_text.REPORTED)
    note = "Mean ± SD. A change is from the first phase, with its 95% interval."
    more = f" The first {_MOST_ITEMS} phases are shown." * (len(phases) > _MOST_ITEMS)
    return "".join(_table(rows[0], rows[1:]) for rows in tables if rows) + f"<p>{note}{more}</p>"


def _whole(summary: Mapping[str, Any]) -> str:
    medians = _table(
        [f"{label}, {unit}" for _, label, unit, _ in results.FIGURES],
        [[words.figure(summary[name], digits) for name, _, _, digits in results.FIGURES]],
    )
    return f'<p class="headline">{escape(results.headline(summary))}</p>{medians}'


def _events(summary: Mapping[str, Any]) -> list[str]:
    entered = [
        (
            e["time_s"] or 0.0,
            inputs.entry_text(e) + f" ({e['source']})" * (e["source"] != inputs.CUFF),
        )
        for e in summary["entries"]
    ]
    events = sorted([*entered, *((m["time_s"], m["text"]) for m in summary["markers"])])
    return [f"{words.clock(at_s)} {text}" for at_s, text in events[:_MOST_ITEMS]]


def _sections(analysis: Analysis, examples: list[Example]) -> Iterable[tuple[str, str]]:
    summary, several = analysis.summary, len(analysis.phases) > 1
    if not several:
        yield "Medians", _whole(summary)
    yield "Phases", _phases(analysis.phases)
    if summary["protocol"]:
        yield summary["protocol"]["title"], _list(outcomes.lines(summary["protocol"]))
    if summary["compare"]:
        yield "Beside the other monitor", _list(comparison.lines(summary["compare"]))
    if edits := summary["edits"]:
        yield "Edits", _list([results.edits_text(edits), *edits["applied"][:_MOST_ITEMS]])
    if summary["warnings"]:
        yield "Warnings", _list(summary["warnings"])
    if summary["beats"]:
        figure = trends(analysis.beats, summary, analysis.monitor)
        yield "Trends", _image(figure, "Trends by beat") + _list(_events(summary))
    if several:
        yield "Medians of the whole recording", _whole(summary)
    if summary["nibp"]:
        yield "Cuff", _list(map(results.pressure_text, summary["nibp"]))
    if examples:
        yield "Sample beats", _image(plots.sample_beats(examples), "Beats with their points")
    counts = [("no fault", summary["good_beats"]), *summary["faults"].items()]
    yield "Quality", _table(("Fault", "Beats"), counts)
    methods = [
        (name, words.figure(method["co_l_min"], 2), results.contribution(method))
        for name, method in summary["estimators"].items()
    ]
    yield "Methods", _table(("Method", "Median CO, L/min", "What it gave, or needs"), methods)
    yield "Limits", _list([*results.footnotes(summary), *_LIMITS])


def write_report(analysis: Analysis, examples: list[Example], path: Path) -> None:
    summary = analysis.summary
    title, person = escape(f"Cardiout: {summary['source']}"), inputs.person_text(summary["person"])
    page = [
        results.REPORT_OPENING,
        '<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>",
        '<p class="simulated">Simulated signals</p>' if summary["simulated"] else "",
        f"<p>{escape(results.extent(summary))}.<br>Person: {escape(person)}.</p>",
        *(f"<h2>{escape(title)}</h2>{body}" for title, body in _sections(analysis, examples)),
        f"<p>Figures are of final values. Made by Cardiout {__version__}.</p></html>\n",
    ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(page), encoding="utf-8", errors="replace")
