"""The chance that a section can still be supplied after a storm (eq. 24 to 27)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from twin.arrays import Floats
from twin.metrics.modularity.bitmasks import Allowance, Bits, bits_of, members
from twin.metrics.modularity.microgrids import Microgrid
from twin.metrics.modularity.sections import Partition

_SETS_IN_A_STEP = 4


@dataclass(frozen=True, eq=False)
class FailureChances:
    """Each piece of equipment's chance of failing, on its own, in the network's order."""

    bus: Floats
    line: Floats
    source: Floats


class Survival:
    """A microgrid survives if all its parts do: its sections, with their units, and its links."""

    def __init__(self, partition: Partition, chances: FailureChances) -> None:
        sections = partition.sections
        self.availability = [
            _none_fails(chances.bus, section.buses) * _none_fails(chances.line, section.lines)
            for section in sections
        ]
        """SeAv: the chance that no bus or line of each section fails."""
        self._first_link = len(sections)
        self._stands = [
            *(
                available * _none_fails(chances.source, section.units)
                for available, section in zip(self.availability, sections, strict=True)
            ),
            *(_none_fails(chances.line, link.lines) for link in partition.links),
        ]

    def of_microgrid(self, microgrid: Microgrid) -> float:
        """MGSur."""
        return math.prod(self._stands[part] for part in members(self._parts(microgrid)))

    def of_section(self, hosts: Iterable[Microgrid], most_steps: int) -> float:
        """SeSur: the chance that at least one host survives. Raises `SearchTooLargeError`."""
        needs = [self._parts(host) for host in hosts]
        return chance_of_any(needs, self._stands, Allowance(most_steps, "survivability"))

    def _parts(self, microgrid: Microgrid) -> Bits:
        return microgrid.sections | bits_of(microgrid.links) << self._first_link


def chance_of_any(needs: Iterable[Bits], stands: Sequence[float], allowance: Allowance) -> float:
    """The exact chance that every part of at least one set stands, if parts are independent.

    One part at a time is taken as standing and as lost, and cases that leave the same needs merge.
    """
    parents = _parents(needs)
    if not parents or not parents[0]:
        return float(bool(parents))
    # The parts of small sets come first: once they stand, the case is settled.
    order = dict.fromkeys(part for need in parents for part in members(need))
    cases = {frozenset(parents): 1.0}
    met = 0.0
    for part in order:
        bit = 1 << part
        following: dict[frozenset[Bits], float] = defaultdict(float)
        for case, chance in cases.items():
            allowance.spend(1 + len(case) // _SETS_IN_A_STEP)
            eased = [need ^ bit for need in case if need & bit]
            if not eased:
                following[case] += chance
                continue
            others = [need for need in case if not need & bit]
            if others:
                following[frozenset(others)] += chance * (1 - stands[part])
            if 0 in eased:
                met += chance * stands[part]
                continue
            kept = [need for need in others if not any(less & need == less for less in eased)]
            following[frozenset(eased + kept)] += chance * stands[part]
        cases = following
    return met


def _parents(needs: Iterable[Bits]) -> list[Bits]:
    """The sets that hold no other, the smallest first. The rest add nothing to the union."""
    parents: list[Bits] = []
    for need in sorted(needs, key=int.bit_count):
        for parent in parents:
            if parent & need == parent:
                break
        else:
            parents.append(need)
    return parents


def _none_fails(chances: Floats, which: tuple[int, ...]) -> float:
    return float((1 - chances[list(which)]).prod())
