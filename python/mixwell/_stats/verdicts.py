"""What `diagnose_each` reports."""

import collections
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from .._util.messages import counted, some
from .._util.pickles import public
from .._util.table import Table, Tabular, objects, plain_fields
from .finding import Diagnosis, Finding

_WORST_FIRST = ("error", "failed", "marginal", "passed")


@public
@dataclass(frozen=True, slots=True)
class RunVerdict:
    """One run's verdict, without its table of parameters.

    `run` is its name, and `position` its place in the input. `status` is that of a `Diagnosis`, or
    `error` if the run could not be judged: `error` then says why. `rhat` is the largest, and `ess`
    the least, bulk or tail. The other fields are those of a `Diagnosis` and its summary.
    """

    run: str
    position: int
    status: str
    findings: tuple[Finding, ...] = ()
    rhat: float = math.nan
    ess: float = math.nan
    checked: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    scope: str = ""
    notes: tuple[str, ...] = ()
    error: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers."""
        return plain_fields(self) | {"findings": [finding.to_dict() for finding in self.findings]}

    def to_pandas(self) -> Any:
        """A data frame of one row."""
        return Verdicts((self,)).to_pandas()

    def __str__(self) -> str:
        return str(Verdicts((self,)))

    def _repr_html_(self) -> str:
        return Verdicts((self,))._repr_html_()

    def _leading(self) -> Finding | None:
        return next((each for each in self.findings if each.severity != "note"), None)

    def _rank(self) -> tuple[float, ...]:
        """Least for the worst run."""
        rhat = 0 if math.isnan(self.rhat) else self.rhat
        return _WORST_FIRST.index(self.status), -rhat, self.position


def run_verdict(name: str, position: int, diagnosis: Diagnosis) -> RunVerdict:
    table = diagnosis.summary
    return RunVerdict(
        name,
        position,
        diagnosis.status,
        diagnosis.findings,
        float(np.fmax.reduce(table.rhat)),
        float(np.fmin.reduce(np.fmin(table.ess_bulk, table.ess_tail))),
        diagnosis.checked,
        diagnosis.not_checked,
        diagnosis.scope,
        table.notes,
    )


def _gist(verdict: RunVerdict) -> str:
    finding = verdict._leading()
    if finding is None:
        return verdict.error
    return f"{finding.kind}: {some(finding.parameters)}" if finding.parameters else finding.kind


@public
@dataclass(frozen=True, eq=False, repr=False)
class Verdicts(Tabular, Sequence[RunVerdict]):
    """A `RunVerdict` for each run: errors first, then by status and by R-hat.

    `verdicts[0]` is the worst, and `verdicts["name"]` the run of that name. `status` is the worst
    of all, and `counts` says how many runs have each.
    """

    runs: tuple[RunVerdict, ...]

    @property
    def status(self) -> str:
        return self.runs[0].status

    @property
    def counts(self) -> dict[str, int]:
        found = collections.Counter(verdict.status for verdict in self.runs)
        return {status: found[status] for status in _WORST_FIRST}

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[RunVerdict]:
        return iter(self.runs)

    @overload
    def __getitem__(self, key: int | str) -> RunVerdict: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[RunVerdict]: ...
    def __getitem__(self, key: int | str | slice) -> RunVerdict | Sequence[RunVerdict]:
        if not isinstance(key, str):
            return self.runs[key]
        for verdict in self.runs:
            if verdict.run == key:
                return verdict
        raise KeyError(f"no run is named {key!r}; there are {some([v.run for v in self.runs])}")

    def _footer(self) -> tuple[str, ...]:
        counts = (
            counted(count, status) if status == "error" else f"{count:,} {status}"
            for status, count in self.counts.items()
            if count
        )
        lines = [f"{counted(len(self), 'run')}: {', '.join(counts)}."]
        missing = collections.Counter(name for each in self.runs for name in each.not_checked)
        if missing:
            names = (n if k == len(self) else f"{n} (in {k:,})" for n, k in sorted(missing.items()))
            lines.append(f"Not checked: {', '.join(names)}.")
        if noted := [each.run for each in self.runs if each.notes]:
            lines.append(f"There are notes on {counted(len(noted), 'run')}: {some(noted)}.")
        return tuple(lines)

    def _as_table(self) -> Table:
        runs = self.runs
        columns = {
            "run": objects([each.run for each in runs]),
            "status": objects([each.status for each in runs]),
            "rhat": np.array([each.rhat for each in runs]),
            "ess": np.array([each.ess for each in runs]),
            "finding": objects(list(map(_gist, runs))),
        }
        return Table(
            columns,
            badness=-np.arange(len(runs), dtype=float),
            counts=("ess",),
            expendable=("ess", "rhat"),
            footer=self._footer(),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers, with each run's `to_dict()`."""
        runs = [verdict.to_dict() for verdict in self.runs]
        return {"status": self.status, "counts": self.counts, "runs": runs}
