"""Live mode against a real broker and a real store."""

import json
import logging
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from adapters.live import Feed, Site, close_run, follow
from adapters.mqtt import connect, stream
from adapters.scada import PROTOCOLS, simulate_field
from scenarios import load_scenario
from tests.adapters.mqtt.test_connection import guarded  # noqa: F401
from tests.command_line import stormtwin  # noqa: F401
from tests.servers import eventually
from twin.errors import InputError

CASE = load_scenario("two-feeders").case
NORTH = Site("north", CASE)


@contextmanager
def scada(broker_url):
    """A function that publishes a reading, and the list of the advice that is heard."""
    heard = []

    def send(kind, name, value, time="2024-09-01T02:00:00Z", **more):
        message = {"time": time, "kind": kind, "id": name, "value": value, **more}
        assert client.publish("stormtwin/v1/scada/north", json.dumps(message))

    topics = ["stormtwin/v1/live/+/advice"]
    with connect(
        broker_url, topics, lambda _, payload: heard.append(json.loads(payload))
    ) as client:
        yield client, send, heard


def order_of(message):
    return [(step["action"], step["line"]) for step in message["data"]["steps"]]


def test_damage_gives_the_advice_of_advise_and_the_run_replays(stormtwin, broker_url):  # noqa: F811
    with (
        stream(broker_url, "stormtwin.db") as opened,
        follow(opened, NORTH) as session,
        scada(broker_url) as (client, send, heard),
    ):
        for rubbish in (b"\xff{", b"[" * 100_000, b" " * 1_100_000):
            client.publish("stormtwin/v1/scada/north", rubbish)
        send("switch", "L99", True)
        send("damage", "L2", True)
        first = eventually(lambda: heard)[0]
        send("switch", "L2", False)
        send("switch", "T1", True)
        eventually(lambda: not heard[-1]["data"]["steps"])
        damaged_h = session.now_h
        eventually(lambda: session.now_h > damaged_h)
        send("damage", "L2", False, "2024-09-01T06:00:00Z")
        eventually(lambda: order_of(heard[-1]) == [("open", "T1"), ("close", "L2")])
        assert session.tally().troubles == {"malformed": 2, "huge": 1, "unknown": 1}
    offline = stormtwin.json("advise", "two-feeders", "--damaged", "L2")
    assert order_of(first) == [("open", "L2"), ("close", "T1")]
    assert first["data"].keys() - offline.keys() == {"number", "jobs", "rests_on"}
    assert {key: first["data"][key] for key in offline} == offline
    replayed = stormtwin.json("replay", "latest", "--at-h", damaged_h)
    assert (replayed["damaged_lines"], replayed["served_kw"]) == (["L2"], 1000)
    closed = stormtwin.json("live", "two-feeders", "--site", "north", "--close")
    assert closed["run"] == session.run
    branch = stormtwin.json("branch", session.run, "--at-h", damaged_h)
    assert branch["damaged_lines"] == ["L2"]


def test_no_password_reaches_a_log_a_report_or_the_store(stormtwin, guarded, caplog):  # noqa: F811
    caplog.set_level(logging.DEBUG)
    url = "mqtts://ops:p%40ss%2Fword@{}?cafile={}".format(*guarded)
    refused = url.replace("p%40ss%2Fword", "p%40ss-mistyped")
    with stream(url, "stormtwin.db") as opened, scada(url) as (_, send, heard):
        with follow(opened, replace(NORTH, feeds=[Feed(url)])):
            send("damage", "L2", True)
            eventually(lambda: heard)
        with follow(opened, replace(NORTH, feeds=[Feed(refused)])) as session:
            assert session.problem() == f"feed mqtts://{guarded[0]} is down"
    stormtwin.json("review", "latest")
    stormtwin.json("report", "latest")
    written = {path.name: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    assert {"stormtwin.db", "review.html", "report.html"} <= written.keys()
    assert "refused the connection" in caplog.text
    for content in (*written.values(), caplog.text.encode(), json.dumps(heard).encode()):
        assert b"p%40ss" not in content and b"p@ss" not in content


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_simulated_storm_is_followed_with_the_same_energised_buses(protocol, tmp_path):
    def agrees():
        state = session.state()
        live = zip(CASE.network.buses, state.configuration.supply.live, strict=True)
        is_heard = all(
            state.points.get(("switch", each.id)) is not None
            and state.points["switch", each.id].value == each.value
            for each in field.moment.readings
            if each.kind == "switch"
        )
        return is_heard and {bus.id for bus, is_live in live if is_live} == field.moment.energised

    with (
        simulate_field(CASE, protocol, site="north") as field,
        stream(None, tmp_path / "db") as opened,
        follow(opened, replace(NORTH, feeds=[Feed(field.url, field.points)])) as session,
    ):
        seen = set()
        while field.step():
            eventually(agrees)
            seen.add(field.moment.energised)
        eventually(lambda: session.state().is_restored)
    assert len(seen) >= 4


def test_a_site_goes_on_in_its_run_until_that_is_closed_or_a_new_one_is_asked_for(tmp_path):
    def run_of(site, **options):
        with follow(opened, site, **options) as session:
            return session.run

    with stream(None, tmp_path / "db") as opened:
        first = run_of(NORTH)
        assert run_of(replace(NORTH, name="south")) != first
        assert run_of(NORTH) == first
        with pytest.raises(InputError, match="another network"):
            run_of(Site("north", load_scenario("feeder-33").case))
        second = run_of(NORTH, new=True)
        assert close_run(opened, "north") == second != first
        with pytest.raises(InputError, match="no open run"):
            close_run(opened, "north")
        with pytest.raises(InputError, match="must start with"):
            run_of(replace(NORTH, feeds=[Feed("ftp://127.0.0.1")]))
        assert len(opened.store.runs()) == 3


def test_a_wind_that_lies_ahead_keeps_its_dates_and_a_past_one_is_dropped(tmp_path):
    start = datetime.now(UTC) - timedelta(hours=2.5)
    ahead = replace(CASE, wind=replace(CASE.wind, start=start))
    with stream(None, tmp_path / "db") as opened:
        with follow(opened, Site("ahead", ahead)) as session:
            wind = session.state().case.wind
        with follow(opened, NORTH) as session:
            assert (session.state().case.wind.t_h, session.state().case.damage) == ((), ())
    assert [wind.at(h) for h in range(9)] == [CASE.wind.at(h + 2.5) for h in range(9)]


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((), "--site north"),
        (("--site", " "), "name is empty"),
        (("--site", "a", "--points", "p.csv"), "--feed dnp3://"),
        (("--simulate", "mqtt", "--feed", "mqtt://127.0.0.1"), "Leave out --feed"),
        (("--site", "a", "--set", "live.deadbnd=1"), "deadband"),
        (("--site", "a", "--close"), "no open run"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(stormtwin, arguments, remedy):  # noqa: F811
    assert remedy in stormtwin.refusal("live", "two-feeders", *arguments)
