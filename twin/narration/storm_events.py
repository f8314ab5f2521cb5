"""Sentences for the events of the storm, switching, sources and crews."""

from collections.abc import Sequence

from twin.errors import listing
from twin.grid.network import EquipmentKind
from twin.narration.sentence import Equipment, Narration
from twin.record import events as ev
from twin.record.state import State


def narrate_storm(event: ev.Event, state: State) -> Narration:
    for family in (_run, _damage, _switching, _sources, _crews, _outage_log):
        if narration := family(event, state):
            return narration
    return _by_its_fields(event)


def device(state: State, line: str) -> str:
    """A line by what it is to a switching order: `recloser L1`, `tie T1`, `manual switch L4`."""
    network = state.case.network
    known = network.lines[network.line_index[line]]
    kind = "tie" if known.normally_open else known.switch or "line"
    return f"{kind}{' switch' * (kind in ('manual', 'remote'))} {named(state, 'line', line)}"


def named(state: State, kind: EquipmentKind, known_as: str) -> str:
    """Equipment by its name, if it has one, and by the id that orders and tags use."""
    name = state.case.network.name_of(kind, known_as)
    return name if name == known_as else f"{name} ({known_as})"


def _source(state: State, source: str | None) -> str:
    return named(state, "source", str(source))


def _lines(state: State, lines: Sequence[str]) -> str:
    return listing([named(state, "line", line) for line in lines])


def _run(event: ev.Event, state: State) -> Narration | None:
    match event:
        case ev.RunStarted(name, parent=parent):
            return Narration(f"{name} began{f', as in run {parent}' if parent else ''}.", "run")
        case ev.SettingsChanged(crews, switching):
            return Narration(
                f"Settings changed: {_count(crews.count, 'crew')}, {crews.dispatch} dispatch, "
                f"switching policy {switching.policy}{', cold load' * bool(switching.cold_load)}.",
                "run",
            )
        case ev.DecisionTaken(action, target, hold_h):
            order = f"send a crew to {target}" if action == "dispatch" else f"{action} {target}"
            held = f" and hold it for {_time(hold_h)}" if hold_h and action != "dispatch" else ""
            about = _about(line=target if target in state.case.network.line_index else None)
            return Narration(f"Decided to {order}{held}.", "run", False, about)
        case ev.DecisionSettled(decision, done):
            outcome = "was carried out" if done else "was dropped"
            text = f"The decision to {decision.action} {decision.target} {outcome}."
            return Narration(text, "run", routine=True)
        case ev.CurvePoint(served_kw, customers_out=out):
            load = f"; {served_kw:,.0f} kW served" if state.grid.load_kw.any() else ""
            return Narration(f"{_count(out, 'customer')} out{load}.", "run", routine=True)
        case ev.RunFinished():
            return Narration("The run ended.", "run")
    return None


def _damage(event: ev.Event, state: State) -> Narration | None:
    match event:
        case ev.WindChanged(sustained_ms, gust_ms):
            text = f"Wind {sustained_ms:.1f} m/s, gusting to {gust_ms:.1f}."
            return Narration(text, "storm", routine=True)
        case ev.LineFailed(fault, line, cause, poles, spans):
            broken = "" if cause == "scripted" else f": {_broken(poles, spans)}"
            by = " under a tree" * (cause == "tree")
            text = f"{named(state, 'line', line)} failed{by} ({fault}){broken}."
            return Narration(text, "storm", True, _about(line))
        case ev.FaultReported(fault, zone, found, tree=tree):
            where = f"on {named(state, 'line', found)}" if found else f"somewhere in zone {zone}"
            where += ", with a tree down" * tree
            about = _about(found, zone=None if found else zone)
            return Narration(f"Fault {fault} reported {where}.", "storm", True, about)
        case ev.ProtectionTripped(why, opened, source):
            what = device(state, opened) if opened else f"the breaker of {_source(state, source)}"
            text = f"{why.capitalize()} tripped {what}."
            return Narration(text, "protection", True, _about(opened, source=source))
    return None


