"""What the user is told: errors, warnings, notes and progress, and how values appear in them."""

import os
import re
import reprlib
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar

from .pickles import public

# Set while the command runs, so that advice names its flags and not Python's keywords.
in_the_command = ContextVar("in_the_command", default=False)


def option(name: str, value: object = ...) -> str:
    """As the user writes it: `chain_axis=1`, or `--chain-axis 1`."""
    if not in_the_command.get():
        return f"{name}={'' if value is ... else repr(value)}"
    flag = f"--{name.replace('_', '-')}"
    if value is ... or value is True:
        return flag
    return f"{flag} {'none' if value is None else shlex.quote(str(value))}"


def options(**values: object) -> str:
    """`chains=4, interleaved=True`, or `--chains 4 --interleaved`."""
    between = " " if in_the_command.get() else ", "
    return between.join(option(name, value) for name, value in values.items())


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


@public
class ReadError(ValueError):
    """A file cannot be read as draws. The message gives the file, the line and the cause."""


def fail(where: object, cause: str, line: int | None = None) -> ReadError:
    return ReadError(f"{where}{'' if line is None else f', line {line}'}: {cause}")


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__


@public
class MixwellWarning(UserWarning):
    """The draws were used, but perhaps not as you expect."""


class Caution(str):
    """A note about the input that Python callers also get as a warning."""

    __slots__ = ()


# Work on another thread or machine collects its warnings, for the caller to give.
collected_warnings: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(message: str) -> None:
    """Warns at the first caller outside this package."""
    if (messages := collected_warnings.get()) is not None:
        messages.append(str(message))
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), MixwellWarning, stacklevel=level)


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        if isinstance(note, Caution):
            warn(note)


# Lets the command watch long work. Nothing is shown unless it listens.
progress_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar(
    "progress_listener", default=None
)


def report_progress(task: str, done: int, total: int) -> None:
    if (tell := progress_listener.get()) is not None:
        tell(task, done, total)
