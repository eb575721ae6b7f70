"""Files from different places, in different units and on different clocks.

10 °C is 50 °F, and 20 °C is 68 °F.
"""

import pytest

from streamgain import read_load

LOAD = "date,load\n2024-05-01,5\n2024-05-02,6\n"


@pytest.fixture
def read(tmp_path):
    def table(load, *weather, **options):
        paths = [tmp_path / f"{i}.csv" for i in range(1 + len(weather))]
        for path, text in zip(paths, (load, *weather), strict=True):
            path.write_text(text, "utf-8")
        return read_load(paths[0], temperature=paths[1:], **options)

    return table


@pytest.mark.parametrize("past", ["Temperature (°F)", "temp_f", "tmpf", "temperature"])
@pytest.mark.parametrize(
    "coming", ["temperature_2m (°C)", "TempC", "Temperature (℃)", "Celsius", "Temp ºC"]
)
def test_tomorrows_file_takes_the_scale_of_the_first(read, capsys, past, coming):
    table = read(
        LOAD,
        f"date,{past}\n2024-05-01,50\n2024-05-02,68\n",
        f"date,{coming}\n2024-05-02,20\n2024-05-03,10\n",
    )
    assert table["temperature"].tolist() == pytest.approx([50, 68, 50])
    assert "Temperatures in °C were converted to °F." in capsys.readouterr().err


def test_a_weather_file_prevails_over_the_loads_own_column(read):
    load = "time,load,Temp (°F)\n2024-05-01 00:00,5,50\n2024-05-01 01:00,6,50\n"
    weather = "time,Temp (°C)\n2024-05-01 01:00,20\n2024-05-01 02:00,20\n"
    assert read(load, weather, every="1h")["temperature"].tolist() == pytest.approx([10, 20, 20])


def test_a_forecast_takes_the_temperatures_scale(read):
    table = read("date,load,Temp (°C),Temperature forecast (°F)\n2024-05-01,5,10,68\n")
    assert table[["temperature", "temperature_forecast"]].iloc[0].tolist() == [10, 20]


def test_stated_columns_are_averaged_on_one_scale(read):
    load = "date,load,north °C,south °F\n2024-05-01,5,10,68\n"
    assert read(load, temperature_column=["north °C", "south °F"])["temperature"][0] == 15


def test_stations_named_by_letters_are_all_taken_as_they_are(read):
    weather = "date,Temp A,Temp B,Temp C,Temp F\n2024-05-01,1,2,3,6\n"
    assert read(LOAD, weather)["temperature"][0] == 3


@pytest.mark.parametrize("more", ["", "humidity", "rhum"])
def test_a_weather_file_given_as_a_load_is_refused_with_the_flag(read, more):
    with pytest.raises(ValueError, match="give it with --temperature"):
        read(f"date,temp{more and ','}{more}\n2024-05-01,10{more and ',60'}\n")


def test_cells_may_tell_the_scale(read):
    past, coming = "date,Temp\n2024-05-01,32 °F\n", "date,Temperature\n2024-05-02,10 °C\n"
    assert read(LOAD, past, coming)["temperature"].tolist() == [32, 50]


def files(folder, *texts):
    for i, text in enumerate(texts):
        (folder / f"{i}.csv").write_text(text, "utf-8")
    return folder


def test_files_with_one_header_may_name_different_units_above_it(tmp_path):
    form = "Unit,{}\n\nDate,Usage,Cost\n2024-05-0{},{},1\n"
    table = read_load(files(tmp_path, form.format("kWh", 1, 5), form.format("Wh", 2, 6000)))
    assert table["load"].tolist() == [5, 6]


def test_files_with_one_header_and_different_units_in_their_cells_are_refused(tmp_path):
    files(tmp_path, "Date,Usage\n2024-05-01,5 kWh\n", "Date,Usage\n2024-05-02,6000 Wh\n")
    with pytest.raises(ValueError, match=r"1.csv: column 'Usage' is in Wh, but in kWh in .*0.csv"):
        read_load(tmp_path)


@pytest.mark.parametrize(("unit", "hour"), [("kWh", 6), ("kW", 3)])
def test_the_unit_in_the_cells_tells_energy_from_power(read, unit, hour):
    load = f"Time,Usage\n2024-05-01 00:00,2 {unit}\n2024-05-01 00:30,4 {unit}\n"
    assert read(load, every="1h")["load"].tolist() == [hour]


@pytest.mark.parametrize(
    ("past", "coming", "wanted"),
    [
        ("°C)\n2024-05-02,2", 32, 0),
        ("°F)\n2024-05-02,45", 10, 50),
        ("°C)\n2024-05-02,2", 12, 12),
        ("°C)\n2024-05-02,2", 280, 280),
    ],
)
def test_a_file_that_names_no_scale_gets_the_one_that_joins_up(read, past, coming, wanted):
    table = read(LOAD, f"date,Temperature ({past}\n", f"date,temp\n2024-05-03,{coming}\n")
    assert table["temperature"].iloc[-1] == pytest.approx(wanted)


def test_a_leap_between_files_that_name_no_scale_gets_a_warning(read, capsys):
    read(LOAD, "date,temp\n2024-05-02,2\n", "date,temperature\n2024-05-03,33\n")
    assert "looks to be in °C, and another in °F" in capsys.readouterr().err


def test_what_was_observed_stands_over_a_forecast(read):
    coming = "date,Temperature forecast\n2024-05-02,14\n2024-05-03,15\n"
    past = "date,Temperature\n2024-05-01,10\n2024-05-02,11\n"
    assert read(LOAD, past, coming)["temperature"].tolist() == [10, 11, 15]


HOURS = "time,load\n" + "".join(f"2024-05-01 {hour:02}:00,5\n" for hour in range(4, 8))


def open_meteo(offset, hours):
    """The temperature is the hour in UTC."""
    zone = "Europe/Madrid" if offset else "GMT"
    top = f"latitude,longitude,utc_offset_seconds,timezone\n40.4,-3.7,{3600 * offset},{zone}\n\n"
    rows = (f"2024-05-01T{hour + offset:02}:00,{hour}.0\n" for hour in hours)
    return f"{top}time,temperature_2m (°C)\n{''.join(rows)}"


@pytest.mark.parametrize("offsets", [(0, 0), (1, 1), (0, 2)])
def test_open_meteos_hours_are_at_the_offset_above_them(read, offsets):
    weather = map(open_meteo, offsets, (range(4), range(4, 6)))
    table = read(HOURS, *weather, every="1h", timezone="Europe/Madrid")
    assert table["temperature"].tolist() == [2, 3, 4, 5]


def test_weather_in_utc_beside_a_local_load_gets_a_warning(read, capsys):
    read(HOURS, open_meteo(2, range(9)), every="1h")
    assert "warning" not in capsys.readouterr().err
    read(HOURS, open_meteo(0, range(9)), every="1h")
    assert "only one is stamped in UTC" in capsys.readouterr().err


def test_the_loads_decimal_mark_yields_to_one_that_the_weather_shows(read):
    load = "date;load\n2024-05-01;28,400\n"
    for weather in ("date,temp\n2024-05-01,9.5\n", "date;temp\n2024-05-01;9,500\n"):
        assert read(load, weather, decimal=",").iloc[0].tolist()[2:] == [28.4, 9.5]


@pytest.mark.parametrize("text", ['{"time":["2024-05-01","2024-05-02"],"t":[1,2,3]}', '[{"a": 1}]'])
def test_json_is_refused(read, text):
    with pytest.raises(ValueError, match="is JSON, not a table"):
        read(LOAD, text)
