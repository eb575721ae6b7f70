"""Each service's file says that 15 January 2024 had a mean of 3.5 degrees."""

import pytest

LOAD = ["date,load", "2024-01-15,1"]


def hours(form):
    """Of 2.5 and 4.5 degrees by turns."""
    return [
        form.format(h=h, end=h + 1, t=2.5 + h % 2 * 2, tenths=25 + h % 2 * 20) for h in range(24)
    ]


FILES = {
    "NOAA LCD": [
        "STATION,DATE,REPORT_TYPE,HourlyDewPointTemperature,HourlyDryBulbTemperature,"
        "DailyDepartureFromNormalAverageTemperature",
        *hours("17,2024-01-15T{h:02}:53:00,FM-15,-9,{t},"),
        "17,2024-01-15T10:07:00,FM-16,-9,30,",
        "17,2024-01-15T23:59:00,SOD,,,-12.0",
        "17,2024-01-16T00:53:00,FM-15,-9,77s,",
    ],
    "NOAA LCD, days": [
        "STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature,DailyMaximumDryBulbTemperature",
        "17,2024-01-15T23:59:00,SOD,3.5,9",
    ],
    "NOAA ISD": [
        "STATION,DATE,REPORT_TYPE,TMP,DEW",
        *hours('17,2024-01-15T{h:02}:00:00,FM-12,"+{tenths:04},1","-0090,1"'),
        '17,2024-01-16T00:00:00,FM-12,"+9999,9","-0090,1"',
    ],
    "NOAA GHCN": [
        "STATION,DATE,LATITUDE,LONGITUDE,NAME,PRCP,TMAX,TMIN,TAVG",
        "US17,2024-01-15,40.1,-80.2,FIELD,3,   80,  -10,",
        "US17,2024-01-14,40.1,-80.2,FIELD,3,   80,  -10,20",
    ],
    "NOAA GHCN, ordered": ["STATION,NAME,DATE,TAVG,TMAX,TMIN", "US17,FIELD,2024-01-15,3.5,9.0,1.0"],
    "NOAA GSOD": [
        "STATION,DATE,TEMP,TEMP_ATTRIBUTES,DEWP,MAX,MIN",
        "17,2024-01-15,3.5,24,-9.0,9.0,1.0",
        "17,2024-01-16,9999.9,0,-9.0,9.0,1.0",
    ],
    "KNMI, days": ["# STN,YYYYMMDD,   FG,   TG,   TX", "", "  260,20240115,   38,   35,   62"],
    "KNMI, hours": ["# STN,YYYYMMDD,HH,T,T10N,TD", *hours("  260,20240115,{end},{tenths},  ,-90")],
    "DWD, hours": [
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor",
        *hours("   17;20240115{h:02};    3;  {t};  78.0;eor"),
        "   17;2024011600;    3;-999;  78.0;eor",
    ],
    "DWD, days": [
        "STATIONS_ID;MESS_DATUM;QN_4; TMK; TXK; TNK;eor",
        "17;20240115;3;3.5;9.0;1.0;eor",
    ],
    "JMA": [
        "年月日時,気温(℃),気温(℃),気温(℃)",
        ",,品質情報,均質番号",
        *hours("2024/1/15 {end}:00:00,{t},8,1"),
    ],
    "JMA, days": ["年月日,平均気温(℃),最高気温(℃)", "2024/1/15,3.5,9.0"],
    "NASA POWER": [
        *("-BEGIN HEADER-", "NASA/POWER Daily Data", "-END HEADER-"),
        *("YEAR,DOY,T2M,T2M_MAX,T2M_RANGE,TS", "2024,15,3.5,9,8,1", "2024,16,-999,9,8,1"),
    ],
    "a legend": ["TEMP: mean, in 0.1 °C", "date,TEMP", "2024-01-15,35"],
}


@pytest.mark.parametrize("service", FILES)
def test_only_the_airs_temperature_is_taken(read, service):
    assert read(LOAD, weather=FILES[service])["temperature"].tolist() == [3.5]


def test_a_service_in_utc_is_moved_to_the_zone(read):
    found = read(LOAD, weather=FILES["DWD, hours"], timezone="Europe/Berlin", daily="01:00")
    assert found["temperature"][0] == 2.5


def test_other_measurements_are_named(read, capsys):
    read(LOAD, weather=FILES["DWD, hours"])
    assert "'RF_TU'" in capsys.readouterr().err
