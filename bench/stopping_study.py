"""Whether the MCSE is honest when a `Monitor` stops. Writes the table of docs/monitor.md.

Usage: python bench/stopping_study.py [runs]
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

import mixwell
from tables import replace_table


def blocks(rng: np.random.Generator, rho: float) -> Iterator[np.ndarray]:
    """Four stationary AR(1) chains of mean 0, in blocks of a twentieth of their length so far."""
    state, length = rho * rng.standard_normal((4, 1)), 0
    while True:
        noise = rng.standard_normal((4, max(10, length // 20)))
        block, state = lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=state)
        length += block.shape[1]
        yield block[..., None]


def until_stopped(
    seed: int, mode: str, rho: float, offset: float, limit: int
) -> mixwell.MonitorResult:
    monitor = mixwell.Monitor(4, 1, mode=mode, threads=1)
    source = blocks(np.random.default_rng([seed, round(100 * rho)]), rho)
    while not (result := monitor.check()).converged and result.draws < limit:
        for chain, block in enumerate(next(source)):
            monitor.push(chain, block + offset * (chain == 0))
    return result


def main(runs: int) -> None:
    lines = [
        f"| Mode | AR | stopped, of {runs} | median draws a chain | 95% intervals that cover "
        "| stopped, with one chain 6 sd away |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for mode in ("exact", "streaming"):
        for rho in (0, 0.9, 0.99):
            results = [until_stopped(seed, mode, rho, 0, 10**6) for seed in range(runs)]
            covered = np.mean([abs(r.summary.mean) < 1.96 * r.summary.mcse_mean for r in results])
            apart = sum(until_stopped(seed, mode, rho, 6, 30_000).converged for seed in range(runs))
            stopped, draws = (
                sum(r.converged for r in results),
                np.median([r.draws for r in results]),
            )
            lines.append(f"| {mode} | {rho} | {stopped} | {draws:,.0f} | {covered:.1%} | {apart} |")
            print(lines[-1], flush=True)
    replace_table("monitor.md", "bench/stopping_study.py", lines)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
