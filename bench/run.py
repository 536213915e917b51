"""Runs the benchmarks beside their peers, and writes the table of docs/benchmarks.md.

Usage: python bench/run.py [group ...]. It prints each row with its target. With groups named, it
writes nothing.
It needs bench/requirements.txt, R with coda, a C++ compiler, Linux, and 4 GB of scratch disk.
"""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import mixwell
import peers
import processes
import shapes
import speed
from tables import replace_table
from timing import output

GROUPS = [
    speed.summary,
    peers.fastest_peers,
    peers.arviz_back_end,
    speed.other_inputs,
    shapes.cost_of_a_draw,
    shapes.datasets,
    speed.single_statistics,
    speed.verdict,
    shapes.batches,
    shapes.many_chains,
    speed.multivariate,
    speed.against_coda,
    processes.stan_files,
    processes.imports,
    processes.memory,
    processes.monitor,
]


def setting() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    build = mixwell.build_info()
    names = ("numpy", "arviz", "numba", "owalnuts", "stanli", "blackjax", "numpyro", "pandas")
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    coda = output("Rscript", "-e", "cat(format(packageVersion('coda')))")
    return (
        f"{cpu[1] if cpu else platform.machine()}, {len(os.sched_getaffinity(0))} cores; "
        f"mixwell {build['version']} for {build['isa']}, compiler {build['compiler']}; "
        f"Python {platform.python_version()}, {packages}, coda {coda}."
    )


def main(names: list[str]) -> None:
    lines = [setting(), "", "| Work | mixwell | Peer | Result |", "|---|--:|---|---|"]
    for group in [{g.__name__: g for g in GROUPS}[name] for name in names] or GROUPS:
        for row in group():
            print(row.with_target(), flush=True)
            lines.append(str(row))
    if not names:
        replace_table("benchmarks.md", "bench/run.py", lines)


if __name__ == "__main__":
    main(sys.argv[1:])
