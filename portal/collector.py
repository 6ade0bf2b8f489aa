"""Pauses Python's garbage collector for commands that calculate and then exit.

It would search a long history's records for cycles again and again, and find none. Without the pause, the `backtest`
benchmark takes 2.15 times its baseline, past its target of 2.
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
