"""Open a telemetry feed: MQTT, DNP3 or Modbus."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from importlib.util import find_spec

from adapters.mqtt import scada_topic
from adapters.scada.device_address import read_device
from adapters.scada.mqtt_feed import keep_listening, read_feed_address
from adapters.scada.polling import Connect, keep_polling
from adapters.scada.reading_delivery import Outlet
from scenarios.readers.points import TYPES, MappedPoint, PolledProtocol
from twin.errors import InputError, MissingExtraError
from twin.option_names import option
from twin.telemetry import Batch

_FIRST_TRY_S = 15.0
_CLOSING_S = 3.0


def wall_clock() -> datetime:
    return datetime.now(UTC)


@contextmanager
def open_feed(
    url: str,
    *,
    site: str,
    points: Sequence[MappedPoint] = (),
    deliver: Callable[[Batch], None],
    clock: Callable[[], datetime] = wall_clock,
) -> Iterator[str]:
    """Follow a feed from a thread of its own, and give its name, which holds no secret.

    A bad URL, or points that do not suit it, raise `InputError`, and a missing library
    `MissingExtraError`. Nothing else is raised: a feed that cannot be reached, at first or later,
    delivers `Link("down")` and is tried again. Opening waits for the first attempt. Every poll
    delivers every point, timed by `clock`.
    """
    follow: Callable[[Outlet, threading.Event], None]
    scheme = url.partition("://")[0].lower()
    if scheme in ("mqtt", "mqtts"):
        if points:
            raise InputError(
                f"An MQTT message names its own equipment. Leave out {option('--points')}."
            )
        address = read_feed_address(url)
        name, follow = str(address), partial(keep_listening, address, scada_topic(site), clock)
    elif scheme in ("dnp3", "modbus"):
        protocol: PolledProtocol = "dnp3" if scheme == "dnp3" else "modbus"
        device = read_device(protocol, url)
        _check_points(protocol, points)
        name, follow = str(device), partial(keep_polling, _driver(protocol), device, points, clock)
    else:
        raise InputError("The feed's URL must start with mqtt://, mqtts://, dnp3:// or modbus://.")

    outlet, stop = Outlet(name, deliver), threading.Event()
    thread = threading.Thread(target=follow, args=(outlet, stop), name="feed", daemon=True)
    thread.start()
    try:
        outlet.tried.wait(_FIRST_TRY_S)
        yield name
    finally:
        outlet.close()
        stop.set()
        thread.join(_CLOSING_S)


def require_library(protocol: PolledProtocol) -> None:
    feature, library = ("DNP3", "dnp3") if protocol == "dnp3" else ("Modbus", "pymodbus")
    if find_spec(library) is None:
        raise MissingExtraError(feature, "scada")


def _check_points(protocol: PolledProtocol, points: Sequence[MappedPoint]) -> None:
    if not points:
        remedy = option(
            f"--points FILE; 'stormtwin field SCENARIO --protocol {protocol} --write-points FILE' "
            "writes one to start from",
            "`points`, from `read_points`",
        )
        raise InputError(f"A {protocol} feed needs a points table. Give {remedy}.")
    if stray := next((point for point in points if TYPES[point.type] != protocol), None):
        types = ", ".join(name for name, owner in TYPES.items() if owner == protocol)
        raise InputError(
            f"The points table is for {TYPES[stray.type]}, but the feed is {protocol}. "
            f"Use the types {types}, or another URL."
        )


def _driver(protocol: PolledProtocol) -> Connect:
    require_library(protocol)
    if protocol == "dnp3":
        from adapters.scada.dnp3_master import connect_dnp3

        return connect_dnp3
    from adapters.scada.modbus_client import connect_modbus

    return connect_modbus
