"""What operators know and SCADA cannot. An entry changes the twin, and never the grid."""

from typing import Literal

from twin.control_room import field_reports as ledger
from twin.control_room.fault_location import locate_faults
from twin.control_room.reading_filter import LONGEST_NAME
from twin.errors import InputError
from twin.modes.live import Follower
from twin.record import events as ev
from twin.record import live_events as live
from twin.telemetry import Duty


class Entries:
    """One operator's entries, to be made within a `Follower.instant`.

    An entry that makes no sense raises `InputError`, and leaves no trace.
    """

    def __init__(self, follower: Follower, by: str | None) -> None:
        self._follower, self._by = follower, by
        self._state, self._emit = follower.state, follower.emit

    def confirm_damage(self, line: str) -> None:
        self._state.case.network.find("line", line, "Damage")
        if ledger.fault_on(self._state, line):
            raise InputError(f"The damage on {line} is known already.")
        self._note(f"{line} is damaged")
        ledger.confirm_damage(self._state, self._emit, line)

    def report_repair(self, line: str) -> None:
        if not ledger.fault_on(self._state, line):
            raise InputError(f"No damage is known on {line}.")
        self._note(f"{line} is repaired")
        ledger.report_repair(self._state, self._emit, line, self._follower.t_h)

    def clear_suspicion(self, fault: str) -> None:
        """A patrol has found nothing wherever a suspected fault may be."""
        if (suspicion := self._state.suspicion(fault)) is None:
            raise InputError(f"{fault} is not a suspected fault.")
        self._note(f"no damage was found for {fault}")
        patrolled: list[live.Place] = [("zone", zone) for zone in suspicion.zones]
        patrolled += [("line", line) for line in suspicion.lines]
        locate_faults(self._state, self._emit, self._follower.points.latest, patrolled)

    def set_switch(self, line: str, closed: bool) -> None:
        """Where a switch stands. Its next good reading, if it has any, overrules this."""
        k = self._state.case.network.find("line", line, "Switch")
        position = "closed" if closed else "open"
        if self._state.configuration.closed[k] == closed:
            raise InputError(f"{line} is shown {position} already.")
        self._emit(live.EntryMade(self._by, f"{line} is {position}", line))
        self._emit(ev.SwitchClosed(line) if closed else ev.SwitchOpened(line))

    def set_source(self, source: str, running: bool) -> None:
        s = self._state.case.network.find("source", source, "Source")
        doing = "runs" if running else "is stopped"
        if self._state.configuration.forming[s] == running:
            raise InputError(f"It is known already that {source} {doing}.")
        if running and not self._state.grid.wiring.source["grid_forming"][s]:
            raise InputError(f"{source} cannot form a grid of its own.")
        self._note(f"{source} {doing}")
        if running and not self._state.available[s]:
            self._emit(ev.SourceReturned(source))
        self._emit(ev.SourceStarted(source) if running else ev.SourceStopped(source))

    def set_available(self, source: str, available: bool) -> None:
        s = self._state.case.network.find("source", source, "Source")
        doing = "can run" if available else "cannot run"
        if self._state.available[s] == available:
            raise InputError(f"It is known already that {source} {doing}.")
        self._note(f"{source} {doing}")
        self._emit(ev.SourceReturned(source) if available else ev.SourceLost(source, "failed"))

    def set_curtailment(self, shares: dict[str, float]) -> None:
        """The share of load that is now shed at each of these buses, and at no other."""
        for bus, share in shares.items():
            self._state.case.network.find("bus", bus, "Curtailment")
            if not 0 <= share <= 1:
                raise InputError(f"Curtailment: give a share from 0 to 1 for {bus}.")
        self._note("load is curtailed" if shares else "curtailment has ended")
        self._emit(ev.LoadCurtailed(shares))

    def set_tag(self, kind: Literal["line", "zone"], name: str, placed: bool) -> None:
        """A zone may be named by any of its buses."""
        at = self._state.case.network.find("line" if kind == "line" else "bus", name, "Tag")
        name = name if kind == "line" else self._state.grid.zone_of(at)
        if ((kind, name) in self._state.tags) == placed:
            raise InputError(
                f"The {kind} {name} is {'tagged already' if placed else 'not tagged'}."
            )
        self._note(f"{kind} {name} is {'tagged' if placed else 'no longer tagged'}")
        self._emit(ev.TagPlaced(kind, name) if placed else ev.TagLifted(kind, name))

    def report_crew(self, crew: str, status: Duty, target: str | None = None) -> None:
        """`target` is a fault, or a switch to operate. A new name signs a crew on."""
        state, crew = self._state, crew.strip()
        if not (0 < len(crew) <= LONGEST_NAME and crew.isprintable()):
            raise InputError(f"Give the crew a name of up to {LONGEST_NAME} characters.")
        if target is not None and target not in {*state.faults, *state.case.network.line_index}:
            raise InputError(f"There is no open fault or line '{target}'.")
        if (fault := state.faults.get(target or "")) and fault.crew not in (None, crew):
            raise InputError(f"Crew {fault.crew} has {fault.id}. Free that crew first.")
        where = f" ({target})" if target else ""
        self._note(f"crew {crew} is {status.replace('_', ' ')}{where}")
        ledger.report_crew(state, self._emit, crew, status, target)

    def answer(self, number: int, accepted: bool, note: str = "") -> None:
        """Accept or decline an advice, for the record."""
        self._follower.counsel.answer(number, accepted, self._by, note)

    def _note(self, text: str) -> None:
        self._emit(live.EntryMade(self._by, text))
