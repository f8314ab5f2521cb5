import csv
from importlib.resources import files
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.readers.network import read_network, workbook
from scenarios.readers.network.reading import MAX_BUSES
from scenarios.readers.network.tables import MOST_ROWS
from scenarios.readers.network.writing import write_tables
from twin.errors import InputError
from twin.grid.network import Bus, Line, Network, Source
from twin.grid.operating_model import Grid

TABLES = {
    "buses": "id,kv,load_kw,customers\n007,12.47,0,0\n1e3,12.47,100,7\nNA,12.47,52,\n",
    "lines": "id,from_bus,to_bus,r_ohm,x_ohm,length_km,switch,normally_open\n"
    "L1,007,1e3,0.3,0.4,2,Recloser,no\nL2,1e3,NA,0.72,0.96,,,\n",
    "sources": "id,bus,kind,max_kw,output_kw,energy_kwh\nS,007,substation,,,\n"
    "G,NA,generator,50,,\nPV,NA,generator,20,10,\nB,NA,storage,30,,60\n",
}


def folder_of(path, **changes):
    for name, text in TABLES.items():
        (path / f"{name}.csv").write_text(text.replace(*changes.get(name, ("", ""))))
    return path


def workbook_of(path, **cells):
    book = openpyxl.Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name.title())
        sheet.append(["Our feeder"])
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if "." in cell else cell or None for cell in row])
    for place, value in cells.items():
        book["Buses"][place] = value
    book.save(path / "grid.xlsx")
    return path / "grid.xlsx"


def test_blanks_get_stated_defaults(tmp_path):
    reading = read_network(folder_of(tmp_path))
    network = reading.network
    assert [bus.customers for bus in network.buses] == [0, 7, 10]  # 52 kW at 5 kW each
    assert [line.length_km for line in network.lines] == [2, 2]  # 1.2 ohm at 0.6 ohm/km
    assert [source.grid_forming for source in network.sources] == [True, True, False, True]
    stated = " ".join(reading.assumptions)
    assert all(words in stated for words in ("each 5 kW", "0.6 ohm/km", "G, B"))


@pytest.mark.parametrize(
    ("table", "old", "new", "problem"),
    [
        ("lines", "L2", "L1", "row 3, id: 'L1' is also in row 2"),
        ("lines", "L2,1e3", "L2,1e33", "no bus '1e33'. Did you mean '1e3'"),
        ("lines", "1e3,NA", "NA,NA", "both ends are at 'NA'"),
        ("lines", "0.3", "-0.3", "r_ohm: -0.3 is out of range"),
        ("lines", "0.96,,,", "0.96,,,yes", "normally open line needs a switch"),
        ("lines", "Recloser", "reclosr", "Did you mean 'recloser'"),
        ("lines", "length_km", "length_m", "If it means 'length_km'"),
        ("buses", "customers", "custmers", "If it means 'customers'"),
        ("buses", "100,7", "100,7.5", "not a whole number"),
        ("buses", "007,12.47", "007,12470", "kv: 12470 is out of range"),
        ("sources", "generator,50", "generator,", "generator needs its rating"),
        ("sources", ",60", ",", "storage needs its charge"),
        ("sources", "20,10", "20,30", "above max_kw"),
        ("sources", TABLES["sources"].partition("\n")[2], "", "there is no source"),
    ],
)
def test_a_bad_row_is_named_with_its_remedy(tmp_path, table, old, new, problem):
    with pytest.raises(InputError, match=problem) as raised:
        read_network(folder_of(tmp_path, **{table: (old, new)}))
    assert len(raised.value.problems) == 1
    assert f"{table}.csv" in str(raised.value)


def test_the_problems_of_all_three_tables_come_together(tmp_path):
    folder_of(tmp_path, buses=("100", "many"), lines=("r_ohm", "resistance"))
    (tmp_path / "sources.csv").unlink()
    with pytest.raises(InputError) as raised:
        read_network(tmp_path)
    assert len(raised.value.problems) == 3


