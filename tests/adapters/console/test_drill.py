import signal
import threading
import time
from contextlib import closing
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from adapters.app.drills import events_of, record_script
from adapters.app.runs import record_storm
from adapters.console.access import AT_THE_DESK, AccessError, Visitor
from adapters.console.drill.cards import goal_rows
from adapters.console.drill.orders import order_rows
from adapters.console.drill.plugin import Drills
from adapters.console.drill.session import DrillSession
from adapters.console.shared_state import Room
from adapters.console.view import View
from adapters.mqtt import stream
from scenarios import load_scenario
from scenarios.drills.play import Play
from scenarios.drills.setup import Setup
from storage import Store
from tests.browser import Console, click_on, connected, drawn, figure, press
from tests.drills import rows_of
from tests.servers import eventually
from twin.errors import InputError
from twin.record.events import CrewDeparted
from twin.record.orders_and_injects import Goal, Inject, Order
from twin.settings import ScriptedDamage

SEED = "424242424242"


@pytest.fixture
def room(tmp_path):
    with (
        stream(None, tmp_path / "a.db") as opened,
        closing(Room(opened, tmp_path, threading.Event())) as room,
    ):
        room.plugins.append(Drills(room))
        yield room


def opened(room, run, setup):
    session = DrillSession(run)
    session.open(room, lambda recorded: Play(setup, recorded.emit), ends_early=True)
    return session


def order(page, text):
    field = page.get_by_label("Type an order")
    field.fill(text)
    field.press("Enter")


def skip_to(page, hour):
    press(page, "Skip")
    expect(page.locator(".hour")).to_have_text(f"hour {hour:.2f}")


def test_a_trainee_and_an_instructor_play_at_once_through_a_kill_and_a_rewind(tmp_path, visit):
    arguments = "drill", "drill-2-nested", "--instructed", "--seed", SEED, "--trainee", "night"
    with Console(tmp_path, *arguments) as console:
        instructor = connected(drawn(visit(console.landing)))
        address = instructor.locator(".trainee-link").inner_text()
        run = address.rpartition("/")[2]
        trainee = connected(drawn(visit(address)))
        press(trainee, "Ready")
        expect(trainee.get_by_role("button", name="Skip")).to_have_count(0)

        for hour in (1, 1.5, 2):
            skip_to(instructor, hour)
        click_on(instructor, "line", "29-30")
        press(instructor, "Fail the line")
        expect(figure(trainee, "Open faults")).to_have_text("3")
        click_on(trainee, "line", "9-10")
        press(trainee, "Close")
        expect(instructor.locator(".orders")).to_contain_text(
            "would energise the damage in zone 10"
        )
        order(trainee, "opne 12-13")
        expect(trainee.locator(".orders")).to_contain_text("Did you mean 'open'")
        press(trainee, "Hint")
        expect(trainee.locator(".orders")).to_contain_text("Hint: ")
        order(trainee, "open 12-13")
        expect(instructor.locator(".orders")).to_contain_text("open 12-13: in hand")
        expect(instructor.locator(".events")).to_contain_text("29-30 failed")

        others = ["", f"drill/{run}/instructor", f"drill/{run}/instructor?key=x", "run/latest"]
        others += [f"run/{run}{page}" for page in ("", "/report", "/review")]
        others += [f"drill/{run}/debrief"]
        answers = [trainee.request.get(f"{console.url}/{path}").text() for path in others]
        assert all("Only this drill" in text or "being drilled" in text for text in answers[1:])
        sent = "\n".join(map(str, [*trainee.received, *answers]))
        known_to_instructor = "\n".join(map(str, instructor.received))
        for secret in ('"unseen"', " failed (F", "15-46 sticks", "C2 is lost"):
            assert secret in known_to_instructor
            assert secret not in sent
        # The diagram's list of all lines names each once, whether it is damaged or not.
        for line in ("10-11", "17-18", "29-30", "56-57"):
            assert sent.count(line) == sent.count("44-45") > 0
        assert SEED not in sent
        assert console.landing.partition("key=")[2] not in sent

        console.stop(signal.SIGKILL)
        console.arguments[-len(arguments) :] = ["drill", "--resume", "latest"]
        first_landing = console.landing
        for page in (instructor, trainee):
            page.close()
        console.start()
        instructor, trainee = (connected(drawn(visit(each))) for each in (first_landing, address))
        expect(trainee.locator(".orders")).to_contain_text("open 12-13: in hand")
        skip_to(instructor, 2 + 1 / 60)
        expect(trainee.locator(".events")).to_contain_text("Opened recloser 12-13")

        instructor.get_by_label("Rewind to hour").fill("1.75")
        press(instructor, "Rewind")
        expect(trainee.locator(".hour")).to_have_text("hour 1.75")
        expect(figure(trainee, "Open faults")).to_have_text("1")
        expect(instructor.locator(".hour")).to_have_text("hour 1.75")
        press(connected(instructor), "End")
        press(instructor, "End and score")
        expect(trainee.locator(".result")).to_contain_text("Score 0 of 100")
        with Store(console.db) as store:
            eventually(lambda: store.resolve("latest").status == "finished")
            assert store.resolve("latest").parent == run
        trainee.get_by_role("link", name="Debrief").click()
        expect(trainee.get_by_role("img")).to_have_count(1)
        expect(trainee.locator("body")).to_contain_text("switch 15-46 sticks")
        trainee.get_by_role("link", name="Replay").click()
        expect(drawn(trainee).get_by_role("link", name="Debrief")).to_have_count(1)
        assert "level=error" not in console.log


