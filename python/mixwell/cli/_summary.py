"""`mixwell summary`."""

import argparse
from typing import Any

from .._stats.summary import Summary, summary
from .._util import progress, render
from ..io._paths import expand
from ..io._read import read
from ._options import input_options
from ._terminal import describe, emit, progress_bars, say, say_notes


def _summarise(paths: list[str], args: argparse.Namespace) -> Summary:
    draws = read(paths, threads=args.threads, **input_options(args))
    return summary(draws, quantiles=args.quantiles, threads=args.threads)


def records(table: Summary) -> list[dict[str, Any]]:
    columns = table.to_dict()
    keys = ["name", *list(columns)[1:]]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def document(table: Summary) -> dict[str, Any]:
    return {
        "chains": table.chains,
        "draws": table.draws,
        "parameters": records(table),
        "notes": table.notes,
    }


def as_csv(rows: list[dict[str, Any]]) -> str:
    return render.csv_text(list(rows[0]), (row.values() for row in rows))


def run(args: argparse.Namespace) -> int:
    if args.each:
        return _run_each(args)
    with progress_bars():
        table = _summarise(args.files, args)
    say_notes(table.notes)
    if args.format == "json":
        emit(render.json_text(document(table)), args.output)
    else:
        emit(as_csv(records(table)) if args.format == "csv" else str(table), args.output)
    return 0


def _run_each(args: argparse.Namespace) -> int:
    runs = list(dict.fromkeys(run for given in args.files for run in expand(given) or [given]))
    tables, errors = {}, {}
    with progress_bars():
        for done, name in enumerate(runs, 1):
            try:
                tables[name] = _summarise([name], args)
                say_notes(
                    note if name in note else f"{name}: {note}" for note in tables[name].notes
                )
            except Exception as error:  # whatever is wrong with one run, the others go on
                errors[name] = describe(error)
                say("error", errors[name] if name in errors[name] else f"{name}: {errors[name]}")
            progress.report("Runs", done, len(runs))

    if args.format == "json":
        results = [{"run": name, **document(table)} for name, table in tables.items()]
        failures = [{"run": name, "error": error} for name, error in errors.items()]
        emit(render.json_text({"runs": results, "errors": failures}), args.output)
    elif tables and args.format == "csv":
        rows = [{"run": name, **row} for name, table in tables.items() for row in records(table)]
        emit(as_csv(rows), args.output)
    elif tables:
        columns: render.Columns = {}
        for name, table in tables.items():
            cells = {"run": [name] * len(table), **table._cells(range(len(table)))}
            cells.setdefault("flags", [""] * len(table))
            for header, column in cells.items():
                columns.setdefault(header, []).extend(column)
        emit(render.text_table(columns), args.output)
    return 2 if errors else 0
