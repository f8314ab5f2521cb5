"""A simulated storm, served as the field equipment would serve it."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from typing import Literal, TypeAlias, get_args

from adapters.mqtt.embedded import embedded_broker
from adapters.scada.feed import require_library, wall_clock
from adapters.scada.field_servers import LOOPBACK, in_thread
from adapters.scada.mqtt_gateway import mqtt_gateway
from adapters.scada.samples import raw_values
from scenarios.evidence.simulated_scada import Moment, field_points, play
from scenarios.files.scenario import Scenario, case_of
from scenarios.readers.points import MappedPoint, PolledProtocol
from twin.case import Case
from twin.errors import InputError, StormtwinError
from twin.option_names import option
from twin.telemetry import Reading

Protocol: TypeAlias = Literal["mqtt", "dnp3", "modbus"]
PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)

_Show: TypeAlias = Callable[[Sequence[Reading]], None]
_DWELL_S = 0.25
"""A paced moment lasts at least this long, so that a poll can see it."""


class Field:
    """A storm that is being served. Open a feed on `url` with `points`."""

    def __init__(
        self, url: str, points: tuple[MappedPoint, ...], moments: Iterator[Moment], show: _Show
    ) -> None:
        self.url = url
        self.points = points
        self.moment = next(moments)
        """The one now served. The last one stays until the simulator is closed."""
        self.is_over = False
        self._moments = moments
        self._show = show
        show(self.moment.readings)

    def step(self) -> bool:
        """Serve the next moment. False if the storm is over."""
        return self._step_when(lambda moment: True)

    def pace(
        self, speed: float, stop: threading.Event, watch: Callable[[Moment], None] | None
    ) -> None:
        """Play at up to `speed` times real time, to the end or until `stop` is set."""
        served_at = time.monotonic()

        def is_due(moment: Moment) -> bool:
            gap_s = max((moment.t_h - self.moment.t_h) * 3600 / speed, _DWELL_S)
            return not stop.wait(min(served_at + gap_s - time.monotonic(), threading.TIMEOUT_MAX))

        while self._step_when(is_due):
            served_at = time.monotonic()
            if watch:
                watch(self.moment)

    def _step_when(self, is_due: Callable[[Moment], bool]) -> bool:
        moment = next(self._moments, None)
        self.is_over = moment is None
        if moment is None or not is_due(moment):
            return False
        self.moment = moment
        self._show(moment.readings)
        return True


@contextmanager
def simulate_field(
    case: Case | Scenario,
    protocol: Protocol,
    *,
    seed: int = 1,
    site: str = "simulator",
    speed: float | None = None,
    broker: str | None = None,
    port: int = 0,
    clock: Callable[[], datetime] = wall_clock,
    watch: Callable[[Moment], None] | None = None,
) -> Iterator[Field]:
    """Serve a storm on loopback, at `speed` times real time, or else a `step` at a time.

    DNP3 and Modbus listen on `port`, or on a free one. MQTT messages are timed by `clock`, and go
    to `broker`, or to an embedded one; the field's `url` is then the broker's, secrets and all.
    `watch` is told of each paced moment, from the simulator's thread.
    """
    if speed is not None and not speed > 0:
        raise InputError(
            f"{option('--speed')} must be above 0. At 60, an hour of the storm takes a minute."
        )
    if protocol not in PROTOCOLS:
        raise InputError(f"The protocol must be one of {', '.join(PROTOCOLS)}, not '{protocol}'.")
    case = case_of(case)
    with ExitStack() as stack:
        points: tuple[MappedPoint, ...] = ()
        if protocol == "mqtt":
            url = broker or stack.enter_context(embedded_broker())
            show = stack.enter_context(mqtt_gateway(url, site, clock))
        else:
            points = field_points(case, protocol)
            port, show = _device(stack, protocol, points, port)
            url = f"{protocol}://{LOOPBACK}:{port}?poll_s={0.1 if speed else 0.02}"
        field = Field(url, points, play(case, seed), show)
        if speed is not None:
            stop = threading.Event()
            pacer = threading.Thread(
                target=field.pace, args=(speed, stop, watch), name="field", daemon=True
            )
            pacer.start()
            stack.callback(pacer.join)
            stack.callback(stop.set)
        yield field


def _device(
    stack: ExitStack, protocol: PolledProtocol, points: Sequence[MappedPoint], port: int
) -> tuple[int, _Show]:
    require_library(protocol)
    if protocol == "dnp3":
        from adapters.scada.dnp3_outstation import outstation

        server = outstation(points, port)
    else:
        from adapters.scada.modbus_server import modbus_server

        server = modbus_server(points, port)
    try:
        port, store = stack.enter_context(in_thread(server))
    except OSError as error:
        raise StormtwinError(
            f"Cannot listen on port {port}. Change or omit {option('--port')}."
        ) from error
    return port, lambda readings: store(raw_values(points, readings))