def test_one_click_starts_a_practice_whose_goals_tick_off(tmp_path, visit):
    with Console(tmp_path) as console:
        page = connected(visit(console.url))
        press(page, "Practise")
        press(connected(drawn(page)), "Look around")
        skip_to(page, 0.125)
        click_on(page, "line", "L2")
        for label in ("Open", "Send a crew"):
            press(page, label)
        press(page, "Run the clock")
        ticked = page.locator(".goals tr", has_text="\N{CHECK MARK}")
        expect(ticked).to_have_count(2)
        expect(ticked.first).to_contain_text("Isolate the damage")


def test_storms_that_differ_only_in_what_is_hidden_look_the_same_to_the_trainee(room):
    setup = Setup.of(
        load_scenario("drill-3-irma", ["fragility={model: none}", "crews.speed_kmh=5"])
    )
    seen = []
    for seed, line, stuck in ((1, "16-17", "15-46"), (2, "19-20", "11-43")):
        damage = (ScriptedDamage(line, 0.5), ScriptedDamage(line, 9))
        started = replace(setup.started, seed=seed, case=replace(setup.started.case, damage=damage))
        injects = (Inject("stuck_switch", 0.25, stuck), Inject("fault", 5 * seed, "4-5"))
        session = opened(room, f"r{seed}", replace(setup, started=started, injects=injects))
        session.skip()
        for words in (["hint"], ["dispatch", "17-18"], ["dispatch", "16-17"]):
            session.give(Order(*words))
        session.skip()
        for source in (session.known, session.truth):
            source.refresh()
        seen.append((session.known.timeline.events, session.truth.timeline.events[1:]))
    (known, truth), (other_known, other_truth) = seen
    assert known == other_known
    # The crew is on the road, and the true length of its drive would tell the two lines apart.
    shown, true, other_true = (
        next(event.hours for _, event in events if isinstance(event, CrewDeparted))
        for events in (known, truth, other_truth)
    )
    assert len({shown, true, other_true}) == 3


def test_a_skip_with_nothing_to_come_does_not_run_the_clock_out(room):
    session = opened(room, "skipped", Setup.of(load_scenario("drill-1-tie")))
    session.skip()
    with pytest.raises(InputError, match="Nothing more happens without an order"):
        session.skip()
    session.give(Order("dispatch", "L2"))
    session.skip()
    assert session.play.exercise.now_h == 0.125 + 0.25


