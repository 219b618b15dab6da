import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from effortmap.core.errors import Cancelled, FitError
from effortmap.core.parallel import spread, use_executor
from effortmap.core.progress import Progress


def square_slowly(number, progress):
    time.sleep(0.01 * (number % 3))
    return number**2


def sum_of_squares(count, progress):
    return sum(spread(square_slowly, range(count), progress))


def test_results_keep_their_order_and_nested_work_does_not_wait_on_its_own_pool():
    assert list(spread(square_slowly, range(9), Progress())) == [n**2 for n in range(9)]
    with ThreadPoolExecutor(1, "chosen") as pool, use_executor(pool):
        assert list(spread(sum_of_squares, [2, 3, 4], Progress())) == [1, 5, 14]
        name, _ = spread(lambda *_: threading.current_thread().name, [0, 1], Progress())
    assert name.startswith("chosen")


def test_a_lone_item_sends_its_own_work_to_the_executor():
    def thread_names(item, progress):
        return list(spread(lambda *_: threading.current_thread().name, [0, 1], progress))

    with ThreadPoolExecutor(2, "chosen") as pool, use_executor(pool):
        (own,) = spread(lambda *_: threading.current_thread().name, [0], Progress())
        (names,) = spread(thread_names, [0], Progress())
    assert not own.startswith("chosen") and all(name.startswith("chosen") for name in names)


def test_a_failure_or_a_cancel_stops_the_other_workers():
    def work(item, progress):
        if item == 0:
            raise FitError("broken")
        while True:
            progress.check()

    with pytest.raises(FitError, match="broken"):
        list(spread(work, range(5), Progress()))
    calls = iter(range(10**9))
    with pytest.raises(Cancelled):
        list(spread(work, range(1, 5), Progress(is_cancelled=lambda: next(calls) > 1)))
