"""The fault harness: a twin, Mosquitto, recorders and PostgreSQL, under faults drawn from a seed.

A seed fixes which faults strike, in what order and for how long. Which message is in flight at
that moment is up to the operating system.
"""

import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

from adapters.app.service import ailment
from adapters.mqtt import connect
from storage import Store
from tests.numbered import numbered
from tests.servers import eventually

RUN = "storm"
STORMTWIN = [sys.executable, "-m", "adapters.cli"]
TWIN = [sys.executable, "-m", "tests.numbered"]

_DISK_FULL = """
    CREATE OR REPLACE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
    CREATE TRIGGER no_room AFTER INSERT ON events EXECUTE FUNCTION no_room()
"""


class Supervised:
    """A process that `revive` starts again if it has died, as a container engine would."""

    def __init__(self, command, log):
        self.command, self.log, self.process = command, log, None

    def __enter__(self):
        self.revive()
        return self

    def __exit__(self, *exception):
        self.kill()

    def revive(self):
        if self.process is None or self.process.poll() is not None:
            with self.log.open("ab") as output:
                self.process = subprocess.Popen(self.command, stdout=output, stderr=output)

    def kill(self):
        self.process.kill()
        self.process.wait()


def recorder(broker_url, db_url, folder, name):
    """A `stormtwin record` whose health file is `folder / name`."""
    options = ["--broker", broker_url, "--db", db_url, "--health-file", folder / name]
    return Supervised([*STORMTWIN, "record", *options], folder / f"{name}.log")


@contextmanager
def recording(broker_url, db_url, folder, name="recorder"):
    """A `recorder` that has become healthy."""
    with recorder(broker_url, db_url, folder, name) as started:
        eventually(lambda: ailment(folder / name) is None, 60)
        yield started


def witnessed(folder):
    """The life of the twin that emitted each seq, by the twin's own account."""
    file = folder / "witness"
    lines = file.read_text().split("\n")[:-1] if file.exists() else []
    lives = {int(seq): life for seq, life in map(str.split, lines)}
    assert len(lives) == len(lines), "the twin gave one seq to two events"
    return lives


def check_stored(store, folder):
    """Check that the finished run holds each event that was emitted, once and in order."""
    records = list(store.records(RUN))
    lives = witnessed(folder)
    assert store.resolve(RUN).status == "finished"
    assert len(records) == max(lives)
    for seq, record in enumerate(records, 1):
        # A kill can fall between an event and the note of it.
        life = lives.get(seq, record.data["life"])
        kind = "run_finished" if seq == len(records) else None
        assert record == numbered(RUN, seq, kind, life=life)
    return len(records)


class Night:
    """One run and what it depends on. Each fault lasts for as long as its `with` block."""

    def __init__(self, stack, mosquitto, postgres, folder, rate):
        self.stack, self.mosquitto, self.postgres, self.folder = stack, mosquitto, postgres, folder
        self.db_url = postgres.new_database()
        self.store = stack.enter_context(Store(self.db_url))
        self.recorders = [stack.enter_context(recording(mosquitto.url, self.db_url, folder))]
        twin = [*TWIN, RUN, folder, "--broker", mosquitto.url, "--rate", str(rate)]
        self.twin = stack.enter_context(Supervised(twin, folder / "twin.log"))

    def recover(self):
        """Wait until an event emitted from now on has been stored, with every recorder at work."""
        if len(self.recorders) > 1:
            self._revive_until(lambda: ailment(self.folder / "second") is None)
        emitted = max(witnessed(self.folder), default=0)
        self._revive_until(lambda: self.store.position(RUN) > emitted + 1)

    def _revive_until(self, condition):
        deadline = time.monotonic() + 120
        while True:
            for process in (*self.recorders, self.twin):
                process.revive()
            if condition():
                return
            assert time.monotonic() < deadline, "the run did not recover"
            time.sleep(0.1)

    @contextmanager
    def kill_broker(self):
        self.mosquitto.kill()
        yield
        self.mosquitto.start()

    @contextmanager
    def kill_database(self):
        self.postgres.kill()
        yield
        self.postgres.start()

    @contextmanager
    def kill_recorder(self):
        self.recorders[0].kill()
        yield

    @contextmanager
    def kill_twin(self):
        self.twin.kill()
        yield

    @contextmanager
    def slow_recorder(self):
        # It thaws by itself too, since the next fault may have to wait for a lock that it holds.
        process = self.recorders[0].process
        process.send_signal(signal.SIGSTOP)
        thaw = threading.Timer(2, process.send_signal, [signal.SIGCONT])
        thaw.start()
        yield
        thaw.cancel()
        process.send_signal(signal.SIGCONT)

    @contextmanager
    def second_recorder(self):
        second = recorder(self.mosquitto.url, self.db_url, self.folder, "second")
        self.recorders.append(self.stack.enter_context(second))
        yield

    @contextmanager
    def lock_store(self):
        with self.postgres.connect(self.db_url) as connection, connection.transaction():
            connection.execute("LOCK TABLE events IN ACCESS EXCLUSIVE MODE")
            yield

    @contextmanager
    def fill_store(self):
        """Every insert fails with PostgreSQL's own error for a full disk."""
        with self.postgres.connect(self.db_url) as connection:
            connection.execute(_DISK_FULL)
            yield
            connection.execute("DROP TRIGGER no_room ON events")

    @contextmanager
    def stray_messages(self):
        with connect(self.mosquitto.url) as stranger:
            for payload in (b"", b"\xff", b'{"v": 1}'):
                stranger.publish(f"stormtwin/v1/run/{RUN}/curve_point", payload)
        yield


# Faults of one part exclude each other; those of different parts may overlap.
FAULTS = {
    "broker": [Night.kill_broker, Night.stray_messages],
    "database": [Night.kill_database, Night.lock_store, Night.fill_store],
    "recorder": [Night.kill_recorder, Night.slow_recorder, Night.second_recorder],
    "twin": [Night.kill_twin],
}


def plan(seed):
    """Every fault once, as rounds of overlapping faults, each with the seconds until the next."""
    chance = random.Random(seed)
    rounds = [[], [], []]
    for faults in FAULTS.values():
        for strikes, fault in zip(chance.sample(rounds, len(faults)), faults, strict=True):
            strikes.append((fault, chance.uniform(0.02, 0.4)))
    return [chance.sample(strikes, len(strikes)) for strikes in rounds]


def survive(seed, mosquitto, postgres, folder):
    """Put one run through the seed's faults, check the store, and give the count of events."""
    with ExitStack() as stack:
        # A fast twin fills its window in an outage and loses the end of what it sent. A slow one
        # is still sending when the outage ends, which leaves a gap in the middle.
        night = Night(stack, mosquitto, postgres, folder, rate=50 if seed % 2 else 1000)
        night.recover()
        for strikes in plan(seed):
            with ExitStack() as faults:
                for fault, pause_s in strikes:
                    faults.enter_context(fault(night))
                    time.sleep(pause_s)
            night.recover()
        (folder / "finish").touch()
        assert night.twin.process.wait(120) == 0
        count = check_stored(night.store, folder)
        with postgres.connect(night.db_url) as connection:
            assert connection.execute("SELECT count(*) FROM events").fetchone() == (count,)
            ours = "SELECT origin, reason FROM set_aside WHERE length(payload) > 10"
            assert connection.execute(ours).fetchall() == []
    with postgres.connect() as connection:
        connection.execute(f"DROP DATABASE {night.db_url.rpartition('/')[2]} WITH (FORCE)")
    return count
