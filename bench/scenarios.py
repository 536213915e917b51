"""Seeded runs that are healthy, or that have one known fault."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.stats import gamma, norm

import mixwell

Rng = np.random.Generator
Shape = tuple[int, ...]
USUAL = (4, 1000, 20)
CHAIN, PARAMETER, PARTNER = 2, 3, 11  # where the faults are put


def ar1(rng: Rng, shape: Shape = USUAL, rho: float = 0.5) -> np.ndarray:
    noise = rng.standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    return np.ascontiguousarray(lfilter([1], [1, -rho], noise, axis=1))


def metropolis(rng: Rng, shape: Shape = USUAL, step: float = 2.4) -> np.ndarray:
    x, thresholds = rng.standard_normal(shape), rng.exponential(size=shape)
    for t in range(1, shape[1]):
        proposal = x[:, t - 1] + step * x[:, t]
        accept = (proposal**2 - x[:, t - 1] ** 2) / 2 < thresholds[:, t]
        x[:, t] = np.where(accept, proposal, x[:, t - 1])
    return x


def sticky(rng: Rng, shape: Shape, rate: float) -> np.ndarray:
    """Indicators that flip at this rate."""
    flips = rng.random(shape) < rate
    flips[:, 0] = rng.random(flips[:, 0].shape) < 0.5
    return np.cumsum(flips, axis=1) % 2


def simplex(rng: Rng) -> np.ndarray:
    weights = np.exp(ar1(rng))
    return weights / weights.sum(2, keepdims=True)


def funnel(rng: Rng) -> np.ndarray:
    x = ar1(rng)
    x[..., 1:] *= np.exp(1.5 * x[..., :1])
    return x


HEALTHY: dict[str, Callable[[Rng], np.ndarray]] = {
    "independent": lambda rng: ar1(rng, rho=0),
    "AR(0.5)": ar1,
    "AR(0.8)": lambda rng: ar1(rng, rho=0.8),
    "AR(0.9), ESS 210": lambda rng: ar1(rng, rho=0.9),
    "a weak slow component": lambda rng: ar1(rng, rho=0) + 0.23 * ar1(rng, rho=0.95),
    "antithetic": lambda rng: ar1(rng, rho=-0.7),
    "Cauchy": lambda rng: ar1(rng) / ar1(rng),
    "skewed": lambda rng: np.exp(2 * ar1(rng)),
    "counts": lambda rng: rng.poisson(np.exp(ar1(rng) / 2)),
    "0/1, from even to 1 in 500": lambda rng: ar1(rng, rho=0.7) > np.linspace(0, 2.9, 20),
    "categories coded 1, 2 and 50": lambda rng: rng.choice([1, 2, 50], USUAL, p=[0.7, 0.28, 0.02]),
    "simplex": simplex,
    "correlation 0.99": lambda rng: ar1(rng, (4, 1000, 1)) + 0.1 * ar1(rng),
    "Metropolis": metropolis,
    "Metropolis, 20% accepted": lambda rng: metropolis(rng, step=6),
    "funnel": funnel,
    "1 parameter": lambda rng: ar1(rng, (4, 1000, 1)),
    "300 parameters, ESS 800": lambda rng: ar1(rng, (4, 1000, 300), 2 / 3),
    "5,000 parameters": lambda rng: ar1(rng, (4, 1000, 5000)),
    "2 chains": lambda rng: ar1(rng, (2, 1000, 20)),
    "64 chains": lambda rng: ar1(rng, (64, 1000, 20)),
    "64 chains of 100": lambda rng: metropolis(rng, (64, 100, 20)),
    "20,000 draws of AR(0.98)": lambda rng: ar1(rng, (4, 20_000, 20), 0.98),
}


@dataclass
class Fault:
    """`spoil(x, size, rng)` changes healthy draws in place. The first size is one that matters."""

    kind: str
    chains: tuple[int, ...]
    spoil: Callable[[np.ndarray, float, Rng], object]
    sizes: tuple[float, ...]
    parameters: Sequence[int] = (PARAMETER,)
    status: str = "failed"

    def draw(self, rng: Rng, size: float | None = None) -> object:
        x = ar1(rng)
        return self.spoil(x, self.sizes[0] if size is None else size, rng) or x


def change(
    how: Callable[[np.ndarray, float, Rng], np.ndarray], chain: int | slice = CHAIN
) -> Callable[..., None]:
    def spoil(x: np.ndarray, size: float, rng: Rng) -> None:
        x[chain, :, PARAMETER] = how(x[chain, :, PARAMETER], size, rng)

    return spoil


def narrow(x: np.ndarray, size: float, _: Rng) -> None:
    x[CHAIN, :, PARTNER] += size
    x[..., PARTNER] = 0.995 * x[..., PARAMETER] + 0.1 * x[..., PARTNER]


def opposite(x: np.ndarray, size: float, _: Rng) -> None:
    r = np.where(np.arange(len(x)) == CHAIN, -size, size)[:, None]
    x[..., PARTNER] = r * x[..., PARAMETER] + np.sqrt(1 - r**2) * x[..., PARTNER]


def shared_seed(x: np.ndarray, size: float, _: Rng) -> None:
    x[CHAIN, :, PARAMETER] = (
        size * x[0, :, PARAMETER] + np.sqrt(1 - size**2) * x[CHAIN, :, PARAMETER]
    )


def reshaped(transform: Callable[[np.ndarray, float], np.ndarray]) -> Callable[..., None]:
    """Changes one chain's distribution, and then gives it back its mean and sd."""

    def how(y: np.ndarray, size: float, _: Rng) -> np.ndarray:
        new = transform(y, size)
        return (new - new.mean()) / new.std() * y.std() + y.mean()

    return change(how)


