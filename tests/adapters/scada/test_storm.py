"""Whole storms through real servers."""

from dataclasses import replace

import pytest

from adapters.scada import PROTOCOLS, simulate_field
from scenarios.evidence.simulated_scada import play
from tests.adapters.scada.wires import (
    Tap,
    dnp3_functions,
    energised,
    following,
    modbus_requests,
    mqtt_packet_types,
)
from tests.servers import eventually
from twin.errors import InputError, StormtwinError
from twin.telemetry import Reading


def latest(readings):
    """A crew's line is left out: a number cannot carry it."""
    return {(r.kind, r.id): r.value.status if r.kind == "crew" else r.value for r in readings}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_storm_is_followed_with_the_same_energised_buses_at_every_step(protocol, irma, request):
    broker = request.getfixturevalue("broker_url") if protocol == "mqtt" else None
    served, heard, seen = {}, {}, set()

    def has_caught_up():
        while inbox.batches:
            readings = [item for item in inbox.batches.pop(0) if isinstance(item, Reading)]
            heard.update({(reading.kind, reading.id): reading for reading in readings})
            # No batch may show a grid that never was, as a torn poll would.
            assert not heard or frozenset(energised(irma.network, heard.values())) in seen
        return latest(heard.values()) == served

    with (
        simulate_field(irma, protocol, site="north", broker=broker) as field,
        following(field.url, field.points) as inbox,
    ):
        while not field.is_over:
            served |= latest(field.moment.readings)
            seen.add(field.moment.energised)
            eventually(has_caught_up)
            assert energised(irma.network, heard.values()) == field.moment.energised
            field.step()
    assert len(seen) > 10


def sent_in_a_storm(case, protocol):
    with simulate_field(case, protocol, site="north") as field, Tap(field.url) as tap:
        with following(tap.url, field.points) as inbox:
            while field.step():
                pass
            tap.cut()
            eventually(lambda: inbox.links == ["up", "down", "up"] and inbox.all(Reading))
        return bytes(tap.sent)


def test_dnp3_sends_nothing_but_reads(two_feeders):
    unconfirmed_data, read = 4, 1
    assert set(dnp3_functions(sent_in_a_storm(two_feeders, "dnp3"))) == {(unconfirmed_data, read)}


def test_modbus_sends_nothing_but_reads(two_feeders):
    requests = modbus_requests(sent_in_a_storm(two_feeders, "modbus"))
    assert {function for function, _ in requests} == {2, 4}


def test_mqtt_publishes_nothing(two_feeders):
    connect, acknowledge, subscribe, ping, disconnect = 1, 4, 8, 12, 14
    types = set(mqtt_packet_types(sent_in_a_storm(two_feeders, "mqtt")))
    assert {connect, subscribe} <= types <= {connect, acknowledge, subscribe, ping, disconnect}


@pytest.mark.parametrize("protocol", ["dnp3", "modbus"])
def test_a_device_that_falls_silent_is_down_until_it_answers_again(protocol, two_feeders):
    with (
        simulate_field(two_feeders, protocol) as field,
        Tap(field.url) as tap,
        following(f"{tap.url}&timeout_s=0.5", field.points) as inbox,
    ):
        tap.is_mute = True
        eventually(lambda: inbox.links[-1] == "down")
        assert "answer" in inbox.batches[-1][0].detail
        tap.is_mute = False
        eventually(lambda: inbox.links[-1] == "up")
        assert inbox.fresh_poll()


def test_a_paced_storm_plays_itself_to_the_end_and_never_runs_ahead(two_feeders):
    short = replace(two_feeders, damage=())
    with simulate_field(short, "modbus", speed=1e9) as field:
        eventually(lambda: field.is_over)
        assert field.moment == list(play(short, 1))[-1]
    with (
        simulate_field(short, "modbus", speed=1) as field,
        following(field.url, field.points) as it,
    ):
        for _ in range(2):
            it.fresh_poll()
        assert field.moment.t_h == 0


@pytest.mark.parametrize("protocol", ["dnp3", "modbus"])
def test_a_port_in_use_is_named(protocol, two_feeders):
    with simulate_field(two_feeders, protocol) as first:
        port = int(first.url.split(":")[2].split("?")[0])
        with (
            pytest.raises(StormtwinError, match=f"port {port}"),
            simulate_field(two_feeders, protocol, port=port),
        ):
            pass


def test_a_storm_cannot_stand_still(two_feeders):
    with pytest.raises(InputError, match="above 0"), simulate_field(two_feeders, "mqtt", speed=0):
        pass
