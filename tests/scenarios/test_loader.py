from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import bundled_cases, load_scenario, override_settings
from scenarios.files.yaml_text import MAX_ALIASES, MAX_DEPTH, MAX_YAML_MB
from twin.errors import InputError
from twin.settings import Normal, Poisson, ScriptedDamage, SourceDamage


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, *overrides):
    Path("storm.yaml").write_text(text)
    return load_scenario("storm.yaml", overrides)


def problems(text, *overrides):
    with pytest.raises(InputError) as caught:
        load(text, *overrides)
    return caught.value.problems


@pytest.mark.parametrize("name", bundled_cases())
def test_every_bundled_case_loads_and_lends_its_network(name):
    case = load_scenario(name).case
    assert case.description
    assert load(f"network: {name}").case.network == case.network


def test_ids_stay_as_they_were_written():
    ids = ["010", "no", "1e3", "1.10", "2024-01-01", "1:30"]
    Path("net").mkdir()
    Path("net/buses.csv").write_text("id,kv\nS,12\n" + "".join(f"{i},12\n" for i in ids))
    lines = "".join(f"{i},S,{i},1,1\n" for i in ids)
    Path("net/lines.csv").write_text(f"id,from_bus,to_bus,r_ohm,x_ohm\n{lines}")
    Path("net/sources.csv").write_text("id,bus,kind\nsub,S,substation\n")
    damage = "".join(f"  - line: {i}\n    at_h: 1e1\n" for i in ids)
    case = load(f"network: net\ndamage:\n{damage}", "crews.depot=010").case
    assert [(d.line, d.at_h) for d in case.damage] == [(i, 10) for i in ids]
    assert case.crews.depot == "010"


def test_all_problems_come_together_each_with_its_file_line_and_key():
    text = "network: feeder-33\ncrew: {}\ncrews:\n  count: 1.5\n  travel_h: soon\nlimits: 3\n"
    assert set(problems(text, "switching.policy=resiliant")) == {
        "storm.yaml, line 2: crew: unknown key. Did you mean 'crews'?",
        "storm.yaml, line 4: crews.count: must be a whole number, not '1.5'.",
        "storm.yaml, line 5: crews.travel_h: must be a number, "
        "{normal: [mean, standard deviation]} or {poisson: mean}, not 'soon'.",
        "storm.yaml, line 6: limits: must be a mapping such as {vmin_pu: ..., vmax_pu: ...}, "
        "not '3'.",
        "override switching.policy=resiliant: "
        "switching.policy: must be 'resilient', 'composite', "
        "'optimal' or 'none', not 'resiliant'. Did you mean 'resilient'?",
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("crews: {travel_h: -1}", "line 2: crews.travel_h: must be at least 0"),
        ("crews: {travel_h: {normal: [0, 1]}}", "crews.travel_h.normal.0: must be above 0"),
        ("crews: {travel_h: nan}", "crews.travel_h: must be"),
        ("crews: {count: yes}", "must be a whole number"),
        ("crews: {count: }", "crews.count: has no value"),
        ("crews: {stand_down: 9}", "Did you mean 'stand_down_ms'?"),
        ("crews: {count: 1}\ncrews: {count: 2}", "line 3: the key 'crews' is given twice"),
        ("damage:\n  - {line: 1-2}", "line 3: damage.0.at_h: this is missing"),
        ("damage:\n  - {line: 1-22, at_h: 1}", "line 3: damage.0.line: the network has no line"),
        ("wind: {gumbel: [55, x]}", "must be a number, not 'x'"),
        ("wind: {track: irma-2017}", "line 2: wind.track: the network has no place"),
        ("limits: {vmin_pu: 1.1}", "limits: vmin_pu must be below vmax_pu"),
        ("format: 3\nnovelty: 1", "Upgrade Stormtwin"),
        ("damage: {line: 1-2, source: x, at_h: 1}", "damage.0: give line or source, not both"),
        ("damage: {sorce: x, at_h: 1}", "damage.0: give line or source. Did you mean 'source'?"),
        ("damage: {source: x, at_h: 1}", "damage.0.repair_h: this is missing"),
        ("damage: {source: x, at_h: 1, repair_h: 2, tree: yes}", "damage.0.tree: unknown key"),
        ("damage: [1-2]", "damage.0: must be a mapping such as {line: ...}"),
        ("crews: {depots: [1, 99]}", "crews.depots.1: the network has no bus '99'"),
        ("crews: {depot: 1, depots: [2]}", "give depot or depots, not both"),
        ("crews: {mutual_aid: {count: 1, at_h: 1, depot: 99}}", "mutual_aid.0.depot: the network"),
        ("fragility: {transmission: {beta: 0.1}}", "transmission.median_ms: this is missing"),
        ("crews:\n\tcount: 1", "Indent with spaces"),
        ("name:\u00a0x\ncrews: {}", "Line 2 has a no-break space"),
        ("crews: {count: 1\nname: x", "not valid YAML"),
        ("name: !!python/name:os.getcwd", "is not allowed"),
        ("---\nname: x", "a second document"),
        ("name: &a [*a]", "names no finished value"),
    ],
)
def test_one_mistake_gives_one_sentence(text, words):
    (problem,) = problems(f"network: feeder-33\n{text}\n")
    assert problem.startswith("storm.yaml, line ")
    assert words in problem


