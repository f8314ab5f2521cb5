"""The parts of a scenario that steer the engine, with their defaults and their bounds.

These are plain dataclasses. The bounds are annotations, which pydantic enforces where a
scenario is read, so each key is declared once.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from annotated_types import Ge, Gt, Le

NonNegative: TypeAlias = Annotated[float, Ge(0)]
Positive: TypeAlias = Annotated[float, Gt(0)]
Share: TypeAlias = Annotated[float, Ge(0), Le(1)]
Hours: TypeAlias = Annotated[float, Ge(0), Le(87_600)]
CrewCount: TypeAlias = Annotated[int, Ge(0), Le(10_000)]


class Section:
    """A mapping in a scenario file: an unknown key or a number that is not finite is an error."""

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}


@dataclass(frozen=True)
class Normal(Section):
    """`{normal: [mean, standard deviation]}`, in hours, cut off above zero."""

    normal: tuple[Annotated[Hours, Gt(0)], Hours]


@dataclass(frozen=True)
class Poisson(Section):
    """`{poisson: mean}`, in whole hours."""

    poisson: Annotated[Hours, Le(500)]


Duration: TypeAlias = Hours | Normal | Poisson


@dataclass(frozen=True)
class ScriptedDamage(Section):
    """A line that fails at a set hour. Its `repair_h` is known to the control room."""

    line: str
    at_h: Hours
    repair_h: Duration | None = None
    cost: NonNegative | None = None
    tree: bool = False
    """Whether a tree lies on it, which has to be cleared first."""


@dataclass(frozen=True)
class SourceDamage(Section):
    """A substation or a generator that is lost at a set hour. It comes back without a crew."""

    source: str
    at_h: Hours
    repair_h: Duration


@dataclass(frozen=True)
class Shift(Section):
    """Crews work `on_h` and rest `off_h`, over and over; one shift begins at `start_h`."""

    on_h: Annotated[Hours, Ge(1)] = 16.0
    off_h: Hours = 8.0
    start_h: Hours = 0.0


@dataclass(frozen=True)
class MutualAid(Section):
    """Crews from other utilities, who can be sent out from `at_h` on."""

    count: CrewCount
    at_h: Hours
    depot: str | None = None
    """The bus that they arrive at. By default they are spread over the utility's depots."""


@dataclass(frozen=True)
class Crews(Section):
    count: CrewCount = 2
    dispatch: Literal["priority", "fifo"] = "priority"
    response_h: Duration = 0.25
    travel_h: Duration = 1.0
    speed_kmh: Positive | None = None
    """Where the network has geography, travel takes distance over this, and not `travel_h`."""
    depot: str | None = None
    """The bus that crews start from; by default, the first substation's."""
    pole_repair_h: Duration = Normal((5.0, 2.5))
    conductor_repair_h: Duration = Normal((4.0, 1.0))
    pole_cost: NonNegative = 2500.0
    conductor_cost: NonNegative = 1000.0
    productivity: Annotated[float, Ge(0.001)] = 1.0
    """Repair times that are not scripted are divided by this."""
    stand_down_ms: Positive = 15.6
    shift: Shift | None = None
    mutual_aid: tuple[MutualAid, ...] = ()
    depots: tuple[str, ...] = ()
    """In place of `depot`: buses that take the crews in turn. One named twice gets two shares."""
    tree: CrewCount = 0
    """Tree crews. While there are any, line crews wait for them to clear a site."""
    clearing_share: Annotated[float, Ge(0), Le(0.95)] = 0.4
    """The share of a tree fault's repair time that a line crew would spend on clearing."""
    tree_productivity: Annotated[float, Ge(1), Le(100)] = 2.0
    """How many times as fast a tree crew clears a site."""

    def __post_init__(self) -> None:
        if self.depot is not None and self.depots:
            raise ValueError("give depot or depots, not both")


@dataclass(frozen=True)
class ColdLoad(Section):
    """A load that was dead for `after_h` draws `factor` times as much for `lasts_h`."""

    factor: Annotated[float, Ge(1)] = 1.5
    after_h: Hours = 1.0
    lasts_h: Hours = 0.5


Span: TypeAlias = tuple[float, float]
_Judgement: TypeAlias = Annotated[float, Ge(0.001), Le(1000)]
_Judgements: TypeAlias = tuple[_Judgement, _Judgement, _Judgement, _Judgement, _Judgement]
_RECIPROCAL_WITHIN = 0.05
"""Room for a ninth that is written as 0.11."""


