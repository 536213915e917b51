"""Runs that a `Monitor` must stop, and runs that it must not, for the study and the tests."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import mixwell

Array = NDArray[np.float64]
Change = Callable[[Array, float], Sequence[Array]]  # of (chain, draw) values and their correlation


def stationary(seed: int, rho: float, draws: int) -> Array:
    """Four AR(1) chains of mean 0 and variance 1."""
    rng = np.random.default_rng([seed, round(100 * abs(rho))])
    start = rho * rng.standard_normal((4, 1))
    noise = rng.standard_normal((4, draws))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=start)[0]


def overdispersed(x: Array, rho: float, distance: float = 1000) -> Array:
    """As if the chains had started that many sd away."""
    decay = rho ** np.arange(x.shape[1])
    return x + distance * np.array([[1], [-1], [0.5], [-0.7]]) * decay


def unequal_paces(x: Array) -> list[Array]:
    return [
        chain[: int(pace * len(chain))] for chain, pace in zip(x, (1, 0.74, 0.4, 1), strict=True)
    ]


def first_chain(scale: float = 1, shift: float = 0) -> Change:
    return lambda x, _: np.vstack([scale * x[:1] + shift, x[1:]])


def drifting(x: Array, _: float) -> Array:
    """One chain moves away like the root of time, so that it is plain at every length."""
    return np.vstack([x[:1] + 0.2 * np.sqrt(np.arange(x.shape[1])), x[1:]])


def repeatedly_frozen(x: Array, _: float) -> Array:
    """One chain moves only when its length doubles."""
    held = 2 ** np.floor(np.log2(np.arange(1, x.shape[1] + 1))).astype(int) - 1
    return np.vstack([x[:1, held], x[1:]])


HEALTHY: dict[str, Change] = {
    "stationary": lambda x, _: x,
    "overdispersed starts": overdispersed,
    "unequal paces": lambda x, _: unequal_paces(x),
}

FAULTY: dict[str, Change] = {
    "one chain 6 sd away": first_chain(shift=6),
    "the same, after far starts": lambda x, rho: overdispersed(
        first_chain(shift=6)(x, rho), rho, 1e5
    ),
    "the same, in the slowest chain": lambda x, rho: unequal_paces(x + np.c_[[0, 0, 6, 0]]),
    "one chain frozen": first_chain(scale=0),
    "three chains frozen": lambda x, _: x * np.c_[[0, 0, 0, 1]],
    "one chain that seldom moves": repeatedly_frozen,
    "one chain with 0.3 of the sd": first_chain(scale=0.3),
    "one chain with 3 times the sd": first_chain(scale=3),
    "one chain drifting": drifting,
    "the same, at unequal paces": lambda x, rho: unequal_paces(drifting(x, rho)),
}


def until_stopped(chains: Sequence[Array], **options: object) -> mixwell.MonitorResult:
    """Pushes a twentieth more of each chain at a time, in proportion to its length."""
    monitor = mixwell.Monitor(len(chains), 1, threads=1, **options)
    longest, done = max(map(len, chains)), 0
    while not (result := monitor.check()).converged and done < longest:
        done = min(longest, done + max(10, done // 20))
        for c, (chain, pushed) in enumerate(zip(chains, monitor.lengths, strict=True)):
            monitor.push(c, chain[pushed : done * len(chain) // longest, None])
    return result
