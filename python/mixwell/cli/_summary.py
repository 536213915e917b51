"""`mixwell summary`."""

import argparse
from typing import Any

from .._stats.summary import Summary, summary
from .._util import render
from .._util.messages import describe, report_progress
from .._util.table import Table
from ..io._paths import runs_in
from ..io._read import read
from ._arguments import input_options
from ._table import arranged, as_records, joined, present
from ._terminal import emit, progress_bars, say, say_notes


def _summarise(paths: list[str], args: argparse.Namespace) -> Summary:
    draws = read(paths, threads=args.threads, **input_options(args))
    return summary(draws, quantiles=args.quantiles, hdi=args.hdi, threads=args.threads)


def _table(result: Summary, args: argparse.Namespace) -> Table:
    table = result._as_table(args.rhat, args.ess)
    if args.quantiles:  # which were asked for, and so stay longest
        table.expendable = tuple(name for name in table.expendable if not name.startswith("q"))
    return table


def document(result: Summary, rows: list[dict[str, Any]] | None = None) -> dict[str, Any]:
    extra = {} if result.r_minus_1 is None else {"r_minus_1": result.r_minus_1}
    return {
        "chains": result.chains,
        "draws": result.draws,
        "parameters": result._as_table().records() if rows is None else rows,
        "notes": result.notes,
        **extra,
    }


def run(args: argparse.Namespace) -> int:
    if args.each:
        return _run_each(args)
    with progress_bars():
        result = _summarise(args.files, args)
    say_notes(result.notes)
    present(_table(result, args), document(result, []), "parameters", args)
    return 0


def _run_each(args: argparse.Namespace) -> int:
    runs = runs_in(args.files)
    results, errors = {}, {}
    with progress_bars():
        for done, name in enumerate(runs, 1):
            try:
                results[name] = _summarise([name], args)
                say_notes(
                    note if name in note else f"{name}: {note}" for note in results[name].notes
                )
            except Exception as error:  # whatever is wrong with one run, the others go on
                errors[name] = describe(error)
                say("error", errors[name] if name in errors[name] else f"{name}: {errors[name]}")
            report_progress("Runs", done, len(runs))

    tables = {name: _table(result, args) for name, result in results.items()}
    if args.format == "json":
        documents = [
            {"run": name, **document(results[name], as_records(arranged(table, args), args))}
            for name, table in tables.items()
        ]
        failures = [{"run": name, "error": error} for name, error in errors.items()]
        emit(render.json_text({"runs": documents, "errors": failures}), args)
    elif tables:
        present(joined(tables), {}, "", args)
    return 2 if errors else 0
