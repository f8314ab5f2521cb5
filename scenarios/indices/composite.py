"""The composite score of a network: every configuration of chosen switches, case by case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice, product
from typing import Literal, NamedTuple

import numpy as np

from scenarios.files.scenario import Scenario
from scenarios.files.schema import CompositeCase, CompositeEvent
from scenarios.files.yaml_text import Key
from twin.arrays import Flags
from twin.errors import InputError, did_you_mean, listing
from twin.metrics.composite.ahp import MOST_INCONSISTENCY
from twin.metrics.composite.parts import MeasuredParts, gauge_of
from twin.metrics.composite.score import Rating, Ratings, composite_score, ratings_of

MOST_SWITCHES = 10
_SWITCHES_CHOSEN = 6
_NORMAL = "normal"


@dataclass(frozen=True)
class CaseScore:
    """Every configuration of the switches, in one case, with some generators, after any event."""

    case: str
    generators: tuple[str, ...]
    event: str | None
    ratings: tuple[Rating, ...]
    """In the order of `CompositeAssessment.configurations`."""

    @property
    def score(self) -> float:
        """R_C, with the paper's weights of 1/n."""
        return composite_score([rating.score for rating in self.ratings])

    @property
    def score_unit_weights(self) -> float:
        """R_C, with weights that add up to 1."""
        return composite_score([r.score for r in self.ratings], weights_sum_to_one=True)

    @property
    def best(self) -> int:
        """The position of the configuration with the highest R."""
        return max(range(len(self.ratings)), key=lambda k: self.ratings[k].score)


@dataclass(frozen=True)
class EventScore:
    name: str
    lines_lost: int
    before: CaseScore
    after: CaseScore
    reconfigured: CaseScore
    """The best of the cases that need nothing built."""


@dataclass(frozen=True)
class CompositeAssessment:
    switches: tuple[str, ...]
    configurations: tuple[tuple[bool, ...], ...]
    """Which of the switches each one closes: counting in binary, from all open to all closed."""
    main: CaseScore
    cases: dict[str, tuple[CaseScore, ...]]
    """Each case undamaged, from no generator to all."""
    events: tuple[EventScore, ...]
    scale: Ratings
    """All of the above are rated together, with these weights and bounds."""
    warnings: tuple[str, ...]

    def closed_in(self, configuration: int) -> list[str]:
        """The switches that are closed in the configuration at this position."""
        return list(compress(self.switches, self.configurations[configuration]))


class _Trial(NamedTuple):
    case: str
    generators: tuple[str, ...]
    event: str | None = None


def assessment_of(
    scenario: Scenario, on_progress: Callable[[float], None] = lambda share: None
) -> CompositeAssessment:
    """Score what a scenario's `composite` section asks for. Raises `InputError` for a bad one."""
    _verify(scenario)
    section = scenario.document.composite
    switches, fleets = _switches(scenario), _fleets(scenario)
    cases = section.cases or {_NORMAL: CompositeCase()}
    main = _Trial(section.case or next(iter(cases)), fleets[-1])
    fallbacks = dict.fromkeys([main.case, *(name for name in cases if not cases[name].planned)])
    trials = [_Trial(name, fleet) for name in cases for fleet in fleets]
    trials += [_Trial(name, fleets[-1], event) for event in section.events for name in fallbacks]
    configurations = tuple(product((False, True), repeat=len(switches)))

    readings: list[MeasuredParts] = []
    for done, trial in enumerate(trials, start=1):
        readings += _read(scenario, trial, cases[trial.case], switches, configurations)
        on_progress(done / len(trials))
    scale = ratings_of(readings, scenario.case.switching.score)
    ratings = iter(scale.each)
    scored = {t: CaseScore(*t, tuple(islice(ratings, len(configurations)))) for t in trials}

    events = []
    for name, event in section.events.items():
        after = [scored[_Trial(case, fleets[-1], name)] for case in fallbacks]
        lost = int(_losses(scenario, event)[0].sum())
        events.append(
            EventScore(name, lost, scored[main], after[0], max(after, key=lambda c: c.score))
        )
    return CompositeAssessment(
        switches,
        configurations,
        scored[main],
        {name: tuple(scored[_Trial(name, fleet)] for fleet in fleets) for name in cases},
        tuple(events),
        scale,
        tuple(_warnings(scenario, switches, scale)),
    )


def _read(
    scenario: Scenario,
    trial: _Trial,
    case: CompositeCase,
    switches: Sequence[str],
    configurations: Sequence[Sequence[bool]],
) -> Iterator[MeasuredParts]:
    grid, network = scenario.case.grid, scenario.case.network
    gauge = gauge_of(grid, scenario.case.switching.score)
    events = scenario.document.composite.events
    event = CompositeEvent() if trial.event is None else events[trial.event]
    lost_lines, lost_sources = _losses(scenario, event)
    available = (grid.substation | _among(network.source_index, trial.generators)) & ~lost_sources
    closed = grid.normal.closed | _among(network.line_index, case.close)
    for configuration in configurations:
        closed[[network.line_index[switch] for switch in switches]] = configuration
        yield gauge.read(closed & ~lost_lines, available)


