"""Each service's file says that 15 June 2024 had 500 W/m² from 11:00 to 12:00, 1000 W/m² from
12:00 to 13:00, no other sun, and 75% of cloud. The day's mean is 1500 / 24 = 62.5 W/m².
"""

import numpy as np
import pandas as pd
import pytest

DAY = ["date,load", "2024-06-15,1"]
HOURS = ["time,load", *(f"2024-06-15 {h:02}:00,1" for h in range(24))]
SUN = [{11: 500, 12: 1000}.get(h, 0) for h in range(24)]
PLACE = ["latitude,longitude,utc_offset_seconds,timezone", "50.0,5.0,0,GMT", ""]


def hours(form):
    """`now` is of the hour that h opens, and `before` of the one that it closes."""
    return [
        form.format(
            h=h,
            end=h + 1,
            now=SUN[h],
            before=SUN[h - 1],
            joules=SUN[h] * 36 // 100,
            joules_before=SUN[h - 1] * 36 // 100,
            mega=SUN[h] * 36 / 10_000,
            mega_or_blank=SUN[h] * 36 / 10_000 or "",
        )
        for h in range(24)
    ]


def nasa(unit, *rows):
    legend = f"ALLSKY_SFC_SW_DWN     All Sky Irradiance ({unit})"
    return ["-BEGIN HEADER-", "NASA/POWER Data", legend, "-END HEADER-", *rows]


OPEN_METEO = [
    *PLACE,
    "time,temperature_2m (°C),direct_radiation (W/m²),shortwave_radiation_instant (W/m²),"
    "shortwave_radiation (W/m²),cloud_cover_low (%),cloud_cover (%)",
    *hours("2024-06-15T{h:02}:00,{h},{before},7,{before},20,75"),
]
NASA_HOURS = "YEAR,MO,DY,HR,T2M,CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN,CLOUD_AMT"
HOURLY = {
    "Open-Meteo": OPEN_METEO,
    "Open-Meteo, instants": [
        *PLACE,
        "time,temperature_2m (°C),shortwave_radiation_instant (W/m²),cloudcover (%)",
        *hours("2024-06-15T{h:02}:00,9,{now},75"),
    ],
    "KNMI": ["# STN,YYYYMMDD,HH,T,SQ,Q,N", *hours("  260,20240615,{end},90,3,{joules},6")],
    "KNMI, no temperature": ["# STN,YYYYMMDD,HH,FH,Q,N", *hours("260,20240615,{end},3,{joules},6")],
    "DWD": [
        "STATIONS_ID;MESS_DATUM;QN_592;FD_LBERG;FG_LBERG;SD_LBERG; V_N;MESS_DATUM_WOZ;eor",
        *hours("  17;20240615{h:02}:00;1;3.0;{joules_before};9;6;20240615{h:02}:30;eor"),
    ],
    "NASA POWER": nasa("Wh/m^2", NASA_HOURS, *hours("2024,6,15,{h},9,900,{now},75")),
    "NASA POWER, farming": nasa("MJ/hr", NASA_HOURS, *hours("2024,6,15,{h},9,3,{mega},75")),
    "JMA": [
        "年月日時,気温(℃),気温(℃),日射量(MJ/㎡),日射量(MJ/㎡),雲量(10分比),雲量(10分比)",
        ",,品質情報,,品質情報,,品質情報",
        *hours("2024/6/15 {end}:00:00,9,8,{mega_or_blank},8,7.5,8"),
    ],
    "a row of units": [
        "time,Temperature,Global radiation,Total cloud",
        ",°C,J/cm2,octas",
        *hours("2024-06-15 {h:02}:00,9,{joules},6"),
    ],
    "ends, and fractions": [
        "period_end,air_temp,dni,ghi,clouds",
        *hours("2024-06-15 {end:02}:00,9,800,{now},0.75"),
    ],
}
DAILY = {
    "Open-Meteo": [
        *PLACE,
        "time,temperature_2m_mean (°C),shortwave_radiation_sum (MJ/m²),cloud_cover_mean (%)",
        "2024-06-15,9,5.4,75",
    ],
    "KNMI": ["# STN,YYYYMMDD,   TG,    Q,   NG", "  260,20240615,   90,  540,    6"],
    "DWD": ["STATIONS_ID;MESS_DATUM;FD_STRAHL;FG_STRAHL;  NM;eor", "17;20240615;99;540.0;6.0;eor"],
    "NASA POWER": nasa(
        "kW-hr/m^2/day", "YEAR,MO,DY,T2M,ALLSKY_SFC_SW_DWN,CLOUD_AMT", "2024,6,15,9,1.5,75"
    ),
    "JMA": ["年月日,平均気温(℃),合計全天日射量(MJ/㎡),平均雲量(10分比)", "2024/6/15,9,5.4,7.5"],
}
CLOUD_ONLY = {
    "Meteostat": ["time,temp,tsun,cldc", *hours("2024-06-15 {h:02}:00:00,9,60,6")],
    "NOAA LCD": [
        "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlySkyConditions",
        *hours("17,2024-06-15T{h:02}:00:00,FM-15,50,FEW:02 70 BKN:06 120"),
    ],
    "NOAA ISD": [
        "STATION,DATE,REPORT_TYPE,TMP,GF1",
        *hours('17,2024-06-15T{h:02}:00:00,FM-12,"+0090,1","06,99,1,02,1,99,9"'),
    ],
}


