"""What `diagnose` reports."""

import dataclasses
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._util import checks, render
from .._util.pickles import public
from .._util.table import plain_fields
from .summary import Summary

_MOST_ADVICE = 3  # things to do: mending those changes the rest
_MEANINGS = {
    "passed": "no check found a problem, which does not prove convergence",
    "marginal": "usable with care, as no check found a fault beyond doubt",
    "failed": "do not rely on these draws yet",
}


@public
@dataclass(frozen=True)
class Finding:
    """One thing that is wrong, or worth knowing; docs/verdict.md lists the kinds.

    `severity` is `failed`, `marginal` or `note`. `parameters` are names, the worst first. `chains`
    are those to blame, from 0: all of them, if they disagree and none stands out. `chain_labels`
    are their files or numbers in the input. `burn_in` and `more_draws` are the draws to drop from,
    or add to, each chain; else 0. `total_burn_in` adds what was dropped already, and is the number
    to pass next time. `direction` weights the first `parameters` in a combination that shows a
    joint fault. `affected` names other parameters, whose faults follow from this one.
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
    chain_labels: tuple[str, ...] = ()
    total_burn_in: int = 0
    affected: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 1 have no labels and no total."""
        labels = tuple(map(str, state["chains"]))
        vars(self).update({"chain_labels": labels, "total_burn_in": state["burn_in"]} | state)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain lists, strings and numbers."""
        return plain_fields(self)

    def to_pandas(self) -> Any:
        """A data frame of one row."""
        return _frame([self])

    def __str__(self) -> str:
        return f"{self.severity:>8}  {self.message} {self.advice}"

    def _repr_html_(self) -> str:
        cells = {"severity": [self.severity], "kind": [self.kind]}
        return render.html_table(cells | {"message": [f"{self.message} {self.advice}"]})


def _frame(findings: Sequence[Finding]) -> Any:
    pandas = checks.optional("pandas", "io", "to_pandas")
    columns = [field.name for field in dataclasses.fields(Finding)]
    return pandas.DataFrame([finding.to_dict() for finding in findings], columns=columns)


def _wrapped(first: str, text: str, width: int | None) -> str:
    if not width:
        return first + text
    indent = " " * len(first)
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


@public
@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """`status` is `passed`, `marginal` or `failed`. `findings` come worst first, and notes last.

    `checked` names the checks that were made, and `not_checked` those that could not be:
    `divergences`, `e_bfmi`, `tree_depth`, `mixing`, `stationarity`, `between_chains` and `joint`.
    `scope` says the same in words, and `coverage` what the joint checks covered. `summary.notes`
    tell what was skipped, dropped or assumed. `str()` gives the verdict in words.
    """

    status: str
    summary: Summary
    findings: tuple[Finding, ...]
    coverage: str
    rhat_threshold: float
    ess_threshold: float
    checked: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    scope: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers, with the summary's `to_dict()`."""
        findings = [finding.to_dict() for finding in self.findings]
        return plain_fields(self) | {"findings": findings, "summary": self.summary.to_dict()}

    def to_pandas(self) -> Any:
        """A data frame with a row for each finding."""
        return _frame(self.findings)

    def _headline(self) -> str:
        return f"{self.status.upper()}: {_MEANINGS[self.status]}."

    def _footer(self) -> str:
        return self.scope or self.coverage  # which is all that a pickle of version 1 has

    def _text(self, width: int | None) -> str:
        """Without the notes on the input."""
        lines = [self._headline()]
        for position, finding in enumerate(self.findings):
            label = f"{finding.severity:>8}  "
            if position >= _MOST_ADVICE:
                lines.append(_wrapped(label, finding.message, width))
            elif width:
                lines.append(_wrapped(label, finding.message, width))
                lines.append(_wrapped(" " * 10 + "-> ", finding.advice, width))
            else:
                lines.append(f"{label}{finding.message} {finding.advice}")
        return "\n".join([*lines, _wrapped("", self._footer(), width)])

    def __repr__(self) -> str:
        notes = (f"Note: {render.printable(note)}." for note in self.summary.notes)
        return "\n".join([self._text(None), *notes])

    def _repr_html_(self) -> str:
        escape = render.escape
        items = "".join(
            f"<li><b>{f.severity}</b>: {escape(f.message)}"
            + (f"<br><i>{escape(f.advice)}</i></li>" if position < _MOST_ADVICE else "</li>")
            for position, f in enumerate(self.findings)
        )
        notes = "".join(f"<br>Note: {escape(note)}." for note in self.summary.notes)
        footer = escape(self._footer()) + notes
        return f"<div><p><b>{self._headline()}</b></p><ul>{items}</ul><p>{footer}</p></div>"
