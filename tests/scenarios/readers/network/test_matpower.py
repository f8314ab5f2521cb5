import pytest

from scenarios.readers.network import read_network
from twin.errors import InputError
from twin.grid.operating_model import Grid

CASE = """function mpc = tiny
mpc.version = '2';  % ohms and kW, 100% of them
mpc.baseMVA = 10;
mpc.bus = [ %% converted below
    1 3 0   0  0 0   1 1 0 20/2 1 1.1 0.9;
    2 1 100 60 0 0.3 1 1 0 10   1 1.1 0.9;
    3 1 90  40 0 0   1 1 0 10   1 1.1 0.9
];
mpc.gen = [1 0 0 10 -10 1.02 100 1 10 0; 3, 0, 0, 1, -1, 1, 100, 0, 0.5, 0];
mpc.branch = [
    1 2 0.5 0.25 0 0 0 0 0 0 1;
    2 3 1.5 0.75 0 0 0 0 0 0 1;
    1 3 4   4    0 0 0 0 0 0 0;
];
mpc.bus_name = {'a;%'; 'b'; 'c'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
volts = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, 3:4) ./ 1e3;
%{
mpc.bus(:, PD) = 0;
%}
if 0
    k = find(mpc.gen);
end
"""


def read(tmp_path, text):
    (tmp_path / "tiny.m").write_text(text)
    return read_network(tmp_path / "tiny.m")


def test_a_case_in_ohms_and_kw_comes_back_in_ohms_and_kw(tmp_path):
    network = read(tmp_path, CASE).network
    assert [(b.kv, b.load_kw, b.load_kvar, b.shunt_kvar) for b in network.buses[1:]] == [
        (10, 100, 60, 300),
        (10, 90, 40, 0),
    ]
    assert [(e.id, e.r_ohm, e.switch, e.normally_open) for e in network.lines] == [
        ("1-2", 0.5, "recloser", False),
        ("2-3", 1.5, "remote", False),
        ("1-3", 4, "remote", True),
    ]
    substation, standby = network.sources
    assert (substation.vm_pu, standby.max_kw, standby.grid_forming) == (1.02, 500, True)


def test_a_power_factor_applied_at_the_end_is_followed(tmp_path):
    ending = "pf = 0.8;\nmpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));"
    assert read(tmp_path, CASE + ending).network.buses[1].load_kvar == pytest.approx(60)


def test_a_tap_divides_the_voltage(tmp_path):
    text = CASE.replace("1 2 0.5 0.25 0 0 0 0 0", "1 2 0 0 0 0 0 0 0.96")
    network = read(tmp_path, text).network
    assert Grid(network).normal_flow.vm_pu[1] == pytest.approx(1.02 / 0.96)
    assert network.lines[0].length_km == 0


def test_a_mesh_is_opened_at_its_weakest_line_with_a_warning(tmp_path):
    reading = read(tmp_path, CASE + "mpc.branch(3, BR_STATUS) = 1;")
    assert [line.id for line in reading.network.lines if line.normally_open] == ["1-3"]
    assert "meshed" in reading.warnings[0]


def test_load_that_is_normally_dead_is_left_out_with_a_warning(tmp_path):
    reading = read(tmp_path, CASE + "mpc.branch(2, BR_STATUS) = 0;")
    assert Grid(reading.network).load_kw.sum() == 100
    assert reading.warnings[0].startswith("90.0 kW of load is not supplied")


def test_a_large_case_gets_manual_switches_at_its_junctions(tmp_path):
    buses = ";".join(f"{n} {3 if n == 1 else 1} 0.001 0 0 0 1 1 0 10" for n in range(1, 403))
    ends = [(n, n + 1) for n in range(1, 401)] + [(200, 402)]
    branches = ";".join(f"{a} {b} 0.001 0.001 0 0 0 0 0 0 1" for a, b in ends)
    text = f"baseMVA=1\nbus=[{buses}]\nbranch=[{branches}]\ngen=[1 0 0 0 0 1 1 1 1]"
    switches = {e.id: e.switch for e in read(tmp_path, text).network.lines if e.switch}
    assert switches == {"1-2": "recloser", "200-201": "manual", "200-402": "manual"}


@pytest.mark.parametrize(
    ("ending", "problem"),
    [
        ("system('echo hello');", "line 27: cannot read 'system"),
        ("mpc = scale_load(2, mpc);", "'scale_load' is not known"),
        ("mpc.bus(0, PD) = 1;", "reaches outside the matrix"),
        ("mpc.gen = [1 2; 3];", "row 2 has 1 numbers"),
        ("mpc.gen = [1 2", "never closed"),
        ("mpc.branch(2, T_BUS) = 9;", "row 2 of mpc.branch, T_BUS is not in mpc.bus"),
        ("mpc.bus(2, PD) = 0/0;", "bus '2' comes to a load_kw of nan"),
        ("mpc.bus(1, BUS_TYPE) = 1;", "nothing supplies"),
    ],
)
def test_what_is_not_a_sound_case_is_refused(tmp_path, ending, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, CASE + ending)