def test_lines_and_sources_are_damaged_in_one_list_in_any_letter_case():
    sub = load_scenario("two-feeders").case.network.sources[0].id
    case = load(
        "network: two-feeders\n"
        "crews: {depots: [a, d], tree: 1, mutual_aid: {count: 2, at_h: 9, depot: b}}\n"
        "damage:\n"
        f"- {{source: {sub.swapcase()}, at_h: 1, repair_h: {{normal: {{mean: 5, sd: 1}}}}}}\n"
        "- {line: l2, at_h: 2, tree: yes}\n"
    ).case
    assert case.damage == (ScriptedDamage("L2", 2, tree=True),)
    assert case.source_damage == (SourceDamage(sub, 1, Normal((5, 1))),)
    assert (case.crews.depots, case.crews.mutual_aid[0].depot) == (("A", "D"), "B")
    moved = override_settings(case, ["crews.depot=c"])
    assert (moved.crews.depot, moved.crews.depots) == ("C", ())
    assert override_settings(moved, ["crews.depots=b"]).crews.depots == ("B",)


def test_misnamed_damage_is_reported_at_its_own_place_in_a_mixed_list():
    source, line = "- {source: X, at_h: 1, repair_h: 1}\n", "- {line: X, at_h: 1}\n"
    found = problems(f"network: two-feeders\ndamage:\n{source}{line}{source}")
    assert sorted(problem.partition(": the network")[0] for problem in found) == [
        "storm.yaml, line 3: damage.0.source",
        "storm.yaml, line 4: damage.1.line",
        "storm.yaml, line 5: damage.2.source",
    ]


def test_anchors_and_merges_work_and_an_override_changes_only_its_own_copy():
    text = (
        "network: two-feeders\ndamage: [&a {line: L1, at_h: 1}, *a, {<<: *a, line: L2}]\ncrews:\n"
    )
    damage = load(text, "damage.1.at_h=9").case.damage
    assert [(d.line, d.at_h) for d in damage] == [("L1", 1), ("L1", 9), ("L2", 1)]


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: "#" * (MAX_YAML_MB * 1_000_000 + 1), f"{MAX_YAML_MB} MB"),
        (lambda: "]\n" + "- {line: L, at_h: 1}\n" * 130_000, "500,000 values"),
        (lambda: "a: " + "[" * 100_000, f"{MAX_DEPTH} levels"),
        (
            lambda: "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)),
            "levels",
        ),
        (lambda: "a: &a x\nb: [" + "*a," * (MAX_ALIASES + 1) + "]", "50,000 aliases"),
        (
            lambda: (
                "a0: &a0 x\n"
                + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
            ),
            "values",
        ),
    ],
)
def test_a_file_past_a_limit_is_refused(make, limit):
    (problem,) = problems(make())
    assert limit in problem


def test_paths_are_from_the_file_but_those_typed_are_from_here():
    Path("deep").mkdir()
    Path("deep/storm.yaml").write_text("network: feeder-33\nwind: {file: wind.csv}")
    for folder, speed in ((".", 7), ("deep", 9)):
        Path(folder, "wind.csv").write_text(f"time,sustained_ms\n2024-09-01T00:00Z,{speed}\n")
    as_written = load_scenario("deep/storm.yaml")
    typed = load_scenario("deep/storm.yaml", ["wind.file=wind.csv"])
    assert (as_written.case.wind.peak_sustained_ms, typed.case.wind.peak_sustained_ms) == (9, 7)
    assert (as_written.path("wind", "file"), typed.path("wind", "file")) == (
        Path("deep/wind.csv"),
        Path("wind.csv"),
    )


