"""`stormtwin live`: follow a site's telemetry, and advise."""

import gc
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.app.defaults import DEFAULT_DB, DEFAULT_SEED
from adapters.cli.field import Protocol
from adapters.cli.options import Broker, Db, Json, Overrides, ScenarioName, Seed, read_scenario
from adapters.cli.output import note, print_json, say, warn
from adapters.console.options import ConsoleOptions
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.console.shared_state import Room
    from adapters.live import Feed, Session, Site
    from adapters.mqtt import Stream
    from twin.grid.network import Network

_SIMULATED_SITE = "simulator"


def live(
    scenario: ScenarioName,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="Names the run, and the topic that is read.")
    ] = None,
    feeds: Annotated[
        list[str] | None,
        typer.Option(
            "--feed",
            metavar="URL",
            envvar="STORMTWIN_FEED",
            help="mqtt://, dnp3:// or modbus://. Repeat it. Without it, the broker is the feed.",
        ),
    ] = None,
    points: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A points table for each DNP3 or Modbus feed, in turn."),
    ] = None,
    new: Annotated[
        bool, typer.Option("--new", help="Begin a new run, though the site has an open one.")
    ] = False,
    close: Annotated[
        bool, typer.Option("--close", help="Finish the site's open run, and exit.")
    ] = False,
    simulate: Annotated[
        Protocol | None,
        typer.Option(help="Follow the field simulator over this protocol, in the console."),
    ] = None,
    speed: Annotated[
        float,
        typer.Option(metavar="TIMES", help="The simulator's speed, as a multiple of real time."),
    ] = 600.0,
    seed: Seed = DEFAULT_SEED,
    console: Annotated[
        bool | None,
        typer.Option("--console/--no-console", help="Serve the console. --simulate implies it."),
    ] = None,
    *,
    options: ConsoleOptions,
    overrides: Overrides = None,
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Follow a site's telemetry and advise, until stopped. It never sends a control."""
    from adapters.live import Simulation, Site

    if simulate and (feeds or points or close):
        raise InputError("--simulate brings its own feed. Leave out --feed, --points and --close.")
    if close and new:
        raise InputError("--close only finishes a run. Give --new in a command of its own.")
    if site is None and not simulate:
        raise InputError("Name the site, as in --site north; or try --simulate mqtt.")
    site = _SIMULATED_SITE if site is None else site
    if close:
        _close(site, db, broker, as_json)
        return
    has_console = bool(simulate) if console is None else console
    if has_console and as_json:
        raise InputError("The console prints its address. Leave out --json, or give --no-console.")
    loaded = read_scenario(scenario, overrides)
    warn(loaded.case.warnings)
    followed = Site(
        site,
        loaded.case,
        loaded.document.live,
        _feeds(feeds or [], points or [], loaded.case.network),
        Simulation(simulate, seed, speed) if simulate else None,
    )
    if not has_console:
        _follow_until_stopped(followed, new, db, broker, as_json)
        return
    from adapters.console.server import serve

    failures: list[Exception] = []
    serve(options, db, broker, lambda room: _follow_in(room, followed, new, failures))
    if failures:
        raise failures[0]


def _feeds(urls: list[str], tables: list[Path], network: "Network") -> list["Feed"]:
    from adapters.live import Feed
    from scenarios.readers.points import read_points

    polled = [n for n, url in enumerate(urls) if url.lower().startswith(("dnp3:", "modbus:"))]
    if len(tables) > len(polled):
        raise InputError(
            "Each --points FILE belongs to a DNP3 or Modbus feed. "
            "Name the device, as in --feed dnp3://HOST:20000 or --feed modbus://HOST:502."
        )
    read = {n: read_points(table, network) for n, table in zip(polled, tables, strict=False)}
    return [Feed(url, read.get(n, ())) for n, url in enumerate(urls)]


def _close(site: str, db: str, broker: str | None, as_json: bool) -> None:
    from adapters.live import close_run
    from adapters.mqtt import stream

    with stream(broker, db) as opened:
        run = close_run(opened, site)
    if as_json:
        print_json({"run": run, "site": site})
    else:
        say(f"Closed run {run} of site {site}.")


def _follow_until_stopped(
    site: "Site", new: bool, db: str, broker: str | None, as_json: bool
) -> None:
    from adapters.app.service import service
    from adapters.mqtt import stream

    with service("live") as running, stream(broker, db) as opened, ExitStack() as stack:
        session = _announced(stack, opened, site, new)

        def problem() -> str | None:
            if session.ended.is_set():
                running.stopping.set()
            return session.problem()

        running.wait(problem)
    if as_json:
        tally = session.tally()
        counts = {"readings": tally.readings, "troubles": tally.troubles}
        print_json({"run": session.run, "site": site.name, **counts})


def _follow_in(room: "Room", site: "Site", new: bool, failures: list[Exception]) -> str:
    """Follow for as long as the console serves, and return the address of the live screen."""
    from adapters.console.live.plugin import Live

    with ExitStack() as stack:
        session = _announced(stack, room.stream, site, new)
        following = stack.pop_all()

    def until_stopped() -> None:
        try:
            with following:
                while not room.stopping.wait(0.25) and not session.ended.is_set():
                    pass
        except Exception as error:
            failures.append(error)
            room.stopping.set()

    room.spawn("Live", until_stopped)
    return room.plugin(Live).show(session)


def _announced(stack: ExitStack, opened: "Stream", site: "Site", new: bool) -> "Session":
    from adapters.live import follow
    from adapters.mqtt.address import read_address

    session = stack.enter_context(follow(opened, site, new=new))
    # A full collection of all that the libraries hold would stall an advice now and then.
    gc.freeze()
    note(
        f"Listening to {', '.join(session.feeds)} in run {session.run}. Advice goes to "
        f"stormtwin/v1/live/{session.run}/advice on {read_address(opened.url)}."
    )
    return session
