"""A study's plan: every input that determines its results."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from hashlib import blake2b
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from scenarios.files.scenario import Scenario
from scenarios.files.sections.study import Priorities
from scenarios.studies.outage_attribution import Dependants
from scenarios.studies.variants import variant_case
from twin.case import Case
from twin.errors import InputError, StormtwinError, did_you_mean, listing
from twin.metrics.risk import SupplyPaths

_SEED_STRIDE = 1_000_000
"""So that studies with nearby seeds share no storm."""
_SEEDS = 2**53
_ENGINE = ("twin/**/*.py", "policies/**/*.py", "scenarios/studies/*.py")


@dataclass(frozen=True)
class Strategy:
    """The scenario itself or one of its variants. `cost` is the investment, in dollars."""

    name: str
    cost: float
    case: Case

    @cached_property
    def dependants(self) -> Dependants:
        return Dependants(self.case)

    @cached_property
    def supply_paths(self) -> SupplyPaths:
        return SupplyPaths(self.case.network, restoring=self.case.switching.policy != "none")


@dataclass(frozen=True)
class StudyPlan:
    """The first strategy is the base. How many storms to run is no part of the plan."""

    strategies: tuple[Strategy, ...]
    seed: int
    engine: str
    """The `engine_digest` of the Stormtwin that runs it."""
    risk_level: float = 0.95
    event_h: float | None = None
    priorities: tuple[Priorities, ...] = ()

    @property
    def base(self) -> Case:
        return self.strategies[0].case

    @cached_property
    def text(self) -> str:
        """The plan as JSON, for the store and for workers."""
        return _adapter().dump_json(self).decode()

    @cached_property
    def id(self) -> str:
        """The same for the same plan, and for no other."""
        return f"study-{blake2b(self.text.encode(), digest_size=6).hexdigest()}"

    @staticmethod
    def from_text(text: str) -> "StudyPlan":
        try:
            plan = _adapter().validate_json(text)
        except ValidationError as error:
            raise StormtwinError(
                "This study cannot be read. If a newer Stormtwin wrote it, upgrade."
            ) from error
        # Its id must outlast keys that later versions add.
        vars(plan)["text"] = text
        return plan

    def seed_of(self, number: int) -> int:
        """The seed of a storm. The first, number 0, has the study's own."""
        return (self.seed + _SEED_STRIDE * number) % _SEEDS

    def strategy(self, name: str) -> Strategy:
        by_name = {strategy.name: strategy for strategy in self.strategies}
        if name not in by_name:
            hint = did_you_mean(name, by_name) or f" There are: {listing(list(by_name))}."
            raise InputError(f"There is no variant '{name}'.{hint}")
        return by_name[name]


def plan_study(scenario: Scenario, seed: int) -> StudyPlan:
    """Raises `InputError` with all that is wrong with the variants and the priorities."""
    study, tree = scenario.document.study, scenario.tree
    strategies = [Strategy(study.base_name, 0.0, scenario.case)]
    problems: list[str] = []
    names = [study.base_name]
    for position, variant in enumerate(scenario.document.variants):
        if variant.name in names:
            taken = f"'{variant.name}' is taken. Give each variant a name of its own."
            problems.append(tree.problem(("variants", position, "name"), taken))
        names.append(variant.name)
        try:
            strategies.append(
                Strategy(variant.name, variant.cost, variant_case(scenario, position))
            )
        except InputError as error:
            problems += error.problems
    if study.priorities and (problem := _why_no_risk_score(strategies)):
        problems.append(tree.problem(("study", "priorities"), problem))
    if problems:
        raise InputError(*problems)
    priorities = tuple(
        replace(given, name=given.name or f"Priorities {count}")
        for count, given in enumerate(study.priorities, start=1)
    )
    return StudyPlan(
        tuple(strategies), seed, engine_digest(), study.risk_level, study.event_h, priorities
    )


@cache
def engine_digest() -> str:
    """A digest of the code that samples come from, so that two versions' are never mixed."""
    root, digest = Path(__file__).parents[2], blake2b(digest_size=8)
    for pattern in _ENGINE:
        for file in sorted(root.glob(pattern), key=Path.as_posix):
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def _why_no_risk_score(strategies: list[Strategy]) -> str | None:
    if strategies[0].case.grid.normal.supply.critical_served_kw <= 0:
        return "the risk score is about critical load, and there is none. Mark some in buses.csv."
    try:
        for strategy in strategies:
            _ = strategy.supply_paths
    except InputError as error:
        return str(error)
    return None


@cache
def _adapter() -> TypeAdapter[StudyPlan]:
    return TypeAdapter(StudyPlan)
