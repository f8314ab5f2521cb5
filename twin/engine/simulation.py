"""One run: the processes, set going around one state."""

from collections.abc import Sequence
from typing import Self

from twin.control_room.ports import PlanChecker, Policies
from twin.engine.crew_dispatch import dispatch
from twin.engine.curve_meter import meter
from twin.engine.flisr import Flisr
from twin.engine.order_queue import OrderQueue
from twin.field.crews import CrewPool
from twin.field.injects import run_injects
from twin.field.stored_energy import reserves
from twin.field.storm_damage import failures_to_come, return_sources, storm
from twin.hazard.damage import Failure
from twin.kernel.clock import Turn
from twin.kernel.world import World
from twin.metrics.summary import Metrics, measure
from twin.record.events import EventSink, RunFinished, RunStarted
from twin.record.state import State
from twin.record.ticks import to_hours, to_ticks
from twin.settings import SourceDamage


class Simulation:
    """Goes on from a state, which it changes as it runs. `start` begins at hour 0.

    The state must hold every event up to and including `t_h`. Without `policies` nobody
    switches or dispatches. `failures` replaces those that the case and the seed would bring.
    Under policies, queued orders that overrule them are taken, and tags end with the repairs.
    With `hourly` off the wind and the hourly curve points are not emitted, and no result changes.
    """

    def __init__(
        self,
        state: State,
        policies: Policies | None,
        sink: EventSink | None = None,
        *,
        t_h: float | None = None,
        failures: Sequence[Failure | SourceDamage] | None = None,
        checker: PlanChecker | None = None,
        hourly: bool = True,
    ) -> None:
        t_h = state.t_h if t_h is None else t_h
        if failures is None:
            has_begun = bool(state.history.curve)
            failures = failures_to_come(state.case, state.started.seed, t_h if has_begun else -1.0)
        self.state = state
        self.world = world = World(state, t_h, sink, hourly)
        self.crews = CrewPool(world)
        processes = [storm(world, list(failures)), self.crews.keep_roster(), meter(world)]
        if state.sources_back_h or any(isinstance(each, SourceDamage) for each in failures):
            processes.append(return_sources(world))
        if state.reserves:
            processes.append(reserves(world))
        if state.injects and state.started.mode == "run":
            # A drill's injects are part of its storm, so they strike a run that goes on from it.
            processes.append(run_injects(world, self.crews))
        if policies is not None:
            flisr = Flisr(world, policies, checker)
            processes += [flisr.work(), dispatch(world, self.crews, policies)]
            if state.orders or state.tags:
                processes.append(OrderQueue(world, self.crews).work())
        for process in processes:
            world.env.process(process)

    @classmethod
    def start(
        cls,
        started: RunStarted,
        policies: Policies | None,
        sink: EventSink | None = None,
        *,
        checker: PlanChecker | None = None,
        hourly: bool = True,
    ) -> Self:
        """Emit the first event of a run, and get ready. A drawn wind must be resolved by now."""
        state = State(started)
        if sink is not None:
            sink(0.0, started)
        return cls(state, policies, sink, checker=checker, hourly=hourly)

    @property
    def now_h(self) -> float:
        return self.world.now_h

    @property
    def next_h(self) -> float:
        """The next instant at which anything may happen; infinite if there is none."""
        return to_hours(self.world.env.peek())

    @property
    def is_over(self) -> bool:
        """Whether the storm has passed, and all is mended or nothing more can be."""
        return self.world.env.peek() != self.world.env.now and self.world.is_at_rest

    def step(self) -> None:
        """Go to the next instant, and settle it."""
        env = self.world.env
        env.step()
        while env.peek() == env.now:
            env.step()

    def advance(self, until_h: float) -> None:
        """Go to `until_h` and settle it, or stop earlier where the run is over.

        This is how a run is paced from outside. How it is cut up changes no result.
        """
        until = to_ticks(until_h)
        if until > self.world.now:
            self.world.env.moment(until, Turn.OUTSIDE)
        while self.world.env.peek() <= until and not self.is_over:
            self.step()

    def finish(self) -> Metrics:
        """Run to the end, and emit the last event."""
        while not self.is_over:
            self.step()
        metrics = measure(self.state, self.now_h)
        self.world.emit(RunFinished(metrics.as_dict()))
        return metrics
