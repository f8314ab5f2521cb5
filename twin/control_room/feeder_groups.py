"""Areas: the few feeders that one plan or one power flow has to take in.

Feeders that closed ties join are a group, and are always taken together. A station bus that has
its own supply joins nothing: its other feeders are only a load on its capacity.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.control_room.situation import Situation, situation_of
from twin.grid.feeders import Tie
from twin.grid.flat_tables import NONE
from twin.grid.operating_model import Grid
from twin.grid.subgrid import Subgrid
from twin.record.state import State
from twin.record.switching_steps import Step

Group: TypeAlias = frozenset[int]
NO_FEEDERS: Group = frozenset()
_FEW_BUSES = 400
_FEW_FAULTS = 0.05


class FeederGroups:
    """It follows one state as that changes."""

    def __init__(self, state: State) -> None:
        self.state, self._feeders, self._now = state, state.feeders, state.topology
        self.is_small = len(state.grid.load_kw) <= _FEW_BUSES
        """Whether plans take in every tie neighbour, of use or not, since that costs so little."""
        self._supplying: dict[int, tuple[int, bool]] = {}

    def is_supply(self, feeder: int) -> bool:
        """Whether it is a station bus that its own source feeds, all over."""
        feeders = self._feeders
        if not feeders.is_station[feeder]:
            return False
        revision = self._now.revision.item(feeder)
        if (known := self._supplying.get(feeder)) is None or known[0] != revision:
            buses, normal = feeders.buses[feeder], self.state.grid.normal.supply
            is_fed = bool((self._now.fed_by[buses] == normal.fed_by[buses]).all())
            known = self._supplying[feeder] = revision, is_fed
        return known[1]

    def group(self, *feeders: int) -> Group:
        """These feeders, and all that closed ties join to them."""
        found, closed, borders = list(feeders), self._now.closed, self._feeders.borders
        is_station = self._feeders.is_station
        for feeder in found:
            for line, other in (
                () if is_station[feeder] and self.is_supply(feeder) else borders[feeder]
            ):
                if closed[line] and other not in found and not self.is_supply(other):
                    found.append(other)
        return frozenset(found)

    def neighbours(self, group: Group) -> list[Group]:
        """The groups across its open ties, in order."""
        across = {other for feeder in group for _, other in self._feeders.borders[feeder]} - group
        return list(dict.fromkeys(self.group(f) for f in sorted(across) if not self.is_supply(f)))

    def supplies(self, members: Iterable[int]) -> Group:
        """The station buses that feed these feeders, or could."""
        stations = self._feeders.stations
        return frozenset([each for f in members for each in stations[f] if self.is_supply(each)])

    def ties(self, group: Group) -> list[Tie]:
        """The open ties and breakers at its edge that are not known to be damaged."""
        found = [
            tie
            for feeder in sorted(group)
            for tie in self._feeders.ties[feeder]
            if tie.other not in group and not self.is_supply(tie.other)
        ]
        if self.state.faults_on_switches:
            lines, damaged = self.state.case.network.lines, self.state.faults_on_switches
            return [tie for tie in found if lines[tie.line].id not in damaged]
        return found

    def is_on_grid(self, bus: int) -> bool:
        source = self._now.fed_by.item(bus)
        return bool(source != NONE and self.state.grid.substation[source])

    def is_damaged(self, bus: int) -> bool:
        """Whether a bus lies in the zone of a fault that no switch can isolate."""
        state, zone = self.state, self.state.grid.zone_of(bus)
        switched, index = state.grid.switched, state.case.network.line_index
        return state.case.switching.isolation == "zone" and any(
            fault.zone == zone and (fault.line is None or not switched[index[fault.line]])
            for fault in state.faults_on([int(self._feeders.of_bus[bus])])
        )

    def is_sound(self, group: Group) -> bool:
        """Whether it has no damage, and the sources that normally supply it can run."""
        state, supplied_by = self.state, self._feeders.supplied_by
        return not state.faults_on(group) and all(state.available[supplied_by[f]] for f in group)

    def siblings(self, members: Group) -> Group:
        """All the feeders of their station buses."""
        borders = self._feeders.borders
        return frozenset(other for s in self.supplies(members) for _, other in borders[s])

    def to_normalise(self, group: Group) -> Group:
        """A sound group that is off normal, with all such groups that share a substation.

        They return to normal together, since each may be using capacity that another needs.
        """
        members, off_normal = group, self._now.off_normal
        while True:
            others = {self.group(f) for f in self.siblings(members) - members if f in off_normal}
            if not (others := set(filter(self.is_sound, others))):
                return members
            members = members.union(*others)

    def is_past_danger(self, group: Group, t_h: float) -> bool:
        """Whether the wind still to come is too weak to be worth any switching."""
        risk = self.state.case.hazard.risk(t_h)
        return bool(sum(risk[self._feeders.lines[feeder]].sum() for feeder in group) < _FEW_FAULTS)

    def version(self, feeders: Iterable[int]) -> int:
        """A number that goes up with every change on these feeders."""
        return sum(map(self._now.revision.item, feeders))

    def situation(
        self,
        members: Group,
        t_h: float,
        *,
        by_hand: Group = NO_FEEDERS,
        risk: Floats | None = None,
    ) -> Situation:
        """The situation of some whole groups, under their station buses.

        Manual switches count as operable on the feeders `by_hand`, and on their ties. It knows
        nothing of a substation's other feeders: see `Capacity`.
        """
        state, feeders = self.state, self._feeders
        if len(feeders) == 1:
            return situation_of(state, t_h, by_hand=bool(by_hand), risk=risk)
        supplies = self.supplies(members)
        # Behind a transformer, one feeder's load moves the voltage of the others.
        sagging = (other for s in supplies if feeders.sags[s] for _, other in feeders.borders[s])
        fixed = self.group(*sagging) - members
        supplies |= self.supplies(fixed)
        homes = {int(feeders.of_source[feeders.supplied_by[feeder]]) for feeder in members}
        fixed |= homes - members - supplies
        inside = members | supplies | fixed
        # On a copy, so that the many configurations of many subgrids are not all kept.
        part = (
            feeders.subgrid(inside).with_capacity_taken({}) if len(inside) < len(feeders) else None
        )
        found = situation_of(state, t_h, by_hand=bool(by_hand), risk=risk, part=part)
        grid, operable = found.grid, found.operable
        if by_hand and by_hand != members:
            manned = [k for k in map(grid.network.line_index.get, state.manned) if k is not None]
            is_too_far = found.needs_crew & ~self._touching(grid, by_hand)
            is_too_far[manned] = False
            operable = operable & ~is_too_far
        if fixed:
            operable = operable & ~self._touching(grid, fixed)
        return found if operable is found.operable else replace(found, operable=operable)

    def feeder_of_buses(self, grid: Grid) -> Ints:
        of_bus = self._feeders.of_bus
        return of_bus[grid.buses] if isinstance(grid, Subgrid) else of_bus

    def buses_of(self, grid: Grid, feeders: Group) -> Flags:
        is_wanted = np.zeros(len(self._feeders), dtype=bool)
        is_wanted[list(feeders)] = True
        return is_wanted[self.feeder_of_buses(grid)]

    def changed_by(self, steps: Iterable[Step], grid: Grid | None = None) -> Group:
        """The groups whose flows these steps change. Their curtailment is that of `grid`."""
        state, feeders = self.state, self._feeders
        network, whole, found = state.case.network, state.grid, set[int]()
        for step in steps:
            if step.line is not None:
                line = network.line_index[step.line]
                ends = {int(feeders.of_bus[b[line]]) for b in (whole.from_bus, whole.to_bus)}
                found |= {end for end in ends if not self.is_supply(end)} or ends
            elif step.source is not None:
                found.add(int(feeders.of_source[network.source_index[step.source]]))
            else:
                shares = {network.bus_index[b]: share for b, share in (step.shares or {}).items()}
                within = (grid or whole).network.bus_index
                found.update(
                    int(feeders.of_bus[bus])
                    for bus in {*shares, *self._now.curtailed}
                    if shares.get(bus, 0.0) != self._now.shed[bus]
                    and network.buses[bus].id in within
                )
        below = (o for f in found if self.is_supply(f) for _, o in feeders.borders[f])
        return self.group(*found, *below)

    def _touching(self, grid: Grid, feeders: Group) -> Flags:
        within = self.buses_of(grid, feeders)
        return within[grid.from_bus] | within[grid.to_bus]
