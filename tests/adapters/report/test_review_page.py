from dataclasses import dataclass, replace

from adapters.report import Story
from adapters.report.review_data import ReviewStory, WhatIf
from adapters.report.review_page import review_report, what_if_rows
from tests.feeders import play
from tests.stored import branched, looped_feeder
from twin import narration
from twin.narration import sentence
from twin.record import events as ev
from twin.record.state import State
from twin.settings import ColdLoad


def reviewed(events, *what_ifs):
    return ReviewStory.of(Story("r", events[0][1], tuple(events)), what_ifs)


def test_a_live_run_that_goes_on_is_reviewed_with_the_events_of_its_mode(monkeypatch):
    monkeypatch.setattr(ev, "EVENT_TYPES", {})

    @dataclass(frozen=True)
    class Declined(ev.Event):
        pass

    declined = narration.Narration("Advice declined.", "advice")
    monkeypatch.setitem(sentence.NARRATORS, Declined, lambda *_: declined)
    told = reviewed(
        [
            (0.0, ev.RunStarted("site", 0, looped_feeder(), "live")),
            (1.0, ev.FaultReported("ticket", "B", "A-B", 3.0)),
            (1.0, ev.SwitchOpened("A-B")),
            (1.0, ev.CurvePoint(200, 0, 20, 4)),
            (1.5, Declined()),
            (2.0, ev.SwitchClosed("C-D")),
            (2.0, ev.CurvePoint(400, 100, 0, 4)),
            (5.0, ev.CurvePoint(400, 100, 0, 4)),
        ]
    )
    assert told.saving.saved.energy_not_served_kwh == 3 * 200
    assert (1.5, "Advice declined.") in [(moment.t_h, moment.text) for moment in told.timeline]
    page = review_report(told)
    assert "Live run r" in page and "This run is not finished" in page


def test_a_drill_without_damage_has_a_review_in_which_names_stay_text():
    (_, started), *rest, (end_h, finished) = play(looped_feeder())[1]
    drill = [(0.0, replace(started, mode="drill")), *rest, (end_h, replace(finished, score=87))]
    told = reviewed(drill, WhatIf("<u>b", "open:<script>", 0.0, None, [(0.0, 0)]))
    assert ("Drill score", "87") in told.totals
    page = review_report(told)
    assert "nobody lost power" in page and "(unfinished)" in page
    assert "<script>" not in page and "<u>" not in page


def test_a_what_if_that_ends_with_load_out_does_not_pass_for_a_small_loss():
    _, events = play(looped_feeder(("A-B", 1, 4), policy="none"))
    metrics, branch = branched(events, 0.5, "crews.count=0")
    told = reviewed(events, WhatIf("b", "crews.count=0", 0.5, metrics.as_dict(), [(0.0, 0)]))
    own, what_if = what_if_rows(told)
    assert own[3:5] == ["5.0", "800"]
    assert what_if[3] == "never" and what_if[4].endswith(" or more")
    assert "count only up to its end" in review_report(told)
    assert "This run ended with load still out" in review_report(reviewed(branch))
    assert "still out" not in review_report(reviewed(events))


def test_a_peak_that_switching_ends_within_minutes_is_called_brief():
    # A-B trips out B and C and the tie has them back within minutes.
    brief = reviewed(play(looped_feeder(("A-B", 1, 4), remote_h=1 / 60))[1])
    assert brief.headline[0].detail == "briefly, at hour 1.0; else 0"
    assert "lasted 15 minutes or less" in review_report(brief)
    lasting = reviewed(play(looped_feeder(("A-B", 1, 4), remote_h=0.5))[1])
    assert lasting.headline[0].detail == "at worst, at hour 1.0"


def test_a_source_and_cold_load_are_named_in_whole_sentences():
    case = looped_feeder()
    state, cold = State(ev.RunStarted("x", 1, case)), replace(case.switching, cold_load=ColdLoad())
    lost = narration.describe(ev.SourceLost("battery", "exhausted"), state)
    assert lost.text == "Source battery ran out of energy."
    assert narration.describe(ev.SettingsChanged(case.crews, cold), state).text.endswith(
        "cold load."
    )
