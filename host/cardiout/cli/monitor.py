"""`cardiout monitor`."""

from typing import Annotated

from typer import Option

from cardiout.base.errors import InputError
from cardiout.cli import options as o


def command(
    source: o.Source = None,
    record: o.Record = None,
    plain: o.Plain = False,
    seconds: o.Seconds = None,
    speed: o.Speed = 1.0,
    lsl: o.Lsl = False,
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
    force: o.Force = False,
    protocol: o.Protocol = None,
    port: Annotated[
        str | None, Option("--port", metavar="PORT", help="The same as SOURCE.")
    ] = None,
    web: o.Web = False,
    web_port: o.WebPort = None,
    no_browser: o.NoBrowser = False,
) -> None:
    """Watch a board, a recording or the virtual patient live.

    \b
    Examples:
      cardiout monitor --profile ada --record rest.cor
      cardiout monitor --profile ada --protocol leg-raise --record legs.cor
      cardiout monitor ble --web
      cardiout monitor rest.cor --speed 4
      cardiout monitor sim:exercise --plain --speed 0 --seconds 300
    """
    from cardiout.base.person import Person
    from cardiout.cli import setup
    from cardiout.cli.show import show
    from cardiout.live.run import Plan, Run
    from cardiout.sources import open_source

    if source and port and source != port:
        raise InputError(f"both {source} and --port {port} were given: name one source")
    source = source or port
    settings = setup.settings(
        Person(age, sex, height, weight),
        profile=profile,
        bp=bp,
        cvp=cvp,
        reference=reference,
        models=model,
        ppg_delay=ppg_delay,
    )
    page = setup.web(web, web_port, no_browser)
    path = setup.recording(record, force, source)
    plan = Plan(
        speed=speed, seconds=seconds, record=path, replace=force, protocol=setup.protocol(protocol)
    )
    opened = open_source(source, setup.read_options(channel, time, rate), plan.performance)
    show(Run(opened, settings, plan), plain=plain, lsl=lsl, web=page)
