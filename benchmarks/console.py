"""The console in Chromium: from an event to the screen, a scrub, and a large network's first view.

python -m benchmarks.console [path/to/ieee9500/Master-bal-initial-config.dss]

Without a file, a synthetic network of 9,500 buses stands in.
"""

import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from adapters.app.runs import POLICIES, recorded_run, stream
from benchmarks.feeders import lines_down, synthetic_network
from scenarios import load_scenario
from storage import Store
from tests.browser import Console, drawn, launch
from twin.case import Case
from twin.engine.simulation import Simulation
from twin.hazard.fragility import Fragility
from twin.record import events as ev
from twin.record.codec import encode
from twin.record.envelope import Record
from twin.settings import ScriptedDamage

EVENT_TARGET_S, SCRUB_TARGET_S, VIEW_TARGET_S = 0.5, 0.2, 3.0
LONG_RUN_EVENTS = 100_000
REPEATS = 40

_DRAWN = "t_h => document.querySelector('.diagram').dataset.drawn == t_h"
_SCRUB = """async (t_h) => {
    const slider = document.querySelector(".scrubber input"), began = performance.now();
    const diagram = document.querySelector(".diagram"), before = diagram.dataset.drawn;
    slider.value = t_h;
    slider.dispatchEvent(new Event("input"));
    slider.dispatchEvent(new Event("change"));
    const clock = () => document.querySelector(".hour").textContent;
    while (diagram.dataset.drawn === before || clock() !== `hour ${t_h.toFixed(2)}`)
        await new Promise(requestAnimationFrame);
    return (performance.now() - began) / 1000;
}"""


def storm(run: str, case: Case, *, most_events: float = float("inf")) -> list[Record]:
    records: list[Record] = []

    def keep(t_h: float, event: ev.Event) -> None:
        records.append(encode(event, run, len(records) + 1, t_h, case.wind.start))

    simulation = Simulation.start(ev.RunStarted(case.name, 1, case), POLICIES, keep)
    while not simulation.is_over and len(records) < most_events:
        simulation.step()
    simulation.world.emit(ev.RunFinished({}))
    return records


def long_case() -> Case:
    """The 69-bus feeder with a failure every five hours, for years."""
    case, draw = load_scenario("irma-69").case, random.Random(1)
    lines = [line.id for line in case.network.lines if not line.underground]
    damage = tuple(ScriptedDamage(draw.choice(lines), 5.0 * k, 2.0) for k in range(1, 6000))
    return replace(case, damage=damage, fragility=Fragility(model="none"))


def large_case(files: list[str]) -> Case:
    if files:
        network = load_scenario(files[0], ["location={lat: 28.43, lon: -81.32}"]).case.network
    else:
        network = synthetic_network(9500)
    case = replace(load_scenario("irma-69").case, network=network, name="Large")
    damage = tuple(ScriptedDamage(line, 40.0) for line in lines_down(case.grid, 20, 1))
    return replace(case, damage=damage, fragility=Fragility(model="none"))


def new_page(browser: Browser) -> Page:
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.set_default_timeout(120_000)
    return page


def event_to_screen_s(console: Console, page: Page) -> list[float]:
    """This process emits a switching event; MQTT, SQL and the console carry it to the diagram."""
    case, times_s = load_scenario("irma-69").case, []
    with stream(None, console.db) as opened, recorded_run(opened) as run:
        run.emit(0.0, ev.RunStarted(case.name, 1, case))
        run.read_back()
        page.goto(f"{console.url}/run/{run.id}")
        drawn(page)
        for t_h in range(1, REPEATS + 1):
            time.sleep(random.uniform(0.1, 0.3))
            began = time.perf_counter()
            run.emit(t_h, (ev.SwitchOpened if t_h % 2 else ev.SwitchClosed)("9-53"))
            page.wait_for_function(_DRAWN, arg=t_h)
            times_s.append(time.perf_counter() - began)
    return times_s


def scrub_s(page: Page, end_h: float) -> list[float]:
    draw, times_s = random.Random(2), []
    for t_h in draw.sample(range(10, int(end_h), 10), REPEATS):
        time.sleep(draw.uniform(0.05, 0.5))
        times_s.append(page.evaluate(_SCRUB, t_h))
    return times_s


def first_view_s(page: Page, address: str) -> float:
    began = time.perf_counter()
    page.goto(address)
    drawn(page).wait_for_selector(".chart canvas")
    return time.perf_counter() - began


def verdict(what: str, target_s: float, times_s: list[float]) -> bool:
    """Judged by the time that 19 of 20 tries stay within."""
    judged_s = sorted(times_s)[-(len(times_s) // 20) - 1]
    print(
        f"{what}: target < {target_s:g} s, measured {judged_s:.3f} s (95th percentile of "
        f"{len(times_s)}; median {median(times_s):.3f} s): "
        f"{'met' if judged_s < target_s else 'MISSED'}"
    )
    return judged_s < target_s


def main() -> int:
    long, large = storm("long", long_case(), most_events=LONG_RUN_EVENTS), large_case(sys.argv[1:])
    large_records, copies = storm("large", large), [f"large-{k}" for k in range(3)]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        with Store(Path(folder) / "stormtwin.db") as store:
            store.append("run", long)
            for run in copies:
                store.append("run", [replace(record, run=run) for record in large_records])
        with Console(folder) as console:
            browser = launch(playwright)
            with new_page(browser) as page:
                events_s = event_to_screen_s(console, page)
            views_s = []
            for run in copies:
                # Neither the console has read this run, nor the browser cached a script.
                with new_page(browser) as page:
                    views_s.append(first_view_s(page, f"{console.url}/run/{run}"))
            with new_page(browser) as page:
                opening_s = first_view_s(page, f"{console.url}/run/long")
                scrubs_s = scrub_s(page, long[-1].t_h)
    verdicts = [
        verdict("From an event to the screen", EVENT_TARGET_S, events_s),
        verdict(f"A scrub in {len(long):,} events", SCRUB_TARGET_S, scrubs_s),
        verdict(f"The first view of {len(large.network.buses):,} buses", VIEW_TARGET_S, views_s),
    ]
    print(f"Opening the run of {len(long):,} events, once: {opening_s:.1f} s")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
