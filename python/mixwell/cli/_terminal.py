"""The command's output: results go to standard output or a file, the rest to standard error."""

import argparse
import contextlib
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from .._util.messages import progress_listener
from .._util.render import printable

_NARROWEST = 30


def _send(text: str, stream: TextIO) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Or Python would try the rest again as it exits, and change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def say(prefix: str, message: object) -> None:
    """If nobody can be told, the work goes on, and the exit code still says how it ended."""
    text = f"{prefix}: {printable(str(message))}"
    if sys.stderr.isatty():
        text = wrapped(text, columns(), "  ")
    with contextlib.suppress(OSError):
        _send(text + "\n", sys.stderr)


def is_for_a_terminal(output: str | None) -> bool:
    return not output and sys.stdout.isatty()


def columns() -> int:
    return max(_NARROWEST, shutil.get_terminal_size().columns)


def wrapped(text: str, width: int, indent: str = "") -> str:
    """At spaces alone, so that a path can still be copied."""
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say("note", note)


def emit(text: str, args: argparse.Namespace) -> None:
    text = text if text.endswith("\n") else text + "\n"
    if args.output:
        from .._output import write  # which needs NumPy, as saying that it is broken must not

        write(args.output, text.encode(), args.files)
        return
    with contextlib.suppress(BrokenPipeError):  # the reader has seen enough
        _send(text, sys.stdout)


@contextlib.contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, shows the progress of work that has taken more than half a second."""
    if not sys.stderr.isatty():
        yield
        return
    started, tasks = time.monotonic(), {}
    bars: Any = None

    def listen(task: str, done: int, total: int) -> None:
        nonlocal bars
        if bars is None:
            if time.monotonic() - started < 0.5 or done >= total:
                return
            from rich.console import Console
            from rich.progress import Progress

            bars = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.start()
        if task not in tasks:
            tasks[task] = bars.add_task(task)
        bars.update(tasks[task], completed=done, total=total)

    token = progress_listener.set(listen)
    try:
        yield
    finally:
        progress_listener.reset(token)
        if bars is not None:
            bars.stop()
