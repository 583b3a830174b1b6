"""The same job for many recordings, on every core, with the results in order."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait
from typing import Any, TypeVar

from ...core.errors import LatentwalkError
from . import status_line
from .progress import ProgressBar

Result = TypeVar("Result")
#: Takes a path, and a function to tell how much of it is done, from 0 to 1. It must be picklable.
Job = Callable[[str, Callable[[float], None]], Iterable[Result]]

_shares: Any = None
_job: Any = None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(job: Job[Result], paths: Sequence[str], workers: int) -> Generator[Result, None, None]:
    """All that the job gives for each path. With one worker, it comes as soon as it is made."""
    bar = ProgressBar(
        os.path.split(paths[0].rstrip(os.sep))[1] if len(paths) == 1 else f"{len(paths)} recordings"
    )
    try:
        shares = multiprocessing.RawArray("d", len(paths)) if min(workers, len(paths)) > 1 else None
        pool = shares and ProcessPoolExecutor(min(workers, len(paths)), None, _begin, (job, shares))
    except (ImportError, NotImplementedError, OSError):
        # Android has no semaphores between processes.
        pool = None
    try:
        if pool and shares:
            yield from _from_pool(pool, paths, lambda: bar.show(sum(shares) / len(paths)))
            return
        for done, path in enumerate(paths):
            yield from job(path, lambda share, done=done: bar.show((done + share) / len(paths)))  # type: ignore[misc]
    finally:
        status_line.clear()


def _from_pool(pool: ProcessPoolExecutor, paths: Sequence[str], show: Callable[[], None]) -> Iterator[Any]:
    others = set(multiprocessing.active_children())
    try:
        waiting = [pool.submit(_work, number, path) for number, path in enumerate(paths)][::-1]
        while waiting:
            show()
            if wait(waiting[-1:], timeout=0.2).done:
                yield from waiting.pop().result()
    except BrokenExecutor:
        raise LatentwalkError("A worker was ended, perhaps for lack of memory. Give --jobs 1.") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _begin(job: Job[Any], shares: Any) -> None:
    global _job, _shares
    _job, _shares = job, shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(number: int, path: str) -> list[Any]:
    results = list(_job(path, lambda share: _shares.__setitem__(number, share)))
    _shares[number] = 1.0
    return results
