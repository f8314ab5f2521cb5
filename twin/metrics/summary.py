"""Every figure of one run, from its state alone."""

from dataclasses import dataclass

from twin.metrics.cir_resilience_index import cir
from twin.metrics.curve import Curve
from twin.metrics.rates import restoration_rate_per_h, vulnerability_rate_per_h
from twin.metrics.reliability import reliability
from twin.metrics.trapezoid import trapezoid
from twin.record.state import State


@dataclass(frozen=True)
class Metrics:
    """A figure that is undefined is `None`. Times are hours from the start of the run."""

    energy_not_served_kwh: float
    critical_energy_not_served_kwh: float
    min_served_fraction: float | None
    peak_customers_out: int
    restored_h: float | None
    """When all load is last back; 0 if none was lost."""
    restored_90_h: float | None
    """When 90% of the customers out at the peak stay restored. Momentary outages are left out."""
    damaged_line_count: int
    repair_cost: float
    switching_operations: int
    event_start_h: float | None
    event_end_h: float | None
    vulnerability_rate_per_h: float | None
    restoration_rate_per_h: float | None
    trapezoid_fall_kw_per_h: float | None
    trapezoid_depth_kw: float
    trapezoid_degraded_h: float | None
    trapezoid_recovery_kw_per_h: float | None
    trapezoid_area_kwh: float
    saidi_min: float | None
    saifi: float | None
    caidi_min: float | None
    cir: float | None
    duration_h: float

    def as_dict(self) -> dict[str, int | float | None]:
        """The figures, without the last digits that only the order of adding up decides."""
        return {
            name: float(f"{value:.12g}") if isinstance(value, float) else value
            for name, value in vars(self).items()
        }


def curves(state: State, end_h: float) -> tuple[Curve, Curve, Curve]:
    """The load, the critical load and the customers that have power, up to `end_h`."""
    times = [t_h for t_h, _ in state.history.curve]
    points = [point for _, point in state.history.curve]
    normal, customers = state.grid.normal.supply, int(state.grid.customers.sum())
    return (
        Curve(times, [p.served_kw for p in points], normal.served_kw, end_h),
        Curve(times, [p.critical_served_kw for p in points], normal.critical_served_kw, end_h),
        Curve(times, [customers - p.customers_out for p in points], customers, end_h),
    )


def event_span_h(state: State) -> tuple[float, float] | None:
    """From the first wind that stops the crews, or the first failure, to the last of either."""
    spells = state.case.wind.spells_at_or_above(state.case.crews.stand_down_ms)
    times = [t_h for spell in spells for t_h in spell] + [t for t, _ in state.history.failures]
    return (min(times), max(times)) if times else None


def measure(state: State, end_h: float) -> Metrics:
    """The figures of a run up to `end_h`, which may not lie before its latest event."""
    load, critical, customers = curves(state, end_h)
    failures, event = state.history.failures, event_span_h(state)
    cost = float(sum(failure.cost for _, failure in failures))
    shape = trapezoid(load)
    indices = reliability(state.history, state.grid.customers, end_h)
    lost_kwh, critical_kwh = shape.area_kwh, float(critical.lost)
    demand_kwh = load.full * max(state.case.window_h, end_h)
    return Metrics(
        energy_not_served_kwh=lost_kwh,
        critical_energy_not_served_kwh=critical_kwh,
        min_served_fraction=load.lowest / load.full if load.full else None,
        peak_customers_out=int(customers.full - customers.lowest),
        restored_h=load.back_at_h(load.full),
        restored_90_h=customers.without_trips().recovered_h(0.9),
        damaged_line_count=len({failure.line for _, failure in failures}),
        repair_cost=cost,
        switching_operations=state.history.operations,
        event_start_h=event[0] if event else None,
        event_end_h=event[1] if event else None,
        vulnerability_rate_per_h=vulnerability_rate_per_h(load, *event) if event else None,
        restoration_rate_per_h=restoration_rate_per_h(load, event[1]) if event else None,
        trapezoid_fall_kw_per_h=shape.fall_kw_per_h,
        trapezoid_depth_kw=shape.depth_kw,
        trapezoid_degraded_h=shape.degraded_h,
        trapezoid_recovery_kw_per_h=shape.recovery_kw_per_h,
        trapezoid_area_kwh=shape.area_kwh,
        saidi_min=indices.saidi_min,
        saifi=indices.saifi,
        caidi_min=indices.caidi_min,
        cir=cir(demand_kwh, cost, critical_kwh, lost_kwh - critical_kwh),
        duration_h=end_h,
    )
