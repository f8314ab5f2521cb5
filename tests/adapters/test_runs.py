from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from adapters.app.runs import record_storm, recorded_run, stream
from scenarios import load_scenario
from twin.record.events import RunStarted, WindChanged

CASE = load_scenario("two-feeders").case


def test_threads_share_one_stream_and_each_gets_its_own_whole_run(tmp_path):
    with stream(None, tmp_path / "runs.db") as opened, ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda s: record_storm(opened, RunStarted("a", s, CASE)), range(3)))
    assert len({records[0].run for records in runs}) == 3
    for records in runs:
        assert [record.seq for record in records] == list(range(1, len(records) + 1))
        assert records[-1].data["metrics"]["energy_not_served_kwh"] == 1050


def test_a_run_opened_again_goes_on_with_its_own_numbers_and_clock(tmp_path):
    with stream(None, tmp_path / "runs.db") as opened:
        with recorded_run(opened, "live") as run:
            run.emit(0, RunStarted("a", 1, CASE, "live"))
        with recorded_run(opened, "live", run.id) as again:
            again.emit(2, WindChanged(5, 7))
            last = again.read_back()[-1]
    assert (last.seq, last.time) == (2, CASE.wind.start + timedelta(hours=2))