def test_a_begun_case_takes_other_crews_and_switching_and_nothing_else():
    case = load_scenario("two-feeders").case
    changed = override_settings(case, ["crews.count=4", "crews.pole_repair_h.poisson=3"])
    assert (changed.crews.count, changed.crews.pole_repair_h) == (4, Poisson(3))
    assert (changed.crews.response_h, changed.switching) == (0.25, case.switching)
    assert override_settings(case, []) == case
    for override, words in (("limits.vmin_pu=0.95", "only crews"), ("crews.depot=Z", "no bus")):
        with pytest.raises(InputError, match=words):
            override_settings(case, [override])


KEYS = ["crews", "count", "travel_h", "normal", "damage", "0", "line", "wind", "gumbel", "format"]
KEYS += ["fragility", "classes", "points", "location", "network", "start", "file", "name"]
VALUES = ["", "1", "-1", "x", "[]", "{}", "[1, 2]", "[[]]", "{a: b}", "1e999", "'", "*a", '"\\0"']


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.lists(st.sampled_from(KEYS), min_size=1, max_size=3), st.sampled_from(VALUES)),
        max_size=2,
    )
)
def test_any_override_gives_a_case_or_an_input_error(pairs):
    try:
        scenario = load_scenario("two-feeders", [f"{'.'.join(k)}={v}" for k, v in pairs])
    except InputError as error:
        assert error.problems
    else:
        assert scenario.case.network.buses


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("crews: 2", "network: this is missing. Name a folder of tables"),
        ("network: two-feeders\ncrews: {count:3}", "space after the colon: 'count: 3'"),
        ("network: two-feeders\ndamage: {line: L2, at_h: 1, cost: 10,000}", "with no comma"),
        ("network: two-feeders\nwind: data\\wind.csv", "with / between its folders"),
        ("network: two-feeders\nwind: gusts.yaml", "no such file. Check the path."),
    ],
)
def test_a_common_slip_gets_its_own_remedy(text, remedy):
    (problem,) = problems(text)
    assert remedy in problem


def test_a_wind_file_may_be_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("home").mkdir()
    Path("home/w.csv").write_text("time,gust_ms\n2024-09-01T00:00Z,9\n")
    assert load("network: two-feeders\nwind: ~/w.csv").case.wind.peak_gust_ms == 9


@pytest.mark.parametrize(
    ("max_a", "max_kw", "exceeded"),
    [(101, 1800, []), (99, 1800, ["L (100 of 99 A)"]), (101, 1700, ["sub (1,732 of 1,700 kW)"])],
)
def test_a_rating_that_calm_weather_exceeds_is_warned_of(max_a, max_kw, exceeded):
    Path("buses.csv").write_text("id,kv,load_kw\nS,10,0\nA,10,1732\n")  # 100 A
    Path("lines.csv").write_text(f"id,from_bus,to_bus,r_ohm,x_ohm,max_a\nL,S,A,0,0,{max_a}\n")
    Path("sources.csv").write_text(f"id,bus,kind,max_kw\nsub,S,substation,{max_kw}\n")
    warnings = load("network: .").case.warnings
    assert len(warnings) == len(exceeded)
    assert all(words in warning for words, warning in zip(exceeded, warnings, strict=True))


def test_a_mesh_that_cannot_be_solved_as_a_tree_is_told_so():
    Path("ring.m").write_text(
        "mpc.baseMVA = 1;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 10; 2 1 0 0 0 0 1 1 0 10; 3 1 3 0 0 0 1 1 0 10];\n"
        "mpc.gen = [1 0 0 9 -9 1 1 1 9];\n"
        "mpc.branch = [1 2 .05 0 0 0 0 0 0 0 1; 2 3 .05 0 0 0 0 0 0 0 1; 1 3 .1 0 0 0 0 0 0 0 1];"
    )
    found = " ".join(problems("network: ring.m"))
    assert "does not converge" in found and "meshed" in found


def test_a_long_list_of_unknown_lines_is_cut_short():
    damage = "".join(f"- {{line: X{k}, at_h: 1}}\n" for k in range(30))
    *each, rest = problems(f"network: irma-county\ndamage:\n{damage}")
    assert len(each) == 4
    assert "line 7: damage.4.line: the network also lacks 'X4', 'X5'" in rest


def test_a_feeder_name_under_two_substations_makes_two_feeders():
    Path("buses.csv").write_text("id,kv,load_kw\nS,10,0\nT,10,0\nA,10,1\nB,10,1\n")
    Path("sources.csv").write_text("id,bus,kind\ns,S,substation\nt,T,substation\n")
    header = "id,from_bus,to_bus,r_ohm,x_ohm,switch,feeder\n"
    Path("lines.csv").write_text(f"{header}a,S,A,1,1,recloser,1\nb,T,B,1,1,recloser,1\n")
    assert load("network: .").case.feeders.names[:2] == ["1 (s)", "1 (t)"]
