"""A river loop: zone 2 of GEFCom2012 is new in October 2004, and borrows from zone 13."""

from river import metrics

from streamgain import LoadForecaster, datasets

history = datasets.gefcom2012().query("series == 'zone13' and date < '2004-10-01'")
model = LoadForecaster.from_history(history, country="US")
error = metrics.MAPE()

for day, (x, load) in enumerate(datasets.GEFCom2012("zone2", start="2004-10-01").take(365)):
    decision = model.explain_one(x)
    if day > 0:  # Before the first reading, nothing tells the zone's size.
        error.update(load, decision.prediction)
    if day % 60 == 1:
        print(x["date"], f"load {load:,.0f}, forecast {decision.prediction:,.0f}:", decision.reason)
    model.learn_one(x, load)

print(error)
