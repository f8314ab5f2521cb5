"""Write a sample of all that today's Stormtwin stores: python -m tests.storage.keep_format N

It replaces tests/storage/formats/N. Run it when format N is released, and never after: the point
of a sample is that later code did not write it.
"""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from adapters.app.runs import recorded_run, simulate, stream
from adapters.live import Site, follow
from adapters.mqtt import connect, scada_topic
from scenarios import load_scenario
from tests.servers import Mosquitto, eventually
from twin.errors import StormtwinError
from twin.record.events import RunStarted

FORMATS = Path(__file__).parent / "formats"
DB = "stormtwin.db"
OUTBOX = f"{DB}-outbox"
DUMP = "stormtwin.sql"
SCENARIO = "scenario/scenario.yaml"


def stormtwin(*arguments):
    command = [sys.executable, "-m", "adapters.cli", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def run_of(*arguments):
    return json.loads(stormtwin(*arguments, "--json"))["run"]


def drilled():
    """A scripted drill, with one order that is refused and the twin's own after it."""
    stormtwin("drill", SCENARIO, "--write-script", "orders.csv")
    header, *orders = Path("orders.csv").read_text().splitlines()
    Path("orders.csv").write_text("\n".join([header, "0,close,T1", *orders]))
    return run_of("drill", SCENARIO, "--script", "orders.csv", "--trainee", "night-desk")


def followed():
    """A live run that is told of the damage to L2, advises, and is left open."""
    site = Site("north", load_scenario(SCENARIO).case)
    with (
        stream(None, DB) as opened,
        follow(opened, site) as session,
        connect(opened.url) as gateway,
    ):
        damage = {
            "time": datetime.now(UTC).isoformat(),
            "kind": "damage",
            "id": "L2",
            "value": True,
        }
        gateway.publish(scada_topic("north"), json.dumps(damage))

        def has_advised():
            advice = opened.store.records(session.run, types=["advice"])
            return any("T1" in record.data["closed_switches"] for record in advice)

        eventually(has_advised, 180)
    return session.run


def strand():
    """A run whose broker dies at hour 3, so that the rest of it is in its outbox alone."""
    case = load_scenario(SCENARIO).case
    with (
        Mosquitto() as broker,
        stream(broker.url, DB, patience_s=3) as opened,
        suppress(StormtwinError),
        recorded_run(opened, "run", "stranded") as run,
    ):
        storm = simulate(RunStarted(case.name, 1, case), run.emit)
        storm.advance(3)
        run.publisher.flush()
        broker.kill()
        storm.finish()


def dump(names):
    """The database as SQL, with `names` for the runs' ids, and nothing of this machine."""
    with closing(sqlite3.connect(DB)) as database:
        database.execute("UPDATE writers SET process = ''")
        text = "".join(f"{statement}\n" for statement in database.iterdump())
    for name, run in names.items():
        text = text.replace(run, name)
    assert str(Path.cwd()) not in text
    return text


def main(number):
    for name in [name for name in os.environ if name.startswith("STORMTWIN_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        stormtwin("init", "scenario", "--from", "two-feeders")
        names = {"storm": run_of("run", SCENARIO)}
        names["what-if"] = run_of("branch", names["storm"], "--at-h", 4, "--do", "open:T1")
        names |= {"drill": drilled(), "live": followed()}
        stormtwin("study", SCENARIO, "--samples", 3)
        # Last, since the next command would deliver its outbox.
        strand()

        kept = FORMATS / str(number)
        shutil.rmtree(kept, ignore_errors=True)
        shutil.copytree("scenario", kept / "scenario")
        shutil.copytree(OUTBOX, kept / "outbox", ignore=shutil.ignore_patterns("lock"))
        (kept / DUMP).write_text(dump(names))
    size = sum(file.stat().st_size for file in kept.rglob("*") if file.is_file())
    print(f"Wrote {size / 1000:.0f} kB to {kept}")


if __name__ == "__main__":
    main(int(sys.argv[1]))
