"""How often `diagnose` and the usual rule raise an alarm. Writes docs/verdict-methods.md.

Usage: python bench/verdict_study.py [runs]
"""

import sys
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np

import mixwell
from scenarios import FAULTS, HEALTHY, Fault
from tables import replace_table


def seeds(name: str, runs: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([zlib.crc32(name.encode()), run]) for run in range(runs))


def usual_rule_alarms(result: mixwell.Diagnosis) -> bool:
    table = result.summary
    return not np.all((table.rhat < 1.01) & (table.ess_bulk > 400) & (table.ess_tail > 400))


def is_right(result: mixwell.Diagnosis, fault: Fault) -> bool:
    """The run has the right status, and the first finding has the right kind and chains."""
    first = result.findings[0] if result.status == fault.status else None
    return first is not None and (first.kind, first.chains) == (fault.kind, fault.chains)


def healthy_row(name: str, runs: int) -> str:
    results = (mixwell.diagnose(HEALTHY[name](rng)) for rng in seeds(name, runs))
    outcomes = [
        (r.status == "failed", r.status == "marginal", usual_rule_alarms(r)) for r in results
    ]
    return f"| {name} | {' | '.join(f'{rate:.1%}' for rate in np.mean(outcomes, axis=0))} |"


def faulty_row(name: str, runs: int) -> str:
    fault, rates = FAULTS[name], []
    for size in fault.sizes:
        results = (mixwell.diagnose(fault.draw(rng, size)) for rng in seeds(name, runs))
        rates.append(
            (size, *np.mean([(is_right(r, fault), usual_rule_alarms(r)) for r in results], axis=0))
        )
    size, right, usual = rates[0]
    smaller = "; ".join(f"{size:.3g}: {right:.0%}" for size, right, _ in rates[1:])
    return f"| {name} | {size:.3g} | {right:.1%} | {usual:.1%} | {smaller} |"


def main(runs: int) -> None:
    with ProcessPoolExecutor() as pool:
        lines = [
            f"| Healthy, {runs} runs each | failed | marginal | usual rule alarms |",
            "|---|--:|--:|--:|",
            *pool.map(healthy_row, HEALTHY, repeat(runs)),
            "",
            f"| Fault, {runs} runs each | size | found | usual rule alarms | found as it shrinks |",
            "|---|--:|--:|--:|---|",
            *pool.map(faulty_row, FAULTS, repeat(runs)),
        ]
    print(*lines, sep="\n")
    replace_table("verdict-methods.md", "bench/verdict_study.py", lines)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
