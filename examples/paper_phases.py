"""The paper's section 5: where transfer pays, by the numbers of source and target rows.

The grid is coarser than the paper's. The mean over x ~ N(0, I) is taken exactly, as H_k's trace.
"""

import matplotlib.pyplot as plt
import numpy as np

from streamgain import paper

D, DRAWS, KS = 15, 50, (0, 10, 50)
SOURCE_ROWS, TARGET_ROWS = (
    np.linspace(30, 1000, 11).astype(int),
    np.linspace(30, 500, 17).astype(int),
)

rng = np.random.default_rng(0)
weights, gap = rng.normal(size=(2, D))
gap *= 0.25 / np.linalg.norm(gap)
gains = np.zeros((len(KS), len(TARGET_ROWS), len(SOURCE_ROWS)))
for i, j in np.ndindex(gains.shape[1:]):
    for _ in range(DRAWS):
        X_T, X_S = rng.normal(size=(TARGET_ROWS[i], D)), rng.normal(size=(SOURCE_ROWS[j], D))
        problem = paper.Problem(
            source_weights=weights + gap,
            target_weights=weights,
            source_gram=X_S.T @ X_S,
            target_gram=X_T.T @ X_T,
        )
        for n, k in enumerate(KS):
            gains[n, i, j] += (
                np.trace(paper.gain_matrix(problem, paper.fine_tuning_matrix(problem, k, step=0.2)))
                / DRAWS
            )

figure, panels = plt.subplots(1, 3, figsize=(15, 5), layout="constrained", sharey=True)
for k, gain, axes in zip(KS, gains, panels, strict=True):
    print(
        f"k = {k:2}: gain positive on {np.mean(gain > 0):4.0%} of the grid, "
        f"over 0.01 on {np.mean(gain > 0.01):3.0%}; from {gain.min():.3f} to {gain.max():.3f}"
    )
    mesh = axes.pcolormesh(SOURCE_ROWS, TARGET_ROWS, gain, cmap="RdBu_r", vmin=-0.4, vmax=0.4)
    if gain.min() < 0:
        axes.contour(SOURCE_ROWS, TARGET_ROWS, gain, levels=[0], colors="k")
    axes.set(title=f"k = {k}", xlabel="source rows N_S", ylabel="target rows N_T")
figure.suptitle(
    "Mean gain of fine-tuning, D = 15 and ‖β_S − β_T‖ = 0.25. The black line is zero gain."
)
figure.colorbar(
    mesh, ax=panels, extend="both", label="gain: red where transfer helps, blue where it harms"
)
figure.savefig("paper_phases.png")
print("Saved paper_phases.png")
