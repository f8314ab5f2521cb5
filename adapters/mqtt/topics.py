"""MQTT topic names, and validation of the ids in them."""

import re
from typing import get_args
from urllib.parse import quote

from twin.errors import InputError
from twin.option_names import option
from twin.record.envelope import FORMAT, Mode

NAME = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}"
"""A run's id or an event's type: safe as a level of a topic and as a file's name."""

MODES: tuple[Mode, ...] = get_args(Mode)

_EVENTS = f"stormtwin/v{FORMAT}"
# Apart from the events, so that a subscriber to stormtwin/v1/# sees none of the bookkeeping.
_DELIVERY = f"stormtwin/delivery/v{FORMAT}"


def check_run_id(run: str) -> None:
    """Raise `InputError` unless `run` can name a run."""
    if not re.fullmatch(NAME, run) or run == "latest":
        raise InputError(
            f"{run!r} cannot be a run's id. Use up to 128 letters, digits and the marks _ . - "
            "with no . or - first, and not the word 'latest'."
        )


def event_topic(mode: Mode, run: str, event_type: str) -> str:
    return f"{_EVENTS}/{mode}/{run}/{event_type}"


def heartbeat_topic(run: str) -> str:
    return f"{_DELIVERY}/heartbeat/{run}"


def ack_topic(run: str) -> str:
    return f"{_DELIVERY}/ack/{run}"


def topics_of_run(mode: Mode, run: str) -> list[str]:
    """What a recorder of one run subscribes to."""
    return [event_topic(mode, run, "#"), heartbeat_topic(run)]


def topics_of_every_run() -> list[str]:
    """What a recorder of every run subscribes to."""
    return [*(f"{_EVENTS}/{mode}/#" for mode in MODES), heartbeat_topic("+")]


def scada_topic(site: str) -> str:
    """A site's telemetry topic, with / + # % and unprintable characters percent-encoded."""
    if not site.strip():
        raise InputError(
            f"The site's name is empty. Give one, such as {option('--site north', 'north')}."
        )
    level = "".join(
        quote(mark, safe="", errors="surrogatepass")
        if mark in "/+#%" or not mark.isprintable()
        else mark
        for mark in site
    )
    return f"{_EVENTS}/scada/{level}"
