"""A read-only DNP3 master. It polls static data, and does not consume events."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from dnp3.application.builder import build_all_objects_request, build_read_request
from dnp3.application.fragment import RequestFragment
from dnp3.core.enums import FunctionCode
from dnp3.core.flags import IIN, AnalogQuality, BinaryQuality, DoubleBitState
from dnp3.master.config import MasterConfig
from dnp3.master.double_bit import DoubleBitValue
from dnp3.master.handler import AnalogValue, BinaryValue, DefaultSOEHandler, ResponseInfo
from dnp3.master.master import Master
from dnp3.master.tcp_runner import LinkResetPolicy, MasterTcpRunner, ResponseTimeoutError

from adapters.scada.device_address import Device
from adapters.scada.polling import Poll
from adapters.scada.samples import MISSING, RawValue, single_precision
from scenarios.readers.points import MappedPoint
from twin.telemetry import Rejected

_WITH_FLAGS = {"binary": (1, 2), "double_bit": (3, 2), "analog": (30, 5)}
"""Groups and variations. An outstation's default analog is a whole number; 30.5 is a float."""
_CLASS_0 = (60, 1)
_REFUSED = IIN.NO_FUNC_CODE_SUPPORT | IIN.OBJECT_UNKNOWN | IIN.PARAMETER_ERROR
_MAX_FRAGMENT_BYTES = 65536
# A forced value is one that somebody typed in, and not one that was measured.
_STATE_DOUBTS = int(
    BinaryQuality.RESTART
    | BinaryQuality.COMM_LOST
    | BinaryQuality.REMOTE_FORCED
    | BinaryQuality.LOCAL_FORCED
    | BinaryQuality.CHATTER_FILTER
)
_ANALOG_DOUBTS = _STATE_DOUBTS | int(AnalogQuality.OVER_RANGE | AnalogQuality.REFERENCE_ERR)


class ReadOnlyRunner(MasterTcpRunner):
    """Every request passes through `send`, which lets out reads and confirmations alone."""

    async def send(self, request: RequestFragment, *, deadline: float | None = None) -> None:
        if request.header.function not in (FunctionCode.READ, FunctionCode.CONFIRM):
            raise PermissionError(f"Stormtwin only reads: {request.header.function.name} not sent")
        await super().send(request, deadline=deadline)


class _Answers(DefaultSOEHandler):
    """The samples in the answer to a read. An unsolicited event may be older, and is left out."""

    def __init__(self) -> None:
        super().__init__()
        self.samples: dict[tuple[str, int], RawValue] = {}

    def on_binary_input(self, values: list[BinaryValue], info: ResponseInfo) -> None:
        for v in values:
            self._take(info, "binary", v.index, v.value, _is_good(v.quality, _STATE_DOUBTS))

    def on_double_bit_input(self, values: list[DoubleBitValue], info: ResponseInfo) -> None:
        for v in values:
            is_settled = v.state in (DoubleBitState.ON, DoubleBitState.OFF)
            good = is_settled and _is_good(v.quality, _STATE_DOUBTS)
            self._take(info, "double_bit", v.index, v.state == DoubleBitState.ON, good)

    def on_analog_input(self, values: list[AnalogValue], info: ResponseInfo) -> None:
        for v in values:
            good = _is_good(v.quality, _ANALOG_DOUBTS)
            self._take(info, "analog", v.index, single_precision(v.value), good)

    def _take(self, info: ResponseInfo, type_: str, index: int, raw: float, good: bool) -> None:
        if not info.is_unsolicited:
            self.samples.setdefault((type_, index), RawValue(raw, good))


@contextmanager
def connect_dnp3(device: Device, points: Sequence[MappedPoint]) -> Iterator[Callable[[], Poll]]:
    answers = _Answers()
    config = MasterConfig(device.master, device.outstation, _MAX_FRAGMENT_BYTES)
    runner = ReadOnlyRunner(
        Master(config, answers), device.host, device.port, device.timeout_s, LinkResetPolicy.NEVER
    )
    with asyncio.Runner() as loop:
        try:
            loop.run(asyncio.wait_for(runner.open(), device.timeout_s))
            yield lambda: loop.run(_poll(runner, answers, points))
        except (ResponseTimeoutError, TimeoutError):
            raise TimeoutError(
                f"no answer from outstation {device.outstation} to master {device.master} "
                f"in {device.timeout_s:g} s"
            ) from None
        finally:
            loop.run(runner.close())


async def _poll(runner: ReadOnlyRunner, answers: _Answers, points: Sequence[MappedPoint]) -> Poll:
    wanted = {(point.type, point.address): point for point in points}
    samples = answers.samples = {}
    fragments = await _read(runner, sorted({_WITH_FLAGS[type_] for type_, _ in wanted}))
    if wanted.keys() - samples.keys() and any(info.iin & _REFUSED for info in fragments):
        # A simple outstation knows no variation but its own, which class 0 always gives.
        fragments += await _read(runner, [_CLASS_0])
    rejected = [
        Rejected("unknown", f"the outstation has no {point}")
        for key, point in wanted.items()
        if key not in samples
    ]
    rejected += [
        Rejected("unknown", f"{type_} {index} is not in the points table")
        for type_, index in sorted(samples.keys() - wanted.keys())
    ]
    if any(info.truncation for info in fragments):
        rejected.append(Rejected("malformed", "an answer could not be read to its end"))
    return Poll([samples.get((p.type, p.address), MISSING) for p in points], rejected)


async def _read(runner: ReadOnlyRunner, objects: list[tuple[int, int]]) -> list[ResponseInfo]:
    """Ask for all of these in one request, so that the answer is of one instant."""
    blocks = [build_all_objects_request(FunctionCode.READ, *each).objects[0] for each in objects]
    request = build_read_request(tuple(blocks), runner.master.next_request_sequence())
    return await runner.request(request)


def _is_good(quality: int, bad_flags: int) -> bool:
    return bool(quality & BinaryQuality.ONLINE) and not quality & bad_flags
