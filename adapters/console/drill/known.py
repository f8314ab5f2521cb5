"""The trainee's view of a run. Hidden damage is not in it, so cannot reach that browser."""

from dataclasses import replace

from adapters.console.run_sources import HeldRun
from twin.control_room.travel import drive_h, site_of
from twin.record import events as ev
from twin.record.state import State


class KnownRun(HeldRun):
    """It has no hidden event, no seed and no script of failures."""

    def __init__(self, run: str) -> None:
        # A separate name, so that it shares no cached result that was computed from hidden damage.
        super().__init__(f"{run} as known")

    def tell(self, t_h: float, event: ev.Event, state: State | None) -> None:
        """`state` is the one just after the event; None only for the first."""
        if isinstance(event, ev.RunStarted):
            case = replace(event.case, damage=(), source_damage=())
            event = replace(event, seed=0, case=case, labels={})
        elif isinstance(event, ev.CrewDeparted) and state is not None:
            event = _to_the_known_place(event, state)
        if not event.hidden:
            self.emit(t_h, event)


def _to_the_known_place(event: ev.CrewDeparted, state: State) -> ev.CrewDeparted:
    """The true length of a drive would tell where in its zone the damage lies."""
    crew = state.crews[event.crew]
    fault = state.faults[str(crew.fault)]
    hours = drive_h(
        state.case, crew.bus, site_of(state.case, fault.line) if fault.line else fault.zone
    )
    return event if hours is None else replace(event, hours=hours)
