"""A Modbus TCP client that can only read."""

import logging
import socket
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from adapters.scada.device_address import Device
from adapters.scada.polling import Poll
from adapters.scada.samples import MISSING, RawValue, single_precision
from scenarios.readers.points import FORMATS, MappedPoint
from twin.telemetry import Rejected

_READ_FUNCTIONS = (1, 2, 3, 4)
_FUNCTION_AT = 7
_TRIES = 3
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "no path through the gateway",
    11: "no answer behind the gateway",
}
_ASKED_TOO_MUCH = (2, 3)
_UNREACHABLE = (10, 11)

_Block = list[MappedPoint]
"""Points of one type, with no gap between them, that one request reads."""


def only_reads(sending: bool, packet: bytes) -> bytes:
    """Every packet passes through here on its way to the socket."""
    if sending and packet[_FUNCTION_AT] not in _READ_FUNCTIONS:
        raise PermissionError(f"Stormtwin only reads: function {packet[_FUNCTION_AT]} not sent")
    return packet


@contextmanager
def connect_modbus(device: Device, points: Sequence[MappedPoint]) -> Iterator[Callable[[], Poll]]:
    # pymodbus logs each failed attempt; the feed reports only the first.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    client = ModbusTcpClient(
        device.host, port=device.port, timeout=device.timeout_s, retries=0, trace_packet=only_reads
    )
    # Its own `connect` keeps the cause of a failure to itself.
    client.socket = socket.create_connection((device.host, device.port), device.timeout_s)
    with closing(client):
        try:
            yield _Scan(client, device, points).poll
        except ConnectionException:
            raise ConnectionError("the server closed the connection") from None
        except ModbusException:
            raise TimeoutError(
                f"no usable answer from unit {device.unit} in {device.timeout_s:g} s"
            ) from None


class _Scan:
    def __init__(
        self, client: ModbusTcpClient, device: Device, points: Sequence[MappedPoint]
    ) -> None:
        self._reads = {
            "coil": client.read_coils,
            "discrete_input": client.read_discrete_inputs,
            "holding_register": client.read_holding_registers,
            "input_register": client.read_input_registers,
        }
        self._device = device
        self._points = points
        blocks = _blocks(points, device)
        self._states = [block for block in blocks if any(point.is_state for point in block)]
        self._numbers = [block for block in blocks if not any(point.is_state for point in block)]
        self._rejected: list[Rejected] = []

    def poll(self) -> Poll:
        """A poll takes several requests, so it is made again if a state changed meanwhile.

        A chattering contact never settles: after a few tries the latest values stand.
        """
        self._rejected = []
        states = self._read_all(self._states)
        for _ in range(_TRIES):
            numbers, before = self._read_all(self._numbers), states
            states = self._read_all(self._states)
            if all(states[point] == before[point] for point in states if point.is_state):
                break
        samples = states | numbers
        return Poll([samples[point] for point in self._points], list(dict.fromkeys(self._rejected)))

    def _read_all(self, blocks: list[_Block]) -> dict[MappedPoint, RawValue]:
        """A block that the server will not give whole is halved in `blocks`, for later polls too.

        So one wrong address spoils only its own point, and a low read limit is found out.
        """
        samples: dict[MappedPoint, RawValue] = {}
        at = 0
        while at < len(blocks):
            block = blocks[at]
            answer = self._request(block)
            if answer in _ASKED_TOO_MUCH and len(block) > 1:
                blocks[at : at + 1] = block[: len(block) // 2], block[len(block) // 2 :]
                continue
            at += 1
            for point in block:
                if isinstance(answer, int):
                    problem = f"{point}: {_EXCEPTIONS.get(answer, f'exception {answer}')}"
                    self._rejected.append(Rejected("unknown", problem))
                    samples[point] = MISSING
                else:
                    start = point.address - block[0].address
                    words = answer[start : start + point.width]
                    samples[point] = RawValue(_raw(point, words, self._device.word_order))
        return samples

    def _request(self, block: _Block) -> Sequence[int] | int:
        """The block's bits or registers, or the code of the server's exception."""
        first, count = block[0], _span(block[0], block[-1])
        reply = self._reads[first.type](first.address, count=count, device_id=self._device.unit)
        if reply.isError():
            if reply.exception_code in _UNREACHABLE:
                raise ConnectionError(
                    f"unit {self._device.unit}: {_EXCEPTIONS[reply.exception_code]}"
                )
            return reply.exception_code
        values: Sequence[int] = reply.registers if first.is_register else reply.bits
        if len(values) < count:
            raise ConnectionError(f"the answer for {first} is too short")
        return values


def _blocks(points: Sequence[MappedPoint], device: Device) -> list[_Block]:
    """Gaps are not read: many servers refuse a request that takes in an unused address."""
    blocks: list[_Block] = []
    for point in sorted(points, key=lambda point: (point.type, point.address)):
        last = blocks[-1][-1] if blocks else None
        limit = device.max_registers if point.is_register else device.max_bits
        adjoins = last and last.type == point.type and point.address <= last.address + last.width
        if adjoins and _span(blocks[-1][0], point) <= limit:
            blocks[-1].append(point)
        else:
            blocks.append([point])
    return blocks


def _span(first: MappedPoint, last: MappedPoint) -> int:
    return last.address + last.width - first.address


def _raw(point: MappedPoint, words: Sequence[int], word_order: str) -> float:
    if point.bit is not None:
        return words[0] >> point.bit & 1
    if point.format is None:
        return words[0]
    packed = struct.pack(f">{len(words)}H", *(words if word_order == "big" else words[::-1]))
    return single_precision(float(struct.unpack(FORMATS[point.format], packed)[0]))
