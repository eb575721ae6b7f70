"""What a publisher's file leaves unsaid: its clock, the order of its dates, its placeholders."""

import numpy as np
import pandas as pd
import pytest

PLACE = [
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
    "41.9,-87.6,180.0,-21600,America/Chicago,GMT-6",
    "",
]
# Each service's header, its row, and its clock's hours from UTC in Chicago.
SERVICES = {
    "LCD": (["STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature"], "7,{0:%FT%T},FM-15,{1}", -6),
    "Meteostat": (["year,month,day,hour,temp,temp_source"], "{0:%Y,%m,%d,%H},{1},metar", 0),
    "Open-Meteo": ([*PLACE, "time,temperature_2m (°C)"], "{0:%FT%R},{1}", -6),
}


def hours(start, zone, count=72):
    return pd.date_range(start, periods=count, freq="h", tz=zone)


def load_and_weather(service, start):
    """Each temperature is its hour in UTC."""
    header, row, offset = SERVICES[service]
    times = hours(start, "America/Chicago")
    load = ["time,load", *(f"{time:%F %R},{1 + i % 5}" for i, time in enumerate(times))]
    utc = times.tz_convert("UTC")
    return load, [*header, *(row.format(t + pd.Timedelta(hours=offset), t.hour) for t in utc)], utc


@pytest.mark.parametrize("start", ["2024-01-15", "2024-03-09", "2024-07-15", "2024-11-02"])
@pytest.mark.parametrize("service", SERVICES)
def test_weather_is_moved_from_its_services_clock(read, service, start):
    load, weather, utc = load_and_weather(service, start)
    table = read(load, weather=weather, every="1h", timezone="America/Chicago")
    assert table["temperature"].tolist() == utc.hour.tolist()


@pytest.mark.parametrize("service", SERVICES)
def test_weather_on_a_clock_of_its_own_asks_for_the_zone(read, capsys, service):
    load, weather, _ = load_and_weather(service, "2024-07-15")
    for every, warned in (("1h", True), ("1d", False)):
        read(load, weather=weather, every=every)
        assert ("Give --timezone" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(("zone", "offset"), [("Europe/Dublin", 0), ("Australia/Sydney", 10)])
def test_standard_time_is_the_winters(read, zone, offset):
    times = hours("2024-01-15", "UTC", 24).union(hours("2024-07-15", "UTC", 24))
    rows = (f"{t + pd.Timedelta(hours=offset):%F %R},{t.hour % 7}" for t in times)
    table = read(["time,load", *rows], layout='clock = "standard"', every="1h", timezone=zone)
    assert table.dropna(subset="load")["time"].tolist() == times.tolist()


@pytest.mark.parametrize("start", ["2024-04-06", "2024-10-05"])
def test_aemo_keeps_the_markets_time(read, start):
    times = hours(start, "Australia/Brisbane")
    rows = (f"NSW1,{t + pd.Timedelta('1h'):%Y/%m/%d %T},{7000 + t.hour % 5},50.1" for t in times)
    lines = ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", *rows]
    table = read(lines, every="1h", timezone="Australia/Sydney")
    assert table["time"].tolist() == times.tolist()
    assert table["load"].tolist() == (7000 + times.hour % 5).tolist()


def test_britains_settlement_date_is_not_on_australias_clock(read):
    rows = (f"2024-07-15,{period},{100 + period % 5}" for period in range(1, 49))
    lines = ["settlementDate,settlementPeriod,demand", *rows]
    table = read(lines, every="30min", timezone="Europe/London")
    assert table["time"][0] == pd.Timestamp("2024-07-15", tz="Europe/London")


@pytest.mark.parametrize(
    ("written", "day"), [("06/03/2024", "2024-06-03"), ("13/06/2024", "2024-06-13")]
)
@pytest.mark.parametrize(
    "header",
    ["Time Bucket,Vue-Mains_A (kWhs),Vue-Oven (kWhs)", "Date & Time,use [kW],gen [kW]"],
)
def test_an_american_logger_puts_the_month_first_unless_its_dates_cannot(
    read, header, written, day
):
    table = read([header, *(f"{written} {hour:02}:00,{1 + hour % 3},0" for hour in range(24))])
    assert table["date"].tolist() == [pd.Timestamp(day)]


def test_emporias_leg_without_a_sensor_adds_nothing(read):
    times = hours("2024-06-13", None)
    third = np.where(times.day < 15, "No CT", "0.5000")
    rows = (f"{t:%m/%d/%Y %T},1.0000,0.2500,{c}" for t, c in zip(times, third, strict=True))
    lines = ["Time Bucket,Vue-Mains_A (kWhs),Vue-Mains_B (kWhs),Vue-Mains_C (kWhs)", *rows]
    assert read(lines, daily="sum")["load"].tolist() == [30, 30, 42]
    assert read(lines[:49], daily="sum")["load"].tolist() == [30, 30]


def test_enedis_has_its_load_in_valeur(read):
    rows = (f"W;{t:%F %T};{400 + t.hour % 5};0;1" for t in hours("2024-06-13 01:00", None, 24))
    table = read(["Unité;Horodate;Valeur;Indice;Etat", *rows], every="1h")
    assert table["time"][0] == pd.Timestamp("2024-06-13")
    assert table["load"][0] == 401


@pytest.mark.parametrize(
    ("title", "taken"),
    [("Global Horizontal Irradiance (GHI) W/m2", True), ("Direct Irradiance (DNI) W/m2", False)],
)
def test_the_sun_may_be_named_twice_in_a_title(read, title, taken):
    rows = (f"{t},{1 + t.hour % 3},{500 * (t.hour == 12)}" for t in hours("2024-06-13", None))
    assert ("irradiance" in read([f"time,load,{title}", *rows], every="1h")) == taken
