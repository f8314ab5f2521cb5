"""An event as it is published and stored: numbered, timed, and with its data as JSON."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

FORMAT = 1
"""The `v` of every message."""

Mode: TypeAlias = Literal["run", "drill", "live"]


@dataclass(frozen=True, slots=True)
class Record:
    """One event of one run.

    `seq` counts from 1 without a gap. The first record of a run has the type `run_started`,
    and the last of a finished one has the type `run_finished`. `time` is in UTC.
    """

    run: str
    seq: int
    t_h: float
    time: datetime
    type: str
    data: dict[str, Any]
