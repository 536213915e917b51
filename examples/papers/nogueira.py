"""Nogueira et al. (2012): from which length the three multivariate criteria stay under 1.2.

The paper gives neither its starting points nor the length and interventions of its time series.
"""

import numpy as np
from scipy.signal import lfilter

import mixwell

COVARIANCES = {
    "no correlation": [[1, 0, 0], [0, 10, 0], [0, 0, 100]],
    "medium correlation": [[1, 1.58, 5.20], [1.58, 10, 15.18], [5.20, 15.18, 100]],
    "high correlation": [[1, 3.10, 9.70], [3.10, 10, 31.31], [9.70, 31.31, 100]],
}
CRITERIA, DRAWS = ("max_root", "det_ratio", "trace_ratio"), 5000


def trivariate(covariance: list[list[float]], rng: np.random.Generator) -> np.ndarray:
    """Seven Gibbs chains that start at ten times the target's spread."""
    precision, draws = np.linalg.inv(covariance), np.empty((7, DRAWS, 3))
    x = mixwell.dilated_prior_points(np.zeros(3), covariance, chains=7, dilation=100, seed=rng)
    for t in range(DRAWS):
        for i, row in enumerate(precision):
            x[:, i] = rng.normal(x[:, i] - x @ row / row[i], row[i] ** -0.5)
        draws[:, t] = x
    return draws


def intervention(rng: np.random.Generator) -> np.ndarray:
    """Seven chains of (beta, phi, theta, tau) for 900 observations, with steps at 300 and 600.

    The priors are flat. Beta and tau are Gibbs steps, and phi and theta a Metropolis step.
    """
    steps = (np.arange(900)[:, None] >= [300, 600]).astype(float)
    y = steps @ [-30, 20] + lfilter([1, -0.3, 0.5], [1, -0.5, 0.3], rng.normal(size=900))

    def whiten(arma: np.ndarray, x: np.ndarray) -> np.ndarray:
        return lfilter([1, *-arma[:2]], [1, *arma[2:]], x, axis=0)

    draws = np.empty((7, DRAWS, 7))
    for chain in draws:
        arma, beta = rng.uniform(-0.45, 0.45, 4), rng.normal(0, 50, 2)
        for t in range(DRAWS):
            # The second term moves along the ridge on which the two polynomials cancel.
            proposal = arma + 0.03 * rng.normal(size=4) + np.kron([0.1, -0.1], rng.normal(size=2))
            errors = y - steps @ beta
            old, new = (np.sum(whiten(value, errors) ** 2) for value in (arma, proposal))
            tau = rng.chisquare(900) / old
            arma = proposal if np.log(rng.random()) < tau * (old - new) / 2 else arma
            design = whiten(arma, steps)
            noisy = whiten(arma, y) + rng.normal(size=900) / np.sqrt(tau)
            beta = np.linalg.solve(design.T @ design, design.T @ noisy)
            chain[t] = [*beta, *arma, tau]
    return draws


def study() -> dict[tuple[str, int], list[float]]:
    rng = np.random.default_rng(2012)
    runs = {name: trivariate(matrix, rng) for name, matrix in COVARIANCES.items()}
    runs["ARMA(2,2)"] = intervention(rng)
    lengths = [*range(20, 200, 2), *range(200, DRAWS + 1, 20)]
    return {
        (name, m): [
            mixwell.evolution(draws[:m], statistic=s, lengths=lengths).holds_from for s in CRITERIA
        ]
        for name, draws in runs.items()
        for m in (2, 7)
    }


if __name__ == "__main__":
    for (model, chains), lengths in study().items():
        print(f"{model}, {chains} chains:", dict(zip(CRITERIA, lengths, strict=True)))
