"""Calls from Python, beside the peers' calls. All are on one thread unless a row says otherwise."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import arviz
import numpy as np
import xarray
from numpyro.diagnostics import effective_sample_size
from threadpoolctl import threadpool_limits

import mixwell
from scenarios import Shape, ar1, metropolis
from timing import Call, Row, faster, interleaved, output, within

HERE, USUAL = Path(__file__).parent, (4, 1000, 2000)


def draws(shape: Shape = USUAL, rho: float = 0.5, seed: int = 0) -> np.ndarray:
    return ar1(np.random.default_rng(seed), shape, rho)


def summary_of(x: object, threads: int = 1, **options: object) -> Call:
    return partial(mixwell.summary, x, threads=threads, **options)


def arviz_summary_of(x: np.ndarray) -> Call:
    return partial(arviz.summary, xarray.Dataset({"x": (("chain", "draw", "p"), x)}))


def portable_seconds() -> float:
    code = "import speed as s; print(s.interleaved(s.summary_of(s.draws()))[0])"
    return float(
        output(
            sys.executable,
            "-c",
            code,
            env=os.environ | {"MIXWELL_ISA": "baseline", "PYTHONPATH": str(HERE)},
        )
    )


def summary() -> Iterator[Row]:
    x = draws()
    one, two, peer = interleaved(summary_of(x), summary_of(x, 2), arviz_summary_of(x), rounds=4)
    yield faster("`summary`, 4 x 1000 x 2000, AR(0.5)", one, "`arviz.summary`", peer, 75)
    yield faster("the same on two threads", two, "`arviz.summary`", peer, 130)
    yield faster("the same with the portable build", portable_seconds(), "`arviz.summary`", peer)
    for work, y, target in (
        ("slow mixing, 4 x 1000 x 300, AR(0.99)", draws((4, 1000, 300), 0.99), 25),
        ("long, 4 x 100,000 x 10, AR(0.99)", draws((4, 100_000, 10), 0.99), 15),
    ):
        ours, peer = interleaved(summary_of(y), arviz_summary_of(y), rounds=3)
        yield faster(work, ours, "`arviz.summary`", peer, target)


def other_inputs() -> Iterator[Row]:
    x = draws()
    for work, y in {
        "float32": x.astype(np.float32),
        "parameter-major": np.ascontiguousarray(x.transpose(2, 0, 1)).transpose(1, 2, 0),
        "Cauchy": x / draws(seed=1),
        "log-normal over 30 decades": 10 ** (4.3 * x),
        "0/1": (x > 0.3).astype(float),
        "counts": np.floor(np.exp(1.5 + x / 2)),
        "Metropolis repeats": metropolis(np.random.default_rng(0), USUAL),
    }.items():
        ours, first = interleaved(summary_of(y), summary_of(x))
        yield within(f"`summary`, {work}", ours, "the first row", first, 1.5)


def single_statistics() -> Iterator[Row]:
    x, short, ids = draws(), draws((2048, 10, 1000)), np.arange(2048) // 128
    y = x[..., 0].copy()
    ours, peer = interleaved(
        lambda: (mixwell.rhat(y), mixwell.ess(y)), lambda: (arviz.rhat(y), arviz.ess(y))
    )
    yield faster("`rhat` then `ess`, 4 x 1000", ours, "ArviZ's two calls", peer, 20)
    ours, peer = interleaved(partial(mixwell.rhat, x, method="split", threads=1), x.sum)
    yield within("split R-hat, 4 x 1000 x 2000", ours, "`numpy.sum`", peer, 4)
    ours, peer = interleaved(partial(mixwell.nested_rhat, short, ids, threads=1), short.sum)
    yield within("nested R-hat, 2048 x 10 x 1000", ours, "`numpy.sum`", peer, 4)
    ours, peer = interleaved(
        partial(mixwell.ess, x, method="mean", threads=1), partial(effective_sample_size, x)
    )
    yield faster("mean ESS, 4 x 1000 x 2000", ours, "NumPyro", peer, 8)


def verdict() -> Iterator[Row]:
    x = draws()
    for work, y in (
        ("4 x 1000 x 2000", x),
        ("correlation 0.9", 3 * x[..., :1] + x),
        ("4 x 1000 x 20,000", draws((4, 1000, 20_000))),
        ("4 x 100 x 3000", draws((4, 100, 3000))),
        ("128 x 100 x 200", draws((128, 100, 200))),
    ):
        ours, peer = interleaved(partial(mixwell.diagnose, y, threads=1), summary_of(y), rounds=3)
        yield within(f"`diagnose`, {work}", ours, "`summary`", peer, 5)


def multivariate() -> Iterator[Row]:
    x = draws((4, 1000, 1000))

    def bare() -> None:
        centred = (x - x.mean(axis=1, keepdims=True)).reshape(4000, 1000)
        np.linalg.cholesky(centred.T @ centred)

    for threads, count in ((1, "one thread"), (2, "two threads")):
        with threadpool_limits(threads):
            ours, peer = interleaved(partial(mixwell.multivariate_psrf, x, threads=threads), bare)
        yield within(
            f"`multivariate_psrf`, 4 x 1000 x 1000, {count}",
            ours,
            "NumPy's `X.T @ X` and Cholesky",
            peer,
            1.5,
        )


def against_coda() -> Iterator[Row]:
    """R times itself, which leaves out its start and the reading of the draws."""
    wide, narrow = draws((4, 1000, 300)), draws((4, 1000, 100))
    for work, x, name, call, target in (
        ("`geweke`, 4 x 1000 x 300", wide, "geweke", partial(mixwell.geweke, wide, threads=1), 100),
        (
            "`heidelberger_welch`, the same",
            wide,
            "heidel",
            partial(mixwell.heidelberger_welch, wide, threads=1),
            100,
        ),
        (
            "`raftery_lewis`, the same, accuracy 0.0125",
            wide,
            "raftery",
            partial(mixwell.raftery_lewis, wide, accuracy=0.0125, threads=1),
            100,
        ),
        (
            "`evolution` of PSRF and MPSRF, 4 x 1000 x 100",
            narrow,
            "gelman",
            lambda: [mixwell.evolution(narrow, statistic=s, threads=1) for s in ("psrf", "mpsrf")],
            30,
        ),
    ):
        with tempfile.NamedTemporaryFile() as file:
            x.tofile(file.name)
            times = [
                (
                    interleaved(call, rounds=2)[0],
                    float(output("Rscript", HERE / "coda.R", name, file.name, *x.shape)),
                )
                for _ in range(2)
            ]
        ours, peer = np.min(times, axis=0)
        yield faster(work, ours, f"coda's `{name}.diag`", peer, target)
