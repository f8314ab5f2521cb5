"""`replay`, `branch`, `review` and `import-log`, over MQTT into SQL."""

import csv
import re
import shutil
from pathlib import Path

import pytest

from tests.adapters.cli.test_run import events_of

LOG = """Ticket,Start,End,Customers,Line,Last seen,First absent
<b>1,2024-09-01T00:00Z,2024-09-01T13:00Z,10,L7,,
2,2024-09-01T01:00Z,,30,,2024-09-01T03:00Z,2024-09-01T05:00Z
"""


def test_a_run_is_replayed_branched_and_reviewed_after_its_files_are_gone(stormtwin):
    stormtwin("init", "mine", "--from", "two-feeders")
    parent = stormtwin.json("run", "mine/scenario.yaml")
    run = parent["run"]
    shutil.rmtree("mine")

    state = stormtwin.json("replay", run, "--at-h", 4)
    assert (state["served_kw"], state["damaged_lines"]) == (800, parent["damaged_lines"])
    assert "T1" in state["closed_switches"]
    assert "800 of 1,000 kW" in stormtwin("replay", run, "--at-h", 4).stdout
    assert sum(row["customers_out"] for row in state["feeders"]) == state["customers_out"] > 0
    for part in ("feeders", "substations"):
        rows = stormtwin.table("export", run, part)
        assert sum(float(row["energy_not_served_kwh"]) for row in rows) == 1050
        assert stormtwin.json("export", run, part)[part][0].keys() == state[part][0].keys()

    same = stormtwin.json("branch", run, "--at-h", 2.5)
    assert (same["parent"], same["metrics"]) == (run, parent["metrics"])
    assert events_of(stormtwin, same["run"])[1:] == events_of(stormtwin, run)[1:]
    assert "Parent" in stormtwin("branch", run, "--at-h", 4, "--do", "open:T1").stdout

    review = stormtwin.json("review", run, "--out", "after")
    assert review["restored_100_h"] == 8.25
    assert review["switching_saved"]["energy_not_served_kwh"] > 0
    assert [each["at_h"] for each in review["what_ifs"]] == [2.5, 4]
    assert "B: open:T1" in Path("after/review.html").read_text()

    assert "There is no run 'nope'" in stormtwin.refusal("replay", "nope", "--at-h", 1)
    assert "There is no run 'nope'" in stormtwin.refusal("review", "nope")
    for command in ("replay", "branch"):
        assert f"Hour 99 is outside run {run}" in stormtwin.refusal(command, run, "--at-h", 99)
    assert "is refused" in stormtwin.refusal("branch", run, "--at-h", 0, "--do", "close:T1")
    assert len(stormtwin.json("runs")["runs"]) == 3
    alone = stormtwin("branch", run, "--at-h", 0, "--set", "crews.count=0").stdout
    assert re.search(r"Not served, kWh +1,050 +[\d,]+ or more +-\n", alone)


def test_an_imported_log_gives_bounds_and_no_figure_that_it_cannot_know(stormtwin):
    Path("log.csv").write_text(LOG)
    found = stormtwin.json("import-log", "log.csv")
    assert (found["peak_customers_out"], found["restored_100_h"]) == (40, 13)
    assert (found["restored_50_h"], found["bounds"]["restored_50_h"]) == (None, [3, 5])
    assert found["bounds"]["customer_hours"] == [130 + 60, 130 + 120]
    assert found["customers_out_over_12_h"] == 10
    assert found["bounds"]["saidi_min"] == [None, None]
    assert found["crews"] is found["switching_saved"] is None
    assert found["metrics"]["energy_not_served_kwh"] is None
    assert "<b>1," not in Path(found["report"]).read_text()
    assert stormtwin.json("review", "latest").items() <= found.items()

    state = stormtwin.json("replay", "latest", "--at-h", 4)
    assert (state["served_kw"], state["bounds"]["customers_out"]) == (None, [10, 40])
    point = stormtwin.table("export", "latest", "curve")[2]
    assert (point["served_kw"], point["customers_out"]) == ("", "40")
    assert "imported outage log" in stormtwin.refusal("branch", "latest", "--at-h", 4)
    assert "stormtwin review" in stormtwin.refusal("report", "latest")
    assert "has no feeders" in stormtwin.refusal("export", "latest", "feeders")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG.replace("T13:00Z,10", "T13:00Z,1.5"), "row 2, Customers: 1.5 is not a whole number"),
        (LOG.replace("09-01T13", "08-01T13"), "row 2, End: the outage ends before it starts"),
        (LOG.replace("T05:00", "T02:00"), "row 3, First absent"),
        ("start,customers\n2024-09-01T00:00Z,4\n", "there is no column 'end'"),
        ("start,end,customers\n", "it has no outages"),
        (LOG, "the log has 40 customers out at once"),
    ],
)
def test_a_bad_log_is_refused_before_anything_is_stored(stormtwin, text, message):
    Path("log.csv").write_text(text)
    assert message in stormtwin.refusal("import-log", "log.csv", "--customers-served", 39)
    assert not Path("stormtwin.db").exists()


def test_a_real_log_with_most_ends_missing_is_imported_whole(stormtwin, real_data):
    file = real_data / "outages" / "north_georgia_emc_outage_log_irma2017.csv"
    rows = list(csv.DictReader(file.read_text().splitlines()))
    found = stormtwin.json("import-log", file, "--customers-served", 100_000)
    assert found["outages"] == len(rows)
    assert (
        f"No end time for {sum(not row['OutageEndTime'] for row in rows)} of"
        in found["warnings"][0]
    )
    least, most = found["bounds"]["saidi_min"]
    assert found["saidi_min"] is None and 0 < least < most
