"""The verdict: its findings, what it covered, and `diagnose`."""

import dataclasses
import functools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._adapters.draws import Draws
from .._adapters.given_statistics import require_a_known_name, with_statistics
from .._adapters.marks import doubting_one_chain
from .._adapters.trees import branches_of
from .._engine.verdict import (
    STATUSES,
    Thresholds,
    after_burn_in,
    examine,
    notes_of,
    without_padding,
)
from .._input import InputOptions, load, superchain_codes
from .._run.request import Request
from .._run.run import Run
from .._run.selection import Patterns, variables_of
from .._run.statistics import NO_STATISTICS, NOT_HAMILTONIAN, Statistics
from .._util import checks, render
from .._util.messages import counted, listed, option, some, warn_of
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import plain_fields, public_result
from .._util.threads import current_client, is_lazy, on_a_worker
from .summary import Summary, from_core, with_field_numbers

_MOST_ADVICE = 3  # things to do: mending those changes the rest
_MEANINGS = {
    "passed": "no check found a problem, which does not prove convergence",
    "marginal": "usable with care, as no check found a fault beyond doubt",
    "failed": "do not rely on these draws yet",
}


def _distinct_variables(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(variables_of(names)))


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

    `kind` is what was seen. `cause` is what explains it, such as `low_acceptance`, and is None
    unless a test of its own confirms it. `variables` are those of `parameters`, once each.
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
    cause: str | None = None
    variables: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 1 have no labels or total; of version 2, no cause or variables."""
        labels = tuple(map(str, state["chains"]))
        missing = {"chain_labels": labels, "total_burn_in": state["burn_in"], "cause": None}
        if "variables" not in state:
            missing["variables"] = _distinct_variables(state["parameters"])
        vars(self).update(missing | state)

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


@public_result
class Diagnosis:
    """`status` is `passed`, `marginal` or `failed`. `findings` come worst first, and notes last.

    `checked` names the checks that were made, and `not_checked` those that could not be:
    `divergences`, `e_bfmi`, `tree_depth`, `mixing`, `stationarity`, `between_chains` and `joint`.
    `scope` says the same in words, and `coverage` what the joint checks covered. `summary.notes`
    tell what was skipped, dropped or assumed. `str()` gives the verdict in words.

    `variables` has the status of each variable, which is that of its worst element. A fault of the
    whole run counts for every variable. `focus` is what was asked for, if anything.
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
    variables: dict[str, str] = dataclasses.field(default_factory=dict)
    focus: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of versions 1 and 2 know only the run's status, so each variable gets that."""
        vars(self).update(state)
        if "variables" not in state:
            vars(self)["variables"] = dict.fromkeys(variables_of(self.summary.names), self.status)

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers, with the summary's `to_dict()`."""
        findings = [finding.to_dict() for finding in self.findings]
        return plain_fields(self) | {"findings": findings, "summary": self.summary.to_dict()}

    def to_pandas(self) -> Any:
        """A data frame with a row for each finding."""
        return _frame(self.findings)

    def _headline(self) -> str:
        return f"{self.status.upper()}: {_MEANINGS[self.status]}."

    def _told(self) -> list[Finding]:
        """Any transformed parameter is redundant, so that note is not worth a reader's time."""
        return [finding for finding in self.findings if finding.kind != "redundant"]

    def _by_variable(self) -> str:
        """Empty if the run's status says it all."""
        groups: dict[str, list[str]] = {status: [] for status in STATUSES}
        for name, status in self.variables.items():
            groups[status].append(name)
        if len(groups[self.status]) == len(self.variables):
            return ""
        parts = (f"{status}: {some(names)}" for status, names in groups.items() if names)
        return render.printable(f"By variable, {'; '.join(parts)}. ")

    def _footer(self) -> str:
        focus = f"The focus is {render.printable(some(self.focus))}. " if self.focus else ""
        scope = self.scope or self.coverage  # which is all that a pickle of version 1 has
        return focus + self._by_variable() + scope

    def _text(self, width: int | None) -> str:
        """Without the notes on the input."""
        lines = [self._headline()]
        for position, finding in enumerate(self._told()):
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
            for position, f in enumerate(self._told())
        )
        notes = "".join(f"<br>Note: {escape(note)}." for note in self.summary.notes)
        footer = escape(self._footer()) + notes
        return f"<div><p><b>{self._headline()}</b></p><ul>{items}</ul><p>{footer}</p></div>"


_OF_THE_SAMPLER = {"divergences": "divergences", "e_bfmi": "E-BFMI", "tree_depth": "tree depth"}
_OF_THE_DRAWS = {
    "mixing": "mixing",
    "stationarity": "drift",
    "between_chains": "whether chains agree",
    "joint": "joint faults",
}


