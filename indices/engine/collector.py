"""Pauses Python's garbage collector, which would search a long history's records for cycles and find none.

Three benchmarks need the pause. Without it, ten times the days cost 14 times as much in `scaling`, past its target
of 12. The command in `backtest` takes a tenth longer, and the fill in `demo` over a quarter longer.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    if not gc.isenabled():  # whoever paused it starts it again, perhaps in another thread
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
