"""The state of a run: a fold of its events, and nothing more.

The engine, the console and replay all use this one fold. The engine keeps no state of its own
beside it, so it can go on from the state of any instant. What each event does is in `folds/`.
"""

from copy import copy
from typing import Self

from twin.arrays import Flags, Floats
from twin.random_streams import draw_h, mean_h
from twin.record import events as ev
from twin.record import live_events as live
from twin.record.faults_and_crews import Crew, Fault, Trip
from twin.record.live_events import PointKey
from twin.record.operations import Step
from twin.record.orders_and_injects import Hold, InjectKind, PendingInject, QueuedOrder, Tally
from twin.record.outage_history import History
from twin.telemetry import Duty

_NOTHING_COUNTED = Tally()
_NO_READINGS = live.ReadingsTaken((), 0, {}, {})


class State:
    """Change it only through `folds.fold_in`. Arrays are replaced, never written to."""

    def __init__(self, started: ev.RunStarted) -> None:
        self.started = started
        self.case = started.case
        self.grid = started.case.grid
        self.t_h = 0.0
        self.finished: ev.RunFinished | None = None
        self.history = History(len(self.grid.load_kw))

        self.configuration = self.grid.normal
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
        self.faults_reported = 0
        self.crews: dict[str, Crew] = {}
        self.crews_gone: set[str] = set()
        self.tags: set[tuple[str, str]] = set()

        self.order: tuple[Step, ...] = ()
        """The steps of the switching order that are still to be taken."""
        self.order_since_h = 0.0
        self.planned_h = 0.0
        self.needs_plan = False
        self.cold_load_waived = False
        self.manned: frozenset[str] = frozenset()
        self.manned_in_vain: set[tuple[str, ...]] = set()
        """Switching jobs that were done since anything last changed, and so changed nothing."""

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

    def outdate_plan(self) -> None:
        """For folds: the event is news that the switching policy has to look at."""
        self.needs_plan = True
        self.manned_in_vain.clear()

    def copy(self) -> Self:
        """A state that can go its own way from here."""
        other = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, dict | set):
                setattr(other, name, value.copy())
        other.history = self.history.copy()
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
        return not self.faults and self.configuration.same_as(self.grid.normal)

    @property
    def served_kw(self) -> float:
        return self.configuration.supply.served_kw

    @property
    def critical_served_kw(self) -> float:
        return self.configuration.supply.critical_served_kw

    @property
    def customers_out(self) -> int:
        return self.configuration.supply.customers_out

    @property
    def closed_switches(self) -> list[str]:
        return self.configuration.closed_switches

    @property
    def damaged_lines(self) -> list[str]:
        """The lines that are down now, in the order that they failed."""
        return [failure.line for failure in self.damage.values()]
