"""CIR, an index of resilience that weighs repair cost and lost energy against demand."""

COST_WEIGHT = 0.2
ENERGY_WEIGHT = 0.8
KWH_PER_DOLLAR = 10.0
CRITICAL_FACTOR = 5.0


def cir(demand_kwh: float, cost: float, critical_kwh: float, other_kwh: float) -> float | None:
    """1 for a storm that costs nothing, falling towards 0; `None` without any demand.

    `critical_kwh` and `other_kwh` are energy not served, and `cost` is in dollars.
    """
    if demand_kwh <= 0:
        return None
    lost_kwh = CRITICAL_FACTOR * critical_kwh + other_kwh
    return demand_kwh / (
        demand_kwh + COST_WEIGHT * KWH_PER_DOLLAR * cost + ENERGY_WEIGHT * lost_kwh
    )
