"""The formable microgrids of a network, their indices, and its SysRes (eq. 14 to 19)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.metrics.modularity.bitmasks import Allowance, Bits, membership
from twin.metrics.modularity.candidate_islands import balanced_sets
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrid_selection import best_packing
from twin.metrics.modularity.sections import Partition


@dataclass(frozen=True)
class MicrogridRules:
    """What a microgrid may use."""

    ties: bool = True
    load_control: bool = False
    one_master: bool = False
    """The approximation: no microgrid has more than one master section."""


@dataclass(frozen=True, slots=True)
class Indices:
    load_points: int
    served_kw: float
    dependency: float
    """MGD: its share of the load points."""
    profitability: float
    """MGPr: the share of the load that it serves."""

    @property
    def efficiency(self) -> float:
        """MGE."""
        return (1 - self.dependency) * self.profitability


@dataclass(frozen=True, slots=True)
class Microgrid:
    sections: Bits
    links: tuple[int, ...]
    master: int
    """The source that forms it."""
    is_curtailed: bool
    indices: Indices
    vmin_pu: float | None
    overload_kw: float


@dataclass(frozen=True)
class Formation:
    """What can be formed under one strategy."""

    microgrids: tuple[Microgrid, ...]
    """Every formable one, the most efficient first."""
    arrangement: tuple[Microgrid, ...]

    @property
    def sysres(self) -> float:
        return sum((microgrid.indices.efficiency for microgrid in self.arrangement), 0.0)

    @property
    def served_kw(self) -> float:
        return sum((microgrid.indices.served_kw for microgrid in self.arrangement), 0.0)

    @property
    def hosted(self) -> Bits:
        """The sections that are in some formable microgrid."""
        hosted = 0
        for microgrid in self.microgrids:
            hosted |= microgrid.sections
        return hosted

    def hosts(self, section: int) -> list[Microgrid]:
        return [microgrid for microgrid in self.microgrids if microgrid.sections >> section & 1]


def indices_of(partition: Partition, holds: Flags, *, curtailed: bool = False) -> list[Indices]:
    """MGD, MGPr and MGE of the sections in each row. Curtailed load does not count as served."""
    return list(map(Indices, *(c.tolist() for c in _columns(partition, holds, curtailed))))


def efficiencies(partition: Partition, holds: Flags, *, curtailed: bool) -> Floats:
    """MGE alone, for many sets."""
    *_, dependency, profitability = _columns(partition, holds, curtailed)
    return (1 - dependency) * profitability


def _columns(
    partition: Partition, holds: Flags, curtailed: bool
) -> tuple[Ints, Floats, Floats, Floats]:
    sections = partition.sections
    points = holds.astype(np.int64) @ np.array([s.load_points for s in sections], dtype=np.int64)
    kw = holds @ np.array([s.load_kw - curtailed * s.curtailable_kw for s in sections])
    return points, kw, points / (partition.load_points or 1), kw / (partition.load_kw or 1)


def candidates(
    levels: Sequence[Conditions], strategy: MicrogridRules, most_steps: int
) -> list[Bits]:
    """The sets that may be worth a power flow at some level. Raises `SearchTooLargeError`."""
    conditions, ways = levels[0], {False, strategy.load_control}
    surplus_kw = np.max([at.surplus_kw(curtailed=way) for at in levels for way in ways], axis=0)
    return list(
        balanced_sets(
            conditions.partition.neighbours(ties=strategy.ties),
            surplus_kw.tolist(),
            conditions.masters,
            Allowance(most_steps, "formable microgrids"),
            one_master=strategy.one_master,
        )
    )


def formation_of(conditions: Conditions, strategy: MicrogridRules, most_steps: int) -> Formation:
    """Every formable microgrid and the best arrangement. Raises `SearchTooLargeError`."""
    sets = candidates([conditions], strategy, most_steps)
    found = list(_formable(conditions, sets, curtailed=False))
    if strategy.load_control:
        # Load is curtailed only in a microgrid that cannot stand otherwise, and then in full.
        whole = {microgrid.sections for microgrid in found}
        found += _formable(conditions, [s for s in sets if s not in whole], curtailed=True)
    found.sort(key=lambda microgrid: -microgrid.indices.efficiency)
    chosen = best_packing(
        membership([microgrid.sections for microgrid in found], len(conditions.partition.sections)),
        np.array([microgrid.indices.efficiency for microgrid in found]),
        Allowance(most_steps, "the best arrangement"),
    )
    return Formation(tuple(found), tuple(found[k] for k in chosen))


def _formable(conditions: Conditions, sets: list[Bits], *, curtailed: bool) -> Iterator[Microgrid]:
    holds = membership(sets, len(conditions.partition.sections))
    is_balanced = holds @ conditions.surplus_kw(curtailed=curtailed) >= 0
    scores = indices_of(conditions.partition, holds[is_balanced], curtailed=curtailed)
    for sections, indices in zip(compress(sets, is_balanced), scores, strict=True):
        if island := conditions.island(sections, curtailed=curtailed):
            yield Microgrid(
                sections,
                island.links,
                island.master,
                curtailed,
                indices,
                island.flow.vmin_pu,
                island.overload_kw,
            )
