"""The flags that say how to read a run, as the library's options."""

import argparse
from typing import Any

_OPTIONS = (
    "burn_in",
    "select",
    "exclude",
    "chain_axis",
    "draw_axis",
    "chains",
    "chain_column",
    "draw_column",
)


def input_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {name: value for name, value in vars(args).items() if name in _OPTIONS}
