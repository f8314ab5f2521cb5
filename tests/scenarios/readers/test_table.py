from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.readers.table import Column, Conventions, parse_table
from twin.errors import InputError

COLUMNS = [Column("id", required=True), Column("load_kw", ("demand",)), Column("critical")]


def parse(text, **conventions):
    return parse_table(text, "a.csv", COLUMNS, Conventions(**conventions))


def times_of(*cells, **conventions):
    text = "\n".join(["time", *(f'"{cell}"' for cell in cells)])
    table = parse_table(text, "a.csv", [Column("time")], Conventions(**conventions))
    times = table.times("time")
    table.raise_problems()
    return times


@pytest.mark.parametrize(
    "text",
    [
        "id,load_kw,critical\n007,1234.5,yes\n1e3,0.25,no\nNA,,\n",
        "sep=;\nID;Load (kW);Critical\n007;1.234,5;WAHR\n1e3;0,25;FALSCH\nNA;;\n",
        "id\tdemand\tcritical\n007\t1 234.5\tx\n1e3\t2.5E-01\t0\nNA\tN/A\n",
        'Loads, 2024\n\n id , note, load_kw,critical\n,,,\n007 ,a,"1,234.5", Y\n# checked\n'
        "1e3,b,.25,off\n id , note, load_kw,critical\nNA,c,-,,,\n\n",
        'critical|id|load_kw\nTRUE|="007"|1234.50\nfalse|1e3|0.25\n|NA|\n',
    ],
    ids=["clean", "German", "tabs", "untidy", "bars"],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    table = parse(text)
    assert table.required_texts("id") == ["007", "1e3", "NA"]
    assert table.numbers("load_kw") == [1234.5, 0.25, None]
    assert table.flags("critical") == [True, False, None]
    assert table.problems == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,load_kw\na,1.234\nb,0.822", [1.234, 0.822]),
        ('id,load_kw\na,"41,650"', [41650]),
        ("id;load_kw\na;1,234", [1.234]),
        ("id;load_kw\na;1.234\nb;2,5", [1234, 2.5]),
        ("id;load_kw\na;1.234\nb;2.5", [1.234, 2.5]),
        ("id\tload_kw\na\t1,234\nb\t1,234,567", [1234, 1234567]),
    ],
)
def test_other_cells_or_the_separator_settle_a_mark_with_two_readings(text, expected):
    assert parse(text).numbers("load_kw") == expected


@pytest.mark.parametrize("text", ["id;load_kw\na;1.234", "id\tload_kw\na\t1,234"])
def test_a_mark_that_nothing_settles_is_a_problem(text):
    table = parse(text)
    assert table.numbers("load_kw") == [None]
    assert "decimal mark or a thousands mark" in table.problems[0]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_any_float_reads_back_exactly_with_either_decimal_mark(numbers):
    text = "id,load_kw\n" + "\n".join(f"a,{number!r}" for number in numbers)
    assert parse(text).numbers("load_kw") == numbers
    assert parse(text.replace(",", ";").replace(".", ",")).numbers("load_kw") == numbers


def test_all_problems_are_raised_together_with_the_rows_that_the_user_sees():
    table = parse("title\n\nid,Load kW,critical\na,-1,maybe\n\n,inf,no\nc,1,5,no\n")
    table.required_texts("id"), table.numbers("load_kw", at_least=0), table.flags("critical")
    with pytest.raises(InputError) as raised:
        table.raise_problems()
    assert [problem.split(":")[0] for problem in raised.value.problems] == [
        "a.csv, row 4, Load kW",
        "a.csv, row 4, critical",
        "a.csv, row 6, id",
        "a.csv, row 6, Load kW",
        "a.csv, row 7",
        "a.csv, row 7, critical",
    ]


def test_a_flood_of_problems_is_cut_short():
    table = parse("id,load_kw\n" + "a,x\n" * 80)
    table.numbers("load_kw")
    assert len(table.problems) == 51
    assert table.problems[-1] == "a.csv: and 30 more problems."


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\n", "it is empty"),
        ("idd,load_kw\na,1", "If 'idd' holds it"),
        ("id,load_kw,Load kW\na,1,2", "'load_kw' appears twice"),
        ('id,load_kw\na,1\n"b,2\nc,3', "row 3: a cell never ends"),
        ("id\na\nb\nc\nd", "limit of 3 rows"),
    ],
)
def test_a_broken_table_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text, "a.csv", COLUMNS, max_rows=3)


def test_missing_codes_match_by_value_and_leave_text_alone():
    table = parse("id,load_kw\nM,M\nb,-9999.0\nc,3", missing=("M", "-9999"))
    assert table.numbers("load_kw", at_least=0) == [None, None, 3]
    assert table.texts("id") == ["M", "b", "c"]
    assert table.problems == ()


@pytest.mark.parametrize(
    "cell",
    [
        *("2017-09-13T18:00Z", "2017-09-13 14:00:00-04:00", "2017/9/13 18:00", "2017091318"),
        *("9/13/2017 6:00 PM", "13/09/17 18:00", "13.09.2017 18:00:00", "13-Sep-2017 18:00"),
        *("Wed, September 13th, 2017 at 2 pm EDT", "2017-09-13 18:00 UTC", "42991.75"),
        "1505325600",
    ],
)
def test_spellings_of_one_instant_agree(cell):
    assert times_of(cell) == [datetime(2017, 9, 13, 18, tzinfo=UTC)]


def test_an_unclear_date_names_the_key_that_settles_it():
    with pytest.raises(InputError, match=r"day first or month first\. Set wind\.date_order"):
        times_of("03/04/2024", date_order_key="wind.date_order")
    assert times_of("03/04/2024", date_order="mdy")[0].month == 3
    assert times_of("03/04/2024", "13/04/2024")[0].month == 4


@pytest.mark.parametrize("cell", ["2024-02-30", "soon", "12", "2024-09-01 25:00", "1/2/3/4"])
def test_what_is_not_a_time_is_a_problem(cell):
    with pytest.raises(InputError, match="not a date and time"):
        times_of(cell)


def test_local_times_run_on_through_the_hour_that_is_shown_twice():
    cells = [f"2024-11-03 {hour}:30" for hour in ("00", "01", "01", "02")]
    assert [time.hour for time in times_of(*cells, time_zone="America/New_York")] == [4, 5, 6, 7]


def test_times_without_a_zone_are_utc_with_a_note():
    table = parse_table("time\n2024-09-01 02:00", "a.csv", [Column("time")])
    assert table.times("time") == [datetime(2024, 9, 1, 2, tzinfo=UTC)]
    assert "read as UTC" in table.notes[0]
    with pytest.raises(InputError, match="'Florida' is not a time zone"):
        times_of("2024-09-01 02:00", time_zone="Florida")
