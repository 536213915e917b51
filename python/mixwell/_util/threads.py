"""Works on files and runs side by side. The core and NumPy's copies release the GIL."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from . import progress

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

    def worker() -> None:
        _worker.abandoned = abandoned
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
            progress.report(task, k + 1, len(items))
    finally:
        abandoned.set()
        for thread in team:
            thread.join()
    return [outcomes[k] for k in range(len(items))]


def as_they_end(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """The results in any order. An item is taken, on this thread, only as a worker needs it."""
    if threads == 1:
        yield from map(work, items)
        return
    import queue
    from concurrent.futures import Future, ThreadPoolExecutor

    ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "abandoned", abandoned))
    running = 0
    try:
        for item in items:
            pool.submit(work, item).add_done_callback(ended.put)
            running += 1
            if running == 2 * threads:  # one more for each, so that none waits for this thread
                running -= 1
                yield ended.get().result()
        for _ in range(running):
            yield ended.get().result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)
