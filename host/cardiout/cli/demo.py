"""`cardiout demo`."""

from typing import Annotated

from typer import Argument

from cardiout.cli import options as o


def command(
    scenario: Annotated[
        str, Argument(metavar="[SCENARIO]", help="rest, exercise, blood-loss and so on.")
    ] = "rest",
    record: o.Record = None,
    plain: o.Plain = False,
    seconds: o.Seconds = None,
    speed: o.Speed = 1.0,
    lsl: o.Lsl = False,
    force: o.Force = False,
    protocol: o.Protocol = None,
    web: o.Web = False,
    web_port: o.WebPort = None,
    no_browser: o.NoBrowser = False,
) -> None:
    """Run the live console on the virtual patient. No board is needed.

    The first minutes, with a cuff cycle and one reference CO, go by at full speed, so that
    every method has what it needs.

    \b
    Examples:
      cardiout demo
      cardiout demo --web
      cardiout demo --protocol valsalva
      cardiout demo --plain --seconds 10 --record demo.cor
    """
    from cardiout.cli import setup
    from cardiout.cli.show import show
    from cardiout.fusion.settings import Settings
    from cardiout.live.demo import WARM_UP_S, DemoSource
    from cardiout.live.run import Plan, Run

    plan = Plan(
        speed, seconds, WARM_UP_S, setup.recording(record, force), force, setup.protocol(protocol)
    )
    page = setup.web(web, web_port, no_browser)
    run = Run(DemoSource(scenario, plan.performance), Settings(), plan)
    show(run, plain=plain, lsl=lsl, web=page)
