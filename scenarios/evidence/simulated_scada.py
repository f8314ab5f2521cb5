"""The SCADA readings of a simulated storm, in which the policies act as the operators.

The field also reports what operators would enter by hand: manual switches and fuses, damage that
a crew has found, repairs, and the crews' status.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import count, zip_longest

import numpy as np

from policies import POLICIES
from scenarios.readers.points import LAST_ADDRESS, MappedPoint, PolledProtocol
from twin.case import Case
from twin.control_room.crew_accounting import roster, signing_on
from twin.control_room.situation import load_scale_at
from twin.engine.simulation import Simulation
from twin.errors import InputError
from twin.grid.configuration import Flow
from twin.grid.connectivity import label_parts
from twin.grid.operating_model import Grid
from twin.grid.tracing import upstream
from twin.record import events as ev
from twin.record.faults_and_crews import Stage
from twin.record.folds import fold_in
from twin.record.state import State
from twin.telemetry import CrewStatus, Duty, Kind, Load, Reading, SourceStatus, Value, WindSpeed

_SEEN_APART = (
    ev.ClearingStarted,
    ev.CrewArrived,
    ev.LineRepaired,
    ev.ProtectionTripped,
    ev.SwitchOpened,
    ev.SwitchClosed,
    ev.SourceStarted,
    ev.SourceStopped,
    ev.SourceLost,
    ev.SourceReturned,
)
_DUTIES: dict[Stage, Duty] = {
    "idle": "available",
    "response": "en_route",
    "travel": "en_route",
    "clearing": "on_site",
    "isolating": "on_site",
    "repair": "on_site",
    "fusing": "switching",
    "switching": "switching",
}
_DECIMALS = 2


@dataclass(frozen=True, slots=True)
class Moment:
    """What changed at once. Each trip and each operation has its own, even within an instant."""

    t_h: float
    readings: tuple[Reading, ...]
    """Timed by the storm's clock. The first moment has every value, and later ones the changes."""
    energised: frozenset[str]
    """The truth: the buses that have power."""


def play(case: Case, seed: int) -> Iterator[Moment]:
    """The moments of one storm, from the normal state on, each computed on demand."""
    case = replace(case.for_seed(seed))
    # A grid remembers its latest solutions, and a live twin may be at work in another thread.
    vars(case)["grid"] = Grid(case.network, case.limits)
    started = ev.RunStarted(case.name, seed, case)
    instruments = _Instruments(State(started))
    instruments.notice(0.0, ev.WindChanged(*case.wind.at(0.0)))
    for crew in [name for name, tick in roster(case.crews).items() if tick == 0]:
        instruments.notice(0.0, signing_on(case, crew))
    yield instruments.read()
    news: list[ev.Event] = []
    run = Simulation(State(started), POLICIES, lambda _, event: news.append(event))
    while not run.is_over:
        run.step()
        for event, following in zip_longest(news, news[1:]):
            instruments.notice(run.now_h, event)
            is_due = isinstance(event, _SEEN_APART)
            trips_together = all(isinstance(e, ev.ProtectionTripped) for e in (event, following))
            if is_due and not trips_together and (moment := instruments.read()).readings:
                yield moment
        news.clear()
        # Indicators reset only after they have been seen, which takes a second look.
        while (moment := instruments.read()).readings:
            yield moment


def field_points(case: Case, protocol: PolledProtocol) -> tuple[MappedPoint, ...]:
    """A point for all that `play` reports. DNP3 analogs are in hundredths; Modbus has floats."""
    state = MappedPoint(0, "binary" if protocol == "dnp3" else "discrete_input", "switch", "")
    number = MappedPoint(0, "analog", "wind", "", scale=10.0**-_DECIMALS)
    code = MappedPoint(0, "analog", "crew", "")
    if protocol == "modbus":
        number = MappedPoint(0, "input_register", "wind", "", format="float32")
        code = MappedPoint(0, "input_register", "crew", "", format="uint16")
    bit_addresses, address, points = count(), 0, []
    for kind, name, quantity in _quantities(case):
        if (point := replace(state, kind=kind, equipment=name, quantity=quantity)).is_state:
            points.append(replace(point, address=next(bit_addresses)))
        else:
            like = code if kind == "crew" else number
            points.append(
                replace(like, address=address, kind=kind, equipment=name, quantity=quantity)
            )
            address += like.width
    if max(next(bit_addresses), address) > LAST_ADDRESS:
        raise InputError(
            f"{case.name} has more points than one device's {LAST_ADDRESS:,}. Serve it as mqtt."
        )
    return tuple(sorted(points, key=lambda point: (not point.is_state, point.address)))


def _quantities(case: Case) -> Iterator[tuple[Kind, str, str | None]]:
    lines = case.network.lines
    yield from (("switch", lines[i].id, None) for i in _openable(case))
    yield from (("fault_indicator", line.id, None) for line in lines if line.switch)
    yield from (("damage", line.id, None) for line in lines)
    yield from (("wind", "", quantity) for quantity in ("sustained_ms", "gust_ms"))
    yield from (("load", lines[i].id, "line_kw") for i in _feeder_heads(case.grid))
    for source in case.network.sources:
        yield from (("source", source.id, quantity) for quantity in ("running", "available", "kw"))
        if source.energy_kwh is not None:
            yield "source", source.id, "stored_kwh"
    yield from (("crew", name, None) for name in roster(case.crews))


