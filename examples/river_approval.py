"""Borrowing on data that is not electricity: one pollster's figures, from another's model.

river's TrumpApproval has five pollsters' daily ratings. The source has learned Gallup's from three
others'. The target is YouGov's on later days, and starts with no rows.
"""

from river import datasets, linear_model, metrics

from streamgain import Source, TransferRegressor

FEATURES = "ipsos", "morning_consult", "rasmussen"
days = [x for x, _ in datasets.TrumpApproval()]
rows = [{name: x[name] for name in FEATURES} for x in days]

source = Source.fit(rows[:500], [x["gallup"] for x in days[:500]])
ours, alone = TransferRegressor(source), linear_model.BayesianLinearRegression()
errors, held = {model: metrics.MAE() for model in (ours, alone)}, []
for i, (x, day) in enumerate(zip(rows[500:600], days[500:600], strict=True)):
    low, high = ours.predict_interval_one(x)
    held.append(low <= day["you_gov"] <= high)
    for model, error in errors.items():
        if i > 0:  # Before the first row, neither knows the target's size.
            error.update(day["you_gov"], model.predict_one(x))
        model.learn_one(x, day["you_gov"])

for model, error in errors.items():
    print(f"{type(model).__name__}: {error}")
print(f"The 90% intervals held {sum(held)} of {len(held)} ratings.")
print("Borrowing: {verdict}, with a saving of {saving:.0%}.".format(**ours.evidence()))
print(ours.debug_one(x, decimals=2))
