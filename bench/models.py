"""Models for the real samplers: healthy ones, and ones whose fault is known by construction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from samplers import Sample, Sampler, around, ensembles, gibbs, hamiltonian, metropolis, tempering


@dataclass
class Model:
    """`cause` is the kind of finding that is right, or a function of the run that gives it.

    That function knows where the model's modes are. It gives None for a run without the fault.
    """

    sampler: Sampler
    draws: int
    cause: str | Callable[[Sample], str | None] | None = None


def library(x: Any) -> Any:
    """NumPy or JAX, whichever holds `x`."""
    return x.__array_namespace__()


DATA = np.random.default_rng(0)
PREDICTORS = DATA.standard_normal((100, 8))
COEFFICIENTS = DATA.standard_normal(8)
RESPONSE = PREDICTORS @ COEFFICIENTS + DATA.standard_normal(100)
SUCCESSES = DATA.logistic(size=100) < PREDICTORS @ COEFFICIENTS / 2
EXPOSURES = DATA.uniform(2, 30, 12)
COUNTS = DATA.poisson(EXPOSURES * DATA.gamma(2, 0.3, 12))
NOISE = DATA.standard_normal(60)
COMPONENT = np.arange(60) % 2
# The eight schools of Rubin (1981).
EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def normal(x: Any) -> Any:
    return -(x**2).sum(-1) / 2


def correlated(x: Any, rho: float = 0.8) -> Any:
    return normal(x[..., :1]) + normal(x[..., 1:] - rho * x[..., :-1]) / (1 - rho**2)


def banana(x: Any) -> Any:
    return normal(x[..., :1]) + normal(x[..., 1:] - x[..., :1] ** 2 / 2)


def skewed_and_heavy(x: Any) -> Any:
    """Logs of three gamma variables, and three Student-t variables on 5 degrees of freedom."""
    xp = library(x)
    return (2 * x[:3] - xp.exp(x[:3])).sum() - 3 * xp.log1p(x[3:] ** 2 / 5).sum()


def two_modes(distance: float) -> Callable[[Any], Any]:
    """Standard normals whose first coordinates are `distance` apart, about 0."""

    def log_density(x: Any) -> Any:
        sides = (-((x[..., 0] + side * distance / 2) ** 2) / 2 for side in (-1, 1))
        return library(x).logaddexp(*sides) + normal(x[..., 1:])

    return log_density


def in_both_modes(distance: float) -> Callable[..., np.ndarray]:
    def starts(rng: np.random.Generator, count: int) -> np.ndarray:
        points = rng.standard_normal((count, 3))
        points[:, 0] += distance / 2 * rng.permutation(np.r_[-1, 1, rng.choice([-1, 1], count - 2)])
        return points

    return starts


def with_a_trap(x: Any) -> Any:
    """A standard normal, and far from it a narrow local mode with no mass to speak of."""
    return np.logaddexp(normal(x), normal((x - 12) / 0.3) - 30)


def one_in_the_trap(rng: np.random.Generator, count: int) -> np.ndarray:
    points = rng.standard_normal((count, 8))
    points[rng.integers(count)] = 12 + 0.3 * rng.standard_normal(8)
    return points


def schools(centred: bool) -> Sampler:
    def effects(x: Any) -> Any:
        spread = library(x).exp(x[..., 1:2])
        return x[..., 2:] if centred else x[..., :1] + spread * x[..., 2:]

    def log_density(x: Any) -> Any:
        xp = library(x)
        tau = xp.exp(x[1])
        prior = normal(x[:1] / 5) - xp.log1p((tau / 5) ** 2) + x[1]
        groups = normal((x[2:] - x[0]) / tau) - 8 * x[1] if centred else normal(x[2:])
        return prior + groups + normal((EFFECTS - effects(x)) / ERRORS)

    return hamiltonian(
        log_density,
        around([0] * 10, 1),
        report=lambda x: {"mu": x[..., 0], "tau": np.exp(x[..., 1]), "theta": effects(x)},
        target_accept_prob=0.8 if centred else 0.9,
    )


def logistic(x: Any, successes: np.ndarray = SUCCESSES) -> Any:
    scores = PREDICTORS[:, : len(x)] @ x
    return -library(x).logaddexp(0, (1 - 2 * successes) * scores).sum()


def separated(x: Any) -> Any:
    """The first predictor's sign gives the outcome, and its coefficient has a flat prior."""
    return logistic(x, PREDICTORS[:, 0] > 0) + normal(x[1:])


def regression(x: Any) -> Any:
    residuals = (RESPONSE - PREDICTORS @ x[1:]) * library(x).exp(-x[0])
    return normal(residuals) - 100 * x[0] + normal(x / 5)