def _switching(event: ev.Event, state: State) -> Narration | None:
    def said(text: str, *about: Equipment, bad: bool = False, routine: bool = False) -> Narration:
        return Narration(text, "switching", bad, about, routine)

    match event:
        case ev.SwitchingPlanned(steps=()):
            return said("Switching reviewed: nothing to change.", routine=True)
        case ev.SwitchingPlanned(_, steps, served_kw):
            order = listing([str(step) for step in steps])
            about = [each for step in steps for each in _about(step.line, source=step.source)]
            return said(f"Planned to {order}, to serve {served_kw:,.0f} kW.", *about)
        case ev.PlanChecked(solver, True):
            return said(f"{solver} agrees with the plan.", routine=True)
        case ev.PlanChecked(solver, False, problem=problem):
            return said(_stopped(f"{solver} does not accept this plan: {problem}"), bad=True)
        case ev.SwitchOpened(line, crew) | ev.SwitchClosed(line, crew):
            did = "opened" if isinstance(event, ev.SwitchOpened) else "closed"
            who = f"Crew {crew} {did}" if crew else did.capitalize()
            return said(f"{who} {device(state, line)}.", ("line", line))
        case ev.LoadCurtailed(shares) if shares:
            buses: list[Equipment] = [("bus", bus) for bus in shares]
            return said(f"Curtailed load at {listing(list(shares))}.", *buses, bad=True)
        case ev.LoadCurtailed():
            return said("Ended curtailment.")
        case ev.RunResumed():
            return said("The run was interrupted here, and went on from its stored state.")
        case ev.ColdLoadWaived():
            return said("The last cold load is picked up in small pieces.")
        case ev.CommandRefused(command, reason):
            target = command.partition(" ")[2]
            about = [*_about(target if target in state.case.network.line_index else None)]
            return said(_stopped(f"Refused to {command}: {reason}"), *about, bad=True)
        case ev.TagPlaced(kind, name):
            return said(f"Tagged {kind} {name}.", (kind, name))
        case ev.TagLifted(kind, name):
            return said(f"Lifted the tag on {kind} {name}.", (kind, name))
    return None


def _sources(event: ev.Event, state: State) -> Narration | None:
    if not isinstance(source := getattr(event, "source", None), str):
        return None
    network, name = state.case.network, _source(state, source)
    position = network.source_index.get(source)
    is_substation = position is not None and bool(state.grid.substation[position])
    who = f"{'Substation' if is_substation else 'Source'} {name}"
    who = name if "substation" in name.casefold() else who
    match event:
        case ev.SourceStarted():
            text = f"Started {name}."
        case ev.SourceStopped():
            text = f"Stopped {name}."
        case ev.SourceOutputChanged(_, output_kw, stored_kwh):
            text = f"{who} gives {output_kw:,.0f} kW, with {stored_kwh:,.0f} kWh left."
        case ev.SourceLost(_, "exhausted"):
            text = f"{who} ran out of energy."
        case ev.SourceLost(expected_h=expected_h):
            back = "" if expected_h is None else f", and is expected back at hour {expected_h:.1f}"
            text = f"{who} {'lost its supply' if is_substation else 'failed'}{back}."
        case ev.SourceDamaged(_, until_h):
            text = f"{who} will really be back at hour {until_h:.1f}."
        case ev.SourceReturned():
            text = f"{who} {'has its supply back' if is_substation else 'can run again'}."
        case _:
            return None
    is_lost, is_reading = (isinstance(event, k) for k in (ev.SourceLost, ev.SourceOutputChanged))
    return Narration(text, "sources", is_lost, _about(source=source), is_reading)


