"""The order queue: it takes a person's orders through the interlocks and out to the field.

A trainee's operation takes `remote_h`, and at a manual switch it waits for a crew too. Orders that
need a crew queue for one, oldest first. An operation that was given together with earlier ones
waits for them if it would otherwise be refused, or overload the grid.

An order that overrules the policies, in a branch, is taken at once and in turn. It diverts a crew
if none is free, and tags its switch so that the policies plan around it.
"""

from typing import Literal

from twin.control_room import order_parsing as orders
from twin.control_room.crew_accounting import roster
from twin.control_room.interlocks import danger, needs_hands, refusal
from twin.control_room.order_parsing import ACTIONS, OPERATIONS, OrderError
from twin.control_room.ports import Policies
from twin.engine.hints import hint
from twin.engine.holds import lift_tags
from twin.errors import did_you_mean
from twin.field.crews import CrewPool
from twin.field.overload_trips import operate_under_protection, would_overload
from twin.field.switchgear import operate
from twin.kernel.clock import Turn
from twin.kernel.world import Process, World
from twin.record import drill_events as drill
from twin.record import events as ev
from twin.record.faults_and_crews import Crew, Fault, RepairJob, SwitchingJob
from twin.record.orders_and_injects import QueuedOrder
from twin.record.state import State
from twin.record.switching_steps import Step
from twin.record.ticks import to_ticks

_NEWS = (ev.SwitchesManned, ev.LineRepaired, ev.CrewJoined, ev.CrewReleased, ev.SiteCleared)
_TRAINEE = (drill.OrderGiven, ev.CrewRecalled)
_OVERRULING = (ev.FaultReported, ev.ProtectionTripped)
_EASIEST_TO_DIVERT = (
    "idle",
    "response",
    "travel",
    "isolating",
    "clearing",
    "repair",
    "fusing",
    "switching",
)
_Outcome = Literal["done", "needless", "dropped"] | None
"""None: the order stays in hand."""


class _UnsafeError(OrderError):
    """The order would endanger people or plant."""


def _ready_for_h(state: State) -> float:
    """How long prepared switches stay ready: an hour, and the time of a long switching order."""
    return 1.0 + 20 * state.remote_h


