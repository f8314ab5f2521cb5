"""Why a load is out: the damage that cuts it off, or the limit that picking it up would break."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from policies.switching.search.best_configuration import unsafe_parts
from twin.arrays import Flags, Ints
from twin.control_room.situation import Situation
from twin.errors import listing
from twin.grid.configuration import Configuration, Flow
from twin.grid.connectivity import label_parts
from twin.record.advice import Reason, UnservedLoad

_MOST_BUSES_SOLVED = 3_000_000
"""Past this much work, a zone takes the reason of the one that would feed it."""


_Hazard = tuple[str, str]
"""Some words, and the id that follows them."""


class _Cause(NamedTuple):
    reason: Reason
    equipment: tuple[str, ...]
    explanation: str


def unserved_loads(
    situation: Situation, configuration: Configuration, among: Flags | None = None
) -> tuple[UnservedLoad, ...]:
    """Every load that is dead or curtailed, grouped by cause: critical first, then the largest.

    A load that a source can reach is tried over the fewest switches, from the grid if possible,
    whether or not a crew is at them. Its reason is the worst breach that this would cause.
    With `among`, only those buses are explained.
    """
    grid, live = situation.grid, configuration.supply.live
    among = np.ones_like(live) if among is None else among
    is_out = among & ~live & ((grid.load_kw > 0) | (grid.customers > 0))
    found = list(_curtailed(situation, configuration, among))
    if is_out.any():
        zones = _DeadZones(situation, configuration)
        causes = zones.damage_causes() | zones.limit_causes(set(zones.of[is_out].tolist()))
        alike: dict[tuple[Reason, tuple[str, ...]], list[int]] = defaultdict(list)
        for bus in np.flatnonzero(is_out).tolist():
            alike[causes[zones.of[bus]][:2]].append(bus)
        for buses in alike.values():
            cause = causes[zones.of[buses[0]]]
            found.append(_entry(situation, cause, np.array(buses), None))
    return worst_first(found)


def worst_first(loads: Iterable[UnservedLoad]) -> tuple[UnservedLoad, ...]:
    return tuple(sorted(loads, key=lambda each: (-each.critical_kw, -each.kw, each.buses)))


class _DeadZones:
    """A zone goes by its first bus."""

    def __init__(self, situation: Situation, configuration: Configuration) -> None:
        self._situation, self._configuration = situation, configuration
        grid = situation.grid
        switched = grid.switched | situation.operable
        self._fixed = configuration.closed & ~switched
        self.of, unsafe = unsafe_parts(
            grid.wiring, self._fixed, situation.damaged, situation.barred
        )
        self._unsafe: Flags = unsafe[self.of]
        is_clear = ~self._unsafe[grid.from_bus] & ~self._unsafe[grid.to_bus]
        self._sound: Flags = switched & ~situation.damaged & is_clear

    def damage_causes(self) -> dict[int, _Cause]:
        """For each dead zone, the damage in it, or else around all that it could be joined to."""
        situation, grid = self._situation, self._situation.grid
        network, a, b = grid.network, grid.from_bus, grid.to_bus
        region = label_parts(grid.wiring, self._fixed | self._sound)
        inside: dict[int, list[_Hazard]] = defaultdict(list)
        around: dict[int, list[_Hazard]] = defaultdict(list)
        for line in np.flatnonzero(situation.damaged):
            for end in (a[line], b[line]):
                hazards = inside if self._fixed[line] else around
                hazards[region[end]].append(("the damage on", network.lines[line].id))
        unfound = {fault.zone for fault in situation.faults if fault.line is None}
        for bus in np.flatnonzero(situation.barred):
            name = network.buses[bus].id
            words = "a fault in zone" if name in unfound else "the tag on zone"
            inside[region[bus]].append((words, name))
        for line in np.flatnonzero(self._unsafe[a] != self._unsafe[b]):
            for near, far in ((a[line], b[line]), (b[line], a[line])):
                around[region[near]] += inside[region[far]]
        sources = grid.wiring.source
        for source in np.flatnonzero(sources["grid_forming"] & ~situation.available):
            lost = ("the loss of", network.sources[source].id)
            around[region[sources["bus"][source]]].append(lost)

        dead = np.unique(self.of[~self._configuration.supply.live])
        by_region = {}
        for first in np.unique(region[dead]).tolist():
            found = list(dict.fromkeys(inside[first] or around[first]))
            names = tuple(dict.fromkeys(name for _, name in found))
            explanation = (
                f"In the same section as {_in_words(found)}. Stays dead until that is cleared."
                if inside[first]
                else f"Cut off from every source by {_in_words(found)}."
            )
            by_region[first] = _Cause("damage", names, explanation)
        return {zone: by_region[region[zone]] for zone in dead.tolist()}

    def limit_causes(self, loaded: set[int]) -> dict[int, _Cause]:
        """For the dead zones that a source can reach."""
        situation = self._situation
        excess = situation.solve(self._configuration).excess
        solves_left = _MOST_BUSES_SOLVED // len(self.of)
        causes: dict[int, _Cause] = {}
        for zone, above, trial in self._pickups():
            cause = causes.get(above)
            is_open = cause is None or (cause.reason == "switching" and solves_left > 0)
            if zone in loaded and is_open:
                solves_left -= 1
                cause = self._tried(trial, excess)
            if cause is not None:
                causes[zone] = cause
        return causes

    def _pickups(self) -> Iterator[tuple[int, int, Configuration]]:
        """Outwards: each zone, the one that would feed it, and a configuration that does so."""
        situation, configuration = self._situation, self._configuration
        grid, supply = situation.grid, configuration.supply
        links: dict[int, list[tuple[int, int]]] = defaultdict(list)
        is_dead = ~supply.live[grid.from_bus] | ~supply.live[grid.to_bus]
        for line in np.flatnonzero(self._sound & is_dead).tolist():
            a, b = int(self.of[grid.from_bus[line]]), int(self.of[grid.to_bus[line]])
            links[a].append((line, b))
            links[b].append((line, a))
        # All dead zones are sectionalized first, so that each can be picked up by itself.
        parted = Configuration(
            grid,
            configuration.closed & (self._fixed | ~is_dead),
            configuration.forming,
            configuration.shed,
        )
        seen = set(np.unique(self.of[supply.live]).tolist())
        for queue in self._starts(parted, [zone for zone in links if zone in seen]):
            for zone, trial in queue:
                if zone not in seen:
                    seen.add(zone)
                    yield zone, zone, trial
                for line, other in links[zone]:
                    if other not in seen:
                        seen.add(other)
                        further = trial
                        for parallel in grid.parallels(line):
                            further = further.with_line(parallel, bool(self._sound[parallel]))
                        queue.append((other, further))
                        yield other, zone, further

    def _starts(
        self, parted: Configuration, live: list[int]
    ) -> Iterator[list[tuple[int, Configuration]]]:
        """Where to set out from: the grid, then the islands, then each source that is idle."""
        situation, fed_by = self._situation, self._configuration.supply.fed_by
        grid, sources = situation.grid, situation.grid.wiring.source
        for on_grid in (True, False):
            yield [(zone, parted) for zone in live if grid.substation[fed_by[zone]] == on_grid]
        idle = situation.available & sources["grid_forming"] & ~self._unsafe[sources["bus"]]
        for source in sorted(np.flatnonzero(idle).tolist(), key=lambda s: -sources["max_kw"][s]):
            yield [(int(self.of[sources["bus"][source]]), parted.with_source(source, True))]

    def _tried(self, trial: Configuration, excess: float) -> _Cause:
        network, standing = trial.grid.network, self._configuration
        lines = [network.lines[k].id for k in np.flatnonzero(trial.closed & ~standing.closed)]
        started = [network.sources[s].id for s in np.flatnonzero(trial.forming & ~standing.forming)]
        means = f"from {listing(started)}" if started else f"over {listing(lines)}"
        flow = self._situation.solve(trial)
        if flow.is_safe or flow.excess <= excess + 1e-9:
            return _Cause("switching", (*started, *lines), f"It could be picked up {means}.")
        return _breach(flow, f"Picking it up {means}")


def _in_words(hazards: list[_Hazard]) -> str:
    alike: dict[str, list[str]] = defaultdict(list)
    for words, name in hazards:
        alike[words].append(name)
    return listing([f"{words} {listing(names)}" for words, names in alike.items()])


def _curtailed(
    situation: Situation, configuration: Configuration, among: Flags
) -> Iterator[UnservedLoad]:
    fed_by, shed = configuration.supply.fed_by, configuration.shed
    is_cut = among & (shed > 0) & configuration.supply.live
    for source in np.unique(fed_by[is_cut]):
        here = is_cut & (fed_by == source)
        flow = situation.solve(configuration.with_shed(shed * ~here))
        cause = _Cause("switching", (), "It no longer needs to be curtailed.")
        if not flow.is_safe:
            cause = _breach(flow, "Serving it in full")
        yield _entry(situation, cause, np.flatnonzero(here), configuration)


def _breach(flow: Flow, doing: str) -> _Cause:
    grid, name = flow.configuration.grid, str(flow.breach_at)
    network = grid.network
    match flow.breach:
        case "low_voltage" | "high_voltage":
            bus = network.bus_index[name]
            limit_pu = (grid.floor_pu if flow.breach == "low_voltage" else grid.ceiling_pu)[bus]
            effect = (
                f"take bus {name} to {flow.vm_pu[bus]:.4f} pu, past its limit of {limit_pu:.4f}"
            )
            return _Cause("voltage", (name,), f"{doing} would {effect}.")
        case "line_rating":
            line = network.line_index[name]
            effect = f"{flow.line_a[line]:,.1f} A on {name}, rated {grid.rating_a[line]:,.1f} A"
            return _Cause("rating", (name,), f"{doing} would put {effect}.")
        case "source_rating":
            source = network.source_index[name]
            reason: Reason = "rating" if grid.substation[source] else "generation"
            return _Cause(reason, (name,), f"{doing} would {_demand_on(flow, source)}.")
        case "loop":
            return _Cause("switching", (name,), f"The loop that {name} feeds must be opened first.")
    return _Cause("voltage", (name,), f"{doing} would collapse the voltage behind {name}.")


def _demand_on(flow: Flow, source: int) -> str:
    grid = flow.configuration.grid
    name, unit = grid.network.sources[source].id, grid.wiring.source[source]
    kw, kvar = flow.source_kw[source], abs(flow.source_kvar[source])
    if kvar > unit["max_kvar"] and kw <= unit["max_kw"]:
        return f"ask {kvar:,.0f} kvar of {name}, which has {unit['max_kvar']:,.0f}"
    if kw < 0:
        return f"drive {-kw:,.0f} kW back into {name}"
    return f"ask {kw:,.1f} kW of {name}, losses included; it has {unit['max_kw']:,.1f}"


def _entry(
    situation: Situation, cause: _Cause, buses: Ints, curtailing: Configuration | None
) -> UnservedLoad:
    grid = situation.grid
    kw = grid.load_kw[buses] * (1 if curtailing is None else curtailing.shed[buses])
    return UnservedLoad(
        *cause,
        tuple(grid.network.buses[bus].id for bus in buses),
        round(float(kw.sum()), 6),
        round(float(kw @ grid.critical[buses]), 6),
        int(grid.customers[buses].sum()) if curtailing is None else 0,
        curtailing is not None,
    )
