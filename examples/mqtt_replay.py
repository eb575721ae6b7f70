"""Replay three new zones of GEFCom2012 through `streamgain live` and a Mosquitto broker.

It needs the mqtt extra, and Mosquitto: apt-get install mosquitto
"""

import subprocess
import sys
import tempfile

import pandas as pd
from support.broker import MOSQUITTO, Broker, Meters

from streamgain import datasets

if not MOSQUITTO:
    sys.exit("Mosquitto is not installed: apt-get install mosquitto")

table = datasets.gefcom2012().dropna()
new, known = table["series"].isin(["zone2", "zone8", "zone15"]), table["date"] < "2005-01-01"
days = table[new & table["date"].between("2005-01-01", "2005-06-30")].sort_values("date")
days = days.astype({"date": str})

with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker:
    table[~new & known].to_csv(f"{folder}/history.csv", index=False)
    streamgain, state = [sys.executable, "-m", "streamgain"], ["--state", f"{folder}/feed.db"]
    flags = ["--history", f"{folder}/history.csv", "--mqtt", f"mqtt://127.0.0.1:{broker.port}"]
    command = [*streamgain, "live", *state, *flags, "--country", "US"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as feed:
        try:
            # The broker keeps messages for the feed only once it has subscribed.
            next(line for line in feed.stderr if line.startswith("Following"))
            with Meters(broker.port) as meters:
                for reading in days.to_dict("records"):
                    meters.send({key: reading[key] for key in ("series", "date", "temperature")})
                    meters.send(reading)
                answers = [meters.receive() for _ in range(2 * len(days))]
            print(subprocess.check_output([*streamgain, "status", *state], text=True))
        finally:
            feed.terminate()

scored = pd.DataFrame(answers[::2]).merge(days).query("date > '2005-01-01'")
print(
    f"{len(scored)} forecasts, MAPE: {(scored['forecast'] / scored['load'] - 1).abs().mean():.1%}"
)