def test_a_foreign_column_is_listed_as_dropped(tmp_path):
    reading = read_network(folder_of(tmp_path, buses=("customers", "customers,owner")))
    assert reading.dropped[0].endswith("owner.")


def test_a_path_that_is_no_network_says_what_to_name(tmp_path):
    (tmp_path / "Master.dss").touch()
    with pytest.raises(InputError, match=r"name the file: Master\.dss"):
        read_network(tmp_path)
    with pytest.raises(InputError, match="Name the folder"):
        read_network(folder_of(tmp_path) / "buses.csv")


ids = st.text("=+-@'#\",; 07eNAñ", min_size=1, max_size=5).filter(lambda text: text == text.strip())


@settings(max_examples=60)
@given(names=st.lists(ids, min_size=2, max_size=2, unique=True), size=st.floats(0, 1000))
def test_written_tables_read_back_exactly_and_hold_no_formula(tmp_path_factory, names, size):
    a, b = names
    network = Network(
        (Bus(a, 12.47, lat=28.5, lon=-81.0), Bus(b, 0.48, size, -size, 0, True, 0.5, x=size, y=1)),
        (Line(a, a, b, size, 0.0, 0.0, None, "fuse", False, True, 40.0, b, 1.025),),
        (Source(a, a, "substation", grid_forming=True), Source(b, b, "generator", size)),
    )
    folder = tmp_path_factory.mktemp("tables")
    write_tables(network, folder)
    assert read_network(folder).network == network
    with (folder / "lines.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(file) for cell in row)


def test_a_workbook_gives_the_same_network_as_its_tables(tmp_path):
    reading = read_network(workbook_of(tmp_path))
    assert reading.network == read_network(folder_of(tmp_path)).network
    assert reading.dropped == ("Sheets that Stormtwin does not use: Sheet.",)


def test_a_formula_with_no_saved_value_is_not_taken_for_a_blank(tmp_path):
    with pytest.raises(InputError, match="sheet buses, row 4, load_kw: '=50"):
        read_network(workbook_of(tmp_path, C4="=50*2"))


def test_a_damaged_or_oversize_workbook_is_refused(tmp_path, monkeypatch):
    path = workbook_of(tmp_path)
    monkeypatch.setattr(workbook, "MAX_FILE_MB", 0)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_network(path)
    path.write_text("id,kv")
    with pytest.raises(InputError, match="not a readable"):
        read_network(path)


@pytest.mark.parametrize(
    ("name", "ties", "load_kw", "loss_kw", "vmin_pu"),
    [
        ("feeder-33", 5, 3715.00, 202.68, 0.91309),
        ("feeder-69", 5, 3802.10, 224.99, 0.90919),
        ("feeder-118", 15, 22709.72, 1298.09, 0.86880),
    ],
)
def test_the_bundled_feeders_give_the_published_flows(name, ties, load_kw, loss_kw, vmin_pu):
    reading = read_network(Path(str(files("scenarios"))) / "library" / "networks" / name)
    grid = Grid(reading.network)
    assert reading.assumptions == reading.warnings == reading.dropped == ()
    assert sum(line.normally_open for line in reading.network.lines) == ties
    assert grid.load_kw.sum() == pytest.approx(load_kw)
    assert grid.normal_flow.loss_kw == pytest.approx(loss_kw, abs=0.005)
    assert grid.normal_flow.vmin_pu == pytest.approx(vmin_pu, abs=5e-6)


def test_a_utilitys_own_words_are_understood(tmp_path):
    folder_of(tmp_path)
    (tmp_path / "buses.csv").write_text("id,kv,curtailable\n007,12,No\n1e3,12,yes\nNA,12,25%\n")
    (tmp_path / "lines.csv").write_text(
        "id,from_bus,to_bus,r_ohm,x_ohm,switch,normally_open,underground\n"
        "L1,007,1e3,1,1,fuse,Closed,OH\nL2,1e3,NA,1,1,manual,OPEN,UG\n"
    )
    network = read_network(tmp_path).network
    assert [bus.curtailable for bus in network.buses] == [0, 1, 0.25]
    assert [(e.normally_open, e.underground) for e in network.lines] == [(False,) * 2, (True,) * 2]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"buses": ("load_kw", "demand")}, "No bus has any load"),
        ({"lines": ("0.4,2,", "0.4,450,")}, "L1 (450 km)"),
    ],
)
def test_the_signs_of_a_slip_are_warned_of(tmp_path, changes, warning):
    assert not read_network(folder_of(tmp_path)).warnings
    (found,) = read_network(folder_of(tmp_path, **changes)).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("places", "strays"),
    [
        (("28,-81", "28.1,81", "28.2,-81"), ["1e3 (28.1, 81)"]),
        (("0,0", "28.1,-81", "28.2,-81"), ["007 (0, 0)"]),
        (("-17,179.9", "-17,-179.9", "-17.1,179.8"), []),
    ],
)
def test_a_bus_far_from_the_rest_is_named(tmp_path, places, strays):
    rows = "".join(f"{b},12,1,{at}\n" for b, at in zip(("007", "1e3", "NA"), places, strict=True))
    (folder_of(tmp_path) / "buses.csv").write_text(f"id,kv,load_kw,lat,lon\n{rows}")
    warnings = [w for w in read_network(tmp_path).warnings if "from the rest" in w]
    assert [w.split(": ")[1].split(". They")[0] for w in warnings] == strays


