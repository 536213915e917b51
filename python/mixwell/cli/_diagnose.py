"""`mixwell diagnose`."""

import argparse
import shutil
import sys

from .._adapters.draws import Draws
from .._stats.diagnose import diagnose
from .._stats.finding import Diagnosis
from .._util import render
from ..io._read import read
from ._summary import document
from ._terminal import emit, progress_bars, say_notes

_CSV_COLUMNS = (
    "severity",
    "kind",
    "parameters",
    "chains",
    "message",
    "advice",
    "burn_in",
    "more_draws",
)


def examine(args: argparse.Namespace) -> tuple[Draws, Diagnosis]:
    with progress_bars():
        draws = read(args.files, burn_in=args.burn_in, select=args.select, threads=args.threads)
        result = diagnose(
            draws,
            rhat_threshold=args.rhat,
            ess_threshold=args.ess,
            max_treedepth=args.max_treedepth,
            threads=args.threads,
        )
    say_notes(result.summary.notes)
    return draws, result


def exit_code(result: Diagnosis, strict: bool) -> int:
    return int(result.status == "failed" or (strict and result.status == "marginal"))


def run(args: argparse.Namespace) -> int:
    result = examine(args)[1]
    if args.format == "json":
        text = render.json_text(result.to_dict() | {"summary": document(result.summary)})
    elif args.format == "csv":
        rows = [[result.status, *(getattr(f, c) for c in _CSV_COLUMNS)] for f in result.findings]
        text = render.csv_text(
            ["status", *_CSV_COLUMNS], rows or [[result.status, *[""] * len(_CSV_COLUMNS)]]
        )
    else:
        on_terminal = sys.stdout.isatty() and not args.output
        text = result._text(
            max(40, min(100, shutil.get_terminal_size().columns)) if on_terminal else None
        )
    emit(text, args.output)
    return exit_code(result, args.strict)
