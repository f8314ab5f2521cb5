"""The topology processor: what is closed and what has power, kept up to date in place.

An operation costs time in proportion to the buses that it drops or picks up.
"""

from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np

from twin.arrays import Flags, Floats, Ints, compiled
from twin.grid.configuration import UNITS_PER_KW, Configuration, configuration_of, to_kw
from twin.grid.feeders import Feeders
from twin.grid.flat_tables import NONE
from twin.grid.operating_model import Grid

_SERVED, _CRITICAL, _CUSTOMERS_OUT = range(3)
_FED_BY, _FED_OVER, _FORMER, _LOAD = range(4)
_FIRST_LINK, _END_LINK, _IS_CRITICAL, _CUSTOMERS, _FEEDER, _QUEUE, _MARK = range(7)


class Topology:
    """Read its arrays freely, but keep none: they change. `configuration` is a lasting copy."""

    def __init__(self, grid: Grid, feeders: Feeders) -> None:
        self._grid, self._feeders = grid, feeders
        if "tracing_tables" not in vars(grid):
            vars(grid)["tracing_tables"] = _tables(grid, feeders)
        self._fixed, self._links, normal = vars(grid)["tracing_tables"]
        self._bus: Ints = normal.copy()
        self.closed: Flags = grid.normal.closed.copy()
        self.forming: Flags = grid.normal.forming.copy()
        self.shed: Floats = grid.normal.shed.copy()
        self.curtailed: dict[int, float] = {}
        self.revision: Ints = np.zeros(len(feeders), dtype=np.int64)
        """For each feeder, a count that goes up with every change in it."""
        self.off_normal: dict[int, int] = {}
        """For each feeder that is not in its normal state, how many devices are off normal."""
        self.unmarked: list[Ints] = []
        """Buses whose supply has changed, for whoever times the outages to take away."""
        served = self._bus[_LOAD] * grid.normal.supply.live
        self._totals = np.array([served.sum(), served @ grid.critical, 0])
        self._configuration: Configuration | None = grid.normal

    @property
    def fed_by(self) -> Ints:
        """As in `Supply`; and so `fed_over`."""
        return self._bus[_FED_BY]  # type: ignore[no-any-return]

    @property
    def fed_over(self) -> Ints:
        return self._bus[_FED_OVER]  # type: ignore[no-any-return]

    def is_live(self, bus: int) -> bool:
        return bool(self._bus[_FED_BY, bus] != NONE)

    @property
    def totals(self) -> tuple[float, float, int]:
        """The kW served, the critical kW served and the customers out."""
        served, critical, customers_out = self._totals.tolist()
        return to_kw(served), to_kw(critical), customers_out

    @property
    def configuration(self) -> Configuration:
        """The whole network as it stands. After a change, this takes time by the network's size."""
        if self._configuration is None:
            arrays = self.closed.copy(), self.forming.copy(), self.shed.copy()
            self._configuration = configuration_of(self._grid, *arrays)
        return self._configuration

    def copy(self) -> Self:
        other = copy(self)
        for name in ("_bus", "closed", "forming", "shed", "revision", "_totals"):
            setattr(other, name, getattr(self, name).copy())
        other.curtailed, other.off_normal = self.curtailed.copy(), self.off_normal.copy()
        other.unmarked = self.unmarked.copy()
        return other

    def set_line(self, line: int, closed: bool) -> None:
        if self.closed[line] == closed:
            return
        self.closed[line] = closed
        is_off = closed != self._grid.normal.closed[line]
        for feeder in self._feeders.at_ends(line):
            self._count(feeder, 1 if is_off else -1)
        for bus in (self._grid.from_bus[line], self._grid.to_bus[line]):
            if not self.is_live(bus) if closed else self._bus[_FED_OVER, bus] == line:
                self._retrace(bus)

    def set_source(self, source: int, forming: bool) -> None:
        if self.forming[source] == forming:
            return
        self.forming[source] = forming
        feeder, at = int(self._feeders.of_source[source]), self._grid.wiring.source["bus"]
        self._count(feeder, 1 if forming != self._grid.normal.forming[source] else -1)
        here = [s for s in self._feeders.sources[feeder] if at[s] == at[source] and self.forming[s]]
        self._bus[_FORMER, at[source]] = here[0] if here else NONE
        if self._bus[_FED_BY, at[source]] == (NONE if forming else source):
            self._retrace(at[source])

    def set_shed(self, shares: Mapping[int, float]) -> list[int]:
        """Curtail these buses and no other. Returns those that change."""
        old, self.curtailed = self.curtailed, {b: share for b, share in shares.items() if share}
        changed = [b for b in old | self.curtailed if old.get(b) != self.curtailed.get(b)]
        for bus in changed:
            self.shed[bus] = share = self.curtailed.get(bus, 0.0)
            self._count(int(self._feeders.of_bus[bus]), (share > 0) - (bus in old))
            load = round(self._grid.load_kw[bus] * (1 - share) * UNITS_PER_KW)
            more = (load - self._bus[_LOAD, bus]) * self.is_live(bus)
            self._totals[:_CUSTOMERS_OUT] += more, more * self._grid.critical[bus]
            self._bus[_LOAD, bus] = load
        self.unmarked.append(np.array(changed, dtype=np.int64))
        return changed

    def joined_to(self, bus: int) -> Ints:
        """The buses that closed lines join to one, itself among them."""
        return _flood(bus, self._fixed, self._links, self.closed)

    def _count(self, feeder: int, more: int) -> None:
        self._configuration = None
        self.revision[feeder] += 1
        if count := self.off_normal.pop(feeder, 0) + more:
            self.off_normal[feeder] = count

    def _retrace(self, bus: int) -> None:
        changed = _retrace(
            bus, self._fixed, self._links, self.closed, self._bus, self._totals, self.revision
        )
        if len(changed):
            self.unmarked.append(changed)


