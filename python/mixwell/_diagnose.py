"""The verdict."""

import dataclasses
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from numpy.typing import ArrayLike

from . import _checks, _core, _progress, _render, _sampler
from ._arrays import check_statistics
from ._inputs import InputOptions, prepare
from ._source import Source
from ._summary import Summary, from_core
from ._variable import BLOCK_VALUES, Array

_MEANINGS = {
    "passed": "no check found a problem, which does not prove convergence",
    "marginal": "a threshold is missed, but nothing shows that the run is faulty",
    "failed": "do not rely on these draws yet",
}


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong, or worth knowing; docs/verdict.md lists the kinds.

    `severity` is `failed`, `marginal` or `note`. `parameters` are names, the worst first. `chains`
    are those to blame, from 0: all of them, if they disagree and none stands out. `burn_in` and
    `more_draws` are the draws to drop from, or add to, each chain; else 0. `direction` weights the
    first `parameters` in a combination that shows a joint fault.
    """

    kind: str
    severity: str
    parameters: tuple[str, ...]
    chains: tuple[int, ...]
    message: str
    advice: str
    burn_in: int
    more_draws: int
    direction: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """`status` is `passed`, `marginal` or `failed`. `findings` come worst first, and notes last.

    `coverage` says what the joint checks covered. `str()` gives the verdict in words.
    """

    status: str
    summary: Summary
    findings: tuple[Finding, ...]
    coverage: str
    rhat_threshold: float
    ess_threshold: float

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers, with the summary's `to_dict()`."""
        findings = [
            {key: list(v) if isinstance(v, tuple) else v for key, v in vars(finding).items()}
            for finding in self.findings
        ]
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return fields | {"findings": findings, "summary": self.summary.to_dict()}

    def _headline(self) -> str:
        return f"{self.status.upper()}: {_MEANINGS[self.status]}."

    def _footer(self) -> str:
        table = self.summary
        shape = f"{table.chains:,} x {table.draws:,} x {len(table):,} (chain, draw, parameter)"
        counting = " Chains and draws count from 0." if any(f.chains for f in self.findings) else ""
        return f"Checked {shape}{table._extremes()}. {self.coverage}{counting}"

    def _text(self, width: int | None) -> str:
        def wrapped(first: str, text: str) -> str:
            if not width:
                return first + text
            indent = " " * len(first)
            return textwrap.fill(
                text, width, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
            )

        lines = [self._headline()]
        for finding in self.findings:
            label = f"{finding.severity:>8}  "
            if width:
                lines += [
                    wrapped(label, finding.message),
                    wrapped(" " * 10 + "-> ", finding.advice),
                ]
            else:
                lines.append(f"{label}{finding.message} {finding.advice}")
        return "\n".join([*lines, wrapped("", self._footer())])

    def __repr__(self) -> str:
        return self._text(None)

    def _repr_html_(self) -> str:
        escape = _render.escape
        items = "".join(
            f"<li><b>{f.severity}</b>: {escape(f.message)}<br><i>{escape(f.advice)}</i></li>"
            for f in self.findings
        )
        return f"<div><p><b>{self._headline()}</b></p><ul>{items}</ul><p>{self._footer()}</p></div>"


def _blocks(source: Source, window: int) -> Iterator[Array]:
    """What the core cannot read in place is copied a window at a time, within 256 MB."""
    whole, done = source.in_place(), 0
    if whole is not None and whole.ndim != 3:
        yield whole
        return
    width = max(2, min(window, 2 * BLOCK_VALUES // (source.chains * source.draws)))
    views = (
        whole[:, :, i : i + window] for i in range(0, source.size, window) if whole is not None
    )
    for block in source.regrouped(width) if whole is None else views:
        yield block
        done += block.shape[2]
        _progress.report("Checking", done, source.size)


def diagnose(
    draws: Any,
    *,
    rhat_threshold: float = 1.01,
    ess_threshold: float = 400,
    alpha: float = 0.02,
    sampler: Mapping[str, ArrayLike] | None = None,
    max_treedepth: int | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Diagnosis:
    """Says whether the run can be trusted and, if not, what is wrong and what to do.

    `alpha` bounds the chance of failing a healthy run, over all parameters and checks. Files and
    ArviZ data bring the sampler's statistics; else pass (chain, draw) arrays such as `diverging`,
    `tree_depth` and `energy` as `sampler`. `max_treedepth` defaults to the run's own, or to 10.
    """
    levels = [
        _checks.real(name, value)
        for name, value in (
            ("rhat_threshold", rhat_threshold),
            ("ess_threshold", ess_threshold),
            ("alpha", alpha),
        )
    ]
    burn_in = options.get("burn_in")
    source = prepare(draws, options if burn_in is None else options | {"burn_in": 0})
    if sampler is not None:
        source = source.replace(sampler=check_statistics(sampler, (source.chains, source.draws)))
        _sampler.require_known(source.sampler)
    source = source.after_burn_in(burn_in)
    if max_treedepth is not None:
        source = source.replace(max_treedepth=_checks.integer("max_treedepth", max_treedepth, 1))

    names, shape = source.names(), (source.chains, source.draws)
    found = (
        _sampler.statistic(source.sampler, which) for which in ("divergent", "tree_depth", "energy")
    )
    divergent, depth, energy = (
        [] if values is None else values.ravel().tolist() for values in found
    )
    status, table, findings, coverage = _core.diagnose(
        lambda window: _blocks(source, window),
        _checks.thread_count(threads),
        lambda index: _render.printable(names[index]),
        *shape,
        source.size,
        levels[0],
        levels[1],
        levels[2],
        divergent,
        depth,
        energy,
        _sampler.depth_limit(source.sampler, source.max_treedepth),
    )
    for fields in findings:
        fields["parameters"] = tuple(names[index] for index in fields["parameters"])
        fields["chains"], fields["direction"] = tuple(fields["chains"]), tuple(fields["direction"])
    summary = from_core(table, names, shape, source.notes)
    return Diagnosis(
        status, summary, tuple(Finding(**f) for f in findings), coverage, levels[0], levels[1]
    )
