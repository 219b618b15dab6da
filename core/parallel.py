"""Independent pieces of work, spread over threads or over any other `Executor`."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from .errors import InputError
from .progress import Progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_THREADS = min(os.cpu_count() or 1, 8)
_chosen: ContextVar[tuple[Executor, int] | None] = ContextVar("executor", default=None)
_in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)


@contextmanager
def use_executor(executor: Any, in_flight: int = 32) -> Iterator[None]:
    """Inside this block, folds, species, chains and tiles go to `executor`, so many at a time.

    The numbers do not depend on it. Workers need the same version of Effortmap, and no files.

    Parameters
    ----------
    executor : concurrent.futures.Executor or distributed.Client
        Where the work goes. Do not start processes from inside QGIS.
    in_flight : int, default 32
        How many tasks are out at once. Raise it for more workers than that.

    Yields
    ------
    None
        It is used in a `with` statement.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> with ThreadPoolExecutor(2) as pool, em.use_executor(pool):
    ...     model = em.fit_joint(files["records"], files["elevation"], cell_size=20)
    ...     density = model.map()
    """
    if hasattr(executor, "get_executor"):
        # Not pure, or Dask would hash every task's arrays to name it.
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit") or in_flight < 1:
        raise InputError("Give an Executor or a Dask Client, and at least 1 task in flight.")
    token = _chosen.set((executor, in_flight))
    try:
        yield
    finally:
        _chosen.reset(token)


def spread(
    work: Callable[[_Item, Progress], _Result],
    items: Sequence[_Item],
    progress: Progress,
    threads: bool = True,
) -> Iterator[_Result]:
    """`work(item, progress)` for each item, in order, with only a few results held at once.

    `work` must be a top-level function, or a `partial` of one, so that it can be sent to another
    machine. Its messages are not kept: whatever the user must hear goes in its result.
    Turn `threads` off for work on small arrays, where threads only queue for the interpreter.
    """
    chosen = _chosen.get()
    in_turn = chosen is None and not (threads and _THREADS > 1)
    # A lone item stays here, so that work which it spreads, such as a species' chains, goes out.
    if _in_worker.get() or in_turn or len(items) < 2:
        for done, item in enumerate(items):
            progress.step(done / len(items))
            yield work(item, progress.part(done / len(items), (done + 1) / len(items)).quiet())
    elif chosen is not None:
        yield from _in_order(*chosen, work, items, progress, lambda _: Progress())
    else:
        yield from _on_threads(work, items, progress)


def _on_threads(
    work: Callable[[_Item, Progress], _Result], items: Sequence[_Item], progress: Progress
) -> Iterator[_Result]:
    stop = threading.Event()
    fractions = [0.0] * len(items)

    def own_progress(index: int) -> Progress:
        return Progress(lambda done: fractions.__setitem__(index, done), is_cancelled=stop.is_set)

    with ThreadPoolExecutor(_THREADS) as pool:
        try:
            yield from _in_order(pool, 2 * _THREADS, work, items, progress, own_progress, fractions)
        finally:
            stop.set()


def _in_order(
    executor: Executor,
    in_flight: int,
    work: Callable[[_Item, Progress], _Result],
    items: Sequence[_Item],
    progress: Progress,
    own_progress: Callable[[int], Progress],
    fractions: Sequence[float] = (),
) -> Iterator[_Result]:
    waiting: deque[Future[_Result]] = deque()
    try:
        for done in range(len(items)):
            for index in range(done + len(waiting), min(done + in_flight, len(items))):
                waiting.append(executor.submit(_run, work, items[index], own_progress(index)))
            while True:
                progress.step((done + sum(fractions[done : done + in_flight])) / len(items))
                if wait([waiting[0]], timeout=0.2).done:
                    break
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _run(work: Callable[[_Item, Progress], _Result], item: _Item, progress: Progress) -> _Result:
    """Work that spreads work of its own does it in turn, or the pool would wait on itself."""
    token = _in_worker.set(True)
    try:
        return work(item, progress)
    finally:
        _in_worker.reset(token)
