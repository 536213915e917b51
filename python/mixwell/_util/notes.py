"""Notes on what was done to the input, and warnings of those that may change a result."""

import os
import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar

from .pickles import public


@public
class MixwellWarning(UserWarning):
    """The draws were used, but perhaps not as you expect."""


class Caution(str):
    """A note about the input that Python callers also get as a warning."""

    __slots__ = ()


# Work on another thread or machine collects its warnings, for the caller to give.
collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Warns at the first caller outside this package."""
    if (messages := collected.get()) is not None:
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
