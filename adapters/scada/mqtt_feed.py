"""Listen to a site's topic. Nothing is ever published on this connection."""

import os
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from urllib.parse import urlsplit

from adapters.mqtt import Connection
from adapters.mqtt.address import Address, read_address
from adapters.scada.messages import decode
from adapters.scada.reading_delivery import Outlet
from twin.errors import InputError, StormtwinError
from twin.option_names import option

_LOOK_EVERY_S = 0.1
_RETRY_S = 1.0


def read_feed_address(url: str) -> Address:
    """As a broker's URL, but `STORMTWIN_FEED_PASSWORD` comes before the broker's variable."""
    try:
        address = read_address(url)
    except InputError as error:
        raise InputError(str(error).replace("broker URL", "feed's URL")) from None
    password = os.environ.get("STORMTWIN_FEED_PASSWORD")
    if password and not urlsplit(url).password:
        return replace(address, password=password)
    return address


def keep_listening(
    address: Address,
    topic: str,
    clock: Callable[[], datetime],
    outlet: Outlet,
    stop: threading.Event,
) -> None:
    def receive(_: str, payload: bytes) -> None:
        outlet.up(*decode(payload, clock()))

    while not stop.is_set():
        try:
            with Connection(address, [topic], receive, qos=1) as connection:
                outlet.up()
                while connection.connected and not stop.wait(_LOOK_EVERY_S):
                    pass
            # Connecting afresh, we know that the subscription holds before saying so, or why not.
            outlet.down(f"Lost the broker {address}.")
        except StormtwinError as error:
            outlet.down(
                str(error).replace(option("--broker", "the broker's URL"), "the feed's URL")
            )
            stop.wait(_RETRY_S)
