"""`cardiout analyze`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cardiout.base.errors import CardioutError, InputError, complain
from cardiout.base.words import printable
from cardiout.cli import options as o


def command(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Recordings, of any format.")],
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Write the beats, phases and summary here."),
    ] = None,
    as_json: o.Json = False,
    report: Annotated[bool, Option("--report", help="Write STEM.html, in --out or here.")] = False,
    jobs: Annotated[int, Option("--jobs", metavar="N", help="Files to analyse at once.")] = 1,
    age: o.Age = None,
    sex: o.Sex = None,
    height: o.Height = None,
    weight: o.Weight = None,
    profile: o.Profile = None,
    bp: o.Bp = None,
    cvp: o.Cvp = None,
    reference: o.Reference = None,
    model: o.Model = None,
    ppg_delay: o.PpgDelay = None,
    channel: o.Channels = None,
    time: o.Time = None,
    rate: o.Rate = None,
    join: o.Join = False,
    force: o.Force = False,
    phase: Annotated[
        list[str] | None,
        Option(
            "--phase",
            metavar="NAME=START-END",
            help="In seconds or M:SS. Without it, markers start phases.",
        ),
    ] = None,
    bin_s: Annotated[
        str | None, Option("--bin", metavar="SECONDS", help="Phases of this length.")
    ] = None,
    from_s: Annotated[
        str | None, Option("--from", metavar="TIME", help="Leave out what comes before.")
    ] = None,
    to_s: Annotated[
        str | None, Option("--to", metavar="TIME", help="Leave out what comes after.")
    ] = None,
    compare: Annotated[
        str | None,
        Option("--compare", metavar="FILE", help="A Finapres or CNAP export of the same minutes."),
    ] = None,
    no_edits: Annotated[
        bool, Option("--no-edits", help="Ignore what 'cardiout review' saved beside a file.")
    ] = False,
) -> None:
    """Find the beats in recordings and estimate cardiac output.

    \b
    Examples:
      cardiout analyze run.cor --out results --report
      cardiout analyze run.cor --phase rest=0-2:00 --phase standing=2:00-5:00
      cardiout analyze bed4.hea --age 60 --sex M --height 175 --weight 80 --reference-co 5
      cardiout analyze log.csv --rate 500 --channel ecg=1 --channel ppg=2 --json
    """
    from cardiout.analysis.batch import Batch
    from cardiout.analysis.edits.file import SUFFIX
    from cardiout.analysis.results import describe
    from cardiout.analysis.spans import Spans
    from cardiout.base import parsing
    from cardiout.base.person import Person
    from cardiout.base.phase import phases_of
    from cardiout.cli import setup
    from cardiout.cli.wildcards import expanded

    if jobs < 1 and jobs != -1:
        raise InputError("--jobs must be 1 or more, or -1 for every core")
    if out and out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file: name a folder")
    settings = setup.settings(
        Person(age, sex, height, weight),
        profile=profile,
        bp=bp,
        cvp=cvp,
        reference=reference,
        models=model,
        ppg_delay=ppg_delay,
    )
    times = {"bin_s": bin_s, "from_s": from_s, "to_s": to_s}
    times = {name: parsing.seconds(text) for name, text in times.items() if text is not None}
    spans, options = Spans(phases_of(phase or ()), **times), setup.read_options(channel, time, rate)
    batch = Batch(settings, options, out, report, force, spans, compare, not no_edits)
    files, status = expanded(files), 0
    files = [file for file in files if not file.endswith(SUFFIX)] or files  # as `data/*` has them
    for outcome in batch.run([files] if join else [[file] for file in files], jobs):
        if isinstance(outcome, CardioutError):
            complain(outcome)
            status = max(status, outcome.exit_status)
            continue
        written = outcome.pop("written")
        if as_json:
            print(json.dumps(outcome, allow_nan=False), flush=True)
        else:
            print(describe(outcome), *(printable(f"  Wrote {path}") for path in written), sep="\n")
    raise Exit(status)
