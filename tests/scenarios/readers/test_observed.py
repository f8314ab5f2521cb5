import pytest

from scenarios.readers.outage_curve import read_observed
from twin.errors import InputError

HEADER = "time,customers_out,customers_served\n"


def read(tmp_path, rows):
    (file := tmp_path / "observed.csv").write_text(HEADER + rows)
    return read_observed(file)


def test_rows_are_sorted_holes_are_skipped_and_the_number_served_carries_on(tmp_path):
    rows = "2024-09-01T05:00Z,50,200\n2024-09-01T01:00Z,20,\n2024-09-01T02:00Z,,\n"
    observed = read(tmp_path, rows + "2024-09-01T05:00Z,10,200\n")
    assert [time.hour for time in observed.times] == [1, 5]
    assert observed.shares == (0.1, 0.25)
    assert len(observed.notes) == 2


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2024-09-01T05:00Z,201,200\n", "row 2, customers_out: 201 are out, which is more than"),
        ("2024-09-01T05:00Z,0,0\n", "row 2, customers_served"),
        ("2024-09-01T05:00Z,-1,10\n", "out of range"),
        ("soon,1,10\n", "not a date"),
        ("", "no count of customers"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, rows)


def test_swapped_columns_are_one_short_message(tmp_path):
    with pytest.raises(InputError, match="20 rows are like this") as refusal:
        read(tmp_path, "".join(f"2024-09-01T{hour:02}:00Z,200,9\n" for hour in range(20)))
    assert len(refusal.value.problems) == 3


def test_one_county_is_taken_from_a_utilitys_outage_map(real_data):
    file = real_data / "outages" / "fpl_by_county_irma2017.csv"
    assert max(read_observed(file, "seminole").shares) == 41_650 / 54_400
    with pytest.raises(InputError, match=r"several areas: .*Brevard"):
        read_observed(file)
    with pytest.raises(InputError, match="Did you mean 'Volusia'"):
        read_observed(file, "Volusa")
