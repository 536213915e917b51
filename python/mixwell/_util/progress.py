"""Lets the command watch long work. Nothing is shown unless it listens."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def report(task: str, done: int, total: int) -> None:
    if (tell := listener.get()) is not None:
        tell(task, done, total)