@dataclass(frozen=True)
class ScoreBounds(Section):
    """For each part of the composite score, the values that count as 0 and as 1."""

    path_variability: Span | None = None
    critical_served: Span | None = None
    rating_of_service: Span | None = None
    percolation_threshold: Span | None = None
    central_nodes: Span | None = None

    def __post_init__(self) -> None:
        for part, span in vars(self).items():
            if span is not None and span[0] >= span[1]:
                raise ValueError(f"{part} must be [low, high], with low below high")


@dataclass(frozen=True)
class Score(Section):
    """The composite score R. Its five parts always go in the order of `ScoreBounds`."""

    comparisons: tuple[_Judgements, ...] | None = None
    """The AHP matrix: how many times more the row's part matters than the column's."""
    weights: tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative] | None = None
    """In place of `comparisons`. They are scaled to add up to 1."""
    bounds: ScoreBounds = ScoreBounds()
    """A part without bounds takes them from the configurations that are compared."""
    realisations: Annotated[int, Ge(10), Le(100_000)] | None = None
    """For the percolation threshold. By default 2,000, or fewer on a large network."""
    substation_kva: Positive | None = None
    """What a substation is rated at. By default its own limits, or else the whole load."""

    def __post_init__(self) -> None:
        if self.weights is not None and self.comparisons is not None:
            raise ValueError("give comparisons or weights, not both")
        if self.weights is not None and not 0 < sum(self.weights) < float("inf"):
            raise ValueError("weights must add up to a finite number above 0")
        if self.comparisons is None:
            return
        if len(self.comparisons) != 5:
            raise ValueError("comparisons must have 5 rows, one for each part")
        for i, row in enumerate(self.comparisons):
            for j, times in enumerate(row[: i + 1]):
                mirrored = 1 if i == j else 1 / self.comparisons[j][i]
                if abs(times / mirrored - 1) > _RECIPROCAL_WITHIN:
                    raise ValueError(
                        f"comparisons: row {i + 1}, column {j + 1} must be {mirrored:.3g}, not "
                        f"{times:g}. The diagonal is 1, and entries mirrored in it are reciprocal"
                    )


@dataclass(frozen=True)
class Switching(Section):
    policy: Literal["resilient", "composite", "optimal", "none"] = "resilient"
    isolation: Literal["zone", "line"] = "zone"
    remote_h: Duration = 1 / 60
    """The time of one remote operation, drawn once for a storm. Steps follow one another."""
    manual_h: Duration = 0.5
    """A crew's time for one manual switch or fuse, drawn for each."""
    operation_worth: NonNegative = 0.05
    """The share of all load that one operation must take out of harm's way to be made."""
    budget_s: Positive = 5.0
    """How long policy `optimal` may search for one plan."""
    cold_load: ColdLoad | None = None
    score: Score = Score()


@dataclass(frozen=True)
class Limits(Section):
    vmin_pu: Annotated[float, Gt(0), Le(1.2)] = 0.90
    vmax_pu: Annotated[float, Ge(0.8), Le(2)] = 1.05

    def __post_init__(self) -> None:
        if self.vmin_pu >= self.vmax_pu:
            raise ValueError("vmin_pu must be below vmax_pu")


@dataclass(frozen=True)
class LiveSettings(Section):
    """How closely a live run follows its telemetry."""

    stale_after_s: Positive = 60.0
    """A feed that has been silent for this long is stale. So is a position that has not been sent
    again this long after its feed came back."""
    measurement_stale_after_s: Positive = 900.0
    """Likewise one measurement. A position is often sent only when it changes, so it keeps."""
    deadband: Share = 0.02
    """A measurement is news once it has moved by this share of its recorded value."""
    coalesce_s: Positive = 5.0
    """Measurements and counters are recorded at most this often."""
    chatter_changes: Annotated[int, Ge(2), Le(1000)] = 8
    """A contact chatters if it changes this often within a minute, by its own timestamps."""
    chatter_quiet_s: Positive = 3.0
    """A chattering contact is followed again once it has been still for this long."""
    alternatives: Annotated[int, Ge(0), Le(20)] = 3
    """How many next-best plans an advice carries."""


CRITICAL_WEIGHT = 10.0
"""Where critical and other load must be added up, a critical kW counts as this many."""


def weighted_kw(total_kw: float, critical_kw: float) -> float:
    """Load, or energy, with its critical part weighted. `total_kw` includes `critical_kw`."""
    return total_kw + (CRITICAL_WEIGHT - 1) * critical_kw
