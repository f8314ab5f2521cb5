import json
from pathlib import Path

import pytest

from adapters.app.drills import record_script
from adapters.app.runs import recorded_run
from adapters.mqtt import connect, stream
from scenarios import load_scenario
from scenarios.drills.order_script import read_script
from scenarios.drills.play import Play
from scenarios.drills.setup import Setup
from tests.servers import eventually

SENSIBLE = """at_h,action,target
2,open,L2
2,close,L1
2,close,T1
3,open,L3
3,close,L4
3,close,T1
5,dispatch,L3
5,dispatch,L2
8.25,close,L3
"""


def written(text):
    Path("orders.csv").write_text(text)
    return "orders.csv"


def test_the_twins_own_script_scores_100_and_is_a_stored_run(stormtwin):
    stormtwin("drill", "two-feeders", "--write-script", "twin.csv")
    result = stormtwin.json("drill", "two-feeders", "--script", "twin.csv", "--trainee", "<day>")
    assert (result["score"], result["refused"]) == (100, [])
    assert result["metrics"]["energy_not_served_kwh"] == 1050
    assert stormtwin.json("replay", result["run"], "--at-h", 4)["served_kw"] == 800
    assert "&lt;day&gt;" in Path(result["debrief"]).read_text()
    [score] = stormtwin.json("scores", "<DAY>")["scores"]
    assert (score["run"], score["score"]) == (result["run"], 100)
    assert stormtwin.json("scores", "night")["scores"] == []
    assert "exists already" in stormtwin.refusal(
        "drill", "two-feeders", "--write-script", "twin.csv"
    )


def test_bad_orders_are_listed_and_the_rest_are_carried_out(stormtwin):
    bad = "0.5,close,T1\nsoon,open,L1\n4,explode,L1\n4,open,L9\n80000,open,L1\n"
    result = stormtwin.json("drill", "two-feeders", "--script", written(SENSIBLE + bad))
    assert result["metrics"]["energy_not_served_kwh"] == 1050
    assert result["score"] == 95
    assert [(r["at_h"], r["action"], r["target"], r["unsafe"]) for r in result["refused"]] == [
        (None, "open", "L1", False),
        (0.5, "close", "T1", True),
        (4, "explode", "L1", False),
        (4, "open", "L9", False),
        (80_000, "open", "L1", False),
    ]
    assert "orders.csv, row 12, at_h" in result["refused"][0]["reason"]
    assert "loop" in result["refused"][1]["reason"]


def test_doing_nothing_ends_and_scores_0(stormtwin):
    result = stormtwin.json("drill", "two-feeders", "--script", written("at_h,action,target\n"))
    assert (result["score"], result["metrics"]["restored_h"]) == (0, None)


def test_a_stopped_script_goes_on_from_its_next_row(stormtwin):
    script = read_script(Path(written(SENSIBLE)))
    with stream(None, "stormtwin.db") as opened, recorded_run(opened, "drill") as run:
        Play(Setup.of(load_scenario("two-feeders")), run.emit).follow(script[:4])
    Path("other.csv").write_text("at_h,action,target\n1,open,L1\n")
    assert "other orders" in stormtwin.refusal("drill", "--resume", run.id, "--script", "other.csv")
    result = stormtwin.json("drill", "--resume", "latest", "--script", "orders.csv")
    assert (result["run"], result["score"], result["refused"]) == (run.id, 100, [])


def test_a_branch_of_a_drill_meets_its_injects(stormtwin):
    inject = "drill.injects=[{kind: fault, at_h: 20, target: L4}]"
    stormtwin("drill", "two-feeders", "--script", written(SENSIBLE), "--set", inject)
    assert stormtwin.json("branch", "latest", "--at-h", 4)["damaged_lines"] == ["L2", "L3", "L4"]


def test_drill_events_are_published_on_drill_topics_alone(tmp_path):
    heard = {}
    with (
        stream(None, tmp_path / "a.db") as opened,
        connect(opened.url, ["stormtwin/v1/#"], heard.__setitem__),
    ):
        record_script(opened, Setup.of(load_scenario("drill-1-tie")), [], "a")
        eventually(lambda: "stormtwin/v1/drill/a/run_finished" in heard)
    assert all(topic.startswith("stormtwin/v1/drill/a/") for topic in heard)
    assert json.loads(heard["stormtwin/v1/drill/a/run_finished"])["data"]["score"] == 0


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ([], "Name a scenario"),
        (["two-feeders", "--json"], "need --script"),
        (["two-feeders", "--script", "missing.csv"], "missing.csv"),
        (["two-feeders", "--script", "orders.csv"], "no column 'at_h'"),
        (["--resume", "latest"], "There are no runs"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing_behind(stormtwin, arguments, problem):
    written("when,action,target\n")
    assert problem in stormtwin.refusal("drill", *arguments)
    assert [path.name for path in Path().iterdir()] == ["orders.csv"]
