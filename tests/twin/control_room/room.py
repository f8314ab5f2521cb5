"""A follower with a clock in hand, and an adviser that answers when it is asked."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count

from adapters.live.adviser import Adviser
from scenarios import load_scenario
from twin.hazard.wind import CALM
from twin.modes.live import Follower
from twin.modes.live_entries import Entries
from twin.record import events as ev
from twin.record.codec import encode, fold
from twin.record.state import State
from twin.settings import LiveSettings
from twin.telemetry import Reading

START = datetime(2030, 9, 1, tzinfo=UTC)
STAMP = datetime(2024, 9, 1, tzinfo=UTC)


@cache
def case_of(name, *overrides):
    return load_scenario(name, overrides).case


class Room:
    def __init__(self, case=None, **settings):
        case = replace(case or case_of("two-feeders"), wind=replace(CALM, start=START), damage=())
        started = ev.RunStarted(case.name, 0, case, "live")
        self.events, self.t_h, self._stamps = [(0.0, started)], 0.0, count(1)
        self.settings, self.adviser = LiveSettings(**settings), Adviser(0)
        self._follow(State(started))

    def _follow(self, state):
        self.follower = Follower(state, lambda *e: self.events.append(e), self.settings, self.t_h)
        self.follower.listen_to(["feed"], self.t_h)
        self.state = state

    def records(self):
        return [encode(e, "run", n, t_h, START) for n, (t_h, e) in enumerate(self.events, 1)]

    def restart(self):
        """Go on from the record alone, as after a kill."""
        self._follow(fold(self.records()))

    def send(self, *readings, at_s=None, good=True):
        """One batch of (kind, id, value). Each is stamped an hour after the last, or `at_s`."""
        time = STAMP + timedelta(seconds=3600 * next(self._stamps) if at_s is None else at_s)
        self.take(*(Reading(time, *reading, good) for reading in readings))

    def take(self, *items):
        self.t_h += 0.001 / 3600
        self.follower.take("feed", items, self.t_h)

    def wait(self, seconds=6):
        self.t_h += seconds / 3600
        self.follower.tick(self.t_h)

    def enter(self, entry, *arguments, by="night desk"):
        with self.follower.instant(self.t_h):
            getattr(Entries(self.follower, by), entry)(*arguments)

    def advice(self):
        question = self.follower.counsel.question(self.t_h)
        self.follower.counsel.give(question, self.adviser.advise(question))
        return self.state.standing

    def order(self):
        return [str(step) for step in self.advice().steps]

    def of_type(self, kind):
        return [event for _, event in self.events if isinstance(event, kind)]

    @property
    def troubles(self):
        return self.follower.points.tally().troubles

    @property
    def energised(self):
        buses, live = self.state.case.network.buses, self.state.configuration.supply.live
        return {bus.id for bus, is_live in zip(buses, live, strict=True) if is_live}

    def scale(self, bus):
        return self.state.load_scale[self.state.case.network.bus_index[bus]]
