import numpy as np
import pandas as pd
import pytest


def two_days(header, cells):
    return [header, f"2024-01-15,{cells}", f"2024-01-16,{cells}"]


@pytest.mark.parametrize(
    ("header", "cells", "loads"),
    [
        ("date,Day-ahead Load Forecast,Actual Load", "1,2", {"Actual Load": 2}),
        ("date,id,price,kWh", "1,2,3", {"kWh": 3}),
        ("date,Load Zone,PTID,Load", "west,61757,3", {"west": 3}),
        ("date,meter_id,value", "007,3", {"007": 3}),
        ("date,Netzlast,Residuallast,Pumpspeicher", "9,5,1", {"Netzlast": 9}),
        ("date,Consommation,Gaz,Charbon", "9,8,7", {"Consommation": 9}),
        ("date,kWh,Demand Charge,Amount,Acct", "1,2,3,4", {"4": 1}),
        ("date,Electricity (kWh),Gas consumption (m3)", "1,2", {"Electricity (kWh)": 1}),
        ("date,Actual MW,Schedule MW", "1,2", {"Actual MW": 1}),
        ("date,BE,HR", "9000,1900", {"BE": 9000, "HR": 1900}),
        ("date,COAST,TOTAL", "1,2", {"COAST": 1, "TOTAL": 2}),
        ("date,NO,SE", "1,2", {"NO": 1, "SE": 2}),
        ("date,PriceArea,GrossConsumptionMWh", "DK1,3", {"DK1": 3}),
        ("date,LOAD_TYPE,item,MW", "0,SYS_FCST_ACT_MW,3", {"MW": 3}),
        ("date,a_load,a_solar_generation,b_load", "1,2,3", {"a_load": 1, "b_load": 3}),
        ("date,Ash (MW),Water Lane (MW)", "1,2", {"Ash (MW)": 1, "Water Lane (MW)": 2}),
        ("date,Gas St,Price Road,Gas St MVAr", "1,2,3", {"Gas St": 1, "Price Road": 2}),
        ("date,Zone 1,Zone 2,temperature", "1,2,3", {"Zone 1": 1, "Zone 2": 2}),
        ("date,north_load,south_load,price", "1,2,3", {"north_load": 1, "south_load": 2}),
    ],
)
def test_the_load_is_found(read, header, cells, loads):
    assert read(two_days(header, cells)).groupby("series")["load"].max().to_dict() == loads


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date,load forecast", "1"),
        ("date,price,id", "1,2"),
        ("date,value1,value2", "1,2"),
        ("date,kWh,Charge", "1,2"),
        ("date,load,demand", "1,2"),
        ("date,ND,ENGLAND_DEMAND,WIND_GENERATION", "10,9,1"),
        ("date,zone,a,b", "west,1,2"),
    ],
)
def test_a_load_in_doubt_needs_the_flag(read, header, cells):
    lines = [*two_days(header, cells), f"2024-01-17,{cells.replace('west', 'east')}"]
    with pytest.raises(ValueError, match="--load-column"):
        read(lines)
    last = header.rpartition(",")[2]
    assert set(read(lines, load_column=last.upper())["load"]) == {int(cells[-1])}


def test_a_misspelt_column_gets_a_hint(read):
    with pytest.raises(ValueError, match="Did you mean 'north'"):
        read(two_days("date,north,south", "1,2"), load_column=["south", "nroth"])


def test_details_above_the_header_and_a_count_below_the_data(read):
    details = ["Meter,First date,Last date,Unit", "17,2024-01-15,2024-01-16,W"]
    assert read([*details, *two_days("Date,Value", "3"), "2 lines"])["load"].tolist() == [3, 3]


def test_a_meter_is_not_dropped_for_its_description(read):
    lines = ["Date,Meter,Type,kWh", "2024-01-15,A,Office,1", "2024-01-15,B,Pumping station,2"]
    assert read(lines)["series"].tolist() == ["A", "B"]


def test_units_below_the_header_tell_a_price(read):
    lines = ["date,a,b,c", ",MW,MW,EUR/MWh", "2024-01-15,1,2,3"]
    assert read(lines)["series"].tolist() == ["a", "b"]


