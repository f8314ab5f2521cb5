"""Read the URL of a DNP3 outstation or a Modbus server."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from scenarios.readers.points import PolledProtocol
from twin.errors import InputError

_PORTS = {"dnp3": 20000, "modbus": 502}
_TIMES = {"poll_s": (0.01, 3600), "timeout_s": (0.05, 600)}
_WHOLE_NUMBERS = {
    "dnp3": {"outstation": (0, 65519), "master": (0, 65519)},
    "modbus": {"unit": (0, 255), "max_registers": (2, 125), "max_bits": (1, 2000)},
}


@dataclass(frozen=True, slots=True)
class Device:
    """Where a device is, and how to poll it. The fields after `port` are the URL's options."""

    protocol: PolledProtocol
    host: str
    port: int
    poll_s: float = 1.0
    timeout_s: float = 5.0
    outstation: int = 10
    master: int = 1
    unit: int = 1
    max_registers: int = 125
    max_bits: int = 2000
    word_order: str = "big"

    def __str__(self) -> str:
        """Its name as a feed. Several devices can share the port of one gateway."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        option = "outstation" if self.protocol == "dnp3" else "unit"
        number, usual = getattr(self, option), getattr(Device(self.protocol, "", 0), option)
        which = "" if number == usual else f"?{option}={number}"
        return f"{self.protocol}://{host}:{self.port}{which}"


def read_device(protocol: PolledProtocol, url: str) -> Device:
    """Raises `InputError`, which repeats no part of the URL: it may hold a secret by mistake."""
    unreadable = InputError(
        f"The feed's URL cannot be read. Write {protocol}://HOST:PORT?poll_s=1, "
        "with no user, password or path."
    )
    try:
        parts = urlsplit(url)
        port = _PORTS[protocol] if parts.port is None else parts.port
    except ValueError:
        raise unreadable from None
    if not (parts.hostname and port) or "@" in url or parts.path.strip("/") or parts.fragment:
        raise unreadable
    options: dict[str, Any] = {}
    problems = []
    for name, text in parse_qsl(parts.query, keep_blank_values=True):
        try:
            options[name] = _option(protocol, name, text)
        except ValueError as error:
            problems.append(f"The feed's URL: {error}")
    if problems:
        raise InputError(*problems)
    return Device(protocol, parts.hostname, port, **options)


def _option(protocol: PolledProtocol, name: str, text: str) -> str | float:
    ranges = {**_TIMES, **_WHOLE_NUMBERS[protocol]}
    known = [*ranges, "word_order"] if protocol == "modbus" else list(ranges)
    if name not in known:
        raise ValueError(f"an option is not known. Use {', '.join(known)}.")
    if name == "word_order":
        if text not in ("big", "little"):
            raise ValueError("word_order must be big (the high word first) or little.")
        return text
    at_least, at_most = ranges[name]
    try:
        if at_least <= (number := float(text) if name in _TIMES else int(text)) <= at_most:
            return number
    except ValueError:
        pass
    sort = "number" if name in _TIMES else "whole number"
    raise ValueError(f"{name} must be a {sort} from {at_least} to {at_most}.")
