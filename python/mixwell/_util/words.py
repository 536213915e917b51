"""Values and lists as they appear in messages."""

import re
import reprlib
from collections.abc import Sequence
from contextvars import ContextVar

# Set while the command runs, so that advice names its flags and not Python's keywords.
in_the_command = ContextVar("in_the_command", default=False)


def option(name: str, value: object = "") -> str:
    """As the user writes it: `chain_axis=1`, or `--chain-axis 1`."""
    if in_the_command.get():
        return f"--{name.replace('_', '-')} {value}".rstrip()
    return f"{name}={value}"


def show(value: object) -> str:
    return reprlib.repr(value)


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    text = ", ".join(map(str, items[:most]))
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """a, b and c."""
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def natural_key(text: str) -> list[tuple[int, str]]:
    """Puts chain 2 before chain 10."""
    parts = re.split(r"([0-9]+)", text)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)]


def split_names(text: str) -> list[str]:
    """At the commas outside brackets."""
    return [name.strip() for name in re.split(r",(?![^\[(]*[\])])", text) if name.strip()]
