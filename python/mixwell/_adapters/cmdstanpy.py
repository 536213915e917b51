"""CmdStanPy's fits, whose draws are in files."""

from collections.abc import Callable
from typing import Any

from .._run.request import Request
from .._run.run import Run
from .._run.selection import Selection
from .._util.notes import Caution
from .arrays import library

Reader = Callable[[Any, Request], Run]


def is_cmdstanpy(draws: Any) -> bool:
    return "cmdstanpy" in library(draws)


def _files(fit: Any) -> Any:
    fit = getattr(fit, "__dict__", {}).get("runset", fit)  # version 1 has the files there
    return getattr(fit, "csv_files", None) or fit.csv_file


def from_cmdstanpy(fit: Any, request: Request, read_files: Reader) -> Run:
    request.refuse_axes(type(fit).__name__)
    run = read_files(_files(fit), request)
    if type(fit).__name__ != "CmdStanGQ":
        return run
    # Generated quantities have a row for each row of their fit, whose statistics apply to them.
    origin = type(fit.previous_fit).__name__
    if origin != "CmdStanMCMC":
        return run.noting(Caution(f"these quantities come from a {origin}, which is not MCMC"))
    sampled = read_files(_files(fit.previous_fit), Request(Selection.of("lp__", None)))
    saved_warmup = fit.previous_fit._save_warmup  # there is no public way to ask
    if saved_warmup and run.draws > sampled.draws:
        warmup = run.draws - sampled.draws
        note = f"{warmup} saved warm-up draws of each chain were dropped"
        run = run.window(warmup).replace(dropped=0).noting(note)
    if run.lengths != sampled.lengths:
        note = "the fit's sampler statistics were left out: its draws are not these quantities'"
        return run.noting(Caution(note))
    return run.replace(statistics=sampled.statistics)
