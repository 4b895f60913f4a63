"""Analyses many files, each by itself, so that one bad file does not stop the rest."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cardiout.analysis import results
from cardiout.analysis.compare.comparison import references
from cardiout.analysis.edits.file import edits_of
from cardiout.analysis.examples import Examples
from cardiout.analysis.recording import analyze_source, beside
from cardiout.analysis.spans import Spans
from cardiout.base.errors import CardioutError, InputError, debugging, unexpected
from cardiout.base.writing import refuse_existing
from cardiout.fusion.settings import Settings
from cardiout.sources import open_file
from cardiout.sources.files import ReadOptions
from cardiout.sources.files.table_writing import write_table

Outcome = dict[str, Any] | CardioutError


GROUP_TABLE = "phases.csv"


@dataclass(frozen=True)
class Batch:
    settings: Settings
    options: ReadOptions
    folder: Path | None = None  # for the tables and the summary
    report: bool = False
    force: bool = False
    spans: Spans = field(default_factory=Spans)
    compare: str | None = None
    edits: bool = True  # apply those that lie beside a recording

    def run(self, recordings: Sequence[Sequence[str]], jobs: int = 1) -> Iterator[Outcome]:
        """Each recording's summary or error, in order. A recording is one file or several."""
        work = list(zip(recordings, stems(recordings), strict=True))
        group = [self.folder / GROUP_TABLE] if self.folder and len(work) > 1 else []
        self._check(recordings, [*group, *(t for _, s in work for t in self._targets(s).values())])
        self._refuse_others(group)
        summaries = {}
        for number, outcome in enumerate(self._outcomes(work, jobs), 1):
            if isinstance(outcome, dict):
                summaries[work[number - 1][1]] = outcome
            if group and summaries and number == len(work):
                results.write_group(summaries, group[0])
                if isinstance(outcome, dict):
                    outcome["written"].append(str(group[0]))
            yield outcome

    def _check(self, recordings: Sequence[Sequence[str]], targets: Sequence[Path]) -> None:
        if self.compare and len(recordings) > 1:
            raise InputError("--compare goes with one recording: name one, or add --join")
        paths = [path for own in recordings for path in own] + [*filter(None, [self.compare])]
        inputs = set(map(os.path.realpath, paths))
        for target in targets:
            if os.path.realpath(target) in inputs and not results.is_result(target):
                raise InputError(f"a result would replace the input {target}: give another --out")

    def _refuse_others(self, targets: Iterable[Path]) -> None:
        """An earlier result may be replaced, and any other file only by force."""
        if not self.force:
            refuse_existing(*(path for path in targets if not results.is_result(path)))

    def _outcomes(self, work: Sequence[tuple[Sequence[str], str]], jobs: int) -> Iterator[Outcome]:
        if jobs == 1 or len(work) == 1:
            return (self._try(*item) for item in work)
        from joblib import Parallel, delayed

        parallel: Any = Parallel(min(jobs, len(work)), return_as="generator")
        return parallel(delayed(self._try)(*item) for item in work)

    def _try(self, paths: Sequence[str], stem: str) -> Outcome:
        try:
            return self._analyze(paths, stem)
        except CardioutError as error:
            named = Path(paths[0]).stem in str(error)
            return error if named else type(error)(f"{paths[0]}: {error}")
        except Exception as error:
            if debugging():
                raise
            return CardioutError(f"{paths[0]}: {unexpected(error)}")

    def _targets(self, stem: str) -> dict[str, Path]:
        """By their endings, as far as they are asked for."""
        ends = [*results.WRITERS, *["references.csv"] * bool(self.compare)]
        ends = ends * bool(self.folder) + ["html"] * self.report
        return {end: (self.folder or Path()) / f"{stem}.{end}" for end in ends}

    def _analyze(self, paths: Sequence[str], stem: str) -> dict[str, Any]:
        targets = self._targets(stem)
        self._refuse_others(targets.values())
        examples = Examples()
        with open_file(paths, self.options) as source:
            watch = examples.watch if self.report else None
            edits = edits_of(source) if self.edits else None
            analysis = analyze_source(source, self.settings, watch, self.spans, edits)[0]
        if self.compare:
            analysis = beside(analysis, self.compare)
        if self.folder:
            for end, write in results.WRITERS.items():
                write(analysis, targets[end])
        if self.folder and analysis.monitor:
            file = " + ".join(_seen_from(self.folder, path) for path in paths)
            write_table(targets["references.csv"], references(analysis, file, stem))
        else:
            targets.pop("references.csv", None)
        if self.report:
            from cardiout.analysis.report import write_report

            write_report(analysis, examples.chosen(), targets["html"])
        return {**analysis.summary, "written": [str(path) for path in targets.values()]}


def _seen_from(folder: Path, path: str) -> str:
    try:
        return os.path.relpath(path, folder) if os.path.exists(path) else path
    except ValueError:  # on another drive
        return os.path.abspath(path)


def stems(recordings: Sequence[Sequence[str]]) -> list[str]:
    """Inputs of the same stem get -2, -3 and so on, so that no result replaces another."""
    plain = [Path(paths[0].removeprefix("physionet:")).stem for paths in recordings]
    taken, seen, unique = {stem.lower() for stem in plain}, set(), []
    for stem in plain:
        name, number = stem, 1
        while name.lower() in seen or (number > 1 and name.lower() in taken):
            number += 1
            name = f"{stem}-{number}"
        seen.add(name.lower())
        unique.append(name)
    return unique
