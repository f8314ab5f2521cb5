import re
from dataclasses import replace
from pathlib import Path

import pytest

from adapters.cli.results import say_territory
from adapters.report import Story, run_report
from adapters.report.review_data import ReviewStory
from adapters.report.review_page import review_report
from adapters.report.wording import headline
from scenarios import write_scenario
from tests.feeders import play, scripted
from tests.utilities import random_utility
from twin.narration import describe
from twin.record import events as ev
from twin.settings import SourceDamage


@pytest.fixture(scope="module")
def story():
    net = random_utility(1, substations=5)
    hospital = next(bus for bus in net.buses if bus.id == "S0f0t1")
    net = replace(
        net,
        buses=tuple(
            replace(bus, critical=True, name="<i>Mercy</i>") if bus is hospital else bus
            for bus in net.buses
        ),
        sources=tuple(replace(each, name=f"<u>{each.id.upper()}") for each in net.sources),
    )
    damage = [(line.id, 1, 2) for line in net.lines[::9]]
    case = scripted(net, *damage, crews={"count": 25, "tree": 2}, policy="none")
    _, events = play(replace(case, source_damage=(SourceDamage("sub0", 1, 30),)))
    return Story("a-run", events[0][1], tuple(events))


@pytest.mark.parametrize("page_of", [run_report, lambda s: review_report(ReviewStory.of(s))])
def test_many_feeders_are_shown_in_totals_and_by_name(story, page_of):
    page = page_of(story)
    for heading in ("The territory", "By substation", "The worst feeders", "Sources lost"):
        assert f"<h2>{heading}</h2>" in page
    assert "Line crews (25)" in page and "Tree crews (2)" in page
    assert "Switching log" not in page and "The whole log" not in page
    assert "&lt;i&gt;Mercy" in page and "<i>" not in page and "<u>" not in page
    assert page.partition("<h2>By substation")[2].split("&lt;u&gt;")[1].startswith("SUB0")
    assert not re.search(r"\b(nan|None|inf)\b", re.sub(r'"data:[^"]*"', "", page))


def test_a_run_that_had_only_begun_has_a_map_without_outages(story):
    page = run_report(Story("a-run", story.started, story.events[:1]))
    assert "No feeder lost load" in page and "not finished" in page


def test_the_terminal_names_the_worst_substations_and_feeders(story, capsys):
    say_territory(story)
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == "The worst substations" and lines[3].startswith("<u>SUB0")
    assert len(lines) <= 18


def test_a_lost_substation_counts_as_damage_and_is_told_by_name(story):
    assert headline(story)[0].detail.endswith("; 1 substation lost")
    ((_, loss),) = story.of_type(ev.SourceLost)
    assert describe(loss, story.walk.state).text == (
        "Substation <u>SUB0 (sub0) lost its supply, and is expected back at hour 31.0."
    )


def test_a_study_of_many_feeders_ranks_substations_and_feeders(story, stormtwin):
    write_scenario(replace(story.case, source_damage=()), "many/scenario.yaml")
    said = stormtwin("study", "many", "--samples", 2, "--workers", 1, "--out", ".").stdout
    page = Path("report.html").read_text()
    assert "The feeders that cost the most" in said
    assert "The substations and feeders that cost the most" in page and "<u>" not in page
