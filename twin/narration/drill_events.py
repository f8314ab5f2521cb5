"""Sentences for the events of orders, injects and drills."""

from twin.errors import listing
from twin.narration.sentence import Equipment, Narration, narrates
from twin.narration.storm_events import device
from twin.record import drill_events as ev
from twin.record.orders_and_injects import Inject, Order
from twin.record.state import State


def inject_in_words(inject: Inject) -> str:
    """`switch T1 sticks for 2 h`."""
    target = inject.target
    what = {
        "fault": f"{target} fails",
        "stuck_switch": f"switch {target} sticks",
        "lost_crew": f"crew {target} is lost",
        "failed_generator": f"source {target} fails",
        "lost_telemetry": f"telemetry to {target or 'every switch'} is lost",
    }[inject.kind]
    return what + (f" for {inject.for_h:g} h" if inject.for_h else "")


def _about(order: Order, state: State) -> tuple[Equipment, ...]:
    network = state.case.network
    if order.target in network.line_index:
        return (("line", order.target),)
    return (("source", order.target),) if order.target in network.source_index else ()


def _lines(lines: tuple[str, ...]) -> tuple[Equipment, ...]:
    return tuple(("line", line) for line in lines)


def _routine(text: str) -> Narration:
    return Narration(text, "drill", routine=True)


@narrates(ev.DrillBegan)
def _drill_began(event: ev.DrillBegan, state: State) -> Narration:
    return Narration("The trainee is in control.", "drill")


@narrates(ev.OrderGiven)
def _order_given(event: ev.OrderGiven, state: State) -> Narration:
    text = f"Order {event.number}: {event.order}."
    return Narration(text, "drill", False, _about(event.order, state))


@narrates(ev.OrderAssigned)
def _order_assigned(event: ev.OrderAssigned, state: State) -> Narration:
    return _routine(f"Crew {event.crew} has order {event.number}.")


@narrates(ev.OrderReady)
def _order_ready(event: ev.OrderReady, state: State) -> Narration:
    return _routine(f"The switches of order {event.number} are ready.")


@narrates(ev.OrderSettled)
def _order_settled(event: ev.OrderSettled, state: State) -> Narration:
    outcome = {"done": "is done", "needless": "was not needed", "dropped": "was dropped"}
    text = f"Order {event.number}, {event.order}, {outcome[event.outcome]}."
    return Narration(text, "drill", False, _about(event.order, state), event.outcome == "done")


@narrates(ev.OrderRefused)
def _order_refused(event: ev.OrderRefused, state: State) -> Narration:
    text = f"Refused to {event.order}{', as unsafe' * event.unsafe}: {event.reason}"
    return Narration(text, "drill", True, _about(event.order, state))


@narrates(ev.RowRefused)
def _row_refused(event: ev.RowRefused, state: State) -> Narration:
    return Narration(f"Refused to {event.order}: {event.reason}", "drill", True)


@narrates(ev.SwitchesLeft)
def _switches_left(event: ev.SwitchesLeft, state: State) -> Narration:
    return _routine(f"No crew is at {listing(event.lines)} any more.")


@narrates(ev.HintGiven)
def _hint_given(event: ev.HintGiven, state: State) -> Narration:
    return Narration(f"Hint: {', '.join(map(str, event.orders)) or 'nothing to do now'}.", "drill")


@narrates(ev.GoalMet)
def _goal_met(event: ev.GoalMet, state: State) -> Narration:
    return Narration(f"Goal {event.number} is met.", "drill")


@narrates(ev.TroublePlanned)
def _trouble_planned(event: ev.TroublePlanned, state: State) -> Narration:
    return _routine(f"Planned for hour {event.inject.at_h:g}: {inject_in_words(event.inject)}.")


@narrates(ev.TroubleBegan)
def _trouble_began(event: ev.TroubleBegan, state: State) -> Narration:
    return Narration(f"Inject: {inject_in_words(event.inject)}.", "drill", True)


@narrates(ev.TroubleEnded)
def _trouble_ended(event: ev.TroubleEnded, state: State) -> Narration:
    text = f"The inject is over: {inject_in_words(event.inject)}."
    return Narration(text, "drill", routine=event.inject.kind == "fault")


@narrates(ev.SwitchFoundStuck)
def _switch_found_stuck(event: ev.SwitchFoundStuck, state: State) -> Narration:
    text = f"No answer from {device(state, event.line)}: it is stuck."
    return Narration(text, "switching", True, _lines((event.line,)))


@narrates(ev.SwitchFreed)
def _switch_freed(event: ev.SwitchFreed, state: State) -> Narration:
    return Narration(f"{event.line} works again.", "switching", False, _lines((event.line,)))


@narrates(ev.TelemetryLost)
def _telemetry_lost(event: ev.TelemetryLost, state: State) -> Narration:
    text = f"Telemetry to {listing(event.lines)} is lost: switching there takes a crew."
    return Narration(text, "switching", True, _lines(event.lines))


@narrates(ev.TelemetryRestored)
def _telemetry_restored(event: ev.TelemetryRestored, state: State) -> Narration:
    text = f"Telemetry to {listing(event.lines)} is back."
    return Narration(text, "switching", False, _lines(event.lines))


@narrates(ev.DrillRewound)
def _drill_rewound(event: ev.DrillRewound, state: State) -> Narration:
    return Narration(f"Rewound to hour {event.to_h:.2f}, as run {event.run}.", "drill")


@narrates(ev.DrillEnded)
def _drill_ended(event: ev.DrillEnded, state: State) -> Narration:
    return Narration("The drill is closed to further orders.", "drill")


@narrates(ev.DrillScored)
def _drill_scored(event: ev.DrillScored, state: State) -> Narration:
    return Narration(f"The score is {event.score:g} of 100.", "drill")