def _unchecked_statistics(statistics: Statistics, found: _core.Diagnosis) -> list[str]:
    missing = [name for name in _OF_THE_SAMPLER if name in found.not_checked]
    sentences = []
    if found.depth_limit_unknown:
        missing.remove("tree_depth")
        advice = f"Pass {option('max_treedepth')}."
        sentences.append(f"Not checked: tree depth, whose limit is unknown. {advice}")
    elif "tree_depth" in missing and not statistics.builds_trees:
        missing.remove("tree_depth")
        sentences.append("The sampler builds no trees, so there is no tree depth to check.")
    if not missing:
        return sentences
    words = listed([_OF_THE_SAMPLER[name] for name in missing])
    if not statistics.where_to_get:
        return [f"Not checked: {words}, which this kind of sampler does not record.", *sentences]
    return [f"Not checked: {words}. {statistics.where_to_get}.", *sentences]


def _extremes(run: Run, table: Summary, found: _core.Diagnosis) -> str:
    """The worst of the figures that the chains were judged by."""
    figures = []
    if not math.isnan(found.largest_nested_rhat):
        figures.append(f"largest nested R-hat {found.largest_nested_rhat:.3f}")
    elif not run.ensemble:
        return table._extremes()
    if run.ensemble and not math.isnan(ess := np.fmin.reduce(table.ess_bulk)):
        figures.append(f"at least {ess / table.chains:,.0f} autocorrelation times")
    return f": {', '.join(figures)}" if figures else ""


def _describe_scope(run: Run, table: Summary, found: _core.Diagnosis) -> str:
    """One line on what a verdict covered, and what it did not."""
    lengths = run.lengths
    span = f"{min(lengths):,} to " if min(lengths) < max(lengths) else ""
    chains = counted(run.chains, "walker" if run.ensemble else "chain")
    size = f"{chains} of {span}{counted(max(lengths), 'draw')}, {counted(run.size, 'parameter')}"
    made = [words for name, words in _OF_THE_SAMPLER.items() if name in found.checked]
    also = f"; also {listed(made)}" if made else ""
    sentences = [f"Checked {size}{_extremes(run, table, found)}{also}."]
    sentences += _unchecked_statistics(run.statistics, found)
    # One parameter has no joint faults to miss.
    skipped = [name for name in found.not_checked if name != "joint" or run.size > 1]
    if others := [words for name, words in _OF_THE_DRAWS.items() if name in skipped]:
        sentences.append(f"These draws allow no check of {listed(others, 'or')}.")
    if "between_ensembles" in skipped:
        sentences.append("Only a second ensemble could show that this one is stuck as a whole.")
    if not run.given_labels and any(finding.chains for finding in found.findings):
        sentences.append("Chains and draws count from 0.")
    return " ".join(sentences)


def _finding(found: _core.Finding, names: Sequence[str], labels: Sequence[str]) -> Finding:
    chains = tuple(found.chains)
    parameters = tuple(names[index] for index in found.parameters)
    return Finding(
        kind=found.kind,
        severity=found.severity,
        parameters=parameters,
        chains=chains,
        message=found.message,
        advice=found.advice,
        burn_in=found.burn_in,
        more_draws=found.more_draws,
        direction=tuple(found.direction.tolist()),
        chain_labels=tuple(labels[chain] for chain in chains),
        total_burn_in=found.total_burn_in,
        affected=tuple(names[index] for index in found.affected),
        cause=found.cause,
        variables=_distinct_variables(parameters),
    )


def _statuses(found: _core.Diagnosis, names: Sequence[str]) -> dict[str, str]:
    """Of the variables, each by its worst element."""
    variables, codes = variables_of(names), found.statuses
    best = int(codes.min())
    statuses = dict.fromkeys(variables, STATUSES[best])
    for code in range(best + 1, len(STATUSES)):
        for index in np.flatnonzero(codes == code).tolist():
            statuses[variables[index]] = STATUSES[code]
    return statuses


def focus_of(given: object) -> Patterns | None:
    return None if given is None else Patterns(given, "focus")


def _superchains(ids: ArrayLike, run: Run) -> tuple[int, ...]:
    codes = superchain_codes(ids)
    if len(codes) != run.chains:
        raise ValueError(
            f"superchain_ids must have one id for each of the {run.chains} chains; got {len(codes)}"
        )
    if max(codes) == 0 and not run.ensemble:
        raise ValueError("superchain_ids must name at least 2 superchains; got 1")
    return tuple(codes)


def _without_doubts(notes: Sequence[str], run: Run) -> list[str]:
    """The verdict tells those as findings."""
    doubts = {each._as_a_note() for each in run.reading if each.otherwise and not each.parameters}
    return [note for note in notes if note not in doubts]


