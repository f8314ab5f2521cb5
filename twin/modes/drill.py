"""One drill: the engine without its policies, moved on and given orders from outside.

Orders and injects always come between two settled instants. So a drill depends on their hours
and their sequence alone, and never on how its clock was paced.
"""

from collections.abc import Iterable
from typing import Self

from twin.control_room.ports import Policies
from twin.engine.order_queue import OrderQueue
from twin.engine.resuming import Past, resume
from twin.engine.resuming_orders import finish_order
from twin.engine.simulation import Simulation
from twin.field.injects import run_injects
from twin.kernel.clock import Turn
from twin.modes.drill_goals import tick_goals, watch_goals
from twin.record import drill_events as drill
from twin.record.events import Event, EventSink, RunStarted
from twin.record.orders_and_injects import Inject, Order
from twin.record.state import State
from twin.record.ticks import to_ticks


class Exercise:
    """Get one from `start` or `resume`. The `policies` only give hints."""

    def __init__(self, run: Simulation, began: drill.DrillBegan, policies: Policies) -> None:
        self.began = began
        self._run = run
        self._world = world = run.world
        world.env.process(run_injects(world, run.crews))
        world.env.process(OrderQueue(world, run.crews, policies).work())
        world.env.process(watch_goals(world, began.goals))
        self.advance(run.now_h)

    @classmethod
    def start(
        cls,
        started: RunStarted,
        began: drill.DrillBegan,
        injects: Iterable[Inject],
        policies: Policies,
        sink: EventSink | None = None,
    ) -> Self:
        """Emit the opening events, and settle hour 0."""
        run = Simulation.start(started, None, sink)
        run.world.emit(began)
        for number, inject in enumerate(injects, start=1):
            run.world.emit(drill.TroublePlanned(number, inject))
        return cls(run, began, policies)

    @classmethod
    def resume(
        cls, past: Past, began: drill.DrillBegan, policies: Policies, sink: EventSink | None = None
    ) -> Self:
        """Go on from stored events, which may end in the middle of an instant, and settle it."""
        run = resume(past, None, sink)
        run.world.env.process(finish_order(run, past))
        return cls(run, began, policies)

    @property
    def state(self) -> State:
        return self._run.state

    @property
    def now_h(self) -> float:
        return self._run.now_h

    @property
    def next_h(self) -> float:
        """The next instant at which anything may happen: a whole hour, at the latest."""
        return self._run.next_h

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing more will happen without an order."""
        return self._run.is_over

    def advance(self, until_h: float) -> None:
        """Go to `until_h` and settle it. An hour that is past changes nothing."""
        env, until = self._world.env, max(to_ticks(until_h), self._world.now)
        env.moment(until, Turn.OUTSIDE)
        while env.peek() <= until:
            env.step()

    def give(self, order: Order) -> int:
        """Give an order now, and return its number."""
        number = self.state.tally.orders + 1
        self.emit(drill.OrderGiven(number, order))
        return number

    def inject(self, inject: Inject) -> None:
        """Plan trouble, for now or later. Its target must exist: see `trouble.target_problem`."""
        self.emit(drill.TroublePlanned(self.state.tally.injects + 1, inject))

    def emit(self, event: Event) -> None:
        """Add an event now, and settle what follows from it."""
        self._world.emit(event)
        self.advance(self.now_h)

    def tick_last_goals(self) -> None:
        """Look at the goals that are judged at the end."""
        tick_goals(self._world, self.began.goals, has_ended=True)
