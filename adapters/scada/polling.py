"""The polling loop: connect, read every point, and reconnect after any failure."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from adapters.scada.device_address import Device
from adapters.scada.reading_delivery import Outlet
from adapters.scada.samples import RawValue, readings_of
from scenarios.readers.points import MappedPoint
from twin.telemetry import Rejected

log = logging.getLogger(__name__)

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 5.0


@dataclass(frozen=True, slots=True)
class Poll:
    samples: Sequence[RawValue]
    """One for each point of the table, in its order."""
    rejected: Sequence[Rejected]


Connect: TypeAlias = Callable[
    [Device, Sequence[MappedPoint]], AbstractContextManager[Callable[[], Poll]]
]
"""A connection gives a function that polls, and nothing else: there is no means to send more.

Either may raise `OSError`, with a text fit for an operator.
"""


def keep_polling(
    connect: Connect,
    device: Device,
    points: Sequence[MappedPoint],
    clock: Callable[[], datetime],
    outlet: Outlet,
    stop: threading.Event,
) -> None:
    pause_s = _FIRST_PAUSE_S
    while not stop.is_set():
        try:
            with connect(device, points) as poll:
                # A gap between the table and the device is there at every poll, but is news once.
                told: set[Rejected] = set()
                while not stop.is_set():
                    due = time.monotonic() + device.poll_s
                    answer = poll()
                    news = [rejected for rejected in answer.rejected if rejected not in told]
                    told.update(news)
                    outlet.up(*readings_of(points, answer.samples, clock()), *news)
                    pause_s = _FIRST_PAUSE_S
                    stop.wait(max(due - time.monotonic(), device.poll_s / 10))
        except Exception as error:
            # Whatever a garbled answer makes a library raise, the feed has to go on.
            log.debug("Polling %s failed", device, exc_info=True)
            outlet.down(f"{device}: {getattr(error, 'strerror', None) or error}")
            stop.wait(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
