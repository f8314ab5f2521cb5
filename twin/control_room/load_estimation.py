"""Loads scaled to the meters, and the meters that the model cannot be made to agree with."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints
from twin.control_room.situation import load_scale_at
from twin.grid.flat_tables import NONE
from twin.grid.tracing import far_end, near_end, nearest_above
from twin.record import live_events as live
from twin.record.folds.telemetry import scaled
from twin.record.state import State

LEAST_FACTOR, MOST_FACTOR = 0.1, 3.0
"""Beyond these, a switch that stands otherwise is likelier than such a load."""
_LEAST_BUS_FACTOR, _MOST_BUS_FACTOR = 0.01, 10.0
_NOISE_KW = 5.0
_ROUNDS = 4
"""The losses follow the loads. Each round takes the error down by about their share."""


@dataclass(frozen=True)
class LoadEstimate:
    factors: live.LoadsScaled
    misfits: dict[str, str]
    """A sentence for each meter that disagrees with the model, by the meter's id."""


def fit_loads(state: State, t_h: float, meters: Iterable[live.Point]) -> LoadEstimate:
    """Fit to meters that were all read with the switches as they stand now.

    A metered bus takes its own figure. What a metered line or source carries, less what is
    metered behind it and the losses, is shared among the other buses by their stated loads.
    """
    network, at = state.case.network, state.configuration
    kw: dict[str, dict[int, float]] = {"bus_kw": {}, "line_kw": {}, "source_kw": {}}
    index = {"bus_kw": network.bus_index, "line_kw": network.line_index}
    for meter in meters:
        if meter.quantity in kw and isinstance(meter.value, float):
            position = index.get(meter.quantity, network.source_index)[meter.id]
            kw[meter.quantity][position] = meter.value
    misfits: dict[str, str] = {}
    cold = load_scale_at(state, t_h) / state.load_scale
    buses = _bus_factors(state, kw["bus_kw"], state.grid.load_kw * cold * (1 - at.shed), misfits)
    lines = {}
    for k, carried_kw in kw["line_kw"].items():
        name, is_live = network.lines[k].id, at.supply.live[state.grid.to_bus[k]]
        if abs(carried_kw) > _NOISE_KW and not (at.closed[k] and is_live):
            how = "dead" if at.closed[k] else "open"
            misfits[name] = f"{name} carries {carried_kw:,.0f} kW, but is {how} in the model"
        elif far_end(at, k) is not None and len(state.grid.parallels(k)) == 1:
            lines[k] = carried_kw
    for s, given_kw in kw["source_kw"].items():
        source = network.sources[s]
        if abs(given_kw) > _NOISE_KW and not at.supply.live[network.bus_index[source.bus]]:
            misfits[source.id] = f"{source.id} gives {given_kw:,.0f} kW, but is off in the model"
    return LoadEstimate(_head_factors(state, buses, lines, kw["source_kw"], cold, misfits), misfits)


def _bus_factors(
    state: State, measured_kw: dict[int, float], stated_kw: Floats, misfits: dict[str, str]
) -> dict[str, float]:
    """A bus that has had a meter keeps its own factor, also while that is not read."""
    earlier, is_live = state.loads, state.configuration.supply.live
    factors = dict(earlier.buses) if earlier else {}
    for b, kw in measured_kw.items():
        name = state.case.network.buses[b].id
        if not is_live[b]:
            if kw > _NOISE_KW:
                misfits[name] = f"Bus {name} draws {kw:,.0f} kW, but is dead in the model"
            continue
        least_kw, most_kw = _LEAST_BUS_FACTOR * stated_kw[b], _MOST_BUS_FACTOR * stated_kw[b]
        if stated_kw[b] > 0 and kw >= least_kw:
            factors[name] = round(float(min(kw, most_kw) / stated_kw[b]), 4)
        if not least_kw <= kw <= most_kw and abs(kw - stated_kw[b]) > _NOISE_KW:
            misfits[name] = f"Bus {name} draws {kw:,.0f} kW of a stated {stated_kw[b]:,.0f}"
    return factors


def _head_factors(
    state: State,
    buses: dict[str, float],
    line_kw: dict[int, float],
    source_kw: dict[int, float],
    cold: Floats,
    misfits: dict[str, str],
) -> live.LoadsScaled:
    """Meters are numbered as the lines are, with the sources after them."""
    grid, network, at = state.grid, state.case.network, state.configuration
    first, count = len(network.lines), len(network.lines) + len(network.sources)
    heads = line_kw | {first + s: kw for s, kw in source_kw.items() if at.forming[s]}
    if not heads or not at.solve(state.available, state.load_scale).is_solved:
        return live.LoadsScaled(buses, {}, {})
    nearest, is_live = nearest_above(at, line_kw), at.supply.live
    group: Ints = np.where(nearest != NONE, nearest, first + at.supply.fed_by)
    own_kw = np.zeros(count)
    own_kw[list(heads)] = list(heads.values())
    for k, kw in line_kw.items():
        own_kw[group[near_end(at, k)]] -= kw
    free_kw = grid.load_kw * cold * (1 - at.shed)
    free_kw[[network.bus_index[bus] for bus in buses]] = 0
    stated_kw = np.bincount(group[is_live], free_kw[is_live], count)
    now_kw = np.bincount(group[is_live], (free_kw * state.load_scale)[is_live], count)
    fitted = [head for head in heads if stated_kw[head] > 0]
    wanted = np.ones(count)

    def factors_of(factor: Floats) -> live.LoadsScaled:
        rounded = {head: round(float(factor[head]), 4) for head in fitted}
        return live.LoadsScaled(
            buses,
            {network.lines[head].id: each for head, each in rounded.items() if head < first},
            {network.sources[h - first].id: each for h, each in rounded.items() if h >= first},
        )

    for _ in range(_ROUNDS):
        factor = wanted.clip(LEAST_FACTOR, MOST_FACTOR)
        drawn_kw = _drawn_kw(state, scaled(state, factors_of(factor)) * cold, source_kw)
        if drawn_kw is None:
            break
        short_kw = own_kw - np.bincount(group[is_live], drawn_kw[is_live], count)
        wanted[fitted] = factor[fitted] + short_kw[fitted] / stated_kw[fitted]
    factor = wanted.clip(LEAST_FACTOR, MOST_FACTOR)
    for head in fitted:
        name = network.lines[head].id if head < first else network.sources[head - first].id
        if abs(wanted[head] - factor[head]) * stated_kw[head] > _NOISE_KW:
            misfits[name] = (
                f"{name} measures {heads[head]:,.0f} kW, which leaves the load behind it at "
                f"{wanted[head]:.0%} of its stated value"
            )
        if wanted[head] < LEAST_FACTOR:
            # Load that has only been cut off comes back, and a plan must have room for it.
            factor[head] = now_kw[head] / stated_kw[head]
    return factors_of(factor)


def _drawn_kw(state: State, scale: Floats, source_kw: dict[int, float]) -> Floats | None:
    """Each bus's load and the loss in the line that feeds it, less what is injected there."""
    grid, at = state.grid, state.configuration
    flow = at.solve(state.available, scale)
    if not flow.is_solved:
        return None
    loss_kw = grid.wiring.line["z"].real * (flow.line_a * grid.kva_per_a) ** 2
    over = at.supply.fed_over
    drawn_kw: Floats = grid.load_kw * flow.scale + np.where(over == NONE, 0, loss_kw[over])
    given_kw = flow.source_kw.copy()
    given_kw[list(source_kw)] = list(source_kw.values())
    np.subtract.at(drawn_kw, grid.wiring.source["bus"], given_kw * ~at.forming)
    return drawn_kw
