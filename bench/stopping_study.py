"""Whether a `Monitor` stops only good runs, with an honest MCSE. Writes docs/monitor.md's tables.

Usage: python bench/stopping_study.py [runs]
"""

import sys

import numpy as np

from stopping_faults import FAULTY, HEALTHY, stationary, until_stopped
from tables import replace_table

MODES = ("exact", "streaming")
# For each autocorrelation, several times the draws that a healthy run needs.
DRAWS = {0: 4_000, 0.9: 30_000, 0.99: 250_000}


def healthy_cells(name: str, mode: str, rho: float, runs: int) -> str:
    burn_in = 0.25 if name == "overdispersed starts" else 0
    results = [
        until_stopped(
            HEALTHY[name](stationary(seed, rho, DRAWS[rho]), rho), mode=mode, burn_in=burn_in
        )
        for seed in range(runs)
    ]
    stopped = sum(result.converged for result in results)
    draws = np.median([result.draws for result in results])
    covered = np.mean([abs(r.summary.mean) < 1.96 * r.summary.mcse_mean for r in results])
    return f"{stopped} | {draws:,.0f} | {covered:.1%}"


def wrong_stops(name: str, mode: str, runs: int) -> int:
    return sum(
        until_stopped(FAULTY[name](stationary(seed, rho, DRAWS[rho]), rho), mode=mode).converged
        for rho in (0, 0.9)
        for seed in range(runs // 2)
    )


def main(runs: int = 500) -> None:
    lines = [
        f"| Healthy, {runs} runs each | AR | exact: stopped | median draws | covered "
        "| streaming: stopped | median draws | covered |",
        "|---|" + "--:|" * 7,
    ]
    for name in HEALTHY:
        for rho in DRAWS:
            cells = " | ".join(healthy_cells(name, mode, rho, runs) for mode in MODES)
            lines.append(f"| {name} | {rho} | {cells} |")
            print(lines[-1], flush=True)
    lines += [
        "",
        f"| Faulty, {runs} runs each | exact: stopped | streaming: stopped |",
        "|---|--:|--:|",
    ]
    for name in FAULTY:
        lines.append(f"| {name} | {' | '.join(str(wrong_stops(name, m, runs)) for m in MODES)} |")
        print(lines[-1], flush=True)
    replace_table("monitor.md", "bench/stopping_study.py", lines)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
