"""The field simulator as a Modbus TCP server. Its values are inputs, which no client can write."""

import asyncio
import logging
import struct
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import cast

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.scada.field_servers import LOOPBACK, Store
from scenarios.readers.points import FORMATS, MappedPoint

_UNIT = 1
_DISCRETE_INPUTS, _INPUT_REGISTERS = 2, 4
"""pymodbus names a table by the function that reads it."""


@asynccontextmanager
async def modbus_server(
    points: Sequence[MappedPoint], port: int
) -> AsyncIterator[tuple[int, Store]]:
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    bits = [False] * max(p.address + 1 for p in points if not p.is_register)
    registers = [0] * max(p.address + p.width for p in points if p.is_register)
    tables = (
        [SimData(0, values=[False], datatype=DataType.BITS, readonly=True)],
        [SimData(0, values=list(bits), datatype=DataType.BITS)],
        [SimData(0, datatype=DataType.INVALID)],
        [SimData(0, values=list(registers), datatype=DataType.REGISTERS)],
    )
    server = ModbusTcpServer(SimDevice(_UNIT, tables), address=(LOOPBACK, port))

    async def store(values: Mapping[MappedPoint, float]) -> None:
        for point, raw in values.items():
            if point.format is None:
                bits[point.address] = bool(raw)
            else:
                number = raw if point.format == "float32" else round(raw)
                words = struct.unpack(
                    f">{point.width}H", struct.pack(FORMATS[point.format], number)
                )
                registers[point.address : point.address + point.width] = words
        await server.async_setValues(_UNIT, _DISCRETE_INPUTS, 0, bits)
        await server.async_setValues(_UNIT, _INPUT_REGISTERS, 0, registers)

    if not await server.listen():
        raise OSError(f"Cannot listen on port {port}")
    try:
        yield cast(asyncio.Server, server.transport).sockets[0].getsockname()[1], store
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]