def _losses(scenario: Scenario, event: CompositeEvent) -> tuple[Flags, Flags]:
    """The lines and the sources that an event takes."""
    grid, network = scenario.case.grid, scenario.case.network
    buses = _among(network.bus_index, event.buses)
    return (
        _among(network.line_index, event.lines) | buses[grid.from_bus] | buses[grid.to_bus],
        _among(network.source_index, event.sources) | buses[grid.wiring.source["bus"]],
    )


def _among(index: dict[str, int], names: Sequence[str]) -> Flags:
    flags = np.zeros(len(index), dtype=bool)
    flags[[index[name] for name in names]] = True
    return flags


def _switches(scenario: Scenario) -> tuple[str, ...]:
    """Those named; or else a few remote ones, ties first and then those that carry most."""
    section, grid = scenario.document.composite, scenario.case.grid
    if section.switches is not None:
        return section.switches
    lines, line_a = grid.network.lines, grid.normal_flow.line_a.round(3)
    held = {line for case in section.cases.values() for line in case.close}
    free = [k for k in np.flatnonzero(grid.remote) if lines[k].id not in held]
    free.sort(key=lambda k: (not lines[k].normally_open, -line_a[k], lines[k].id))
    return tuple(lines[k].id for k in free[:_SWITCHES_CHOSEN])


def _fleets(scenario: Scenario) -> list[tuple[str, ...]]:
    """The sets of generators to try, from none to all."""
    named = scenario.document.composite.generators
    if named is not None:
        return [named[:count] for count in range(len(named) + 1)]
    every = tuple(s.id for s in scenario.case.network.sources if s.kind != "substation")
    return [(), every] if every else [()]


def _verify(scenario: Scenario) -> None:
    problems = [
        scenario.tree.problem(("composite", *key), text)
        for key, text in (*_unknown_names(scenario), *_contradictions(scenario))
    ]
    if problems:
        raise InputError(*problems)


def _unknown_names(scenario: Scenario) -> Iterator[tuple[Key, str]]:
    section = scenario.document.composite
    lists: list[tuple[Key, Literal["bus", "line", "source"], Sequence[str]]] = [
        (("switches",), "line", section.switches or ()),
        (("generators",), "source", section.generators or ()),
    ]
    for name, case in section.cases.items():
        lists.append((("cases", name, "close"), "line", case.close))
    for name, event in section.events.items():
        lists.append((("events", name, "buses"), "bus", event.buses))
        lists.append((("events", name, "lines"), "line", event.lines))
        lists.append((("events", name, "sources"), "source", event.sources))
    for key, kind, names in lists:
        for k, name in enumerate(names):
            if name in names[:k]:
                yield (*key, k), f"'{name}' is listed twice. Take one out."
            try:
                scenario.case.network.find(kind, name, "")
            except InputError as error:
                yield (*key, k), str(error).removeprefix(": ")


def _contradictions(scenario: Scenario) -> Iterator[tuple[Key, str]]:
    section = scenario.document.composite
    switches, cases = section.switches or (), list(section.cases) or [_NORMAL]
    if len(switches) > MOST_SWITCHES:
        too_many = f"{len(switches)} switches have too many configurations."
        yield ("switches",), f"{too_many} Name at most {MOST_SWITCHES}."
    if section.case is not None and section.case not in cases:
        hint = did_you_mean(section.case, cases) or f" The cases are {listing(cases)}."
        yield ("case",), f"there is no case '{section.case}'.{hint}"
    for name, case in section.cases.items():
        if both := [line for line in case.close if line in switches]:
            clash = f"{listing(both)} cannot be both held closed and tried open."
            yield ("cases", name, "close"), f"{clash} Take it out here or in composite.switches."
    for source in scenario.case.network.sources:
        if source.kind == "substation" and source.id in (section.generators or ()):
            yield ("generators",), f"'{source.id}' is a substation and always counts. Take it out."


def _warnings(scenario: Scenario, switches: Sequence[str], scale: Ratings) -> Iterator[str]:
    grid = scenario.case.grid
    if scenario.document.composite.switches is None and len(switches) < grid.remote.sum():
        yield (
            f"composite.switches is not given, so {len(switches)} of the {grid.remote.sum()} "
            "remote switches are tried: ties first, then those that carry the most current."
        )
    if not switches:
        yield "No switch is tried, so there is one configuration. Name some in composite.switches."
    if scale.each[0].parts.critical_served is None:
        yield (
            "No load is marked critical, so three of the score's five parts count as 0. "
            "Set critical in the table of buses."
        )
    if (scale.consistency_ratio or 0) > MOST_INCONSISTENCY:
        yield (
            f"switching.score.comparisons contradict one another: their consistency ratio is "
            f"{scale.consistency_ratio:.2f}, above {MOST_INCONSISTENCY:g}. Revise them."
        )
