"""Timing and peak memory for the benchmarks."""

import os
import threading
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # peak resident memory, above the level at the start, child processes included
    processor: float = 0.0  # seconds, of this process and of the children that ended

    def times(self, factor):
        return Cost(self.seconds * factor, self.megabytes)


@dataclass(frozen=True)
class Row:
    """With a baseline, the ratio shown is baseline / ours, or ours / baseline if `growth`."""

    work: str
    ours: Cost
    goal: str
    baseline_name: str = ""
    baseline: Cost | None = None
    growth: bool = False


def resident_megabytes():
    total = 0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        try:
            total += process.memory_info().rss
        except psutil.Error:
            continue
    return total / 1e6


def measure(work, *, repeat=1):
    """The best time of `repeat` calls of `work()`, and their peak memory."""
    start = peak = resident_megabytes()
    finished = threading.Event()

    def watch():
        nonlocal peak
        while not finished.wait(0.1):
            peak = max(peak, resident_megabytes())

    watcher = threading.Thread(target=watch)
    watcher.start()
    best, used = float("inf"), sum(os.times()[:4])
    try:
        for _ in range(repeat):
            began = time.perf_counter()
            work()
            best = min(best, time.perf_counter() - began)
    finally:
        finished.set()
        watcher.join()
    return Cost(best, max(peak, resident_megabytes()) - start, (sum(os.times()[:4]) - used) / repeat)
