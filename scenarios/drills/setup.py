"""A drill's set-up, read from a scenario or from a stored drill."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Self, TypeAlias

from scenarios.files.scenario import Scenario
from twin.errors import InputError, StormtwinError, did_you_mean
from twin.field.injects import target_problem
from twin.modes.drill_goals import TARGET_KINDS
from twin.record.drill_events import DrillBegan, TroublePlanned
from twin.record.events import Event, RunStarted
from twin.record.orders_and_injects import Goal, Inject

Timed: TypeAlias = tuple[float, Event]

TRAINEE = "trainee"
"""The label of a drill that holds its trainee's name."""

_USUAL_BRIEFING = (
    "You are the operator: nothing is switched or repaired unless you order it. Isolate damage, "
    "bring back what load you can, critical load first, and send crews to the faults."
)
_USUAL_GOALS = (
    Goal("End with all load served.", "served", at_end=True),
    Goal("End with all damage repaired.", "repaired", at_end=True),
    Goal("Give no unsafe order.", "safe"),
)


@dataclass(frozen=True)
class Setup:
    started: RunStarted
    began: DrillBegan
    injects: tuple[Inject, ...] = ()

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int | None = None,
        *,
        usual_seed: int = 1,
        trainee: str | None = None,
    ) -> Self:
        """Any scenario can be drilled. The seed is the one given, its own, or else the usual.

        Raises `InputError` if its `drill` section names what is not there.
        """
        if problems := list(drill_problems(scenario)):
            raise InputError(*problems)
        section = scenario.document.drill
        seed = next(each for each in (seed, section.seed, usual_seed) if each is not None)
        case, name = scenario.case.for_seed(seed), " ".join((trainee or "").split())
        started = RunStarted(case.name, seed, case, "drill", None, {TRAINEE: name} if name else {})
        began = DrillBegan(
            section.briefing.strip() or _USUAL_BRIEFING,
            section.goals or _USUAL_GOALS,
            section.hours,
            section.minutes_per_s,
        )
        return cls(started, began, section.injects)

    @classmethod
    def stored(cls, events: Sequence[Timed]) -> Self:
        """From a drill's opening events."""
        match [event for _, event in events[:2]]:
            case [RunStarted() as started, DrillBegan() as began]:
                opening = takewhile(lambda timed: isinstance(timed[1], TroublePlanned), events[2:])
                return cls(started, began, injects_in(list(opening)))
        raise StormtwinError("This run is not a drill, or it was stopped before it began.")


def injects_in(events: Sequence[Timed]) -> tuple[Inject, ...]:
    return tuple(event.inject for _, event in events if isinstance(event, TroublePlanned))


def drill_problems(scenario: Scenario) -> Iterator[str]:
    """The injects and goals that name what the scenario does not have."""
    section, case, problem = scenario.document.drill, scenario.case, scenario.tree.problem
    for at, inject in enumerate(section.injects):
        if wrong := target_problem(case, inject):
            yield problem(("drill", "injects", at, "target"), wrong)
    network = case.network
    known = {"line": network.line_index, "bus": network.bus_index, "source": network.source_index}
    for at, goal in enumerate(section.goals):
        kind = TARGET_KINDS.get(goal.check, "line")
        if goal.target is not None and goal.target not in known[kind]:
            remedy = did_you_mean(goal.target, known[kind]) or f" Give the id of a {kind}."
            wrong = f"the network has no {kind} '{goal.target}'.{remedy}"
            yield problem(("drill", "goals", at, "target"), wrong)
