"""What `diagnose` reports."""

import dataclasses
import textwrap
from dataclasses import dataclass
from typing import Any

from .._util import render
from .._util.pickles import public
from .summary import Summary

_MEANINGS = {
    "passed": "no check found a problem, which does not prove convergence",
    "marginal": "a threshold is missed, but nothing shows that the run is faulty",
    "failed": "do not rely on these draws yet",
}


@public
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


@public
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
        escape = render.escape
        items = "".join(
            f"<li><b>{f.severity}</b>: {escape(f.message)}<br><i>{escape(f.advice)}</i></li>"
            for f in self.findings
        )
        return f"<div><p><b>{self._headline()}</b></p><ul>{items}</ul><p>{self._footer()}</p></div>"