def _crews(event: ev.Event, state: State) -> Narration | None:
    about: tuple[Equipment, ...] = ()
    match event:
        case ev.CrewsStoodDown():
            is_uneven = len(set(state.case.windy_spells)) > 1 and state.started.mode != "live"
            text = "Crews stood down" + (" where" if is_uneven else ":")
            return Narration(f"{text} the wind is too strong to work in.", "crews", True)
        case ev.CrewsResumed():
            return Narration("The wind has dropped, and crews may work again.", "crews")
        case ev.CrewJoined(crew, bus, trade):
            who = "Tree crew" if trade == "tree" else "Crew"
            text = f"{who} {crew} signed on at {named(state, 'bus', bus)}."
        case ev.CrewLeft(crew):
            text = f"Crew {crew} was released."
        case ev.CrewDispatched(crew, name):
            text = f"Crew {crew} was given fault {name}."
            if fault := state.faults.get(name):
                about = _about(fault.line, zone=None if fault.line else fault.zone)
                where = (
                    f"on {_lines(state, [fault.line])}" if fault.line else f"in zone {fault.zone}"
                )
                text = f"Crew {crew} was given fault {name}, {where}."
        case ev.CrewDeparted(crew, hours):
            text = f"Crew {crew} set out{f' on a drive of {_time(hours)}' if hours else ''}."
        case ev.CrewArrived(crew, _, line, poles, spans, hours):
            found = f"{_broken(poles, spans)} on {named(state, 'line', line)}"
            text = f"Crew {crew} found {found}: {_time(hours)} of work."
            about = _about(line)
        case ev.LineRepaired(_, line, None):
            return Narration(
                f"{named(state, 'line', line)} is repaired.", "crews", False, _about(line)
            )
        case ev.LineRepaired(_, line, str(crew)):
            text, about = f"Crew {crew} repaired {named(state, 'line', line)}.", _about(line)
        case ev.CrewSentToSwitch(crew, lines) | ev.SwitchesManned(crew, lines):
            doing = "is ready at" if isinstance(event, ev.SwitchesManned) else "was sent to switch"
            text = f"Crew {crew} {doing} {_lines(state, lines)}."
            about = tuple(("line", line) for line in lines)
        case ev.ClearingStarted(crew, _, line, hours):
            site = named(state, "line", line)
            text = f"Tree crew {crew} is clearing {site}: {_time(hours)} of work."
            about = _about(line)
        case ev.SiteCleared(crew, name):
            text = f"Tree crew {crew} has cleared the site of fault {name}."
        case ev.IsolationStarted(crew, lines):
            text = f"Crew {crew} is isolating its site at {_lines(state, lines)}."
            about = tuple(("line", line) for line in lines)
        case ev.FusingStarted(crew, line):
            text, about = f"Crew {crew} is replacing {device(state, line)}.", _about(line)
        case ev.CrewReleased(crew):
            return Narration(f"Crew {crew} is free.", "crews", False, (("crew", crew),), True)
        case ev.CrewRetimed(crew):
            text = f"Crew {crew} goes on with its job under the new working hours."
        case ev.CrewRecalled(crew):
            text = f"Crew {crew} was taken off its job."
        case _:
            return None
    return Narration(text, "crews", False, (("crew", crew), *about))


def _outage_log(event: ev.Event, state: State) -> Narration | None:
    match event:
        case ev.OutageBegan(outage, customers, line):
            where = f" on {line}" if line else ""
            text = f"Outage {outage} began{where}: {_count(customers, 'customer')}."
            return Narration(text, "storm", True)
        case ev.OutageLastSeen(outage):
            text = f"Outage {outage} was last seen; its end was not logged."
            return Narration(text, "storm", routine=True)
        case ev.OutageEnded(outage):
            return Narration(f"Outage {outage} is over.", "crews")
    return None


def _by_its_fields(event: ev.Event) -> Narration:
    values: dict[str, object] = getattr(event, "__dict__", {})
    names = {name: value for name, value in values.items() if isinstance(value, str)}
    told = ", ".join(
        f"{name.replace('_', ' ')} {f'{value:,g}' if isinstance(value, float) else value}"
        for name, value in values.items()
        if isinstance(value, str | int | float)
    )
    title = event.type.replace("_", " ").capitalize()
    about = _about(names.get("line"), zone=names.get("zone"), source=names.get("source"))
    return Narration(_stopped(f"{title}: {told}" if told else title), "run", False, about)


def _about(
    line: str | None = None, *, zone: str | None = None, source: str | None = None
) -> tuple[Equipment, ...]:
    named: list[Equipment] = [("line", line or ""), ("zone", zone or ""), ("source", source or "")]
    return tuple(each for each in named if each[1])


def _broken(poles: int, spans: int) -> str:
    parts = [_count(poles, "broken pole")] * bool(poles)
    parts += [_count(spans, "fallen section")] * bool(spans)
    return " and ".join(parts) or "the damage"


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _time(hours: float) -> str:
    return f"{hours * 60:.0f} min" if hours < 1 else f"{hours:,.1f} h"


def _stopped(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
