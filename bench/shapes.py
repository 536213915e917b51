"""Other shapes, containers and batches, beside mixwell itself on the usual array."""

import math
import signal
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray

import mixwell
from speed import USUAL, draws, summary_of
from timing import Row, duration, faster, interleaved, within


def cost_of_a_draw() -> Iterator[Row]:
    usual = draws()
    for shape, rho, limit in (
        ((4, 1250, 1600), 0.5, 1.15),
        ((4, 5000, 400), 0.5, 1.3),
        ((4, 25_000, 80), 0.99, 2),
        ((4, 250_000, 8), 0.5, 2),
        ((2048, 20, 200), 0.5, 1.5),
    ):
        other = summary_of(draws(shape, rho), chain_axis=0)
        ours, first = interleaved(other, summary_of(usual))
        work = f"a draw of {' x '.join(f'{size:,}' for size in shape)}"
        work += f", AR({rho})" * (rho != 0.5)
        each = ours / math.prod(shape)
        yield within(work, each, "of the first row", first / math.prod(USUAL), limit)
    x = draws((4, 1_000_000, 1), 0.9)
    two, one = interleaved(summary_of(x, 2), summary_of(x))
    yield faster("`summary`, 4 x 1,000,000 x 1, two threads", two, "one thread", one, 1)


def datasets() -> Iterator[Row]:
    for count, threads, words in ((600, 1, ""), (2000, 2, ", two threads")):
        x = draws((4, 1000, count))
        scalars = {f"x{k}": (("chain", "draw"), x[..., k].copy()) for k in range(count)}
        ours, peer = interleaved(
            summary_of(xarray.Dataset(scalars), threads), summary_of(x, threads)
        )
        work = f"`summary`, a Dataset of {count:,} scalars{words}"
        yield within(work, ours, "one array", peer, 1.5)


def batches() -> Iterator[Row]:
    x = draws((4, 1000, 10_000))
    runs = [x[..., first : first + 10].copy() for first in range(0, 10_000, 10)]
    for threads, words in ((1, ""), (2, ", two threads")):
        ours, peer = interleaved(
            partial(mixwell.diagnose_each, runs, threads=threads),
            partial(mixwell.diagnose, x, threads=threads),
        )
        work = f"`diagnose_each`, 1,000 runs of 4 x 1000 x 10{words}"
        yield within(work, ours, "one run of them all", peer, 1.5)


def longest_deafness(call: partial) -> float:
    """The longest that a signal, such as Ctrl-C's, waited for its handler during the call."""
    heard = [time.perf_counter()]
    before = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    call()
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)
    return float(np.diff([*heard, time.perf_counter()]).max())


def many_chains() -> Iterator[Row]:
    x = draws((50_000, 100, 1)) + np.random.default_rng(1).standard_normal((50_000, 1, 1))
    many, few = (partial(mixwell.diagnose, y, chain_axis=0, threads=1) for y in (x, x[:5000]))
    ours, peer = interleaved(many, few)
    limit = 10 * math.log(50_000) / math.log(5000)
    yield within("`diagnose`, 50,000 x 100, chains that disagree", ours, "5,000 x 100", peer, limit)
    wait = longest_deafness(many)
    yield Row("its longest wait to hear Ctrl-C", duration(wait), "", "", "under 1 s", wait < 1)