class OrderQueue:
    """With `policies` for hints it serves a trainee. Without, it takes only overruling orders."""

    def __init__(self, world: World, pool: CrewPool, policies: Policies | None = None) -> None:
        self._world, self._state, self._pool, self._policies = world, world.state, pool, policies
        self._sent: set[str] = set()
        """Crews that an order of this instant has sent, which the next may not divert."""

    def work(self) -> Process:
        world = self._world
        wakeup = world.wakeup(Turn.ORDERS, *_NEWS, *(_TRAINEE if self._policies else _OVERRULING))
        yield wakeup.sleep(world.now)
        while True:
            self._sent.clear()
            while any(self._settle(queued) for queued in self._in_turn()):
                pass
            yield wakeup.sleep(self._leave_switches() if self._policies else lift_tags(world))

    def _in_turn(self) -> list[QueuedOrder]:
        queue = list(self._state.orders.values())
        return queue if self._policies else [queued for queued in queue if queued.overruling][:1]

    def _leave_switches(self) -> int | None:
        """Let go of the manual switches that no order needs, and return when the next is due."""
        world, queue = self._world, self._state.orders.values()
        wanted = {line for queued in queue for line in self._lines_of(queued)}
        if left := self._state.manned - wanted:
            world.emit(drill.SwitchesLeft(tuple(sorted(left))))
        return min((due for each in queue if (due := self._due(each)) > world.now), default=None)

    def _settle(self, queued: QueuedOrder) -> bool:
        """Take an order as far as it can go now. True if it has left the queue."""
        emit, order, decision = self._world.emit, queued.order, queued.overruling
        try:
            outcome = self._take(queued)
        except OrderError as error:
            if decision:
                emit(ev.CommandRefused(str(order), str(error)))
                emit(ev.DecisionSettled(decision, False))
            else:
                unsafe = isinstance(error, _UnsafeError) and not self._was_overtaken(queued)
                emit(drill.OrderRefused(queued.number, order, queued.given_h, str(error), unsafe))
            return True
        if outcome and decision:
            emit(ev.DecisionSettled(decision, True))
        elif outcome:
            emit(drill.OrderSettled(queued.number, order, outcome))
        return outcome is not None

    def _take(self, queued: QueuedOrder) -> _Outcome:
        action, target = queued.order.action, queued.order.target
        if action not in ACTIONS:
            remedy = did_you_mean(action, ACTIONS) or f" The actions are: {', '.join(ACTIONS)}."
            raise OrderError(f"There is no action '{action}'.{remedy}")
        if action == "hint" and self._policies:
            self._world.emit(drill.HintGiven(hint(self._world, self._policies)))
            return "done"
        if not target:
            raise OrderError(f"'{action}' needs a target.")
        if action in OPERATIONS:
            return (self._hold if queued.overruling else self._operate)(queued)
        return {
            "dispatch": self._dispatch,
            "prepare": self._prepare,
            "recall": self._recall,
            "cancel": self._cancel,
        }.get(action, self._tag)(queued)

    def _was_overtaken(self, queued: QueuedOrder) -> bool:
        """Whether a fault or a stuck switch has come to light since the order was given."""
        state = self._state
        return any(fault.reported_h > queued.given_h for fault in state.faults.values()) or any(
            found_h >= queued.given_h for found_h in state.found_stuck.values()
        )

    def _due(self, queued: QueuedOrder) -> int:
        if queued.ready_h is not None:
            return to_ticks(queued.ready_h + _ready_for_h(self._state))
        takes_h = self._state.remote_h if queued.order.action in OPERATIONS else 0.0
        return to_ticks(queued.given_h) + to_ticks(takes_h)

    def _lines_of(self, queued: QueuedOrder) -> tuple[str, ...]:
        if queued.order.action == "prepare":
            return orders.switches_of(self._state, queued.order.target)
        return (queued.order.target,) if queued.order.action in ("open", "close") else ()

    def _operate(self, queued: QueuedOrder) -> _Outcome:
        world, state, target = self._world, self._state, queued.order.target
        step = orders.operation_of(state, queued.order)
        ahead = self._ahead_of(queued)
        follows_same = any(other.order.target == target for other in ahead)
        is_prepared = any(
            other.number < queued.number and target in self._lines_of(other)
            for other in state.orders.values()
            if other.order.action == "prepare"
        )
        wants_crew = needs_hands(state, step)
        # Most orders get their answer at once, and no crew goes out in vain.
        is_new = to_ticks(queued.given_h) == world.now and queued.crew is None
        if is_new and not is_prepared and queued.order.action != "curtail":
            is_idle = wants_crew and not follows_same and orders.is_already_so(state, step)
            if (is_idle or not ahead) and self._is_needless(step):
                return "needless"
        if wants_crew and target not in state.manned:
            return None if is_prepared else self._man(queued, (target,))
        if self._due(queued) > world.now:
            return None
        if ahead and (
            follows_same or refusal(state, step, by_hand=True) or would_overload(world, step)
        ):
            return None
        if self._is_needless(step):
            return "needless"
        if not operate_under_protection(world, step):
            raise OrderError(f"{target} did not move: it is stuck.")
        return "done"

    def _hold(self, queued: QueuedOrder) -> _Outcome:
        world, state, name = self._world, self._state, queued.order.target
        step = orders.operation_of(state, queued.order)
        if name in state.holds:
            world.emit(ev.TagLifted("line", name))
        has_switch = state.grid.switched[state.case.network.line_index[name]]
        if not (has_switch and orders.is_already_so(state, step)):
            if reason := refusal(state, step, by_hand=True):
                raise OrderError(reason)
            if refusal(state, step):
                is_sent = name in state.crews_at
                return None if is_sent else self._man(queued, (name,))
            operate(world, step)
        world.emit(ev.TagPlaced("line", name))
        return "done"

    def _ahead_of(self, queued: QueuedOrder) -> list[QueuedOrder]:
        """Earlier operations that were given with this one, or are about to happen."""
        return [
            other
            for other in self._state.orders.values()
            if other.number < queued.number
            and other.order.action in OPERATIONS
            and (other.given_h == queued.given_h or self._due(other) > self._world.now)
        ]

    def _is_needless(self, step: Step) -> bool:
        """Whether it is already so. Raises `OrderError` if the interlocks stop it."""
        if reason := danger(self._state, step):
            raise _UnsafeError(reason)
        if orders.is_already_so(self._state, step) and not self._is_no_switch(step):
            return True
        if reason := refusal(self._state, step, by_hand=True):
            raise OrderError(reason)
        return False

    def _is_no_switch(self, step: Step) -> bool:
        state = self._state
        return (
            step.line is not None
            and state.case.switching.isolation == "zone"
            and not state.grid.switched[state.case.network.line_index[step.line]]
        )

    def _man(self, queued: QueuedOrder, lines: tuple[str, ...]) -> _Outcome:
        """See that a crew is on its way. The order falls if that crew is taken off it."""
        if queued.crew is not None:
            return None if self._is_on_its_way(queued, lines) else "dropped"
        if crew := self._free_crew(queued):
            hours = self._state.expected_manual_h(lines)
            if not queued.overruling:
                self._world.emit(drill.OrderAssigned(queued.number, crew.id))
            self._pool.send(crew, SwitchingJob(lines, hours, 0.0))
        return None

    def _is_on_its_way(self, queued: QueuedOrder, lines: tuple[str, ...]) -> bool:
        crew = self._state.crews.get(queued.crew or "")
        return crew is not None and crew.switches == lines and crew.since_h >= queued.given_h

    def _prepare(self, queued: QueuedOrder) -> _Outcome:
        lines = self._lines_of(queued)
        if queued.ready_h is not None:
            return "done" if self._due(queued) <= self._world.now else None
        if (
            queued.crew
            and not self._is_on_its_way(queued, lines)
            and self._state.manned >= set(lines)
        ):
            self._world.emit(drill.OrderReady(queued.number))
            return None
        return self._man(queued, lines)

    def _dispatch(self, queued: QueuedOrder) -> _Outcome:
        fault = orders.fault_of(self._state, queued.order.target)
        if fault.crew is not None:
            self._sent.add(fault.crew)
            return "needless"
        if (crew := self._free_crew(queued, fault)) is None:
            return None
        self._pool.send(crew, RepairJob(fault.id, fault.estimate_h))
        self._sent.add(crew.id)
        return "done"

    def _free_crew(self, queued: QueuedOrder, fault: Fault | None = None) -> Crew | None:
        state, name = self._state, queued.order.crew
        has_tree_crews = any(crew.trade == "tree" for crew in state.crews.values())
        trade = "tree" if fault and fault.tree and has_tree_crews else "line"
        able = [crew for crew in state.crews.values() if crew.trade == trade]
        if queued.overruling:
            return self._divert(queued, able)
        known = roster(state.case.crews)
        if not known:
            raise OrderError("There are no crews.")
        if name is not None and name not in known:
            raise OrderError(f"There is no crew {name}.{did_you_mean(name, known)}")
        if name in state.crews and state.crews[name].trade != trade:
            raise OrderError(f"This is work for a {trade} crew, which {name} is not.")
        idle = [c for c in able if c.stage == "idle" and name in (None, c.id)]
        return orders.nearest_crew(state, idle, fault) if idle else None

    def _divert(self, queued: QueuedOrder, able: list[Crew]) -> Crew:
        """An idle crew, or else the one that loses least by dropping its job."""
        crew = min(
            (crew for crew in able if crew.id not in self._sent),
            key=lambda crew: (_EASIEST_TO_DIVERT.index(crew.stage), -crew.since_h, crew.id),
            default=None,
        )
        if crew is None:
            manual = "" if queued.order.action == "dispatch" else ", a manual switch"
            raise OrderError(f"No crew is free to go to {queued.order.target}{manual}.")
        if crew.stage != "idle":
            self._pool.recall(crew)
        return crew

    def _recall(self, queued: QueuedOrder) -> _Outcome:
        name, crews = queued.order.target, self._state.crews
        if name not in crews:
            raise OrderError(f"No crew {name} is on duty.{did_you_mean(name, crews)}")
        if crews[name].stage == "idle":
            return "needless"
        self._pool.recall(crews[name])
        return "done"

    def _cancel(self, queued: QueuedOrder) -> _Outcome:
        by_number = {str(other.number): other for other in self._state.orders.values()}
        other = by_number.get(queued.order.target)
        if other is None or other.number == queued.number:
            raise OrderError(f"No order {queued.order.target} is in hand.")
        if other.crew and self._is_on_its_way(other, self._lines_of(other)):
            self._pool.recall(self._state.crews[other.crew])
        self._world.emit(drill.OrderSettled(other.number, other.order, "dropped"))
        return "done"

    def _tag(self, queued: QueuedOrder) -> _Outcome:
        state, place = self._state, queued.order.action == "tag"
        kind, name = orders.tag_of(state, queued.order.target)
        if ((kind, name) in state.tags) == place:
            return "needless"
        if any(other.given_h == queued.given_h for other in self._ahead_of(queued)):
            return None
        is_live = kind == "zone" and state.topology.is_live(state.case.network.bus_index[name])
        if place and is_live:
            raise OrderError(f"Zone {name} is live. Isolate it before it is tagged.")
        self._world.emit(ev.TagPlaced(kind, name) if place else ev.TagLifted(kind, name))
        return "done"
