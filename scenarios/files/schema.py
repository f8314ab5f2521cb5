"""The top level of a scenario file. Each section is declared where it is used."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Ge, Gt, Le, MinLen

from scenarios.files.formats import FIRST_FORMAT
from scenarios.files.sections.drill import Drill
from scenarios.files.sections.forecast import Calibration, Forecast
from scenarios.files.sections.modularity import Modularity
from scenarios.files.sections.study import Study, Variant
from scenarios.readers.wind.spec import WindSpec
from twin.case import Case
from twin.hazard.fragility import Fragility
from twin.settings import (
    Crews,
    Hours,
    Limits,
    LiveSettings,
    ScriptedDamage,
    Section,
    SourceDamage,
    Switching,
)


@dataclass(frozen=True)
class Location(Section):
    lat: Annotated[float, Ge(-89), Le(89)]
    lon: Annotated[float, Ge(-180), Le(180)]


@dataclass(frozen=True)
class CompositeCase(Section):
    close: tuple[str, ...] = ()
    """Lines that are held closed in every configuration."""
    planned: bool = False
    """Whether it needs switches that are not built yet, so that no event can fall back on it."""


@dataclass(frozen=True)
class CompositeEvent(Section):
    """What an event destroys. A bus takes its lines and its sources with it."""

    buses: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()


@dataclass(frozen=True)
class Composite(Section):
    """What `assess composite` compares."""

    switches: tuple[str, ...] | None = None
    """The lines to try open and closed. By default, those that are switched from afar."""
    cases: dict[str, CompositeCase] = field(default_factory=dict)
    case: str | None = None
    """The one that gives the score and meets the events. By default, the first."""
    generators: tuple[str, ...] | None = None
    """Those that count, in the order that they are added. By default, all at once."""
    events: dict[str, CompositeEvent] = field(default_factory=dict)


@dataclass(frozen=True)
class Document(Section):
    """A scenario file, validated. A feature with a section of its own adds one field here.

    Every scalar reaches pydantic as text, so that an id stays as it was written.
    """

    network: Annotated[str, MinLen(1)]
    format: Annotated[int, Ge(1)] = FIRST_FORMAT
    name: str | None = None
    description: str = ""
    assumptions: tuple[str, ...] = ()
    """The author's own, shown ahead of those that reading the files adds."""
    location: Location | None = None
    wind: WindSpec = WindSpec()  # noqa: RUF009
    fragility: Fragility = Fragility()  # noqa: RUF009
    damage: tuple[ScriptedDamage | SourceDamage, ...] = ()
    crews: Crews = Crews()  # noqa: RUF009
    switching: Switching = Switching()  # noqa: RUF009
    limits: Limits = Limits()  # noqa: RUF009
    window_h: Annotated[Hours, Gt(0)] = Case.window_h
    composite: Composite = field(default_factory=Composite)
    study: Study = field(default_factory=Study)
    variants: tuple[Variant, ...] = ()
    modularity: Modularity = field(default_factory=Modularity)
    drill: Drill = field(default_factory=Drill)
    live: LiveSettings = field(default_factory=LiveSettings)
    forecast: Forecast = field(default_factory=Forecast)
    calibration: Calibration = field(default_factory=Calibration)
