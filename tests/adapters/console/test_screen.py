"""The console in Chromium, on two-feeders: L2 fails at hour 2 and L3 at hour 3.

L2 cuts off B and C, which the tie picks up. L3 then strands B: 20 customers, 200 of 1,000 kW.
"""

import math
import re
import shutil
import signal
from itertools import combinations

import pytest
from playwright.sync_api import expect

from scenarios import bundled_networks
from storage import Store
from tests.adapters.console.storms import storm
from tests.browser import Console, choose, click_on, connected, drawn, figure, press
from tests.servers import eventually

MARKUP = "<img src=x onerror=alert(1)>${a}`{{7*7}}</script>"
CURVE = """name => {
    const series = getElement(document.querySelector(".chart")).chart?.getOption()?.series;
    return series?.find((each) => each.name === name)?.data ?? [];
}"""


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    (folder / "mine.yaml").write_text(
        "network: two-feeders\ndamage: [{line: L1, at_h: 1, repair_h: 200}]\n"
    )
    tables = shutil.copytree(bundled_networks()["two-feeders"], folder / "marked")
    lines = tables / "lines.csv"
    lines.write_text(lines.read_text().replace("L4", MARKUP))
    marked = storm("two-feeders", f"network={tables}", run="marked", name=MARKUP)
    with Store(folder / "stormtwin.db") as store:
        crowded = storm("two-feeders", "crews.count=2", run="crowded", name="Two crews")
        store.append("run", [*storm(), *marked, *crowded])
    shutil.rmtree(tables)
    with Console(folder) as started:
        yield started
    assert "Traceback" not in started.log


def hour(page):
    return page.locator(".hour")


def test_a_local_scenario_is_started_paused_and_its_curve_grows(console, visit):
    page = connected(visit(console.url))
    starter = page.locator(".card", has_text="Start a storm")
    starter.get_by_label("Scenario").click()
    page.get_by_role("option", name="./mine.yaml").click()
    starter.get_by_role("button", name="Start").click()

    expect(page.locator(".banner")).to_have_text("RUN")
    first_h = eventually(lambda: page.evaluate(CURVE, "Load served"))[-1][0]
    eventually(lambda: page.evaluate(CURVE, "Load served")[-1][0] > first_h)
    expect(figure(page, "Open faults")).to_have_text("1")
    press(page, "Pause the storm")
    expect(page.get_by_role("button", name="Resume the storm")).to_be_visible()
    press(page, "Start")
    expect(page.locator(".banner")).to_have_text("REPLAY")
    press(page, "Now")
    expect(page.locator(".banner")).to_have_text("RUN")
    choose(page, "Speed of the storm", "Full speed")
    press(page, "Resume the storm")
    expect(page.locator(".banner")).to_have_text("REPLAY")

    with Store(console.db) as store:
        run = page.url.partition("?")[0].rpartition("/")[2]
        metrics = eventually(lambda: store.resolve(run).metrics)
    assert metrics == storm(console.folder / "mine.yaml")[-1].data["metrics"]


def test_a_stored_run_is_scrubbed_stepped_and_clicked_and_a_reload_loses_nothing(console, visit):
    page = drawn(visit(f"{console.url}/run/storm"))
    expect(hour(page)).to_have_text("hour 3.00")
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    expect(figure(page, "Customers out")).to_have_text("20")
    expect(figure(page, "Load served")).to_have_text("80%")
    expect(page.locator(".alarms")).to_contain_text("Critical load out at bus B")

    click_on(page, "line", "L2")
    expect(page.locator(".details")).to_contain_text("Fault F1 reported on L2")
    page.get_by_placeholder("Find equipment").fill("b")
    page.keyboard.press("Enter")
    expect(page.locator(".why")).to_contain_text(re.compile("Cut off.*L2, L3"))
    expect(page.locator(".details .log tr")).to_contain_text(
        ["lost", "back. Closed tie T1", "lost"]
    )

    press(page, "Step back")
    expect(figure(page, "Customers out")).to_have_text("0")
    page.get_by_label("Hour of the run").click(position={"x": 2, "y": 8})
    expect(hour(page)).to_have_text("hour 0.00")
    press(page, "Play")
    expect(hour(page)).not_to_have_text("hour 0.00")
    page.get_by_placeholder("Go to hour").fill("3.5")
    page.keyboard.press("Enter")
    expect(hour(page)).to_have_text("hour 3.50")
    page.get_by_placeholder("Filter events").fill("reported")
    expect(page.locator(".events tbody tr")).to_have_count(2)
    press(page, "Zoom in")

    page.reload()
    expect(hour(page)).to_have_text("hour 3.50")
    expect(page.locator(".details .title")).to_have_text("Bus B")
    expect(page.locator(".events tbody tr")).to_have_count(2)
    assert page.evaluate("getElement(document.querySelector('.diagram')).view.zoom") == 1.6


