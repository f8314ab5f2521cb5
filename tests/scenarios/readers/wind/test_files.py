from datetime import UTC, datetime, timedelta

import pytest
from pydantic import ValidationError

from twin.errors import InputError
from twin.hazard.wind import CALM

START = datetime(2024, 9, 1, tzinfo=UTC)
MPH, KNOT = 0.44704, 1852 / 3600


def hourly(*cells, header="time,sustained_ms"):
    """A row for each cell; None leaves its row out."""
    rows = (
        f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ},{cell}"
        for hour, cell in enumerate(cells)
        if cell is not None
    )
    return "\n".join([header, *rows])


def isd_lite(*tenths):
    return "".join(
        f"2024 09 01 {hour:02}   217   139 10217   150 {speed:5} 6 -9999 -9999\n"
        for hour, speed in enumerate(tenths)
        if speed is not None
    )


def test_a_clean_file_is_read_as_it_is_with_nothing_assumed(read):
    reading = read(hourly("5,7", "25,33", "5,7", header="time,sustained_ms,gust_ms"))
    wind = reading.wind
    assert (wind.start, wind.t_h, wind.end_h) == (START, (0, 1, 2), 3)
    assert (wind.sustained_ms, wind.gust_ms) == ((5, 25, 5), (7, 33, 7))
    assert reading.assumptions == reading.warnings == ()


@pytest.mark.parametrize(
    ("heading", "keys", "expected_ms"),
    [
        ("sustained_mph", {}, 10 * MPH),
        ("Sustained (kt)", {}, 10 * KNOT),
        ("Wind Speed [km/h]", {}, 10 / 3.6),
        ("wind_speed", {"units": "Knots"}, 10 * KNOT),
        ("gust_ms", {"gust_factor": "1.25"}, 8),
        ("v", {"columns": {"sustained": "v"}, "units": "m/s"}, 10),
        ("v", {"columns": {"sustained_mph": "v"}}, 10 * MPH),
        ("v (m/s)", {"columns": {"sustained": "v (m/s)"}}, 10),
    ],
)
def test_the_unit_comes_from_the_heading_or_the_scenario(read, heading, keys, expected_ms):
    wind = read(hourly(10, header=f"time,{heading}"), **keys).wind
    assert wind.sustained_ms == pytest.approx([expected_ms], abs=1e-4)


def test_a_missing_gust_is_estimated_and_said_so(read):
    reading = read(hourly(10, 5))
    assert reading.wind.gust_ms == (14, 7)
    assert "wind.gust_factor" in reading.assumptions[0]


