"""Real samplers behind one interface. Each takes a seed and a number of draws.

A longer run with the same seed begins with the shorter one, so advice can be followed.
"""

import functools
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import mixwell

CHAINS = 4
LogDensity = Callable[[Any], Any]  # of an array whose last axis is the parameters
Starts = Callable[[np.random.Generator, int], np.ndarray]  # (generator, count) to (count, size)


@dataclass
class Sample:
    """`values` is (chain, draw, parameter), and `options` are for `diagnose`."""

    values: np.ndarray
    names: Sequence[str] | None = None
    statistics: dict[str, np.ndarray] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def diagnose(self, **options: Any) -> mixwell.Diagnosis:
        draws = mixwell.Draws(self.values, self.names, self.statistics)
        return mixwell.diagnose(draws, threads=1, **self.options, **options)


Sampler = Callable[[int, int], Sample]


def around(centre: Sequence[float], spread: float) -> Starts:
    return lambda rng, count: centre + spread * rng.standard_normal((count, len(centre)))


def hamiltonian(
    log_density: LogDensity,
    starts: Starts,
    *,
    algorithm: str = "NUTS",
    report: Callable[[np.ndarray], Mapping[str, np.ndarray]] = lambda x: {"x": x},
    warmup: int = 1000,
    chains: int = CHAINS,
    superchains: int = 0,
    **settings: Any,
) -> Sampler:
    """NumPyro's NUTS or static HMC. `report` turns its coordinates into the model's parameters."""

    @functools.cache
    def compiled(length: int) -> Callable[..., Any]:
        import jax
        from numpyro.infer.hmc import hmc

        jax.config.update("jax_enable_x64", True)
        begin, step = hmc(lambda x: -log_density(x), algo=algorithm)

        def advance(state: Any, _: None) -> tuple[Any, Any]:
            state = step(state)
            return state, (state.z, state.diverging, state.energy, state.num_steps)

        def chain(key: Any, start: Any) -> Any:
            state = begin(start, num_warmup=warmup, rng_key=key, **settings)
            return jax.lax.scan(advance, state, length=warmup + length)[1]

        return jax.jit(lambda keys, points: jax.lax.map(lambda x: chain(*x), (keys, points)))

    def sample(seed: int, draws: int) -> Sample:
        import jax

        rng = np.random.default_rng(seed)
        options: dict[str, Any] = {"max_treedepth": settings.get("max_tree_depth")}
        points = starts(rng, superchains or chains)
        if superchains:
            points = points.repeat(chains // superchains, axis=0)
            options["superchain_ids"] = np.arange(chains) // (chains // superchains)
        keys = jax.random.split(jax.random.PRNGKey(seed), chains)
        length = 1 << (draws - 1).bit_length()  # few lengths, since each is compiled anew
        x, diverging, energy, steps = (
            np.asarray(part)[:, warmup : warmup + draws] for part in compiled(length)(keys, points)
        )
        named = report(x)
        names = [
            name if values.ndim == 2 else f"{name}[{i}]"
            for name, values in named.items()
            for i in range(values[0, 0].size)
        ]
        values = np.concatenate([v.reshape(chains, draws, -1) for v in named.values()], axis=2)
        statistics = {"diverging": diverging, "energy": energy, "num_steps": steps}
        return Sample(values, names, statistics, options)

    return sample


def metropolis(log_density: LogDensity, starts: Starts, step: float, warmup: int = 1000) -> Sampler:
    """A random walk with normal proposals."""
    return tempering(log_density, starts, step, [1], warmup)


def tempering(
    log_density: LogDensity,
    starts: Starts,
    step: float,
    temperatures: Sequence[float],
    warmup: int = 1000,
) -> Sampler:
    """Metropolis at each temperature, with swaps between neighbours. It reports the coldest."""
    heat = np.array(temperatures, dtype=float)[:, None]

    def sample(seed: int, draws: int) -> Sample:
        rng = np.random.default_rng(seed)
        x = np.repeat(starts(rng, CHAINS)[None], len(heat), axis=0)
        density, kept = log_density(x), []
        for t in range(warmup + draws):
            proposal = x + step * np.sqrt(heat)[..., None] * rng.standard_normal(x.shape)
            proposed = log_density(proposal)
            accepted = (density - proposed) / heat < rng.exponential(size=density.shape)
            x[accepted] = proposal[accepted]
            density[accepted] = proposed[accepted]
            for k in range(t % 2, len(heat) - 1, 2):
                cost = (density[k] - density[k + 1]) * (1 / heat[k] - 1 / heat[k + 1])
                swapped = cost < rng.exponential(size=CHAINS)
                for array in (x, density):
                    array[k : k + 2, swapped] = array[k : k + 2, swapped][::-1]
            kept.append(x[0].copy())
        return Sample(np.stack(kept[warmup:], axis=1))

    return sample


def ensembles(
    log_density: LogDensity, starts: Sequence[Starts], warmup: int = 500, walkers: int = 32
) -> Sampler:
    """An emcee ensemble for each of `starts`."""

    def sample(seed: int, draws: int) -> Sample:
        import emcee

        parts = []
        for k, start in enumerate(starts):
            points = start(np.random.default_rng([seed, k]), walkers)
            sampler = emcee.EnsembleSampler(*points.shape, log_density, vectorize=True)
            state = emcee.State(points, random_state=np.random.RandomState([seed, k]).get_state())
            sampler.run_mcmc(state, warmup + draws)
            parts.append(sampler.get_chain(discard=warmup).swapaxes(0, 1))
        options: dict[str, Any] = {"ensemble": True}
        if len(starts) > 1:
            options["superchain_ids"] = np.arange(len(starts)).repeat(walkers)
        return Sample(np.concatenate(parts), options=options)

    return sample


def r_dump(values: Mapping[str, Any]) -> str:
    """Numbers and vectors as JAGS reads them."""
    return "".join(
        f'"{name}" <- c({", ".join(map(repr, np.ravel(value).tolist()))})\n'
        for name, value in values.items()
    )


def gibbs(
    model: str,
    data: Mapping[str, Any],
    monitors: Sequence[str],
    *,
    starts: Callable[[np.random.Generator], Mapping[str, Any]] = lambda _: {},
    warmup: int = 1000,
    streams: Sequence[int] = range(CHAINS),
) -> Sampler:
    """JAGS. Chains with the same entry in `streams` share their random numbers."""

    def sample(seed: int, draws: int) -> Sample:
        rng = np.random.default_rng(seed)
        script = ['model in "model"', 'data in "data"', f"compile, nchains({CHAINS})"]
        files = {"model": f"model {{\n{model}\n}}", "data": r_dump(data)}
        for chain, stream in enumerate(streams, 1):
            seeding = {".RNG.seed": CHAINS * seed + stream + 1}
            files[f"start{chain}"] = (
                r_dump({**starts(rng), **seeding}) + '".RNG.name" <- "base::Mersenne-Twister"\n'
            )
            script.append(f'parameters in "start{chain}", chain({chain})')
        script += ["initialize", *([f"update {warmup}"] if warmup else [])]
        script += [*(f"monitor {name}" for name in monitors), f"update {draws}", "coda *", "exit\n"]
        with tempfile.TemporaryDirectory() as folder:
            for name, text in (files | {"script": "\n".join(script)}).items():
                Path(folder, name).write_text(text)
            subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
            read = mixwell.read(f"{folder}/CODA*")
        return Sample(read.values, read.names)

    return sample
