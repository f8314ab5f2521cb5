import json
from pathlib import Path

import numpy as np

from adapters.console.chart import Band, chart_options
from adapters.console.event_list import Item
from adapters.console.listing import report_links
from adapters.console.panel_text import alarms, crew_rows
from adapters.console.refresh_data import frame_of
from adapters.console.run_sources import HeldRun, StoredRun
from adapters.console.view import Outlook, View
from storage import Store
from tests.adapters.console.storms import storm
from tests.feeders import network, play, scripted
from tests.servers import eventually
from tests.stored import far_apart, looped_feeder, records_of
from twin.record.events import CurvePoint


def held(records):
    source = HeldRun(records[0].run)
    source.timeline.extend(records)
    source.refresh()
    return source


def test_each_instant_of_irma_shows_the_engine_s_figures_and_a_reason_for_each_dead_bus():
    source = held(storm("irma-69"))
    curve = source.timeline.state_at(source.now_h).history.curve
    assert len(curve) > 20
    for t_h, point in curve:
        state = source.timeline.state_at(t_h)
        view = View(source, state, t_h, True, True, Outlook.of(state, t_h))
        items = [
            *(Item("crew", name) for name in state.crews),
            *(Item("fault", name) for name in state.faults),
            *(Item("source", name) for name in state.case.network.source_index),
            *(Item("line", name) for name in state.damaged_lines),
        ]
        for item in items:
            frame = frame_of(view, item, [], [], ("everything", ""))
            assert frame.details.facts
        assert frame.figures[0].value == str(point.customers_out)
        dead = [b for b, kind in enumerate(frame.picture["buses"]) if kind == "d"]
        assert state.grid.customers[dead].sum() == point.customers_out
        for b in dead[::4]:
            bus = Item("bus", state.case.network.buses[b].id)
            assert frame_of(view, bus, [], [], ("notable", "")).details.why.endswith(".")


def frame_at(records, t_h, item=None):
    source = held(records)
    state = source.timeline.state_at(t_h)
    view = View(source, state, t_h, True, True, Outlook.of(state, t_h))
    return frame_of(view, item, [], [], ("notable", ""))


def test_without_crews_no_repair_is_in_sight():
    frame = frame_at(storm("two-feeders", "crews.count=0"), 4, Item("line", "L2"))
    assert ("Damage", "F1, no ETR yet") in [row.cells for row in frame.details.facts]
    assert frame.figures[-1].detail == "no ETR yet: no crews"


def test_load_that_could_be_picked_up_names_the_manual_switch_that_it_waits_for():
    # A-B is down and still closed, so the recloser cannot bring A back.
    net = network("S-A:recloser A-B:manual", {"A": 100, "B": 100})
    _, events = play(scripted(net, ("A-B", 1, 2), blowing=[25] * 5))
    frame = frame_at(records_of(events), 2, Item("bus", "A"))
    assert frame.details.why == "It could be picked up over S-A. A crew must first switch A-B."
    assert frame.figures[1].detail == "none is marked"


def test_every_order_in_progress_is_shown():
    lines = "S-A:recloser A-B:remote S-C:recloser C-D:remote"
    net = network(lines, dict.fromkeys("ABCD", 100))
    _, events = play(scripted(net, ("A-B", 1, 9), ("C-D", 1.25, 9), blowing=[25] * 5, remote_h=1))
    summary, steps, _ = frame_at(records_of(events), 2.1).advice
    assert summary == "2 orders in hand."
    assert [(row.cells[1].partition(",")[0], row.cells[3]) for row in steps] == [
        *(("S-A", ""), ("Open A-B", "done"), ("Close S-A", "next")),
        *(("S-C", ""), ("Open C-D", "next"), ("Close S-C", "to do")),
    ]


def test_a_crew_stands_down_for_the_wind_at_its_own_place():
    case, (windy_h, _) = far_apart()
    source = held(records_of(play(case)[1]))
    state = source.timeline.state_at(windy_h + 0.1)
    view = View(source, state, windy_h + 0.1, True, True, None)
    assert [row.cells[1] for row in crew_rows(view)] == ["Repairing, stood down", "Repairing"]
    assert alarms(view)[-1].text.startswith("1 of 2 crews stood down")


def test_a_bus_has_the_events_that_took_its_power_and_gave_it_back():
    source = held(records_of(play(looped_feeder(("A-B", 1, 4), policy="none"))[1]))
    bus = source.timeline.started.case.network.bus_index["C"]
    changes = [(each.t_h, is_back) for each, is_back in source.journal.supply_changes(bus, 9)]
    assert changes == [(5, True), (1, False)]


def test_a_legend_that_would_run_into_the_title_keeps_a_name_for_each_colour():
    records, band = storm(), Band("Forecast", [3, 9], [0, 0], [0.2, 0], [0.3, 0])
    going_on = held([record for record in records if record.t_h <= 3])
    assert "Gust" in chart_options(going_on, None, [band])["legend"]["data"]
    names = chart_options(going_on, held(records), [band])["legend"]["data"]
    assert len(names) == 6 and {"Wind", "Load served, other run", "Forecast"} <= set(names)


def test_an_imported_log_has_no_link_to_a_report_that_cannot_be_made(stormtwin):
    Path("log.csv").write_text("start,end,customers\n2024-09-01T00:00Z,2024-09-01T02:00Z,4\n")
    run = stormtwin.json("import-log", "log.csv")["run"]
    with Store("stormtwin.db") as store:
        assert report_links(store.resolve(run)) == (("Review", f"/run/{run}/review"),)


def test_a_followed_run_is_stale_while_its_database_is_down(postgres, postgres_url):
    records = storm()
    with Store(postgres_url) as store:
        store.append("run", records[:10])
        source = StoredRun(store, "storm")
        source.refresh()
        assert source.problem is None
        postgres.kill()
        eventually(lambda: source.refresh() or source.problem)
        postgres.start()
        store.append("run", records)
        eventually(lambda: source.refresh() or source.timeline.is_finished)
        assert source.problem is None


def test_a_long_curve_is_thinned_and_keeps_its_deepest_dip():
    source = held(storm()[:1])
    served_kw = np.random.default_rng(1).uniform(600, 1000, 5000)
    served_kw[1234] = 70
    for number, kw in enumerate(served_kw.tolist()):
        source.emit(number / 100, CurvePoint(kw, 200, 0, 4))
    source.refresh()
    options = json.loads(json.dumps(chart_options(source, None, []), allow_nan=False))
    points = next(each["data"] for each in options["series"] if each["name"] == "Load served")
    assert len(points) < 700
    assert min(points, key=lambda point: point[1]) == [12.34, 7]
