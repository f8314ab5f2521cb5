"""A site's live run: find it in the store or begin it, and connect its feeds."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from adapters.app.runs import RecordedRun, recorded_run
from adapters.live.adviser import Adviser
from adapters.live.session import Session, hour_now
from adapters.mqtt import Stream, scada_topic
from adapters.scada import Protocol, open_feed, simulate_field
from scenarios.files.scenario import Scenario, case_of
from scenarios.readers.points import MappedPoint
from twin.case import Case
from twin.errors import InputError
from twin.hazard.wind import CALM, Wind
from twin.modes.live import Follower
from twin.option_names import option
from twin.record import events as ev
from twin.record.codec import fold
from twin.record.folds import fold_in
from twin.record.state import State
from twin.settings import LiveSettings
from twin.telemetry import Batch

log = logging.getLogger(__name__)

SITE, SIMULATED = "site", "simulated"
"""Labels of a live run."""


@dataclass(frozen=True)
class Feed:
    url: str = field(repr=False)
    points: Sequence[MappedPoint] = ()


@dataclass(frozen=True)
class SimulatedFeed:
    """The site's case, played by the field simulator at `speed` times real time."""

    protocol: Protocol
    seed: int
    speed: float


@dataclass(frozen=True, init=False)
class Site:
    """What to follow. Without `feeds`, it is the site's topic on the stream's broker.

    With `simulation`, the feed is a simulator's. Its run is always new, and is closed at the end.
    A `Scenario` given as the case also supplies the default `settings`.
    """

    name: str
    case: Case
    settings: LiveSettings
    feeds: Sequence[Feed]
    simulation: SimulatedFeed | None

    def __init__(
        self,
        name: str,
        case: Case | Scenario,
        settings: LiveSettings | None = None,
        feeds: Sequence[Feed] = (),
        simulation: SimulatedFeed | None = None,
    ) -> None:
        settings = settings or (
            case.document.live if isinstance(case, Scenario) else LiveSettings()
        )
        vars(self).update(
            name=name, case=case_of(case), settings=settings, feeds=feeds, simulation=simulation
        )


@contextmanager
def follow(opened: Stream, site: Site, *, new: bool = False) -> Iterator[Session]:
    """Follow a site in its open run, or in a `new` one. Leaving the block keeps the run open."""
    topic = scada_topic(site.name)
    earlier = None if new or site.simulation else _unfinished_run(opened, site.name)
    adviser = Adviser(site.settings.alternatives)
    with ExitStack() as stack:
        adviser.warm_up(_live_case(site.case, datetime.now(UTC)))
        if played := site.simulation:
            # On its own broker, so that no real site receives the simulated readings.
            simulator = simulate_field(
                site.case, played.protocol, seed=played.seed, site=site.name, speed=played.speed
            )
            served = stack.enter_context(simulator)
            site = replace(site, feeds=[Feed(served.url, served.points)])
        # The feeds come first, so that a bad address leaves no empty run behind.
        inlets = [_open(stack, site.name, feed) for feed in site.feeds or [Feed(opened.url)]]
        if not site.feeds:
            # The embedded broker has another port at each start, and is still the same feed.
            inlets[0].name = topic
        run = stack.enter_context(recorded_run(opened, "live", earlier))
        state = _restored(run, site) if run.seq else _begun(run, site)
        session = Session(run.id, site.name, state, run.emit, site.settings, adviser)
        stack.enter_context(session.running())
        if site.simulation:
            stack.callback(session.close)
        session.listen_to([inlet.name for inlet in inlets])
        for inlet in inlets:
            inlet.lead_to(session)
        run.publisher.flush()
        yield session


def close_run(opened: Stream, site: str) -> str:
    """Finish a site's open run, and return its id."""
    if (earlier := _unfinished_run(opened, site)) is None:
        raise InputError(f"Site '{site}' has no open run. 'stormtwin runs' lists the runs.")
    with recorded_run(opened, "live", earlier) as run:
        state = fold(run.publisher.emitted())
        # It ends where it was last followed: nobody knows what has happened since.
        Follower(state, run.emit, LiveSettings(), state.t_h).finish(state.t_h)
    return earlier


def _live_case(case: Case, start: datetime) -> Case:
    """A case whose hour 0 is `start`, without its scripted damage."""
    return replace(case, damage=(), source_damage=(), wind=_still_to_come(case.wind, start))


class _Inlet:
    """Holds what a feed delivers until there is a session to take it."""

    def __init__(self) -> None:
        self.name = ""
        self._waiting: list[Batch] = []
        self._session: Session | None = None
        self._lock = threading.Lock()

    def deliver(self, batch: Batch) -> None:
        with self._lock:
            if self._session is None:
                self._waiting.append(batch)
            else:
                self._session.take(self.name, batch)

    def lead_to(self, session: Session) -> None:
        with self._lock:
            for batch in self._waiting:
                session.take(self.name, batch)
            self._session, self._waiting = session, []


def _open(stack: ExitStack, site: str, feed: Feed) -> _Inlet:
    inlet = _Inlet()
    reading = open_feed(feed.url, site=site, points=feed.points, deliver=inlet.deliver)
    inlet.name = stack.enter_context(reading)
    return inlet


def _unfinished_run(opened: Stream, site: str) -> str | None:
    assert opened.store is not None
    for run in opened.store.runs():
        if run.mode == "live" and run.labels.get(SITE) == site and SIMULATED not in run.labels:
            return None if run.status == "finished" else run.id
    return None


def _begun(run: RecordedRun, site: Site) -> State:
    case = _live_case(site.case, datetime.now(UTC).replace(microsecond=0))
    labels = {SITE: site.name} | ({SIMULATED: "yes"} if site.simulation else {})
    started = ev.RunStarted(f"{case.name}, at {site.name}", 0, case, "live", labels=labels)
    run.emit(0.0, started)
    state = State(started)
    # The crews sign on, and the curve begins, at hour 0 exactly.
    Follower(state, run.emit, site.settings, 0.0)
    return state


def _restored(run: RecordedRun, site: Site) -> State:
    state, case = fold(run.publisher.emitted()), site.case
    if (state.case.network, state.case.limits) != (case.network, case.limits):
        raise InputError(
            f"Run {run.id} of site '{site.name}' has another network or other limits than this "
            "scenario. Give the scenario that it began with, or "
            f"{option('--new', '`new=True`')} to begin another run."
        )
    if (state.case.crews, state.case.switching) != (case.crews, case.switching):
        t_h, changed = hour_now(state), ev.SettingsChanged(case.crews, case.switching)
        fold_in(state, t_h, changed)
        run.emit(t_h, changed)
    log.info("Resuming run %s after its event %d", run.id, run.seq)
    return state


def _still_to_come(wind: Wind, start: datetime) -> Wind:
    """The part of a dated wind that lies ahead is a forecast. One that is past is of no use."""
    ago_h = (start - wind.start).total_seconds() / 3600
    if ago_h >= wind.end_h:
        return replace(CALM, start=start, gust_factor=wind.gust_factor)
    ahead = [row for row, t_h in enumerate(wind.t_h) if t_h > ago_h]
    sustained_ms, gust_ms = wind.at(ago_h)
    return replace(
        wind,
        start=start,
        t_h=(0.0, *(wind.t_h[row] - ago_h for row in ahead)),
        sustained_ms=(sustained_ms, *(wind.sustained_ms[row] for row in ahead)),
        gust_ms=(gust_ms, *(wind.gust_ms[row] for row in ahead)),
        end_h=wind.end_h - ago_h,
    )
