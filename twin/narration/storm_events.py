"""Sentences for the events of the storm, switching, sources and crews."""

from twin.errors import listing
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
    return f"{kind}{' switch' * (kind in ('manual', 'remote'))} {line}"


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
            return Narration(f"{line} failed{by} ({fault}){broken}.", "storm", True, _about(line))
        case ev.FaultReported(fault, zone, found):
            where = f"on {found}" if found else f"somewhere in zone {zone}"
            about = _about(found, zone=None if found else zone)
            return Narration(f"Fault {fault} reported {where}.", "storm", True, about)
        case ev.ProtectionTripped(why, opened, source):
            what = f"the breaker of {source}" if opened is None else device(state, opened)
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
        case ev.SwitchOpened(line):
            return said(f"Opened {device(state, line)}.", ("line", line))
        case ev.SwitchClosed(line):
            return said(f"Closed {device(state, line)}.", ("line", line))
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
    match event:
        case ev.SourceStarted(source):
            text = f"Started {source}."
        case ev.SourceStopped(source):
            text = f"Stopped {source}."
        case ev.SourceOutputChanged(source, output_kw, stored_kwh):
            text = f"Source {source} gives {output_kw:,.0f} kW, with {stored_kwh:,.0f} kWh left."
        case ev.SourceLost(source, cause):
            text = f"Source {source} {'ran out of energy' if cause == 'exhausted' else 'failed'}."
        case ev.SourceDamaged(source, until_h):
            text = f"Source {source} is damaged, and will be back at hour {until_h:.1f}."
        case ev.SourceReturned(source):
            text = f"Source {source} can run again."
        case _:
            return None
    is_lost, is_reading = (isinstance(event, k) for k in (ev.SourceLost, ev.SourceOutputChanged))
    return Narration(text, "sources", is_lost, _about(source=source), is_reading)


def _crews(event: ev.Event, state: State) -> Narration | None:
    about: tuple[Equipment, ...] = ()
    match event:
        case ev.CrewsStoodDown():
            return Narration("Crews stood down: the wind is too strong to work in.", "crews", True)
        case ev.CrewsResumed():
            return Narration("The wind has dropped, and crews may work again.", "crews")
        case ev.CrewJoined(crew, bus):
            text = f"Crew {crew} signed on at {bus}."
        case ev.CrewLeft(crew):
            text = f"Crew {crew} was released."
        case ev.CrewDispatched(crew, name):
            text = f"Crew {crew} was given fault {name}."
            if fault := state.faults.get(name):
                about = _about(fault.line, zone=None if fault.line else fault.zone)
                where = f"on {fault.line}" if fault.line else f"in zone {fault.zone}"
                text = f"Crew {crew} was given fault {name}, {where}."
        case ev.CrewDeparted(crew, hours):
            text = f"Crew {crew} set out{f' on a drive of {_time(hours)}' if hours else ''}."
        case ev.CrewArrived(crew, _, line, poles, spans, hours):
            text = f"Crew {crew} found {_broken(poles, spans)} on {line}: {_time(hours)} of work."
            about = _about(line)
        case ev.LineRepaired(_, line, None):
            return Narration(f"{line} is repaired.", "crews", False, _about(line))
        case ev.LineRepaired(_, line, str(crew)):
            text, about = f"Crew {crew} repaired {line}.", _about(line)
        case ev.CrewSentToSwitch(crew, lines) | ev.SwitchesManned(crew, lines):
            doing = "is ready at" if isinstance(event, ev.SwitchesManned) else "was sent to switch"
            text = f"Crew {crew} {doing} {listing(lines)}."
            about = tuple(("line", line) for line in lines)
        case ev.ClearingStarted(crew, _, line, hours):
            text = f"Tree crew {crew} is clearing {line}: {_time(hours)} of work."
            about = _about(line)
        case ev.SiteCleared(crew, name):
            text = f"Tree crew {crew} has cleared the site of fault {name}."
        case ev.IsolationStarted(crew, lines):
            text = f"Crew {crew} is isolating its site at {listing(lines)}."
            about = tuple(("line", line) for line in lines)
        case ev.FusingStarted(crew, line):
            text, about = f"Crew {crew} is replacing fuse {line}.", _about(line)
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
