"""The command's entry, and its exit codes."""

import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ._arguments import make_parser as _parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = _parser(*arguments[:1])
    args = parser.parse_args(arguments)
    if args.cmake_dir:
        from .._util.build import installed

        print(installed("share", "cmake", "mixwell"))
        return 0
    if args.command is None:
        parser.error("a command is needed")
    # Only .csv and .json name a format, and --format comes first.
    extension = os.path.splitext(args.output or "")[1][1:].lower()
    if extension in ("csv", "json") and not hasattr(args, "format_given"):
        args.format = extension
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from .._util.errors import describe
    from .._util.notes import MixwellWarning
    from ._terminal import say

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MixwellWarning)  # they are printed as notes
            code: int = importlib.import_module(f"._{args.module}", __package__).run(args)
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
