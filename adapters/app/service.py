"""What every long-running command shares: a plain log, a clean stop and a health file.

A container checks the health file with `python -m adapters.app.service [FILE]`.
"""

import json
import logging
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from twin.errors import InputError

log = logging.getLogger(__name__)

HEALTH_VARIABLE = "STORMTWIN_HEALTH_FILE"
_REPORT_EVERY_S = 1.0
_STALE_AFTER_S = 20.0
_OUR_LOGGERS = ("adapters", "storage", "scenarios")
_PASSWORDS = re.compile(r"(://[^\s:/@]*:)\S+(?=@)|(password=)[^\s&]+", re.IGNORECASE)


def without_secrets(text: str) -> str:
    """The text with the password of any URL in it hidden."""
    return _PASSWORDS.sub(r"\1\2***", text)


class _Logfmt(logging.Formatter):
    """One line of key=value pairs for each entry, whatever the message holds."""

    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = json.dumps(without_secrets(super().format(record)))
        return (
            f"time={when.replace('+00:00', 'Z')} level={record.levelname.lower()} "
            f"service={self._service} message={message}"
        )


class Service:
    """A running service. `stopping` is set when it has been asked to stop."""

    def __init__(self, name: str, health_file: Path | None) -> None:
        self.name = name
        self.stopping = threading.Event()
        self._health_file = health_file

    def report(self, problem: str | None = None) -> None:
        """Say that the service is well, or what ails it. Silence for 20 s counts as illness."""
        if self._health_file is None:
            return
        health = {
            "service": self.name,
            "healthy": problem is None,
            "problem": problem and without_secrets(problem),
        }
        draft = self._health_file.with_name(f"{self._health_file.name}.new")
        try:
            draft.write_text(json.dumps(health))
            draft.replace(self._health_file)
        except OSError as error:
            # A stale health file reports the failure. A full disk must not stop the service.
            log.debug("Cannot write the health file: %s", error)

    def wait(self, problem: Callable[[], str | None] = lambda: None) -> None:
        """Report `problem()` every second until the service is asked to stop."""
        self.report(problem())
        while not self.stopping.wait(_REPORT_EVERY_S):
            self.report(problem())


@contextmanager
def service(name: str, health_file: Path | None = None) -> Iterator[Service]:
    """Log to standard error, and turn SIGTERM and SIGINT into `Service.stopping`.

    Call it from the main thread. A second signal ends the process at once. The health file
    defaults to `STORMTWIN_HEALTH_FILE`, and is removed at the end.
    """
    health_file = health_file or _health_file_from_environment()
    if health_file and (health_file.is_dir() or not os.access(health_file.parent, os.W_OK)):
        raise InputError(f"Cannot write the health file {health_file}. Give another path.")
    running = Service(name, health_file)
    with ExitStack() as stack:
        stack.enter_context(_logging_as(name))
        stack.enter_context(_signals_setting(running.stopping))
        if health_file:
            stack.callback(health_file.unlink, missing_ok=True)
        running.report("starting")
        stack.callback(running.stopping.set)
        yield running
        log.info("Stopped")


def ailment(health_file: Path) -> str | None:
    """What is wrong with the service that keeps this file, or None if it is well."""
    try:
        age_s = time.time() - health_file.stat().st_mtime
        problem: str | None = json.loads(health_file.read_bytes())["problem"]
    except (OSError, ValueError, KeyError, TypeError):
        return f"no service reports to {health_file}"
    return f"silent for {age_s:.0f} s" if age_s > _STALE_AFTER_S else problem


def _health_file_from_environment() -> Path | None:
    return Path(path) if (path := os.environ.get(HEALTH_VARIABLE)) else None


@contextmanager
def _logging_as(name: str) -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Logfmt(name))
    root = logging.getLogger()
    handlers, root.handlers = root.handlers, [handler]
    levels = {logger: logger.level for logger in map(logging.getLogger, _OUR_LOGGERS)}
    for logger in levels:
        logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))
    try:
        yield
    finally:
        root.handlers = handlers
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def _signals_setting(stopping: threading.Event) -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # A handler runs between two steps of the main thread, which may hold the event's lock.
        threading.Thread(target=stopping.set).start()

    before = {number: signal.signal(number, stop) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


if __name__ == "__main__":
    _file = Path(sys.argv[1]) if sys.argv[1:] else _health_file_from_environment()
    sys.exit(ailment(_file) if _file else f"Give a health file, or set {HEALTH_VARIABLE}.")