def without_a_category(x: np.ndarray, size: float, _: Rng) -> None:
    """Of the categories -2 to 2, one chain never takes the middle one, whose share is `size`."""
    y = x[..., PARAMETER]
    values = np.sign(y) * (1 + (np.abs(y) > 1))
    values[(np.abs(y) < norm.ppf(0.5 + size / 2)) & (np.arange(len(x)) != CHAIN)[:, None]] = 0
    x[..., PARAMETER] = values


def opposite_bend(x: np.ndarray, size: float, _: Rng) -> None:
    r = np.where(np.arange(len(x)) == CHAIN, -size, size)[:, None]
    bend = norm.ppf(2 * norm.cdf(np.abs(x[..., PARAMETER])) - 1)  # a normal too
    x[..., PARTNER] = r * bend + np.sqrt(1 - r**2) * x[..., PARTNER]


def a_little_wider(_: np.ndarray, size: float, rng: Rng) -> mixwell.Draws:
    x = ar1(rng, (4, 1000, 1000))
    x[CHAIN] *= 1 + size / 100
    return mixwell.Draws(x)


def delayed_copy(x: np.ndarray, size: float, _: Rng) -> None:
    """`size` is the correlation, with a delay of 137 draws."""
    own, original = x[CHAIN, 137:, PARAMETER], x[0, :-137, PARAMETER]
    x[CHAIN, 137:, PARAMETER] = size * original + np.sqrt(1 - size**2) * own


def replay(y: np.ndarray, size: float, _: Rng) -> np.ndarray:
    return np.concatenate([y[:600], y[600 - int(size) :]])[: len(y)]


def statistic(
    name: str, usual: float, odd: Callable[[float, Rng], np.ndarray]
) -> Callable[..., mixwell.Draws]:
    def spoil(x: np.ndarray, size: float, rng: Rng) -> mixwell.Draws:
        values = usual * rng.random(x.shape[:2])
        values[CHAIN] = odd(size, rng)
        return mixwell.Draws(x, sampler={name: values})

    return spoil


