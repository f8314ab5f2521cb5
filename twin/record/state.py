"""The state of a run: a fold of its events, and nothing more.

The engine, the console and replay all use this one fold. The engine keeps no state of its own
beside it, so it can go on from the state of any instant. What each event does is in `folds/`.
"""

from collections.abc import Iterable, Set
from copy import copy
from typing import Self

import numpy as np

from twin.arrays import Flags, Floats
from twin.grid.configuration import Configuration
from twin.grid.topology import Topology
from twin.random_streams import draw_h, mean_h
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import Crew, Fault, Trip
from twin.record.live_events import PointKey
from twin.record.orders_and_injects import Hold, InjectKind, PendingInject, QueuedOrder, Tally
from twin.record.outage_history import History
from twin.record.switching_steps import OrderInProgress
from twin.telemetry import Duty

_NOTHING_COUNTED = Tally()
_NO_READINGS = live.ReadingsTaken((), 0, {}, {})


class State:
    """Change it only through `folds.fold_in`. Feeders go by their numbers in `feeders`."""

    def __init__(self, started: ev.RunStarted) -> None:
        self.started = started
        self.case = started.case
        self.grid = started.case.grid
        self.feeders = started.case.feeders
        self.t_h = 0.0
        self.finished: ev.RunFinished | None = None
        self.history = History(len(self.grid.load_kw))

        self.topology = Topology(self.grid, self.feeders)
        self.available: Flags = self.grid.every_source
        self.load_scale: Floats = self.grid.full_load
        self.reserves: dict[str, tuple[float, float, float]] = {
            source.id: (0.0, source.energy_kwh, 0.0)
            for source in self.case.network.sources
            if source.energy_kwh is not None
        }
        """For each source of limited energy: an hour, its kWh then, and its kW since."""
        self.wind = ev.WindChanged(0.0, 0.0)
        self.stand_downs_h: tuple[float, ...] = ()
        """When crews stood down for the wind and when they resumed, in turn."""

        self.damage: dict[str, ev.LineFailed] = {}
        """The truth behind each fault. Neither a policy nor a trainee may see it."""
        self.faults: dict[str, Fault] = {}
        self._faults_on: dict[int, tuple[str, ...]] = {}
        self.faults_on_switches: dict[str, int] = {}
        """How many faults are known on each line that has a switch."""
        self.lines_down: dict[str, int] = {}
        """How many of `damage` are on each line."""
        self.repeat_faults = 0
        """Those beyond the first on a line."""
        self.faults_reported = 0
        self.sources_back_h: dict[str, float] = {}
        """When each damaged source will really be back. Like `damage`, it is hidden."""
        self.sources_expected_h: dict[str, float] = {}
        self.crews: dict[str, Crew] = {}
        self.crews_at: dict[str, str] = {}
        """For each manual switch that a crew has been sent to, that crew."""
        self.crews_gone: set[str] = set()
        self.tags: set[tuple[str, str]] = set()

        self.switching: dict[int, OrderInProgress] = {}
        """The policy's order that is working on each feeder. One order may have several."""
        self.planned_h: Floats = np.zeros(len(self.feeders))
        self.needs_plan: dict[int, bool] = {}
        """The feeders to plan again, each with whether there is news, or only a neighbour moved."""
        self.short_of: dict[int, frozenset[int]] = {}
        """For each station bus, the feeders that wait for its capacity."""
        self.cold_load_waived = False
        self.manned: frozenset[str] = frozenset()
        self.manned_in_vain: dict[int, frozenset[tuple[str, ...]]] = {}
        """On each feeder, the switching jobs since its last change, which so changed nothing."""
        self.found_stuck: dict[str, float] = {}
        """Switches that do not move, each with the hour at which that was found."""
        self.unreachable: set[str] = set()
        """Remote switches without telemetry."""
        self.orders: dict[int, QueuedOrder] = {}
        """The order queue: people's orders that are not through yet, oldest first."""
        self.holds: dict[str, Hold] = {}
        """Switches that an order keeps in one position, against the policies."""
        self.injects: dict[int, PendingInject] = {}
        """A drill's injects that are not over. Like `damage`, they are hidden."""
        self.tally = _NOTHING_COUNTED

        self.points: dict[PointKey, live.Point] = {}
        """The last recorded value of each SCADA point."""
        self.readings = _NO_READINGS
        self.feeds: dict[str, live.FeedChanged] = {}
        self.alarms: dict[str, live.AlarmRaised] = {}
        self.loads: live.LoadsScaled | None = None
        self.trips: dict[int, Trip] = {}
        self.trips_seen = 0
        self.duties: dict[str, Duty] = {}
        self.entered: set[str] = set()
        """The switches whose position an operator has given."""

        self.advice: live.LiveAdvice | None = None
        """The latest, whether or not it stands."""
        self.advised_h = 0.0
        self.answer: live.AdviceAnswered | None = None
        self.withdrawn: live.AdviceWithdrawn | None = None
        self.withheld: live.AdviceWithheld | None = None
        self.outages: tuple[live.Outage, ...] = ()

    def touch(self, feeders: Iterable[int]) -> None:
        """For folds: what has been worked out about these feeders no longer holds."""
        for feeder in feeders:
            self.topology.revision[feeder] += 1

    def outdate_plan(self, feeders: Iterable[int] | None = None) -> None:
        """For folds: there is news that the switching policy has to look at; by default, on all."""
        news = list(range(len(self.feeders)) if feeders is None else feeders)
        for station in filter(self.feeders.is_station.__getitem__, news.copy()):
            news += [other for _, other in self.feeders.borders[station]]
        for feeder in news:
            self.topology.revision[feeder] += 1
            self.needs_plan[feeder] = True
            self.manned_in_vain.pop(feeder, None)
            if self.short_of:
                self.wake_those_short(feeder)
            if (order := self.switching.get(feeder)) and not order.is_stale:
                self.switching |= dict.fromkeys(order.switched, order._replace(is_stale=True))
                self.needs_plan |= dict.fromkeys(order.made_for, True)
                self.touch(order.switched)

    def note_change(self, feeders: Set[int]) -> None:
        """For folds: a change that opens no way to more load, and so needs no plan of its own.

        It is still news to an order in progress, and to a feeder that it leaves without damage.
        """
        if any(feeder in self.switching or not self._faults_on.get(feeder) for feeder in feeders):
            self.outdate_plan(feeders)
        for feeder in feeders:
            self.topology.revision[feeder] += 1
            self.manned_in_vain.pop(feeder, None)

    def plan_again(self, feeders: Iterable[int]) -> None:
        """For folds: these have no news, but may gain by what has changed beside them."""
        for feeder in feeders:
            self.needs_plan.setdefault(feeder, False)

    def wake_those_short(self, feeder: int) -> None:
        """For folds: this feeder may now draw less from its substation."""
        for _, other in self.feeders.borders[feeder] if self.short_of else ():
            self.plan_again(self.short_of.pop(other, ()))

    def file_fault(self, fault: Fault) -> None:
        """For folds: enter a fault, or one whose place has changed, under its feeder."""
        if fault.id in self.faults:
            self._unfile(fault)
        network, feeders = self.case.network, self.feeders
        line = network.line_index.get(fault.line or "")
        at_zone = feeders.of_bus[network.bus_index[fault.zone]]
        fault.feeder = int(at_zone if line is None else feeders.of_line[line])
        self.faults[fault.id] = fault
        if line is not None and self.grid.switched[line]:
            fault.switch = name = network.lines[line].id
            self.faults_on_switches[name] = self.faults_on_switches.get(name, 0) + 1
        self._faults_on[fault.feeder] = (*self._faults_on.get(fault.feeder, ()), fault.id)

    def close_fault(self, name: str) -> Fault:
        """For folds: a fault has been repaired, or was none."""
        self._unfile(fault := self.faults.pop(name))
        return fault

    def _unfile(self, fault: Fault) -> None:
        if fault.switch and (left := self.faults_on_switches.pop(fault.switch) - 1):
            self.faults_on_switches[fault.switch] = left
        fault.switch = None
        self._faults_on[fault.feeder] = tuple(
            other for other in self._faults_on[fault.feeder] if other != fault.id
        )

    def faults_on(self, feeders: Iterable[int]) -> list[Fault]:
        return [self.faults[name] for f in feeders for name in self._faults_on.get(f, ())]

    def feeders_of(self, fault: Fault) -> Set[int]:
        """Its own feeder, or both of a tie's."""
        line = self.case.network.line_index.get(fault.line or "")
        return {fault.feeder} if line is None else self.feeders.at_ends(line)

    def feeders_at(self, *lines: str) -> set[int]:
        index = self.case.network.line_index
        return {feeder for line in lines for feeder in self.feeders.at_ends(index[line])}

    @property
    def configuration(self) -> Configuration:
        """The whole network, for views and reports. The engine works on `topology` instead."""
        return self.topology.configuration

    def copy(self) -> Self:
        """A state that can go its own way from here."""
        other = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | set):
                setattr(other, name, value.copy())
        other.history, other.topology = self.history.copy(), self.topology.copy()
        other.planned_h = self.planned_h.copy()
        other.faults = {name: copy(fault) for name, fault in self.faults.items()}
        other.crews = {name: copy(crew) for name, crew in self.crews.items()}
        return other

    def stored_kwh(self, source: str, t_h: float) -> float:
        since_h, kwh, output_kw = self.reserves[source]
        return max(0.0, kwh - output_kw * (t_h - since_h))

    def expected_manual_h(self, lines: tuple[str, ...]) -> float:
        """What a crew is expected to need at these manual switches."""
        return len(lines) * mean_h(self.case.switching.manual_h)

    @property
    def remote_h(self) -> float:
        """What each remote operation takes in this storm."""
        return draw_h(self.case.switching.remote_h, self.started.seed, "remote switching", "")

    def suffers(self, kind: InjectKind, target: str) -> bool:
        """Whether an inject is upon something now. It is a truth, and may not be known."""
        return any(
            pending.has_begun
            and pending.inject.kind == kind
            and pending.inject.target in (target, None)
            for pending in self.injects.values()
        )

    def suspicion(self, fault: str) -> live.TripAssessed | None:
        """Where a fault may be, as long as nobody has confirmed it."""
        return next((each for each in self._suspicions() if each.fault == fault), None)

    def _suspicions(self) -> list[live.TripAssessed]:
        return [t.assessed for t in self.trips.values() if t.assessed.fault in self.faults]

    @property
    def suspected_zones(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(zone for each in self._suspicions() for zone in each.zones))

    @property
    def suspected_lines(self) -> tuple[str, ...]:
        return tuple(line for each in self._suspicions() for line in each.lines)

    @property
    def standing(self) -> live.LiveAdvice | None:
        """The advice that stands."""
        return None if self.withdrawn else self.advice

    @property
    def stood_down(self) -> bool:
        return len(self.stand_downs_h) % 2 == 1

    @property
    def is_restored(self) -> bool:
        """Whether nothing is left to repair, and the grid is in its normal state."""
        return not (self.faults or self.topology.off_normal)

    @property
    def served_kw(self) -> float:
        return self.topology.totals[0]

    @property
    def critical_served_kw(self) -> float:
        return self.topology.totals[1]

    @property
    def customers_out(self) -> int:
        return self.topology.totals[2]

    @property
    def closed_switches(self) -> list[str]:
        return self.configuration.closed_switches

    @property
    def damaged_lines(self) -> list[str]:
        """The lines that are down now, in the order that they failed."""
        return list(dict.fromkeys(failure.line for failure in self.damage.values()))