def test_names_and_feeders_are_read_as_text_on_one_line(tmp_path):
    buses = ("customers\n007,12.47,0,0", 'customers,Name\n007,12.47,0,0,"Mill,\n\x1bNorth"')
    lines = ("open\nL1,007,1e3,0.3,0.4,2,Recloser,no", "open,feeder\nL1,007,1e3,1,1,2,Recloser,,01")
    network = read_network(folder_of(tmp_path, buses=buses, lines=lines)).network
    assert [bus.name for bus in network.buses] == ["Mill, North", None, None]
    assert [line.feeder for line in network.lines] == ["01", None]
    write_tables(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").network == network


def test_a_column_that_is_only_like_feeder_is_dropped_as_it_always_was(tmp_path):
    reading = read_network(folder_of(tmp_path, lines=("open\n", "open,feeder_id\n")))
    assert "feeder_id" in reading.dropped[0]


def test_too_many_buses_are_refused_before_any_row_is_parsed(tmp_path):
    # The quotation mark that is never closed would be the first thing that parsing met.
    (folder_of(tmp_path) / "buses.csv").write_text('id,kv\n"' + "a,1\n" * (MAX_BUSES + 200))
    (tmp_path / "lines.csv").unlink()
    with pytest.raises(InputError) as caught:
        read_network(tmp_path)
    (problem,) = caught.value.problems
    assert "buses.csv: it has more than the limit of 500,000 rows" in problem


def test_the_limit_on_buses_is_exact_and_empty_rows_do_not_count(tmp_path, monkeypatch):
    folder_of(tmp_path, buses=("NA,", ",,,\n# a note\n" * 200 + "NA,"))
    monkeypatch.setitem(MOST_ROWS, "buses", 3)
    assert len(read_network(tmp_path).network.buses) == 3
    monkeypatch.setitem(MOST_ROWS, "buses", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_network(tmp_path)


def test_a_workbook_of_too_many_buses_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    book = workbook_of(tmp_path, **{f"A{row}": f"bus {row}" for row in range(9, 120)})
    monkeypatch.setitem(MOST_ROWS, "buses", 3)
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(InputError, match="sheet buses: it has more than the limit of 3 rows"):
        read_network(book)