def _tables(grid: Grid, feeders: Feeders) -> tuple[Ints, Ints, Ints]:
    """Plain arrays, which compiled code takes quickest. Copies share the first, scratch and all."""
    bus, _, source, link = grid.wiring
    blank, supply = np.zeros(len(bus), dtype=np.int64), grid.normal.supply
    former = blank + NONE
    former[source["bus"][grid.normal.forming]] = np.flatnonzero(grid.normal.forming)
    load = np.rint(grid.load_kw * UNITS_PER_KW).astype(np.int64)
    fixed = bus["first_link"], bus["end_link"], grid.critical, grid.customers, feeders.of_bus
    return (
        np.stack([*fixed, blank, blank]),
        np.stack([link["line"], link["other"]]),
        np.stack([supply.fed_by, supply.fed_over, former, load]),
    )


@compiled
def _retrace(
    top: int, fixed: Ints, links: Ints, closed: Flags, bus: Ints, totals: Ints, revision: Ints
) -> Ints:
    """Drop all that hangs from a bus, and pick up again what has a source. Returns the changes."""
    queue, was_live = fixed[_QUEUE], fixed[_MARK]
    queue[0], count, head = top, 1, 0
    while head < count:
        here = queue[head]
        head += 1
        was_live[here] = bus[_FED_BY, here] != NONE
        bus[_FED_BY, here] = bus[_FED_OVER, here] = NONE
        for k in range(fixed[_FIRST_LINK, here], fixed[_END_LINK, here]):
            if bus[_FED_OVER, links[1, k]] == links[0, k]:
                queue[count] = links[1, k]
                count += 1
    dropped = queue[:count].copy()
    count = head = 0
    for here in dropped:
        if bus[_FED_BY, here] != NONE:
            continue
        bus[_FED_BY, here] = bus[_FORMER, here]
        for k in range(fixed[_FIRST_LINK, here], fixed[_END_LINK, here]):
            if bus[_FED_BY, here] == NONE and closed[links[0, k]]:
                bus[_FED_BY, here], bus[_FED_OVER, here] = bus[_FED_BY, links[1, k]], links[0, k]
        if bus[_FED_BY, here] == NONE:
            bus[_FED_OVER, here] = NONE
            continue
        queue[count] = here
        count += 1
        while head < count:
            near = queue[head]
            head += 1
            for k in range(fixed[_FIRST_LINK, near], fixed[_END_LINK, near]):
                far = links[1, k]
                if closed[links[0, k]] and bus[_FED_BY, far] == NONE:
                    bus[_FED_BY, far], bus[_FED_OVER, far] = bus[_FED_BY, near], links[0, k]
                    queue[count] = far
                    count += 1
    for here in dropped:
        if bus[_FED_BY, here] == NONE:
            queue[count] = here
            count += 1
    changes = 0
    for k in range(count):
        here = queue[k]
        gained = (bus[_FED_BY, here] != NONE) - was_live[here]
        was_live[here] = 0
        if gained:
            totals[_SERVED] += gained * bus[_LOAD, here]
            totals[_CRITICAL] += gained * bus[_LOAD, here] * fixed[_IS_CRITICAL, here]
            totals[_CUSTOMERS_OUT] -= gained * fixed[_CUSTOMERS, here]
            revision[fixed[_FEEDER, here]] += 1
            queue[changes] = here
            changes += 1
    changed: Ints = queue[:changes].copy()
    return changed


@compiled
def _flood(start: int, fixed: Ints, links: Ints, closed: Flags) -> Ints:
    queue, is_found = fixed[_QUEUE], fixed[_MARK]
    queue[0], is_found[start], count, head = start, 1, 1, 0
    while head < count:
        here = queue[head]
        head += 1
        for k in range(fixed[_FIRST_LINK, here], fixed[_END_LINK, here]):
            if closed[links[0, k]] and not is_found[links[1, k]]:
                queue[count], is_found[links[1, k]] = links[1, k], 1
                count += 1
    for k in range(count):
        is_found[queue[k]] = 0
    joined: Ints = queue[:count].copy()
    return joined
