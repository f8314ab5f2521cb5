import re
from collections import Counter
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from adapters.app.runs import simulate
from adapters.report import Story, run_report
from adapters.report.diagram import diagram_figure
from adapters.report.metric_names import METRIC_NAMES
from adapters.report.switching_log import switching_log
from adapters.report.wording import percent
from scenarios import load_scenario
from twin.grid.network import Source
from twin.record.events import RunStarted
from twin.record.state import State


def story_of(name, *overrides):
    case, events = load_scenario(name, overrides).case, []
    started = RunStarted(case.name, 1, case)
    simulate(started, lambda t_h, event: events.append((t_h, event))).finish()
    return Story("a-run", started, tuple(events))


@pytest.fixture(scope="module")
def story():
    return story_of("two-feeders")


def test_the_page_needs_nothing_outside_itself(story):
    tags, attributes = Counter(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags[tag] += 1
            attributes.extend(pairs)

    page = run_report(story)
    Reader().feed(page)
    links = [value for name, value in attributes if name.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    assert (tags["svg"], tags["script"]) == (3, 0)
    assert "1,050 kWh" in page
    assert not re.search(r"\b(nan|None)\b", page)


def test_the_log_has_each_step_with_the_load_that_it_moved(story):
    log = switching_log(story)
    assert (log[0].t_h, log[0].text, log[0].change_kw) == (2, "Fault tripped recloser L1", -600)
    assert (2, "Closed tie T1", 500) in [(e.t_h, e.text, e.change_kw) for e in log]
    assert sum(entry.change_kw for entry in log) == 0


def test_the_worst_hour_passes_over_a_short_trip():
    story = story_of("two-feeders", "switching.remote_h=0.01")
    assert story.metrics["min_served_fraction"] < 0.8
    assert story.state_at(story.worst_h).configuration.supply.served_kw == 800


def test_a_run_that_had_only_begun_still_has_a_report(story):
    assert "not finished" in run_report(Story("a-run", story.started, story.events[:1]))


def test_every_metric_has_a_name(story):
    assert METRIC_NAMES.keys() == story.metrics.keys()


def test_nearly_all_is_never_shown_as_all():
    assert [percent(share) for share in (0, 0.001, 0.999, 1)] == ["0%", "1%", "99%", "100%"]


def test_a_small_diagram_names_its_lines(story):
    diagram = diagram_figure(story.state_at(3))
    assert all(f">{line.id}<" in diagram for line in story.case.network.lines)


def test_many_rooftop_panels_are_left_off_the_diagram(story):
    network = story.case.network
    panels = [Source(f"pv{i}", "A", "generator", 1, output_kw=1) for i in range(20)]
    case = replace(story.case, network=replace(network, sources=(*network.sources, *panels)))
    diagram = diagram_figure(State(RunStarted(case.name, 1, case)))
    assert "Substation" in diagram and "generator" not in diagram.lower()


def test_the_page_says_how_long_the_log_is_and_when_crews_rest(story):
    page = run_report(story)
    assert "10 steps." in page and "crews rest" not in page
    assert "crews rest" in run_report(story_of("two-feeders", "crews.shift=on"))