def _openable(case: Case) -> list[int]:
    is_ideal = case.switching.isolation == "line"
    return [i for i, line in enumerate(case.network.lines) if line.switch or is_ideal]


def _feeder_heads(grid: Grid) -> list[int]:
    """The lines that leave a substation, but for those in parallel."""
    network = grid.network
    buses = {source.bus for source in network.sources if source.kind == "substation"}
    return [
        i
        for i, line in enumerate(network.lines)
        if {line.from_bus, line.to_bus} & buses and len(grid.parallels(i)) == 1
    ]


class _Instruments:
    """They follow the events one by one, and so see the states that lie within an instant."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._lines = [line.id for line in state.case.network.lines]
        self._openable = _openable(state.case)
        self._heads = _feeder_heads(state.grid)
        self._latched: dict[int, set[str]] = {}
        """For each fault indicator that shows, the faults whose current it saw."""
        self._found: dict[str, str] = {}
        self._told: dict[tuple[Kind, str], Value] = {}

    def notice(self, t_h: float, event: ev.Event) -> None:
        fold_in(self._state, t_h, event)
        match event:
            case ev.LineFailed(fault, line):
                for index in self._fault_path(self._state.case.network.line_index[line]):
                    self._latched.setdefault(index, set()).add(fault)
            case ev.ClearingStarted(_, fault, line) | ev.CrewArrived(_, fault, line):
                self._found[fault] = line
            case ev.LineRepaired(fault):
                self._found.pop(fault, None)
                self._latched = {i: rest for i, f in self._latched.items() if (rest := f - {fault})}

    def read(self) -> Moment:
        state, network = self._state, self._state.case.network
        time = state.case.wind.start + timedelta(hours=state.t_h)
        changes = tuple(
            Reading(time, kind, name, value)
            for kind, name, value in self._values()
            if self._told.get((kind, name)) != value
        )
        self._told.update(((reading.kind, reading.id), reading.value) for reading in changes)
        live = state.configuration.supply.live
        # An indicator resets itself once its line has carried load again for a moment.
        carrying = state.configuration.closed & live[state.grid.from_bus]
        self._latched = {i: faults for i, faults in self._latched.items() if not carrying[i]}
        energised = frozenset(network.buses[bus].id for bus in np.flatnonzero(live))
        return Moment(state.t_h, changes, energised)

    def _fault_path(self, line: int) -> Iterator[int]:
        """The lines from a fault back to its source. A line that was dead draws no current."""
        grid, present = self._state.grid, self._state.configuration
        bus = grid.from_bus[line]
        if present.closed[line] and present.supply.live[bus]:
            if present.supply.fed_over[bus] in grid.parallels(line):
                bus = grid.to_bus[line]
            yield line
            for over in upstream(grid, present.supply.fed_over, bus):
                yield from (other for other in grid.parallels(over) if present.closed[other])

    def _values(self) -> Iterator[tuple[Kind, str, Value]]:
        state, lines = self._state, self._lines
        closed, damaged = state.configuration.closed.tolist(), set(self._found.values())
        switched = np.flatnonzero(state.grid.switched).tolist()
        flow = state.configuration.solve(state.available, load_scale_at(state, state.t_h))
        yield from (("switch", lines[i], closed[i]) for i in self._openable)
        yield from (("fault_indicator", lines[i], i in self._latched) for i in switched)
        yield from (("damage", line, line in damaged) for line in lines)
        yield "wind", "", WindSpeed(_shown(state.wind.sustained_ms), _shown(state.wind.gust_ms))
        for head, kw in zip(self._heads, _head_kw(flow, self._heads), strict=True):
            yield "load", lines[head], Load(_shown(kw), "line")
        for i, source in enumerate(state.case.network.sources):
            has_store = source.id in state.reserves
            kwh = _shown(state.stored_kwh(source.id, state.t_h)) if has_store else None
            running, available = bool(state.configuration.forming[i]), bool(state.available[i])
            yield (
                "source",
                source.id,
                SourceStatus(running, available, _shown(flow.source_kw[i]), kwh),
            )
        yield from (("crew", name, self._crew(name)) for name in roster(state.case.crews))

    def _crew(self, name: str) -> CrewStatus:
        if (crew := self._state.crews.get(name)) is None:
            return CrewStatus("off_duty")
        fuse = crew.switches[0] if crew.stage == "fusing" else None
        return CrewStatus(_DUTIES[crew.stage], fuse or self._found.get(crew.fault or ""))


def _head_kw(flow: Flow, heads: list[int]) -> Iterator[float]:
    """What flows into each head: the load and the losses behind it, less the generation there."""
    present, grid = flow.configuration, flow.configuration.grid
    network, joining = grid.network, present.closed.copy()
    joining[heads] = False
    feeder = label_parts(grid.wiring, joining)
    loss_kw = 3e-3 * flow.line_a**2 * np.array([line.r_ohm for line in network.lines])
    net_kw = np.where(flow.voltage != 0, grid.load_kw * flow.scale, 0.0)
    np.add.at(net_kw, grid.to_bus[joining], loss_kw[joining])
    np.subtract.at(net_kw, [network.bus_index[s.bus] for s in network.sources], flow.source_kw)
    for head in heads:
        ends = (grid.from_bus[head], grid.to_bus[head])
        fed = [bus for bus in ends if present.supply.fed_over[bus] == head]
        yield net_kw[feeder == feeder[fed[0]]].sum() + loss_kw[head] if fed else 0.0


def _shown(number: float) -> float:
    return round(float(number), _DECIMALS) + 0.0
