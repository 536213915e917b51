"""The commands that run one method. Each flag is the function's keyword of the same name."""

import argparse
from typing import Any

import numpy as np

from .._stats.evolution import evolution
from .._stats.gelman_rubin import GelmanRubin, gelman_rubin
from .._stats.multivariate import MultivariatePsrf, multivariate_psrf
from .._stats.per_parameter import hdi, pareto_k
from .._stats.sampler_summary import sampler_summary
from .._stats.single_chain import geweke, heidelberger_welch, raftery_lewis
from .._util import render
from .._util.table import Tabular
from ..io._read import read
from ._arguments import input_options
from ._table import arranged, as_text, present
from ._terminal import emit, is_for_a_terminal, progress_bars, say_notes

_FUNCTIONS: dict[str, Any] = {
    "evolution": evolution,
    "gelman-rubin": gelman_rubin,
    "geweke": geweke,
    "hdi": hdi,
    "heidelberger-welch": heidelberger_welch,
    "multivariate": multivariate_psrf,
    "pareto-k": pareto_k,
    "raftery-lewis": raftery_lewis,
    "sampler": sampler_summary,
}
_LARGEST_MPSRF = 1.1  # Brooks and Gelman's (1998) usual limit


def _is_beyond_its_limit(result: Tabular, args: argparse.Namespace) -> bool:
    if isinstance(result, MultivariatePsrf):
        return not result.mpsrf <= _LARGEST_MPSRF
    if args.command == "evolution":
        table = result._as_table()
        return bool(
            table.beyond["value"][table.columns["length"] == table.columns["length"][-1]].any()
        )
    return any(np.any(marks) for marks in result._as_table().beyond.values())


def run(args: argparse.Namespace) -> int:
    own = {name: value for name in args.keywords if (value := getattr(args, name)) is not None}
    options = input_options(args)
    # There a fraction is dropped from each length.
    if args.command == "evolution" and isinstance(options["burn_in"], float):
        own["burn_in"] = options.pop("burn_in")
    with progress_bars():
        draws = read(args.files, threads=args.threads, **options)
        if args.command == "evolution" and options.get("burn_in") is not None:
            own["burn_in"] = 0
        result = _FUNCTIONS[args.command](draws, threads=args.threads, **own)
    notes = [note for note in draws.notes if "burn_in" not in own or "none was dropped" not in note]
    if args.command == "sampler":
        notes = list(result.notes)
    say_notes(notes)

    chains, length, _ = draws.shape
    document = {"chains": chains, "draws": length, "notes": notes}
    as_it_is = not (args.sort or args.columns or args.digits or is_for_a_terminal(args.output))
    if args.format == "table" and isinstance(result, GelmanRubin) and as_it_is:
        emit(str(result), args)  # the paper's own table
    elif args.format == "table":
        emit(as_text(arranged(result._shown(), args), args), args)
    elif args.format == "json" and args.command in ("multivariate", "sampler"):
        fields = result.to_dict()
        fields["notes"] = list(dict.fromkeys([*notes, *fields["notes"]]))
        emit(render.json_text(document | fields), args)
    else:
        present(result._as_table(), document, "parameters", args)
    return int(args.strict and _is_beyond_its_limit(result, args))
