import math
import sys
from pathlib import Path
from statistics import fmean

import pytest

from scenarios.readers.network import read_network
from scenarios.readers.network.opendss.engine import new_engine
from scenarios.readers.network.opendss.script import read_script
from twin.errors import InputError, MissingExtraError
from twin.grid.operating_model import Grid

MODEL = r"""
Clear
New Circuit.Tiny basekv=12.47 bus1=Head pu=1.02 r1=0 x1=0.0001 r0=0 x0=0.0001
Redirect parts\CODES.dss
var @miles=2
New Line.Main Head A lc=none linecode=Wire len=@miles  ! in the line code's unit
New Transformer.RegA phases=1 buses=[A.1 B.1] kvs=[7.2 7.2] kvas=[3000 3000] xhl=0.1
~ taps=[1 1.05]
New Transformer.RegB like=RegA buses=[A.2 B.2]
New Transformer.RegC like=RegA buses=[A.3 B.3]
New Reactor.Choke bus1=B bus2=C r=0.1 x=(1 2 /)
New Line.Tap bus1=C.2 bus2=D.2 phases=1 units=m length=500 rmatrix=[0.001] xmatrix=[0.001]
~ cmatrix=[0.2]
New Line.Tie bus1=Head bus2=C switch=yes enabled=no
/* New Load.Old bus1=C kw=9999
*/
New Load.Shop bus1=C kv=12.47 kw=600 kvar=200 numcust=3
New Transformer.Pole phases=1 buses=[D.2 House.1] kvs=[7.2 0.24] kvas=[50 50] xhl=2
New Load.House bus1=House.1 phases=1 kv=0.24 kw=10 pf=1
New Capacitor.Bank bus1=C kv=12.47 kvar=300
New Generator.Diesel bus1=C kv=12.47 kw=400 kva=500 enabled=no
New Recloser.R monitoredobj=Line.Main
New Fuse.F Line.Tap 1 ratedcurrent=0.1
Load.House.kw=20
BusCoords xy.csv
"""


def model_in(folder, ending=""):
    (folder / "Parts").mkdir()
    (folder / "Parts" / "codes.DSS").write_text(
        "New Linecode.Wire nphases=3 r1=0.3 x1=0.6 r0=0.9 x0=1.8 c1=0 c0=0 units=mi"
    )
    (folder / "xy.csv").write_text("HEAD, 100, 2000\nA 300 2000\n")
    (folder / "master.dss").write_text(MODEL + ending)
    return folder / "master.dss"


def solved_by_opendss(master_file):
    engine = new_engine()
    engine.Commands(
        [f'redirect "{master_file}"', "set maxiterations=50 maxcontroliter=100", "solve"]
    )
    return engine


def test_each_kind_of_equipment_is_carried_over(tmp_path):
    reading = read_network(model_in(tmp_path))
    buses = {bus.id: bus for bus in reading.network.buses}
    lines = {line.id: line for line in reading.network.lines}
    assert list(buses) == ["head", "a", "b", "c", "d"]
    assert (buses["d"].load_kw, buses["c"].customers, buses["a"].x) == (20, 3, 300)
    assert buses["c"].shunt_kvar == pytest.approx(300, rel=0.01)

    main, tap, choke = lines["main"], lines["tap"], lines["reactor.choke"]
    assert (main.r_ohm, main.x_ohm, main.length_km) == pytest.approx((0.6, 1.2, 3.218688))
    assert (tap.r_ohm, tap.length_km, tap.underground) == (1.5, 0.5, True)  # one phase of three
    assert (choke.r_ohm, choke.x_ohm) == pytest.approx((0.1, 0.5))
    assert (main.switch, tap.switch, tap.normally_open) == ("recloser", "fuse", False)
    assert (lines["tie"].normally_open, lines["tie"].length_km) == (True, 0)

    bank = lines["transformer.rega"]
    assert len(lines) == 5
    assert bank.ratio == pytest.approx(1.05)
    assert bank.max_a == pytest.approx(9000 / (math.sqrt(3) * 12.47))

    _, diesel = reading.network.sources
    assert (diesel.max_kw, diesel.output_kw, diesel.grid_forming) == (400, None, True)
    assert any("line.lc" in sentence for sentence in reading.dropped)


