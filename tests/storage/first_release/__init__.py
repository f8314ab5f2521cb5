"""Runs and drills that the first release made, which later code must never write again.

A line holds an event's `t_h`, `type` and `data`, and the `view` of the state that the first
release folded from it. The cases are those of `random_storm`, `utility_storm` and `troubled`, with
the seed in the name, less the settings that the first release lacked. `ten-feeders` is the first
20 hours of a synthetic utility, in which one crew is sent to 52 switches.
"""

import gzip
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

from twin.record.codec import decode
from twin.record.envelope import Record

SAMPLES = Path(__file__).parent


def rows_of(name):
    with gzip.open(SAMPLES / f"{name}.jsonl.gz") as file:
        return [json.loads(line) for line in file]


def records_of(name):
    start = datetime(2000, 1, 1, tzinfo=UTC)
    return [
        Record(name, seq, row["t_h"], start + timedelta(hours=row["t_h"]), row["type"], row["data"])
        for seq, row in enumerate(rows_of(name), start=1)
    ]


def events_of(name):
    return [(record.t_h, decode(record)) for record in records_of(name)]


def view(state):
    sources = zip(state.case.network.sources, state.configuration.forming, strict=True)
    return [
        round(state.served_kw, 3),
        state.customers_out,
        state.closed_switches,
        [source.id for source, forms in sources if forms],
        state.damaged_lines,
        {name: [crew.stage, crew.fault, crew.bus] for name, crew in state.crews.items()},
        {name: [f.line, f.crew, round(f.estimate_h, 6)] for name, f in state.faults.items()},
        sorted(state.manned),
        state.history.operations,
    ]
