"""`mixwell report`."""

import argparse

from .._util.words import some
from ..report._page import page
from ._diagnose import exit_code, read_and_judge
from ._terminal import emit, say


def run(args: argparse.Namespace) -> int:
    judged, result = read_and_judge(args)
    emit(page(judged, result, some(args.files, 8)), args.output)
    say(result.status, f"the report is in {args.output}")
    return exit_code(result, args.strict)
