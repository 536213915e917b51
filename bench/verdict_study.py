"""How often `diagnose` and the usual rule raise an alarm. Prints the tables of docs/verdict.md.

Usage: python bench/verdict_study.py [runs]
"""

import sys
import zlib
from collections.abc import Iterator

import numpy as np

import mixwell
from scenarios import FAULTS, HEALTHY, Fault


def seeds(name: str, runs: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([zlib.crc32(name.encode()), run]) for run in range(runs))


def usual_rule_alarms(result: mixwell.Diagnosis) -> bool:
    table = result.summary
    return not np.all((table.rhat < 1.01) & (table.ess_bulk > 400) & (table.ess_tail > 400))


def is_right(result: mixwell.Diagnosis, fault: Fault) -> bool:
    """The run fails, and the first finding has the right kind and chains."""
    first = result.findings[0] if result.status == "failed" else None
    return first is not None and (first.kind, first.chains) == (fault.kind, fault.chains)


def main(runs: int) -> None:
    print("| Healthy run | failed | marginal | usual rule alarms |\n|---|--:|--:|--:|")
    for name, draw in HEALTHY.items():
        results = (mixwell.diagnose(draw(rng)) for rng in seeds(name, runs))
        rates = np.mean(
            [(r.status == "failed", r.status == "marginal", usual_rule_alarms(r)) for r in results],
            0,
        )
        print(f"| {name} | {' | '.join(f'{rate:.1%}' for rate in rates)} |", flush=True)

    print(
        "\n| Fault | size | found and named | usual rule alarms | found and named, when smaller |"
    )
    print("|---|--:|--:|--:|---|")
    for name, fault in FAULTS.items():
        rows = []
        for size in fault.sizes:
            results = (mixwell.diagnose(fault.draw(rng, size)) for rng in seeds(name, runs))
            rows.append(
                (size, *np.mean([(is_right(r, fault), usual_rule_alarms(r)) for r in results], 0))
            )
        size, right, usual = rows[0]
        smaller = "; ".join(f"{size:.3g}: {right:.0%}" for size, right, _ in rows[1:])
        print(f"| {name} | {size:.3g} | {right:.1%} | {usual:.1%} | {smaller} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
