"""`mixwell diagnose`."""

import argparse
import shutil
import sys

from .._engine.verdict import Thresholds
from .._run.run import Run
from .._stats.diagnose import judge, run_to_judge
from .._stats.finding import Diagnosis
from .._util import render
from ._options import input_options
from ._summary import document
from ._terminal import emit, progress_bars, say, say_notes

_CSV_COLUMNS = (
    "severity",
    "kind",
    "parameters",
    "chains",
    "message",
    "advice",
    "burn_in",
    "more_draws",
    "chain_labels",
    "total_burn_in",
)


def read_and_judge(args: argparse.Namespace) -> tuple[Run, Diagnosis]:
    with progress_bars():
        run = run_to_judge(
            args.files,
            input_options(args),
            max_treedepth=args.max_treedepth,
            ensemble=args.ensemble,
            superchain_ids=args.superchain_ids,
            threads=args.threads,
        )
        result = judge(run, Thresholds(args.rhat, args.ess), args.threads)
    say_notes(result.summary.notes)
    return run, result


def exit_code(result: Diagnosis, strict: bool) -> int:
    return int(result.status == "failed" or (strict and result.status == "marginal"))


def run(args: argparse.Namespace) -> int:
    if args.each:
        from ._diagnose_each import run_each  # only now, since one run needs none of it

        return run_each(args)
    result = read_and_judge(args)[1]
    if args.format == "json":
        text = render.json_text(result.to_dict() | {"summary": document(result.summary)})
    elif args.format == "csv":
        rows = [[result.status, *(getattr(f, c) for c in _CSV_COLUMNS)] for f in result.findings]
        text = render.csv_text(
            ["status", *_CSV_COLUMNS], rows or [[result.status, *[""] * len(_CSV_COLUMNS)]]
        )
        say("note", result.scope)
    else:
        on_terminal = sys.stdout.isatty() and not args.output
        text = result._text(
            max(40, min(100, shutil.get_terminal_size().columns)) if on_terminal else None
        )
    emit(text, args.output)
    return exit_code(result, args.strict)