def only_the_sum(x: Any) -> Any:
    """y ~ N(a + b, s), with flat priors."""
    return normal((NOISE - x[0] - x[1]) * library(x).exp(-x[2])) - 60 * x[2]


def wall(x: Any) -> Any:
    """A normal with a cliff, as an undeclared bound makes."""
    return normal(x) - 1e6 * library(x).maximum(x[0] - 2, 0)


def line(offset: float, **settings: Any) -> Sampler:
    """A predictor that is far from 0 correlates the intercept with the slope."""
    model = """
        for (i in 1:100) { y[i] ~ dnorm(a + b * x[i], tau) }
        a ~ dnorm(0, 1e-6)  b ~ dnorm(0, 1e-6)  tau ~ dgamma(0.01, 0.01)"""
    data = {"x": PREDICTORS[:, 0] + offset, "y": RESPONSE}
    return gibbs(model, data, ["a", "b", "tau"], **settings)


def mixture(distance: float, ordered: bool) -> Sampler:
    means = "mu <- sort(free)" if ordered else "mu <- free"
    model = f"""
        for (i in 1:60) {{ z[i] ~ dcat(w)  y[i] ~ dnorm(mu[z[i]], tau) }}
        for (k in 1:2) {{ free[k] ~ dnorm({distance / 2}, 0.1) }}
        {means}  w ~ ddirch(c(4, 4))  tau ~ dgamma(2, 2)"""
    return gibbs(
        model,
        {"y": NOISE + distance * COMPONENT},
        ["mu", "w", "tau", "z"] if ordered else ["mu", "w", "tau"],
        starts=lambda _: {"free": [0, distance], "z": COMPONENT + 1},
        warmup=1000 if ordered else 20,
    )


def by_crossings(side: Callable[[np.ndarray], np.ndarray]) -> Callable[[Sample], str | None]:
    """`side` is over 1 in one mode and under -1 in the other. A run switches modes if no
    chain crosses more than twice, and every stay lasts 50 draws."""

    def cause(sample: Sample) -> str | None:
        stays = []
        for values in side(sample.values):
            times = np.flatnonzero(np.abs(values) > 1)
            changes = times[1:][np.diff(np.sign(values[times])) != 0]
            stays.append(np.diff([0, *changes, len(values)]))
        most = max(map(len, stays))
        return "mode_switch" if most in (2, 3) and min(map(min, stays)) >= 50 else None

    return cause


