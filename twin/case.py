"""A scenario with nothing left to look up: all that a run needs but its seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from twin.errors import InputError, listing
from twin.grid.feeders import Feeders, feeders_of
from twin.grid.network import EquipmentKind, Network
from twin.grid.operating_model import Grid, grid_of
from twin.hazard.damage import Hazard
from twin.hazard.fragility import Fragility
from twin.hazard.wind import CALM, Wind
from twin.hazard.wind_stand_down import Spells, WindCells, windy_spells
from twin.settings import Crews, Limits, ScriptedDamage, SourceDamage, Switching

_IDS_SEARCHED = 50_000
"""For the nearest match to each unknown name. Past this many in all, the rest are only listed."""


@dataclass(frozen=True)
class Case:
    """It travels in a run's first event, so a stored run needs none of its original files."""

    name: str
    network: Network
    wind: Wind = CALM
    fragility: Fragility = Fragility()  # noqa: RUF009
    damage: tuple[ScriptedDamage, ...] = ()
    crews: Crews = Crews()  # noqa: RUF009
    switching: Switching = Switching()  # noqa: RUF009
    limits: Limits = Limits()  # noqa: RUF009
    window_h: float = 168.0
    """The span whose demand CIR weighs the losses against, unless the run lasts longer."""
    description: str = ""
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source_damage: tuple[SourceDamage, ...] = ()

    @cached_property
    def grid(self) -> Grid:
        return grid_of(self.network, self.limits)

    @cached_property
    def hazard(self) -> Hazard:
        return Hazard(self.network, self.wind, self.fragility)

    @property
    def stand_downs_h(self) -> Sequence[tuple[float, float]]:
        """The start and end of each spell of wind in which no crew can work."""
        return self.wind.spells_at_or_above(self.crews.stand_down_ms)

    @cached_property
    def feeders(self) -> Feeders:
        return feeders_of(self.grid)

    @cached_property
    def wind_cells(self) -> WindCells | None:
        """Only a track, over a network with geography, gives each place its own wind."""
        by_place = self.wind.track is not None and self.network.has_geography
        return WindCells.of(self.grid.lat_lon) if by_place else None

    @cached_property
    def windy_spells(self) -> list[Spells]:
        """When crews stand down: in each of `wind_cells`, or everywhere if there is only one."""
        return windy_spells(self.wind, self.wind_cells, self.crews.stand_down_ms)

    def for_seed(self, seed: int) -> "Case":
        """This case with the wind of one storm, where the wind is drawn."""
        wind = self.wind.for_seed(seed)
        return self if wind is self.wind else replace(self, wind=wind)

    def verify(self) -> None:
        """Raise `InputError` for anything that would stop a run midway."""
        _ = self.grid, self.hazard
        crews = self.crews
        named: list[tuple[EquipmentKind, str | None, str]] = [("bus", crews.depot, "crews.depot")]
        named += [("line", d.line, f"damage.{i}.line") for i, d in enumerate(self.damage)]
        named += [
            ("source", d.source, f"damage.{i}.source") for i, d in enumerate(self.source_damage)
        ]
        named += [("bus", bus, f"crews.depots.{i}") for i, bus in enumerate(crews.depots)]
        named += [
            ("bus", aid.depot, f"crews.mutual_aid.{i}.depot")
            for i, aid in enumerate(crews.mutual_aid)
        ]
        problems: list[str] = []
        unknown = [
            (kind, name, key)
            for kind, name, key in named
            if name is not None and not self.network.has(kind, name)
        ]
        most = max(_IDS_SEARCHED // len(self.network.buses), 1)
        for kind, name, key in unknown[:most]:
            try:
                self.network.find(kind, name, key)
            except InputError as error:
                problems += error.problems
        if rest := unknown[most:]:
            others = listing([f"'{name}'" for _, name, _ in rest])
            problems.append(f"{rest[0][2]}: the network also lacks {others}. Correct each id.")
        if self.crews.speed_kmh is not None and not self.network.has_geography:
            problems.append(
                "crews.speed_kmh: travel by distance needs lat and lon for every bus. "
                "Add them, set location, or give crews.travel_h instead."
            )
        if problems:
            raise InputError(*problems)
