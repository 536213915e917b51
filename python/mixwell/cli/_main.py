"""The command's arguments and exit codes."""

import argparse
import gc
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .._core import version


def _burn_in(text: str) -> float | str:
    if text == "auto":
        return text
    try:
        if text.endswith("%") and 0 <= float(text[:-1]) < 100:
            return float(text[:-1]) / 100
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number of draws, a fraction, a percentage or auto; got {text!r}"
        ) from None


def _names(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    return [name.strip() for name in re.split(r",(?![^\[(]*[\])])", text) if name.strip()]


def _probabilities(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be numbers such as 0.025,0.975; got {text!r}"
        ) from None


def _axis(text: str) -> int | None:
    if text.lower() == "none":
        return None
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be an axis, from 0, or none; got {text!r}"
        ) from None


def _add_axes(parser: argparse.ArgumentParser) -> None:
    for flag, text in (
        ("--chain-axis", "the axis of a plain array that holds the chains; none for one chain"),
        ("--draw-axis", "the axis of a plain array that holds the draws"),
    ):
        parser.add_argument(flag, type=_axis, default=argparse.SUPPRESS, metavar="AXIS", help=text)


def _command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, text: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=text, description=text)
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="the files of one run, their folder, a glob or a chain root",
    )
    add(
        "--burn-in",
        type=_burn_in,
        metavar="N",
        help="draws to drop from each chain: 500, 0.25, 25%% or auto",
    )
    add(
        "--select",
        type=_names,
        action="extend",
        metavar="NAMES",
        help="parameters to keep, such as mu,theta or 'beta*'; may be repeated",
    )
    add(
        "--exclude",
        type=_names,
        action="extend",
        metavar="NAMES",
        help="parameters to leave out, written as for --select",
    )
    add("--chain-column", metavar="NAME", help="the column of a table that names a row's chain")
    add("--draw-column", metavar="NAME", help="the column of a table that numbers the draws")
    if name != "watch":  # which follows only text, and whose chains have no end yet
        add("--chains", type=int, metavar="N", help="cut stacked chains into this many")
        _add_axes(parser)
    add("--threads", type=int, metavar="N", help="default: every core that may be used")
    return parser


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument("-o", "--output", metavar="FILE", help="write here, whole or not at all")


def _add_thresholds(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rhat", type=float, default=1.01, metavar="R", help="the largest R-hat; default: 1.01")
    add("--ess", type=float, default=400, metavar="N", help="the least ESS; default: 400")
    add("--max-treedepth", type=int, metavar="N", help="default: the run's own, or 10")


def _add_verdict(parser: argparse.ArgumentParser) -> None:
    _add_thresholds(parser)
    parser.add_argument(
        "--ensemble",
        action="store_true",
        default=None,
        help="the chains are walkers of an ensemble; emcee's own files say so",
    )
    parser.add_argument(
        "--superchain-ids",
        type=_names,
        metavar="ID,...",
        help="a label for each chain, shared by those that started together or form an ensemble",
    )
    parser.add_argument("--strict", action="store_true", help="exit 1 for a marginal run too")


def _add_watch(parser: argparse.ArgumentParser) -> None:
    _add_output(parser)
    _add_thresholds(parser)
    add = parser.add_argument
    add("--mcse-relative", type=float, metavar="R", help="the largest MCSE of a mean, over the sd")
    add("--min-draws", type=int, default=100, metavar="N", help="in each chain; default: 100")
    add(
        "--chains",
        dest="awaited_chains",
        type=int,
        default=1,
        metavar="N",
        help="wait until there are this many",
    )
    add("--until-converged", action="store_true", help="exit 0 as soon as the rule holds")
    add(
        "--timeout",
        type=float,
        default=float("inf"),
        metavar="SECONDS",
        help="stop after this long",
    )
    add(
        "--interval", type=float, default=0.5, metavar="SECONDS", help="between reads; default: 0.5"
    )
    add("--streaming", action="store_true", help="keep batch moments instead of the draws")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mixwell",
        description="Convergence diagnostics for MCMC.",
        epilog="Exit codes: 0 passed or marginal, 1 failed, 2 could not run.",
    )
    parser.add_argument("--version", action="version", version=f"mixwell {version}")
    parser.add_argument("--cmake-dir", action="store_true", help="print the CMake package's folder")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    diagnose = _command(commands, "diagnose", "say what is wrong with a run, and what to do")
    _add_output(diagnose)
    _add_verdict(diagnose)

    summary = _command(commands, "summary", "estimates, MCSE, ESS and R-hat of every parameter")
    _add_output(summary)
    summary.add_argument(
        "--quantiles", type=_probabilities, metavar="P,...", help="default: 0.05,0.95"
    )
    summary.add_argument(
        "--each", action="store_true", help="treat each folder or file as its own run"
    )

    report = _command(
        commands, "report", "write the verdict, its plots and the table as one HTML file"
    )
    report.add_argument(
        "-o", "--output", default="report.html", metavar="FILE", help="default: report.html"
    )
    _add_verdict(report)

    _add_watch(_command(commands, "watch", "follow the text files of a running sampler"))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(arguments)
    if args.cmake_dir:
        from .._util.build import installed

        print(installed("share", "cmake", "mixwell"))
        return 0
    if args.command is None:
        parser.error("a command is needed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from .._util.notes import MixwellWarning
    from ._terminal import describe, say

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MixwellWarning)  # they are printed as notes
            code: int = importlib.import_module(f"._{args.command}", __package__).run(args)
            return code
    except KeyboardInterrupt:
        return 130
    except Exception as error:  # exit code 1 must always mean a failed run
        say("mixwell: error", describe(error))
        return 2


def as_process() -> int:
    """`main`, with settings that suit a process of its own and no library call."""
    # The command does no linear algebra in NumPy, whose idle BLAS threads would spin beside ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the modules for garbage, as they load and at exit, would take a twentieth of a run.
    gc.set_threshold(200_000)
    code = main()
    gc.freeze()
    return code
