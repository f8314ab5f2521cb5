"""`stormtwin record`: the recorder as a service."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Broker, Db

log = logging.getLogger(__name__)


def record(
    db: Db = DEFAULT_DB,
    broker: Broker = None,
    health_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            envvar="STORMTWIN_HEALTH_FILE",
            help="Report health here; 'python -m adapters.app.service FILE' checks it.",
        ),
    ] = None,
) -> None:
    """Record every run on the broker into the database, until stopped."""
    from adapters.app.service import service
    from adapters.mqtt import stream

    with (
        service("record", health_file) as running,
        stream(broker, db, record_every_run=True) as opened,
    ):
        assert opened.recorder
        log.info("Recording %s", opened.recorder)
        running.wait(opened.recorder.examine)
