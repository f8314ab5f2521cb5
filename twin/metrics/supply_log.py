"""Every change in a bus's supply during a run, gathered in time proportional to the changes."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.grid.flat_tables import NONE
from twin.record import events as ev
from twin.record.state import State


@dataclass(frozen=True, eq=False)
class SupplySpells:
    """A row for each spell in which a bus had one supply, sorted by bus and then by hour.

    Until its first row a bus is in its normal state. A bus that is normally dead has no row.
    """

    bus: Ints
    from_h: Floats
    until_h: Floats
    """Infinite for a bus's last spell."""
    fed_by: Ints
    shed: Floats

    @property
    def is_dead(self) -> Flags:
        return np.asarray(self.fed_by == NONE)

    def hours(self, end_h: float) -> Floats:
        return np.minimum(self.until_h, end_h) - self.from_h

    def outages(self) -> tuple[Ints, Floats, Floats]:
        """The bus, the start and the end of each unbroken outage."""
        is_dead = self.is_dead
        goes_on = is_dead[:-1] & is_dead[1:] & (self.bus[:-1] == self.bus[1:])
        begins, ends = is_dead.copy(), is_dead.copy()
        begins[1:] &= ~goes_on
        ends[:-1] &= ~goes_on
        return self.bus[begins], self.from_h[begins], self.until_h[ends]


class SupplyLog:
    """Show it each event just before that is folded into the state."""

    def __init__(self, state: State) -> None:
        self._state, self._taken = state, 0
        self._t_h: list[float] = [0.0]
        self._buses: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._fed_by: list[Ints] = [np.zeros(0, dtype=np.int64)]
        self._shed: list[Floats] = [np.zeros(0)]

    def before(self, t_h: float, event: ev.Event) -> None:
        # A blink that moves load from one source to another has no point on the curve.
        if t_h > self._state.t_h:
            self._read(self._state.t_h)
        if isinstance(event, ev.CurvePoint):
            self._read(t_h)
            self._taken = 0

    def spells(self) -> SupplySpells:
        bus = np.concatenate(self._buses)
        from_h = np.repeat(self._t_h, [len(buses) for buses in self._buses])
        rows = np.argsort(bus, kind="stable")
        rows = rows[self._state.grid.normal.supply.live[bus[rows]]]
        bus, from_h = bus[rows], from_h[rows]
        until_h = np.full(len(rows), math.inf)
        until_h[:-1] = np.where(bus[1:] == bus[:-1], from_h[1:], math.inf)
        lasts = until_h > from_h
        fed_by, shed = np.concatenate(self._fed_by)[rows], np.concatenate(self._shed)[rows]
        return SupplySpells(bus[lasts], from_h[lasts], until_h[lasts], fed_by[lasts], shed[lasts])

    def _read(self, t_h: float) -> None:
        topology = self._state.topology
        for buses in topology.unmarked[self._taken :]:
            self._t_h.append(t_h)
            self._buses.append(buses)
            self._fed_by.append(topology.fed_by[buses])
            self._shed.append(topology.shed[buses])
        self._taken = len(topology.unmarked)
