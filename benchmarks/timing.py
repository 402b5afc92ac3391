"""Timing that is fair to each contender."""

import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits


def fastest(*contenders: Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest time of each in seconds, on one thread. They take turns, so drift in the machine hits all alike."""
    best = [float("inf")] * len(contenders)
    with threadpool_limits(1):
        for _ in range(rounds):
            for i, contender in enumerate(contenders):
                began = time.perf_counter()
                contender()
                best[i] = min(best[i], time.perf_counter() - began)
    return best
