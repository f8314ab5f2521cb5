import json
import logging
import os
import signal
import time

from adapters.app.service import ailment, service


def test_an_entry_is_one_line_without_a_password(capsys):
    with service("record"):
        try:
            raise OSError("postgresql://ops:hun@ter2@db/twin?password=hunter2")
        except OSError:
            logging.getLogger("adapters.test").exception('Two\n"lines"')
    entry, stopped = capsys.readouterr().err.splitlines()
    fields, _, message = entry.partition(" message=")
    assert fields.split()[1:] == ["level=error", "service=record"]
    assert json.loads(message).startswith('Two\n"lines"')
    assert json.loads(message).endswith("postgresql://ops:***@db/twin?password=***")
    assert stopped.endswith('message="Stopped"')


def test_the_health_file_tells_well_from_ill_silent_and_gone(tmp_path):
    file = tmp_path / "health.json"
    with service("record", file) as running:
        assert ailment(file) == "starting"
        running.report()
        assert ailment(file) is None
        running.report("the broker is away")
        assert ailment(file) == "the broker is away"
        running.report()
        os.utime(file, (time.time() - 60,) * 2)
        assert ailment(file).startswith("silent for 6")
    assert ailment(file).startswith("no service")


def test_sigterm_asks_the_service_to_stop_and_the_handler_is_put_back():
    before = signal.getsignal(signal.SIGTERM)
    with service("record") as running:
        signal.raise_signal(signal.SIGTERM)
        assert running.stopping.wait(10)
    assert signal.getsignal(signal.SIGTERM) is before