def test_a_switch_control_that_is_open_makes_a_tie(tmp_path):
    ending = "New Line.S bus1=A bus2=C switch=y\nNew SwtControl.S SwitchedObj=Line.S Action=Open"
    network = read_network(model_in(tmp_path, ending)).network
    assert network.lines[network.line_index["s"]].normally_open


def test_a_script_runs_no_program_writes_no_file_and_keeps_the_folder(tmp_path, monkeypatch):
    ending = """
        DOScmd echo hello > ran.txt
        Set recorder=yes tracecontrol=yes DemandInterval=yes editor=cat
        New Loadshape.Day npts=2 mult=[1 2] act=dblsave
        New EnergyMeter.M Line.Main 1 save
        Edit Generator.Diesel enabled=yes deb=yes UserM=model.so
        Solve mode=daily
        Export voltages volts.csv
        sa circuit
        sh voltages
    """
    master_file = model_in(tmp_path, ending)
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    before = set(tmp_path.rglob("*"))
    reading = read_network(master_file)
    assert set(tmp_path.rglob("*")) == before
    assert Path.cwd() == tmp_path / "here"
    given = " ".join(command for _, command in read_script(master_file).commands).lower()
    assert not any(word in given for word in ("save", "model.so", "deb", "echo", "recorder"))
    listed = " ".join(reading.dropped)
    assert all(word in listed for word in ("doscmd", "export", "generator.usermodel", "show"))


@pytest.mark.parametrize(
    ("ending", "problem"),
    [
        ("Redirect absent.dss", r"master\.dss, line 26: there is no 'absent\.dss'"),
        ("Redirect master.dss", "redirects to itself"),
        ("Nwe Line.X", "'Nwe' is not an OpenDSS command"),
        ("New Lin.X", "Did you mean 'line'"),
        ("New Line.X bus1=A bus2=E linecode=absent", "line 26: OpenDSS refuses this"),
        ("New Line.X phases=1e9", "Give 1 to 1000"),
        ("New Line.X length=@far", "@far has no value"),
        ("Clear", "defines no circuit"),
    ],
)
def test_a_broken_script_is_refused_at_its_line(tmp_path, ending, problem):
    with pytest.raises(InputError, match=problem):
        read_network(model_in(tmp_path, ending))


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(MissingExtraError, match="opendss"):
        new_engine()


@pytest.mark.parametrize(
    ("name", "load_kw", "ties"),
    [
        ("IEEETestCases/13Bus/IEEE13Nodeckt.dss", 3466, 0),
        ("IEEETestCases/123Bus/IEEE123Master.dss", 3490, 2),
        ("IEEETestCases/8500-Node/Master.dss", 10773, 5),
        ("ieee9500/Master-bal-initial-config.dss", 12302, 11),
        ("ieee9500/Master-unbal-initial-config.dss", 12237, 11),
    ],
)
def test_the_ieee_feeders_agree_with_opendss(real_data, name, load_kw, ties):
    master_file = real_data / "feeders" / name
    network = read_network(master_file).network
    flow = Grid(network).normal_flow
    engine = solved_by_opendss(master_file)
    assert flow.configuration.supply.served_kw == pytest.approx(load_kw, abs=0.5)
    assert sum(line.normally_open for line in network.lines) == ties
    assert network.has_geography == ("9500" in name)
    assert flow.source_kw[0] == pytest.approx(-engine.Circuit.TotalPower()[0], rel=0.03)
    for bus, vm_pu in zip(network.buses, flow.vm_pu, strict=True):
        engine.Circuit.SetActiveBus(bus.id)
        # An open three-phase switch leaves dead nodes on a single-phase bus.
        live = [phase for phase in engine.Bus.puVmagAngle()[::2] if phase > 0.5]
        assert bus.kv < 1 or vm_pu == pytest.approx(fmean(live), abs=0.02), bus.id


def test_a_part_of_a_model_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "loads.dss").write_text("New Load.Shop bus1=C kv=12.47 kw=600")
    with pytest.raises(InputError, match=r"line 1: no circuit .* Name the master file"):
        read_network(tmp_path / "loads.dss")


def test_lines_left_at_the_default_rating_are_counted(tmp_path):
    reading = read_network(model_in(tmp_path, "Line.Main.normamps=600"))
    assert any("The rating of 1 line is 400 A" in text for text in reading.assumptions)
