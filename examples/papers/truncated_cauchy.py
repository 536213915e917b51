"""Brooks and Gelman (1998), section 3.2: Metropolis on a truncated 5-dimensional Cauchy.

There are 100 runs, each of 10 chains of 2,000 iterations. The first coordinate is monitored.
"""

import numpy as np

import mixwell

P, RADIUS = 5, 100 * np.sqrt(5)


def cauchy(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.normal(size=(count, P)) / np.abs(rng.normal(size=(count, 1)))


def inside(x: np.ndarray) -> np.ndarray:
    return np.linalg.norm(x, axis=1) < RADIUS


def study() -> dict[str, float]:
    rng = np.random.default_rng(1998)
    exact, starts = cauchy(rng, 1_000_000), 4 * cauchy(rng, 2000)
    true_width = np.ptp(np.quantile(exact[inside(exact), 0], [0.1, 0.9]))
    x, draws = starts[inside(starts)][:1000], np.empty((10, 2000, 100))
    for t in range(2000):
        y = x + 2.4 / np.sqrt(P) * cauchy(rng, 1000)
        ratio = ((1 + (x**2).sum(1)) / (1 + (y**2).sum(1))) ** ((P + 1) / 2)
        x = np.where((inside(y) & (rng.random(1000) < ratio))[:, None], y, x)
        draws[:, t] = x[:, 0].reshape(10, 100)

    half = draws[:, 1000:]
    psrf, interval = mixwell.gelman_rubin(half).psrf, mixwell.interval_psrf(half)
    corrected = mixwell.interval_psrf(half, corrected=True).psrf
    coverage, too_wide = mixwell.coverage(half).coverage, interval.numerator / true_width > 1.2
    return {
        "psrf < 1.2": np.sum(psrf < 1.2),
        "of those, eventual reduction > 1.2": np.sum(too_wide & (psrf < 1.2)),
        "eventual reduction > 1.2": too_wide.sum(),
        "interval psrf < 1.2": np.sum(interval.psrf < 1.2),
        "interval psrf < 1": np.sum(interval.psrf < 1),
        "corrected interval psrf < 1.2": np.sum(corrected < 1.2),
        "least coverage": coverage.min(),
        "greatest coverage": coverage.max(),
    }


if __name__ == "__main__":
    for label, value in study().items():
        print(f"{label}: {value:.3g}")
