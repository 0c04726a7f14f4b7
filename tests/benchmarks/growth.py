"""How a cost grows with the number of stars, and falls with a second thread."""

import ctypes
import gc
import re
from pathlib import Path

import numpy as np

from tests.benchmarks.scaling import show
from vrr_hpc.numerics.threads import using_threads

TURNS = 7


def added_memory(action):
    """Return the most resident bytes that an action adds to this process.

    The allocator first gives back all that is free, and the kernel forgets the last peak. So memory that an earlier
    action has left cannot hide this one's, and room that is reserved but never touched does not count.
    """

    def resident(key):
        return 1024 * int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    action()
    return resident("VmHWM") - before


def show_growth(cost_at, sizes):
    """`cost_at` returns a timer and the bytes for a number of stars. The timer takes a turn's index, and gives seconds.

    The sizes take turns, and the median counts, since a shared host changes its pace from one minute to the next.
    """
    timers, memories = zip(*map(cost_at, sizes), strict=True)
    medians = np.median([[timer(turn) for timer in timers] for turn in range(TURNS)], axis=0)
    costs = dict(zip(sizes, zip(medians, memories, strict=True), strict=True))
    for count, (seconds, memory) in costs.items():
        shown = f"{seconds * 1e3:.2f} ms; {memory / 1e6:.1f} MB"
        if count // 10 not in costs:
            show(f"{count:,} stars", shown)
            continue
        slower, larger = seconds / costs[count // 10][0], memory / max(costs[count // 10][1], 1)
        show(f"{count:,} stars", f"{shown}; × {slower:.1f}, × {larger:.1f}", "at most 12", max(slower, larger) <= 12)


def show_two_threads(doing, seconds, repeats):
    """`seconds` does the work on 10⁵ stars, and returns how long it took.

    The quickest runs are those that no neighbour on the host has hindered. The medians show what neighbours cost.
    """

    def seconds_on(threads):
        with using_threads(threads):
            return seconds()

    spent = [(seconds_on(1), seconds_on(2)) for _ in range(repeats)]
    (one, two), usual = np.min(spent, axis=0), np.divide(*np.median(spent, axis=0))
    shown = f"{one / two:.2f}; medians {usual:.2f}"
    show(f"{doing} 10⁵ stars, two threads against one", shown, "at least 1.6", one >= 1.6 * two)
