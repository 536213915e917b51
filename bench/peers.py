"""`summary` beside peers that need a process of their own, to set their threads or their ArviZ."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

import mixwell
from scenarios import ar1
from timing import Row, faster, interleaved, output

SHAPE = (4, 1000, 2000)


def compiled_peers() -> list[float]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # JAX has no other way to one core
    import blackjax.diagnostics as blackjax
    import jax
    import owalnuts
    import stanli

    jax.config.update("jax_enable_x64", True)
    x = ar1(np.random.default_rng(0), SHAPE)
    names, statistics = [f"x{k}" for k in range(SHAPE[2])], np.zeros((*SHAPE[:2], 7))
    three = jax.jit(lambda y: (blackjax.rhat(y), blackjax.ess_bulk(y), blackjax.ess_tail(y)))
    on_device = jax.numpy.asarray(x)
    return interleaved(
        lambda: mixwell.summary(x, threads=1),
        lambda: owalnuts.summary(x),
        lambda: stanli.Fit(names, x, statistics, 10, 0).summary(),
        lambda: jax.block_until_ready(three(on_device)),
        rounds=3,
    )


def arviz_one() -> list[float]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import arviz

    data = arviz.from_dict({"posterior": {"x": ar1(np.random.default_rng(0), SHAPE)}})
    tables = {}

    def theirs() -> None:
        tables["theirs"] = arviz.summary(data, round_to="none")

    def ours() -> None:
        with mixwell.arviz.enable():
            tables["ours"] = arviz.summary(data, round_to="none")

    times = interleaved(ours, theirs, rounds=2)
    np.testing.assert_allclose(tables["ours"], tables["theirs"], rtol=1e-8)
    return times


def in_a_process(name: str, **environment: str) -> list[float]:
    return json.loads(output(sys.executable, __file__, name, env=os.environ | environment))


def fastest_peers() -> Iterator[Row]:
    ours, *theirs = in_a_process("compiled_peers", RAYON_NUM_THREADS="1")
    names = ("owalnuts", "stanli", "BlackJAX's R-hat and two ESS")
    for name, seconds in zip(names, theirs, strict=True):
        yield faster("`summary`, 4 x 1000 x 2000", ours, name, seconds, 80)


def arviz_back_end() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        output(sys.executable, "-m", "pip", "install", "-q", "--target", folder, "arviz>=1")
        ours, theirs = in_a_process("arviz_one", PYTHONPATH=folder)
    yield faster(
        "ArviZ 1's `summary` on mixwell, with equal results", ours, "by itself", theirs, 15
    )


if __name__ == "__main__":
    print(json.dumps({"compiled_peers": compiled_peers, "arviz_one": arviz_one}[sys.argv[1]]()))
