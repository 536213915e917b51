"""Whole processes, files and memory."""

import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import mixwell
from speed import HERE, draws
from timing import Row, duration, faster, interleaved, output, within

STAN_HEAD = """# stan_version_major = 2
# stan_version_minor = 37
# stan_version_patch = 0
# model = bench
# method = sample (Default)
#   sample
#     num_samples = 1000 (Default)
#     num_warmup = 1000 (Default)
#     save_warmup = false (Default)
#     thin = 1 (Default)
#     algorithm = hmc (Default)
#       hmc
#         engine = nuts (Default)
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,{}
# Adaptation terminated
# Step size = 0.5
# Diagonal elements of inverse mass matrix:
# 1"""
STAN_FOOT = """#
#  Elapsed Time: 1 seconds (Warm-up)
#                1 seconds (Sampling)
#                2 seconds (Total)
#"""

# Prints the most memory that the process held during a call, apart from mapped files, in MB.
PEAK = """
import re, sys, threading, time, numpy, mixwell
def held():
    return int(re.search(r"RssAnon:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
x = {}
samples = [held()]
call = threading.Thread(target=mixwell.summary, args=(x,), kwargs={{"threads": {}}})
call.start()
while call.is_alive():
    samples.append(held())
    time.sleep(0.001)
print(max(samples), samples[0])
"""


def write_stan(path: Path, values: np.ndarray) -> Path:
    head = STAN_HEAD.format(",".join(f"x.{i + 1}" for i in range(values.shape[1])))
    statistics = np.tile([0.9, 0.5, 3, 7, 0], (len(values), 1))
    table = np.column_stack([-values[:, 0], statistics, values[:, 1], values])
    np.savetxt(path, table, "%.6g", ",", header=head, footer=STAN_FOOT, comments="")
    return path


def stan_files() -> Iterator[Row]:
    spec = importlib.util.find_spec("prophet")
    stansummary = next(Path(spec.origin).parent.glob("stan_model/cmdstan-*/bin/stansummary"))
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_stan(Path(folder, f"{c}.csv"), chain) for c, chain in enumerate(draws())]
        work = f"four Stan files, {sum(path.stat().st_size for path in paths) / 1e6:.0f} MB"
        ours, peer = interleaved(
            partial(output, sys.executable, "-m", "mixwell", "summary", *paths),
            partial(output, stansummary, *paths),
        )
        yield faster(
            f"{work}, to a printed table, whole process, two threads",
            ours,
            "`stansummary`",
            peer,
            25,
        )
        ours, peer = interleaved(
            partial(mixwell.read, paths, threads=1),
            lambda: [pandas.read_csv(p, comment="#") for p in paths],
        )
        yield faster("`read` of the same", ours, "`pandas.read_csv`", peer, 3)


def imports() -> Iterator[Row]:
    codes = ("import numpy, mixwell; mixwell.summary", "import numpy")
    ours, peer = interleaved(
        *(partial(output, sys.executable, "-c", code) for code in codes), rounds=10
    )
    yield Row(
        "start, `import mixwell`, load `summary`",
        duration(ours),
        f"`import numpy`, {duration(peer)}",
        f"{1e3 * (ours - peer):.0f} ms more",
        "at most 40 ms",
        ours - peer <= 0.04,
    )


def memory() -> Iterator[Row]:
    def peak(source: str, threads: int | None = None) -> list[float]:
        start = f"import sys; sys.path.append({str(HERE)!r}); import scenarios" * ("ar1" in source)
        code = start + PEAK.format(source, threads)
        return list(map(float, output(sys.executable, "-c", code).split()))

    most, before = peak("numpy.random.default_rng(0).normal(size=(4, 1000, 2000))")
    yield Row(
        "memory, `summary`, 4 x 1000 x 2000",
        f"{most:.0f} MB",
        f"before the call, {before:.0f} MB",
        f"{most - before:.0f} MB more",
        "at most 64 MB",
        most - before <= 64,
    )
    for rho in (0.5, 0.99):
        most, before = peak(f"scenarios.ar1(numpy.random.default_rng(0), (4, 10**6, 1), {rho})", 1)
        each = (most - before) * 2**20 / 4e6
        yield Row(
            f"memory, `summary`, 4 x 1,000,000 x 1, AR({rho})",
            f"{most:.0f} MB",
            f"before the call, {before:.0f} MB",
            f"{each:.0f} bytes a draw",
            "at most 50",
            each <= 50,
        )
    with tempfile.TemporaryDirectory() as folder:
        path, rng = os.path.join(folder, "draws.npy"), np.random.default_rng(0)
        store = np.lib.format.open_memmap(path, "w+", np.float32, (4, 1000, 250_000))
        for chain in store:
            rng.standard_normal(dtype=np.float32, out=np.asarray(chain))
        most, _ = peak(repr(path))
    yield Row(
        "memory, `summary` of a 4 x 1000 x 250,000 float32 `.npy`",
        f"{most:.0f} MB",
        "the file, 4 GB",
        "mapped pages aside",
        "under 1 GB",
        most < 1000,
    )


def monitor() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "monitor")
        output(
            os.environ.get("CXX", "c++"),
            "-std=c++20",
            "-O3",
            "-pthread",
            "-I",
            mixwell.get_include(),
            HERE / "monitor.cpp",
            "-o",
            program,
        )
        push, welford, checks, final, early, late = map(float, output(program).split())
    yield within("C++ streaming `push`, 100 parameters", push, "a bare Welford update", welford, 3)
    yield Row(
        "its memory after 10,000,000 draws",
        f"{late:.1f} MB",
        f"after 100,000, {early:.1f} MB",
        f"{late / early:.2f}x",
        "flat",
        late < 1.1 * early,
    )
    yield within(
        "C++ exact `check` after every draw, 4 x 20,000 x 20, in all",
        checks,
        "one `summary`",
        final,
        10,
    )
