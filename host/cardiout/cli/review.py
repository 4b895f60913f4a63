"""`cardiout review`."""

import sys
from typing import Annotated

from typer import Argument

from cardiout.base.errors import CardioutError, InputError
from cardiout.cli import options as o

_TURN_S = 0.0005  # that the analysis may keep the page waiting, each time that it asks for a turn


def command(
    files: Annotated[list[str], Argument(metavar="FILE", help="A recording, of any format.")],
    web_port: o.WebPort = None,
    no_browser: o.NoBrowser = False,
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
) -> None:
    """Look through a recording in the browser, and correct it.

    Edits are saved as they are made, in FILE.edits.json, and 'cardiout analyze' applies them.
    The recording itself is never changed.

    \b
    Examples:
      cardiout review run.cor
      cardiout review log.csv --rate 500 --channel ecg=1 --no-browser
    """
    from cardiout.analysis.review.review import Review
    from cardiout.base.person import Person
    from cardiout.cli import setup
    from cardiout.live.interrupts import stopping_on_signals
    from cardiout.live.plain import say
    from cardiout.sources import open_file
    from cardiout.web.review_view import ReviewView
    from cardiout.web.server import serving

    if len(files) > 1 and not join:
        raise InputError("a review is of one recording: name one, or add --join")
    settings = setup.settings(
        Person(age, sex, height, weight),
        profile=profile,
        bp=bp,
        cvp=cvp,
        reference=reference,
        models=model,
        ppg_delay=ppg_delay,
    )
    sys.setswitchinterval(_TURN_S)
    options = setup.read_options(channel, time, rate)
    with open_file(files, options) as source, Review(source, settings) as review:
        view = ReviewView(review)
        with stopping_on_signals(view.stop), serving(view, web_port or 0, not no_browser) as url:
            say(url)
            say("# Press Ctrl+C here, or q in the page, to end the review.")
            view.wait()
    if review.edits.items:
        say(f"# Edits are saved in {review.file.path}")
    if review.failure:
        raise CardioutError(review.failure)
