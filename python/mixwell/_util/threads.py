"""Works on files and runs side by side. The core and NumPy's copies release the GIL."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, TypeVar

from .messages import in_the_command, report_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()  # its `abandoned` is set once nobody waits for its results


def stop_if_abandoned() -> None:
    """Long work calls this between steps."""
    if (event := getattr(_worker, "abandoned", None)) is not None and event.is_set():
        raise InterruptedError


def side_by_side(
    task: str, work: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """The results in order, or the first error. concurrent.futures takes 8 ms to import."""
    if min(threads, len(items)) == 1:
        return [work(item) for item in items]
    outcomes: dict[int, Any] = {}
    waiting, ended, abandoned = iter(range(len(items))), threading.Semaphore(0), threading.Event()

    command = in_the_command.get()

    def worker() -> None:
        _worker.abandoned = abandoned
        in_the_command.set(command)
        for k in waiting:
            try:
                stop_if_abandoned()
                outcomes[k] = work(items[k])
            except BaseException as error:
                outcomes[k] = error
            ended.release()

    team = [threading.Thread(target=worker) for _ in range(min(threads, len(items)))]
    for thread in team:
        thread.start()
    try:
        for k in range(len(items)):
            while k not in outcomes:
                ended.acquire()
            if isinstance(outcomes[k], BaseException):
                raise outcomes[k]
            report_progress(task, k + 1, len(items))
    finally:
        abandoned.set()
        for thread in team:
            thread.join()
    return [outcomes[k] for k in range(len(items))]


def as_they_end(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    """The results in any order. An item is taken, on this thread, only as a worker needs it.

    Closing the generator ends its threads.
    """
    if threads == 1:
        yield from map(work, items)
        return
    from queue import SimpleQueue  # a pool's futures would slow small runs down

    waiting: SimpleQueue[tuple[Item] | None] = SimpleQueue()
    ended: SimpleQueue[Result | BaseException] = SimpleQueue()
    abandoned = threading.Event()

    def worker() -> None:
        _worker.abandoned = abandoned
        while (taken := waiting.get()) and not abandoned.is_set():
            try:
                ended.put(work(*taken))
            except BaseException as error:
                ended.put(error)
            del taken  # or it would be held until the next one comes

    def next_result() -> Result:
        outcome = ended.get()
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    running = 0
    try:
        for count, item in enumerate(items):
            if count < threads:
                threading.Thread(target=worker).start()
            waiting.put((item,))
            running += 1
            if running == 2 * threads:  # one more for each, so that none waits for this thread
                running -= 1
                yield next_result()
        for _ in range(running):
            yield next_result()
    finally:
        abandoned.set()
        for _ in range(threads):
            waiting.put(None)