@pytest.mark.parametrize("service", HOURLY)
def test_the_sun_is_on_the_hour_that_it_shone(read, service):
    found = read(HOURS, weather=HOURLY[service], every="1h")
    assert found["irradiance"].tolist() == pytest.approx(SUN)
    assert found["cloud_cover"].tolist() == [75] * 24
    assert found["temperature"].max() <= 23 or found["temperature"].isna().all()


@pytest.mark.parametrize("weather", [*HOURLY.values(), *DAILY.values()])
def test_a_day_has_the_mean_of_its_24_hours(read, weather):
    found = read(DAY, weather=weather)
    assert found[["irradiance", "cloud_cover"]].to_numpy().tolist() == [pytest.approx([62.5, 75])]


@pytest.mark.parametrize("service", CLOUD_ONLY)
def test_oktas_become_percent(read, service):
    found = read(DAY, weather=CLOUD_ONLY[service])
    assert found.iloc[0, 4:].to_dict() == {"cloud_cover": 75}


def test_a_hidden_sky_is_overcast_and_a_code_is_missing(read):
    days = ["date,load", *(f"2024-06-{d},1" for d in (15, 16, 17))]
    rows = ["17;20240615;9;9;-999", "17;20240616;9;-1;864", "17;20240617;9;0;0"]
    found = read(days, weather=["STATIONS_ID;MESS_DATUM;TMK;NM;FG_STRAHL", *rows])
    np.testing.assert_array_equal(found["cloud_cover"], [100, np.nan, 0])
    np.testing.assert_array_equal(found["irradiance"], [np.nan, 100, 0])


@pytest.mark.parametrize("stamps", [None, "start", "end"])
def test_the_hour_before_is_taken_once_whatever_the_meters_stamps(read, stamps):
    found = read(HOURS, weather=OPEN_METEO, every="1h", stamps=stamps).set_index("time")
    assert found["irradiance"]["2024-06-15 11:00":"2024-06-15 13:00"].tolist() == [500, 1000, 0]


def test_the_temperature_stays_at_its_stamp_and_the_account_names_the_sun(read, capsys):
    assert read(HOURS, weather=OPEN_METEO, every="1h")["temperature"].tolist() == list(range(24))
    said = capsys.readouterr().err
    assert "irradiance from 'shortwave_radiation (W/m²)' (in W/m², of the interval before" in said
    assert "cloud_cover from 'cloud_cover (%)' (in %)" in said


def test_an_hours_mean_holds_in_its_quarters_and_runs_past_the_load(read):
    load = ["time,load", *(f"2024-06-15 00:{m:02},1" for m in (0, 15, 30, 45))]
    found = read(load, weather=OPEN_METEO, every="15min")
    assert found["irradiance"].tolist() == np.repeat(SUN, 4).tolist()


def test_sums_of_ten_minutes_make_an_hours_mean(read):
    times = pd.date_range("2024-06-15", periods=144, freq="10min")
    rows = [f"17;{t:%Y%m%d%H%M};{36 * (f'{t:%H%M}' == '1200')};eor" for t in times]
    found = read(HOURS, weather=["STATIONS_ID;MESS_DATUM;GS_10;eor", *rows], every="1h")
    assert found["irradiance"][10:13].tolist() == [0, 100, 0]  # 360,000 J in 3,600 s.


def test_hours_of_solar_time_are_shared_between_the_clocks(read):
    rows = hours("17;20240615{h:02}:15;{joules_before};eor")
    found = read(HOURS, weather=["STATIONS_ID;MESS_DATUM;FG_LBERG;eor", *rows], every="1h")
    assert found["irradiance"][10:15].tolist() == [0, 375, 875, 250, 0]


def test_an_hour_of_solar_time_may_span_midnight(read):
    rows = hours("17;20240615{h:02}:15;{joules_before}") + hours("17;20240616{h:02}:15;0")
    weather = ["STATIONS_ID;MESS_DATUM;FG_LBERG", *rows]
    assert read(HOURS, weather=weather, every="1h")["irradiance"][23] == 0
    assert read(DAY, weather=weather)["irradiance"][0] == pytest.approx(62.5)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_the_sun_keeps_its_instant_as_clocks_change(read, day):
    times = pd.date_range(pd.Timestamp(day) - pd.Timedelta(days=1), periods=72, freq="h", tz="UTC")
    load = ["time,load", *(f"{t.isoformat()},{500 * (t.hour == 11)}" for t in times)]
    rows = [f"{t:%Y-%m-%dT%H:%M},9,{500 * (t.hour == 12)}" for t in times]
    weather = [*PLACE, "time,temperature_2m (°C),shortwave_radiation (W/m²)", *rows]
    found = read(load, weather=weather, every="1h", timezone="Europe/Berlin")[:71]
    assert found["irradiance"].tolist() == found["load"].tolist()


