"""The paper's section 4.2: zone 2 of GEFCom2012 borrows from zone 13, and is forecast in 2005."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from streamgain import TransferRegressor, datasets, paper

FIRST = {"source": ("2004-01-01", "2004-12-31"), "target": ("2004-10-01", "2004-12-31")}
SECOND = {"source": ("2004-04-01", "2004-09-30"), "target": ("2004-09-01", "2004-12-31")}


def prepare(
    scenario, cuts=(50, 65), temperature="standard", load="standard", period=365, detrend=False
):
    """(X_S, y_S, X_T, y_T) and the test set. The keywords are choices that the paper leaves open.

    As in the paper, each zone is normalised with hindsight: here by its whole year 2004.
    """
    table, sets = datasets.gefcom2012().dropna().set_index("date"), []
    spans = [("zone13", scenario["source"]), ("zone2", scenario["target"])]
    for name, (first, last) in [*spans, ("zone2", ("2005-01-01", "2005-12-31"))]:
        zone = table[table["series"] == name]
        y, degrees, t = zone["load"], zone["temperature"], (zone.index - zone.index[0]).days
        if detrend:
            y = y - np.polyfit(t, y, 1)[0] * t
        y = (y - y["2004"].mean()) / y["2004"].std() if load == "standard" else y / y["2004"].mean()
        standard = (degrees - degrees["2004"].mean()) / degrees["2004"].std()
        theta = {"standard": standard, "unit": degrees / 100, "raw": degrees}[temperature]
        band = np.digitize(degrees, cuts)
        X = pd.DataFrame({f"temperature {j}": theta * (band == j) for j in range(3)}).assign(
            one=1.0,
            season=np.abs(np.sin(2 * np.pi * t / period)),
            weekend=zone.index.day_of_week >= 5,
        )
        sets += [X.astype(float).loc[first:last], y.loc[first:last]]
    return sets[:4], sets[4:]


def decisions(arguments, training, test, streaming):
    """Every forecast and p-value through the test set, which a streaming model learns too."""
    model, rows = TransferRegressor(**arguments), []
    model.learn_many(*training[2:])
    for x, y in zip(test[0].to_dict("records"), test[1], strict=True):
        d = model.explain_one(x)
        oracle = min(d.target, d.fine_tuned, key=lambda forecast: abs(forecast - y))
        rows.append((d.target, d.fine_tuned, d.prediction, oracle, d.p_value))
        if streaming:
            model.learn_one(x, y)
    return pd.DataFrame(rows, test[0].index, ["target", "fine-tuned", "switched", "oracle", "p"])


def enriched(training, test, streaming):
    """Chen et al.'s forecasts. Streaming, they are refitted each day, and λ chosen each month."""
    (X_S, y_S, X_T, y_T), (X, y), rows = training, test, []
    for i, x in enumerate(X.to_numpy()):
        if i == 0 or streaming:
            problem = paper.Problem.estimate(X_S, y_S, pd.concat([X_T, X[:i]]), np.r_[y_T, y[:i]])
            if i % 30 == 0:
                penalty = paper.pooling_penalty(problem)
            matrices = paper.convex_weight(problem), paper.pooling_matrix(problem, penalty)
        rows.append([x @ paper.combined_weights(problem, W) for W in matrices])
    return pd.DataFrame(rows, X.index, ["convex, plug-in ω", "pooled, plug-in λ"])


def rmse(forecasts, y):
    return (forecasts.drop(columns="p", errors="ignore").sub(y, axis=0) ** 2).mean() ** 0.5


def experiment(scenario, title, file):
    training, test = prepare(scenario)
    tuning = paper.tune(*training, intercept=False)
    k, rho = tuning.arguments["k"], tuning.arguments["rho"]
    sizes = f"N_S = {len(training[1])}, N_T = {len(training[3])}"
    print(f"{sizes}, k̂ = {k} ({tuning.k_rule}), ρ̂ = {rho:.3g}")
    figure, grid = plt.subplots(2, 2, figsize=(14, 9), layout="constrained")
    figure.suptitle(f"{title}: zone 2 in 2005, borrowing from zone 13")
    ks, results = sorted({k, *np.geomspace(1, 10 * k + 100, 18).astype(int)}), {}
    for (by_k, by_day), mode in zip(grid, ["frozen", "streaming"], strict=True):
        runs = {
            j: decisions(tuning.arguments | {"k": j}, training, test, mode != "frozen") for j in ks
        }
        others = rmse(enriched(training, test, mode != "frozen"), test[1])
        errors = pd.DataFrame({j: rmse(run, test[1]) for j, run in runs.items()}).T.assign(**others)
        results[mode] = errors.loc[k]
        errors.plot(ax=by_k, logx=True, style=["k-", "C0-", "C1--", "C2-", "C3:", "C4:"])
        by_k.axvline(k, color="grey", label=f"k̂ = {k}")
        by_k.set(
            title=f"Error, {mode}",
            xlabel="gradient steps k",
            ylabel="RMSE, in standard deviations of load",
        )
        by_day.plot(runs[k]["p"], ".", label="p-value")
        by_day.axhline(
            0.05, color="k", linestyle=":", label="5% level: below it, fine-tuning is chosen"
        )
        by_day.set(
            title=f"The test at k̂, {mode}", xlabel="day", ylabel="p-value", ylim=(-0.03, 1.03)
        )
        by_k.legend()
        by_day.legend()
        print(
            f"{mode}: the switch is best at k = {errors['switched'].idxmin()}, and at k̂ takes "
            f"the fine-tuned model on {np.mean(runs[k]['p'] < 0.05):.0%} of days"
        )
    print(pd.DataFrame(results).rename_axis("RMSE at k̂").round(3))
    figure.savefig(file)
    print(f"Saved {file}")
