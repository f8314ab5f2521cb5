"""The scenario keys of studies: `study` and `variants`."""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt, MinLen

from twin.errors import did_you_mean
from twin.grid.network import SwitchKind
from twin.hazard.fragility import Scale
from twin.metrics.risk import RiskParameters, SugenoMeasure
from twin.metrics.summary import Metrics
from twin.settings import Hours, NonNegative, Positive, Section

MAX_SAMPLES = 10_000_000
RUN_METRICS = tuple(key.name for key in fields(Metrics))
RISK_PARAMETERS = tuple(key.name for key in fields(RiskParameters))

Name = Annotated[str, MinLen(1)]
Weight = Annotated[float, Ge(0), Lt(1)]


@dataclass(frozen=True)
class Priorities(Section):
    """How much each risk parameter matters by itself. They need not add up to 1."""

    availability: Weight
    robustness: Weight
    brittleness: Weight
    resistance: Weight
    resourcefulness: Weight
    name: str = ""

    def __post_init__(self) -> None:
        SugenoMeasure.check(self.weights)

    @property
    def weights(self) -> tuple[float, ...]:
        return tuple(getattr(self, parameter) for parameter in RISK_PARAMETERS)


@dataclass(frozen=True)
class Study(Section):
    samples: Annotated[int, Ge(1), Le(MAX_SAMPLES)] = 1000
    """How many storms; with `relative_error`, the most."""
    relative_error: Annotated[float, Gt(0), Lt(1)] | None = None
    """Stop once the standard error of `metric`, over its mean, is this small in every strategy."""
    metric: str = "energy_not_served_kwh"
    min_samples: Annotated[int, Ge(2), Le(MAX_SAMPLES)] = 100
    risk_level: Annotated[float, Ge(0.5), Lt(1)] = 0.95
    """VaR and CVaR are of the worst 1 - `risk_level` of the storms."""
    base_name: Name = "base"
    """What the scenario itself is called beside its variants."""
    event_h: Annotated[Hours, Gt(0)] | None = None
    """The length of the event that the two rates predict for; by default, the storms' mean."""
    priorities: tuple[Priorities, ...] = ()
    """Each gives a risk score."""

    def __post_init__(self) -> None:
        if self.metric not in RUN_METRICS:
            hint = did_you_mean(self.metric, RUN_METRICS) or " Name a metric of a run, such as cir."
            raise ValueError(f"there is no metric '{self.metric}'.{hint}")


@dataclass(frozen=True)
class Hardening(Section):
    lines: Annotated[tuple[str, ...], MinLen(1)]
    fragility_class: str | None = None
    median_scale: Scale | None = None
    """They stand this many times the gust that they did."""
    pole_age_years: Annotated[float, Ge(0), Le(120)] | None = None

    def __post_init__(self) -> None:
        if (self.fragility_class, self.median_scale, self.pole_age_years) == (None, None, None):
            raise ValueError("say how: give fragility_class, median_scale or pole_age_years")


@dataclass(frozen=True)
class NewTie(Section):
    """A line that is normally open. Its keys are columns of lines.csv."""

    id: Name
    from_bus: str
    to_bus: str
    r_ohm: NonNegative
    x_ohm: NonNegative
    length_km: Annotated[float, Ge(0), Le(1000)]
    max_a: Positive | None = None
    switch: SwitchKind = "remote"
    underground: bool = False
    fragility_class: str | None = None

    def __post_init__(self) -> None:
        if self.from_bus == self.to_bus:
            raise ValueError("from_bus and to_bus must differ")


@dataclass(frozen=True)
class NewSource(Section):
    """A generator or a battery. Its keys are columns of sources.csv."""

    id: Name
    bus: str
    kind: Literal["generator", "storage"]
    max_kw: Positive
    max_kvar: NonNegative | None = None
    grid_forming: bool = True
    output_kw: NonNegative | None = None
    energy_kwh: Positive | None = None

    def __post_init__(self) -> None:
        if self.kind == "storage" and self.energy_kwh is None:
            raise ValueError("storage needs energy_kwh, its charge at hour 0")
        if (self.output_kw or 0) > self.max_kw:
            raise ValueError("output_kw must not be above max_kw")


@dataclass(frozen=True)
class Variant(Section):
    """The scenario with something changed, at a cost in dollars."""

    name: Name
    cost: NonNegative = 0.0
    harden: Hardening | None = None
    bury: tuple[str, ...] = ()
    add_ties: tuple[NewTie, ...] = ()
    add_sources: tuple[NewSource, ...] = ()
    fragility: dict[str, Any] = field(default_factory=dict)
    """This and the next three hold only the keys that differ from the scenario's."""
    crews: dict[str, Any] = field(default_factory=dict)
    switching: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, Any] = field(default_factory=dict)