def test_a_day_that_lacks_daylight_is_empty_and_one_that_lacks_night_is_not(read):
    header, rows = "time,temperature,irradiance", hours("2024-06-15 {h:02}:00,9,{now}")
    assert read(DAY, weather=[header, *rows[3:22]])["irradiance"][0] == pytest.approx(62.5)
    assert np.isnan(read(DAY, weather=[header, *rows[:12], *rows[15:]])["irradiance"][0])


def test_a_days_sun_is_not_spread_over_its_night(read, capsys):
    assert "irradiance" not in read(HOURS, weather=DAILY["KNMI"], every="1h")
    assert "A day's irradiance does not tell" in capsys.readouterr().err


@pytest.mark.parametrize(
    "title",
    [
        *("direct_radiation", "diffuse_radiation (W/m²)", "global_tilted_irradiance", "DNI"),
        *("sunshine_duration (s)", "cloud_cover_high (%)", "Cloud base (m)", "clearsky_ghi"),
        *("terrestrial_radiation", "Net radiation", "cloud_cover_max", "Solar (W)", "Q", "N"),
    ],
)
def test_other_columns_are_not_the_sun(read, title):
    assert read(DAY, weather=[f"date,temperature,{title}", "2024-06-15,9,50"]).shape == (1, 4)


@pytest.mark.parametrize(("title", "value"), [("Cloud", 6), ("Global radiation", 5400)])
def test_a_unit_in_doubt_is_left_out_with_a_warning(read, capsys, title, value):
    assert read(DAY, weather=[f"date,temperature,{title}", f"2024-06-15,9,{value}"]).shape == (1, 4)
    assert "Name its unit in the header" in capsys.readouterr().err


@pytest.mark.parametrize("titles", ["ghi,dni", "irradiance,dni", "irradiance,daylight (h)"])
def test_a_file_of_the_sun_alone_gives_no_temperature(read, titles):
    found = read(DAY, weather=[f"date,{titles}", "2024-06-15,60,70"])
    assert np.isnan(found["temperature"][0])
    assert found["irradiance"][0] == 60


def test_a_station_beside_the_sun_is_still_the_temperature(read):
    assert read(DAY, weather=["date,Airport,cloud", "2024-06-15,9,70"])["temperature"][0] == 9


def test_a_meters_own_sun_is_not_a_zone(read):
    found = read(["date,North,South,GHI (W/m2)", "2024-06-15,50,70,60"])
    assert found[["series", "irradiance"]].to_numpy().tolist() == [["North", 60], ["South", 60]]


def test_a_tidy_table_keeps_the_sun_and_each_inputs_forecast(read):
    kept = "irradiance,irradiance_forecast,cloud_cover,cloud_cover_forecast,guests,guests_forecast"
    rows = hours("2024-06-15 {h:02}:00,a,1,9,0.6,0.5,40,50,3,4,2")
    rows += hours("2024-06-16 {h:02}:00,a,,,,0.7,,60,,5,2")
    found = read([f"time,series,load,temperature,{kept},load_forecast", *rows], every="1h")
    assert list(found)[4:] == kept.split(",")
    np.testing.assert_array_equal(
        found.iloc[[0, 47], 4:], [[0.6, 0.5, 40, 50, 3, 4], [np.nan, 0.7, np.nan, 60, np.nan, 5]]
    )


def test_a_weather_files_forecast_of_the_sun_is_its_twin(read):
    weather = ["date,temperature,GHI,GHI forecast", "2024-06-15,9,60,70", "2024-06-16,9,,80"]
    found = read(DAY, weather=weather)
    np.testing.assert_array_equal(
        found[["irradiance", "irradiance_forecast"]], [[60, 70], [np.nan, 80]]
    )


def test_any_column_is_kept_on_request_with_its_twin(read):
    load = ["date,North,Guests,Open", "2024-06-15,5,4,true"]
    weather = ["date,temp,wind (km/h),wind_forecast,rh", "2024-06-15,9,12,14,70"]
    found = read(load, weather=weather, inputs=["guests", "Open", "wind"])
    assert found.iloc[:, 2:].to_dict("records") == [
        {"load": 5, "temperature": 9, "Guests": 4, "Open": 1, "wind": 12, "wind_forecast": 14}
    ]


def test_open_meteos_other_radiation_is_of_the_hour_before_too(read):
    found = read(HOURS, weather=OPEN_METEO, every="1h", inputs="direct_radiation")
    assert found["direct_radiation"][:23].tolist() == SUN[:23]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("wnid", "No column for --input is named 'wnid'.*'sky'.*'wind'"),
        ("sky", "needs numbers, or true and false, but 'sky' holds 'grey'"),
        ("date", "'date' cannot be an --input"),
    ],
)
def test_a_wrong_input_is_refused(read, name, message):
    with pytest.raises(ValueError, match=message):
        read(DAY, weather=["date,temp,sky,wind", "2024-06-15,9,grey,3"], inputs=name)
