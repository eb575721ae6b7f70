"""Write solar_home.csv and open-meteo.csv: an invented home with 4 kW of panels, and its weather.

The weather is in the form of Open-Meteo's CSV, and runs one day past the meter's four weeks.
"""

import numpy as np
import pandas as pd

LATITUDE, LONGITUDE, UTC_OFFSET = 50.0, 8.0, 2
METER_DAYS, WEATHER_DAYS = 28, 29
PANELS_KW = 4.0

rng = np.random.default_rng(7)
times = pd.date_range("2024-05-06", periods=24 * WEATHER_DAYS, freq="h")
hour = times.hour.to_numpy()

# The sine of the sun's height, in the middle of the hour that each time opens.
declination = np.radians(23.44) * np.sin(2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365)
angle = np.radians(15 * (hour + 0.5 - UTC_OFFSET - 12) + LONGITUDE)
latitude = np.radians(LATITUDE)
height = np.sin(latitude) * np.sin(declination)
height += np.cos(latitude) * np.cos(declination) * np.cos(angle)

drift = np.convolve(rng.normal(0, 0.1, len(times)), np.ones(4), "same")
cloud = np.clip(np.repeat(rng.uniform(-0.1, 1.2, WEATHER_DAYS), 24) + drift, 0, 1)
irradiance = 1000 * np.maximum(height, 0) ** 1.15 * (1 - 0.8 * cloud**2)
warmth = np.interp(np.arange(len(times)) / 24, range(WEATHER_DAYS), rng.normal(15, 2, WEATHER_DAYS))
temperature = warmth + 4.5 * np.cos(2 * np.pi * (hour - 16) / 24)

use = 0.3 + 0.5 * np.exp(-((hour - 7) ** 2) / 2) + 0.9 * np.exp(-((hour - 19) ** 2) / 5)
use += 0.3 * (times.day_of_week >= 5) * ((hour >= 9) & (hour < 18))
use *= rng.lognormal(0, 0.2, len(times))
net = use - 0.85 * PANELS_KW * irradiance / 1000 * rng.normal(1, 0.06, len(times))

meter = pd.DataFrame(
    {"Start": times, "Import (kWh)": np.maximum(net, 0), "Export (kWh)": np.maximum(-net, 0)}
)
meter[: 24 * METER_DAYS].to_csv(
    "solar_home.csv",
    index=False,
    float_format="%.2f",
    date_format="%Y-%m-%d %H:%M",
    lineterminator="\n",
)

weather = pd.DataFrame(
    {
        "time": times.strftime("%Y-%m-%dT%H:%M"),
        "temperature_2m (°C)": temperature.round(1),
        # Open-Meteo stamps radiation with the end of its hour.
        "shortwave_radiation (W/m²)": np.append(0, irradiance[:-1]).round(),
        "cloud_cover (%)": (100 * cloud).round().astype(int),
    }
)
with open("open-meteo.csv", "w", encoding="utf-8", newline="") as file:
    file.write("latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n")
    file.write(f"{LATITUDE},{LONGITUDE},100.0,{3600 * UTC_OFFSET},Europe/Berlin,GMT+2\n\n")
    weather.to_csv(file, index=False, lineterminator="\n")
