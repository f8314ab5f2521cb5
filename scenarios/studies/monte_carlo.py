"""Monte Carlo sampling: simulate each storm of a study, and keep its summary figures."""

from collections import defaultdict
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias

from policies import POLICIES
from scenarios.studies.outage_attribution import hours_down
from scenarios.studies.plan import Strategy, StudyPlan
from twin.engine.simulation import Simulation
from twin.metrics.reliability import outages_by_bus
from twin.metrics.risk import risk_parameters
from twin.metrics.summary import curves
from twin.record.events import Event, RunStarted, SourceDamaged
from twin.record.state import State


@dataclass(frozen=True)
class Sample:
    """One storm under one strategy. `metrics` are those of the run with the same seed."""

    seed: int
    metrics: dict[str, float | None]
    peak_gust_ms: float
    t_h: list[float]
    served_kw: list[float]
    """With `t_h`, the steps of the resilience curve."""
    lines: dict[str, tuple[float, float]]
    """For each line that failed, its repair cost and the kWh attributed to it."""
    risk: dict[str, float | None]
    """The five risk parameters, if the plan has priorities."""


Storm: TypeAlias = tuple[Sample, ...]
"""One sample for each strategy, in the plan's order."""
Sampler: TypeAlias = Callable[[StudyPlan, range], Generator[Storm, None, None]]
"""Gives the storms with these numbers, in order. Closing it ends the work."""


def sample_storms(plan: StudyPlan, numbers: range) -> Generator[Storm, None, None]:
    """The `Sampler` that works in this process."""
    for number in numbers:
        seed = plan.seed_of(number)
        try:
            storm = tuple(_sample(each, seed, bool(plan.priorities)) for each in plan.strategies)
        except Exception as error:
            error.add_note(f"This happened in the storm with seed {seed}.")
            raise
        yield storm


def _sample(strategy: Strategy, seed: int, with_risk: bool) -> Sample:
    case = strategy.case.for_seed(seed)
    sources_down: list[tuple[str, float, float]] = []

    def note(t_h: float, event: Event) -> None:
        if isinstance(event, SourceDamaged):
            sources_down.append((event.source, t_h, event.until_h))

    sink = note if case.source_damage or case.fragility.transmission else None
    simulation = Simulation.start(RunStarted(case.name, seed, case), POLICIES, sink, hourly=False)
    metrics = simulation.finish()
    state, end_h = simulation.state, metrics.duration_h
    lines, risk = _lines(strategy, state, end_h, hours_down(sources_down)), {}
    if with_risk:
        parameters = risk_parameters(
            curves(state, end_h)[1],
            case.window_h,
            len(lines) / max(len(case.network.lines), 1),
            case.wind.peak_sustained_ms,
            strategy.supply_paths.resourcefulness(lines),
        )
        risk = vars(parameters)
    steps = state.history.curve
    return Sample(
        seed,
        metrics.as_dict(),
        case.wind.peak_gust_ms,
        [round(t_h, 4) for t_h, _ in steps],
        [round(point.served_kw, 3) for _, point in steps],
        lines,
        risk,
    )


def _lines(
    strategy: Strategy, state: State, end_h: float, sources_down_h: dict[str, float]
) -> dict[str, tuple[float, float]]:
    repaired_h = {repair.fault: t_h for t_h, repair in state.history.repairs}
    down_h = hours_down(
        (failure.line, t_h, repaired_h.get(failure.fault, end_h))
        for t_h, failure in state.history.failures
    )
    cost: defaultdict[str, float] = defaultdict(float)
    for _, failure in state.history.failures:
        cost[failure.line] += failure.cost
    lost_kwh = outages_by_bus(state.history, end_h)[0] * state.grid.load_kw
    attributed = strategy.dependants.attribute_kwh(down_h, lost_kwh, sources_down_h)
    return {line: (cost[line], round(attributed[line], 3)) for line in down_h}
