import logging

import pytest

from adapters.mqtt import connect
from adapters.scada import open_feed, simulate_field
from adapters.scada.device_address import read_device
from adapters.scada.messages import MAX_BYTES
from scenarios.evidence.simulated_scada import field_points
from scenarios.readers.points import MappedPoint
from tests.adapters.mqtt.test_connection import guarded  # noqa: F401
from tests.adapters.scada.wires import following
from tests.servers import eventually, free_port
from twin.errors import InputError, MissingExtraError
from twin.telemetry import Link, Reading

TOPIC = "stormtwin/v1/scada/north"
DAMAGE = '{"time": "2024-09-01T02:00:00Z", "kind": "damage", "id": "L2", "value": true}'
COIL = [MappedPoint(0, "coil", "switch", "L1")]


def test_bad_messages_are_counted_and_the_feed_outlives_its_broker(mosquitto):
    with following(mosquitto.url) as inbox:
        mosquitto.restart()
        eventually(lambda: inbox.links == ["up", "down", "up"])
        with connect(mosquitto.url) as gateway:
            gateway.publish("stormtwin/v1/scada/south", DAMAGE.replace("L2", "L9"))
            for payload in ("{", "x" * (MAX_BYTES + 1), DAMAGE):
                gateway.publish(TOPIC, payload)
            assert [reading.id for reading in eventually(lambda: inbox.all(Reading))] == ["L2"]
    assert [reason for reason, _ in inbox.rejected] == ["malformed", "huge"]


def test_tls_and_a_password_are_used_and_never_shown(guarded, monkeypatch, caplog):  # noqa: F811
    caplog.set_level(logging.DEBUG)
    url = "mqtts://ops:p%40ss%2Fword@{}?cafile={}".format(*guarded)
    monkeypatch.setenv("STORMTWIN_FEED_PASSWORD", "p@ss/word")
    with following(url.replace(":p%40ss%2Fword", "")) as inbox, connect(url) as gateway:
        gateway.publish(TOPIC, DAMAGE)
        eventually(lambda: inbox.all(Reading))
    with following(url.replace("word", "wrong")) as refused:
        (link,) = refused.all(Link)
    assert (link.state, "refused" in link.detail) == ("down", True)
    shown = f"{inbox.batches} {refused.batches} {caplog.text}"
    assert "p%40ss" not in shown and "p@ss" not in shown


@pytest.mark.parametrize("protocol", ["dnp3", "modbus"])
def test_a_device_that_is_away_at_first_is_found_when_it_comes(protocol, two_feeders):
    port, points = free_port(), field_points(two_feeders, protocol)
    with following(f"{protocol}://127.0.0.1:{port}?poll_s=0.02", points) as inbox:
        assert inbox.links == ["down"]
        with simulate_field(two_feeders, protocol, port=port):
            eventually(lambda: inbox.all(Reading))
            assert inbox.links == ["down", "up"]


def test_a_receiver_that_fails_is_logged_and_still_gets_the_next_poll(two_feeders, caplog):
    calls = []

    def deliver(batch):
        calls.append(batch)
        raise ValueError

    with (
        simulate_field(two_feeders, "modbus") as field,
        open_feed(field.url, site="north", points=field.points, deliver=deliver),
    ):
        eventually(lambda: len(calls) > 2)
    assert "could not be handled" in caplog.text


@pytest.mark.parametrize(
    ("url", "points", "problem"),
    [
        ("opc://ops:secret@{}", (), "must start with mqtt://"),
        ("modbus://ops:secret@{}", COIL, "no user, password"),
        ("modbus://{}?secret=1", COIL, "not known. Use poll_s"),
        ("modbus://{}?unit=300", COIL, "whole number from 0 to 255"),
        ("modbus://{}?poll_s=nan", COIL, "poll_s must be a number"),
        ("modbus://{}?word_order=secret", COIL, "big"),
        ("modbus://{}", (), "read_points"),
        ("dnp3://{}", COIL, "is for modbus"),
        ("mqtt://{}", COIL, "Leave out `points`"),
        ("mqtt://ops:secret@{}/north", (), "feed's URL cannot be read"),
        ("mqtt://ops:secret@{}?cafile=ca.pem", (), "feed's URL names a certificate"),
    ],
)
def test_a_bad_url_is_refused_without_repeating_it(url, points, problem):
    url = url.format(f"127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match=problem) as refusal, following(url, points):
        pass
    assert "secret" not in str(refusal.value)


def test_two_devices_behind_one_gateway_have_names_of_their_own():
    gateway = "modbus://127.0.0.1:502"
    names = [str(read_device("modbus", f"{gateway}?unit={unit}&poll_s=2")) for unit in (1, 2)]
    assert names == [gateway, f"{gateway}?unit=2"]


def test_a_missing_library_gives_the_install_command(monkeypatch):
    monkeypatch.setattr("adapters.scada.feed.find_spec", lambda name: None)
    url = f"modbus://127.0.0.1:{free_port()}"
    with pytest.raises(MissingExtraError, match=r"\[scada\]"), following(url, COIL):
        pass
