"""Runs a few requests at a time, and lets go of them when interrupted."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

GRACE_SECONDS = 2.0  # for replies under way to be stored after an interruption


def for_each(items: Iterable[T], work: Callable[[T], object], at_once: int) -> None:
    """Do the work for each item in order, a few at a time, and raise the first error.

    A `ThreadPoolExecutor` is waited for at exit, so Ctrl-C would hang on a silent host.
    """
    waiting = deque(items)
    errors: list[Exception] = []

    def take_items() -> None:
        with suppress(IndexError):  # none is left
            while not errors:
                item = waiting.popleft()
                try:
                    work(item)
                except Exception as error:
                    errors.append(error)

    if min(at_once, len(waiting)) <= 1:
        for item in waiting:
            work(item)
        return
    threads = [threading.Thread(target=take_items, daemon=True) for _ in range(min(at_once, len(waiting)))]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)  # Windows cannot interrupt an endless wait
    finally:
        waiting.clear()
        deadline = time.monotonic() + GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0.0, deadline - time.monotonic()))
    if errors:
        raise errors[0]
