"""Drops the start of each chain."""

import numbers
import re

from .._run.run import Run
from .._util import checks
from .._util.words import show


def is_automatic(burn_in: object) -> bool:
    return isinstance(burn_in, str) and burn_in == "auto"


def as_number(burn_in: object) -> float:
    """A count of draws as an int, or a fraction as a float. "10%" is a fraction."""
    if isinstance(burn_in, str) and re.fullmatch(r"\d+|0?\.\d+", burn_in, re.ASCII):
        burn_in = int(burn_in) if burn_in.isdecimal() else float(burn_in)
    if isinstance(burn_in, str):
        match = re.fullmatch(r"\s*(\d{1,2}(?:\.\d*)?|\.\d+)\s*%\s*", burn_in)
        if not match:
            raise ValueError(
                f"burn_in must be a number, a percentage below 100%, or 'auto'; got {show(burn_in)}"
            )
        return float(match[1]) / 100
    value = checks.real("burn_in", burn_in)
    if 0 <= value < 1:
        return value
    # 1.0 might mean one draw or all of them; 1 is one draw.
    if (value > 1 and value.is_integer()) or (value == 1 and isinstance(burn_in, numbers.Integral)):
        return int(value)
    raise ValueError(
        f"burn_in must be a whole number of draws or a fraction below 1; got {burn_in}"
    )


def after_burn_in(run: Run, burn_in: object, length: int | None = None) -> Run:
    """A fraction is of `length`, and a count must leave some of it: by default, the shortest's."""
    if burn_in is None:
        return run
    length = min(run.lengths) if length is None else length
    if is_automatic(burn_in):
        from .automatic_burn_in import automatic_burn_in  # only now: it loads the verdict

        dropped, note = automatic_burn_in(run, length)
        return run.window(dropped).noting(note)
    value = as_number(burn_in)
    dropped = int(value * length + 1e-9) if value < 1 else int(value)
    if dropped >= length:
        raise ValueError(f"burn_in must leave some of the {length} draws a chain; got {burn_in}")
    if not dropped:
        return run
    return run.window(dropped).noting(
        f"the first {dropped} draws of each chain were dropped as burn-in"
    )
