"""Each service's file says that 15 January 2024 had a mean of 3.5 degrees."""

import io
import zipfile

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
    "NOAA GHCN, flagged": [
        "STATION,DATE,LATITUDE,TAVG,TAVG_ATTRIBUTES,TMAX,TMAX_ATTRIBUTES,TMIN,TMIN_ATTRIBUTES",
        'US17,2024-01-15,40.1,400,"H,X,S",80,",,7",-10,",,7"',
    ],
    "NOAA GHCNh": [
        "STATION|Station_name|DATE|temperature|temperature_Quality_Code|dew_point_temperature",
        *hours("US17|FIELD|2024-01-15T{h:02}:00:00|{t}|5|-9.0"),
        "US17|FIELD|2024-01-15T23:30:00|41.0|7|-9.0",
    ],
    "KNMI, an older name": ["# STN,YYYYMMDD,H,T", *hours("  260,20240115,{end},{tenths}")],
    "Open-Meteo, other heights": [
        "time,temperature_2m,temperature_80m,temperature_850hPa,temperature_2m_previous_day1",
        *hours("2024-01-15T{h:02}:00,{t},1.0,-8.0,6.0"),
    ],
    "Open-Meteo, sections": [
        *("latitude,longitude,elevation,utc_offset_seconds", "50.0,8.0,99.0,0", ""),
        *("time,temperature_2m (°C)", "2024-01-15T10:15,9.0", ""),
        *("time,temperature_2m (°C)", "2024-01-15T00:00,8.0", "2024-01-15T00:15,8.0", ""),
        *("time,temperature_2m (°C)", *hours("2024-01-15T{h:02}:00,{t}"), ""),
        *("time,temperature_2m_max (°C),rain_sum (mm)", "2024-01-15,4.5,0", "2024-01-16,4.5,0"),
    ],
    "EPW": [
        *("LOCATION,Field,-,XXX,Made up,0,50.0,8.0,1.0,99.0", "DESIGN CONDITIONS,0", *["X,0"] * 6),
        *hours("2024,1,15,{end},60,?9?9,{t},-9.0,78"),
        "2024,1,16,1,60,?9?9,99.9,-9.0,78",
    ],
    "a legend": ["TEMP: mean, in 0.1 °C", "date,TEMP", "2024-01-15,35"],
}


@pytest.mark.parametrize("service", FILES)
def test_only_the_airs_temperature_is_taken(read, service):
    assert read(LOAD, weather=FILES[service])["temperature"].tolist() == [3.5]


def test_a_service_in_utc_is_moved_to_the_zone(read):
    found = read(LOAD, weather=FILES["DWD, hours"], timezone="Europe/Berlin", daily="01:00")
    assert found["temperature"][0] == 2.5


@pytest.mark.parametrize(
    ("service", "wanted"), [("NOAA GHCNh", 2.5), ("EPW", 4.5), ("Open-Meteo, sections", 2.5)]
)
def test_a_services_clock_is_moved_to_the_zone(read, service, wanted):
    found = read(LOAD, weather=FILES[service], timezone="Europe/Berlin", daily="03:00")
    assert found["temperature"][0] == wanted


def test_a_bad_cell_in_a_later_section_is_named_by_its_line(read):
    lines = FILES["Open-Meteo, sections"].copy()
    lines[14] = "2024-01-15T03:00,mild"
    with pytest.raises(ValueError, match="line 15"):
        read(LOAD, weather=lines)


def test_the_descriptions_in_dwds_archive_are_left_out(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("Metadaten_Geographie_17.txt", "Stations_id;von_datum\n17;20070208\n")
        archive.writestr("produkt_17.txt", "\n".join([*FILES["DWD, hours"], ""]))
    assert read(LOAD, weather=packed.getvalue())["temperature"].tolist() == [3.5]


def test_other_measurements_are_named(read, capsys):
    read(LOAD, weather=FILES["DWD, hours"])
    assert "'RF_TU'" in capsys.readouterr().err


def test_a_services_whole_days_in_utc_are_not_taken_for_closing_stamps_in_berlin(read):
    load = ["time,load", *hours("2024-01-15 {h:02}:00,{h}.5")]
    found = read(load, weather=FILES["DWD, hours"][:-1], timezone="Europe/Berlin", every="1h")
    assert found["temperature"][1:3].tolist() == [2.5, 4.5]
