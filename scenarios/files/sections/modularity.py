"""The scenario keys of the modularity index."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le, MaxLen

from twin.grid.network import SwitchKind
from twin.settings import Section, Share


@dataclass(frozen=True)
class Level(Section):
    factor: Annotated[float, Ge(0), Le(10)]
    probability: Share


@dataclass(frozen=True)
class Uncertainty(Section):
    """Levels of load and of wind output, taken as independent."""

    load: Annotated[tuple[Level, ...], MaxLen(100)] = ()
    wind: Annotated[tuple[Level, ...], MaxLen(100)] = ()
    turbine_kw: dict[str, Annotated[float, Gt(0), Le(1e7)]] = field(default_factory=dict)
    """The sources whose places wind turbines take, each with the turbine's rating."""


@dataclass(frozen=True)
class FailureChances(Section):
    """The chance that one piece of equipment fails in the storm."""

    model: Literal["fixed", "wind"] = "fixed"
    """`wind` takes each line's chance from the scenario's wind and fragility. No bus fails."""
    line: Share = 0.06
    bus: Share = 0.02
    link: Share = 0.09
    source: Share = 0.0


@dataclass(frozen=True)
class Modularity(Section):
    """What `assess modularity` may use, and how far it searches."""

    method: Literal["exact", "approximate"] = "exact"
    ties: bool = True
    load_control: bool = False
    count_losses: bool = True
    """Whether a microgrid's units must cover its losses as well as its load."""
    switches: tuple[SwitchKind, ...] = ("manual", "remote", "recloser")
    """The kinds that bound a section."""
    most_steps: Annotated[int, Ge(1)] = 500_000
    section_names: dict[str, str] = field(default_factory=dict)
    """A name, and any bus of the section that it is for."""
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    failure: FailureChances = field(default_factory=FailureChances)
