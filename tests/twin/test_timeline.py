import random
from dataclasses import dataclass

import numpy as np
import pytest

from policies import POLICIES
from tests.feeders import play, random_storm
from tests.stored import looped_feeder, records_of
from twin.engine.simulation import Simulation
from twin.errors import InputError, StormtwinError
from twin.narration import describe
from twin.record import events as ev
from twin.record import timeline as timelines
from twin.record.folds import fold_in
from twin.record.state import State
from twin.record.timeline import Timeline

TOPOLOGY = ("fed_by", "fed_over", "totals", "curtailed", "off_normal", "revision")


def contents(state):
    """Every field of a state, as plain values."""
    fields = vars(state) | {f"history.{k}": v for k, v in vars(state.history).items()}
    fields |= {f"topology.{k}": getattr(state.topology, k) for k in TOPOLOGY}
    fields |= {"configuration": state.configuration.key}
    fields |= dict.fromkeys(("grid", "feeders", "history", "topology"))
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields.items()}


@pytest.fixture
def few_checkpoints(monkeypatch):
    """So that a short run goes through the thinning that a long one does."""
    monkeypatch.setattr(timelines, "_FIRST_SPACING", 3)
    monkeypatch.setattr(timelines, "_MOST_CHECKPOINTS", 6)


@pytest.mark.parametrize("seed", range(20))
def test_the_replayed_state_equals_the_engines_at_every_event(seed, few_checkpoints):
    state = State(ev.RunStarted("storm", seed, random_storm(seed)))
    events, states = [(0.0, state.started)], [contents(state.copy())]

    def watch(t_h, event):
        events.append((t_h, event))
        states.append(contents(state.copy()))

    Simulation(state, POLICIES, watch).finish()
    records, timeline, rng = records_of(events), Timeline(), random.Random(seed)
    while timeline.seq < len(records):
        timeline.extend(records[max(timeline.seq - 2, 0) : timeline.seq + rng.randint(1, 40)])
    for seq in rng.sample(range(1, len(events) + 1), len(events)):
        assert contents(timeline.state_after(seq)) == states[seq - 1]
    for t_h, last in {t_h: k for k, (t_h, _) in enumerate(events)}.items():
        assert contents(timeline.state_at(t_h)) == states[last]


@pytest.mark.parametrize("seed", range(8))
def test_a_trainees_view_has_all_that_is_known_and_no_damage(seed):
    _, events = play(random_storm(seed))
    whole, known = (Timeline(records_of(events), hidden=shown) for shown in (True, False))
    assert not known.started.case.damage
    for seq in range(1, len(events) + 1):
        seen, true = contents(known.state_after(seq)), contents(whole.state_after(seq))
        assert not seen["damage"] and not seen["history.failures"]
        assert not seen["lines_down"]
        secret = {"damage", "lines_down", "history.failures", "case", "started", "t_h"}
        assert {key for key in seen if seen[key] != true[key]} <= secret


def test_an_instant_outside_the_run_and_a_gap_are_refused():
    records = records_of(play(looped_feeder(("A-B", 1, 4)))[1])
    for t_h in (-1, 5.1, float("nan")):
        with pytest.raises(InputError, match=r"outside run parent, .* hour 0 to hour 5\.00"):
            Timeline(records).instant(t_h)
    with pytest.raises(StormtwinError, match="event 3 is missing"):
        Timeline(records[:2] + records[3:])


def test_every_event_of_the_engine_has_a_sentence_that_names_real_equipment():
    for seed in range(15):
        _, events = play(random_storm(seed))
        state = State(events[0][1])
        net = state.case.network
        known = {"line": net.line_index, "source": net.source_index, "crew": state.crews}
        for t_h, event in events[1:]:
            fold_in(state, t_h, event)
            told = describe(event, state)
            assert told.text.endswith(".") and "None" not in told.text
            assert not told.text.startswith(event.type.replace("_", " ").capitalize() + ": ") or (
                isinstance(event, ev.CrewsStoodDown)
            )
            assert all(name in known.get(kind, net.bus_index) for kind, name in told.equipment)


def test_a_trip_is_abnormal_and_an_unknown_event_is_told_by_its_fields(monkeypatch):
    state = State(ev.RunStarted("storm", 1, looped_feeder()))
    trip = describe(ev.ProtectionTripped("fault", "S-A"), state)
    assert (trip.text, trip.category, trip.abnormal, trip.equipment) == (
        "Fault tripped recloser S-A.",
        "protection",
        True,
        (("line", "S-A"),),
    )
    monkeypatch.setattr(ev, "EVENT_TYPES", {})

    @dataclass(frozen=True)
    class DroneFlown(ev.Event):
        line: str
        height_m: float

    told = describe(DroneFlown("A-B", 30.0), state)
    assert (told.text, told.equipment) == (
        "Drone flown: line A-B, height m 30.",
        (("line", "A-B"),),
    )
