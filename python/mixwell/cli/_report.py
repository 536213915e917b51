"""`mixwell report`."""

import argparse

from .._util.words import some
from ..report._page import page
from ._diagnose import examine, exit_code
from ._terminal import emit, say


def run(args: argparse.Namespace) -> int:
    draws, result = examine(args)
    emit(page(draws, result, some(args.files, 8)), args.output)
    say(result.status, f"the report is in {args.output}")
    return exit_code(result, args.strict)
