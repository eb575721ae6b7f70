"""The paper, written as literally as it can be: the oracle for the streaming code."""

from types import SimpleNamespace

import numpy as np
from numpy.linalg import inv, lstsq, matrix_power
from scipy import stats


def paper(X_S, y_S, X_T, y_T, x, *, k, rho, step=0.1):
    (N_S, D), N_T = X_S.shape, len(X_T)
    Sigma_S, Sigma_T = X_S.T @ X_S, X_T.T @ X_T
    beta_S, beta_T = lstsq(X_S, y_S)[0], lstsq(X_T, y_T)[0]
    sigma2_S = np.sum((y_S - X_S @ beta_S) ** 2) / (N_S - D)
    sigma2_T = np.sum((y_T - X_T @ beta_T) ** 2) / (N_T - D)
    eigenvalues = np.linalg.eigvalsh(Sigma_T)
    alpha = step * 2 / (eigenvalues[-1] + eigenvalues[0])
    beta_k = beta_S
    for _ in range(k):
        beta_k = beta_k - alpha * X_T.T @ (X_T @ beta_k - y_T)
    Ak = matrix_power(np.eye(D) - alpha * Sigma_T, k)
    Omega = inv(Sigma_T) @ (np.eye(D) - Ak) / alpha
    gain = x @ (inv(Sigma_T) - alpha**2 * Omega @ Sigma_T @ Omega) @ x - rho**2 * np.sum(
        (Ak @ x) ** 2
    )
    psi = sigma2_T / sigma2_S * gain / (x @ Ak @ inv(Sigma_S) @ Ak @ x)
    p_value = stats.f.sf(psi, N_T - D, N_S - D)
    return SimpleNamespace(
        target=x @ beta_T,
        fine_tuned=x @ beta_k,
        psi=psi,
        p_value=p_value,
        alpha=alpha,
        model="fine_tuned" if p_value < 0.05 else "target",
        beta_T=beta_T,
        beta_k=beta_k,
        sigma2_T=sigma2_T,
    )


def gap(value, truth):
    return abs(value - truth) / max(1, abs(truth))
