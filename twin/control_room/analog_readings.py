"""The wind and the batteries follow their measurements."""

from collections.abc import Sequence

from twin.control_room.field_reports import Emit
from twin.control_room.reading_filter import has_moved
from twin.record import events as ev
from twin.record.live_events import Point, Quantity
from twin.record.state import State


def follow_wind(state: State, emit: Emit, points: Sequence[Point], deadband: float) -> bool:
    """Take the strongest station. True if that stands the crews down, or lets them resume."""
    sustained, gusts = _figures(points, "sustained_ms"), _figures(points, "gust_ms")
    if not sustained and not gusts:
        return False
    factor = state.case.wind.gust_factor
    sustained_ms = max(sustained.values()) if sustained else max(gusts.values()) / factor
    gust_ms = max(gusts.values()) if gusts else sustained_ms * factor
    is_too_windy = sustained_ms >= state.case.crews.stand_down_ms
    has_turned = is_too_windy != state.stood_down
    pairs = ((sustained_ms, state.wind.sustained_ms), (gust_ms, state.wind.gust_ms))
    if has_turned or any(has_moved(*pair, deadband) for pair in pairs):
        emit(ev.WindChanged(round(sustained_ms, 3), round(gust_ms, 3)))
    if has_turned:
        emit(ev.CrewsStoodDown() if is_too_windy else ev.CrewsResumed())
    return has_turned


def follow_reserves(
    state: State, emit: Emit, points: Sequence[Point], t_h: float, deadband: float
) -> None:
    """Between two readings of its charge, a source drains at its measured output."""
    outputs = _figures(points, "source_kw")
    charges = {point.id: point for point in points if point.quantity == "stored_kwh"}
    for source in sorted({*charges, *(outputs.keys() & state.reserves.keys())}):
        since_h, _, was_kw = state.reserves.get(source, (-1.0, 0.0, 0.0))
        kwh = was_kwh = state.stored_kwh(source, t_h) if source in state.reserves else -1.0
        kw, charge = max(outputs.get(source, was_kw), 0.0), charges.get(source)
        if charge and isinstance(charge.value, float) and charge.heard_h >= since_h:
            kwh = max(charge.value - kw * (t_h - charge.heard_h), 0.0)
        if has_moved(kw, was_kw, deadband) or has_moved(kwh, was_kwh, deadband):
            emit(ev.SourceOutputChanged(source, round(kw, 3), round(kwh, 3)))


def _figures(points: Sequence[Point], quantity: Quantity) -> dict[str, float]:
    return {p.id: p.value for p in points if p.quantity == quantity and isinstance(p.value, float)}
