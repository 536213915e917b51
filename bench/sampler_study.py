"""How often the verdict is right on real samplers. Writes docs/verdict-methods.md.

Usage: python bench/sampler_study.py [runs [first seed]]. It needs JAGS, NumPyro and emcee.
The constants of the verdict were set on seeds 0 to 29, and the tables are from seed 1,000 on.
"""

import itertools
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import mixwell
from models import FAULTY, HEALTHY, Model
from samplers import Sample
from tables import replace_table

FIRST_UNSEEN_SEED = 1000


@dataclass
class Outcome:
    status: str
    right: bool = False
    cleared: bool | None = None  # None if the first finding gives no number to follow


def follow(finding: mixwell.Finding, model: Model, seed: int, sample: Sample) -> bool | None:
    """Whether taking its advice clears the finding."""
    if finding.burn_in:
        after = sample.diagnose(burn_in=finding.total_burn_in)
    elif finding.more_draws:
        after = model.sampler(seed, model.draws + finding.more_draws).diagnose()
    else:
        return None
    return all(other.kind != finding.kind for other in after.findings)


def outcomes(name: str, first_seed: int) -> Iterator[Outcome]:
    model = (HEALTHY | FAULTY)[name]
    for seed in itertools.count(first_seed):
        sample = model.sampler(seed, model.draws)
        cause = model.cause(sample) if callable(model.cause) else model.cause
        if model.cause and not cause:
            continue
        result = sample.diagnose()
        if result.status == "passed":
            yield Outcome(result.status)
            continue
        first = result.findings[0]
        yield Outcome(result.status, first.kind == cause, follow(first, model, seed, sample))


def tally(name: str, runs: int, first_seed: int) -> Counter[str]:
    counts = Counter(runs=runs)
    for outcome in itertools.islice(outcomes(name, first_seed), runs):
        counts[outcome.status] += 1
        counts["right"] += outcome.right
        counts["advised"] += outcome.cleared is not None
        counts["cleared"] += bool(outcome.cleared)
    print(name, dict(counts), flush=True)
    return counts


def table(title: str, columns: dict[str, str], rows: dict[str, Counter[str]]) -> list[str]:
    lines = [f"| {title} | {' | '.join(columns)} | advice clears it |", "|---|--:|--:|--:|"]
    for name, counts in (rows | {"**all**": sum(rows.values(), Counter())}).items():
        shares = [f"{counts[key] / counts['runs']:.1%}" for key in columns.values()]
        advice = f"{counts['cleared']} of {counts['advised']}" if counts["advised"] else ""
        lines.append(f"| {name} | {' | '.join(shares)} | {advice} |")
    return lines


def main(runs: int = 25, first_seed: int = FIRST_UNSEEN_SEED) -> None:
    names = [*HEALTHY, *FAULTY]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # JAX cannot be forked
        counted = pool.map(tally, names, itertools.repeat(runs), itertools.repeat(first_seed))
        counts = dict(zip(names, counted, strict=True))
    lines = [
        *table(
            f"Healthy, {runs} runs each",
            {"failed": "failed", "marginal": "marginal"},
            {name: counts[name] for name in HEALTHY},
        ),
        "",
        *table(
            f"Faulty, {runs} runs each",
            {"failed": "failed", "true cause first": "right"},
            {name: counts[name] for name in FAULTY},
        ),
    ]
    print(*lines, sep="\n")
    if first_seed >= FIRST_UNSEEN_SEED:
        replace_table("verdict-methods.md", "bench/sampler_study.py", lines)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
