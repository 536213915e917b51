"""Times calls side by side, and holds the results."""

import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass

Call = Callable[[], object]


def interleaved(*calls: Call, rounds: int = 5) -> list[float]:
    """Each call's shortest time. They take turns, so that a busy moment cannot favour one.

    In each round a quick call is repeated for a third of a second.
    """
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            until = time.perf_counter() + 0.33
            while (start := time.perf_counter()) < until:
                call()
                best[k] = min(best[k], time.perf_counter() - start)
    return best


def output(*command: object, env: dict[str, str] | None = None) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, env=env
    ).stdout


def duration(seconds: float) -> str:
    unit, size = next(
        ((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= s), ("ns", 1e-9)
    )
    return f"{seconds / size:.3g} {unit}"


@dataclass
class Row:
    work: str
    ours: str
    peer: str
    result: str
    target: str = ""
    holds: bool = True

    def __str__(self) -> str:
        return f"| {self.work} | {self.ours} | {self.peer} | {self.result} |"

    def with_target(self) -> str:
        return f"{self} {'' if self.holds else 'MISSED: '}{self.target}"


def faster(work: str, ours: float, peer: str, theirs: float, target: float = 0) -> Row:
    ratio = theirs / ours
    result = f"{ratio:.{0 if ratio >= 10 else 1}f}x faster"
    return Row(
        work,
        duration(ours),
        f"{peer}, {duration(theirs)}",
        result,
        f"{target:g}x" * bool(target),
        ratio >= target,
    )


def within(work: str, ours: float, peer: str, theirs: float, limit: float) -> Row:
    ratio = ours / theirs
    return Row(
        work,
        duration(ours),
        f"{peer}, {duration(theirs)}",
        f"{ratio:.2f}x its time",
        f"at most {limit:.3g}x",
        ratio <= limit,
    )