T, ONE, ALL = np.arange(1000), (CHAIN,), (0, 1, 2, 3)
PAIR = (PARAMETER, PARTNER)
FAULTS = {
    "shift, in sd": Fault("location", ONE, change(lambda y, s, _: y + s), (0.5, 0.4, 0.3, 0.2)),
    "variance ratio": Fault(
        "scale", ONE, change(lambda y, s, _: y * s**0.5), (1 / 3, 0.5, 0.6, 0.7)
    ),
    "t tails, by df": Fault(
        "scale", ONE, change(lambda y, s, r: y / np.sqrt(r.chisquare(s, 1000) / s)), (2, 3, 5, 10)
    ),
    "drift of all chains, in sd": Fault(
        "drift", ALL, change(lambda y, s, _: y + s * T / 1000, slice(None)), (1, 0.7, 0.5, 0.3)
    ),
    "drift of one chain, in sd": Fault(
        "drift", ONE, change(lambda y, s, _: y + s * T / 1000), (1.5, 1, 0.7, 0.5)
    ),
    "warm-up of all chains, from sd": Fault(
        "warmup", ALL, change(lambda y, s, _: y + s * 0.93**T, slice(None)), (5, 3, 2, 1)
    ),
    "warm-up of one chain, from sd": Fault(
        "warmup", ONE, change(lambda y, s, _: y + s * 0.93**T), (8, 6, 4, 3)
    ),
    "slow mixing, AR": Fault(
        "slow_mixing",
        (),
        change(lambda y, s, r: ar1(r, y.shape, s), slice(None)),
        (0.98, 0.96, 0.95, 0.93),
    ),
    "a sticky indicator, its rate": Fault(
        "slow_mixing", (), change(lambda y, s, r: sticky(r, y.shape, s), slice(None)), (0.003,)
    ),
    "a coefficient switched off, its rate": Fault(
        "slow_mixing",
        (),
        change(lambda y, s, r: (y + 5) * sticky(r, y.shape, s), slice(None)),
        (0.004,),
    ),
    "a slow category, its rate": Fault(
        "slow_mixing",
        (),
        change(lambda y, s, r: np.sign(y) * sticky(r, y.shape, s), slice(None)),
        (0.01,),
    ),
    "one slow chain, AR": Fault(
        "slow_mixing",
        ONE,
        change(lambda y, s, r: ar1(r, (1, 1000), s)[0]),
        (0.995, 0.98, 0.95, 0.9),
    ),
    "frozen, in draws": Fault(
        "frozen",
        ONE,
        change(lambda y, s, _: np.where((T >= 400) & (400 + s > T), y[400], y)),
        (100, 50, 20, 10),
    ),
    "separate mode, in sd": Fault(
        "separate_modes", ONE, change(lambda y, s, _: y + s), (6, 5, 4, 3)
    ),
    "narrow direction, in its sd": Fault("joint_direction", ONE, narrow, (1, 0.7, 0.5, 0.3), PAIR),
    "opposite correlation": Fault("dependence", ONE, opposite, (0.6, 0.3, 0.2, 0.1), PAIR),
    "shared seed, correlation": Fault(
        "duplicate_chains", (0, CHAIN), shared_seed, (1, 0.6, 0.4, 0.2)
    ),
    "a jump at draw 700, in sd": Fault(
        "mode_switch", ONE, change(lambda y, s, _: y + s * (T >= 700)), (6, 4, 3, 2)
    ),
    "skew": Fault(
        "shape", ONE, reshaped(lambda y, s: gamma.ppf(norm.cdf(y), 4 / s**2)), (1.5, 1, 0.7, 0.5)
    ),
    "a tail never entered, in %": Fault(
        "shape",
        ONE,
        reshaped(lambda y, s: norm.ppf(norm.cdf(y) * (1 - s / 100))),
        (20, 10, 5, 2),
    ),
    "a missing category, its share": Fault("shape", ONE, without_a_category, (0.1, 0.05, 0.02)),
    "opposite bend, correlation": Fault(
        "dependence", ONE, opposite_bend, (0.6, 0.3, 0.2, 0.1), PAIR
    ),
    "scale of 1,000 parameters, in %": Fault("scale", ONE, a_little_wider, (3,), range(1000)),
    "delayed copy, correlation": Fault(
        "duplicate_chains", (0, CHAIN), delayed_copy, (1, 0.95, 0.8, 0.6)
    ),
    "replayed, in draws": Fault("replayed", ONE, change(replay), (200, 50, 20, 10)),
    "NaN draws": Fault("non_finite", ONE, change(lambda y, s, _: np.where(s > T, np.nan, y)), (1,)),
    "divergences": Fault(
        "divergences", ONE, statistic("divergent__", 0, lambda s, _: s > T), (20, 10), ()
    ),
    "trees at the limit": Fault(
        "tree_depth",
        ONE,
        statistic("treedepth__", 5, lambda s, _: 10 * (s > T)),
        (200,),
        (),
        "marginal",
    ),
    "E-BFMI": Fault(
        "e_bfmi",
        ONE,
        statistic("energy__", 1, lambda s, r: ar1(r, (1, 1000), 1 - s / 2)),
        (0.15,),
        (),
    ),
}
