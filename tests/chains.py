"""Seeded chains for the tests. NumPy's RandomState is used because its stream never changes."""

import numpy as np


def ar1(seed, shape, rho=0.5):
    """Stationary AR(1) chains of unit variance, (chain, draw, ...)."""
    x = np.random.RandomState(seed).standard_normal(shape)
    for t in range(1, shape[1]):
        x[:, t] = rho * x[:, t - 1] + np.sqrt(1 - rho**2) * x[:, t]
    return x


def metropolis(seed, shape, step=2.4):
    """Random-walk Metropolis on a standard normal, which repeats its draws."""
    rng = np.random.RandomState(seed)
    x, u = rng.standard_normal(shape), rng.uniform(size=shape)
    for t in range(1, shape[1]):
        proposal = x[:, t - 1] + step * x[:, t]
        accept = np.log(u[:, t]) < (x[:, t - 1] ** 2 - proposal**2) / 2
        x[:, t] = np.where(accept, proposal, x[:, t - 1])
    return x


def shifted(x, chain, by):
    x = x.copy()
    x[chain] += by
    return x
