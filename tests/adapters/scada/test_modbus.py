"""Against a server written out from the protocol's own layout, which can also misbehave."""

import socketserver
import struct
import threading

import pytest

from adapters.scada.modbus_client import only_reads
from scenarios.readers.points import MappedPoint
from tests.adapters.scada.wires import following
from tests.servers import eventually
from twin.telemetry import Link, Load

COILS, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4


class Answers(socketserver.StreamRequestHandler):
    def handle(self):
        server = self.server
        while len(request := self.rfile.read(12)) == 12:
            number, _, _, unit, function, start, count = struct.unpack(">HHHBBHH", request)
            server.requests.append((function, start, count))
            server.before_answer(function, start)
            values = [server.tables[function].get(start + i) for i in range(count)]
            code = server.exception or (3 if count > server.limit else 2 if None in values else 0)
            if code:
                body = bytes([function | 0x80, code])
            else:
                if function in (COILS, DISCRETE):
                    bits = sum(value << i for i, value in enumerate(values))
                    data = bits.to_bytes(-(-count // 8), "little")
                else:
                    data = struct.pack(f">{count}H", *values)
                body = bytes([function, len(data)]) + data
            reply = struct.pack(">HHHB", number, 0, len(body) + 1, unit) + body
            self.wfile.write(b"\xff" * 20 if server.is_garbled else reply)


@pytest.fixture
def server():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Answers) as server:
        server.daemon_threads = True
        server.tables = {function: {} for function in (COILS, DISCRETE, HOLDING, INPUT)}
        server.requests, server.limit, server.exception, server.is_garbled = [], 2000, 0, False
        server.before_answer = lambda function, start: None
        server.url = f"modbus://127.0.0.1:{server.server_address[1]}?poll_s=0.01"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def load(address, format_="uint16", **more):
    return MappedPoint(
        address, "input_register", "load", f"B{address}", "bus_kw", format=format_, **more
    )


@pytest.mark.parametrize(
    ("format_", "words", "order", "kw"),
    [
        ("uint16", [0xFFFE], "big", 65534),
        ("int16", [0xFFFE], "big", -2),
        ("uint32", [0x0001, 0x0002], "big", 65538),
        ("uint32", [0x0001, 0x0002], "little", 131073),
        ("int32", [0xFFFF, 0xFFFB], "big", -5),
        ("float32", [0x4144, 0xCCCD], "big", 12.3),
        ("float32", [0xCCCD, 0x4144], "little", 12.3),
        ("float32", [0x7FC0, 0x0000], "big", None),
        ("float32", [0x7F80, 0x0000], "big", None),
    ],
)
def test_registers_are_read_in_their_format(server, format_, words, order, kw):
    server.tables[INPUT] = dict(enumerate(words, 7))
    with following(f"{server.url}&word_order={order}", [load(7, format_)]) as inbox:
        (reading,) = inbox.fresh_poll()
    assert (reading.value.kw if reading.good else None) == kw


def test_states_come_from_coils_inputs_registers_and_their_bits(server):
    server.tables |= {COILS: {5: 1}, DISCRETE: {5: 1}, HOLDING: {0: 0b100, 1: 1, 2: 7}}
    points = [
        MappedPoint(5, "coil", "switch", "L1"),
        MappedPoint(5, "discrete_input", "switch", "L2", invert=True),
        MappedPoint(0, "holding_register", "switch", "L3", bit=2),
        MappedPoint(0, "holding_register", "switch", "L4", bit=3),
        MappedPoint(1, "holding_register", "switch", "L5"),
        MappedPoint(2, "holding_register", "switch", "L6"),
    ]
    with following(server.url, points) as inbox:
        states = [r.value if r.good else None for r in inbox.fresh_poll()]
    assert states == [True, False, True, False, True, None]


def test_no_request_is_over_the_limit_or_splits_a_value(server):
    server.tables |= {INPUT: dict.fromkeys(range(200), 0), COILS: dict.fromkeys(range(2001), 0)}
    points = [load(address, "float32") for address in range(0, 200, 2)]
    points += [MappedPoint(address, "coil", "damage", f"L{address}") for address in range(2001)]
    with following(server.url, points) as inbox:
        assert all(reading.good for reading in inbox.fresh_poll())
    expected = {(INPUT, 0, 124), (INPUT, 124, 76), (COILS, 0, 2000), (COILS, 2000, 1)}
    assert set(server.requests) == expected


def test_a_wrong_address_spoils_only_its_own_point_and_a_low_limit_none(server):
    server.tables[INPUT], server.limit = {a: 10 * a for a in range(20) if a != 13}, 6
    with following(server.url, [load(address, scale=0.1) for address in range(20)]) as inbox:
        values = [reading.value for reading in inbox.fresh_poll() if reading.good]
    assert values == [Load(address, "bus") for address in range(20) if address != 13]
    assert inbox.rejected == [("unknown", "input_register 13 (load B13): illegal address")]


def test_a_change_between_two_requests_never_shows_as_a_state_that_did_not_exist(server):
    coils = server.tables[COILS] = {0: 1, 100: 0}

    def transfer(function, start):
        if len(server.requests) == 2:
            coils.update({0: 0, 100: 1})

    server.before_answer = transfer
    points = [MappedPoint(0, "coil", "switch", "L1"), MappedPoint(100, "coil", "switch", "T1")]
    with following(server.url, points) as inbox:
        assert [reading.value for reading in inbox.batches[0][1:]] == [False, True]


def test_a_busy_device_gives_bad_readings_and_a_lost_one_behind_a_gateway_is_down(server):
    server.tables[INPUT], server.exception = {0: 5}, 6
    with following(server.url, [load(0)]) as inbox:
        assert not inbox.fresh_poll()[0].good
        server.exception = 11
        eventually(lambda: inbox.links == ["up", "down"])
        assert "behind the gateway" in inbox.all(Link)[-1].detail
        server.exception = 0
        assert inbox.fresh_poll()[0].good


def test_garbled_answers_give_no_reading_and_do_not_end_the_feed(server):
    server.tables[INPUT], server.is_garbled = {0: 5}, True
    with following(f"{server.url}&timeout_s=0.3", [load(0)]) as inbox:
        assert [batch[0].state for batch in inbox.batches] == ["down"]
        server.is_garbled = False
        assert inbox.fresh_poll()[0].value == Load(5, "bus")


@pytest.mark.parametrize("write", ["write_coil", "write_register"])
def test_a_write_is_stopped_before_it_reaches_the_socket(server, write):
    from pymodbus.client import ModbusTcpClient

    port = server.server_address[1]
    with (
        ModbusTcpClient("127.0.0.1", port=port, trace_packet=only_reads) as client,
        pytest.raises(PermissionError, match="only reads"),
    ):
        getattr(client, write)(0, 1)
    assert server.requests == []
