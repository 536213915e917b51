"""Brooks and Gelman (1998), sections 2.1, 3.1 and 4.3.1: a Weibull model of survival times.

Usage: python mice.py mice.csv, with the columns group, time and censored (the data of Grieve 1987).
"""

import sys
from pathlib import Path

import numpy as np

import mixwell


def sample(path: Path, chains: int = 5, draws: int = 5000) -> dict[str, np.ndarray]:
    """Gibbs sampling with flat priors on beta and log rho. Rho is drawn on a grid."""
    group, time, censored = np.loadtxt(path, delimiter=",", skiprows=1).T
    member = group == np.arange(1, 5)[:, None]
    deaths, log_times = member @ (1 - censored), np.log(time) @ (1 - censored)
    grid = np.arange(0.3, 8, 0.002)
    exposure = member @ time[:, None] ** grid  # (group, grid)
    own = (deaths.sum() - 1) * np.log(grid) + grid * log_times

    rng = np.random.default_rng(1998)
    at = np.searchsorted(grid, np.linspace(1, 6, chains))
    rho, beta = np.empty((chains, draws)), np.empty((chains, draws, 4))
    for t in range(draws):
        rates = rng.gamma(deaths, 1 / exposure[:, at].T)
        log_density = own - rates @ exposure
        cumulative = np.exp(
            np.maximum(log_density - log_density.max(1, keepdims=True), -50)
        ).cumsum(1)
        at = (cumulative < rng.random((chains, 1)) * cumulative[:, -1:]).sum(1)
        rho[:, t], beta[:, t] = grid[at], np.log(rates)
    return {"rho": rho, "beta": beta}


def study(path: Path) -> dict[str, float]:
    draws, lengths = sample(path), range(100, 5001, 100)
    figures = dict(
        zip(("rho 5%", "rho 95%"), np.quantile(draws["rho"][:, 2500:], [0.05, 0.95]), strict=True)
    )
    for name in ("psrf", "interval", "moment"):
        curve = mixwell.evolution(draws["rho"], statistic=name, lengths=lengths)
        figures[f"{name} under 1.1 from"] = curve.holds_from
    for stop in (1000, 5000):
        curve = mixwell.evolution(draws["rho"][:, :stop])
        figures[f"psrf at {stop}"], figures[f"unsettled at {stop}"] = (
            curve.values[-1],
            curve.unsettled,
        )
    joint = mixwell.evolution(draws, statistic="mpsrf", lengths=lengths)
    figures["mpsrf under 1.1 from"] = joint.holds_from
    figures["least mpsrf / max psrf"] = min(c.mpsrf / c.max_psrf for c in joint.criteria)
    return figures


if __name__ == "__main__":
    for label, value in study(Path(sys.argv[1])).items():
        print(f"{label}: {value:.4g}")
