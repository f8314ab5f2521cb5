"""The scenario's `fragility` key: which curves turn a gust into a chance of failure."""

from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Annotated, Literal, TypeAlias

from annotated_types import Ge, Gt, Le

from twin.settings import Duration, NonNegative, Positive, Section, Share

Model: TypeAlias = Literal["timber", "lognormal", "piecewise", "table", "none"]
Scale: TypeAlias = Annotated[float, Ge(0.01), Le(1000)]

DEFAULT_CLASS = "default"
"""The class of lines that name none. Other classes take from it the keys that they leave out."""
TREE_REFERENCE_MS = 30.0
CURVE_KEYS: dict[Model, tuple[str, ...]] = {
    "lognormal": ("median_ms", "beta"),
    "piecewise": ("critical_ms", "collapse_ms"),
    "table": ("points",),
}


@dataclass(frozen=True)
class Trees(Section):
    """Faults from trees and debris: `rate_per_km_h` * (gust / 30 m/s) ** `exponent`."""

    rate_per_km_h: Annotated[float, Ge(0), Le(1000)] = 0.0075
    """The default is illustrative."""
    exponent: Annotated[float, Gt(0), Le(30)] = 6.0


@dataclass(frozen=True)
class Transmission(Section):
    """The supply to each substation fails when the gust there passes a lognormal strength."""

    median_ms: Positive
    beta: Positive = 0.2
    repair_h: Duration = 24.0
    """From the failure until the supply is back. It takes no distribution crew."""


@dataclass(frozen=True)
class LineClass(Section):
    """What the lines of one `fragility_class` share. Speeds are gusts."""

    median_ms: Positive | None = None
    beta: Positive | None = None
    """`lognormal`: the standard deviation of the logarithm of the strength."""
    critical_ms: NonNegative | None = None
    collapse_ms: Positive | None = None
    """`piecewise`: the chance rises in a straight line from 0 at `critical_ms` to 1 here."""
    points: tuple[tuple[NonNegative, Share], ...] | None = None
    """`table`: (gust, chance) pairs, joined by straight lines; no chance below the first."""
    per: Literal["line", "km", "pole", "span"] | None = None
    """What the curve is the chance of failure of; by default, the whole line."""
    median_scale: Scale | None = None
    """These lines stand this many times the gust, under any model."""
    tree_scale: Annotated[float, Ge(0), Le(1000)] | None = None
    """These lines suffer this many times the faults from trees."""
    endurance_h: NonNegative | None = None
    """Those that the wind breaks fail at this hour, or in its last row. Trees keep their times."""
    repair_h: Duration | None = None
    cost: NonNegative | None = None

    def __post_init__(self) -> None:
        if (self.critical_ms or 0) >= (self.collapse_ms or float("inf")):
            raise ValueError("critical_ms must be below collapse_ms")
        if self.points is not None and len(self.points) < 2:
            raise ValueError("points needs two or more pairs, such as [[25, 0], [60, 1]]")
        if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.points or ())):
            raise ValueError("in points, the gusts must rise and the chances must not fall")

    def lacks(self, model: Model) -> list[str]:
        """The keys that a model's curve needs and this class does not give."""
        return [key for key in CURVE_KEYS.get(model, ()) if getattr(self, key) is None]

    def over(self, base: "LineClass") -> "LineClass":
        """This class, with the keys that it leaves out taken from `base`."""
        given = {key.name: getattr(self, key.name) for key in fields(self)}
        return replace(base, **{key: value for key, value in given.items() if value is not None})


STAND_IN_CURVES: dict[Model, LineClass] = {
    "lognormal": LineClass(median_ms=45.0, beta=0.135, per="pole"),
    "piecewise": LineClass(critical_ms=30.0, collapse_ms=60.0, per="line"),
}
"""What a model uses, with a warning, where the scenario gives no class at all."""


@dataclass(frozen=True)
class Fragility(Section):
    model: Model = "timber"
    """Under `none` the wind breaks nothing, not even by trees."""
    draw: Literal["hourly", "capacity"] = "hourly"
    """Whether a curve is the chance in each hour, or of one strength that lasts the storm."""
    pole_age_years: Annotated[float, Ge(0), Le(120)] = 0.0
    """The age of poles on lines that give none."""
    adjacent_load_factor: Annotated[float, Ge(1), Le(10)] = 1.5
    """`timber`: the load on the neighbours of a broken pole, over their usual load."""
    median_scale: Scale = 1.0
    """Every pole and conductor stands this many times the gust. Trees do not."""
    trees: Trees | None = None
    classes: dict[str, LineClass] = field(default_factory=dict)
    transmission: Transmission | None = None

    def __post_init__(self) -> None:
        if self.model == "table" and not self.classes:
            raise ValueError(
                "model 'table' needs pairs of gust and chance, as in points: [[25, 0], [60, 1]]"
            )
        for name in self.classes:
            if lacking := self.line_class(name).lacks(self.model):
                raise ValueError(
                    f"class '{name}' needs {' and '.join(lacking)} under model '{self.model}'"
                )

    def line_class(self, name: str) -> LineClass:
        """A class of `classes`, filled in from the default one; with no classes, the stand-in."""
        if not self.classes:
            return STAND_IN_CURVES.get(self.model, LineClass())
        return self.classes.get(name, LineClass()).over(
            self.classes.get(DEFAULT_CLASS, LineClass())
        )
