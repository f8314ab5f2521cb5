import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pytest

from scenarios.readers.network import read_network
from scenarios.readers.network.geography import centre_of
from scenarios.readers.network.writing import write_tables
from twin.errors import InputError
from twin.grid.operating_model import Grid

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def saved(tmp_path, net):
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def version_2_file(tmp_path, **extra):
    """Version 2 keeps coordinates in a table of their own, and gives taps no type."""

    def frame(*rows):
        table = {"columns": list(rows[0]), "index": list(range(len(rows)))}
        table["data"] = [list(row.values()) for row in rows]
        return {"_class": "DataFrame", "orient": "split", "_object": json.dumps(table)}

    transformer = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 25, "vn_hv_kv": 110, "vn_lv_kv": 20}
    transformer |= {"vk_percent": 5, "vkr_percent": 3, "tap_side": "hv", "tap_neutral": 0}
    line = {"from_bus": 1, "to_bus": 2, "length_km": 2, "r_ohm_per_km": 0.5, "x_ohm_per_km": 0.4}
    tables = {
        "bus": frame({"vn_kv": 110}, {"vn_kv": 20}, {"vn_kv": 20}),
        "bus_geodata": frame(*({"x": 3.4e6 + 1000 * i, "y": 5.3e6} for i in range(3))),
        "trafo": frame({**transformer, "tap_pos": -2, "tap_step_percent": 2}),
        "line": frame({**line, "parallel": 2, "max_i_ka": 0.2, "type": "ol"}),
        "load": frame({"bus": 2, "p_mw": 2, "q_mvar": 1, "scaling": 0.5}),
        "ext_grid": frame({"bus": 0, "vm_pu": 1.0}),
        **{name: frame(row) for name, row in extra.items()},
    }
    path = tmp_path / "net.json"
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": tables}))
    return path


@pytest.mark.parametrize(
    ("make", "centre"),
    [
        (lambda: examples.create_cigre_network_mv(with_der="all"), None),
        (examples.mv_oberrhein, pytest.approx((48.4, 7.85), abs=0.1)),
        (examples.example_simple, None),
    ],
    ids=["CIGRE", "Oberrhein", "simple"],
)
def test_voltages_agree_with_pandapower(tmp_path, make, centre):
    net = make()
    pp.runpp(net, numba=False)
    network = read_network(saved(tmp_path, net)).network
    flow = Grid(network).normal_flow
    assert np.abs(flow.vm_pu - net.res_bus.vm_pu.to_numpy()).max() < 1e-4
    assert sum(line.normally_open for line in network.lines) == (~net.switch.closed).sum()
    assert centre_of(network) == centre
    write_tables(network, tmp_path / "tables")
    assert read_network(tmp_path / "tables").network == network


def test_version_2_gives_its_taps_scaling_and_coordinates(tmp_path):
    network = read_network(version_2_file(tmp_path)).network
    line, transformer = network.lines
    assert (line.r_ohm, line.x_ohm, line.max_a) == (0.5, 0.4, 400)
    assert (transformer.r_ohm, transformer.x_ohm) == (0.48, 0.64)  # 3% and 4% of 16 ohm
    assert transformer.ratio == pytest.approx(1 / 0.96)
    assert (network.buses[2].load_kw, network.buses[2].x) == (1000, 3_402_000)


def test_what_is_left_out_is_listed(tmp_path):
    idle = {"bus": 2, "p_mw": 1, "in_service": False}
    dropped = read_network(version_2_file(tmp_path, sgen=idle, dcline={"p_mw": 1})).dropped
    assert [sentence.rpartition(": ")[2] for sentence in dropped] == ["sgen 0.", "dcline."]


def test_a_module_that_the_file_names_is_not_imported(tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Control: ...")
    monkeypatch.syspath_prepend(tmp_path)
    control = {"_module": "named_by_the_file", "_class": "Control", "_object": "{}"}
    reading = read_network(version_2_file(tmp_path, controller={"object": control}))
    assert "named_by_the_file" not in sys.modules
    assert "controller" in reading.dropped[0]


@pytest.mark.parametrize(
    ("load", "problem"),
    [
        ({"bus": 9, "p_mw": 1}, "load 0: bus is 9, which is not in the bus table"),
        ({"bus": 2, "p_mw": "much"}, "load 0: p_mw is not a number"),
        ({"bus": 2, "p_mw": None}, "load 0: p_mw is missing"),
    ],
)
def test_a_bad_element_is_named(tmp_path, load, problem):
    with pytest.raises(InputError, match=problem):
        read_network(version_2_file(tmp_path, load=load))


@pytest.mark.parametrize(
    "text", ["{", "[]", '{"type": "FeatureCollection"}', "[" * 100_000], ids=len
)
def test_other_json_is_refused(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=r"pandapower\.to_json"):
        read_network(tmp_path / "net.json")