def restarted(sampler: Sampler) -> Sampler:
    """One chain resumes from a checkpoint a fifth of the run old, and appends to its log."""

    def sample(seed: int, draws: int) -> Sample:
        run = sampler(seed, draws)
        chain = run.values[seed % len(run.values)]
        chain[draws // 2 :] = chain[draws // 2 - draws // 5 : -(draws // 5)].copy()
        return run

    return sample


POISSON = """
    for (i in 1:12) { rate[i] ~ dgamma(a, b)  y[i] ~ dpois(rate[i] * t[i]) }
    a ~ dexp(1)  b ~ dgamma(0.1, 1)"""
RIDGE = """
    for (i in 1:60) { y[i] ~ dnorm(a + b, tau) }
    a ~ dnorm(0, 1e-6)  b ~ dnorm(0, 1e-6)  tau ~ dgamma(0.01, 0.01)"""
STATIC: dict[str, Any] = {"algorithm": "HMC", "trajectory_length": 1.5}
MANY_SHORT: dict[str, Any] = {"chains": 512, "superchains": 16, **STATIC}
FIXED: dict[str, Any] = {"adapt_step_size": False, "adapt_mass_matrix": False}
NEAR_0 = {size: around([0] * size, 1) for size in (2, 3, 5, 6, 8, 9, 30)}

HEALTHY = {
    "NUTS, non-centred schools": Model(schools(centred=False), 1000),
    "NUTS, logistic regression": Model(
        hamiltonian(lambda x: logistic(x) + normal(x / 3), NEAR_0[8]), 1000
    ),
    "NUTS, 30 correlated normals": Model(hamiltonian(correlated, NEAR_0[30]), 1000),
    "NUTS, skewed and heavy-tailed": Model(
        hamiltonian(
            skewed_and_heavy, NEAR_0[6], report=lambda x: {"g": np.exp(x[..., :3]), "t": x[..., 3:]}
        ),
        1000,
    ),
    "static HMC, linear regression": Model(hamiltonian(regression, NEAR_0[9], **STATIC), 1000),
    "static HMC, 512 chains of 4": Model(
        hamiltonian(normal, around([0] * 5, 3), warmup=30, step_size=0.3, **FIXED, **MANY_SHORT), 4
    ),
    "JAGS, a line": Model(line(1), 1000),
    "JAGS, hierarchical Poisson": Model(
        gibbs(POISSON, {"y": COUNTS, "t": EXPOSURES}, ["a", "b", "rate"]), 2000
    ),
    "JAGS, ordered mixture": Model(mixture(3.5, ordered=True), 2000),
    "Metropolis, normal": Model(metropolis(normal, NEAR_0[5], 1.05), 4000),
    "Metropolis, banana": Model(metropolis(banana, NEAR_0[2], 1.5), 6000),
    "emcee, 100 autocorrelation times": Model(ensembles(correlated, [NEAR_0[3]]), 4000),
    "emcee, two ensembles": Model(ensembles(banana, [NEAR_0[2]] * 2, walkers=16), 4000),
    "tempering, two modes": Model(
        tempering(two_modes(8), in_both_modes(8), 1.3, [1, 2.5, 6, 16]), 4000
    ),
}

FAULTY = {
    "NUTS, centred schools": Model(schools(centred=True), 1000, "divergences"),
    "NUTS, an undeclared bound": Model(
        hamiltonian(wall, around([0] * 5, 0.5)), 1000, "divergences"
    ),
    "NUTS, only a + b identified": Model(
        hamiltonian(only_the_sum, NEAR_0[3], warmup=300, max_tree_depth=8), 1000, "non_identified"
    ),
    "NUTS, separation under a flat prior": Model(
        hamiltonian(separated, NEAR_0[2], warmup=500, max_tree_depth=8), 1000, "non_identified"
    ),
    "NUTS, depth limit of 3": Model(
        hamiltonian(lambda x: correlated(x, 0.98), NEAR_0[30], max_tree_depth=3), 1000, "tree_depth"
    ),
    "NUTS, two distant modes": Model(
        hamiltonian(two_modes(20), in_both_modes(20)), 1000, "separate_modes"
    ),
    "static HMC, short trajectories": Model(
        hamiltonian(
            normal, NEAR_0[5], algorithm="HMC", step_size=0.05, trajectory_length=0.15, **FIXED
        ),
        1000,
        "slow_mixing",
    ),
    "static HMC, 512 chains, warm-up of 2": Model(
        hamiltonian(
            lambda x: normal(x / 2),
            around([0] * 5, 6),
            warmup=2,
            step_size=0.3,
            **FIXED,
            **MANY_SHORT,
        ),
        4,
        "location",
    ),
    "JAGS, only a + b identified": Model(
        gibbs(RIDGE, {"y": NOISE}, ["a", "b", "tau"]), 2000, "non_identified"
    ),
    "JAGS, labels that switch": Model(
        mixture(3.5, ordered=False), 2000, by_crossings(lambda x: (x[..., 1] - x[..., 0]) / 2.8)
    ),
    "JAGS, far starts and no burn-in": Model(
        line(2, warmup=0, starts=lambda rng: {"b": rng.normal(0, 100), "tau": 1}), 2000, "warmup"
    ),
    "JAGS, a seed used twice": Model(line(1, streams=(0, 1, 0, 3)), 1000, "duplicate_chains"),
    "Metropolis, a step of 0.1": Model(metropolis(normal, NEAR_0[5], 0.1), 2000, "slow_mixing"),
    "Metropolis, far starts and no burn-in": Model(
        metropolis(normal, around([0] * 3, 30), 1.3, warmup=0), 4000, "warmup"
    ),
    "Metropolis, restarted from an old checkpoint": Model(
        restarted(metropolis(normal, NEAR_0[3], 1.3)), 4000, "replayed"
    ),
    "emcee, 15 autocorrelation times": Model(
        ensembles(correlated, [NEAR_0[3]]), 600, "slow_mixing"
    ),
    "emcee, a walker in a trap": Model(
        ensembles(with_a_trap, [one_in_the_trap], warmup=300),
        1500,
        lambda sample: "separate_modes" if (sample.values[:, -1] > 8).any() else None,
    ),
    "emcee, ensembles in different modes": Model(
        ensembles(two_modes(20), [around([side, 0, 0], 1) for side in (-10, 10)], walkers=16),
        3000,
        "separate_modes",
    ),
    "Metropolis, modes that it seldom crosses": Model(
        metropolis(two_modes(9), in_both_modes(9), 1.1, warmup=200),
        3000,
        by_crossings(lambda x: x[..., 0] / 4),
    ),
    "tempering, too cold a ladder": Model(
        tempering(two_modes(30), in_both_modes(30), 1.3, [1, 1.5, 2]), 3000, "separate_modes"
    ),
}