def test_a_hint_is_listed_until_it_is_followed_or_overtaken(room):
    session = opened(room, "hinted", Setup.of(load_scenario("two-feeders")))

    def listed():
        known = session.known
        known.refresh()
        view = View(known, known.timeline.state_at(known.now_h), known.now_h, False, False, None)
        return [row.cells[1] for row in order_rows(view)]

    session.skip()
    session.skip()
    session.give(Order("hint"))
    assert listed()[:2] == ["Hint: open L2", "Hint: close T1"]
    session.give(Order("open", "L2"))
    assert listed()[0] == "Hint: close T1"
    with pytest.raises(InputError):
        session.give(Order("close", "L2"))
    assert listed()[:2] == ["Refused to close L2, as unsafe: L2 is damaged.", "Hint: close T1"]
    session.give(Order("tag", "L2"))
    session.skip()
    assert listed() == []


def test_in_a_long_list_the_next_goal_stays_near_the_top():
    goals = tuple(Goal(text, "safe") for text in "abcdefg")
    rows = goal_rows(goals, frozenset({1, 2, 3, 4, 6}))
    assert [row.cells[1] for row in rows] == ["Goals 1 to 4 are met.", "5. e", "6. f", "7. g"]
    assert [row.tone for row in rows] == ["quiet", "", "quiet", "quiet"]
    assert len(goal_rows(goals[:5], frozenset({1, 2, 3, 4}))) == 5


def test_pauses_speeds_and_a_slow_solve_change_no_result(room, monkeypatch):
    setup = Setup.of(load_scenario("drill-1-tie"))
    orders = rows_of(*((0.125, text) for text in ("open L2", "close T1", "dispatch L2")))
    scripted = Play(setup)
    scripted.follow(orders)
    scripted.exercise.advance(5)
    scripted.finish()

    session = opened(room, "paced", setup)
    session.skip()
    for row in orders:
        session.give(row.order)
    advance = session.play.exercise.advance
    monkeypatch.setattr(
        session.play.exercise, "advance", lambda t_h: (time.sleep(0.03), advance(t_h))
    )
    for speed, is_paused in ((1, False), (240, True), (7, False), (240, False)):
        session.minutes_per_s, session.is_paused = speed, is_paused
        time.sleep(0.25)
    eventually(lambda: session.is_closed)
    stored = events_of(room.store.records("paced"))
    assert stored[1:] == scripted.events[1:]


def test_only_an_instructor_by_login_sees_a_storm_that_is_being_drilled(room):
    setup = Setup.of(load_scenario("drill-1-tie"), trainee="taught")
    record_storm(room.stream, replace(setup.started, mode="run"), run="plain")
    record_script(room.stream, setup, [], "practice")
    assert room.admit("practice", AT_THE_DESK)
    assert room.admit("plain", AT_THE_DESK)
    room.plugin(Drills).begin(setup, instructed=True)
    barred = AT_THE_DESK, Visitor("a", lambda: "operator"), Visitor("taught", lambda: "instructor")
    for run in ("plain", "practice", "latest"):
        assert room.admit(run, Visitor("teaching", lambda: "instructor"))
        for visitor in barred:
            with pytest.raises(AccessError, match="being drilled"):
                room.admit(run, visitor)


def test_of_two_trainees_side_by_side_the_first_to_finish_gets_the_debrief(room):
    setup, drills = Setup.of(load_scenario("drill-1-tie")), room.plugin(Drills)
    first, second = (drills.begin(setup, instructed=True).split("/")[2] for _ in range(2))
    drills._sessions[first].end()
    eventually(lambda: room.store.resolve(first).status == "finished")
    assert room.admit(first, AT_THE_DESK)
    with pytest.raises(AccessError):
        room.admit(second, AT_THE_DESK)
