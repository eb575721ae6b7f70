"""Temperatures in °C beside others in °F. 10 °C is 50 °F, and 20 °C is 68 °F."""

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
