"""The modularity assessment: SysRes, its sensitivities, and each section's survivability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean
from typing import TypeVar

import numpy as np

from scenarios.files.scenario import Scenario
from twin.errors import InputError, listing
from twin.metrics.modularity.bitmasks import SearchTooLargeError, members
from twin.metrics.modularity.expected_sysres import SampledIndex, expected_sysres, outcomes_of
from twin.metrics.modularity.islands import Conditions
from twin.metrics.modularity.microgrids import Formation, MicrogridRules, formation_of
from twin.metrics.modularity.sections import Partition, partition_of
from twin.metrics.modularity.survivability import FailureChances, Survival

_Result = TypeVar("_Result")
_CERTAIN = [(1.0, 1.0)]
_PROBABILITY_ROUNDING = 1e-3


@dataclass(frozen=True)
class SectionScore:
    name: str
    capacity_kw: float
    is_master: bool
    hosts: int
    """How many formable microgrids it is in."""
    least_dependency: float | None
    mean_dependency: float | None
    """AHSeD: the mean MGD of its hosts."""
    most_dependency: float | None
    availability: float
    survivability: float | None
    """None where the search for it was too large."""


@dataclass(frozen=True)
class ModularityAssessment:
    partition: Partition
    strategy: MicrogridRules
    """The one that gives the score."""
    formations: dict[MicrogridRules, Formation | None]
    """Each strategy that was tried. None where its search was too large."""
    main: Formation
    sections: tuple[SectionScore, ...]
    survival: Survival
    outcomes: tuple[SampledIndex, ...]
    warnings: tuple[str, ...]

    @property
    def expected_sysres(self) -> float | None:
        return expected_sysres(self.outcomes) if self.outcomes else None

    def names(self, sections: int) -> list[str]:
        """The names of a set of sections, with S2 before S10."""
        return sorted((self.sections[k].name for k in members(sections)), key=name_order)


def name_order(name: str) -> tuple[int, str]:
    return len(name), name


def assessment_of(scenario: Scenario) -> ModularityAssessment:
    """Raises `InputError` for a bad key, or if the search that gives the score is too large.

    Any other search that is too large is left out, with a warning.
    """
    keys, grid = scenario.document.modularity, scenario.case.grid
    switches = np.array([line.switch in keys.switches for line in grid.network.lines], dtype=bool)
    partition = partition_of(grid, switches)
    problems: list[str] = []
    names = _section_names(scenario, partition, problems)
    load, wind = (_levels(scenario, key, problems) for key in ("load", "wind"))
    turbine_kw = _turbines(scenario, problems)
    survival = Survival(partition, _failure_chances(scenario, partition, problems))
    if problems:
        raise InputError(*problems)

    conditions = Conditions(partition, keys.count_losses)
    strategy = MicrogridRules(keys.ties, keys.load_control, keys.method == "approximate")
    try:
        main = formation_of(conditions, strategy, keys.most_steps)
    except SearchTooLargeError as error:
        problem = f"with {len(names)} sections, {error}. {_remedy(strategy)}"
        raise InputError(scenario.tree.problem(("modularity", "method"), problem)) from error
    skipped: list[str] = []

    def attempt(what: str, search: Callable[..., _Result], *arguments: object) -> _Result | None:
        try:
            return search(*arguments, keys.most_steps)
        except SearchTooLargeError:
            skipped.append(what)
            return None

    formations = {
        other: main
        if other == strategy
        else attempt(f"SysRes {describe(other)}", formation_of, conditions, other)
        for other in _strategies(strategy, partition)
    }
    outcomes = None
    if load or wind:
        levels = load or _CERTAIN, wind or _CERTAIN, turbine_kw
        outcomes = attempt("expected SysRes", outcomes_of, conditions, strategy, *levels)
    sections = []
    for k, name in enumerate(names):
        hosts = main.hosts(k)
        dependencies = [host.indices.dependency for host in hosts]
        sections.append(
            SectionScore(
                name,
                float(conditions.capacity_kw[k]),
                bool(conditions.masters >> k & 1),
                len(hosts),
                min(dependencies, default=None),
                fmean(dependencies) if hosts else None,
                max(dependencies, default=None),
                survival.availability[k],
                attempt(f"the survivability of {name}", survival.of_section, hosts),
            )
        )
    warnings = _warnings(conditions, main)
    if skipped:
        warnings.append(
            f"Omitted, because the search is too large: {listing(skipped)}. {_remedy(strategy)}"
        )
    return ModularityAssessment(
        partition,
        strategy,
        formations,
        main,
        tuple(sections),
        survival,
        outcomes or (),
        tuple(warnings),
    )


def describe(strategy: MicrogridRules) -> str:
    """`with ties and no load control`."""
    ties, control = ("" if used else "no " for used in (strategy.ties, strategy.load_control))
    return f"with {ties}ties and {control}load control{' (one master)' * strategy.one_master}"


def _strategies(main: MicrogridRules, partition: Partition) -> list[MicrogridRules]:
    """With and without each means that the network has, by the approximation and as asked."""
    has_ties = any(link.is_tie for link in partition.links)
    has_control = any(section.curtailable_kw for section in partition.sections)
    return [
        replace(main, ties=ties, load_control=load_control, one_master=one_master)
        for load_control in ((False, True) if has_control else (main.load_control,))
        for ties in ((False, True) if has_ties else (main.ties,))
        for one_master in dict.fromkeys((main.one_master, True))
    ]


def _remedy(strategy: MicrogridRules) -> str:
    smaller = "list fewer kinds in modularity.switches, or raise modularity.most_steps."
    if strategy.one_master:
        return f"Set modularity.ties to false, {smaller}"
    return (
        "For the approximation with one master in each microgrid, add "
        f"--set modularity.method=approximate. To stay exact, {smaller}"
    )


def _warnings(conditions: Conditions, main: Formation) -> list[str]:
    sources = conditions.partition.grid.network.sources
    if not conditions.masters:
        return [
            "No generator or battery can form a grid, so there is no microgrid and SysRes is 0. "
            "Add one to the sources, with grid_forming set."
        ]
    if not main.microgrids:
        return [
            "No grid-forming unit can supply its own section, alone or with others, so SysRes is "
            "0. Larger units, or switches closer to them, would let a microgrid form."
        ]
    return [
        f"In the best arrangement, losses take {sources[microgrid.master].id} "
        f"{microgrid.overload_kw:,.1f} kW past its rating, as modularity.count_losses is false."
        for microgrid in main.arrangement
        if microgrid.overload_kw > 0
    ]


def _section_names(scenario: Scenario, partition: Partition, problems: list[str]) -> list[str]:
    """A section that is given no name goes by the least id among its buses, as a zone does."""
    network, sections = scenario.case.network, partition.sections
    section_of = {bus: k for k, section in enumerate(sections) for bus in section.buses}
    given: dict[int, str] = {}
    for name, bus in scenario.document.modularity.section_names.items():
        key = ("modularity", "section_names", name)
        try:
            k = section_of.get(network.find("bus", bus, scenario.tree.problem(key, "")[:-2]))
        except InputError as error:
            problems += error.problems
            continue
        if k is None:
            problem = f"bus '{bus}' is a substation's, in no section. Name another bus."
            problems.append(scenario.tree.problem(key, problem))
        else:
            given[k] = f"{given[k]}+{name}" if k in given else name
    taken = set(given.values())
    names = []
    for k, section in enumerate(sections):
        least = min((network.buses[bus].id for bus in section.buses), key=name_order)
        names.append(given.get(k, f"bus {least}" if least in taken else least))
    return names


def _levels(scenario: Scenario, key: str, problems: list[str]) -> list[tuple[float, float]]:
    levels = getattr(scenario.document.modularity.uncertainty, key)
    total = math.fsum(level.probability for level in levels)
    if levels and abs(total - 1) > _PROBABILITY_ROUNDING:
        problem = f"the probabilities add up to {total:g}. Make them add up to 1."
        problems.append(scenario.tree.problem(("modularity", "uncertainty", key), problem))
        return []
    merged: dict[float, float] = {}
    for level in levels:
        merged[level.factor] = merged.get(level.factor, 0.0) + level.probability / total
    return list(merged.items())


def _turbines(scenario: Scenario, problems: list[str]) -> dict[int, float]:
    network, given = scenario.case.network, scenario.document.modularity.uncertainty
    key = ("modularity", "uncertainty", "turbine_kw")
    if bool(given.wind) != bool(given.turbine_kw):
        problem = "wind and turbine_kw go together. Give both, as in turbine_kw: {G1: 500}."
        problems.append(scenario.tree.problem(key[:2], problem))
    turbine_kw = {}
    for name, kw in given.turbine_kw.items():
        try:
            source = network.find("source", name, scenario.tree.problem((*key, name), "")[:-2])
        except InputError as error:
            problems += error.problems
            continue
        if network.sources[source].kind == "substation":
            problem = "a turbine cannot take a substation's place. Name a generator."
            problems.append(scenario.tree.problem((*key, name), problem))
        turbine_kw[source] = kw
    return turbine_kw


def _failure_chances(
    scenario: Scenario, partition: Partition, problems: list[str]
) -> FailureChances:
    case, given = scenario.case, scenario.document.modularity.failure
    bus = np.full(len(case.network.buses), given.bus)
    source = np.full(len(case.network.sources), given.source)
    if given.model == "fixed":
        return FailureChances(bus, np.where(partition.inner_lines, given.line, given.link), source)
    if scenario.document.wind.gumbel is not None or not case.wind.t_h:
        problem = "'wind' needs one known storm. Give wind.file or wind.track, or use 'fixed'."
        problems.append(scenario.tree.problem(("modularity", "failure", "model"), problem))
    return FailureChances(np.zeros_like(bus), case.hazard.risk(-1.0), source)