@pytest.mark.parametrize("title", ["Uploaded", "REVISION_DATE", "Sent"])
def test_the_date_is_the_readings_own(read, title):
    lines = [f"{title},USAGE_DATE,kWh", *(f"2024-01-2{i} 06:0{i},2024-01-1{i},5" for i in (1, 2))]
    assert read(lines)["date"].dt.day.tolist() == [11, 12]
    assert read(lines, date_column=title)["date"].dt.day.tolist() == [21, 22]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("temp_c,temp_f", "5,41"), ("TA,RH,WS", "5,90,3"), ("Indoor temp,Outdoor temp", "22,5")],
)
def test_only_the_airs_temperature_counts(read, header, cells):
    table = read(two_days("date,load,T1", "9,7"), weather=two_days(f"date,{header}", cells))
    assert table["temperature"].tolist() == [5, 5]


def test_rows_of_forecasts_are_not_load(read):
    lines = ["date,type,value", "2024-01-15,Forecast,1", "2024-01-15,Actual,2"]
    assert read(lines)["load"].tolist() == [2]


def test_two_ways_to_name_the_series(read):
    lines = ["date,zone,customer,load", "2024-01-15,a,x,1", "2024-01-16,b,x,2", "2024-01-17,a,y,3"]
    with pytest.raises(ValueError, match="--series-column"):
        read(lines)
    assert read(lines, series_column="zone")["series"].tolist() == ["a", "a", "b"]


def test_a_tidy_table_keeps_its_names_and_further_inputs(read):
    table = read(two_days("date,series,load,temperature,wind,row_id", "NA,1,-999,3,4"))
    assert list(table) == ["date", "series", "load", "temperature", "wind"]
    assert table.iloc[0].fillna("none").tolist()[1:] == ["NA", 1, "none", 3]


@pytest.mark.parametrize(
    ("cells", "options", "value"),
    [
        (["1,234", "987", "1,230"], {}, 1234),
        (["1,234", "0,987"], {}, 1.234),
        (["1.234", "2.345,5"], {}, 1234),
        (["1,234", "2,345"], {"decimal": ","}, 1.234),
        (["1,234", "2,345"], {"decimal": "."}, 1234),
        (["1.234", "2.345"], {"decimal": ","}, 1234),
        (["−1 234,5 kWh", "2 kWh"], {}, -1234.5),
    ],
)
def test_thousands_or_decimals(read, cells, options, value):
    lines = ["date;load", *(f"2024-01-1{i};{cell}" for i, cell in enumerate(cells))]
    assert read(lines, **options)["load"][0] == value


@pytest.mark.parametrize(
    ("header", "names", "degrees"),
    [
        ("station_id", "12", [15, 15]),
        ("zone", "12", [10, 20]),
        ("zone", "21", [20, 10]),
        ("zone", "13", [15, 15]),
    ],
)
def test_stations_are_averaged_unless_they_are_the_series(read, header, names, degrees):
    weather = [f"date,{header},temp", f"2024-01-15,{names[0]},10", f"2024-01-15,{names[1]},20"]
    table = read(["date,zone,load", "2024-01-15,1,5", "2024-01-15,2,6"], weather=weather)
    assert table["temperature"].tolist() == degrees


def test_each_zone_gets_the_temperature_that_is_named_for_it(read):
    table = read(two_days("date,a_load,b_load,b_temp,a_temp", "1,2,20,10"))
    assert table["temperature"].tolist() == [10, 10, 20, 20]


def test_weather_after_the_last_load_adds_days(read):
    weather = ["date,Dew point,Temperature (°C)", *(f"2024-01-{d},0,{d}" for d in range(13, 19))]
    table = read(two_days("date,load", "1"), weather=weather)
    np.testing.assert_array_equal(table["load"], [1, 1, np.nan, np.nan])
    assert table["temperature"].tolist() == [15, 16, 17, 18]


def test_the_competitions_layout_gives_the_bundled_values(read, gefcom):
    table = gefcom[gefcom["date"] < "2004-02-01"]
    hours = ",".join(f"h{i}" for i in range(1, 25))
    lines = [
        f'{series},{date.year},{date.month},{date.day},{"1," * 7}"{load:,.0f}"{",2" * 16}'
        for date, series, load, _ in table.itertuples(index=False)
    ]
    found = read([f"zone_id,year,month,day,{hours}", *lines], daily="07:00")
    pd.testing.assert_frame_equal(
        found.iloc[:, :3], table.iloc[:, :3].reset_index(drop=True), check_dtype=False
    )


def test_a_column_in_the_feeders_unit_is_not_left_out_quietly(read, capsys):
    read(two_days("date,Ash (MW),Oak (MW),Wind Tee (MW),Ash (MVAr)", "1,2,3,4"))
    assert "kind of name: 'Wind Tee (MW)'. To keep" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"--load-column.*Solar Tee"):
        read(two_days("date,Ash (MW),Oak (MW),Solar Tee (MW)", "1,2,3"))
