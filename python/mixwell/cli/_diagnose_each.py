"""`mixwell diagnose --each`."""

import argparse
from typing import Any

from .._stats.diagnose_each import diagnose_each
from .._stats.verdicts import RunVerdict
from .._util import progress, render
from ._options import input_options
from ._table import as_csv, fitted
from ._terminal import columns, emit, is_for_a_terminal, progress_bars, say


def _record(verdict: RunVerdict) -> dict[str, Any]:
    """A run's figures and its leading finding."""
    finding = verdict._leading()
    own = {name: getattr(verdict, name) for name in ("run", "status", "rhat", "ess")}
    leading = {n: getattr(finding, n, "") for n in ("kind", "parameters", "message", "advice")}
    return own | leading | {"not_checked": verdict.not_checked, "error": verdict.error}


def run_each(args: argparse.Namespace) -> int:
    with progress_bars():
        verdicts = diagnose_each(
            args.files,
            progress=lambda done, total: progress.report("Runs", done, total or done),
            rhat_threshold=args.rhat,
            ess_threshold=args.ess,
            max_treedepth=args.max_treedepth,
            ensemble=args.ensemble,
            superchain_ids=args.superchain_ids,
            threads=args.threads,
            **input_options(args),
        )
    for verdict in sorted(verdicts, key=lambda each: each.position):
        said = [("error", verdict.error), *(("note", note) for note in verdict.notes)]
        for prefix, text in said:
            if text:
                say(prefix, text if verdict.run in text else f"{verdict.run}: {text}")
    if args.format == "json":
        text = render.json_text(verdicts.to_dict())
    elif args.format == "csv":
        text = as_csv(list(map(_record, verdicts)))
    elif is_for_a_terminal(args.output):
        table = verdicts._as_table()
        text = fitted(table, table.cells(), columns(), hint="Pipe it to see all.")
    else:
        text = str(verdicts)
    emit(text, args.output)
    codes = {"error": 2, "failed": 1, "marginal": int(args.strict), "passed": 0}
    return codes[verdicts.status]
