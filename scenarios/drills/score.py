"""The drill score: the trainee's loss, scaled between doing nothing and the twin's own result."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from policies import POLICIES
from scenarios.drills.setup import Setup, Timed
from twin.control_room.ports import Policies
from twin.engine.simulation import Simulation
from twin.metrics.curve import Curve
from twin.record.drill_events import DrillScored, TroublePlanned
from twin.record.folds import fold_events
from twin.record.orders_and_injects import Inject
from twin.record.state import State
from twin.settings import weighted_kw

UNSAFE_ORDER_COSTS = 5.0
HINT_COSTS = 2.0

_MARGIN = 1.25
_CALM_WINDOW_H = 24.0
_SAME_KWH = 1e-6


@dataclass(frozen=True)
class Yardstick:
    """The two runs that a drill is measured by, and the hours over which it is."""

    twin: State
    idle: State
    twin_events: tuple[Timed, ...]
    window_h: float

    @classmethod
    def of(cls, setup: Setup, injects: Iterable[Inject]) -> Self:
        """`injects` are all of the drill's: the scenario's, and the instructor's."""
        opening: list[Timed] = [(0.0, replace(setup.started, mode="run"))]
        opening += [(0.0, TroublePlanned(n, inject)) for n, inject in enumerate(injects, start=1)]
        events = opening.copy()
        twin = _played(opening, POLICIES, events)
        window_h = setup.began.hours
        if window_h is None:
            is_calm = len(twin.state.history.curve) == 1 and not twin.state.faults_reported
            least_h = _CALM_WINDOW_H if is_calm else 1.0
            window_h = max(float(math.ceil(_MARGIN * twin.now_h)), least_h)
        return cls(twin.state, _played(opening, None, []).state, tuple(events), window_h)

    @property
    def stake_kwh(self) -> float:
        """The loss that is worth 100 points: what the twin saves, or else all the demand."""
        saved_kwh = loss_kwh(self.idle, self.window_h) - loss_kwh(self.twin, self.window_h)
        if saved_kwh > _SAME_KWH:
            return saved_kwh
        return weighted_curve(self.twin, self.window_h).full * self.window_h

    def score(self, state: State) -> DrillScored:
        """The score of a drill that has ended in `state`."""
        own, twin, idle = (loss_kwh(each, self.window_h) for each in (state, self.twin, self.idle))
        behind = (own - twin) / self.stake_kwh if own > twin + _SAME_KWH else 0.0
        earned, tally = 100 * max(1 - behind, 0.0), state.tally
        score = earned - UNSAFE_ORDER_COSTS * tally.unsafe_orders - HINT_COSTS * tally.hints
        return DrillScored(
            score=round(max(score, 0.0), 1),
            window_h=self.window_h,
            loss_kwh=round(own, 6),
            twin_loss_kwh=round(twin, 6),
            idle_loss_kwh=round(idle, 6),
            earned=round(earned, 1),
            unsafe_orders=tally.unsafe_orders,
            hints=tally.hints,
        )


def weighted_curve(state: State, window_h: float) -> Curve:
    """The load served, critical load weighted. A run that ended earlier stays as it ended."""
    points = [(t_h, point) for t_h, point in state.history.curve if t_h <= window_h]
    normal = state.grid.normal.supply
    return Curve(
        [t_h for t_h, _ in points],
        [weighted_kw(point.served_kw, point.critical_served_kw) for _, point in points],
        weighted_kw(normal.served_kw, normal.critical_served_kw),
        window_h,
    )


def loss_kwh(state: State, window_h: float) -> float:
    """Weighted energy not served, from hour 0 to `window_h`."""
    return float(weighted_curve(state, window_h).lost)


def _played(opening: list[Timed], policies: Policies | None, events: list[Timed]) -> Simulation:
    run = Simulation(
        fold_events(opening), policies, lambda *timed: events.append(timed), hourly=False
    )
    while not run.is_over:
        run.step()
    return run
