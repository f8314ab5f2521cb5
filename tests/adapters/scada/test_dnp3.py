import asyncio

import pytest
from dnp3.application import builder
from dnp3.master.master import Master
from dnp3.transport_io.simulator import create_channel_pair

from adapters.scada import simulate_field
from adapters.scada.dnp3_master import ReadOnlyRunner
from adapters.scada.samples import raw_values
from scenarios.evidence.simulated_scada import field_points, play
from scenarios.readers.points import MappedPoint
from tests.adapters.scada.other_outstation import other_outstation
from tests.adapters.scada.wires import Tap, dnp3_functions, energised, following
from twin.telemetry import Load, SourceStatus

ONLINE, RESTART, COMM_LOST, FORCED, CHATTER, OVER_RANGE = 1, 2, 4, 16, 32, 32
SIZE = 600
"""Enough points for an answer of several fragments, each of which must be confirmed."""


@pytest.fixture(scope="module")
def other():
    with other_outstation(SIZE) as outstation:
        yield outstation


def test_another_implementation_is_followed_with_reads_and_confirmations_alone(other, two_feeders):
    (url, update), points = other, field_points(two_feeders, "dnp3")
    with Tap(url) as tap, following(tap.url, points) as inbox:
        for moment in play(two_feeders, 1):
            values = raw_values(points, moment.readings)
            update([(point.type, point.address, raw, ONLINE) for point, raw in values.items()])
            assert energised(two_feeders.network, inbox.fresh_poll()) == moment.energised
    unconfirmed_data, confirm, read = 4, 0, 1
    assert set(dnp3_functions(tap.sent)) == {(unconfirmed_data, confirm), (unconfirmed_data, read)}
    assert inbox.links == ["up"]


def test_analogs_keep_their_decimals_and_take_their_scale(other):
    url, update = other
    update([("analog", 100, 12.3, ONLINE), ("analog", 101, -1.25, ONLINE)])
    points = [
        MappedPoint(100, "analog", "load", "A", "bus_kw"),
        MappedPoint(101, "analog", "load", "L1", "line_kw", scale=-1000, offset=5),
    ]
    with following(url, points) as inbox:
        assert [r.value for r in inbox.fresh_poll()] == [Load(12.3, "bus"), Load(1255, "line")]


def test_quality_flags_mark_readings_as_bad(other):
    url, update = other
    flags = [ONLINE, 0, ONLINE | RESTART, ONLINE | COMM_LOST, ONLINE | FORCED, ONLINE | CHATTER]
    update([("binary", 200 + i, True, each) for i, each in enumerate(flags)])
    update([("analog", 200, 7.0, ONLINE | OVER_RANGE), ("analog", 201, 40.0, ONLINE)])
    points = [MappedPoint(200 + i, "binary", "switch", f"L{i}") for i in range(len(flags))]
    points += [
        MappedPoint(200, "analog", "source", "G", "kw"),
        MappedPoint(201, "analog", "source", "G", "stored_kwh"),
    ]
    with following(url, points) as inbox:
        assert [(r.value, r.good) for r in inbox.fresh_poll()] == [
            (True, True),
            *[(True, False)] * 5,
            (SourceStatus(kw=7), False),
            (SourceStatus(stored_kwh=40), True),
        ]


def test_a_double_bit_switch_in_travel_is_neither_open_nor_closed(other):
    url, update = other
    in_travel, off, on, faulty = range(4)
    update([("double_bit", i, state, ONLINE) for i, state in enumerate([off, on, on])])
    update([("double_bit", 3, in_travel, ONLINE), ("double_bit", 4, faulty, ONLINE)])
    points = [MappedPoint(i, "double_bit", "switch", f"L{i}", invert=i == 2) for i in range(5)]
    with following(url, points) as inbox:
        readings = inbox.fresh_poll()
    assert [r.value if r.good else None for r in readings] == [False, True, False, None, None]


def test_gaps_between_the_table_and_the_outstation_are_told_once(two_feeders):
    with simulate_field(two_feeders, "dnp3") as field:
        # This outstation refuses double bits altogether, so the feed falls back on class 0.
        points = [*field.points[1:], MappedPoint(0, "double_bit", "switch", "L1")]
        with following(field.url, points) as inbox:
            assert [(r.kind, r.id) for r in inbox.fresh_poll() if not r.good] == [("switch", "L1")]
    assert inbox.rejected == [
        ("unknown", "the outstation has no double_bit 0 (switch L1)"),
        ("unknown", "binary 0 is not in the points table"),
    ]


@pytest.mark.parametrize(
    "request_",
    [
        builder.build_write_request(()),
        builder.build_select_request(()),
        builder.build_operate_request(()),
        builder.build_direct_operate_request(()),
        builder.build_cold_restart_request(),
        builder.build_enable_unsolicited_request(),
    ],
    ids=lambda request: request.header.function.name,
)
def test_the_master_will_not_send_anything_else(request_):
    async def send():
        ours, theirs = create_channel_pair()
        await theirs.open()
        async with ReadOnlyRunner(Master(), channel=ours) as runner:
            await runner.request(request_)

    with pytest.raises(PermissionError, match="only reads"):
        asyncio.run(send())