def run_to_judge(
    draws: Any,
    options: Mapping[str, Any],
    *,
    sampler: Any = None,
    max_treedepth: int | None = None,
    ensemble: bool | None = None,
    superchain_ids: ArrayLike | None = None,
    threads: int | None = None,
) -> Run:
    """Every draw after burn-in, with the sampler's statistics."""
    run = load(draws, options, threads=threads, find_statistics=True)
    told = len(run.notes) if isinstance(draws, Draws) else 0  # those warned when they were made
    run = doubting_one_chain(run)
    if sampler is not None:
        run = with_statistics(run, sampler, Request.of(options).axes)
        require_a_known_name(run.statistics.recorded)
    if max_treedepth is not None:
        limit = checks.integer("max_treedepth", max_treedepth, 1)
        run = run.replace(statistics=run.statistics.with_depth_limit(limit))
    if ensemble is not None:
        run = run.replace(ensemble=checks.boolean("ensemble", ensemble))
        if not ensemble:
            run = run.replace(superchains=None)
    if superchain_ids is not None:
        run = run.replace(superchains=_superchains(superchain_ids, run))
    if run.ensemble and run.statistics is NO_STATISTICS:
        run = run.replace(statistics=NOT_HAMILTONIAN)
    run = after_burn_in(run, options.get("burn_in"), threads)
    warn_of(_without_doubts(run.notes[told:], run))
    return run


def judge(
    run: Run, thresholds: Thresholds, threads: int | None, focus: Patterns | None = None
) -> Diagnosis:
    run, names = without_padding(run), run.names()
    focused = []
    if focus:
        paths = run.template if isinstance(run.template, dict) else {}
        focused = focus.positions(names, branches=branches_of(paths))
    found = examine(run, names, thresholds, threads, focused)
    notes = notes_of(found.notes)
    warn_of(notes)
    used = found.used
    notes = [*_without_doubts(run.notes, run), *notes]
    table = from_core(found.table, names, (len(used.chains), used.draws), notes)
    table = with_field_numbers(table, run, threads)
    return Diagnosis(
        found.status,
        table,
        tuple(_finding(each, names, run.chain_labels) for each in found.findings),
        found.coverage,
        thresholds.rhat_threshold,
        thresholds.ess_threshold,
        tuple(found.checked),
        tuple(found.not_checked),
        _describe_scope(run, table, found),
        _statuses(found, names),
        focus.given() if focus else (),
    )


def verdict_of(
    draws: Any,
    thresholds: Thresholds,
    options: Mapping[str, Any],
    threads: int | None,
    focus: Patterns | None = None,
    **how: Any,
) -> Diagnosis:
    """`how` are the other keywords of `run_to_judge`."""
    return judge(run_to_judge(draws, options, threads=threads, **how), thresholds, threads, focus)


@takes(InputOptions)
def diagnose(
    draws: Any,
    *,
    rhat_threshold: float = 1.01,
    ess_threshold: float = 400,
    alpha: float = 0.02,
    focus: str | Sequence[str] | None = None,
    sampler: Mapping[str, ArrayLike] | tuple[Any, ...] | None = None,
    max_treedepth: int | None = None,
    ensemble: bool | None = None,
    superchain_ids: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Diagnosis:
    """Says whether the run can be trusted and, if not, what is wrong and what to do.

    It looks at every draw, also of chains of unequal length. `alpha` bounds the chance of failing a
    healthy run, over all parameters and checks. Files and samplers' own results bring the sampler's
    statistics; else pass them as `sampler`, under the sampler's own names: (chain, draw) arrays
    such as `diverging`, `tree_depth` and `energy`, or BlackJAX's infos. `max_treedepth` defaults to
    what the run records, or to 10.

    `focus` names what you will report, as `select` would. The whole run is still examined, but a
    fault that fails nothing in the focus is marginal.

    Chains that are related are judged by their own rules. `ensemble=True` says that they are the
    walkers of an ensemble sampler; emcee's and zeus's own objects and files say so themselves.
    `superchain_ids` has a label for each chain, the same for chains that started at the same point,
    and gives a verdict by nested R-hat. With both, each label is an ensemble.

    With a `distributed` client, Dask's arrays are judged on a worker, and only the verdict returns.
    """
    verdict = functools.partial(
        verdict_of,
        thresholds=Thresholds(rhat_threshold, ess_threshold, alpha),
        options=options,
        focus=focus_of(focus),
        sampler=sampler,
        max_treedepth=max_treedepth,
        ensemble=ensemble,
        superchain_ids=superchain_ids,
        threads=threads,
    )
    client = current_client()
    return on_a_worker(client, verdict, draws) if client and is_lazy(draws) else verdict(draws)
