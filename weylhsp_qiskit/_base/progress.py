"""Progress, on standard error. It appears only if the work lasts."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event, Thread

from tqdm import tqdm

DELAY = 0.5
_TICK = 0.2


@contextmanager
def _ticking(bar: tqdm) -> Iterator[tqdm]:
    """Keep a bar's clock running through a step that reports nothing."""
    done = Event()

    def tick() -> None:
        while not done.wait(_TICK):
            bar.update(0)

    ticker = Thread(target=tick, daemon=True)
    with bar:
        if not bar.disable:
            ticker.start()
        try:
            yield bar
        finally:
            done.set()
            if ticker.is_alive():
                ticker.join()


def progress_bar(
    wanted: bool, total: int, unit: str, initial: int = 0
) -> AbstractContextManager[tqdm]:
    options = {"total": total, "initial": initial, "unit": unit}
    return _ticking(tqdm(**options, disable=not wanted, delay=DELAY, miniters=0, leave=False))


def activity(what: str) -> AbstractContextManager[tqdm]:
    """On a terminal, say what the command is doing, and for how long."""
    options = {"desc": what, "bar_format": "{desc} [{elapsed}]", "disable": not sys.stderr.isatty()}
    return _ticking(tqdm(**options, delay=DELAY, miniters=0, leave=False))
