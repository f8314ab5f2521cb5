"""The field simulator as a DNP3 outstation. It has inputs only, and so nothing to control."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager

from dnp3.database import AnalogInputConfig, BinaryInputConfig, Database, DatabaseConfig, EventClass
from dnp3.outstation import Outstation, OutstationConfig, OutstationTcpRunner

from adapters.scada.field_servers import LOOPBACK, Store
from scenarios.readers.points import MappedPoint

_ADDRESS = 10


@asynccontextmanager
async def outstation(points: Sequence[MappedPoint], port: int) -> AsyncIterator[tuple[int, Store]]:
    """It serves one master at a time, and its analogs are whole numbers."""
    database = Database(DatabaseConfig(len(points), max_analog_inputs=len(points)))
    for point in points:
        if point.type == "binary":
            database.add_binary_input(point.address, BinaryInputConfig(EventClass.NONE))
        else:
            database.add_analog_input(point.address, AnalogInputConfig(EventClass.NONE))

    async def store(values: Mapping[MappedPoint, float]) -> None:
        for point, raw in values.items():
            if point.type == "binary":
                database.update_binary_input(point.address, bool(raw))
            else:
                database.update_analog_input(point.address, round(raw))

    config = OutstationConfig(_ADDRESS, time_sync_required=False)
    runner = OutstationTcpRunner(Outstation(config, database), LOOPBACK, port)
    serving = asyncio.create_task(runner.run())
    while not runner.local_address:
        if (await asyncio.wait([serving], timeout=0.005))[0]:
            raise OSError(f"Cannot listen on port {port}") from serving.exception()
    try:
        yield runner.local_address[1], store
    finally:
        serving.cancel()
        await asyncio.wait([serving])