def test_a_branch_keeps_the_past_and_lies_over_its_parent(console, visit):
    page = drawn(visit(f"{console.url}/run/storm?at=1", (1366, 768)))
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    press(page, "Branch from here")
    choose(page, "Decision", "Close")
    page.get_by_label("Line or fault").fill("T1")
    press(page, "Run the branch")
    expect(page.locator(".q-notification")).to_contain_text("loop")
    choose(page, "Decision", "None")
    choose(page, "Switching policy", "none")
    press(page, "Run the branch")

    expect(page.locator(".subtitle")).to_contain_text("hour 1.00: switching.policy=none")
    expect(page.locator(".banner")).to_have_text("REPLAY")
    expect(page.locator(".overlay")).to_contain_text("Two feeders and a tie, storm")

    def lowest(name):
        return min((share for _, share in page.evaluate(CURVE, name)), default=None)

    # Without the tie C is out too: 500 of 1,000 kW.
    eventually(lambda: (lowest("Load served"), lowest("Load served, other run")) == (50, 80))


@pytest.mark.parametrize("size", [(1920, 1080), (1366, 768)])
def test_no_mark_is_hidden_by_the_controls_or_by_another_mark(console, visit, size):
    page = drawn(visit(f"{console.url}/run/crowded?at=3", size))
    marks = page.evaluate("getElement(document.querySelector('.diagram')).targets")
    assert sum(kind == "crew" for _, _, (kind, _) in marks) == 2
    finder, canvas = (page.locator(each).bounding_box() for each in (".finder", ".map"))
    assert min(y for _, y, _ in marks) - 9 > finder["y"] + finder["height"] - canvas["y"]
    crews = [(x, y) for x, y, (kind, _) in marks if kind in ("crew", "source")]
    assert all(math.dist(a, b) >= 18 for a, b in combinations(crews, 2))
    assert page.locator(".legend").bounding_box()["height"] < 40
    expect(page.locator(".overlay")).to_contain_text("No overlay")


def test_a_run_of_another_process_appears_and_updates_by_itself(console, visit):
    home, records = connected(visit(console.url)), storm(run="elsewhere", name="From afar")
    with Store(console.db) as store:
        store.append("run", [record for record in records if record.t_h <= 1])
        home.get_by_role("link", name="From afar").click()
        expect(figure(home, "Customers out")).to_have_text("0")
        expect(home.locator(".banner")).to_have_text("RUN")
        store.append("run", [record for record in records if record.t_h <= 3])
        expect(figure(home, "Customers out")).to_have_text("20")


def test_names_from_files_stay_text(console, visit):
    page = visit(console.url)
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator(".name")).to_have_text(MARKUP)
    click_on(page, "line", MARKUP)
    expect(page.locator(".details .title")).to_have_text(f"Line {MARKUP}")
    page.reload()
    expect(page.locator(".details .title")).to_have_text(f"Line {MARKUP}")
    assert page.locator("img").count() == 0


def test_an_unknown_run_or_instant_gets_a_clear_message(console, visit):
    page = visit(f"{console.url}/run/nothing")
    expect(page.locator(".refusal")).to_contain_text("There is no run 'nothing'")
    for at, message in (
        ("999", "Hour 999 is outside run storm"),
        ("noon", "'noon' is not an hour"),
    ):
        page.goto(f"{console.url}/run/storm?at={at}")
        expect(page.locator(".refusal")).to_contain_text(message)
    assert page.goto(f"{console.url}/study/nothing").status == 404
    assert page.goto(f"{console.url}/nowhere").status == 404
    expect(page.get_by_role("heading")).to_have_text("No such page")
    expect(page.get_by_role("link", name="Home")).to_be_visible()


@pytest.mark.parametrize("kind", ["report", "review"])
def test_a_run_s_pages_open_from_the_store(console, visit, kind):
    page = visit(f"{console.url}/run/storm/{kind}")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Two feeders and a tie")


def test_a_lost_connection_is_stale_and_then_catches_up(console, visit):
    records = storm(run="cut")
    with Store(console.db) as store:
        store.append("run", [record for record in records if record.t_h <= 1])
        page = drawn(visit(f"{console.url}/run/cut"))
        stale = page.get_by_text("No word from the console")
        expect(stale).to_be_hidden()
        page.evaluate("window.isOld = true; void window.socket.disconnect()")
        expect(stale).to_be_visible()
        store.append("run", [record for record in records if record.t_h <= 3])
    page.evaluate("void window.socket.connect()")
    expect(figure(page, "Customers out")).to_have_text("20")
    expect(stale).to_be_hidden()
    assert not page.evaluate("window.isOld")


def test_sigterm_stops_it_cleanly_and_a_page_outlives_a_restart(console, visit):
    page = connected(visit(console.url))
    page.locator(".card", has_text="Start a storm").get_by_role("button", name="Start").click()
    drawn(page)
    assert page.request.get(f"{console.url}/health").json() == {"healthy": True, "problem": None}

    assert console.stop(signal.SIGTERM) == 0
    assert "Traceback" not in console.log
    expect(page.get_by_text("No word from the console")).to_be_visible()
    console.start()
    expect(page.get_by_text("The process that wrote this run has stopped")).to_be_visible()
