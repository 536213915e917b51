"""The command's output: results go to standard output or a file, the rest to standard error."""

import contextlib
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from typing import Any

from .._util import progress
from .._util.files import write_whole
from .._util.render import printable

_NARROWEST = 30


def say(prefix: str, message: object) -> None:
    text = f"{prefix}: {printable(str(message))}"
    print(wrapped(text, columns(), "  ") if sys.stderr.isatty() else text, file=sys.stderr)


def is_for_a_terminal(output: str | None) -> bool:
    return sys.stdout.isatty() and not output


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


def emit(text: str, output: str | None) -> None:
    text = text if text.endswith("\n") else text + "\n"
    if output:
        write_whole(output, text.encode())
        return
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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

    token = progress.listener.set(listen)
    try:
        yield
    finally:
        progress.listener.reset(token)
        if bars is not None:
            bars.stop()
