"""Protection: what opens by itself when a live line fails or is overloaded."""

from itertools import chain
from typing import Literal

from twin.grid.tracing import upstream
from twin.kernel.world import World
from twin.record.events import ProtectionTripped


def trip_for_line(
    world: World, line: int, cause: Literal["fault", "overload"], fault: str | None = None
) -> None:
    """Open the nearest recloser or fuse at or above a live line, or else its source's breaker."""
    grid, present = world.state.grid, world.state.topology
    network, bus = grid.network, grid.from_bus[line]
    if not (present.closed[line] and present.is_live(bus)):
        return
    above = (
        [k for k in grid.parallels(over) if present.closed[k]]
        for over in upstream(grid, present.fed_over, bus)
    )
    # Parallel lines clear a fault only if each of them has a device.
    devices = next(
        (feeds for feeds in chain([[line]], above) if all(map(grid.protective.item, feeds))), []
    )
    for device in devices:
        world.emit(ProtectionTripped(cause, line=network.lines[device].id, fault=fault))
    if not devices:
        source = network.sources[present.fed_by[bus]].id
        world.emit(ProtectionTripped(cause, source=source, fault=fault))
