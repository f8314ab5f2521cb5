"""What if: a stored run's past, kept as it was, and the same storm going on differently."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from policies import POLICIES
from scenarios.files.overrides import override_settings
from scenarios.what_if.etr import with_stand_ins
from twin.control_room.ports import PlanChecker
from twin.control_room.situation import situation_of
from twin.control_room.work_calendar import WorkCalendars
from twin.engine.simulation import Simulation
from twin.errors import InputError, did_you_mean
from twin.field.storm_damage import failures_to_come
from twin.metrics.outage_log_metrics import is_outage_log
from twin.metrics.summary import Metrics
from twin.record import events as ev
from twin.record.events import EventSink
from twin.record.folds import fold_events
from twin.record.state import State
from twin.record.timeline import Timeline
from twin.settings import Crews, Switching

BRANCHED_AT, CHANGES = "branched_at_h", "changes"
"""The labels of a branch: its hour, and what it does differently, as it was typed."""
_LONGEST_HOLD_H = 8760.0
_Timed = list[tuple[float, ev.Event]]


@dataclass(frozen=True)
class Branch:
    """A what-if that is ready to run. `opening` is the past, and then what changes at `at_h`."""

    at_h: float
    opening: tuple[tuple[float, ev.Event], ...]
    later: tuple["_Change", ...] = ()
    """What the parent, itself a branch, changed after `at_h`. It is changed again."""
    relieves_people: bool = False
    """Whether operators were in control until now, so that the policies have not yet run."""

    def finish(self, sink: EventSink, checker: PlanChecker | None = None) -> Metrics:
        """Emit the whole run, from its first event to its last."""
        for t_h, event in self.opening:
            sink(t_h, event)
        state = self._take_up()
        run = _go_on(state, self.at_h, sink, checker)
        for change in self.later:
            run.advance(change.at_h)
            if run.now_h < change.at_h:
                break
            for event in change.made_again(state):
                run.world.emit(event)
            run = _go_on(state, change.at_h, sink, checker)
        return run.finish()

    def rehearse(self) -> None:
        """Play on until every decision is settled, and raise `InputError` if one is refused."""
        reasons: list[str] = []
        refused: list[tuple[float, ev.DecisionTaken]] = []

        def watch(t_h: float, event: ev.Event) -> None:
            if isinstance(event, ev.CommandRefused):
                reasons.append(event.reason)
            elif isinstance(event, ev.DecisionSettled) and not event.done:
                refused.append((t_h, event.decision))

        state = self._take_up()
        run = _go_on(state, self.at_h, watch, None)
        while (
            any(each.overruling for each in state.orders.values())
            and not refused
            and not run.is_over
        ):
            run.step()
        if refused:
            t_h, order = refused[0]
            raise InputError(
                f"--do {order.action}:{order.target} is refused at hour {t_h:.2f}. {reasons[0]}"
            )

    def _take_up(self) -> State:
        state = fold_events(self.opening)
        if self.relieves_people:
            state.outdate_plan()
        return state


@dataclass(frozen=True)
class _Change:
    """The keys that were set at one instant, with their values, and the decisions taken."""

    at_h: float
    crews: dict[str, Any] = field(default_factory=dict)
    switching: dict[str, Any] = field(default_factory=dict)
    decisions: list[ev.DecisionTaken] = field(default_factory=list)

    def made_again(self, state: State) -> list[ev.Event]:
        crews = replace(state.case.crews, **self.crews)
        switching = replace(state.case.switching, **self.switching)
        return [*_new_settings(state, self.at_h, crews, switching), *self.decisions]


def read_decision(text: str, hold_h: float | None = None) -> ev.DecisionTaken:
    """`open:L3`, `close:T1` or `dispatch:L2`."""
    action, _, target = (part.strip() for part in text.partition(":"))
    actions = ("open", "close", "dispatch")
    if action not in actions or not target:
        raise InputError(
            f"--do {text}: write open:LINE, close:LINE or dispatch:LINE."
            + (did_you_mean(action, actions) if action not in actions else "")
        )
    if hold_h is not None and not 0 < hold_h <= _LONGEST_HOLD_H:
        raise InputError(f"--hold-h {hold_h:g}: give hours above 0, up to {_LONGEST_HOLD_H:g}.")
    return ev.DecisionTaken(cast(Literal["open", "close", "dispatch"], action), target, hold_h)


def plan_branch(
    parent: Timeline,
    at_h: float,
    overrides: Sequence[str] = (),
    decisions: Sequence[str] = (),
    hold_h: float | None = None,
) -> Branch:
    """Check a what-if from end to end, so that a bad one raises `InputError` and leaves no run."""
    started = parent.started
    if is_outage_log(started):
        raise InputError(
            f"Run {parent.run} is an imported outage log. It has no network, wind or crews to "
            "simulate, so it cannot be branched. 'stormtwin review' and 'replay' work on it."
        )
    at_h = parent.instant(at_h)
    orders = [read_decision(text, hold_h) for text in decisions]
    if hold_h is not None and all(order.action == "dispatch" for order in orders):
        raise InputError("--hold-h says how long a switch is held. Give --do open: or close: too.")
    events = with_stand_ins(parent.events) if started.mode == "live" else parent.events
    past = [(t, e) for t, e in events if t <= at_h and not isinstance(e, ev.RunFinished)]
    is_cut_short = at_h == parent.end_h and not parent.is_finished and started.mode == "run"
    if is_cut_short and not isinstance(past[-1][1], ev.CurvePoint):
        raise InputError(
            f"Run {parent.run} is unfinished, and hour {at_h:g} may be only partly stored. "
            "Branch from an earlier hour."
        )
    state = fold_events(past)
    for order, text in zip(orders, decisions, strict=True):
        if order.action != "dispatch" or order.target not in state.faults:
            state.case.network.find("line", order.target, f"--do {text}")

    changes = [*overrides, *decisions, *([f"held {hold_h:g} h"] if hold_h else [])]
    labels = state.started.labels | {BRANCHED_AT: repr(at_h), CHANGES: ", ".join(changes)}
    past[0] = (0.0, replace(state.started, mode="run", parent=parent.run, labels=labels))
    case = override_settings(state.case, overrides) if overrides else state.case
    if case.switching.isolation != state.case.switching.isolation:
        raise InputError(
            "--set switching.isolation: it says which lines can be cut out, which is a fact of "
            "the network, and the past depends on it. Set it in a new 'stormtwin run'."
        )
    _check_cold_load(state, at_h, case.switching)
    now = [*_new_settings(state, at_h, case.crews, case.switching), *orders]
    opening = (*past, *((at_h, event) for event in now))
    later = _later_changes(state, parent.events[parent.count_at(at_h) :])
    branch = Branch(at_h, opening, later, relieves_people=started.mode != "run")
    if orders:
        branch.rehearse()
    return branch


def _check_cold_load(state: State, at_h: float, switching: Switching) -> None:
    """Load that was picked up as warm must not turn cold in service, beyond what the grid bears."""
    cold_load = switching.cold_load
    if cold_load is None or cold_load == state.case.switching.cold_load:
        return
    changed, present = state.copy(), state.configuration
    changed.case = replace(state.case, switching=switching)
    before, after = (situation_of(each, at_h) for each in (state, changed))
    flow = after.solve(present)
    if flow.is_safe or flow.excess <= before.solve(present).excess:
        return
    back_h = state.history.back_at_h[present.supply.live & (after.load_scale > before.load_scale)]
    raise InputError(
        f"--set switching.cold_load: load that came back at hour {back_h.min():.2f} would still be "
        f"cold at hour {at_h:g}, and more than the grid can carry. Branch from before it came "
        f"back, or after hour {back_h.max() + cold_load.lasts_h:.2f}."
    )


def _go_on(state: State, at_h: float, sink: EventSink, checker: PlanChecker | None) -> Simulation:
    failures = failures_to_come(state.case, state.started.seed, at_h)
    return Simulation(state, POLICIES, sink, t_h=at_h, failures=failures, checker=checker)


def _later_changes(state: State, events: _Timed) -> tuple[_Change, ...]:
    changes: dict[float, _Change] = {}
    crews, switching = state.case.crews, state.case.switching
    for t_h, event in events:
        if isinstance(event, ev.DecisionTaken):
            changes.setdefault(t_h, _Change(t_h)).decisions.append(event)
        elif isinstance(event, ev.SettingsChanged):
            change = changes.setdefault(t_h, _Change(t_h))
            change.crews.update(_differing(crews, event.crews))
            change.switching.update(_differing(switching, event.switching))
            crews, switching = event.crews, event.switching
    return tuple(changes.values())


def _differing(old: object, new: object) -> dict[str, Any]:
    return {key: value for key, value in vars(new).items() if value != getattr(old, key)}


def _new_settings(state: State, at_h: float, crews: Crews, switching: Switching) -> list[ev.Event]:
    old = state.case
    if (crews, switching) == (old.crews, old.switching):
        return []
    events: list[ev.Event] = []
    if (crews.stand_down_ms, crews.shift) != (old.crews.stand_down_ms, old.crews.shift):
        # Without this, the new hours would be applied to the part of each job that is past.
        calendars = WorkCalendars(old)
        for crew in sorted(state.crews.values(), key=lambda crew: (len(crew.id), crew.id)):
            if crew.stage != "idle":
                events.append(ev.CrewRetimed(crew.id, calendars.worked_h(crew, at_h)))
    return [*events, ev.SettingsChanged(crews, switching)]
