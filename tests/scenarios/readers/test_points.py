from dataclasses import replace

import pytest

from scenarios import load_scenario
from scenarios.evidence.simulated_scada import field_points
from scenarios.readers.points import MappedPoint, read_points, write_points
from twin.errors import InputError

HEADER = "address,type,kind,equipment,quantity,scale,invert,format,bit\n"


@pytest.fixture(scope="module")
def network():
    return load_scenario("two-feeders").case.network


@pytest.fixture
def read(tmp_path, network):
    def read(text, network=network):
        (tmp_path / "points.csv").write_text(text)
        return read_points(tmp_path / "points.csv", network)

    return read


@pytest.mark.parametrize("protocol", ["dnp3", "modbus"])
def test_a_written_table_reads_back_and_is_not_written_over(tmp_path, protocol):
    case, path = load_scenario("irma-69").case, tmp_path / "points.csv"
    first, *rest = field_points(case, protocol)
    points = (replace(first, invert=True), *rest)
    write_points(points, path)
    with pytest.raises(InputError, match="exists"):
        write_points(rest, path)
    assert read_points(path, case.network) == points


def test_a_table_from_a_spreadsheet_is_understood(read):
    text = (
        "Index;Type;Kind;ID;Multiplier;Inverted;Notes\n3;BI;Switch;L1;;x;52b\n0;AI;load;L4;0,1;;\n"
    )
    assert read(text) == (
        MappedPoint(3, "binary", "switch", "L1", invert=True),
        MappedPoint(0, "analog", "load", "L4", "line_kw", scale=0.1),
    )


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#N/A", "-", "inf"])
@pytest.mark.parametrize("column", ["scale", "offset", "invert"])
def test_a_conversion_that_is_not_known_is_not_taken_as_none(read, column, cell):
    with pytest.raises(InputError, match=f"row 2.*{column}: '{cell}'") as refusal:
        read(f"address,type,kind,equipment,{column}\n0,analog,load,L4,{cell}\n")
    assert len(refusal.value.problems) == 1


def test_every_problem_is_told_at_once_with_its_row_and_column(read):
    rows = {
        "0,coil,switch,L1,,,,,": None,
        "0,coil,switch,L2,,,,,": "address: row 2 uses coil 0 too",
        "1,coil,switch,L1,,,,,": "equipment: row 2 maps the same",
        "2,coil,switch,l3,,,,,": "equipment: the network has no line 'l3'. Did you mean 'L3'?",
        "3,coil,source,A,running,,,,": "equipment: the network has no source 'A'",
        "4,coil,source,SUB,,,,,": "quantity: it does not suit the kind source",
        "5,coil,load,A,,,,,": "type: a number does not fit in a bit",
        "6,coil,damage,L1,,2,,,": "scale: a status point is only on",
        "7,coil,damage,L2,,,,int16,": "format: only a Modbus register",
        "8,coil,damage,L3,,,,,1": "bit: only a state in one 16-bit register",
        "9,coil,crew,,,,,,": "equipment: it is blank",
        "1.5,coil,damage,L4,,,,,": "address: 1.5 is not a whole number",
        "70000,coil,damage,L4,,,,,": "address: 70000 is out of range",
        "10,relay,damage,L4,,,,,": "type: 'relay' is not understood",
        "11,coil,,L4,,,,,": "kind: it is blank",
        "0,binary,damage,T1,,,,,": "type: row 2 is for modbus",
        "0,holding,load,B,,,yes,float32,": "invert: only a state",
        "1,holding,load,C,,,,int16,": "address: row 18 uses holding_register 1 too",
        "2,holding,load,D,,,,,": "format: a register needs a format",
        "3,holding,load,S,,0,,int16,": "scale: 0 would hide",
        "4,holding,fault_indicator,L1,,,,,0": None,
        "4,holding,fault_indicator,L2,,,,,1": None,
        "65535,holding,wind,,gust_ms,,,float32,": "address: a float32 needs two",
    }
    with pytest.raises(InputError) as refusal:
        read(HEADER + "\n".join(rows))
    for row, problem in enumerate(rows.values(), start=2):
        told = [text for text in refusal.value.problems if f"points.csv, row {row}," in text]
        assert any(problem in text for text in told) if problem else not told, row


def test_a_load_must_say_where_it_is_if_its_id_names_two_things(read, network):
    network = replace(network, lines=(replace(network.lines[0], id="A"), *network.lines[1:]))
    with pytest.raises(InputError, match="Write bus_kw or line_kw"):
        read(HEADER + "0,analog,load,A", network)
    assert read(HEADER + "0,analog,load,A,bus_kw", network)[0].quantity == "bus_kw"


def test_a_misspelt_column_and_an_empty_table_are_refused(read):
    with pytest.raises(InputError, match="Did you mean 'invert'"):
        read("address,type,kind,equipment,invret\n0,binary,switch,L1,yes")
    with pytest.raises(InputError, match="no points"):
        read(HEADER)
