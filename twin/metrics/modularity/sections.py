"""A network cut at its switches: the sections, and the links between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Floats
from twin.grid.connectivity import label_parts
from twin.grid.operating_model import Grid
from twin.metrics.modularity.bitmasks import Bits, bits_of


@dataclass(frozen=True)
class SwitchedSection:
    """Buses that no switch can part. Equipment is given by its position in the network."""

    buses: tuple[int, ...]
    lines: tuple[int, ...]
    units: tuple[int, ...]
    """Its generators and batteries."""
    load_points: int
    load_kw: float
    curtailable_kw: float


@dataclass(frozen=True)
class SectionLink:
    """A switched line between two sections, or several in parallel that are switched as one."""

    lines: tuple[int, ...]
    ends: tuple[int, int]
    is_tie: bool


@dataclass(frozen=True, eq=False)
class Partition:
    grid: Grid
    sections: tuple[SwitchedSection, ...]
    links: tuple[SectionLink, ...]
    """In the order that a microgrid takes them: ties last, and the least impedance first."""

    @cached_property
    def load_points(self) -> int:
        return sum(section.load_points for section in self.sections)

    @cached_property
    def load_kw(self) -> float:
        return sum(section.load_kw for section in self.sections)

    @cached_property
    def net_kw(self) -> Floats:
        """Each section's load, less what its buses of negative load give."""
        return self._by_section(self.grid.load_kw)

    @cached_property
    def curtailed_net_kw(self) -> Floats:
        return self._by_section(self.grid.load_kw * (1 - self.grid.wiring.bus["curtailable"]))

    @cached_property
    def inner_lines(self) -> Flags:
        """The lines that are closed whatever is switched."""
        closed = np.zeros(len(self.grid.network.lines), dtype=bool)
        closed[[line for section in self.sections for line in section.lines]] = True
        return closed

    def neighbours(self, *, ties: bool) -> list[Bits]:
        """For each section, those that one link joins it to."""
        beside = [0] * len(self.sections)
        for link in self.links:
            if ties or not link.is_tie:
                a, b = link.ends
                beside[a] |= 1 << b
                beside[b] |= 1 << a
        return beside

    def tree_of(self, sections: Bits) -> tuple[tuple[int, ...], Flags]:
        """The links of the minimum spanning tree over connected sections, and the closed lines."""
        links = self._spanning_links(sections)
        closed = self.inner_lines.copy()
        for link in links:
            for line in self.links[link].lines:
                closed[line] = True
        return links, closed

    def _by_section(self, by_bus: Floats) -> Floats:
        return np.array([by_bus[list(section.buses)].sum() for section in self.sections])

    def _spanning_links(self, sections: Bits) -> tuple[int, ...]:
        within = [k for k, ends in enumerate(self._link_ends) if ends & sections == ends]
        if len(within) == sections.bit_count() - 1:
            return tuple(within)
        above: dict[int, int] = {}
        chosen = []
        for k in within:
            a, b = self.links[k].ends
            while a in above:
                a = above[a]
            while b in above:
                b = above[b]
            if a != b:
                above[a] = b
                chosen.append(k)
        return tuple(chosen)

    @cached_property
    def _link_ends(self) -> list[Bits]:
        return [bits_of(link.ends) for link in self.links]


def partition_of(grid: Grid, switches: Flags) -> Partition:
    """Cut a grid at the lines marked in `switches`. Every other line keeps its normal state.

    The upstream grid is taken as lost, so a substation's zone is a section only if it has load
    or a unit of its own.
    """
    zone = label_parts(grid.wiring, grid.normal.closed & ~switches)
    is_inner = grid.normal.closed & (zone[grid.from_bus] == zone[grid.to_bus])
    source_zone = zone[grid.wiring.source["bus"]]
    sections: dict[int, SwitchedSection] = {}
    for first in np.unique(zone).tolist():
        buses = np.flatnonzero(zone == first)
        section = SwitchedSection(
            tuple(buses.tolist()),
            tuple(np.flatnonzero(is_inner & (zone[grid.from_bus] == first)).tolist()),
            tuple(np.flatnonzero(~grid.substation & (source_zone == first)).tolist()),
            int((grid.load_kw[buses] > 0).sum()),
            float(grid.load_kw[buses].clip(0).sum()),
            float(grid.load_kw[buses].clip(0) @ grid.wiring.bus["curtailable"][buses]),
        )
        if section.load_points or section.units or first not in source_zone[grid.substation]:
            sections[first] = section
    position = {first: k for k, first in enumerate(sections)}
    section_of = [position.get(first) for first in zone.tolist()]
    return Partition(grid, tuple(sections.values()), _links(grid, switches, section_of))


def _links(grid: Grid, switches: Flags, section_of: list[int | None]) -> tuple[SectionLink, ...]:
    closed, lines = grid.normal.closed, grid.network.lines
    links = []
    for line in np.flatnonzero(switches).tolist():
        a, b = section_of[grid.from_bus[line]], section_of[grid.to_bus[line]]
        alike = [k for k in grid.parallels(line) if switches[k] and closed[k] == closed[line]]
        if a is not None and b is not None and a != b and line == min(alike):
            links.append(SectionLink(tuple(sorted(alike)), (a, b), not closed[line]))

    def preference(link: SectionLink) -> tuple[bool, float, str]:
        admittance = (1 / grid.wiring.line["z"][list(link.lines)]).sum()
        return link.is_tie, -abs(admittance), min(lines[k].id for k in link.lines)

    return tuple(sorted(links, key=preference))
