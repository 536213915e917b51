"""Brooks and Gelman (1998), section 4.3.2: y = 0 from N(theta + phi, 1), with N(50, 100) priors.

The data tell only of eta = theta + phi, which looks converged long before the chains have.
"""

import numpy as np

import mixwell


def study() -> dict[str, float]:
    rng, variance = np.random.default_rng(1998), 1 / (1 + 1 / 100)
    phi, draws = np.linspace(-100, 100, 5), np.empty((5, 1000, 2))
    for t in range(1000):
        theta = rng.normal(variance * (0.5 - phi), np.sqrt(variance))
        phi = rng.normal(variance * (0.5 - theta), np.sqrt(variance))
        draws[:, t] = np.column_stack([theta, theta + phi])
    lengths = range(20, 1001, 20)
    each = mixwell.evolution(draws, lengths=lengths)
    joint = mixwell.evolution(draws, statistic="mpsrf", lengths=lengths)
    figures = {}
    for length in (100, 200, 1000):
        at = lengths.index(length)
        figures[f"theta at {length}"], figures[f"eta at {length}"] = each.values[at]
        figures[f"mpsrf at {length}"] = joint.values[at]
    return figures


if __name__ == "__main__":
    for label, value in study().items():
        print(f"{label}: {value:.3f}")
