"""Build the state to advise on from the damage and switch positions that a user reports."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from policies.advice.recommendation import as_broken
from twin.case import Case
from twin.control_room.situation import situation_of
from twin.errors import InputError, listing
from twin.option_names import option
from twin.record import events as ev
from twin.record.folds import fold_in
from twin.record.state import State
from twin.settings import ColdLoad

_Kind = Literal["line", "bus", "source"]


def _damage_options() -> dict[_Kind, str]:
    return {
        "line": option("--damaged"),
        "bus": option("--damaged-bus", "`damaged_buses`"),
        "source": option("--damaged-source", "`damaged_sources`"),
    }


@dataclass(frozen=True)
class Reported:
    """The ids of what is damaged, and of switches that stand off normal."""

    lines: tuple[str, ...]
    buses: tuple[str, ...]
    sources: tuple[str, ...]
    opened: tuple[str, ...]
    closed: tuple[str, ...]

    @classmethod
    def of(cls, case: Case, *typed: list[str] | None) -> Self:
        """From what was typed for each field in turn. Raises `InputError` with every problem."""
        network, damaged = case.network, _damage_options()
        opened, closed = option("--open", "`opened`"), option("--closed")
        options: list[tuple[_Kind, str]] = [*damaged.items(), ("line", opened), ("line", closed)]
        problems: list[str] = []
        reported = cls(
            *(
                _ids(case, kind, flag, given or [], problems)
                for (kind, flag), given in zip(options, typed, strict=True)
            )
        )
        for flag, names in ((opened, reported.opened), (closed, reported.closed)):
            problems += [
                f"{flag}: {name} has no switch. If it is down, name it with {damaged['line']}."
                for name in names
                if network.lines[network.line_index[name]].switch is None
            ]
        if both := [name for name in reported.opened if name in reported.closed]:
            problems.append(f"{opened} and {closed} both name {listing(both)}. Keep one of them.")
        if problems:
            raise InputError(*problems)
        return reported


def checked_hour(at_h: float) -> float:
    if not math.isfinite(at_h):
        raise InputError(f"{option('--at-h')}: give a number of hours from the start of the wind.")
    return at_h


def state_after(case: Case, reported: Reported, cold_load: bool | None = None) -> State:
    """The normal state, changed by what was reported. All that the damage cuts off is cold."""
    state = State(ev.RunStarted(case.name, 0, case))
    grid, network = state.grid, case.network
    lines = [network.line_index[name] for name in reported.lines]
    if case.switching.isolation == "line" and reported.buses:
        # Ideal isolation: a damaged bus is cut off from its neighbours, with or without switches.
        at_bus = [network.bus_index[name] for name in reported.buses]
        lines += np.flatnonzero(
            np.isin(grid.from_bus, at_bus) | np.isin(grid.to_bus, at_bus)
        ).tolist()
    faults = [(grid.zone_of(grid.to_bus[k]), network.lines[k].id) for k in dict.fromkeys(lines)]
    for event in (
        *(
            ev.FaultReported(f"F{number}", zone, line, 0.0)
            for number, (zone, line) in enumerate(
                [*faults, *((bus, None) for bus in reported.buses)], start=1
            )
        ),
        *(ev.SourceLost(name, "failed") for name in reported.sources),
        *map(ev.SwitchOpened, reported.opened),
        *map(ev.SwitchClosed, reported.closed),
    ):
        fold_in(state, 0.0, event)
    if case.switching.cold_load is not None if cold_load is None else cold_load:
        is_warm = as_broken(situation_of(state, 0.0)).supply.live
        state.load_scale = np.where(is_warm, 1.0, (case.switching.cold_load or ColdLoad()).factor)
    # No time passes here, so the history of outages has nothing to add.
    state.cold_load_waived = True
    return state


def _ids(
    case: Case, kind: _Kind, flag: str, typed: list[str], problems: list[str]
) -> tuple[str, ...]:
    """The known ids among those typed, once each. An id that has a comma in it is taken whole."""
    network, damaged = case.network, _damage_options()
    known = {"line": network.line_index, "bus": network.bus_index, "source": network.source_index}
    names = [
        network.spelling(kind, name)
        for text in typed
        for name in ([text] if text in known[kind] else map(str.strip, text.split(",")))
        if name
    ]
    for name in dict.fromkeys(names):
        try:
            network.find(kind, name, flag)
        except InputError as error:
            other = next(
                (each for each in damaged if network.spelling(each, name) in known[each]), None
            )
            if other and flag in damaged.values():
                problems.append(f"{flag}: '{name}' is a {other}. Name it with {damaged[other]}.")
            else:
                problems += error.problems
    return tuple(name for name in dict.fromkeys(names) if name in known[kind])