def test_a_spreadsheets_local_date_and_clock_columns_give_utc(read):
    text = "Wind\n\nDate;Time;Gust m/s\n31.08.2024;20:00;7,5\n31.08.2024;20:30;9\n"
    wind = read(text, time_zone="America/New_York").wind
    assert (wind.start, wind.t_h, wind.gust_ms, wind.end_h) == (START, (0, 0.5), (7.5, 9), 1)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (hourly(1, header="time,wind_speed"), {}, "has no unit. Set wind.units"),
        (hourly(1), {"units": "mph"}, "says m/s, but the scenario says mph"),
        (hourly(1, header="time,v"), {}, "wind.columns"),
        (hourly(1), {"columns": {"gust": "g"}}, "no column 'g'"),
        ("time,gust_ms\n03/04/2024 10:00,5", {}, "wind.date_order"),
        (hourly(1), {"start": "03/04/2024"}, "wind.date_order"),
        (hourly(1), {"start": "soon"}, "wind.start: 'soon'"),
        (hourly(1), {"start": "2024-09-02", "end": "2024-09-01"}, "later than start"),
        (hourly(1), {"start": "2025-01-01"}, "It covers 2024-09-01T00:00Z"),
        (hourly(), {}, "no row has a wind speed"),
        (hourly(400, ""), {}, "Row 2 says 400 m/s"),
        (hourly("1,A", "2,B", header="time,gust_ms,station"), {}, "A, B. Set wind.station"),
        (isd_lite(10), {"units": "mph"}, "is in m/s"),
        (isd_lite(10) + "2024 09 01 01 217", {}, "row 2"),
        ("AL012020, ARTHUR, 2,\n", {}, "wind.track"),
        ("DATE,HourlyWindSpeed\n2024-09-01T00:53,5", {}, "Set wind.time_zone"),
        ("DATE,HourlyWindSpeed\n2024-09-01T00:53,5", {"time_zone": "EST"}, "Set wind.units"),
    ],
)
def test_what_is_wrong_or_unclear_names_the_key_that_settles_it(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_all_of_a_files_errors_come_together(read):
    with pytest.raises(InputError) as error:
        read("time,wind\nnoon,5\n2024-09-01T01:00Z,strong")
    assert len(error.value.problems) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "a", "track": "b"}, "only one of file and track"),
        ({"storm": "Irma"}, "storm goes with track"),
        ({"track": "a", "units": "kt"}, "units goes with file"),
        ({"file": "a", "units": "furlongs"}, "ms, mph, kt or kmh"),
        ({"file": "a", "columns": {"gusts": "g"}}, "Did you mean 'gust'"),
        ({"time_zone": "Mars"}, "America/New_York"),
        ({"gumbel": {"location_ms": 55, "scale_ms": 8}, "end": "2024-01-01"}, "duration_h"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(read, keys, message):
    with pytest.raises(ValidationError, match=message):
        read(**keys)


def test_no_source_is_calm_and_a_gumbel_begins_at_start(read):
    assert read().wind == CALM
    assert read(gumbel={"location_ms": 55, "scale_ms": 8}, start="2024-09-01").wind.start == START


def test_rows_are_sorted_and_a_repeated_time_keeps_the_stronger_wind(read):
    reading = read("time,gust_ms\n2024-09-01T01:00Z,9\n2024-09-01T00:00Z,5\n2024-09-01T01:00Z,3")
    assert reading.wind.gust_ms == (5, 9)
    assert "more than once" in reading.warnings[0]


@pytest.mark.parametrize("cell", ["", "M", "-9999", "99", "-3", "2237"])
def test_a_missing_or_impossible_reading_in_the_peak_is_loud_and_never_calm(read, cell):
    reading = read(hourly(5, 20, cell, 30, 5))
    assert reading.wind.sustained_ms == (5, 20, 25, 30, 5)
    assert "GAP IN THE PEAK" in reading.warnings[0]
    assert ("row 4" in reading.warnings[-1]) == (cell in ("99", "-3", "2237"))


def test_a_users_row_holds_over_absent_rows_and_a_stations_gap_is_bridged(read):
    own, station = read(hourly(5, 20, None, 30, 5)), read(isd_lite(50, 200, None, 300, 50))
    assert (own.wind.at(2)[0], station.wind.at(2)[0]) == (20, 25)
    assert "GAP IN THE PEAK" in own.warnings[0] and "GAP IN THE PEAK" in station.warnings[0]


def test_a_window_that_starts_in_a_gap_does_not_skip_it(read):
    reading = read(isd_lite(200, 200, None, None, None, 40, 40), start="2024-09-01T03:00")
    assert reading.wind.sustained_ms == (12, 8, 4, 4)
    assert "GAP IN THE PEAK" in reading.warnings[0]


def test_a_short_gap_in_light_wind_is_only_an_assumption(read):
    reading = read(isd_lite(20, -9999, 30, 250, 20))
    assert reading.warnings == ()
    assert "1 h without a reading" in reading.assumptions[-1]


def test_a_record_that_ends_in_the_storm_says_so(read):
    assert "still blows at 25.0 m/s" in read(hourly(5, 25)).warnings[0]


def test_a_gust_that_was_not_read_or_is_below_the_wind_is_a_warning(read):
    assert "'peak gust' was not" in read(hourly("5,9", header="time,wind_ms,peak gust")).warnings[0]
    assert "gust is below" in read(hourly("9,5", header="time,wind_ms,gust_ms")).warnings[0]


def test_a_long_file_offers_its_windiest_days_and_the_offer_works(read):
    text = hourly(*[30 if hour == 24 * 20 else 3 for hour in range(24 * 40)])
    with pytest.raises(InputError, match=r"30.0 m/s \(start: 2024-09-19, end: 2024-09-24\)"):
        read(text)
    wind = read(text, start="2024-09-19", end="2024-09-24").wind
    assert (wind.end_h, wind.at(48)[0]) == (120, 30)


LCD = "STATION,DATE,HourlyWindSpeed,HourlyWindGustSpeed,REM\n1,2024-08-31T19:00:00,{},{},{}\n"
METAR = "METAR KMIA 010000Z 10020G30KT"
RAW_ISD = "0123722020128392024090100004+25788-080317FM-15+0009KMIA V0201505{}5" + "9" * 35


@pytest.mark.parametrize(
    ("text", "keys", "speeds_ms"),
    [
        (LCD.format("23s", 35, METAR), {}, (23 * MPH, 35 * MPH)),
        (LCD.format(10.3, 15.4, METAR), {}, (10.3, 15.4)),
        (LCD.format(10, 15, ""), {"time_zone": "America/New_York", "units": "ms"}, (10, 15)),
        ('DATE,WND,OC1\n2024-09-01T00:00:00,"150,1,N,0103,1","0154,1"', {}, (10.3, 15.4)),
        ('DATE,WND,OC1\n2024-09-01T00:00:00,"150,1,N,0100,1","0554,3"', {}, (10, 14)),
        ('DATE,WND\n2024-09-01T00:00:00,"999,9,C,9999,1"', {}, (0, 0)),
        (RAW_ISD.format("N0103") + "ADDOC101545REM", {}, (10.3, 15.4)),
        (isd_lite(100), {"time_zone": "-05:00"}, (10, 14)),
        ("station,valid,sknt,gust\nMIA,2024-09-01 00:00,20,M", {}, (20 * KNOT, 28 * KNOT)),
        (
            "station,valid,sped,gust_mph\nA,2024-09-01 00:00,1,2\nB,2024-09-01 00:00,20,30",
            {"station": "b"},
            (20 * MPH, 30 * MPH),
        ),
        ("#YY  MM DD hh mm WDIR WSPD GST\n#yr mo\n2024 09 01 00 00 MM 10.0 MM", {}, (10, 14)),
        ("YYYY MM DD hh WD WSPD GST\n2024 09 01 00 999 99.0 14.0", {}, (10, 14)),
    ],
)
def test_station_formats_are_told_by_their_content(read, text, keys, speeds_ms):
    wind = read(text, **keys).wind
    assert wind.start == START
    assert wind.at(0) == pytest.approx(speeds_ms, abs=1e-4)
