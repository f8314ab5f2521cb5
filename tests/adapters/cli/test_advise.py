from pathlib import Path

import pytest

BUSES = "id,kv,load_kw\nS,12.47,0\nA,12.47,100\nB,12.47,200\n"
LINES = (
    "id,from_bus,to_bus,r_ohm,x_ohm,switch,normally_open\nL1,S,A,1,1,remote,no\nL2,A,B,1,1,,no\n"
)
SOURCES = "id,bus,kind,max_kw,grid_forming\nSUB,S,substation,,yes\n"
GENERATOR = "G,B,generator,400,yes\n"
UNBALANCED = """
new circuit.demo basekv=12.47 bus1=s mvasc3=1e6 mvasc1=1e6
new line.main bus1=s bus2=a r1=0.5 x1=0.5 r0=0.5 x0=0.5 length=1
new line.sw bus1=s bus2=b switch=yes
new line.tie bus1=a bus2=c switch=yes
new line.on bus1=b bus2=d r1=0.1 x1=0.1 r0=0.1 x0=0.1 length=1
new line.far bus1=c bus2=d r1=12 x1=4 r0=12 x0=4 length=1
new load.one bus1=d.2 phases=1 kv=7.2 kw=500 kvar=0 vminpu=0.5
open line.tie 1
set voltagebases=[12.47]
calcvoltagebases
"""


def tables(buses=BUSES, lines=LINES, sources=SOURCES):
    Path("net").mkdir()
    for name, text in (("buses", buses), ("lines", lines), ("sources", sources)):
        Path("net", f"{name}.csv").write_text(text)
    return "net"


def order(advice):
    return [(step["action"], step["line"] or step["source"]) for step in advice["steps"]]


def test_it_isolates_the_damage_and_closes_the_tie(stormtwin):
    advice = stormtwin.json("advise", "two-feeders", "--damaged", "L2")
    assert order(advice) == [("open", "L2"), ("close", "T1")]
    assert advice["closed_switches"] == ["L1", "L3", "L4", "T1"]
    assert (advice["served_kw"], advice["critical_served_kw"]) == (1000, 200)
    assert advice["unbalanced"] is None
    for plan in (advice, *advice["alternatives"]):
        assert plan["check"]["vmin_pu"] == pytest.approx(plan["vmin_pu"], abs=1e-5)


def test_damage_can_be_listed_or_repeated_and_is_never_closed(stormtwin):
    listed = stormtwin.json("advise", "two-feeders", "--damaged", "L2, L3,L2")
    assert listed == stormtwin.json("advise", "two-feeders", "--damaged", "L2", "--damaged", "L3")
    for plan in (listed, *listed["alternatives"]):
        assert not {"L2", "L3"} & set(plan["closed_switches"])
    assert [(out["reason"], out["buses"]) for out in listed["left_out"]] == [("damage", ["B"])]


def test_the_terminal_shows_numbered_steps_and_reasons(stormtwin):
    shown = " ".join(stormtwin("advise", "two-feeders", "--damaged", "L2,L3").stdout.split())
    assert "3 CLOSE T1 tie, D to C remote restores 300 kW, 30 customers" in shown
    assert "DAMAGE: 200 kW (200 critical), 20 customers, at B." in shown


def test_without_damage_there_is_nothing_to_do(stormtwin):
    assert "No switching is needed." in stormtwin("advise", "feeder-118").stdout


def test_a_tripped_recloser_is_closed_again_once_the_damage_is_isolated(stormtwin):
    advice = stormtwin.json("advise", "two-feeders", "--damaged", "L2", "--open", "L1")
    assert order(advice)[0] == ("open", "L2")
    assert set(order(advice)[1:]) == {("close", "L1"), ("close", "T1")}


def test_a_damaged_bus_stays_dead(stormtwin):
    advice = stormtwin.json("advise", "two-feeders", "--damaged-bus", "B")
    assert advice["closed_switches"] == ["L1", "L4", "T1"]


def test_a_lost_substation_starts_an_island_that_cold_load_is_too_much_for(stormtwin):
    arguments = "advise", tables(sources=SOURCES + GENERATOR), "--damaged-source", "SUB"
    assert order(stormtwin.json(*arguments)) == [("start", "G")]
    cold = stormtwin.json(*arguments, "--cold-load")
    assert (cold["served_kw"], cold["vmin_pu"]) == (0, None)
    assert "450.1 kW of G" in cold["left_out"][0]["explanation"]


@pytest.mark.parametrize(
    ("policy", "served_kw", "gap"),
    [("none", 500, None), ("optimal", 1000, 0), ("composite", 1000, None)],
)
def test_the_policy_can_be_chosen(stormtwin, policy, served_kw, gap):
    advice = stormtwin.json("advise", "two-feeders", "--damaged", "L2", "--policy", policy)
    assert (advice["policy"], advice["served_kw"], advice["gap"]) == (policy, served_kw, gap)


def test_every_wrong_id_is_named_at_once(stormtwin):
    options = "--damaged L22,B --damaged-source NO --open L1 --closed L1"
    message = stormtwin.refusal("advise", "two-feeders", *options.split())
    for part in ("Did you mean 'L2'", "'B' is a bus", "no source 'NO'", "both name L1"):
        assert part in message


def test_a_line_without_a_switch_cannot_stand_open(stormtwin):
    assert "L2 has no switch" in stormtwin.refusal("advise", tables(), "--open", "L2")


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ({"lines": LINES + "L3,S,B,1,1,remote,no\n"}, "loop"),
        ({"sources": "id,bus,kind\n"}, "source"),
        ({"buses": BUSES.replace("200", "200000")}, "does not converge"),
    ],
)
def test_a_network_that_cannot_be_solved_gets_a_message_and_no_plan(stormtwin, flaw, message):
    assert message in stormtwin.refusal("advise", tables(**flaw), "--damaged", "L1", "--json")


def test_an_opendss_network_is_solved_unbalanced_and_warns_of_a_weak_phase(stormtwin):
    pytest.importorskip("opendssdirect")
    Path("demo.dss").write_text(UNBALANCED)
    advice = stormtwin.json("advise", "demo.dss", "--damaged", "sw")
    unbalanced = advice["unbalanced"]
    assert advice["vmin_pu"] > 0.95
    assert unbalanced["worst_phase"] == "B"
    # One phase carries it all: V² - V + RP = 0, in per unit of 7.2 kV.
    expected_pu = 0.5 + (0.25 - 12.5 * 500e3 / 7200**2) ** 0.5
    assert unbalanced["worst_vm_pu"] == pytest.approx(expected_pu, abs=0.005)
    assert "too optimistic" in stormtwin("advise", "demo.dss", "--damaged", "sw").stdout


def test_an_id_is_found_in_another_letter_case(stormtwin):
    advice = stormtwin.json("advise", "two-feeders", "--damaged", "l2")
    assert [(step["action"], step["line"]) for step in advice["steps"]][-1] == ("close", "T1")
    assert "L2" not in advice["closed_switches"]


def test_advice_says_that_scripted_damage_is_not_what_it_answers(stormtwin):
    assert "does not use the scenario's damage" in stormtwin("advise", "two-feeders").stderr
