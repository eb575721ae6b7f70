"""The paper's section 4.1: a cubic seen on [-3, 1] borrows from a similar one seen on [0, 3]."""

import matplotlib.pyplot as plt
import numpy as np
from support.polynomial import TARGET_WEIGHTS, draw, powers, weight_matrices

from streamgain import TransferRegressor, paper

truth, data = draw(seed=0)
estimate, tuning = paper.Problem.estimate(*data), paper.tune(*data, intercept=False)
k, rho = tuning.arguments["k"], tuning.arguments["rho"]
print(f"k̂ = {k} ({tuning.k_rule}), ρ̂ = {rho:.3g}")

grid = np.linspace(-3, 3, 301)
X, matrices = powers(grid), weight_matrices(truth, estimate, k)
figure, ((fits, gains, tests), (choose_k, choose_rho, spare)) = plt.subplots(
    2, 3, figsize=(16, 9), layout="constrained"
)
spare.remove()
fits.plot(data[2][:, 1], data[3], ".", color="grey", label="target's rows")
fits.plot(grid, X @ TARGET_WEIGHTS, "k--", label="true polynomial")
for name, W in (matrices | {"target model": 0}).items():
    fitted, gain = X @ paper.combined_weights(estimate, W), paper.gain(truth, W, X)
    error = np.sqrt(np.mean((fitted - X @ TARGET_WEIGHTS) ** 2))
    print(
        f"{name:20} RMSE to the truth {error:5.2f}, gain positive on {np.mean(gain > 0):4.0%} of x"
    )
    fits.plot(grid, fitted, label=name)
    gains.plot(grid, gain, label=name)
fits.set(title="The fits", xlabel="x", ylabel="y")
gains.set_yscale("symlog", linthresh=0.01)
gains.set(
    title="True gain over the target model", xlabel="x", ylabel="ΔR(x): above 0, transfer helps"
)

harmful = paper.gain(truth, matrices["fine-tuned, k̂"], X) <= 0
tests.fill_between(grid, 0, harmful, color="0.85", label="true gain ≤ 0")
for name, factor in (("ρ̂", 1), ("4ρ̂", 4)):
    model = TransferRegressor(**tuning.arguments | {"rho": factor * rho})
    model.learn_many(*data[2:])
    p_values = np.array([model.explain_one(dict(enumerate(x))).p_value for x in X])
    right = np.mean((p_values >= 0.05) == harmful)
    print(f"With {name}, the test agrees with the gain's sign on {right:.0%} of x")
    tests.plot(grid, p_values, label=f"ρ = {name}")
tests.axhline(0.05, color="k", linestyle=":", label="5% level")
tests.set(title="The test at k̂: a low p-value chooses fine-tuning", xlabel="x", ylabel="p-value")

tuning.k_curve.iloc[1:].plot(
    ax=choose_k, loglog=True, title="Choice of k", ylabel="Ū_k", label="Ū_k"
)
choose_k.axvline(k, color="k", linestyle=":", label=f"k̂ = {k}")
tuning.rho_curve.plot(
    ax=choose_rho, logx=True, title="Choice of ρ", xlabel="ρ", ylabel="on both training sets"
)
choose_rho.axvline(rho, color="k", linestyle=":", label=f"ρ̂ = {rho:.2g}")
for axes in figure.axes:
    axes.legend()
figure.savefig("paper_polynomial.png")
print("Saved paper_polynomial.png")
